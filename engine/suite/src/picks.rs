//! Tests that are asked for by name.

use incan_report::{Code, Diagnostic, Pick};
use incan_syntax::ast::{Item, ItemKind};
use incan_syntax::{Language, LineIndex, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Case, CaseRef, Collection};

/// A run's [`Pick`]s, with their paths from the id root.
#[derive(Clone, Debug, Default)]
pub(crate) struct Picks {
    /// Files and folders that are picked whole.
    whole: Vec<String>,
    /// For each file, the names of its picked tests and cases.
    named: FxHashMap<String, FxHashSet<String>>,
    /// Those of them that must exist.
    demanded: FxHashMap<String, FxHashSet<String>>,
}

impl Picks {
    /// `path` is the pick's, from the id root.
    pub(crate) fn add(&mut self, path: String, pick: &Pick) {
        let Some(test) = &pick.test else {
            return self.whole.push(path);
        };
        if pick.must_exist {
            self.demanded
                .entry(path.clone())
                .or_default()
                .insert(test.clone());
        }
        self.named.entry(path).or_default().insert(test.clone());
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.whole.is_empty() && self.named.is_empty()
    }

    /// Whether the case of the file at `path` takes part. With no picks, all do.
    pub(crate) fn allow(&self, case: CaseRef<'_>, path: &str) -> bool {
        let holds_file = |picked: &String| {
            let rest = path.strip_prefix(picked.as_str());
            rest.is_some_and(|rest| picked.is_empty() || rest.is_empty() || rest.starts_with('/'))
        };
        self.is_empty() || self.whole.iter().any(holds_file) || self.name(case, path)
    }

    /// Whether the case, or its test, is picked by its own name.
    pub(crate) fn name(&self, case: CaseRef<'_>, path: &str) -> bool {
        let Some(names) = self.named.get(path) else {
            return false;
        };
        // `test_add[1]` may be the id of one case and the toolchain's id of another. Ours comes first.
        let by_toolchain_name = || {
            let is_ours =
                |other: &Case| other.test == case.case.test && other.id == case.case.toolchain_id;
            names.contains(&case.toolchain_name()) && !case.collection.cases.iter().any(is_ours)
        };
        names.contains(case.test.name.as_str())
            || names.contains(&case.name())
            || by_toolchain_name()
    }

    /// An error for each name that its file lacks. Each collection comes with its path from the id root.
    pub(crate) fn unknown(&self, files: &[(&Collection, &str)]) -> Vec<Diagnostic> {
        if self.demanded.is_empty() {
            return Vec::new();
        }
        let collections: FxHashMap<&str, &Collection> = files
            .iter()
            .map(|&(collection, path)| (path, collection))
            .collect();
        let mut errors = Vec::new();
        for (path, names) in &self.demanded {
            let cases = collections
                .get(path.as_str())
                .into_iter()
                .flat_map(|file| file.iter());
            let known: FxHashSet<String> = cases
                .flat_map(|case| {
                    [
                        case.test.name.to_string(),
                        case.name(),
                        case.toolchain_name(),
                    ]
                })
                .collect();
            for name in names.difference(&known) {
                let mut error =
                    Diagnostic::error(Code::Selection, format!("{path} has no test `{name}`"));
                error.help = incan_syntax::did_you_mean(name, known.iter().map(String::as_str))
                    .or_else(|| Some("`--list` prints the ids".to_owned()));
                errors.push(error);
            }
        }
        errors.sort_by(|a, b| a.message.cmp(&b.message));
        errors
    }
}

/// The name of the function that `line` is in, decorators included: one at the top level or in `module tests:`.
pub fn function_at_line(source: &str, line: u32) -> Option<String> {
    // The file's version is not known yet, and an item that does not parse is missing from the tree.
    let lines = LineIndex::new(source);
    let covers = |span: Span| {
        let text = source.get(span.range()).unwrap_or_default().trim_end();
        (lines.line(span.start)..=lines.line(span.start + text.len() as u32)).contains(&line)
    };
    [Language::NEWEST, Language::default()]
        .into_iter()
        .find_map(|language| {
            function_in(
                &incan_syntax::parse_as(source, language).module.items,
                &covers,
            )
        })
}

fn function_in(items: &[Item], covers: &dyn Fn(Span) -> bool) -> Option<String> {
    items
        .iter()
        .filter(|item| covers(item.span))
        .find_map(|item| match &item.kind {
            ItemKind::Function(function) => Some(function.signature.name.name.to_string()),
            ItemKind::Tests(items) => function_in(items, covers),
            _ => None,
        })
}
