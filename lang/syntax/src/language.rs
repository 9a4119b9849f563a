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
            /// The change whose variant has this name.
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $(stringify!($name) => Some(Self::$name),)+
                    _ => None,
                }
            }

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

    /// `len` of text counts Unicode scalars, not bytes.
    LengthInScalars: Dev6,
    /// A `float` as text has a point or a signed exponent: `2.0`, `1e+16`, `nan`.
    FloatTextHasPoint: Dev6,
    /// A frozen list, set or dict has the text of a plain one.
    FrozenTextIsPlain: Dev6,
    /// The text of a type that adopts `Error` and has no `__str__` is its `message()`.
    ErrorTextIsMessage: Dev6,
    /// `int(text)` and `float(text)` take underscores between digits.
    ParsedNumbersTakeUnderscores: Dev6,
    /// Decimals are compared and hashed by value, not by digits and scale.
    DecimalsCompareByValue: Dev6,
    /// An `f32` that would not be finite is a `ValueError`.
    SingleFloatsAreFinite: Dev6,
    /// An overflow in `abs`, `sum` or `//` is a `ValueError`.
    OverflowsAreValueErrors: Dev6,
    /// Iterating over a dict gives its keys, not pairs.
    DictsYieldKeys: Dev6,
    /// `print` and `println` show all of their arguments.
    PrintShowsEveryArgument: Dev6,
    /// `:?` of a model or class is a call of its constructor: `Point(x=1)`.
    DebugTextIsCall: Dev9,

    // The standard library

    /// `str.encode` and `bytes.decode` exist.
    TextEncoding: Dev6,
    /// `str.len`, `str.split()` without a separator, `dict.contains_key` and `list.count` exist.
    MoreBuiltinMethods: Dev6,
    /// `dict.get(key, default)` gives the value or the default.
    GetUsesItsDefault: Dev6,
    /// Integers have the `checked_`, `wrapping_` and `saturating_` methods.
    OverflowHelpers: Dev6,
    /// The function given to `flat_map` may return any iterable, not just a list.
    FlatMapTakesIterables: Dev6,
    /// `std.toml` exists.
    TomlModule: Dev6,
    /// `std.hash.hmac_sha256` exists.
    KeyedHash: Dev6,
    /// `std.environ.args` exists.
    ProgramArguments: Dev6,
    /// A negative count given to `std.async`'s `Duration` is zero.
    DurationsAreNotNegative: Dev6,
    /// `Regex.full_match` finds any match that covers the text, not just the first match.
    FullMatchTriesAll: Dev6,
    /// The runtime is the crates `incan_std_core`, `incan_std_testing` and others.
    SplitRuntimeCrates: Dev6,
    /// The crate `incan_stdlib` is gone. Upstream's notes leave open whether dev.6 still had it.
    NoStdlibCrate: Dev8,
    /// `incan_std_primitives` replaces `incan_std_core`.
    PrimitivesCrate: Dev9,
    /// The message of an `IoError` from `std.fs` is `OPERATION PATH: DETAIL`.
    FileErrorsNameOperation: Dev9,
    /// Decompression reads joined members, and refuses trailing bytes and truncated input.
    WholeInputDecompressed: Dev9,
    /// A variable's name is refused for a NUL, not for a backslash and a zero.
    VariableNamesRefuseNul: Dev9,
    /// `std.graph` hides its storage, and has `RelationGraph` and `Dag.contains_edge`.
    GraphStorageIsPrivate: Dev9,
    /// `std.fs` maps files into memory.
    MappedFiles: Dev9,
    /// `std.reflection` has `Walk`, `Reconstruct` and more fields of `FieldInfo`.
    WalkingReflection: Dev9,
}
