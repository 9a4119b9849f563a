//! A `TomlValue`: a part of a parsed document that knows where it came from.

use std::rc::Rc;

use incan_check::Ty;
use incan_vm::{Machine, Outcome, Value};
use serde::Deserialize;
use serde_path_to_error::Track;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::error::{ErrorKind, Location, TomlError};
use crate::natives::serde::{Wire, read_as};

type Lookup<T> = Result<T, TomlError>;
type Tree<'source> = Spanned<DeValue<'source>>;

self_cell::self_cell! {
    /// A source text with the tree that borrows from it.
    struct Document {
        owner: String,
        #[covariant]
        dependent: Tree,
    }
}

#[derive(Clone)]
enum Step {
    Member(String),
    Element(usize),
}

#[derive(Clone)]
pub struct Node {
    document: Rc<Document>,
    /// The way to it from the root. Each step exists.
    route: Vec<Step>,
}

impl Node {
    pub fn parse(source: &str) -> Lookup<Self> {
        let failure = |error| TomlError::decoding(source, &error);
        let document = Document::try_new(source.to_owned(), |source| {
            let root = DeTable::parse(source)?;
            Ok(Spanned::new(root.span(), DeValue::Table(root.into_inner())))
        });
        let root = Self {
            document: Rc::new(document.map_err(failure)?),
            route: Vec::new(),
        };
        // The parser keeps numbers as text, so only this finds one that is out of range.
        toml::Value::deserialize(root.deserializer()).map_err(failure)?;
        Ok(root)
    }

