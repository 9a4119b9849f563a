//! Values known without running anything.

use std::hash::{Hash, Hasher};

use incan_syntax::Name;
use serde::{Deserialize, Serialize};

use crate::{DefId, IntKind};

/// Checked code holds only the scalar ones; the rest are for the arguments of test decorators.
#[derive(Debug, Clone, PartialEq, Hash, Serialize, Deserialize)]
pub enum Literal {
    /// `None` as the value of the type `None`. It equals the next one, as the checker cannot always tell them apart.
    Unit,
    /// `None` as an empty `Option`.
    None,
    Bool(bool),
    Int(i64),
    /// Any kind but `I64`. A `U128` holds its bits.
    SizedInt(IntKind, Box<i128>),
    Float(Float),
    /// Already rounded to `f32`.
    Float32(Float),
    /// `12.50d` has the digits 1250 and the scale 2.
    Decimal {
        digits: Box<i128>,
        scale: u8,
    },
    Str(Name),
    Bytes(Vec<u8>),
    List(Vec<Literal>),
    Set(Vec<Literal>),
    Dict(Vec<(Literal, Literal)>),
    Tuple(Vec<Literal>),
    Some(Box<Literal>),
    Ok(Box<Literal>),
    Err(Box<Literal>),
    Variant(Box<VariantLiteral>),
}

#[derive(Debug, Clone, PartialEq, Hash, Serialize, Deserialize)]
pub struct VariantLiteral {
    pub def: DefId,
    pub index: u32,
    /// As `Light.Red`.
    pub name: Name,
    pub payload: Vec<Literal>,
}

/// A float that hashes by its bits.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Float(pub f64);

impl Hash for Float {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.to_bits());
    }
}
