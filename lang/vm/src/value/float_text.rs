//! A float as text, with a point or a signed exponent.

use std::fmt;

/// Shows its number as Python does: `2.0`, `1.5e-07`, `1e+16`, `nan`.
pub(super) struct Pointed(pub f64);

impl fmt::Display for Pointed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_nan() {
            return f.write_str("nan");
        }
        // Rust's `Debug` has the same digits, and takes an exponent at the same bounds.
        let text = format!("{:?}", self.0);
        let Some((digits, exponent)) = text.split_once('e') else {
            return f.write_str(&text);
        };
        match exponent.strip_prefix('-') {
            Some(magnitude) => write!(f, "{digits}e-{magnitude:0>2}"),
            None => write!(f, "{digits}e+{exponent:0>2}"),
        }
    }
}
