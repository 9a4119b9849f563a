//! The declarations that tests are collected from. The checker resolves and evaluates; the rules are the suite's.

use incan_syntax::{Name, Span};
use serde::{Deserialize, Serialize};

use crate::ir::BinaryOp;
use crate::{DefId, Literal, Ty};

#[derive(Debug, Clone, Default, Hash, Serialize, Deserialize)]
pub struct TestDeclarations {
    /// The top level: only of `test_*.incn`, `*_test.incn` and `conftest.incn`.
    pub file: Option<TestScope>,
    /// The `module tests:` block.
    pub inline: Option<TestScope>,
    /// `def main()`, which golden tests run.
    pub main: Option<DefId>,
    /// Each `@test` on a method.
    pub tests_on_methods: Vec<Span>,
    /// Whether the file imports `testing`, the RFC's spelling, rather than `std.testing`.
    pub rfc_spelling: bool,
}

#[derive(Debug, Clone, Default, Hash, Serialize, Deserialize)]
pub struct TestScope {
    /// The span of `module tests`; empty for a file.
    pub span: Span,
    /// The functions named `test_*` or with a decorator of `std.testing`, in source order, duplicates included.
    pub functions: Vec<DeclaredFunction>,
    /// `const TEST_MARKS`.
    pub default_marks: Option<Constant>,
    /// `const TEST_MARKERS`.
    pub registered_markers: Option<Constant>,
}

#[derive(Debug, Clone, Hash, Serialize, Deserialize)]
pub struct DeclaredFunction {
    pub def: DefId,
    pub name: Name,
    /// The span of the name.
    pub span: Span,
    pub is_async: bool,
    /// How many `yield`s its body holds.
    pub yields: u32,
    pub params: Vec<DeclaredParam>,
    pub result: Ty,
    /// Its result may be or hold something other than plain data: a function, a generator, a handle.
    pub has_opaque_result: bool,
    /// Its decorators of `std.testing`, from the top, under their real names whatever alias was written.
    pub decorators: Vec<TestingCall>,
}

#[derive(Debug, Clone, Hash, Serialize, Deserialize)]
pub struct DeclaredParam {
    pub name: Name,
    pub span: Span,
    pub ty: Ty,
    pub has_default: bool,
    /// `ty` with each newtype replaced by what it wraps, if it has any: what a literal must look like.
    pub underlying: Option<Ty>,
    /// A part of the type, however deep, that is not plain data (a function, a trait, a handle), so cannot be generated.
    pub opaque_part: Option<Ty>,
}

/// A decorator of `std.testing`, or one of its functions inside such a decorator. Bare `slow` has no arguments.
#[derive(Debug, Clone, Hash, Serialize, Deserialize)]
pub struct TestingCall {
    pub name: Name,
    pub args: Vec<ConstantArgument>,
    pub span: Span,
}

#[derive(Debug, Clone, Hash, Serialize, Deserialize)]
pub struct ConstantArgument {
    pub keyword: Option<Name>,
    pub value: Constant,
}

/// An expression evaluated as far as the checker can. Consts, imported ones too, are replaced by their values.
#[derive(Debug, Clone, Hash, Serialize, Deserialize)]
pub struct Constant {
    pub kind: ConstantKind,
    pub span: Span,
}

#[derive(Debug, Clone, Hash, Serialize, Deserialize)]
pub enum ConstantKind {
    /// Never a list or a tuple: those have their own variants, so that each element keeps its span.
    Value(Literal),
    List(Vec<Constant>),
    Tuple(Vec<Constant>),
    /// `case(...)`, `skip("why")`, `platform()`, `feature("x")`.
    Call(Box<TestingCall>),
    /// This and the next three appear only above a `Call`.
    Not(Box<Constant>),
    And(Box<Constant>, Box<Constant>),
    Or(Box<Constant>, Box<Constant>),
    Binary(BinaryOp, Box<Constant>, Box<Constant>),
    /// Not const-evaluable. `function` takes no arguments and computes it; `text` is its source.
    Computed {
        function: DefId,
        text: Name,
    },
}

impl Constant {
    /// Its value, if that needs neither a probe nor a run.
    pub fn to_literal(&self) -> Option<Literal> {
        let all = |items: &[Constant]| {
            items
                .iter()
                .map(Constant::to_literal)
                .collect::<Option<Vec<_>>>()
        };
        match &self.kind {
            ConstantKind::Value(value) => Some(value.clone()),
            ConstantKind::List(items) => all(items).map(Literal::List),
            ConstantKind::Tuple(items) => all(items).map(Literal::Tuple),
            _ => None,
        }
    }
}
