//! What a case can reach that decides how it is run, and whether its pass can be trusted later.

use incan_check::{Definition, Fingerprint, Unsupported, UnsupportedKind};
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
        let known = self.file.first_need(TestId::of(self.case));
        known.get_or_init(|| self.find_first()).clone()
    }

    fn find_first(&self) -> Option<String> {
        let implied = &self.file.reach_of(TestId::of(self.case)).implied;
        let definitions = implied
            .unsupported
            .iter()
            .filter_map(|&def| self.program.definition(def));
        // An import tells the user more than a construct does.
        let first = definitions.flat_map(unsupported).min_by_key(|&need| {
            let is_construct = need.kind != UnsupportedKind::Foreign;
            (is_construct, need.what.contains(' '), &need.what)
        });
        first.map(|need| need.what.to_string())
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

    /// Something within its reach that can do I/O.
    pub(crate) fn io(&self) -> Option<String> {
        self.outside_paths()
            .filter(|path| incan_toolchain::does_io(path))
            .min_by_key(|path| (path.contains(' '), path.clone()))
    }

    pub(crate) fn can_exit(&self) -> bool {
        self.outside_paths()
            .any(|path| incan_toolchain::can_exit(&path))
    }

    /// All that it reaches and that is not the project's own code.
    fn outside_paths(&self) -> impl Iterator<Item = String> {
        self.program
            .reached(self.file.roots(TestId::of(self.case)))
            .into_iter()
            .flat_map(|definition| {
                let library = self
                    .program
                    .module(definition.id.module)
                    .filter(|module| module.file().is_none());
                let own = library.map(|module| format!("{}.{}", module.name(), definition.name));
                own.into_iter().chain(
                    unsupported(definition)
                        .iter()
                        .map(|need| need.what.to_string()),
                )
            })
    }
}

/// The answers to [`Needs::io`] of this run and the last, by the key of what the test reaches. Each takes a search.
#[derive(Default)]
pub(crate) struct KnownIo {
    current: FxHashMap<Fingerprint, Option<String>>,
    earlier: FxHashMap<Fingerprint, Option<String>>,
}

impl KnownIo {
    pub(crate) fn begin_run(&mut self) {
        if !self.current.is_empty() {
            self.earlier = std::mem::take(&mut self.current);
        }
    }

    pub(crate) fn of(&mut self, needs: &Needs<'_>) -> Option<&str> {
        let reach = needs.file.reach_of(TestId::of(needs.case)).key;
        let answer = self
            .current
            .entry(reach)
            .or_insert_with(|| self.earlier.remove(&reach).unwrap_or_else(|| needs.io()));
        answer.as_deref()
    }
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
