//! Evaluating the arguments of test decorators, as far as that needs no run.

use compact_str::format_compact;
use incan_syntax::ast::{self, ExprKind as Written};
use incan_syntax::{Name, Span};

use crate::body::{NO_HINT, binary_op, plain_literal};
use crate::checker::Checker;
use crate::integer::int_binary;
use crate::ir::BinaryOp;
use crate::resolve::{Context, Symbol};
use crate::surface::note_evaluation;
use crate::{
    Constant, ConstantArgument, ConstantKind, DefKind, Fingerprint, Float, Literal, TestingCall,
    VariantLiteral,
};

/// Consts that double each other could otherwise fill the memory.
const LARGEST_VALUE: usize = 1 << 22;

/// The functions of `std.testing` that build data or probe the run.
const CONSTRUCTORS: [&str; 11] = [
    "case",
    "feature",
    "mark",
    "param_case",
    "platform",
    "resource",
    "serial",
    "skip",
    "slow",
    "timeout",
    "xfail",
];

/// One evaluation.
struct Evaluation {
    /// Inside a const, which may be in another file, all spans are that of its use.
    use_site: Option<Span>,
    budget: usize,
}

impl<'a> Checker<'a> {
    pub(super) fn constant_arguments(&mut self, args: &'a [ast::Arg]) -> Vec<ConstantArgument> {
        let keyword = |arg: &ast::Arg| {
            if let ast::ArgKind::Keyword(name) = &arg.kind {
                Some(name.name.clone())
            } else {
                None
            }
        };
        args.iter()
            .map(|arg| ConstantArgument {
                keyword: keyword(arg),
                value: self.constant(&arg.value),
            })
            .collect()
    }

    /// What cannot be evaluated becomes a function of its own.
    pub(super) fn constant(&mut self, written: &'a ast::Expr) -> Constant {
        let span = written.span;
        let kind = match &written.kind {
            Written::Tuple(items) if !items.is_empty() => {
                ConstantKind::Tuple(items.iter().map(|item| self.constant(item)).collect())
            }
            Written::List(entries)
                if entries
                    .iter()
                    .all(|entry| matches!(entry, ast::ListEntry::Item(_))) =>
            {
                ConstantKind::List(
                    entries
                        .iter()
                        .map(
                            |(ast::ListEntry::Item(item) | ast::ListEntry::Spread(item))| {
                                self.constant(item)
                            },
                        )
                        .collect(),
                )
            }
            Written::Call(call) if let Some(name) = self.testing_constructor(&call.callee) => {
                ConstantKind::Call(Box::new(TestingCall {
                    name,
                    args: self.constant_arguments(&call.args),
                    span,
                }))
            }
            _ => match self.evaluate(
                written,
                &mut Evaluation {
                    use_site: None,
                    budget: LARGEST_VALUE,
                },
            ) {
                Some(constant) => return constant,
                None => self.computed(written),
            },
        };
        Constant { kind, span }
    }

    fn computed(&mut self, written: &'a ast::Expr) -> ConstantKind {
        let name = format_compact!("value#{:?}", Fingerprint::of(written));
        let function =
            self.define_computed(&name, DefKind::Function, written.span, written, |checker| {
                checker.expr(written, NO_HINT)
            });
        let text = self
            .home()
            .module
            .text
            .get(written.span.range())
            .unwrap_or_default();
        ConstantKind::Computed {
            function,
            text: text.into(),
        }
    }

