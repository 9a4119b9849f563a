//! The versions of Incan that we speak, and the one table of their differences.
//!
//! Code elsewhere never compares versions: it asks [`Language::has`] about a [`Change`].

use std::fmt;

use serde::{Deserialize, Serialize};

/// A version of the language, oldest first.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub enum Language {
    #[default]
    V0_5_0,
    V0_5_1,
    /// 0.6.0-dev.6, and dev.7, which is the same.
    Dev6,
    Dev8,
    Dev9,
}

impl Language {
    /// Every version, oldest first.
    pub const ALL: [Self; 5] = [
        Self::V0_5_0,
        Self::V0_5_1,
        Self::Dev6,
        Self::Dev8,
        Self::Dev9,
    ];
    pub const NEWEST: Self = Self::Dev9;

    /// The version as the toolchain prints it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::V0_5_0 => "0.5.0",
            Self::V0_5_1 => "0.5.1",
            Self::Dev6 => "0.6.0-dev.6",
            Self::Dev8 => "0.6.0-dev.8",
            Self::Dev9 => "0.6.0-dev.9",
        }
    }

    /// The version that the toolchain of this name speaks.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "0.6.0-dev.7" => Some(Self::Dev6),
            _ => Self::ALL.into_iter().find(|known| known.name() == name),
        }
    }

    /// Whether the change was made in this version or an earlier one.
    pub const fn has(self, change: Change) -> bool {
        self as u8 >= change.first_version() as u8
    }
}

impl fmt::Display for Language {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// Declares [`Change`] from rows of `Name: FirstVersion`.
macro_rules! changes {
    ($($(#[$doc:meta])+ $name:ident: $first:ident,)+) => {
        /// A difference between two versions, named for what holds from the later one.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Change {
            $($(#[$doc])+ $name,)+
        }

        impl Change {
            pub const fn first_version(self) -> Language {
                match self {
                    $(Self::$name => Language::$first,)+
                }
            }
        }
    };
}

changes! {
    // Projects and the toolchain's command line

    /// The manifest is loaf.toml, and the lock is oven.lock.
    LoafManifest: Dev6,

    // The test runner

    /// A test that returns `Err` fails.
    ReturnedErrorFails: Dev8,
    /// Each test starts with fresh statics, unless its file uses a module or session fixture.
    FreshStatics: Dev8,
    /// `-k` is an expression that ignores case.
    KeywordExpressions: Dev8,

    // Syntax

    /// `async` and `await` are keywords whether or not `std.async` is imported.
    AsyncWithoutImport: Dev9,

    // Names and types

    // What the compiler makes of a program that it accepts

    /// A compound base of `**` keeps its parentheses.
    PowerKeepsParentheses: V0_5_1,

    // Values at run time

    // The standard library
}
