//! A random suite whose cases and fixtures share files, folders, statics and fixtures' values.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::caching::Dice;
use crate::support::{Project, Run};

const FILES: [&str; 3] = ["a", "b", "c"];
const MOST_TESTS_IN_A_FILE: usize = 5;
const DATA: [&str; 5] = [
    "x.txt",
    "expected.txt",
    "out/y.txt",
    "out/deep/z.txt",
    "link",
];

/// In these and the next, `PATH` stands for one of `DATA`, and `NUMBER` for a digit.
const FILE_CHANGES: &[&str] = &[
    r#"ok(write_file("PATH", "NUMBER"))"#,
    r#"ok(write_file("PATH", "NUMBER"))"#,
    r#"ok(write_file("PATH", read_file("x.txt").unwrap_or("")))"#,
    r#"ok(Path("PATH").unlink())"#,
    r#"ok(Path("PATH").parent().mkdir(true, true))"#,
    r#"ok(Path("out").remove_tree())"#,
    r#"ok(Path("out/deep").rmdir())"#,
    r#"ok(Path("PATH").replace("x.txt"))"#,
    r#"ok(Path("out").rename("moved"))"#,
    r#"ok(Path("moved").rename("out"))"#,
    r#"ok(Path("link").symlink_to("PATH"))"#,
    r#"add_to("PATH")"#,
];
const FILE_QUESTIONS: &[&str] = &[
    r#"read_file("PATH").unwrap_or("") == "NUMBER""#,
    r#"read_file("PATH").unwrap_or("") == "NUMBER""#,
    r#"len(read_file("PATH").unwrap_or("")) % 2 == 1"#,
    r#"Path("PATH").exists()"#,
    r#"len(Path("out").iterdir().unwrap_or([])) == NUMBER"#,
    r#"len(Path("out").rglob("*.txt").unwrap_or([])) == NUMBER"#,
];
const STATIC_CHANGES: &[&str] = &["set_level(NUMBER)", "raise_level()", "double(1) == 2"];
const STATIC_QUESTIONS: &[&str] = &[
    "level_now() == NUMBER",
    "len(names) == 1",
    "limit() == NUMBER",
];

/// A shared fixture, and what a case can do with it.
struct Fixture {
    name: &'static str,
    ty: &'static str,
    /// What it may do before it gives its value.
    can_work: bool,
    needs: &'static str,
    value: &'static str,
    changes: &'static [&'static str],
    questions: &'static [&'static str],
}

const HOME_CHANGES: &[&str] = &[
    r#"ok((home / "NUMBER").write_bytes(b""))"#,
    r#"ok((home / "NUMBER").unlink())"#,
];