    /// The value of its `TomlKind`: `string`, `integer` and so on.
    pub fn kind(&self) -> &'static str {
        self.tree().get_ref().type_str()
    }

    pub fn location(&self) -> Location {
        Location::new(self.document.borrow_owner(), self.tree().span())
    }

    /// The value at a dotted path, if there is one.
    pub fn find(&self, path: &str) -> Lookup<Option<Self>> {
        let keys: Vec<&str> = path.split('.').collect();
        if keys.contains(&"") {
            let detail =
                "TOML paths require nonempty dot-separated keys; use get_key for a literal key";
            return Err(unlocated(
                ErrorKind::InvalidPath,
                detail,
                dotted(&self.path(), path),
            ));
        }
        self.descend(&keys)
    }

    pub fn require(&self, path: &str) -> Lookup<Self> {
        self.find(path)?.ok_or_else(|| {
            unlocated(
                ErrorKind::Missing,
                "missing TOML value",
                dotted(&self.path(), path),
            )
        })
    }

    /// The value that these keys lead to, through tables alone.
    pub fn descend(&self, keys: &[&str]) -> Lookup<Option<Self>> {
        let mut node = self.clone();
        for &key in keys {
            let Some(table) = node.tree().get_ref().as_table() else {
                return Err(node.type_error("expected table while traversing TOML path".into()));
            };
            if !table.contains_key(key) {
                return Ok(None);
            }
            node.route.push(Step::Member(key.into()));
        }
        Ok(Some(node))
    }

    pub fn member(&self, key: &str) -> Lookup<Self> {
        if !self.table()?.contains_key(key) {
            return Err(unlocated(
                ErrorKind::Missing,
                "missing TOML key",
                member_path(&self.path(), key),
            ));
        }
        Ok(self.part(Step::Member(key.into())))
    }

    /// Each key with its value.
    pub fn members(&self) -> Lookup<impl Iterator<Item = (Value, Value)>> {
        Ok(self.table()?.keys().map(|key| {
            let key: &str = key.get_ref();
            (key.into(), self.part(Step::Member(key.into())).into())
        }))
    }

    pub fn element(&self, index: i64) -> Lookup<Self> {
        let count = self.element_count()?;
        match usize::try_from(index) {
            Ok(at) if at < count => Ok(self.part(Step::Element(at))),
            _ => Err(unlocated(
                ErrorKind::Missing,
                "missing TOML array element",
                format!("{}[{index}]", self.path()),
            )),
        }
    }

    pub fn elements(&self) -> Lookup<impl Iterator<Item = Self>> {
        Ok((0..self.element_count()?).map(|at| self.part(Step::Element(at))))
    }

    /// Its value without positions.
    pub fn plain(&self) -> Lookup<toml::Value> {
        toml::Value::deserialize(self.deserializer())
            .map_err(|error| self.type_error(error.message().into()))
    }

    /// Its value as one of the type `ty`, whose kinds must be the document's own.
    pub fn read(&self, machine: &mut Machine, ty: &Ty) -> Outcome<Lookup<Value>> {
        let mut track = Track::new();
        let tracked = serde_path_to_error::Deserializer::new(self.deserializer(), &mut track);
        Ok(match read_as(machine, ty, tracked)? {
            Ok(value) => as_toml(&value)
                .map_err(|detail| self.type_error(detail))
                .and_then(|written| self.expect_kinds_of(&written))
                .map(|()| value),
            Err(error) => Err(TomlError {
                kind: ErrorKind::Type,
                detail: error.message().into(),
                path: Some(match track.path().to_string() {
                    inner if inner == "." => self.path(),
                    inner if inner.starts_with('[') => format!("{}{inner}", self.path()),
                    inner => dotted(&self.path(), &inner),
                }),
                location: Some(Location::new(
                    self.document.borrow_owner(),
                    error.span().unwrap_or(self.tree().span()),
                )),
            }),
        })
    }

    /// Refuses the conversions that serde allows, such as an integer for a float: written back, `value` would differ
    /// in kind.
    fn expect_kinds_of(&self, value: &toml::Value) -> Lookup<()> {
        if value.type_str() != self.kind() {
            return Err(self.wrong_kind(value.type_str()));
        }
        match value {
            toml::Value::Array(values) => self
                .elements()?
                .zip(values)
                .try_for_each(|(element, value)| element.expect_kinds_of(value)),
            toml::Value::Table(values) => {
                values
                    .iter()
                    .try_for_each(|(key, value)| match self.member(key) {
                        Ok(member) => member.expect_kinds_of(value),
                        Err(_) => Ok(()),
                    })
            }
            _ => Ok(()),
        }
    }

    fn tree(&self) -> &Tree<'_> {
        self.route
            .iter()
            .fold(self.document.borrow_dependent(), |tree, step| match step {
                Step::Member(key) => &tree.get_ref()[key],
                Step::Element(at) => &tree.get_ref()[*at],
            })
    }

    /// Its route as an error shows it: `project.targets[2]`. The root's is empty.
    fn path(&self) -> String {
        self.route
            .iter()
            .fold(String::new(), |path, step| match step {
                Step::Member(key) => member_path(&path, key),
                Step::Element(at) => format!("{path}[{at}]"),
            })
    }

    fn deserializer(&self) -> ValueDeserializer<'_> {
        self.tree().clone().into()
    }

    fn part(&self, step: Step) -> Self {
        let mut part = self.clone();
        part.route.push(step);
        part
    }

    fn table(&self) -> Lookup<&DeTable<'_>> {
        self.tree()
            .get_ref()
            .as_table()
            .ok_or_else(|| self.wrong_kind("table"))
    }

    fn element_count(&self) -> Lookup<usize> {
        let array = self
            .tree()
            .get_ref()
            .as_array()
            .ok_or_else(|| self.wrong_kind("array"))?;
        Ok(array.len())
    }

    fn wrong_kind(&self, expected: &str) -> TomlError {
        self.type_error(format!("expected {expected}, found {}", self.kind()))
    }

    fn type_error(&self, detail: String) -> TomlError {
        TomlError {
            kind: ErrorKind::Type,
            detail,
            path: Some(self.path()),
            location: Some(self.location()),
        }
    }
}

fn as_toml(value: &Value) -> Result<toml::Value, String> {
    let written = toml::Value::try_from(Wire(value)).map_err(|error| error.to_string())?;
    // The crate writes a datetime as a table with a key of its own, which only reading turns back.
    toml::Value::deserialize(written).map_err(|error| error.to_string())
}

fn unlocated(kind: ErrorKind, detail: &str, path: String) -> TomlError {
    TomlError {
        kind,
        detail: detail.into(),
        path: Some(path),
        location: None,
    }
}

fn dotted(parent: &str, rest: &str) -> String {
    if parent.is_empty() {
        rest.into()
    } else {
        format!("{parent}.{rest}")
    }
}

/// A key that could be taken for a path of its own goes in brackets and quotes.
fn member_path(parent: &str, key: &str) -> String {
    if key.is_empty() || key.contains(['.', '[', ']', '"', '\\']) {
        format!("{parent}[{}]", toml::Value::from(key))
    } else {
        dotted(parent, key)
    }
}
