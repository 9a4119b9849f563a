//! Equality, order and hashing, as Rust's derives give them.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use incan_check::Protocol;
use rustc_hash::FxHasher;

use super::{Dict, Text, Value};
use crate::{Machine, Outcome, Panic, with_stack};

/// With a machine, a record's own `__eq__` or `__lt__` takes the place of the derived one.
struct Comparer<'a>(Option<&'a mut Machine>);

impl Comparer<'_> {
    #[inline]
    fn equal(&mut self, a: &Value, b: &Value) -> Outcome<bool> {
        match (a, b) {
            (Value::Int(a), Value::Int(b)) => Ok(a == b),
            (Value::Str(a), Value::Str(b)) => Ok(Text::same(a, b)),
            _ => self.equal_others(a, b),
        }
    }

    fn equal_others(&mut self, left: &Value, right: &Value) -> Outcome<bool> {
        use Value as V;
        Ok(match (left, right) {
            (V::Unit | V::None, V::Unit | V::None) => true,
            (V::Bool(a), V::Bool(b)) => a == b,
            (V::Bytes(a), V::Bytes(b)) => a == b,
            (V::Decimal(a), V::Decimal(b)) => a == b,
            (V::NumericDecimal(a), V::NumericDecimal(b)) => a.reduced() == b.reduced(),
            (V::List(a), V::List(b)) => self.all_equal(a, b)?,
            (V::Tuple(a), V::Tuple(b)) => self.all_equal(a, b)?,
            (V::Set(a), V::Set(b)) => a == b,
            (V::Dict(a), V::Dict(b)) => {
                for (key, value) in a.iter() {
                    if !b
                        .get(key)
                        .map_or(Ok(false), |other| self.equal(value, other))?
                    {
                        return Ok(false);
                    }
                }
                a.len() == b.len()
            }
            (V::Some(a), V::Some(b)) | (V::Ok(a), V::Ok(b)) | (V::Err(a), V::Err(b)) => {
                self.equal(a, b)?
            }
            (V::Record(a), V::Record(b)) if a.link == b.link => match &mut self.0 {
                Some(machine) if a.ty.has_own_equality => {
                    machine.ask(left, Protocol::Equal, right)?
                }
                _ => {
                    a.variant == b.variant
                        && (a.fields.is_empty()
                            || with_stack(|| self.all_equal(&a.fields, &b.fields))?)
                }
            },
            (V::Handle(a), V::Handle(b)) => match &mut self.0 {
                Some(machine) if a.class == b.class => {
                    match machine.try_protocol(left, Protocol::Equal, [right.clone()])? {
                        Some(answer) => answer.as_bool()?,
                        None => Rc::ptr_eq(a, b),
                    }
                }
                _ => Rc::ptr_eq(a, b),
            },
            (V::Function(a), V::Function(b)) => {
                Rc::ptr_eq(&a.code, &b.code) && a.captures == b.captures
            }
            (V::Type(a), V::Type(b)) => a == b,
            (V::Bytes(bytes), V::List(items)) | (V::List(items), V::Bytes(bytes)) => bytes
                .iter()
                .map(|&byte| Value::from(byte))
                .eq(items.iter().cloned()),
            _ => numeric_order(left, right) == Some(Some(Ordering::Equal)),
        })
    }

    fn all_equal(&mut self, a: &[Value], b: &[Value]) -> Outcome<bool> {
        if a.len() != b.len() {
            return Ok(false);
        }
        for (a, b) in a.iter().zip(b) {
            if !self.equal(a, b)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// `None` where a NaN decides.
    fn order(&mut self, left: &Value, right: &Value) -> Outcome<Option<Ordering>> {
        use Value as V;
        Ok(Some(match (left, right) {
            (V::Int(a), V::Int(b)) => a.cmp(b),
            (V::Str(a), V::Str(b)) => str::cmp(a, b),
            (V::Bool(a), V::Bool(b)) => a.cmp(b),
            (V::Bytes(a), V::Bytes(b)) => a.cmp(b),
            (V::Decimal(a), V::Decimal(b)) => a.cmp(b),
            (V::NumericDecimal(a), V::NumericDecimal(b)) => a.numeric_order(**b),
            (V::List(a), V::List(b)) => return self.order_all(a, b),
            (V::Tuple(a), V::Tuple(b)) => return self.order_all(a, b),
            (V::Some(a), V::Some(b)) | (V::Ok(a), V::Ok(b)) | (V::Err(a), V::Err(b)) => {
                return self.order(a, b);
            }
            (V::Unit | V::None, V::Unit | V::None) => Ordering::Equal,
            (V::Unit | V::None, V::Some(_)) | (V::Ok(_), V::Err(_)) => Ordering::Less,
            (V::Some(_), V::Unit | V::None) | (V::Err(_), V::Ok(_)) => Ordering::Greater,
            (V::Record(a), V::Record(b)) if a.link == b.link => match &mut self.0 {
                Some(machine) if a.ty.has_own_order => {
                    let less = machine.ask(left, Protocol::Less, right)?;
                    let greater = !less && machine.ask(right, Protocol::Less, left)?;
                    greater.cmp(&less)
                }
                _ if a.variant != b.variant => a.variant.cmp(&b.variant),
                _ => return with_stack(|| self.order_all(&a.fields, &b.fields)),
            },
            _ => {
                let unordered = || {
                    format!(
                        "cannot order {} and {}",
                        left.type_name(),
                        right.type_name()
                    )
                };
                return numeric_order(left, right).ok_or_else(|| Panic::mismatch(unordered()));
            }
        }))
    }

    fn order_all(&mut self, a: &[Value], b: &[Value]) -> Outcome<Option<Ordering>> {
        for (a, b) in a.iter().zip(b) {
            match self.order(a, b)? {
                Some(Ordering::Equal) => {}
                decided => return Ok(decided),
            }
        }
        Ok(Some(a.len().cmp(&b.len())))
    }
}

/// The outer `None` means that one of them is not a number.
fn numeric_order(a: &Value, b: &Value) -> Option<Option<Ordering>> {
    match (a.to_wide(), b.to_wide()) {
        (Some(a), Some(b)) => Some(Some(a.cmp(&b))),
        _ => Some(a.to_float()?.partial_cmp(&b.to_float()?)),
    }
}

impl Machine {
    /// As `==` in Incan.
    #[inline]
    pub fn equal(&mut self, a: &Value, b: &Value) -> Outcome<bool> {
        Comparer(Some(self)).equal(a, b)
    }

    /// As `<` and `>` in Incan. `None` where a NaN decides.
    pub fn order(&mut self, a: &Value, b: &Value) -> Outcome<Option<Ordering>> {
        Comparer(Some(self)).order(a, b)
    }

    fn ask(&mut self, receiver: &Value, question: Protocol<'_>, other: &Value) -> Outcome<bool> {
        self.call_protocol(&mut receiver.clone(), question, [other.clone()])?
            .as_bool()
    }
}

impl Value {
    /// The derived order, where there is one.
    pub fn structural_order(&self, other: &Self) -> Option<Ordering> {
        Comparer(None).order(self, other).ok().flatten()
    }
}

impl PartialEq for Value {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Str(a), Self::Str(b)) => Text::same(a, b),
            _ => self.equals_other(other),
        }
    }
}