const FIXTURES: [Fixture; 4] = [
    Fixture {
        name: "home",
        ty: "Path",
        can_work: false,
        needs: "tmp_path: Path",
        value: "tmp_path",
        changes: HOME_CHANGES,
        questions: &[r#"(home / "NUMBER").exists()"#],
    },
    Fixture {
        name: "ticket",
        ty: "() -> int",
        can_work: false,
        needs: "",
        value: "tickets()",
        changes: &["ticket() > 0"],
        questions: &["ticket() == NUMBER"],
    },
    Fixture {
        name: "ready",
        ty: "bool",
        can_work: true,
        needs: "",
        value: "found",
        changes: &[],
        questions: &["ready"],
    },
    Fixture {
        name: "visitor",
        ty: "bool",
        can_work: true,
        needs: "home: Path",
        value: "found",
        changes: &[],
        questions: &["visitor"],
    },
];

const IMPORTS: &str = "from std.fs import Path
from std.testing import fixture
from plugin import double
from state import add_to, level_now, limit, names, ok, raise_level, set_level, tickets
";

const PLUGIN: &str = "from state import register

@register
pub def double(n: int) -> int:
    return n * 2
";

const STATE: &str = r#"from std.fs import Path
from std.io import BytesIO

static level: int = 0
pub static names: list[str] = []

pub def ok[T, E](result: Result[T, E]) -> bool:
    match result:
        Ok(_) => return true
        Err(_) => return false

pub def register(func: (int) -> int) -> (int) -> int:
    names.append(func.__name__)
    return func

pub def set_level(to: int) -> bool:
    level = to
    return true

pub def raise_level() -> bool:
    level += 1
    return true

pub def level_now() -> int:
    return level

pub def tickets() -> () -> int:
    buffer = BytesIO(b"")
    return () => buffer.seek(1, 1).unwrap()

pub def add_to(path: str) -> bool:
    match Path(path).open("a"):
        Ok(file) => return ok(file.write("+"))
        Err(_) => return false

pub def limit() -> int:
    return "#;

struct Test {
    name: String,
    /// A place in `FIXTURES`.
    fixture: Option<usize>,
    changes: Vec<String>,
    question: String,
    answer: bool,
}

/// What a shared fixture does.
#[derive(Clone)]
struct Setup {
    scope: &'static str,
    work: String,
    teardown: Option<String>,
}

pub(super) struct Suite {
    tests: [Vec<Test>; FILES.len()],
    setups: [Setup; FIXTURES.len()],
    limit: usize,
    tests_made: usize,
    written: BTreeMap<String, String>,
}

fn pick(dice: &mut Dice, templates: &[&str]) -> String {
    templates[dice.below(templates.len())]
        .replace("PATH", DATA[dice.below(DATA.len())])
        .replace("NUMBER", &dice.below(3).to_string())
}

impl Suite {
    pub(super) fn new(dice: &mut Dice) -> Self {
        let idle = Setup {
            scope: "session",
            work: "true".into(),
            teardown: None,
        };
        let mut suite = Self {
            tests: Default::default(),
            setups: std::array::from_fn(|_| idle.clone()),
            limit: 0,
            tests_made: 0,
            written: BTreeMap::new(),
        };
        for file in (0..FILES.len()).cycle().take(3 * FILES.len()) {
            let test = suite.new_test(dice);
            suite.tests[file].push(test);
        }
        suite
    }

    /// Each test keeps to one kind of thing, or all would be one group and nothing could be cached.
    fn new_test(&mut self, dice: &mut Dice) -> Test {
        let mut fixture = (dice.below(2) == 0).then(|| dice.below(FIXTURES.len()));
        let (changes, questions) = match (dice.below(4), fixture) {
            (0, _) => (STATIC_CHANGES, STATIC_QUESTIONS),
            (1 | 2, Some(at)) => (FIXTURES[at].changes, FIXTURES[at].questions),
            _ => {
                fixture = fixture.filter(|&at| FIXTURES[at].can_work);
                (FILE_CHANGES, FILE_QUESTIONS)
            }
        };
        let change_count = if changes.is_empty() {
            0
        } else {
            dice.below(4) / 3
        };
        let asks = changes.is_empty() || dice.below(3) > 0;
        self.tests_made += 1;
        Test {
            name: format!("test_{}", self.tests_made),
            fixture,
            changes: (0..change_count).map(|_| pick(dice, changes)).collect(),
            question: pick(dice, if asks { questions } else { changes }),
            answer: !asks,
        }
    }

    /// Makes one edit, to the suite or to the project's data, and tells what it did.
    pub(super) fn edit(&mut self, dice: &mut Dice, project: &Project) -> String {
        let file = dice.below(FILES.len());
        let count = self.tests[file].len();
        let at = dice.below(count);
        match dice.below(10) {
            0 | 1 if count < MOST_TESTS_IN_A_FILE => {
                let test = self.new_test(dice);
                self.tests[file].insert(dice.below(count + 1), test);
                "a new test".into()
            }
            0..=2 if count > 1 => format!("{} deleted", self.tests[file].remove(at).name),
            3 if count > 1 => {
                let test = self.tests[file].remove(at);
                let tests = &mut self.tests[dice.below(FILES.len())];
                tests.insert(dice.below(tests.len() + 1), test);
                "a test moved".into()
            }
            4 => self.edit_fixture(dice),
            5 => {
                let path = DATA[dice.below(DATA.len())];
                // It may be a link that leads nowhere.
                let _ = std::fs::remove_file(project.path(path));
                if let number @ 0..3 = dice.below(4) {
                    project.write(path, number.to_string());
                }
                format!("the file {path}")
            }
            6 => {
                self.limit = dice.below(3);
                "a function that tests call".into()
            }
            7 => "nothing".into(),
            _ => {
                let name = self.tests[file][at].name.clone();
                self.tests[file][at] = Test {
                    name: name.clone(),
                    ..self.new_test(dice)
                };
                format!("{name} rewritten")
            }
        }
    }

    fn edit_fixture(&mut self, dice: &mut Dice) -> String {
        let at = dice.below(FIXTURES.len());
        let fixture = &FIXTURES[at];
        let kinds: &[&[&str]] = match fixture.needs {
            _ if !fixture.can_work => &[&["true"]],
            "" => &[
                FILE_CHANGES,
                FILE_QUESTIONS,
                STATIC_CHANGES,
                STATIC_QUESTIONS,
                &["true"],
            ],
            _ => &[HOME_CHANGES, FIXTURES[0].questions],
        };
        let work = kinds[dice.below(kinds.len())];
        let teardown = kinds[dice.below(kinds.len())];
        self.setups[at] = Setup {
            // A session fixture cannot use a module fixture.
            scope: if fixture.name == "home" {
                "session"
            } else {
                ["module", "session"][dice.below(2)]
            },
            work: pick(dice, work),
            teardown: (dice.below(2) == 0).then(|| {
                ["", "assert ", "assert not "][dice.below(3)].to_owned() + &pick(dice, teardown)
            }),
        };
        format!("the fixture {}", fixture.name)
    }

    /// Makes what failed in a run pass. Only passes can go stale, so most tests should pass.
    pub(super) fn mend(&mut self, run: &Run) {
        let failed = run.failed();
        for test in self.tests.iter_mut().flatten() {
            test.answer ^= failed.contains(&test.name);
        }
        for setup in self.setups.iter_mut().filter(|_| failed.is_empty()) {
            setup
                .teardown
                .take_if(|teardown| teardown.starts_with("assert"));
        }
    }

    pub(super) fn save(&mut self, project: &Project) {
        let mut files = BTreeMap::from([
            ("src/plugin.incn".to_owned(), PLUGIN.to_owned()),
            (
                "src/state.incn".to_owned(),
                format!("{STATE}{}\n", self.limit),
            ),
            ("tests/conftest.incn".to_owned(), self.conftest()),
        ]);
        for (name, tests) in FILES.iter().zip(&self.tests) {
            let text = tests
                .iter()
                .fold(IMPORTS.to_owned(), |text, test| text + &test.text());
            files.insert(format!("tests/test_{name}.incn"), text);
        }
        for (path, text) in &files {
            if self.written.get(path) != Some(text) {
                project.write(path, text);
            }
        }
        self.written = files;
    }

    fn conftest(&self) -> String {
        let mut text = IMPORTS.to_owned();
        for (
            fixture,
            Setup {
                scope,
                work,
                teardown,
            },
        ) in FIXTURES.iter().zip(&self.setups)
        {
            let Fixture {
                name,
                ty,
                needs,
                value,
                ..
            } = fixture;
            let end = match teardown {
                Some(teardown) => format!("yield {value}\n    {teardown}"),
                None => format!("return {value}"),
            };
            writeln!(text, "\n@fixture(scope=\"{scope}\")\ndef {name}({needs}) -> {ty}:\n    found = {work}\n    {end}").unwrap();
        }
        text
    }

    /// The tests and fixtures, for a failure's message.
    pub(super) fn listing(&self) -> String {
        let tests = self
            .written
            .iter()
            .filter(|(path, _)| path.starts_with("tests/"));
        tests.fold(String::new(), |all, (path, text)| {
            format!("{all}--- {path}{}", text.replace(IMPORTS, ""))
        })
    }
}

impl Test {
    fn text(&self) -> String {
        let Self {
            name,
            question,
            answer,
            ..
        } = self;
        let fixture = self.fixture.map(|at| &FIXTURES[at]);
        let parameter = fixture.map_or(String::new(), |fixture| {
            format!("{}: {}", fixture.name, fixture.ty)
        });
        let changes = self
            .changes
            .iter()
            .fold(String::new(), |all, change| format!("{all}    {change}\n"));
        format!(
            "\ndef {name}({parameter}) -> None:\n{changes}    found = {question}\n    assert found == {answer}\n"
        )
    }
}
