//! A set of modules in memory, checked from scratch: for tests of the layers above.

use incan_syntax::Language;
use rustc_hash::FxHashMap;

use crate::{
    Checked, ImportPath, ImportRoot, ImportTarget, ModuleId, Modules, PRELUDE_PATH, ParsedModule,
    check_module,
};

/// Its imports resolve in the simplest way: beside the importer, then under `src/`.
#[derive(Default)]
pub struct Project {
    modules: FxHashMap<ModuleId, ParsedModule>,
    targets: FxHashMap<(ModuleId, ImportPath), ModuleId>,
}

impl Project {
    /// Parses `entry`, the prelude and all that they import. `read` takes paths as [`ModuleId::new`] does: `src/a.incn`,
    /// `std.fs`, `rust.std.path`.
    pub fn load(entry: &str, read: impl Fn(&str) -> Option<String>) -> Self {
        Self::load_as(entry, Language::default(), read)
    }

    /// As [`Project::load`], by the rules of `language`.
    pub fn load_as(entry: &str, language: Language, read: impl Fn(&str) -> Option<String>) -> Self {
        let mut project = Self::default();
        let mut pending = vec![PRELUDE_PATH.to_owned(), entry.to_owned()];
        while let Some(path) = pending.pop() {
            if project.modules.contains_key(&ModuleId::new(&path)) {
                continue;
            }
            let Some(text) = read(&path) else { continue };
            let module = ParsedModule::in_language(&path, text.into(), &[], language);
            for import in module.imports() {
                if let Some(found) = places(&path, &import.path)
                    .into_iter()
                    .find(|place| read(place).is_some())
                {
                    project
                        .targets
                        .insert((module.id, import.path), ModuleId::new(&found));
                    pending.push(found);
                }
            }
            project.modules.insert(module.id, module);
        }
        project
    }

    pub fn parsed(&self) -> impl Iterator<Item = &ParsedModule> {
        self.modules.values()
    }

    pub fn check(&self, id: ModuleId) -> Option<Checked> {
        Some(check_module(self.modules.get(&id)?, self))
    }
}

fn places(importer: &str, import: &ImportPath) -> Vec<String> {
    let (dotted, nested) = (import.segments.join("."), import.segments.join("/"));
    let folder = importer
        .rsplit_once('/')
        .map_or(String::new(), |(folder, _)| format!("{folder}/"));
    match import.root {
        ImportRoot::Std => vec![format!("std.{dotted}")],
        ImportRoot::Rust => vec![format!("rust.{dotted}")],
        ImportRoot::Plain | ImportRoot::Crate => vec![
            format!("{folder}{nested}.incn"),
            format!("src/{nested}.incn"),
        ],
        ImportRoot::Super(_) | ImportRoot::Pub | ImportRoot::Python => Vec::new(),
    }
}

impl Modules for Project {
    fn resolve(&self, from: ModuleId, path: &ImportPath) -> ImportTarget {
        self.targets
            .get(&(from, path.clone()))
            .map_or(ImportTarget::Missing, |&id| ImportTarget::Module(id))
    }

    fn module(&self, id: ModuleId) -> Option<&ParsedModule> {
        self.modules.get(&id)
    }
}
