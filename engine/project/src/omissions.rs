//! Files and folders that a search cannot look into, so that tests in them would drop out in silence.

use incan_graph::{Library, Package, is_source, paths};
use incan_report::{Code, Diagnostic};

use crate::layout::Layout;
use crate::path::RootPath;
use crate::sources::{Omission, Sources};

impl Sources {
    /// What the search of `layout` had to leave out, by path. An error means that tests are sure to be missing, or
    /// that imports cannot be resolved. It covers the folders that have been listed, so ask after the search.
    pub fn omissions(&mut self, layout: &Layout) -> Vec<Diagnostic> {
        let mut found = Vec::new();
        for (path, omission) in self.known_omissions() {
            let place = Place::of(&path, layout, self);
            found.extend(describe(&path, &omission, place, layout));
        }
        found
    }
}

fn describe(path: &str, omission: &Omission, place: Place, layout: &Layout) -> Option<Diagnostic> {
    let shown = layout.shown(&RootPath::new(path));
    let shown = if shown.is_empty() { "." } else { &shown };
    let warning = |message: String| Diagnostic::warning(Code::Project, message);
    match (omission, place) {
        (_, Place::Unsearched) => None,
        (Omission::UnreadableFolder(reason), _) => {
            let message = format!("cannot read the folder {shown}: {reason}");
            let help = "make it readable, or list it under `exclude` in [tool.incan-test]";
            Some(match place {
                Place::Elsewhere => warning(message).help(help),
                Place::Library => Diagnostic::error(Code::Project, message),
                _ => Diagnostic::error(Code::Project, message).help(help),
            })
        }
        (_, Place::Library) => None,
        // Among tests it may have been meant to lead to a folder of them.
        (Omission::DanglingLink, _) => (is_source(path) || place == Place::Tests).then(|| {
            warning(format!("{shown} is a link that leads nowhere"))
                .help("point it at what it should name, or delete it")
        }),
        (Omission::NotUnicode, _) => {
            let message = format!("{shown} is not searched for tests: its name is not UTF-8");
            Some(warning(message).help("rename it"))
        }
    }
}

/// How much a run has to do with a path.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    /// It is in a `tests` folder.
    Tests,
    /// It is in a member's source root, or the command named it.
    Sources,
    /// It is not searched, but modules are imported from there.
    Library,
    /// It is searched only because it lies in the project, as a database's volume may.
    Elsewhere,
    Unsearched,
}

impl Place {
    fn of(path: &str, layout: &Layout, sources: &mut Sources) -> Self {
        let Some(member) = layout.searcher_of(path, sources) else {
            let imports = |member: &crate::Member| {
                !member.settings.exclude.names(path) && is_imported_from(&member.package, path)
            };
            return if layout.members.iter().any(imports) {
                Self::Library
            } else {
                Self::Unsearched
            };
        };
        let package = &member.package;
        let inner = paths::below(&package.root, path).unwrap_or(path);
        let is_named = |target: &RootPath| {
            **target == *path || **target != package.root && paths::below(target, path).is_some()
        };
        if inner.split('/').any(|part| part == "tests") {
            Self::Tests
        } else if is_imported_from(package, path) || layout.targets.iter().any(is_named) {
            Self::Sources
        } else {
            Self::Elsewhere
        }
    }
}

/// Whether `path` is the root of the package or of a library, or is in a source root that holds nothing else.
fn is_imported_from(package: &Package, path: &str) -> bool {
    let is_in_library = |(_, library): &(_, Library)| match library {
        Library::Source(inner) => is_imported_from(inner, path),
        Library::Compiled => false,
    };
    path == package.root
        || package.source_root != package.root && paths::below(&package.source_root, path).is_some()
        || package.libraries.iter().any(is_in_library)
}
