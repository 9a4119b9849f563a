//! The `exclude` setting.

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use incan_graph::paths;

/// Globs for the files and folders that a search for tests passes over.
#[derive(Clone, Debug, Default)]
pub struct Exclusions {
    /// The folder that they start from, from the session's root.
    base: String,
    patterns: Vec<String>,
    set: GlobSet,
}

impl Exclusions {
    pub(crate) fn new(base: &str, patterns: Vec<String>) -> Result<Self, globset::Error> {
        let mut set = GlobSetBuilder::new();
        for pattern in &patterns {
            let pattern = pattern.trim_start_matches("./").trim_matches('/');
            // `data/**` names all that is in the folder, so the folder is not entered, unless it is named outright.
            let glob = pattern.strip_suffix("/**").unwrap_or(pattern);
            set.add(GlobBuilder::new(glob).literal_separator(true).build()?);
        }
        Ok(Self {
            base: base.to_owned(),
            patterns,
            set: set.build()?,
        })
    }

    /// Whether a glob names this very file or folder. `path` is from the session's root.
    pub fn names(&self, path: &str) -> bool {
        !self.patterns.is_empty()
            && paths::below(&self.base, path).is_some_and(|inner| self.set.is_match(inner))
    }
}

impl PartialEq for Exclusions {
    fn eq(&self, other: &Self) -> bool {
        self.base == other.base && self.patterns == other.patterns
    }
}
