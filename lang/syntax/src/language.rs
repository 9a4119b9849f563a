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
    /// The toolchain has a new command line and test runner: a process for each test, other flags, and no baking.
    OvenCommandLine: Dev8,

    // The test runner

    /// A test that returns `Err` fails.
    ReturnedErrorFails: Dev8,
    /// Each test starts with fresh statics, unless its file uses a module or session fixture.
    FreshStatics: Dev8,
    /// `-k` is an expression that ignores case.
    KeywordExpressions: Dev8,
    /// `feature("x")` in a condition also holds for an active package feature.
    ProbesSeePackageFeatures: Dev8,
    /// Conftests apply only up to the nearest `tests` folder.
    ConftestsEndAtTests: Dev8,
    /// A test file's plain import is looked for beside it first, as any other file's is.
    TestsImportTheirNeighbours: Dev8,

    // Syntax

    /// `a, b = b, a` needs no parentheses.
    BareTupleAssignment: Dev6,
    /// `x: T = y = value` is refused.
    NoAnnotatedChains: Dev6,
    /// `xs[::2]` is a slice.
    JoinedSliceColons: Dev6,
    /// An arm with `=>` may have a guard.
    GuardedArrowArms: Dev6,
    /// `42u16` and `3.14f32`.
    LiteralSuffixes: Dev6,
    /// `{{` and `}}` in an f-string are one brace.
    SingleBraces: Dev6,
    /// A format spec other than `:?` is refused, not ignored.
    NoFormatSpecs: Dev6,
    /// A function type marks what it changes: `(mut list[int]) -> None`.
    MutInFunctionTypes: Dev6,
    /// The first parameter of a method without a receiver may be `mut`.
    MutFirstParameter: Dev6,
    /// `n` dots before an import's path go up `n - 1` folders.
    DotsClimbFolders: Dev6,
    /// `import python "..."` is refused.
    NoPythonImports: Dev6,
    /// `capability name:` declares an authority.
    Capabilities: Dev6,
    /// `async` and `await` are keywords whether or not `std.async` is imported, and name nothing.
    AsyncWithoutImport: Dev9,
    /// A method may be `pub`, and is private to its type where an unmarked field would be.
    MethodVisibility: Dev9,
    /// `\u{e9}` in a string is one scalar.
    UnicodeEscapes: Dev9,
    /// A raw bidirectional control character is refused anywhere in a file.
    NoBidiControls: Dev9,
    /// `Borrowed[T]` and its kin, and `-> T from source`.
    ExplicitOwnership: Dev9,
    /// Fields take `renamed_from`, `canonical` and `made_private`, and declarations `@made_private`.
    LifecycleMetadata: Dev9,
    /// A variant pattern may name its enum through a module: `shapes.Shape.Circle(r)`.
    ModulesInPatterns: Dev9,
    /// `rust.module(...)`, `@rust.extern` and `@rust.allow` are refused.
    NoRustExtern: Dev9,

    // Names and types

    /// A function of the project can be called through its module: `helper.f()`.
    CallsThroughModules: Dev6,
    /// `a, b = pair` reassigns the names that exist, and needs as many values as names.
    UnpackingReassigns: Dev6,
    /// `let` and `mut` declare a new variable over a parameter, and `mut` over any other.
    DeclarationsShadow: Dev6,
    /// A tuple may be `mut`, and `pair[-1]` counts from its end.
    MutableTuples: Dev6,
    /// A `mut` parameter of type `int`, `float` or `bool` can be assigned.
    AssignableParameters: Dev6,
    /// A change to an element or a dict's value, or through a name that a loop or pattern binds, reaches the place.
    ChangesInPlace: Dev6,
    /// Nothing is changed through a name without `mut`, or through a closure's copy of a variable.
    ChangesNeedMut: Dev6,
    /// A closure that captures variables has a function type, but cannot be stored or given to an iterator.
    ClosuresAsFunctions: Dev6,
    /// `partial f(x=1)` works inside a function.
    LocalPartials: Dev6,
    /// A slice of a declared type calls its `__getslice__`.
    SliceHook: Dev6,
    /// The arguments of a constructor, or of a function called through its module, run as they are written.
    ArgumentsRunAsWritten: Dev6,
    /// `Type.default()` gives a field its declared default.
    DefaultUsesFieldDefaults: Dev6,
    /// `sorted` takes any type that has an order.
    SortsOrderedTypes: Dev6,
    /// Every model and class has `clone`.
    CloneWithoutDerive: Dev6,
    /// `a.__lt__(b)` is the operator that a derive or a bound gives.
    DundersOfDerives: Dev6,
    /// `@derive(json.Serialize)` names a trait through its module.
    QualifiedDerives: Dev6,
    /// An integer literal is a float in a union that has no integer.
    IntegerLiteralsInUnions: Dev6,
    /// Numbers that meet, as the arms of a `match` or as arguments for one type parameter, take the widest of their types.
    NumbersWidenToMeet: Dev6,
    /// A static method and an instance method may share a name.
    StaticBesideInstanceMethod: Dev6,
    /// Two functions of one name and signature are refused, and the last no longer wins.
    NoDuplicateFunctions: Dev6,
    /// Arithmetic takes one integer type, and an unsigned value cannot be negated.
    OneIntegerType: Dev6,
    /// A decimal fits only a type with room for all its digits.
    DecimalsKeepDigits: Dev6,
    /// A value without a printed form cannot be shown.
    TextNeedsDisplay: Dev6,
    /// `==`, `<` and `in` are refused on a type without equality or order.
    ComparisonNeedsTrait: Dev6,
    /// A set's element and a dict's key need `Eq` and `Hash`.
    KeysNeedHash: Dev6,
    /// A derive is refused if a field lacks it, or a method does its work.
    DerivesAreChecked: Dev6,
    /// A `match` covers its subject at every depth, and a variant's pattern has each of its values.
    NestedCoverage: Dev6,
    /// The arms of a `match` have one type.
    MatchHasOneType: Dev6,
    /// A const's collection is annotated as frozen.
    ConstsAreFrozen: Dev6,
    /// `list`, `Option` and their kin need type arguments.
    TypeArgumentsRequired: Dev6,
    /// A trait cannot stand inside another type.
    NoTraitsInsideTypes: Dev6,
    /// In its own declaration, a type parameter is no other type, and has only the methods of its bounds.
    OpaqueTypeParameters: Dev6,
    /// The bounds of a generic type hold wherever it is named or made.
    TypeBoundsAreChecked: Dev6,
    /// The side of a `Result` that a bare `Ok(...)` or `Err(...)` leaves open is the function's own, or `None`.
    OpenSidesAreSettled: Dev6,
    /// A number inside a collection or an `Option` does not widen, and two integers compare in a type that holds both.
    NumbersKeepTheirTypes: Dev6,
    /// A literal in a pattern matches only a value of its own kind.
    LiteralPatternsAreTyped: Dev6,
    /// A literal takes its type from its place: a decimal needs one, and `[]` cannot choose between two.
    LiteralsNeedOneType: Dev6,
    /// `list(x)` takes only what has items, and `dict(x)` only a dict.
    ConversionsAreChecked: Dev6,
    /// A declaration that would not compile is refused, such as a newtype with an unused type parameter.
    DeclarationsAreChecked: Dev6,
    /// The methods of `str`, lists, dicts and sets take no keyword arguments.
    PositionalBuiltinMethods: Dev6,
    /// Nothing may be named `print` or `println`, or start with `__incan_`.
    ReservedNames: Dev6,
    /// A task is a call of an async function, never the function.
    TasksAreCalls: Dev6,
    /// A method's decorator spells the receiver `Box` or `mut Box`, not `&Box`.
    NoReferenceReceivers: Dev6,
    /// The checker's gaps are closed: `in` on a const, `clone` of any value, `>` on the library's ordered types, and more
    /// in a const than literals and operators.
    MendedChecker: Dev6,
    /// The decorator of a `self` method is declared in the method's module, and does not call the method.
    PlainMethodDecorators: Dev6,
    /// A library publishes its traits without their default methods.
    NoDefaultsFromLibraries: Dev6,
    /// A `zip` or a list's iterator cannot be used after a loop or a consumer has gone through it.
    SpentIteratorsAreRefused: Dev6,
    /// A static may have an alias.
    AliasesOfStatics: Dev6,
    /// A type that adopts the `Iterator` of `std.derives.collection` has its adapters and consumers.
    AdoptersHaveAdapters: Dev6,
    /// An import cannot share its name with another import or a declaration.
    OneBindingPerName: Dev6,
    /// A preset may be a negative number, a tuple or a set.
    MorePresetValues: Dev6,
    /// An enum is `Eq` without a derive, if its payloads are.
    EnumsAreEq: Dev6,
    /// `std.builtins.isinstance` is the builtin, whatever the bare name means.
    QualifiedIsInstance: Dev6,
    /// A value that cannot be copied, such as a task's handle or a generator, is refused where it would be.
    CopiesAreChecked: Dev6,
    /// A `FrozenStr` takes no text that is made at run time.
    FrozenTextIsConstant: Dev6,
    /// A library publishes only some of its parameters' defaults.
    SomeDefaultsStayInLibraries: Dev6,
    /// A generic function is decorated once for each of its instances, on the first call.
    DecoratedPerInstance: Dev8,
    /// `std.runtime` names the host's capabilities.
    RuntimeModule: Dev6,
    /// `std.vocab` defines a library's syntax.
    VocabModule: Dev8,
    /// `std.primitives` and `std.features`, and more names in the other modules than upstream's text lists.
    PrimitivesModule: Dev9,
    /// A `mut` parameter of any type can be assigned, which replaces the caller's value.
    MutParametersAreReplaced: Dev9,
    /// Methods of one name are told apart by their arguments.
    OverloadedMethods: Dev9,
    /// Only a class's own methods can set its private fields in a constructor call.
    PrivateConstructorFields: Dev9,
    /// An iterator reads its list in place, so the list cannot change meanwhile.
    IteratorsReadInPlace: Dev9,
    /// A call that says nothing of a type parameter is refused.
    TypeParametersMustBeFixed: Dev9,
    /// `clone()` on a type parameter calls a method of that name, if the type has one.
    BoundsReachOwnClone: Dev9,
    /// A model's field cannot start with three underscores.
    ReservedFieldNames: Dev9,
    /// A bound may be a type, which selects among overloads.
    TypesAsBounds: Dev9,
    /// `Add`, `Len` and the other traits of the prelude are bounds without an import.
    PreludeTraitsAsBounds: Dev9,

    // What the compiler makes of a program that it accepts

    /// A compound base of `**` keeps its parentheses.
    PowerKeepsParentheses: V0_5_1,
    /// The operand of `-`, `~` and `not` keeps its parentheses.
    PrefixKeepsParentheses: Dev6,
    /// These compile: `a` after `b = a`, `s = "literal"`, `str(a_list)`, `d[k] = v` on a static or a `mut` parameter, `xs[0], xs[1] = ...`,
    /// and a variant in a pattern without its enum's name.
    MendedCodeGeneration: Dev6,
    /// The compiler no longer writes Rust, so the faults that came from that are gone.
    NoGeneratedRust: Dev8,

    // Values at run time

    /// `len` of text counts Unicode scalars, not bytes.
    LengthInScalars: Dev6,
    /// A `float` as text has a point or a signed exponent: `2.0`, `1e+16`, `nan`. Not so in an f-string, through a
    /// type parameter.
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
    /// `std.prelude` can be imported.
    PreludeModule: Dev6,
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
    /// `std.graph` hides its storage, `std.logging` its imports, and the first has `RelationGraph` and `Dag.contains_edge`.
    GraphStorageIsPrivate: Dev9,
    /// `std.fs` maps files into memory.
    MappedFiles: Dev9,
    /// `std.reflection` has `Walk`, `Reconstruct` and more fields of `FieldInfo`.
    WalkingReflection: Dev9,
}
