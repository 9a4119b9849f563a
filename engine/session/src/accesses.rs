//! From traces, whose paths are spelled as programs gave them, to reads and writes of what is on disk now.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use incan_project::without_dots;
use incan_runner::{Extent, Place, Probe, Trace, WriteKind, resolve};
use incan_vm::Links;
use rustc_hash::FxHashMap;

use crate::conflicts::{Actor, Dependence, Read, Resource, Writes};

/// Tells where paths lead. It looks at each once, so one run sees the disk as it was when first asked.
#[derive(Default)]
pub(crate) struct Locator {
    resolved: FxHashMap<PathBuf, PathBuf>,
    /// For a folder that cases make sure of, the first on the way to it that was missing.
    missing: FxHashMap<PathBuf, Option<PathBuf>>,
}

/// A trace, and whose it is.
#[derive(Clone)]
pub(crate) struct Traced {
    pub actor: Actor,
    /// The folder that its relative paths start from.
    pub root: Arc<Path>,
    pub trace: Arc<Trace>,
}

impl Locator {
    /// An absolute path as it is spelled, and as its links lead if that differs.
    pub(crate) fn spellings(&mut self, path: &Path) -> impl Iterator<Item = PathBuf> + use<> {
        let plain = without_dots(path);
        let resolved = Some(self.resolve(path)).filter(|resolved| *resolved != plain);
        [plain].into_iter().chain(resolved)
    }

    fn resolve(&mut self, path: &Path) -> PathBuf {
        if let Some(known) = self.resolved.get(path) {
            return known.clone();
        }
        // Many files share a folder, so this costs one system call for each.
        let resolved = match path.parent().zip(path.file_name()) {
            Some((folder, name)) if !path.is_symlink() => self.resolve(folder).join(name),
            _ => resolve(path, Links::Follow),
        };
        self.resolved.insert(path.to_owned(), resolved.clone());
        resolved
    }

    fn resources(&mut self, root: &Path, place: &Place) -> Vec<Resource> {
        match place {
            Place::Path(path) => self
                .spellings(&root.join(path))
                .map(Resource::Path)
                .collect(),
            Place::FixtureFolder(fixture) => vec![Resource::FixtureFolder(*fixture)],
            Place::FixtureValue(fixture) => vec![Resource::FixtureValue(*fixture)],
        }
    }

    pub(crate) fn add_writes(&mut self, traced: &Traced, writes: &mut Writes) {
        for write in &traced.trace.writes {
            for resource in self.resources(&traced.root, &write.place) {
                writes.add(traced.actor, resource, write.kind);
            }
        }
        // A folder that was there when the trace was made may be missing now, and then the case would make it.
        for probe in traced.trace.reads.probes() {
            if let Probe::Folder(folder) = probe
                && let Some(missing) = self.first_missing(&traced.root.join(folder))
            {
                writes.add(traced.actor, Resource::Path(missing), WriteKind::Ensure);
            }
        }
    }

    fn first_missing(&mut self, folder: &Path) -> Option<PathBuf> {
        let folder = self.resolve(folder);
        let find = |folder: &PathBuf| {
            folder
                .ancestors()
                .take_while(|above| !above.exists())
                .last()
                .map(Path::to_owned)
        };
        self.missing.entry(folder).or_insert_with_key(find).clone()
    }

    pub(crate) fn reads(&mut self, traced: &Traced) -> Vec<Read> {
        let mut reads = Vec::new();
        for probe in traced.trace.reads.probes() {
            if let Some(path) = probe.path() {
                reads.extend(self.spellings(&traced.root.join(path)).map(|path| Read {
                    reader: traced.actor,
                    resource: Resource::Path(path),
                    extent: Extent::of(probe),
                    dependence: Dependence::Earlier,
                }));
            }
        }
        for look in &traced.trace.looks {
            reads.extend(
                self.resources(&traced.root, &look.place)
                    .into_iter()
                    .map(|resource| Read {
                        reader: traced.actor,
                        resource,
                        extent: look.extent,
                        dependence: if look.is_own {
                            Dependence::Concurrent
                        } else {
                            Dependence::Earlier
                        },
                    }),
            );
        }
        reads
    }
}

/// The folder or file in which everything that a glob can match lies, from the folder that the glob starts in.
pub(crate) fn glob_base(glob: &str) -> PathBuf {
    glob.split('/')
        .take_while(|part| !part.contains(['*', '?', '[', '{', '\\']))
        .collect()
}
