//! The errors and warnings found in a module.

use incan_syntax::Diagnostic;

use crate::Summary;
use crate::resolve::Home;

/// The codes of the checker's diagnostics.
pub(crate) mod code {
    pub(crate) const AMBIGUOUS: &str = "ambiguous";
    pub(crate) const ARGUMENTS: &str = "arguments";
    pub(crate) const CONTROL_FLOW: &str = "control-flow";
    pub(crate) const DECLARATION: &str = "declaration";
    pub(crate) const IMMUTABLE: &str = "immutable";
    pub(crate) const IMPORT: &str = "import";
    pub(crate) const NON_EXHAUSTIVE: &str = "non-exhaustive";
    /// A warning: a future is made and dropped.
    pub(crate) const NOT_AWAITED: &str = "not-awaited";
    pub(crate) const PRIVATE: &str = "private";
    pub(crate) const TRAIT: &str = "trait";
    pub(crate) const TYPE_MISMATCH: &str = "type-mismatch";
    pub(crate) const UNKNOWN_MEMBER: &str = "unknown-member";
    pub(crate) const UNKNOWN_NAME: &str = "unknown-name";
    /// A warning: the toolchain compiles this to something else.
    pub(crate) const MISCOMPILED: &str = "miscompiled";
    /// A warning: the toolchain's checker accepts this, and then rustc refuses it.
    pub(crate) const NOT_COMPILED: &str = "not-compiled";
}

/// A collector of diagnostics, which keeps those of a `module tests:` block apart.
#[derive(Default)]
pub(crate) struct Diagnostics {
    top_level: Vec<Diagnostic>,
    inline: Vec<Diagnostic>,
    /// Whether code is being read only for its type, so that its faults are dropped.
    pub muted: bool,
    searches: usize,
}

impl Diagnostics {
    /// Adds a diagnostic about the code in `home`. Our own library gets no warnings: the toolchain never compiles it.
    pub(crate) fn add(&mut self, home: Home<'_>, diagnostic: Diagnostic) {
        if self.muted || (home.module.is_embedded() && !diagnostic.is_error()) {
            return;
        }
        if home.inline {
            self.inline.push(diagnostic);
        } else {
            self.top_level.push(diagnostic);
        }
    }

    /// Whether the names of a whole module may be searched for one that is near an unknown name. A search for each of
    /// thousands of errors would take quadratic time, and nobody reads that far.
    pub(crate) fn may_search_names(&mut self) -> bool {
        const SEARCHES_PER_MODULE: usize = 25;
        self.searches += usize::from(!self.muted);
        !self.muted && self.searches <= SEARCHES_PER_MODULE
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.top_level
            .iter()
            .chain(&self.inline)
            .any(Diagnostic::is_error)
    }

    pub(crate) fn move_into(self, summary: &mut Summary) {
        summary.diagnostics.extend(self.top_level);
        summary.inline_diagnostics.extend(self.inline);
    }
}

/// Adds the nearest of `candidates` to `name` as a suggestion, if one is near.
pub(crate) fn suggest<'n>(
    diagnostic: Diagnostic,
    name: &str,
    candidates: impl Iterator<Item = &'n str>,
) -> Diagnostic {
    let public = candidates.filter(|candidate| !candidate.starts_with('_'));
    incan_syntax::did_you_mean(name, public)
        .into_iter()
        .fold(diagnostic, Diagnostic::with_note)
}
