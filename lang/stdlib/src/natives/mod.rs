//! The bodies of `@native` functions, a module for each area of the library.

mod collections;
mod compression;
mod datetime;
mod encoding;
mod environ;
mod glob;
mod hash;
mod io;
mod json;
mod json_value;
mod math;
mod ordinal;
mod os;
mod regex;
mod rust;
mod serde;
mod support;
mod toml;
mod uuid;

use incan_vm::Natives;

pub(crate) fn register(natives: &mut Natives) {
    collections::register(natives);
    compression::register(natives);
    datetime::register(natives);
    encoding::register(natives);
    environ::register(natives);
    glob::register(natives);
    hash::register(natives);
    io::register(natives);
    json::register(natives);
    math::register(natives);
    ordinal::register(natives);
    os::register(natives);
    regex::register(natives);
    rust::register(natives);
    serde::register(natives);
    toml::register(natives);
    uuid::register(natives);
}
