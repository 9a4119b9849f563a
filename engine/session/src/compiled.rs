//! All the code that the toolchain compiles for a test file, whether or not a test reaches it.

use incan_check::{Fingerprint, ModuleId};
use rustc_hash::FxHashMap;

use crate::catalog::Module;

/// The normal forms of the modules that one run has asked about.
#[derive(Default)]
pub(crate) struct CompiledCode(FxHashMap<ModuleId, Fingerprint>);

impl CompiledCode {
    /// A hash of these modules. Comments and layout do not reach it.
    pub(crate) fn key_of(&mut self, modules: &[&Module]) -> Fingerprint {
        let mut forms = Vec::new();
        for module in modules {
            let form = self.0.entry(module.id()).or_insert_with(|| {
                let parsed = incan_syntax::parse_as(module.text(), module.language());
                // The tree lacks what could not be parsed.
                let text = (!parsed.errors.is_empty()).then(|| module.text());
                Fingerprint::of(&(parsed.module, text))
            });
            forms.push((module.id(), *form));
        }
        Fingerprint::of(&forms)
    }
}
