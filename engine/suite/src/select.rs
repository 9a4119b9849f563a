//! Which cases take part in a run, and in what order.

use std::path::Path;

use incan_report::{Code, Diagnostic, Filtered, Selection, Shard};
use incan_syntax::{Language, Name};
use rustc_hash::FxHashSet;

use crate::keyword::{Keyword, Placed};
use crate::marks::{BUILTIN_MARKERS, REGISTRATION};
use crate::picks::Picks;
use crate::random::stable_hash;
use crate::{
    CaseRef, Collection, MarkerExpression, MarkerExpressionError, Probes, Random, Spelling,
};

/// The filters that need nothing but a case: picks, `-k`, `--exact`, `-m`, `--slow` and `--only-attached`.
#[derive(Clone, Debug)]
pub struct Selector {
    picks: Picks,
    keyword: Option<Keyword>,
    markers: Option<MarkerExpression>,
    slow: bool,
    only_attached: bool,
    pub probes: Probes,
}

/// What a selection means in one project.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub language: Language,
    /// The folder that ids start from. Absolute.
    pub id_root: &'a Path,
    /// Turns an absolute path into one from the id root, with `/`.
    pub id_path: &'a dyn Fn(&Path) -> String,
}

/// The filter that rules a case out.
#[derive(Clone, Copy)]
enum Filter {
    Picks,
    Keyword,
    Markers,
    Attached,
    Slow,
}

impl Selector {
    /// A selector for the default language, which takes the paths of picks to be from the id root.
    pub fn new(selection: &Selection) -> Result<Self, MarkerExpressionError> {
        let surroundings = Surroundings {
            language: Language::default(),
            id_root: Path::new(""),
            id_path: &|path| path.to_string_lossy().into_owned(),
        };
        Self::within(selection, surroundings)
    }

    /// Fails if `-m` does not parse.
    pub fn within(
        selection: &Selection,
        surroundings: Surroundings<'_>,
    ) -> Result<Self, MarkerExpressionError> {
        let mut picks = Picks::default();
        for pick in &selection.picks {
            picks.add((surroundings.id_path)(&pick.path), pick);
        }
        let keyword = selection.keyword.as_deref().map(|text| {
            let id_root = surroundings.id_root.join("").to_string_lossy().into_owned();
            Keyword::new(text, selection.exact, surroundings.language, id_root)
        });
        Ok(Self {
            picks,
            keyword,
            markers: selection.markers.as_deref().map(str::parse).transpose()?,
            slow: selection.slow,
            only_attached: selection.only_attached,
            probes: Probes::new(&selection.features),
        })
    }

    /// How `-k` is read in a run of these collections. Each comes with its path from the id root.
    pub fn spelling<'a>(
        &self,
        files: impl IntoIterator<Item = (&'a Collection, &'a str)>,
    ) -> Spelling {
        match &self.keyword {
            Some(keyword) => keyword.spelling(cases(&Vec::from_iter(files))),
            None => Spelling::Rfc,
        }
    }

    /// Whether the case takes part. `path` is its file's, from the id root.
    pub fn selects(&self, case: CaseRef<'_>, path: &str, spelling: Spelling) -> bool {
        self.ruled_out_by(case, path, spelling).is_none()
    }

    fn ruled_out_by(&self, case: CaseRef<'_>, path: &str, spelling: Spelling) -> Option<Filter> {
        if !self.picks.allow(case, path) {
            Some(Filter::Picks)
        } else if self
            .keyword
            .as_ref()
            .is_some_and(|keyword| !keyword.matches(case, path, spelling))
        {
            Some(Filter::Keyword)
        } else if self
            .markers
            .as_ref()
            .is_some_and(|markers| !markers.matches(&case.markers(&self.probes)))
        {
            Some(Filter::Markers)
        } else if self.only_attached && !case.is_attached() {
            Some(Filter::Attached)
        } else if !self.slow && case.is_slow() && !self.picks.name(case, path) {
            Some(Filter::Slow)
        } else {
            None
        }
    }

    /// Whether it looks at the paths of files. If not, any path will do for its methods.
    pub fn needs_paths(&self) -> bool {
        self.keyword.is_some() || !self.picks.is_empty()
    }

    /// Errors that show only beside the cases: a picked test that does not exist, and a `-k` that is neither the
    /// expression that the language demands nor a part of an id.
    pub fn errors(&self, files: &[(&Collection, &str)], spelling: Spelling) -> Vec<Diagnostic> {
        let mut errors = self.picks.unknown(files);
        if let Some(keyword) = &self.keyword
            && let Some(error) = keyword.error()
            && !cases(files).any(|(case, path)| keyword.matches(case, path, spelling))
        {
            errors.push(Diagnostic::error(
                Code::BadKeyword,
                format!("bad `-k` expression: {error}"),
            ));
        }
        errors
    }

    /// Counts what each filter leaves out, and says why if nothing is left.
    pub fn survey(&self, files: &[(&Collection, &str)], spelling: Spelling) -> Filtered {
        let mut filtered = Filtered::default();
        for (case, path) in cases(files) {
            *match self.ruled_out_by(case, path, spelling) {
                None => &mut filtered.kept,
                Some(Filter::Picks) => &mut filtered.unpicked,
                Some(Filter::Keyword) => &mut filtered.by_keyword,
                Some(Filter::Markers) => &mut filtered.by_markers,
                Some(Filter::Attached) => &mut filtered.floating,
                Some(Filter::Slow) => &mut filtered.slow,
            } += 1;
        }
        if filtered.kept == 0 {
            filtered.causes = self.explain_emptiness(&filtered, files);
        }
        filtered
    }

    /// The last filter that any case reached is the one that emptied the selection.
    fn explain_emptiness(&self, filtered: &Filtered, files: &[(&Collection, &str)]) -> Vec<String> {
        if filtered.slow > 0 {
            vec!["every test that matches is marked `@slow`: add --slow".to_owned()]
        } else if filtered.floating > 0 {
            vec!["no test that matches is attached: leave out --only-attached".to_owned()]
        } else if let Some(markers) = self.markers.as_ref().filter(|_| filtered.by_markers > 0) {
            self.explain_markers(markers, files)
        } else if let Some(keyword) = self.keyword.as_ref().filter(|_| filtered.by_keyword > 0) {
            vec![keyword.explain(cases(files).filter(|&(case, path)| self.picks.allow(case, path)))]
        } else {
            Vec::new()
        }
    }

    fn explain_markers(
        &self,
        markers: &MarkerExpression,
        files: &[(&Collection, &str)],
    ) -> Vec<String> {
        let used: FxHashSet<&str> = cases(files)
            .flat_map(|(case, _)| case.markers(&self.probes))
            .collect();
        let unused = markers
            .names()
            .into_iter()
            .filter(|name| !used.contains(name));
        let mut causes: Vec<String> = unused
            .map(
                |name| match incan_syntax::did_you_mean(name, used.iter().copied()) {
                    Some(suggestion) => format!("no test has the marker `{name}`; {suggestion}"),
                    None => format!("no test has the marker `{name}`"),
                },
            )
            .collect();
        if causes.is_empty() {
            causes.push("no test that matches has the markers that -m asks for".to_owned());
        }
        causes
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
}

fn cases<'a>(files: &[(&'a Collection, &'a str)]) -> impl Iterator<Item = Placed<'a>> + Clone {
    files.iter().flat_map(|&(collection, path)| {
        (0..collection.cases.len()).map(move |position| (collection.case(position), path))
    })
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
