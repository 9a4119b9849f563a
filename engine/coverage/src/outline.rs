//! One file's steps and forks, each with the marks that tell whether it ran.

use std::sync::Arc;

use incan_check::ir;
use incan_report::{Branch, BranchKind, FileCoverage, FunctionCoverage, LineCoverage};
use incan_syntax::{LineIndex, Span, ast};
use incan_vm::{Mark, Site, lower_marked};
use rustc_hash::FxHashMap;

use crate::Counts;
use crate::opt_out::OptOuts;
use crate::shape::{Fork, ForkKind, Shape};

/// The marks of one place in the source: one for each definition that the checker has put it in.
type Copies = Vec<Mark>;

pub struct Outline {
    pub(crate) text: Arc<str>,
    pub(crate) lines: LineIndex,
    pub(crate) shape: Shape,
    /// For each of the shape's steps.
    pub(crate) step_marks: Vec<Copies>,
    /// For each way of each of the shape's forks.
    way_marks: Vec<Vec<Copies>>,
    /// For each of the shape's steps, whether its function is in the program. One under a feature that is off is not.
    is_built: Vec<bool>,
    pub(crate) uncovered: OptOuts,
    unmutated: OptOuts,
}

impl Outline {
    /// `code` is `None` for a file that has errors. All its statements then count as not run.
    pub fn new(text: &Arc<str>, tree: &ast::Module, code: Option<&[ir::Definition]>) -> Self {
        let lines = LineIndex::new(text);
        let shape = Shape::of(tree);
        let ways = |fork: &Fork| vec![Copies::new(); fork.targets.len()];
        let mut outline = Self {
            text: Arc::clone(text),
            step_marks: vec![Copies::new(); shape.steps.len()],
            way_marks: shape.forks.iter().map(ways).collect(),
            is_built: vec![code.is_none(); shape.steps.len()],
            uncovered: OptOuts::find("cover", text, &lines, &shape),
            unmutated: OptOuts::find("mutate", text, &lines, &shape),
            lines,
            shape,
        };
        let mut forks = ForksByPlace::default();
        for (at, fork) in outline.shape.forks.iter().enumerate() {
            forks.entry(fork.whole.range()).or_default().push(at);
        }
        for definition in code.unwrap_or_default() {
            outline.add_sites(definition, &forks);
        }
        outline
    }

    fn add_sites(&mut self, definition: &ir::Definition, forks: &ForksByPlace) {
        if let ir::Code::Function(function) = &definition.code {
            // The checker drops code that only the toolchain can run. It has no sites, and still counts as not run.
            self.is_built[self.shape.steps_within(function.span)].fill(true);
        }
        let def = definition.id;
        for (number, site) in (0..).zip(lower_marked(definition).1) {
            let copies = match site {
                Site::Start(span) => self
                    .shape
                    .step_around(span)
                    .map(|step| &mut self.step_marks[step]),
                Site::Way(fork, way) => self
                    .written_fork(fork, forks)
                    .and_then(|at| self.way_marks[at].get_mut(way as usize)),
            };
            // One statement can become several, and the first of them tells whether it began.
            if let Some(copies) = copies
                && copies.last().is_none_or(|last| last.def != def)
            {
                copies.push(Mark { def, site: number });
            }
        }
    }

    /// The position of a fork among the shape's, unless the checker made it up.
    fn written_fork(&self, fork: incan_vm::Fork, forks: &ForksByPlace) -> Option<usize> {
        match &forks.get(&fork.whole.range())?[..] {
            &[only] => Some(only),
            chain => {
                let is_tested = |&at: &usize| self.shape.forks[at].tested.contains(fork.tested);
                chain.iter().copied().find(is_tested)
            }
        }
    }

    /// Marks of which one is in the footprint of every case that runs the code at `span`. Empty outside any statement.
    pub fn marks_around(&self, span: Span) -> &[Mark] {
        self.shape
            .steps_around(span)
            .map(|step| self.step_marks[step].as_slice())
            .find(|marks| !marks.is_empty())
            .unwrap_or_default()
    }

    /// Whether no comment keeps mutants from `span`. What is left out of coverage gets none either.
    pub fn may_mutate(&self, span: Span) -> bool {
        let line = self.lines.line(span.start);
        !self.uncovered.holds(line) && !self.unmutated.holds(line)
    }

    /// Whether a step is a part of the report.
    pub(crate) fn is_counted(&self, step: usize) -> bool {
        (self.is_built[step] || !self.step_marks[step].is_empty())
            && !self.uncovered.holds(self.line_of(step))
    }

    fn line_of(&self, step: usize) -> u32 {
        self.lines.line(self.shape.steps[step].span.start)
    }

    pub fn coverage(&self, path: String, counts: &Counts) -> FileCoverage {
        let counted = (0..self.shape.steps.len()).filter(|&step| self.is_counted(step));
        let mut lines: Vec<LineCoverage> = counted
            .map(|step| LineCoverage {
                number: self.line_of(step),
                cases: counts.of(&self.step_marks[step]),
                forks: Vec::new(),
            })
            .collect();
        // Of several steps on a line, the first runs whenever any does.
        lines.sort_by_key(|line| line.number);
        lines.dedup_by_key(|line| line.number);

        for (fork, marks) in self.shape.forks.iter().zip(&self.way_marks) {
            let branches = self.branches(fork, marks, counts);
            let line = self.shape.step_around(fork.tested).and_then(|step| {
                let number = self.line_of(step);
                lines.binary_search_by_key(&number, |line| line.number).ok()
            });
            if let Some(at) = line.filter(|_| branches.len() > 1) {
                lines[at].forks.push(branches);
            }
        }
        FileCoverage {
            path,
            source: self.text.to_string(),
            functions: self.functions(&lines),
            lines,
            excluded: self.uncovered.0.clone(),
        }
    }

    /// Those ways of a fork that lead to no code which is left out.
    fn branches(&self, fork: &Fork, marks: &[Copies], counts: &Counts) -> Vec<Branch> {
        let mut branches = Vec::new();
        for (way, (target, copies)) in fork.targets.iter().zip(marks).enumerate() {
            let line = target.map(|offset| self.lines.line(offset));
            if line.is_some_and(|line| self.uncovered.holds(line)) {
                continue;
            }
            let kind = match (fork.kind, way) {
                (ForkKind::Condition, 0) => BranchKind::True,
                (ForkKind::Condition, _) => BranchKind::False,
                (ForkKind::Loop, 0) => BranchKind::Round,
                (ForkKind::Loop, _) => BranchKind::End,
                (ForkKind::Match, _) => BranchKind::Arm(line.unwrap_or_default()),
            };
            branches.push(Branch {
                kind,
                cases: counts.of(copies),
            });
        }
        branches
    }

    /// The functions that have one of these lines. Each was called if its first ran.
    fn functions(&self, lines: &[LineCoverage]) -> Vec<FunctionCoverage> {
        let functions = self.shape.functions.iter().filter_map(|function| {
            let start = self.lines.line(function.span.start);
            let end = self.lines.line(function.span.end.saturating_sub(1));
            let first = lines.get(lines.partition_point(|line| line.number < start))?;
            (first.number <= end).then(|| FunctionCoverage {
                name: function.name.clone(),
                line: first.number,
                cases: first.cases,
            })
        });
        functions.collect()
    }
}

/// The positions of a shape's forks, by the bytes that each takes. A `Span` hashes as nothing, so it is no key.
type ForksByPlace = FxHashMap<std::ops::Range<usize>, Vec<usize>>;
