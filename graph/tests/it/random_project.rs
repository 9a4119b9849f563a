//! Small random projects whose modules use each other in every way that the graph knows of.

use std::collections::{BTreeMap, BTreeSet};

use incan_check::Fingerprint;

const MODULES: usize = 7;
const TEST_FILES: usize = 3;

const REGISTRY: &str = "\
from rust::other import outside
pub static total: int = 0
pub static handlers: list[() -> int] = []
pub trait Sided:
    def sides(self) -> int:
        return 4
pub def register[F](weight: int) -> (F) -> F:
    total += weight
    return (function) => function
pub def keep(handler: () -> int) -> int:
    handlers.append(handler)
    return 0
pub def call_kept() -> int:
    handler = handlers[0]
    return handler()
pub def bump() -> int:
    total += 1
    return total
pub def foreign() -> int:
    return outside()
pub def area_of[T](shape: T) -> int:
    return shape.area()
pub def size_of[T](shape: T) -> int:
    return shape.size()
";

/// A seeded source of numbers.
pub(crate) struct Dice {
    seed: u64,
    rolls: u64,
}

impl Dice {
    pub(crate) fn new(seed: u64) -> Self {
        Self { seed, rolls: 0 }
    }

    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.rolls += 1;
        let bytes = Fingerprint::of(&(self.seed, self.rolls)).0;
        usize::from(u16::from_le_bytes([bytes[0], bytes[1]])) % bound
    }

    fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == 0
    }
}

/// A declaration, and the imports that it needs. `NUMBER` in its text stands for its number.
#[derive(Default)]
struct Item {
    imports: BTreeSet<String>,
    text: String,
    number: usize,
}

#[derive(Clone, Copy)]
enum Role {
    Const,
    Static,
    Function(&'static str),
    Alias,
    Model,
    InlineTests,
    Test(&'static str),
    Fault,
}

struct File {
    path: String,
    /// The suffix of the names that it declares.
    module: Option<usize>,
    items: Vec<(Role, Item)>,
    exists: bool,
}

pub(crate) struct RandomProject {
    files: Vec<File>,
    /// The module whose function the facade gives under the name `chosen`.
    chosen: usize,
}

/// The writing of one item.
struct Writer<'a> {
    dice: &'a mut Dice,
    module: Option<usize>,
    imports: BTreeSet<String>,
}

impl RandomProject {
    pub(crate) fn new(dice: &mut Dice) -> Self {
        let module_roles = [
            Role::Const,
            Role::Static,
            Role::Function("f"),
            Role::Function("g"),
            Role::Alias,
            Role::Model,
            Role::InlineTests,
            Role::Fault,
        ];
        let test_roles = [Role::Static, Role::Test("a"), Role::Test("b")];
        let mut files = Vec::new();
        for module in 0..MODULES {
            files.push(File::new(
                format!("m{module}.incn"),
                Some(module),
                &module_roles,
                dice,
            ));
        }
        files.push(File::new(
            "conftest.incn".to_owned(),
            None,
            &test_roles,
            dice,
        ));
        for number in 0..TEST_FILES {
            files.push(File::new(
                format!("test_{number}.incn"),
                None,
                &test_roles,
                dice,
            ));
        }
        Self { files, chosen: 0 }
    }

    /// Changes one thing, or now and then several.
    pub(crate) fn edit(&mut self, dice: &mut Dice) {
        let file = dice.below(self.files.len());
        let file = &mut self.files[file];
        let item = dice.below(file.items.len());
        let (role, item) = &mut file.items[item];
        match dice.below(24) {
            _ if !file.exists => file.exists = true,
            0 => file.exists = false,
            1 => self.chosen = dice.below(MODULES),
            2 => file.items.rotate_left(1),
            3..10 => item.number += 1,
            _ => *item = Writer::item(*role, file.module, dice),
        }
        if dice.one_in(5) {
            self.edit(dice);
        }
    }

    pub(crate) fn files(&self) -> BTreeMap<String, String> {
        let existing = self.files.iter().filter(|file| file.exists);
        let mut files: BTreeMap<_, _> = existing
            .map(|file| (file.path.clone(), file.text()))
            .collect();
        let exports = (0..MODULES)
            .map(|n| format!("pub from m{n} import f{n}, g{n}, also{n}, LIMIT{n}, Shape{n}\n"));
        let chosen = format!("pub from m{0} import f{0} as chosen\n", self.chosen);
        files.insert("facade.incn".to_owned(), exports.chain([chosen]).collect());
        files.insert("registry.incn".to_owned(), REGISTRY.to_owned());
        files
    }

    /// The files of each scope. Every module has one, as if for its inline tests.
    pub(crate) fn scopes(&self) -> Vec<Vec<String>> {
        let existing = || self.files.iter().filter(|file| file.exists);
        let conftest = existing().find(|file| file.path == "conftest.incn");
        let scope = |file: &File| {
            let conftest = conftest.filter(|_| file.path.starts_with("test_"));
            let files = conftest.into_iter().chain([file]);
            files.map(|file| file.path.clone()).collect()
        };
        existing().map(scope).collect()
    }
}

impl File {
    fn new(path: String, module: Option<usize>, roles: &[Role], dice: &mut Dice) -> Self {
        let items = roles
            .iter()
            .map(|&role| (role, Writer::item(role, module, dice)));
        Self {
            path,
            module,
            items: items.collect(),
            exists: true,
        }
    }