    fn named_symbol(&mut self, written: &'a ast::Expr) -> Option<Symbol<'a>> {
        match &written.kind {
            Written::Name(name) => self.resolver.symbol(name),
            Written::Field(base, name) => match self.named_symbol(base)? {
                Symbol::Module(module) => {
                    Some(self.scratch(|checker| checker.resolver.module_item(&module, name)))
                }
                Symbol::Type(decl) => Some(Symbol::Variant(decl, name.name.clone())),
                _ => None,
            },
            _ => None,
        }
    }

    fn testing_constructor(&mut self, callee: &'a ast::Expr) -> Option<Name> {
        let Symbol::Function(function) = self.named_symbol(callee)? else {
            return None;
        };
        (function.is_from("std.testing") && CONSTRUCTORS.contains(&function.name().as_str()))
            .then(|| function.name().clone())
    }

    fn evaluate(
        &mut self,
        written: &'a ast::Expr,
        evaluation: &mut Evaluation,
    ) -> Option<Constant> {
        evaluation.budget = evaluation.budget.checked_sub(1)?;
        let span = evaluation.use_site.unwrap_or(written.span);
        let kind = match &written.kind {
            Written::Literal(_) => ConstantKind::Value(self.scalar(written)?),
            Written::Unary(ast::UnaryOp::Neg, number)
                if matches!(number.kind, Written::Literal(_)) =>
            {
                ConstantKind::Value(self.scalar(written)?)
            }
            Written::Tuple(items) => ConstantKind::Tuple(
                items
                    .iter()
                    .map(|item| self.evaluate(item, evaluation))
                    .collect::<Option<_>>()?,
            ),
            Written::List(entries) => ConstantKind::List(self.evaluate_list(entries, evaluation)?),
            Written::Set(items) => {
                ConstantKind::Value(Literal::Set(self.literals(items.iter(), evaluation)?))
            }
            Written::Dict(entries) => {
                let pair = |entry: &'a ast::DictEntry| match entry {
                    ast::DictEntry::Pair(key, value) => Some((
                        self.evaluate(key, evaluation)?.to_literal()?,
                        self.evaluate(value, evaluation)?.to_literal()?,
                    )),
                    ast::DictEntry::Spread(_) => None,
                };
                ConstantKind::Value(Literal::Dict(
                    entries.iter().map(pair).collect::<Option<_>>()?,
                ))
            }
            Written::Name(_) | Written::Field(..) => {
                self.evaluate_name(written, span, evaluation)?
            }
            Written::Call(call) => self.evaluate_call(call, span, evaluation)?,
            Written::Unary(op, operand) => unary(*op, self.evaluate(operand, evaluation)?)?,
            Written::Binary(op, left, right) => binary(
                *op,
                self.evaluate(left, evaluation)?,
                self.evaluate(right, evaluation)?,
            )?,
            _ => return None,
        };
        if let ConstantKind::Value(Literal::Str(text)) = &kind {
            evaluation.budget = evaluation.budget.checked_sub(text.len())?;
        }
        Some(Constant { kind, span })
    }

    fn scalar(&mut self, written: &'a ast::Expr) -> Option<Literal> {
        plain_literal(self.scratch(|checker| checker.expr(written, NO_HINT)))
    }

    fn literals(
        &mut self,
        items: impl Iterator<Item = &'a ast::Expr>,
        evaluation: &mut Evaluation,
    ) -> Option<Vec<Literal>> {
        items
            .map(|item| self.evaluate(item, evaluation)?.to_literal())
            .collect()
    }

    fn evaluate_list(
        &mut self,
        entries: &'a [ast::ListEntry],
        evaluation: &mut Evaluation,
    ) -> Option<Vec<Constant>> {
        let mut items = Vec::with_capacity(entries.len());
        for entry in entries {
            match entry {
                ast::ListEntry::Item(item) => items.push(self.evaluate(item, evaluation)?),
                ast::ListEntry::Spread(source) => match self.evaluate(source, evaluation)?.kind {
                    ConstantKind::List(more) | ConstantKind::Tuple(more) => items.extend(more),
                    _ => return None,
                },
            }
        }
        Some(items)
    }

    fn evaluate_name(
        &mut self,
        written: &'a ast::Expr,
        span: Span,
        evaluation: &mut Evaluation,
    ) -> Option<ConstantKind> {
        if let Some(name) = self.testing_constructor(written) {
            return Some(ConstantKind::Call(Box::new(TestingCall {
                name,
                args: Vec::new(),
                span,
            })));
        }
        let Symbol::Const(global) = self.named_symbol(written)? else {
            return self.variant(written, Vec::new()).map(ConstantKind::Value);
        };
        note_evaluation(global.home.module.id);
        let outer = evaluation.use_site.replace(span);
        let value = self.guarded(global.id(), |checker| {
            checker.peek(Context::at(global.home), |checker| {
                checker.evaluate(&global.ast.value, evaluation)
            })
        });
        evaluation.use_site = outer;
        let kind = value??.kind;
        Some(match kind {
            ConstantKind::Value(Literal::Int(whole))
                if matches!(self.global_type(global), crate::Ty::Float(_)) =>
            {
                ConstantKind::Value(Literal::Float(Float(whole as f64)))
            }
            other => other,
        })
    }

    fn variant(&mut self, name: &'a ast::Expr, payload: Vec<Literal>) -> Option<Literal> {
        let Symbol::Variant(decl, name) = self.named_symbol(name)? else {
            return None;
        };
        let info = self.resolver.type_info(decl)?;
        let index = info
            .variant_position(&name)
            .filter(|&at| info.variants[at].payload.len() == payload.len())?;
        let name = format_compact!("{}.{name}", info.name());
        Some(Literal::Variant(Box::new(VariantLiteral {
            def: info.id,
            index: index as u32,
            name,
            payload,
        })))
    }

