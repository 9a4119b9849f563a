//! Where imports resolve, in the toolchain's order.

use std::sync::Arc;

use incan_check::{ImportPath, ImportRoot, ModuleId};
use incan_syntax::{Change, Language, Name};

use crate::{EntryKind, Files, paths};

const EXTENSIONS: [&str; 2] = [".incn", ".incan"];
/// The files that stand for their folder.
const FOLDER_MODULES: [&str; 2] = ["mod", "__init__"];

/// One project or library, with its features resolved.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Package {
    pub root: String,
    pub source_root: String,
    /// The enabled features, sorted.
    pub features: Vec<Name>,
    /// What `pub::NAME` means.
    pub libraries: Vec<(Name, Library)>,
    /// Put before its modules' paths, to tell it from the same folder with other features. Usually empty.
    pub variant: String,
    /// A run has one: that of its first package, which the libraries and the standard library take too.
    pub language: Language,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Library {
    Source(Arc<Package>),
    /// Only its compiled form is at hand.
    Compiled,
}

/// Where a module's text is.
#[derive(Clone, Debug)]
pub(crate) enum Place {
    File(Arc<Package>, String),
    /// A module of the standard library, by its dotted name.
    Embedded(String),
}

pub(crate) enum Resolved {
    Module(Place),
    Namespace(Vec<Place>),
    Foreign,
    Missing,
}

pub fn is_source(path: &str) -> bool {
    EXTENSIONS.iter().any(|extension| path.ends_with(extension))
}

pub fn is_test_file(path: &str) -> bool {
    paths::name(path)
        .strip_suffix(".incn")
        .is_some_and(|stem| stem.starts_with("test_") || stem.ends_with("_test"))
}

pub fn is_conftest(path: &str) -> bool {
    paths::name(path) == "conftest.incn"
}

impl Package {
    pub fn module_id(&self, file: &str) -> ModuleId {
        if self.variant.is_empty() {
            ModuleId::new(file)
        } else {
            ModuleId::new(&self.module_path(file))
        }
    }

    pub(crate) fn module_path(&self, file: &str) -> String {
        format!("{}{file}", self.variant)
    }

    /// The name that a module is imported by: `shapes.plane`.
    pub(crate) fn module_name(&self, file: &str) -> String {
        let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
        let stem = if FOLDER_MODULES.contains(&paths::name(stem)) {
            paths::parent(stem)
        } else {
            stem
        };
        let inside = paths::below(&self.source_root, stem).filter(|inside| !inside.is_empty());
        inside.unwrap_or(paths::name(stem)).replace('/', ".")
    }

    /// Adds this package and every library below it to `found`.
    pub(crate) fn gather(self: &Arc<Self>, found: &mut Vec<Arc<Self>>) {
        if !found.contains(self) {
            found.push(Arc::clone(self));
            for (_, library) in &self.libraries {
                if let Library::Source(package) = library {
                    package.gather(found);
                }
            }
        }
    }
}

impl Place {
    pub(crate) fn id(&self) -> ModuleId {
        match self {
            Self::File(package, file) => package.module_id(file),
            Self::Embedded(name) => ModuleId::new(name),
        }
    }

    /// Looks for what an import of this module names. Whether an embedded module exists is for the caller to find.
    pub(crate) fn resolve(&self, import: &ImportPath, files: &mut dyn Files) -> Resolved {
        let embedded = |root: &str| {
            Resolved::Module(Self::Embedded(format!(
                "{root}.{}",
                import.segments.join(".")
            )))
        };
        match (import.root, self) {
            (ImportRoot::Std, _) => embedded("std"),
            (ImportRoot::Rust, _) => embedded("rust"),
            (ImportRoot::Python, _) | (_, Self::Embedded(_)) => Resolved::Missing,
            (ImportRoot::Pub, Self::File(package, _)) => {
                resolve_library(package, &import.segments, files)
            }
            (_, Self::File(package, importer)) => {
                let relative = import.segments.join("/");
                let bases = bases(package, importer, import.root).into_iter().flatten();
                let mut found =
                    bases.filter_map(|base| module_file(&paths::join(&base, &relative), files));
                match found.find(|file| file != importer) {
                    Some(file) => Resolved::Module(Self::File(Arc::clone(package), file)),
                    None => Resolved::Missing,
                }
            }
        }
    }
}

/// The folders to look in. Before 0.6.0-dev.8, a test file's imports start from the source root, not from its own folder.
fn bases(package: &Package, importer: &str, root: ImportRoot) -> [Option<String>; 2] {
    let is_test = is_test_file(importer) || is_conftest(importer);
    let looks_beside = !is_test || package.language.has(Change::TestsImportTheirNeighbours);
    let own = paths::parent(importer);
    let source_root = &package.source_root;
    match root {
        ImportRoot::Super(levels) => {
            let up = |folder| paths::join(folder, &"../".repeat(levels as usize));
            [is_test.then(|| up(source_root)), Some(up(own))]
        }
        ImportRoot::Plain if looks_beside && own != source_root => {
            [Some(own.to_owned()), Some(source_root.clone())]
        }
        _ => [None, Some(source_root.clone())],
    }
}

/// The file of the module at `stem`, a path without its extension.
fn module_file(stem: &str, files: &mut dyn Files) -> Option<String> {
    let with_extension = |stem: &str, files: &mut dyn Files| {
        EXTENSIONS
            .iter()
            .map(|extension| format!("{stem}{extension}"))
            .find(|path| files.is_file(path))
    };
    with_extension(stem, files).or_else(|| {
        let is_folder = stem.is_empty() || files.is_folder(stem);
        FOLDER_MODULES
            .iter()
            .filter(|_| is_folder)
            .find_map(|name| with_extension(&paths::join(stem, name), files))
    })
}

fn resolve_library(package: &Package, segments: &[Name], files: &mut dyn Files) -> Resolved {
    let Some((name, inner)) = segments.split_first() else {
        return Resolved::Missing;
    };
    let library = match package
        .libraries
        .iter()
        .find(|(declared, _)| declared == name)
    {
        Some((_, Library::Source(library))) => library,
        Some((_, Library::Compiled)) => return Resolved::Foreign,
        None => return Resolved::Missing,
    };
    let place = |file| Place::File(Arc::clone(library), file);
    if inner.is_empty() {
        let root = module_file(&paths::join(&library.source_root, "lib"), files);
        return root.map_or(Resolved::Namespace(Vec::new()), |file| {
            Resolved::Module(place(file))
        });
    }
    let stem = paths::join(&library.source_root, &inner.join("/"));
    let own = module_file(&stem, files);
    if !files.is_folder(&stem) {
        return own.map_or(Resolved::Missing, |file| Resolved::Module(place(file)));
    }
    let entries = files.list(&stem);
    let children = entries
        .iter()
        .filter(|entry| entry.kind == EntryKind::File && is_source(&entry.name));
    let children = children.map(|entry| paths::join(&stem, &entry.name));
    let children = children.filter(|file| own.as_ref() != Some(file) && !is_test_file(file));
    Resolved::Namespace(own.iter().cloned().chain(children).map(place).collect())
}