    fn text(&self) -> String {
        let items = || self.items.iter().map(|(_, item)| item);
        let imports: BTreeSet<String> = items().flat_map(|item| item.imports.clone()).collect();
        let texts = items().map(|item| item.text.replace("NUMBER", &item.number.to_string()));
        imports.into_iter().chain(texts).collect()
    }
}

impl Writer<'_> {
    fn item(role: Role, module: Option<usize>, dice: &mut Dice) -> Item {
        let mut writer = Writer {
            dice,
            module,
            imports: BTreeSet::new(),
        };
        let text = writer.declaration(role, module.unwrap_or_default());
        Item {
            imports: writer.imports,
            text,
            number: 0,
        }
    }

    fn declaration(&mut self, role: Role, own: usize) -> String {
        match role {
            Role::Const => match self.dice.below(5) {
                0 => format!("pub const LIMIT{own} = {}\n", self.declared("LIMIT")),
                1 => format!("pub const LIMIT{own} = \"NUMBER\"\n"),
                _ => format!("pub const LIMIT{own}: int = NUMBER\n"),
            },
            Role::Static if self.dice.one_in(3) => format!("static own: int = {}\n", self.sum()),
            Role::Function(name) => self.function(name, own),
            Role::Alias => format!("pub also{own} = {}\n", self.declared("g")),
            Role::Model => self.model(own),
            Role::InlineTests if self.dice.one_in(2) => self.inline_tests(),
            Role::Test(name) => format!("def test_{name}() -> int:\n    return {}\n", self.sum()),
            Role::Fault if self.dice.one_in(8) => "def broken(\n".to_owned(),
            Role::Static | Role::InlineTests | Role::Fault => String::new(),
        }
    }

    fn function(&mut self, name: &str, own: usize) -> String {
        let mut text = String::new();
        if self.dice.one_in(3) {
            text = format!("@{}(NUMBER)\n", self.registry("register"));
        }
        let visibility = if self.dice.one_in(20) { "" } else { "pub " };
        let parameter = match self.dice.below(8) {
            0 => "n: int = NUMBER".to_owned(),
            1 => format!("n: int = {}", self.declared("LIMIT")),
            _ => String::new(),
        };
        let result = if self.dice.one_in(12) { "float" } else { "int" };
        let value = self.sum();
        format!("{text}{visibility}def {name}{own}({parameter}) -> {result}:\n    return {value}\n")
    }

    fn model(&mut self, own: usize) -> String {
        let mut traits = String::new();
        if self.dice.one_in(3) {
            traits = format!(" with {}", self.registry("Sided"));
        }
        let mut text = format!("pub model Shape{own}{traits}:\n    pub side: int = NUMBER\n");
        for method in ["area", "size", "sides"] {
            if self.dice.one_in(3) {
                text += &format!(
                    "    def {method}(self) -> int:\n        return {}\n",
                    self.sum()
                );
            }
        }
        text
    }

    /// Its imports stay inside the block, so that those who import the file do not have them.
    fn inline_tests(&mut self) -> String {
        let mut body = format!(
            "    def test_inline() -> int:\n        return {}\n",
            self.sum()
        );
        if self.dice.one_in(3) {
            body += &format!("    static inner: int = {}\n", self.sum());
        }
        let imports = std::mem::take(&mut self.imports);
        let imports: String = imports.iter().map(|line| format!("    {line}")).collect();
        format!("module tests:\n{imports}{body}")
    }

    fn sum(&mut self) -> String {
        let terms = (0..self.dice.below(3)).map(|_| format!(" + {}", self.term()));
        format!("NUMBER{}", terms.collect::<String>())
    }

    fn term(&mut self) -> String {
        match self.dice.below(16) {
            0 => self.declared("LIMIT"),
            1 => self.registry("total"),
            2 => format!("{}()", self.registry("bump")),
            3 => format!("{}()", self.registry("call_kept")),
            4 => format!("{}()", self.registry("foreign")),
            5 => format!("{}(() => {})", self.registry("keep"), self.term()),
            6 => format!("{}({}())", self.registry("area_of"), self.declared("Shape")),
            7 => format!("{}({}())", self.registry("size_of"), self.declared("Shape")),
            8 => format!("{}().side", self.declared("Shape")),
            9 => format!("{}()", self.imported("facade", "chosen")),
            10 => format!("{}()", self.declared("also")),
            11..14 => format!("{}()", self.declared("f")),
            _ => format!("{}()", self.declared("g")),
        }
    }

    /// A name that some module declares. Most are of earlier modules, so that not all of them are one cycle.
    fn declared(&mut self, stem: &str) -> String {
        let own = self.module.filter(|_| !self.dice.one_in(8));
        let module = self.dice.below(own.map_or(MODULES, |own| own + 1));
        let name = format!("{stem}{module}");
        let uses_facade = self.dice.one_in(if self.module.is_some() { 16 } else { 2 });
        match self.module {
            Some(own) if own == module => name,
            _ if uses_facade => self.imported("facade", &name),
            _ => self.imported(&format!("m{module}"), &name),
        }
    }

    fn registry(&mut self, name: &str) -> String {
        self.imported("registry", name)
    }

    fn imported(&mut self, module: &str, name: &str) -> String {
        self.imports
            .insert(format!("from {module} import {name}\n"));
        name.to_owned()
    }
}
