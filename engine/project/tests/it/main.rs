//! Projects on disk, laid out as a run would.

mod dependencies;
mod language;
mod manifests;
mod search;

use std::fs;
use std::path::{Path, PathBuf};

use incan_project::{Layout, Refusal, Sources, find_root};
use incan_report::{Diagnostic, RunRequest};

struct Tree {
    folder: tempfile::TempDir,
    request: RunRequest,
}

impl Tree {
    /// Each file starts at a line `--- PATH`. Indentation is dropped.
    fn new(files: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let request = RunRequest {
            cwd: folder.path().canonicalize().unwrap(),
            ..RunRequest::default()
        };
        let tree = Self { folder, request };
        let lines: Vec<&str> = files.lines().map(str::trim_ascii_start).collect();
        for file in lines.join("\n").split("--- ").skip(1) {
            let (path, text) = file.split_once('\n').unwrap_or((file, ""));
            tree.write(path.trim(), text);
        }
        tree
    }

    fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.folder.path().canonicalize().unwrap().join(path)
    }

    fn write(&self, path: impl AsRef<Path>, text: &str) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn cd(mut self, folder: &str) -> Self {
        self.request.cwd = self.path(folder);
        self
    }

    fn root(&self) -> PathBuf {
        find_root(&self.request.cwd, &self.request.paths)
    }

    fn resolve(&self) -> Result<Layout, Refusal> {
        let root = self.root();
        Layout::resolve(&root, &self.request, &mut Sources::new(&root))
    }

    #[track_caller]
    fn layout(&self) -> Layout {
        self.resolve().unwrap()
    }

    /// The one error that refuses the project.
    #[track_caller]
    fn error(&self) -> String {
        let errors = self.resolve().unwrap_err();
        assert_eq!(errors.len(), 1, "{errors:?}");
        describe(&errors[0])
    }
}

/// `file:line:column: message; help`
fn describe(diagnostic: &Diagnostic) -> String {
    let place = diagnostic.location.as_ref().map(|at| format!("{at}: "));
    let help = diagnostic.help.as_ref().map(|help| format!("; {help}"));
    place.unwrap_or_default() + &diagnostic.message + &help.unwrap_or_default()
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in {text:?}");
}
