//! The natives of `std.builtins` and `std.testing`.

mod collections;
mod iterators;
mod numbers;
mod overflow;
mod reflection;
mod testing;
mod text;
mod utf8;

pub(crate) use reflection::class_name;

use crate::Natives;

pub(crate) fn register(natives: &mut Natives) {
    collections::register(natives);
    iterators::register(natives);
    numbers::register(natives);
    overflow::register(natives);
    reflection::register(natives);
    testing::register(natives);
    text::register(natives);
    utf8::register(natives);
}
