//! Ids that are the same in every process and every checkout, because they are hashes of names.

use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};
use xxhash_rust::{const_xxh3, xxh3};

/// The path of the module that every other module imports without asking.
pub const PRELUDE_PATH: &str = "std.builtins";

/// The name of the definition that sets a module's statics and applies its decorators.
pub const INITIALIZER_NAME: &str = "<init>";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ModuleId(u64);

impl ModuleId {
    pub const PRELUDE: Self = Self::constant(PRELUDE_PATH);

    /// `path` is relative to the project for a file (`src/cart.incn`), and dotted for an embedded module (`std.fs`).
    pub fn new(path: &str) -> Self {
        Self(xxh3::xxh3_64(path.as_bytes()))
    }

    pub const fn constant(path: &str) -> Self {
        Self(const_xxh3::xxh3_64(path.as_bytes()))
    }
}

impl fmt::Debug for ModuleId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04x}", self.0 >> 48)
    }
}

/// A function, method, type, const or static.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct DefId {
    pub module: ModuleId,
    item: u64,
}

impl DefId {
    /// `name` is as in [`crate::Definition::name`]: `total`, `Cart.total`.
    pub fn new(module: ModuleId, name: &str) -> Self {
        Self {
            module,
            item: xxh3::xxh3_64(name.as_bytes()),
        }
    }

    pub const fn constant(module: ModuleId, name: &str) -> Self {
        Self {
            module,
            item: const_xxh3::xxh3_64(name.as_bytes()),
        }
    }

    pub const fn prelude(name: &str) -> Self {
        Self::constant(ModuleId::PRELUDE, name)
    }

    pub(crate) fn from_bits(bits: u128) -> Self {
        Self {
            module: ModuleId((bits >> 64) as u64),
            item: bits as u64,
        }
    }
}

/// Nothing else in checked code hashes as a `u128`, which is how the fingerprint finds a definition's edges.
impl Hash for DefId {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u128(u128::from(self.module.0) << 64 | u128::from(self.item));
    }
}

impl fmt::Debug for DefId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}:{:06x}", self.module, self.item >> 40)
    }
}
