//! The runner's diagnostic codes. A number is never reused.

macro_rules! codes {
    ($($(#[$doc:meta])* $name:ident = $text:literal,)*) => {
        /// A diagnostic code of the runner. The parser and the checker have their own.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code {
            $($(#[$doc])* $name,)*
        }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$name,)*];

            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Code::$name => $text,)*
                }
            }
        }
    };
}

codes! {
    /// A test's return type is neither `None` nor a `Result`.
    ReturnType = "TST001",
    TestOnMethod = "TST003",
    /// A test returned `Err`, which does not fail it.
    ReturnedErr = "TST004",
    /// An empty `@parametrize` list.
    NoCases = "TST005",
    /// Something that looks like a test, or like a golden test's file, and is not collected.
    NotCollected = "TST006",
    /// `-k`, `-m` or an id that selects no test.
    Selection = "TST007",
    /// A `-k` that is no expression, in a version of the language that demands one.
    BadKeyword = "TST008",
    /// A collection error that has no closer code.
    Collection = "TST010",
    UnknownFixture = "TST011",
    /// A cycle, a wrong scope, a built-in's name, or a wrong `yield`.
    BadFixture = "TST012",
    /// Two tests or fixtures of one name.
    Duplicate = "TST013",
    BadParametrize = "TST014",
    /// A marker that is unknown or badly named.
    BadMarker = "TST015",
    /// An expression that collection cannot evaluate.
    NotConstant = "TST016",
    /// A property test's parameter of a type that cannot be generated.
    NotGeneratable = "TST017",
    Assertion = "TST020",
    Panic = "TST021",
    Timeout = "TST023",
    /// The test ended its process.
    Crash = "TST024",
    UnexpectedPass = "TST025",
    CounterExample = "TST026",
    GoldenMismatch = "TST027",
    FixtureSetup = "TST028",
    FixtureTeardown = "TST029",
    /// The run was interrupted while the test ran.
    Interrupted = "TST030",
    HermeticBreach = "TST050",
    /// No available engine can run the test.
    NoEngine = "TST070",
    /// The toolchain gave no verdict.
    Toolchain = "TST071",
    EnginesDisagree = "TST072",
    /// An attached test took longer than `slow-test-threshold`.
    SlowTest = "TST073",
    /// Tests share files in a way that running them in order cannot mend.
    Interference = "TST074",
    /// A path, source file, revision or workspace member that cannot be used; or no test files.
    Project = "TST080",
    /// A mistake in the manifest.
    Settings = "TST081",
    /// Trouble with the store or the daemon.
    Cache = "TST082",
    RemoteCache = "TST083",
    /// A report cannot be written.
    Report = "TST084",
    /// Coverage or the mutation score is below the minimum that a flag asks for.
    BelowMinimum = "TST090",
    /// Something that coverage or mutation testing had to leave out.
    Unmeasured = "TST091",
    /// A bug of ours.
    Internal = "TST099",
}

impl Code {
    /// Whether an error with this code is a `TestCollectionError`.
    pub fn is_collection(code: &str) -> bool {
        code == Self::TestOnMethod.as_str() || code.starts_with("TST01")
    }
}

impl From<Code> for String {
    fn from(code: Code) -> Self {
        code.as_str().to_owned()
    }
}
