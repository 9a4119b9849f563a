//! Which cases take part in a run, and in what order.

use incan_report::{Code, Diagnostic, Selection, Shard};
use incan_syntax::Name;

use crate::marks::{BUILTIN_MARKERS, REGISTRATION};
use crate::random::stable_hash;
use crate::{CaseRef, Collection, MarkerExpression, MarkerExpressionError, Probes, Random};

/// The form of ids that `-k` is tried on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spelling {
    Rfc,
    Toolchain,
}

/// The filters that need nothing but a case: `-k`, `--exact`, `-m`, `--slow` and `--only-attached`.
#[derive(Clone, Debug)]
pub struct Selector {
    keyword: Option<String>,
    exact: bool,
    markers: Option<MarkerExpression>,
    slow: bool,
    only_attached: bool,
    pub probes: Probes,
}

impl Selector {
    pub fn new(selection: &Selection) -> Result<Self, MarkerExpressionError> {
        Ok(Self {
            keyword: selection.keyword.clone(),
            exact: selection.exact,
            markers: selection.markers.as_deref().map(str::parse).transpose()?,
            slow: selection.slow,
            only_attached: selection.only_attached,
            probes: Probes::new(&selection.features),
        })
    }

    /// The toolchain's, if `-k` matches no id in the RFC's. Each collection comes with its path from the id root.
    pub fn spelling<'a>(
        &self,
        files: impl IntoIterator<Item = (&'a Collection, &'a str)>,
    ) -> Spelling {
        let mut cases = files
            .into_iter()
            .flat_map(|(collection, path)| collection.iter().map(move |case| (case, path)));
        if self.keyword.is_none()
            || cases.any(|(case, path)| self.keyword_matches(case, path, Spelling::Rfc))
        {
            Spelling::Rfc
        } else {
            Spelling::Toolchain
        }
    }

    /// `path` is the file's, from the id root.
    pub fn selects(&self, case: CaseRef<'_>, path: &str, spelling: Spelling) -> bool {
        (self.slow || !case.is_slow())
            && (!self.only_attached || case.is_attached())
            && self
                .markers
                .as_ref()
                .is_none_or(|markers| markers.matches(&case.markers(&self.probes)))
            && self.keyword_matches(case, path, spelling)
    }

    /// For `--strict-markers`: an error for each name in `-m` that none of the collections registers.
    pub fn unregistered_markers<'a>(
        &self,
        collections: impl IntoIterator<Item = &'a Collection>,
    ) -> Vec<Diagnostic> {
        let Some(markers) = &self.markers else {
            return Vec::new();
        };
        let registered = collections
            .into_iter()
            .flat_map(|collection| &collection.registered_markers);
        let known: Vec<&str> = registered
            .map(Name::as_str)
            .chain(BUILTIN_MARKERS)
            .collect();
        let error = |name: &str| {
            let error =
                Diagnostic::error(Code::BadMarker, format!("unknown marker `{name}` in `-m`"))
                    .note(REGISTRATION);
            Diagnostic {
                help: incan_syntax::did_you_mean(name, known.iter().copied()),
                ..error
            }
        };
        markers
            .names()
            .into_iter()
            .filter(|name| !known.contains(name))
            .map(error)
            .collect()
    }

    fn keyword_matches(&self, case: CaseRef<'_>, path: &str, spelling: Spelling) -> bool {
        let Some(keyword) = self.keyword.as_deref() else {
            return true;
        };
        let id = match spelling {
            Spelling::Rfc => case.id(path),
            Spelling::Toolchain => case.toolchain_id(path),
        };
        if self.exact {
            id == keyword || case.test.name == keyword
        } else {
            id.contains(keyword)
        }
    }
}

/// Whether the case at `position` in the file at `path`, relative to the project, belongs to `shard`. For cases
/// that must run together, ask about the first of them.
///
/// A file's cases are dealt in turn, so shards are even, and an edit moves no case of another file.
pub fn in_shard(shard: Shard, path: &str, position: usize) -> bool {
    let count = u64::from(shard.count.max(1));
    (stable_hash(path) % count + position as u64) % count + 1 == u64::from(shard.index)
}

pub fn shuffle<T>(items: &mut [T], seed: u64) {
    let mut random = Random::new(seed);
    for last in (1..items.len()).rev() {
        items.swap(last, random.below(last + 1));
    }
}