/// Only a NaN breaks this promise, and a float cannot be a key.
impl Eq for Value {}

impl Hash for Value {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Int(n) => state.write_i64(*n),
            Self::Str(text) => state.write_u32(text.cached_hash()),
            _ => state.write_u64(self.hash_of_other()),
        }
    }
}

impl Value {
    #[inline(never)]
    fn equals_other(&self, other: &Self) -> bool {
        matches!(Comparer(None).equal_others(self, other), Ok(true))
    }

    #[inline(never)]
    fn hash_of_other(&self) -> u64 {
        let state = &mut FxHasher::default();
        match self {
            Self::Bool(flag) => flag.hash(state),
            Self::Wide(wide) => wide.hash(state),
            Self::Decimal(decimal) => decimal.hash(state),
            Self::NumericDecimal(decimal) => decimal.reduced().hash(state),
            Self::Bytes(bytes) => bytes.hash(state),
            Self::List(items) => items.hash(state),
            Self::Tuple(items) => items.hash(state),
            Self::Some(payload) | Self::Ok(payload) | Self::Err(payload) => payload.hash(state),
            Self::Record(record) => with_stack(|| (record.variant, &record.fields).hash(state)),
            _ => {}
        }
        state.finish()
    }
}

/// An integer as a key. Looking for one needs no comparison of any two values.
struct IntKey(i64);

impl Hash for IntKey {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        // As `Value` hashes it.
        state.write_i64(self.0);
    }
}

impl indexmap::Equivalent<Value> for IntKey {
    #[inline(always)]
    fn equivalent(&self, key: &Value) -> bool {
        matches!(*key, Value::Int(n) if n == self.0)
    }
}

#[inline(always)]
pub(crate) fn position_in(entries: &Dict, key: &Value) -> Option<usize> {
    match *key {
        Value::Int(n) => entries.get_index_of(&IntKey(n)),
        _ => entries.get_index_of(key),
    }
}
