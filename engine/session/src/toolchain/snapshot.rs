//! Telling that the toolchain, which reads the disk, saw the text that our keys were made from.

use std::fs;
use std::path::Path;

use incan_check::ModuleId;
use incan_graph::Source;
use incan_project::Stamp;
use rustc_hash::FxHashMap;

use crate::catalog::{Program, TestFile};

/// The stamps of some test files and all that they import, before the toolchain is called.
pub(super) struct Snapshot<'a> {
    root: &'a Path,
    program: &'a Program,
    stamps: FxHashMap<ModuleId, Option<Stamp>>,
}

impl<'a> Snapshot<'a> {
    /// `root` is the session's.
    pub(super) fn take<'f>(
        root: &'a Path,
        program: &'a Program,
        files: impl Iterator<Item = &'f TestFile>,
    ) -> Self {
        let mut snapshot = Self {
            root,
            program,
            stamps: FxHashMap::default(),
        };
        let roots: Vec<ModuleId> = files.flat_map(|file| file.modules.clone()).collect();
        snapshot.stamps = snapshot.stamps_now(&roots).collect();
        snapshot
    }

    /// Whether the file and its imports held the program's text then, and have not been touched since.
    pub(super) fn still_holds(&self, file: &TestFile) -> bool {
        self.stamps_now(&file.modules)
            .all(|(module, stamp)| stamp.is_some() && self.stamps.get(&module) == Some(&stamp))
    }

    /// No stamp for a file whose text is not the program's.
    fn stamps_now(&self, roots: &[ModuleId]) -> impl Iterator<Item = (ModuleId, Option<Stamp>)> {
        let modules = self.program.closure(roots);
        modules.into_iter().filter_map(|module| {
            let path = self.root.join(module.file()?);
            let stamp = Stamp::of(&path).filter(|_| {
                fs::read(&path).is_ok_and(|bytes| Source::decode(&bytes).text == *module.text())
            });
            Some((module.id(), stamp))
        })
    }
}
