//! What the operators do to values.

mod arithmetic;
mod containers;
mod instance;
mod iter;
mod operators;

pub(crate) use arithmetic::{convert, overflow};
pub(crate) use containers::{
    append, builtin_len, extend, field, field_mut, item_mut, list_position, push, set_field,
};
pub(crate) use instance::type_of;
pub use iter::Iter;
pub(crate) use iter::{Cursor, check_range_step};
