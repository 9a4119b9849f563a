//! What the value of a const may be.

use incan_syntax::Change;
use incan_syntax::ast::{self, BinaryOp, ExprKind};

use crate::checker::Checker;
use crate::ir::TypeKind;
use crate::resolve::Symbol;
use crate::{Ty, written};

/// Something that a const cannot hold.
struct Fault {
    construct: &'static str,
    cure: &'static str,
}

impl Fault {
    fn computed(construct: &'static str) -> Self {
        Self {
            construct,
            cure: "write the value out, or return it from a function",
        }
    }
}

const UNTYPED: Fault = Fault {
    construct: "a value that nothing gives a type",
    cure: "write the const's type, as in `const NAMES: FrozenList[str] = []`",
};

fn is_past_the_end(text: &ast::Expr, index: &ast::Expr) -> bool {
    matches!((&text.kind, &index.kind), (ExprKind::Literal(ast::Literal::Str(text)), ExprKind::Literal(ast::Literal::Int(at))) if *at >= text.chars().count() as u128)
}

/// Whether a collection holds one that is not frozen. Only the outermost of a const's type is frozen for it.
fn nests_unfrozen(declared: &Ty) -> bool {
    let (Ty::List(held) | Ty::Dict(_, held)) = declared.thawed() else {
        return false;
    };
    matches!(**held, Ty::List(_) | Ty::Dict(..) | Ty::Set(_)) || nests_unfrozen(held)
}

impl<'a> Checker<'a> {
    pub(super) fn refuse_in_const(&mut self, global: &'a ast::Global) {
        if global.name.name == "__derives__" {
            self.refuse_in_derives(global);
        }
    }

    /// Applies the rules for the value of a const that runs no code, just after it is checked.
    pub(crate) fn refuse_in_const_value(&mut self, global: &'a ast::Global, declared: Option<&Ty>) {
        // The runner reads these, and has its own rules for them.
        if matches!(global.name.as_str(), "TEST_MARKS" | "TEST_MARKERS") {
            return;
        }
        let value = &global.value;
        let mut first = self
            .refused_as_whole_const(value, declared)
            .map(|fault| (fault, value.span));
        written::for_each_descendant(value, &mut |part| {
            if first.is_none() {
                first = self
                    .refused_in_const(part, global)
                    .map(|fault| (fault, part.span));
            }
        });
        if let Some((fault, span)) = first {
            let message = format!("a const cannot hold {}", fault.construct);
            self.refuse_declaration(message, fault.cure, span);
        }
    }

    /// Where the value and the annotation must agree more closely than a variable's do.
    fn refused_as_whole_const(
        &mut self,
        value: &ast::Expr,
        declared: Option<&Ty>,
    ) -> Option<Fault> {
        let is_untyped = match &value.kind {
            ExprKind::List(entries) => entries.is_empty(),
            ExprKind::Dict(entries) => entries.is_empty(),
            other => matches!(other, ExprKind::Literal(ast::Literal::None)),
        };
        if is_untyped && declared.is_none() {
            return Some(UNTYPED);
        }
        if self.has(Change::MendedChecker) {
            return None;
        }
        let found = self.expr_types.of(value).clone();
        match declared {
            None => (self.kind_of(&found) == Some(TypeKind::Newtype)
                && matches!(value.kind, ExprKind::Call(_)))
            .then_some(UNTYPED),
            Some(Ty::Named(_)) if !matches!(found, Ty::Named(_) | Ty::Unknown) => {
                Some(Fault::computed("a value that converts to its type"))
            }
            Some(declared) if !is_untyped && nests_unfrozen(declared) => Some(Fault {
                construct: "a list, dict or set inside another",
                cure: "leave out the const's type, or write the inner one as `FrozenList`, `FrozenDict` or `FrozenSet`",
            }),
            Some(_) => None,
        }
    }

