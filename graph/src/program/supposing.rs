//! What an edit would come to, asked without making it.

use std::sync::Arc;

use incan_check::{Fingerprinter, ModuleId, ParsedModule, Part, Surface};

use super::Program;
use crate::Module;

impl<Code> Module<Code> {
    /// The tree that it would have with another text.
    pub fn parse_instead(&self, text: Arc<str>) -> ParsedModule {
        ParsedModule::in_language(&self.path(), text, self.features(), self.language())
    }
}

impl<Code> Program<Code> {
    /// The other modules that would be checked again if this one had `surface`, by id. `None` if it has that surface.
    pub fn readers_of(&self, module: ModuleId, surface: &Surface) -> Option<Vec<&Module<Code>>> {
        let current = self.module(module)?.analysis.heading.surface.as_ref();
        if current == Some(surface) {
            return None;
        }
        let hash = |surface: &Surface, part: Part| {
            let mut hasher = Fingerprinter::default();
            surface.hash_part(part, &mut hasher);
            hasher.take_fingerprint()
        };
        let differs =
            |part| current.is_none_or(|current| hash(current, part) != hash(surface, part));
        let has_read_a_change = |other: &&Module<Code>| {
            let mut consulted = other.analysis.consulted.iter();
            consulted.any(|read| read.module == module && differs(read.part))
        };
        let modules = self.modules.values().map(Box::as_ref);
        let mut readers: Vec<&Module<Code>> = modules.filter(has_read_a_change).collect();
        readers.sort_by_key(|reader| reader.id());
        Some(readers)
    }
}
