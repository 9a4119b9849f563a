//! How to call a test: which fixtures to set up, in what order, and where each argument comes from.

use incan_check::{DefId, Ty};
use incan_syntax::{Name, Span};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub struct Plan {
    pub function: DefId,
    /// In the order of setup, so each comes after those that it depends on.
    pub fixtures: Vec<Fixture>,
    pub arguments: Vec<Argument>,
}

impl Plan {
    pub fn needs(&self) -> impl Iterator<Item = DefId> {
        let fixtures = self
            .fixtures
            .iter()
            .filter_map(|fixture| match fixture.provider {
                Provider::Function { def, .. } => Some(def),
                Provider::Builtin(_) => None,
            });
        std::iter::once(self.function).chain(fixtures)
    }

    /// The parameters that each case has a value for.
    pub fn given(&self) -> impl Iterator<Item = (&Name, &Ty)> {
        self.arguments.iter().filter_map(|argument| match argument {
            Argument::Given { name, ty } => Some((name, ty)),
            Argument::Fixture(_) => None,
        })
    }

    pub fn uses_scope(&self, scope: Scope) -> bool {
        self.fixtures.iter().any(|fixture| fixture.scope == scope)
    }
}

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub enum Argument {
    Fixture(Injection),
    /// From `@parametrize`, or generated.
    Given {
        name: Name,
        ty: Ty,
    },
}

/// A fixture's value, passed to a parameter.
#[derive(Clone, Copy, Debug, Hash, Serialize, Deserialize)]
pub struct Injection {
    /// Its place in [`Plan::fixtures`].
    pub fixture: u32,
    /// The parameter's type, for a built-in fixture: each has two spellings.
    pub builtin_type: Option<DefId>,
}

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub struct Fixture {
    pub name: Name,
    pub provider: Provider,
    /// How long the value lives: as declared, or as long as a wider fixture that depends on it.
    pub scope: Scope,
    pub arguments: Vec<Injection>,
    /// Equal in two plans if both resolve this fixture, and all that it depends on, to the same definitions.
    pub identity: u64,
    /// By its type, copies of its value may affect each other, as those of a channel do.
    pub may_hold_state: bool,
}

#[derive(Clone, Copy, Debug, Hash, Serialize, Deserialize)]
pub enum Provider {
    Builtin(Builtin),
    /// `span` is that of its name.
    Function {
        def: DefId,
        span: Span,
        yields: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Builtin {
    TmpPath,
    TmpWorkdir,
    Env,
}

impl Builtin {
    pub(crate) const ALL: [Self; 3] = [Self::TmpPath, Self::TmpWorkdir, Self::Env];

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|builtin| builtin.name() == name)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::TmpPath => "tmp_path",
            Self::TmpWorkdir => "tmp_workdir",
            Self::Env => "env",
        }
    }

    /// The names of the types that it can be received as, the RFC's first.
    pub(crate) fn type_names(self) -> &'static [&'static str] {
        match self {
            Self::TmpPath | Self::TmpWorkdir => &["Path", "PathBuf"],
            Self::Env => &["TestEnv"],
        }
    }
}

/// From the narrowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Scope {
    Function,
    Module,
    Session,
}

impl Scope {
    pub(crate) const ALL: [Self; 3] = [Self::Function, Self::Module, Self::Session];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Function => "function",
            Self::Module => "module",
            Self::Session => "session",
        }
    }
}
