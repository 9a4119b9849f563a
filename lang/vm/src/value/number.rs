//! The numbers that do not fit in a word.

use std::cmp::Ordering;
use std::fmt;
use std::rc::Rc;

use incan_check::IntKind;
use incan_syntax::{Change, Language};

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

/// `12.50` has the digits 1250 and the scale 2. The derived comparisons tell it from `12.5`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Decimal {
    pub digits: i128,
    pub scale: u8,
}

impl Decimal {
    /// As a value that is compared by the rule of this language.
    pub fn value_in(self, language: Language) -> Value {
        if language.has(Change::DecimalsCompareByValue) {
            Value::NumericDecimal(Rc::new(self))
        } else {
            Value::Decimal(Rc::new(self))
        }
    }

    /// The same number without trailing zeros.
    pub(super) fn reduced(mut self) -> Self {
        while self.scale > 0 && self.digits % 10 == 0 {
            self.digits /= 10;
            self.scale -= 1;
        }
        self
    }

    pub(super) fn numeric_order(self, other: Self) -> Ordering {
        if self.scale > other.scale {
            return other.numeric_order(self).reverse();
        }
        let zeros = other.scale - self.scale;
        match (0..zeros).try_fold(self.digits, |digits, _| digits.checked_mul(10)) {
            Some(digits) => digits.cmp(&other.digits),
            // It is then further from zero than the other can be.
            None => self.digits.cmp(&0),
        }
    }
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