    fn evaluate_call(
        &mut self,
        call: &'a ast::Call,
        span: Span,
        evaluation: &mut Evaluation,
    ) -> Option<ConstantKind> {
        if let Some(name) = self
            .testing_constructor(&call.callee)
            .filter(|_| evaluation.use_site.is_none())
        {
            return Some(ConstantKind::Call(Box::new(TestingCall {
                name,
                args: self.constant_arguments(&call.args),
                span,
            })));
        }
        if call
            .args
            .iter()
            .any(|arg| !matches!(arg.kind, ast::ArgKind::Positional))
        {
            return None;
        }
        let mut args = self.literals(call.args.iter().map(|arg| &arg.value), evaluation)?;
        let wrap = match &call.callee.kind {
            Written::Name(name) if name == "Some" => Literal::Some,
            Written::Name(name) if name == "Ok" => Literal::Ok,
            Written::Name(name) if name == "Err" => Literal::Err,
            _ => return self.variant(&call.callee, args).map(ConstantKind::Value),
        };
        args.pop()
            .filter(|_| args.is_empty())
            .map(|payload| ConstantKind::Value(wrap(Box::new(payload))))
    }
}

fn unary(op: ast::UnaryOp, operand: Constant) -> Option<ConstantKind> {
    Some(ConstantKind::Value(match (op, &operand.kind) {
        (ast::UnaryOp::Not, ConstantKind::Value(Literal::Bool(value))) => Literal::Bool(!value),
        (ast::UnaryOp::Neg, ConstantKind::Value(Literal::Int(value))) => {
            Literal::Int(value.checked_neg()?)
        }
        (ast::UnaryOp::Neg, ConstantKind::Value(Literal::Float(value))) => {
            Literal::Float(Float(-value.0))
        }
        (ast::UnaryOp::Invert, ConstantKind::Value(Literal::Int(value))) => Literal::Int(!value),
        (ast::UnaryOp::Not, _) if operand.to_literal().is_none() => {
            return Some(ConstantKind::Not(Box::new(operand)));
        }
        _ => return None,
    }))
}

fn binary(written: ast::BinaryOp, left: Constant, right: Constant) -> Option<ConstantKind> {
    let (Some(a), Some(b)) = (left.to_literal(), right.to_literal()) else {
        let left = Box::new(left);
        let right = Box::new(right);
        return Some(match written {
            ast::BinaryOp::And => ConstantKind::And(left, right),
            ast::BinaryOp::Or => ConstantKind::Or(left, right),
            _ => ConstantKind::Binary(binary_op(written)?, left, right),
        });
    };
    match (written, left.kind, right.kind, &a, &b) {
        (ast::BinaryOp::And, .., Literal::Bool(a), Literal::Bool(b)) => {
            Some(ConstantKind::Value(Literal::Bool(*a && *b)))
        }
        (ast::BinaryOp::Or, .., Literal::Bool(a), Literal::Bool(b)) => {
            Some(ConstantKind::Value(Literal::Bool(*a || *b)))
        }
        (ast::BinaryOp::Add, ConstantKind::List(mut first), ConstantKind::List(second), ..) => {
            first.extend(second);
            Some(ConstantKind::List(first))
        }
        _ => fold(binary_op(written)?, &a, &b).map(ConstantKind::Value),
    }
}

/// `None` where the engine should decide, as on overflow.
fn fold(op: BinaryOp, left: &Literal, right: &Literal) -> Option<Literal> {
    let number = |value: &Literal| match value {
        Literal::Int(whole) => Some(*whole as f64),
        Literal::Float(value) => Some(value.0),
        _ => None,
    };
    if op.compares() {
        let order = match (left, right) {
            (Literal::Int(a), Literal::Int(b)) => a.cmp(b),
            (Literal::Str(a), Literal::Str(b)) => a.cmp(b),
            (Literal::Bool(a), Literal::Bool(b)) => a.cmp(b),
            _ => number(left)?.partial_cmp(&number(right)?)?,
        };
        return Some(Literal::Bool(match op {
            BinaryOp::Equal => order.is_eq(),
            BinaryOp::NotEqual => order.is_ne(),
            BinaryOp::Less => order.is_lt(),
            BinaryOp::LessOrEqual => order.is_le(),
            BinaryOp::Greater => order.is_gt(),
            _ => order.is_ge(),
        }));
    }
    Some(match (op, left, right) {
        (BinaryOp::Add, Literal::Str(a), Literal::Str(b)) => {
            Literal::Str(format_compact!("{a}{b}"))
        }
        (BinaryOp::In | BinaryOp::NotIn, Literal::Str(part), Literal::Str(text)) => {
            Literal::Bool(text.contains(part.as_str()) == (op == BinaryOp::In))
        }
        (BinaryOp::In | BinaryOp::NotIn, _, Literal::List(items) | Literal::Set(items)) => {
            Literal::Bool(items.contains(left) == (op == BinaryOp::In))
        }
        (_, Literal::Int(a), Literal::Int(b)) if op != BinaryOp::Divide => {
            Literal::Int(int_binary(op, *a, *b)?)
        }
        _ => {
            let a = number(left)?;
            let b = number(right)?;
            Literal::Float(Float(match op {
                BinaryOp::Add => a + b,
                BinaryOp::Subtract => a - b,
                BinaryOp::Multiply => a * b,
                BinaryOp::Divide if b != 0.0 => a / b,
                _ => return None,
            }))
        }
    })
}
