//! A project's files as they were at a git revision, those of its submodules included.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;
use std::sync::Arc;

use incan_graph::{Entry, EntryKind, Files, Source, paths};
use incan_project::{Sources, decode, is_tracked};
use incan_report::RunRequest;
use rustc_hash::FxHashMap;

use super::git::{BlobReader, Git};

/// Inside, paths are from the top folder of the outermost repository.
pub(super) struct Revision<'a> {
    /// The outermost first, and each submodule after the repository that holds it.
    repositories: Vec<Repository<'a>>,
    /// The project's root.
    prefix: String,
    /// Every folder of the revision, with the entries that can bear on tests.
    folders: FxHashMap<String, BTreeSet<Entry>>,
    failure: Option<io::Error>,
    /// For libraries outside the repository, which have no revision.
    disk: Sources,
}

struct Repository<'a> {
    git: Git<'a>,
    folder: String,
    commit: String,
    reader: Option<BlobReader>,
}

impl<'a> Revision<'a> {
    pub(super) fn open(
        revision: &str,
        root: &Path,
        request: &'a RunRequest,
    ) -> Result<Self, String> {
        let mut git = Git {
            folder: root.to_owned(),
            request,
            is_submodule: false,
        };
        let prefix = paths::join("", &git.output(&["rev-parse", "--show-prefix"])?);
        let commit = git.commit_meant_by(revision)?;
        git.folder = git.output(&["rev-parse", "--show-toplevel"])?.into();
        let mut files = Self {
            repositories: Vec::new(),
            prefix,
            folders: FxHashMap::default(),
            failure: None,
            disk: Sources::new(root),
        };
        files.add(Repository {
            git,
            folder: String::new(),
            commit,
            reader: None,
        })?;
        Ok(files)
    }

    /// A submodule that lacks its earlier commit is left out, so that all of it counts as new.
    fn add(&mut self, repository: Repository<'a>) -> Result<(), String> {
        let mut submodules = Vec::new();
        for entry in repository.git.tree(&repository.commit)? {
            let path = paths::join(&repository.folder, &entry.path);
            match entry.submodule {
                None => self.add_file(&path),
                Some(commit) => {
                    let git = repository
                        .git
                        .submodule(Path::new(&entry.path))
                        .filter(|git| git.commit(&commit).is_ok());
                    submodules.extend(git.map(|git| Repository {
                        git,
                        folder: path,
                        commit,
                        reader: None,
                    }));
                }
            }
        }
        self.repositories.push(repository);
        submodules
            .into_iter()
            .try_for_each(|submodule| self.add(submodule))
    }

    fn add_file(&mut self, file: &str) {
        let mut path = file;
        let mut kind = EntryKind::File;
        while !path.is_empty() {
            let name = paths::name(path);
            let is_known = self.folders.contains_key(paths::parent(path));
            let entries = self
                .folders
                .entry(paths::parent(path).to_owned())
                .or_default();
            if kind == EntryKind::Folder || is_tracked(name) {
                entries.insert(Entry {
                    name: name.into(),
                    kind,
                });
            }
            if is_known {
                return;
            }
            path = paths::parent(path);
            kind = EntryKind::Folder;
        }
    }

    /// The repository's top folder, from the project's root.
    pub(super) fn top(&self) -> String {
        paths::relative(&self.prefix, "")
    }

    /// The files that differ now, and the folders that came or went with them, from the project's root.
    pub(super) fn changed(&self) -> Result<Vec<String>, String> {
        let mut changed = BTreeSet::new();
        for repository in &self.repositories {
            let paths = repository.git.changed(&repository.commit)?;
            changed.extend(
                paths
                    .iter()
                    .map(|path| paths::join(&repository.folder, path)),
            );
        }
        // What differs inside a submodule is named file by file.
        changed.retain(|path| {
            !self
                .repositories
                .iter()
                .any(|repository| repository.folder == *path)
        });

        // Git knows only files, but a listing shows folders too.
        let top = &self.repositories[0].git.folder;
        let above = changed.iter().flat_map(|path| {
            let folders = std::iter::successors(Some(paths::parent(path)), |folder| {
                Some(paths::parent(folder))
            });
            folders.take_while(|folder| !folder.is_empty())
        });
        let above: BTreeSet<&str> = above.collect();
        let folders = above
            .into_iter()
            .filter(|&folder| !self.folders.contains_key(folder) || !top.join(folder).is_dir());
        let all = changed.iter().map(String::as_str).chain(folders);
        Ok(all
            .map(|path| paths::relative(&self.prefix, path))
            .collect())
    }

    /// Fails if any file could not be read.
    pub(super) fn finish(&mut self) -> Result<(), String> {
        self.failure.take().map_or(Ok(()), |error| {
            Err(format!("cannot read from git: {error}"))
        })
    }

    /// A project's path as one of ours, unless it lies outside the repository.
    fn locate(&self, path: &str) -> Option<String> {
        Some(paths::join(&self.prefix, path)).filter(|path| paths::below("", path).is_some())
    }

    fn blob(&mut self, path: &str) -> io::Result<Option<Vec<u8>>> {
        let mut holders = self.repositories.iter_mut().rev();
        let innermost = holders
            .find_map(|repository| Some((paths::below(&repository.folder, path)?, repository)));
        let Some((inner_path, repository)) = innermost else {
            return Ok(None);
        };
        let reader = match &mut repository.reader {
            Some(reader) => reader,
            none => none.insert(repository.git.blob_reader()?),
        };
        reader.read(&repository.commit, inner_path)
    }
}

impl Files for Revision<'_> {
    fn list(&mut self, folder: &str) -> Arc<[Entry]> {
        match self.locate(folder) {
            Some(folder) => self
                .folders
                .get(&folder)
                .into_iter()
                .flatten()
                .cloned()
                .collect(),
            None => self.disk.list(folder),
        }
    }

    fn kind(&mut self, path: &str) -> Option<EntryKind> {
        let Some(path) = self.locate(path) else {
            return self.disk.kind(path);
        };
        let entries = self.folders.get(paths::parent(&path))?;
        let has = |&kind: &EntryKind| {
            entries.contains(&Entry {
                name: paths::name(&path).into(),
                kind,
            })
        };
        [EntryKind::File, EntryKind::Folder].into_iter().find(has)
    }

    fn read(&mut self, path: &str) -> Option<Source> {
        let Some(path) = self.locate(path) else {
            return self.disk.read(path);
        };
        let bytes = self
            .blob(&path)
            .map_err(|error| self.failure = Some(error))
            .ok()??;
        Some(decode(&path, &bytes))
    }
}
