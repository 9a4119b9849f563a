//! All that a run asks of one case.

use std::time::Duration;

use incan_check::{DefId, Fingerprint};
use incan_report::{Parameter, Record};
use incan_syntax::Name;

use crate::golden::DEFAULT_TIMEOUT;
use crate::marks::{self, Guard, Marks};
use crate::random::stable_hash;
use crate::{Case, Collection, Context, Probes, Test, literal};

/// One case, with its test and its file's collection.
#[derive(Clone, Copy, Debug)]
pub struct CaseRef<'a> {
    pub collection: &'a Collection,
    pub test: &'a Test,
    pub case: &'a Case,
    /// Its place in [`Collection::cases`].
    pub position: usize,
}

/// What the marks make of a case in one run. Each reason may be empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expectation<'a> {
    Pass,
    Fail(&'a str),
    Skip(&'a str),
}

impl<'a> CaseRef<'a> {
    /// `tests/test_math.incn::file::test_add[2]`. `path` is the file's, from the id root.
    pub fn id(self, path: &str) -> String {
        let context = self.collection.context.as_str();
        with_case(
            [self.id_path(path), "::", context, "::", &self.test.name],
            self.case.id.as_deref(),
        )
    }

    /// `tests/test_math.incn::test_add[1-2-3]`.
    pub fn toolchain_id(self, path: &str) -> String {
        with_case(
            [self.id_path(path), "::", &self.test.name],
            self.case.toolchain_id.as_deref(),
        )
    }

    /// `test_add[2]`.
    pub fn name(self) -> String {
        with_case([&self.test.name], self.case.id.as_deref())
    }

    /// `test_add[1-2-3]`, the `name` of the toolchain's record.
    pub fn toolchain_name(self) -> String {
        with_case([&self.test.name], self.case.toolchain_id.as_deref())
    }

    /// A golden test is named after its folder.
    fn id_path(self, path: &str) -> &str {
        match self.collection.context {
            Context::Golden => path.rsplit_once('/').map_or(".", |(folder, _)| folder),
            Context::File | Context::Inline => path,
        }
    }

    pub fn needs(self) -> impl Iterator<Item = DefId> {
        self.test.needs()
    }

    /// What belongs in its cache key beside the definitions that it [needs](Self::needs): its values, its marks, how
    /// its fixtures are wired, a golden test's expectations, and a property test's seed. `seed` is `--seed`.
    pub fn inputs(self, seed: Option<u64>) -> Fingerprint {
        match self.seed(seed) {
            Some(seed) => Fingerprint::of(&(self.case.inputs, seed)),
            None => self.case.inputs,
        }
    }

    /// Whether any of its values is generated. The toolchain has no such case.
    pub fn is_generated(self) -> bool {
        self.case.values.iter().any(Option::is_none)
    }

    /// The seed of its generated values, if it has any. `requested` is `--seed`.
    pub fn seed(self, requested: Option<u64>) -> Option<u64> {
        self.is_generated()
            .then(|| requested.unwrap_or_else(|| stable_hash(&self.test.plan.function)))
    }

    pub fn expectation(self, probes: &Probes, run_xfail: bool) -> Expectation<'a> {
        let first = |guards: fn(&Marks) -> &[Guard]| {
            let mut guards = self.marks().flat_map(guards);
            guards
                .find(|guard| guard.condition.holds(probes))
                .map(|guard| guard.reason.as_str())
        };
        match (first(|marks| &marks.skips), first(|marks| &marks.xfails)) {
            (Some(reason), _) => Expectation::Skip(reason),
            (None, Some(reason)) if !run_xfail => Expectation::Fail(reason),
            (None, _) => Expectation::Pass,
        }
    }

    /// The names of its markers, sorted. A condition that holds counts as `skip` or `xfail`.
    pub fn markers(self, probes: &Probes) -> Vec<&'a str> {
        let mut names: Vec<&str> = self.marks().flat_map(|marks| marks.names(probes)).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// Its time limit. `default` is the run's, from `--timeout` or the setting.
    pub fn timeout(self, default: Option<Duration>) -> Option<Duration> {
        let own = self.marks().find_map(|marks| marks.timeout);
        match self.collection.context {
            Context::Golden => {
                Some(own.or(default).unwrap_or(DEFAULT_TIMEOUT)).filter(|limit| !limit.is_zero())
            }
            Context::File | Context::Inline => own.or(default),
        }
    }

    pub fn resources(self) -> impl Iterator<Item = &'a Name> {
        self.marks().flat_map(|marks| &marks.resources)
    }

    pub fn is_serial(self) -> bool {
        self.marks().any(|marks| marks.serial)
    }

    pub fn is_slow(self) -> bool {
        self.marks().any(|marks| marks.slow)
    }

    pub fn is_hermetic(self) -> bool {
        self.has_label(marks::HERMETIC)
    }

    /// Whether it is marked `no_cache`.
    pub fn always_runs(self) -> bool {
        self.has_label(marks::NO_CACHE)
    }

    /// Whether it runs during a build. The nearest of `attached` and `floating` decides.
    pub fn is_attached(self) -> bool {
        let mut labels = self.marks().flat_map(|marks| marks.labels.iter().rev());
        let nearest = labels.find(|label| *label == marks::ATTACHED || *label == marks::FLOATING);
        nearest.map_or(self.collection.context == Context::Inline, |label| {
            label == marks::ATTACHED
        })
    }

    /// The values that are not generated.
    pub fn parameters(self) -> Vec<Parameter> {
        let given = self.test.plan.given().zip(&self.case.values);
        let parameter = |name: &Name, value| Parameter {
            name: name.to_string(),
            value: literal::plain(value),
        };
        given
            .filter_map(|((name, _), value)| Some(parameter(name, value.as_ref()?)))
            .collect()
    }

    /// A record that says which case this is, but for its `file` and `line`, and nothing of how it ended.
    pub fn record(self, path: &str, probes: &Probes) -> Record {
        Record {
            id: self.id(path),
            toolchain_id: self.toolchain_id(path),
            position: self.position as u32,
            name: self.test.name.to_string(),
            case_id: self.case.id.as_ref().map(Name::to_string),
            parameters: self.parameters(),
            markers: self
                .markers(probes)
                .into_iter()
                .map(str::to_owned)
                .collect(),
            ..Record::default()
        }
    }

    fn has_label(self, name: &str) -> bool {
        self.marks().any(|marks| marks.has_label(name))
    }

    /// The case's own, then its test's.
    fn marks(self) -> impl Iterator<Item = &'a Marks> {
        self.case
            .marks
            .as_deref()
            .into_iter()
            .chain([&self.test.marks])
    }
}

fn with_case<const N: usize>(parts: [&str; N], case: Option<&str>) -> String {
    let length =
        parts.iter().map(|part| part.len()).sum::<usize>() + case.map_or(0, |case| case.len() + 2);
    let mut id = String::with_capacity(length);
    id.extend(parts);
    if let Some(case) = case {
        id.extend(["[", case, "]"]);
    }
    id
}
