//! Reading a body as it is written, once it is checked: the types of its expressions, and what its calls call.

use incan_syntax::ast::{self, ArgKind, Clause, ComprehensionOutput, ExprKind};
use rustc_hash::FxHashMap;

use crate::Ty;
use crate::checker::Checker;
use crate::resolve::{FunctionRef, Symbol};

/// The type that each expression of the current function had, before any conversion to what its place expects.
#[derive(Default)]
pub(crate) struct ExprTypes(FxHashMap<*const ast::Expr, Ty>);

impl ExprTypes {
    pub(crate) fn record(&mut self, written: &ast::Expr, ty: &Ty) {
        self.0.insert(written, ty.clone());
    }

    /// The expression's type. It is unknown for what is not a value, such as the name of a type.
    pub(crate) fn of(&self, written: &ast::Expr) -> &Ty {
        self.0
            .get(&(written as *const ast::Expr))
            .unwrap_or(&Ty::Unknown)
    }

    pub(crate) fn is_value(&self, written: &ast::Expr) -> bool {
        self.0.contains_key(&(written as *const ast::Expr))
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }
}

/// Visits an expression and all inside it, but for those in statements.
pub(crate) fn for_each_descendant<'a>(expr: &'a ast::Expr, visit: &mut impl FnMut(&'a ast::Expr)) {
    visit(expr);
    let mut descend = |child| for_each_descendant(child, visit);
    match &expr.kind {
        ExprKind::FString(parts) => {
            for part in parts {
                if let ast::FStringPart::Value { value, .. } = part {
                    descend(value);
                }
            }
        }
        ExprKind::Unary(_, inner)
        | ExprKind::Field(inner, _)
        | ExprKind::TupleField(inner, _)
        | ExprKind::Try(inner)
        | ExprKind::Await(inner)
        | ExprKind::Yield(Some(inner))
        | ExprKind::Closure(_, inner)
        | ExprKind::Match(inner, _) => descend(inner),
        ExprKind::Binary(_, left, right)
        | ExprKind::Index(left, right)
        | ExprKind::Range {
            start: left,
            end: right,
            ..
        } => {
            descend(left);
            descend(right);
        }
        ExprKind::Call(call) | ExprKind::Partial(call) => {
            descend(&call.callee);
            call.args.iter().map(|arg| &arg.value).for_each(descend);
        }
        ExprKind::Slice(slice) => {
            descend(&slice.target);
            [&slice.start, &slice.end, &slice.step]
                .into_iter()
                .flatten()
                .for_each(descend);
        }
        ExprKind::Tuple(items) | ExprKind::Set(items) => items.iter().for_each(descend),
        ExprKind::List(entries) => {
            for ast::ListEntry::Item(item) | ast::ListEntry::Spread(item) in entries {
                descend(item);
            }
        }
        ExprKind::Dict(entries) => {
            for entry in entries {
                match entry {
                    ast::DictEntry::Pair(key, value) => {
                        [key, value].into_iter().for_each(&mut descend)
                    }
                    ast::DictEntry::Spread(source) => descend(source),
                }
            }
        }
        ExprKind::Comprehension(comprehension) => {
            for Clause::For(_, part) | Clause::If(part) in &comprehension.clauses {
                descend(part);
            }
            match &comprehension.output {
                ComprehensionOutput::List(item) | ComprehensionOutput::Generator(item) => {
                    descend(item)
                }
                ComprehensionOutput::Dict(key, value) => [key, value].into_iter().for_each(descend),
            }
        }
        _ => {}
    }
}

/// The receiver and the name of a method call.
pub(crate) fn method_of(call: &ast::Call) -> Option<(&ast::Expr, &ast::Ident)> {
    match &call.callee.kind {
        ExprKind::Field(receiver, name) if !call.callee.parenthesized => Some((receiver, name)),
        _ => None,
    }
}

/// The position among `params` of the one that the argument at `position` fills, unless it is a rest parameter.
pub(crate) fn parameter_of(
    params: &[ast::Param],
    position: usize,
    arg: &ast::Arg,
) -> Option<usize> {
    let found = match &arg.kind {
        ArgKind::Positional => (position < params.len()).then_some(position),
        ArgKind::Keyword(keyword) => params
            .iter()
            .position(|param| param.name.name == keyword.name),
        ArgKind::Spread | ArgKind::KeywordSpread => None,
    };
    found.filter(|&at| params[at].kind == ast::ParamKind::Normal)
}

impl<'a> Checker<'a> {
    /// The one declared function or method that a checked call calls.
    pub(crate) fn written_callee(&mut self, call: &'a ast::Call) -> Option<FunctionRef<'a>> {
        if self.expr_types.is_value(&call.callee) {
            return None;
        }
        let Some((receiver, name)) = method_of(call) else {
            let ExprKind::Name(name) = &call.callee.kind else {
                return None;
            };
            let Symbol::Function(function) = self.resolver.symbol(name)? else {
                return None;
            };
            return Some(function);
        };
        let ty = self.expr_types.of(receiver).clone();
        match &self.resolver.methods(&ty, &name.name)[..] {
            [only] if only.partial.is_none() => Some(only.function),
            _ => None,
        }
    }
}
