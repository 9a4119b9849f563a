//! The shape of a manifest. Tables and keys that are not named here are passed over.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::{Spanned, Value};

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Tables {
    pub project: Option<Project>,
    pub build: Build,
    pub workspace: Option<Workspace>,
    pub dependencies: Dependencies,
    pub envs: BTreeMap<String, Environment>,
    pub tool: Tools,
    rust_dependencies: Option<IgnoredAny>,
    rust_dev_dependencies: Option<IgnoredAny>,
    sdk: Option<IgnoredAny>,
    vocab: Option<Value>,
}

/// Entries by the name that code imports.
pub(crate) type Dependencies = BTreeMap<Spanned<String>, Value>;

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case", expecting = "a table")]
pub(crate) struct Project {
    pub name: Option<String>,
    pub requires_incan: Option<Spanned<String>>,
    pub features: BTreeMap<Spanned<String>, Value>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case", expecting = "a table")]
pub(crate) struct Build {
    pub source_root: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case", expecting = "a table")]
pub(crate) struct Workspace {
    pub members: Vec<Spanned<String>>,
    pub default_members: Vec<Spanned<String>>,
    pub exclude: Vec<Spanned<String>>,
    pub dependencies: Dependencies,
    pub envs: BTreeMap<String, Environment>,
    rust_dependencies: Option<IgnoredAny>,
    rust_dev_dependencies: Option<IgnoredAny>,
}

/// `[envs.NAME]`, or a workspace's fragment of one.
#[derive(Debug, Default, Deserialize)]
#[serde(default, expecting = "a table")]
pub(crate) struct Environment {
    pub extends: Vec<String>,
    pub dependencies: Dependencies,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case", expecting = "a table")]
pub(crate) struct Tools {
    pub incan_test: BTreeMap<Spanned<String>, Spanned<Value>>,
    incan: Option<Value>,
}

impl Tables {
    /// Whether it has anything that Incan 0.6 took up to dev.7, and refuses since.
    pub(crate) fn has_early_tables(&self) -> bool {
        let has = |table: &Option<Value>, key| table.as_ref().is_some_and(|t| t.get(key).is_some());
        let shares_crates = self.workspace.as_ref().is_some_and(|workspace| {
            workspace.rust_dependencies.is_some() || workspace.rust_dev_dependencies.is_some()
        });
        self.rust_dependencies.is_some()
            || self.rust_dev_dependencies.is_some()
            || self.sdk.is_some()
            || shares_crates
            || has(&self.vocab, "crate")
            || has(&self.tool.incan, "envs")
    }

    pub(crate) fn feature_names(&self) -> impl Iterator<Item = &str> {
        let features = self.project.iter().flat_map(|project| &project.features);
        features.map(|(name, _)| name.get_ref().as_str())
    }
}
