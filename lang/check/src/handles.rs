//! What is known of the library's handles: the values whose insides only native code sees.

use crate::{DefId, ModuleId};

/// Whether a handle of this class never changes once it is made, so that those who share one cannot affect each other.
pub fn is_immutable_handle(class: DefId) -> bool {
    const IMMUTABLE: [DefId; 3] = [
        DefId::constant(ModuleId::constant("std.collections._ordinal"), "_Table"),
        DefId::constant(ModuleId::constant("std.regex"), "_Compiled"),
        DefId::constant(ModuleId::constant("std.toml"), "TomlValue"),
    ];
    IMMUTABLE.contains(&class)
}
