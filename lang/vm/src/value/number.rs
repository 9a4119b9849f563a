//! The numbers that do not fit in a word.

use std::fmt;

use incan_check::IntKind;

use super::Value;

/// An integer of any width. `Unsigned` is only for what `Signed` cannot hold, so the derived order is the numeric one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Wide {
    Signed(i128),
    Unsigned(u128),
}

impl Wide {
    /// In two's complement.
    pub fn bits(self) -> u128 {
        match self {
            Self::Signed(n) => n as u128,
            Self::Unsigned(n) => n,
        }
    }

    pub fn to_float(self) -> f64 {
        match self {
            Self::Signed(n) => i64::try_from(n).map_or(n as f64, |small| small as f64),
            Self::Unsigned(n) => n as f64,
        }
    }

    pub fn fits(self, kind: IntKind) -> bool {
        match self {
            Self::Signed(n) => kind.holds(n),
            Self::Unsigned(_) => kind == IntKind::U128,
        }
    }

    /// The integer of type `kind` that has the low bits of `bits`, as Rust's `as` gives.
    pub fn wrapped(bits: u128, kind: IntKind) -> Value {
        let unused = 128 - kind.bits();
        if kind.is_signed() {
            (((bits << unused) as i128) >> unused).into()
        } else {
            (bits << unused >> unused).into()
        }
    }
}

impl fmt::Display for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Signed(n) => n.fmt(f),
            Self::Unsigned(n) => n.fmt(f),
        }
    }
}

/// `12.50` has the digits 1250 and the scale 2. As in the compiled program, it does not equal `12.5`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Decimal {
    pub digits: i128,
    pub scale: u8,
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scale = usize::from(self.scale);
        let digits = format!("{:01$}", self.digits.unsigned_abs(), scale + 1);
        let (whole, fraction) = digits.split_at(digits.len() - scale);
        let sign = if self.digits < 0 { "-" } else { "" };
        let point = if scale == 0 { "" } else { "." };
        write!(f, "{sign}{whole}{point}{fraction}")
    }
}
