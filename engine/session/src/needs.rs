//! What a case can reach that decides how it is run, and whether its pass can be trusted later.

use incan_check::{DefId, Definition, Fingerprint, Unsupported};
use incan_suite::{CaseRef, FileRole};
use rustc_hash::FxHashMap;

use crate::catalog::{Program, TestFile};
use crate::ids::TestId;

pub(crate) struct Needs<'a> {
    file: &'a TestFile,
    case: CaseRef<'a>,
    program: &'a Program,
}

impl<'a> Needs<'a> {
    pub(crate) fn of(file: &'a TestFile, case: CaseRef<'a>, program: &'a Program) -> Self {
        Self {
            file,
            case,
            program,
        }
    }

    /// Why no toolchain could run it, if none could.
    pub(crate) fn cannot_use_toolchain(&self) -> Option<&'static str> {
        if self.file.role == FileRole::Golden {
            Some("the toolchain has no golden fixtures, so write it as a test")
        } else {
            self.case
                .is_generated()
                .then_some("the toolchain generates no inputs, so list them with `@parametrize`")
        }
    }

    /// Of all within its reach that the embedded engine cannot run, what tells the user most.
    pub(crate) fn first(&self) -> Option<String> {
        let implied = &self.file.reach_of(TestId::of(self.case)).implied;
        implied.first_need.as_deref().map(str::to_owned)
    }

    pub(crate) fn no_engine(&self, is_grouped: bool, cure: &str) -> String {
        match self.first() {
            Some(what) => no_engine(&what, cure),
            None if is_grouped => {
                format!("it shares a static with a test that needs the toolchain; {cure}")
            }
            None => cure.to_owned(),
        }
    }

    pub(crate) fn can_exit(&self) -> bool {
        let reached = self.program.reached(self.roots());
        reached
            .into_iter()
            .flat_map(|definition| outside_paths(definition, self.program))
            .any(|path| incan_toolchain::can_exit(&path))
    }

    fn roots(&self) -> impl Iterator<Item = DefId> {
        self.file.roots(TestId::of(self.case))
    }
}

/// All that can do I/O in a program, and which definitions reach it.
pub(crate) struct IoReach {
    /// Those that tell the user most come first.
    paths: Vec<String>,
    /// The first of `paths` that each definition reaches, if it reaches any.
    first: FxHashMap<DefId, usize>,
}

impl IoReach {
    pub(crate) fn of(program: &Program) -> Self {
        let mut doers = Vec::new();
        for definition in program.definitions() {
            let paths =
                outside_paths(definition, program).filter(|path| incan_toolchain::does_io(path));
            doers.extend(paths.map(|path| (path, definition.id)));
        }
        doers.sort_unstable_by(|(a, _), (b, _)| (a.contains(' '), a).cmp(&(b.contains(' '), b)));
        Self {
            first: program.first_reached(doers.iter().map(|&(_, def)| def)),
            paths: doers.into_iter().map(|(path, _)| path).collect(),
        }
    }

    /// Something within the case's reach that can do I/O.
    pub(crate) fn within(&self, needs: &Needs<'_>) -> Option<&str> {
        let first = needs
            .roots()
            .filter_map(|root| self.first.get(&root))
            .min()?;
        Some(&self.paths[*first])
    }
}

/// The answers to [`IoReach::within`] of this run and the last, by the key of what the test reaches. A run that brings
/// no new key makes no search.
#[derive(Default)]
pub(crate) struct KnownIo {
    current: FxHashMap<Fingerprint, Option<String>>,
    earlier: FxHashMap<Fingerprint, Option<String>>,
    of_this_run: Option<IoReach>,
}

impl KnownIo {
    pub(crate) fn begin_run(&mut self) {
        self.of_this_run = None;
        if !self.current.is_empty() {
            self.earlier = std::mem::take(&mut self.current);
        }
    }

    pub(crate) fn of(&mut self, needs: &Needs<'_>) -> Option<&str> {
        let reach = needs.file.reach_of(TestId::of(needs.case)).key;
        let find = || {
            let all = self
                .of_this_run
                .get_or_insert_with(|| IoReach::of(needs.program));
            all.within(needs).map(str::to_owned)
        };
        let answer = self
            .current
            .entry(reach)
            .or_insert_with(|| self.earlier.remove(&reach).unwrap_or_else(find));
        answer.as_deref()
    }
}

/// What a definition is or names that is not the project's own code.
fn outside_paths(definition: &Definition, program: &Program) -> impl Iterator<Item = String> {
    let module = program.module(definition.id.module);
    let library = module.filter(|module| module.file().is_none());
    let own = library.map(|module| format!("{}.{}", module.name(), definition.name));
    let named = unsupported(definition)
        .iter()
        .map(|need| need.what.to_string());
    own.into_iter().chain(named)
}

fn unsupported(definition: &Definition) -> &[Unsupported] {
    definition
        .effects
        .as_ref()
        .map_or(&[], |effects| &effects.unsupported)
}

pub(crate) fn no_engine(what: &str, cure: &str) -> String {
    format!("the embedded engine cannot run {}; {cure}", quoted(what))
}

/// `what` is an import's path, which gets backticks, or a few words.
pub(crate) fn quoted(what: &str) -> String {
    let quote = if what.contains([' ', '`']) { "" } else { "`" };
    format!("{quote}{what}{quote}")
}