    /// What keeps the toolchain from computing a part of `global` while it compiles.
    fn refused_in_const(&mut self, part: &ast::Expr, global: &ast::Global) -> Option<Fault> {
        let is_spread = match &part.kind {
            ExprKind::List(entries) => entries
                .iter()
                .any(|entry| matches!(entry, ast::ListEntry::Spread(_))),
            ExprKind::Dict(entries) => entries
                .iter()
                .any(|entry| matches!(entry, ast::DictEntry::Spread(_))),
            _ => false,
        };
        let ty = self.expr_types.of(part).clone();
        let is_text =
            |operand| matches!(self.expr_types.of(operand).thawed(), Ty::Str | Ty::Unknown);
        let construct = match &part.kind {
            _ if is_spread => "a spread",
            ExprKind::Name(name) if *name == global.name.name => "its own name",
            _ if self.has(Change::MendedChecker) => return None,
            _ if part.parenthesized && !matches!(part.kind, ExprKind::Tuple(_)) => "parentheses",
            ExprKind::Field(..) => "a name with a dot",
            ExprKind::Index(base, _) if !is_text(base) => "an index into anything but a string",
            ExprKind::Index(base, index) if is_past_the_end(base, index) => {
                "an index past the end of its string"
            }
            ExprKind::Slice(slice) if !is_text(&slice.target) => "a slice of anything but a string",
            ExprKind::Binary(BinaryOp::Is | BinaryOp::IsNot, ..) => "`is`",
            ExprKind::Binary(BinaryOp::In | BinaryOp::NotIn, _, whole) if !is_text(whole) => {
                "`in` on anything but a string"
            }
            ExprKind::Binary(BinaryOp::Add, ..) if matches!(ty, Ty::List(_)) => "a sum of lists",
            ExprKind::Name(name) if self.expr_types.is_value(part) => {
                match self.resolver.symbol(name)? {
                    Symbol::Const(other)
                        if other.home.module.id != self.home().module.id
                            && !other.home.module.is_rust_stand_in() =>
                    {
                        "a const of another module"
                    }
                    Symbol::Function(_) | Symbol::Variant(..) => "a function or a variant",
                    _ => return None,
                }
            }
            ExprKind::Call(call) => self.refused_constructor(call, &ty)?,
            ExprKind::Literal(ast::Literal::Int(_)) if matches!(ty, Ty::Float(_)) => {
                return Some(Fault {
                    construct: "an integer in place of a float",
                    cure: "write it with `.0`",
                });
            }
            ExprKind::Literal(ast::Literal::Float(_)) if ty != Ty::FLOAT => "an `f32`",
            ExprKind::Literal(ast::Literal::None) if ty == Ty::option(Ty::Unknown) => {
                return Some(UNTYPED);
            }
            ExprKind::Literal(ast::Literal::Decimal(_)) if ty == Ty::Unknown => {
                return Some(UNTYPED);
            }
            ExprKind::List(entries) => match entries.first() {
                None if ty == Ty::list(Ty::Unknown) => return Some(UNTYPED),
                Some(ast::ListEntry::Item(first))
                    if matches!(first.kind, ExprKind::Literal(_))
                        && self.expr_types.of(first).is_narrow_number() =>
                {
                    "a list of sized numbers"
                }
                _ => return None,
            },
            _ => return None,
        };
        Some(Fault::computed(construct))
    }

    /// A const can construct a model, and a newtype from an integer literal.
    fn refused_constructor(&mut self, call: &ast::Call, made: &Ty) -> Option<&'static str> {
        let is_of_integer = matches!(&call.args[..], [only] if matches!(only.value.kind, ExprKind::Literal(ast::Literal::Int(_))));
        match self.kind_of(made) {
            Some(TypeKind::Class) => Some("an instance of a class"),
            Some(TypeKind::Newtype) if !is_of_integer => {
                Some("a newtype of anything but an integer literal")
            }
            _ => matches!(made, Ty::Option(_) | Ty::Result(..)).then_some("`Some`, `Ok` or `Err`"),
        }
    }

    fn refuse_in_derives(&mut self, listing: &'a ast::Global) {
        const CURE: &str = "`__derives__` lists the traits that the module derives, each once";
        let entries = match &listing.value.kind {
            ExprKind::List(entries) if !entries.is_empty() => entries,
            _ => {
                return self.refuse_declaration(
                    "this is not a list of traits",
                    CURE,
                    listing.value.span,
                );
            }
        };
        let mut seen = Vec::new();
        for entry in entries {
            let (ast::ListEntry::Item(value) | ast::ListEntry::Spread(value)) = entry;
            let span = value.span;
            let name = match (entry, &value.kind) {
                (ast::ListEntry::Item(_), ExprKind::Name(name)) if !seen.contains(&name) => name,
                _ => {
                    self.refuse_declaration("this does not name another trait", CURE, span);
                    continue;
                }
            };
            seen.push(name);
            let is_trait = match self.resolver.symbol(name) {
                Some(Symbol::Type(decl)) => matches!(decl.ast.kind, ast::TypeDeclKind::Trait),
                Some(Symbol::Foreign(_) | Symbol::Broken | Symbol::BuiltinType(_)) => true,
                _ => false,
            };
            if !is_trait {
                self.refuse_declaration(format!("`{name}` is not a trait"), CURE, span);
            }
        }
    }
}
