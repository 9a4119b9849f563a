//! The parts of incan.toml that matter to tests. The toolchain judges the rest.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use incan_graph::{Files, paths};
use incan_report::{Code, Diagnostic, Location};
use serde::Deserialize;
use toml::{Spanned, Value};

use crate::refusal::Refusal;

pub const MANIFEST: &str = "incan.toml";

#[derive(Clone, Debug)]
pub(crate) struct Manifest {
    path: String,
    text: Arc<str>,
    pub tables: Arc<Tables>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Tables {
    pub project: Option<Project>,
    pub build: Build,
    pub workspace: Option<Workspace>,
    pub dependencies: Dependencies,
    pub tool: Tools,
}

pub(crate) type Dependencies = BTreeMap<Spanned<String>, Value>;

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Project {
    pub name: Option<String>,
    pub features: BTreeMap<String, Spanned<Value>>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Build {
    pub source_root: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Workspace {
    pub members: Vec<Spanned<String>>,
    pub default_members: Vec<Spanned<String>>,
    pub exclude: Vec<Spanned<String>>,
    pub dependencies: Dependencies,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Tools {
    pub incan_test: BTreeMap<Spanned<String>, Spanned<Value>>,
}

impl Manifest {
    /// `None` if the folder has none.
    pub fn read(folder: &str, files: &mut dyn Files) -> Result<Option<Self>, Refusal> {
        let path = paths::join(folder, MANIFEST);
        let Some(source) = files.is_file(&path).then(|| files.read(&path)).flatten() else {
            return Ok(None);
        };
        let mut manifest = Self {
            path,
            text: source.text,
            tables: Arc::default(),
        };
        if let Some(problem) = source.problem {
            return Err(vec![manifest.error(0..0, &problem.message)]);
        }
        match toml::from_str(&manifest.text) {
            Ok(tables) => manifest.tables = Arc::new(tables),
            Err(error) => {
                return Err(vec![
                    manifest.error(error.span().unwrap_or(0..0), error.message().trim()),
                ]);
            }
        }
        Ok(Some(manifest))
    }

    pub fn error(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        let (error, span) = (
            Diagnostic::error(Code::Settings, message),
            span.start as u32..span.end as u32,
        );
        let shown = error.clone().at(&self.path, &self.text, span.clone());
        // The remote cache's URL may hold a password.
        let is_secret = shown
            .excerpt
            .as_ref()
            .is_some_and(|lines| lines.text.contains("://") && lines.text.contains('@'));
        if is_secret {
            error.located(Location::of(&self.path, &self.text, span.start))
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
