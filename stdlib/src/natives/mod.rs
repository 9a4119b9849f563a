//! The natives of the modules that are not part of the engine.

use incan_vm::Natives;

pub(crate) fn register(_natives: &mut Natives) {}
