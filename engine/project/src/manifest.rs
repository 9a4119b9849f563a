//! The parts of a manifest that matter to tests. The toolchain judges the rest.

mod tables;
mod typos;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use incan_graph::{Files, paths};
use incan_report::{Code, Diagnostic, Location, Severity};
use toml::Value;

use crate::refusal::Refusal;
pub(crate) use tables::{Dependencies, Environment, Tables};

/// The manifest of Incan 0.5.
pub const MANIFEST: &str = "incan.toml";
/// The manifest of Incan 0.6.
pub const LOAF_MANIFEST: &str = "loaf.toml";
/// The lock file beside a [`MANIFEST`].
pub const LOCK: &str = "incan.lock";
/// The lock file beside a [`LOAF_MANIFEST`].
pub const OVEN_LOCK: &str = "oven.lock";

/// Which of the two manifests a project has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ManifestKind {
    Incan,
    Loaf,
}

impl ManifestKind {
    /// A folder that holds both is read by the first.
    pub const BY_RANK: [Self; 2] = [Self::Loaf, Self::Incan];

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Incan => MANIFEST,
            Self::Loaf => LOAF_MANIFEST,
        }
    }

    pub fn lock_name(self) -> &'static str {
        match self {
            Self::Incan => LOCK,
            Self::Loaf => OVEN_LOCK,
        }
    }

    /// The manifest that counts in a folder on disk.
    pub fn on_disk(folder: &Path) -> Option<Self> {
        Self::BY_RANK
            .into_iter()
            .find(|kind| folder.join(kind.file_name()).is_file())
    }

    /// The manifest that counts in a folder of `files`.
    pub fn in_folder(folder: &str, files: &mut dyn Files) -> Option<Self> {
        Self::BY_RANK
            .into_iter()
            .find(|kind| files.is_file(&paths::join(folder, kind.file_name())))
    }
}

/// Whether a file of this name makes its folder a project.
pub fn is_manifest(name: &str) -> bool {
    name == MANIFEST || name == LOAF_MANIFEST
}

#[derive(Clone, Debug)]
pub(crate) struct Manifest {
    pub kind: ManifestKind,
    path: String,
    text: Arc<str>,
    pub tables: Arc<Tables>,
}

impl Manifest {
    /// The manifest that counts in `folder`, if it has one.
    pub(crate) fn read(folder: &str, files: &mut dyn Files) -> Result<Option<Self>, Refusal> {
        match ManifestKind::in_folder(folder, files) {
            Some(kind) => Self::read_as(kind, folder, files),
            None => Ok(None),
        }
    }

    /// The manifest of that kind, whatever lies beside it: a toolchain reads one kind in all members and libraries.
    pub(crate) fn read_as(
        kind: ManifestKind,
        folder: &str,
        files: &mut dyn Files,
    ) -> Result<Option<Self>, Refusal> {
        let path = paths::join(folder, kind.file_name());
        let Some(source) = files.is_file(&path).then(|| files.read(&path)).flatten() else {
            return Ok(None);
        };
        let mut manifest = Self {
            kind,
            path,
            text: source.text,
            tables: Arc::default(),
        };
        if let Some(problem) = source.problem {
            return Err(vec![manifest.error(0..0, &problem.message)]);
        }
        match toml::from_str(&manifest.text) {
            Ok(tables) => manifest.tables = Arc::new(tables),
            Err(error) => return Err(vec![manifest.parse_error(&error)]),
        }
        Ok(Some(manifest))
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.tables.project.as_ref()?.name.as_deref()
    }

    /// The project's root, from which the paths in the manifest start.
    pub(crate) fn folder(&self) -> &str {
        paths::parent(&self.path)
    }

    pub(crate) fn error(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        self.diagnostic(Severity::Error, span, message.into())
    }

    pub(crate) fn warning(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        self.diagnostic(Severity::Warning, span, message.into())
    }

    /// A warning for each table that was probably meant to be `[tool.incan-test]`.
    pub(crate) fn misnamed_settings(&self) -> Vec<Diagnostic> {
        let warn = |table: typos::MisnamedTable| {
            let message = format!("[{}] is not read", table.name);
            self.warning(table.span, message)
                .help("the test runner's settings go under [tool.incan-test]")
        };
        let tables = typos::misnamed_settings(&self.text);
        tables.into_iter().map(warn).collect()
    }

    fn parse_error(&self, error: &toml::de::Error) -> Diagnostic {
        let span = error.span().unwrap_or(0..0);
        match typos::pasted_character(&self.text, span.start) {
            Some(pasted) => self.error(pasted.span, pasted.message).help(pasted.help),
            None => self.error(span, error.message().trim()),
        }
    }

    fn diagnostic(&self, severity: Severity, span: Range<usize>, message: String) -> Diagnostic {
        let bare = Diagnostic::new(severity, Code::Settings, message);
        let span = span.start as u32..span.end as u32;
        let shown = bare.clone().at(&self.path, &self.text, span.clone());
        // The remote cache's URL may hold a password.
        let is_secret = shown
            .excerpt
            .as_ref()
            .is_some_and(|lines| lines.text.contains("://") && lines.text.contains('@'));
        if is_secret {
            bare.located(Location::of(&self.path, &self.text, span.start))
        } else {
            shown
        }
    }
}

/// The strings of an array, if that is what the value is.
pub(crate) fn strings(value: &Value) -> Option<Vec<String>> {
    value
        .as_array()?
        .iter()
        .map(|item| item.as_str().map(str::to_owned))
        .collect()
}
