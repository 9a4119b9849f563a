//! Matching a call's arguments to parameters, before any of them is checked.

use incan_syntax::ast::{self, ArgKind};
use incan_syntax::{Diagnostic, Name, Span};

use super::NO_HINT;
use crate::Ty;
use crate::checker::Checker;
use crate::diagnostics::{code, suggest};
use crate::ir::{self, Expr, ParamKind};
use crate::resolve::{Fallback, Signature};

#[derive(Clone)]
pub(crate) enum Operand<'a> {
    Written(&'a ast::Expr),
    Checked(Expr),
}

#[derive(Clone)]
pub(crate) struct Argument<'a> {
    pub kind: ArgKind,
    pub value: Operand<'a>,
}

/// A call, without what it calls.
#[derive(Clone)]
pub(crate) struct CallSite<'a> {
    pub args: Vec<Argument<'a>>,
    pub type_args: &'a [ast::TypeExpr],
    pub hint: Ty,
    /// Whether it names a function through a module, as `helper.f()` does.
    pub is_qualified: bool,
    pub span: Span,
}

impl Operand<'_> {
    pub(crate) fn span(&self) -> Span {
        match self {
            Self::Written(written) => written.span,
            Self::Checked(value) => value.span,
        }
    }

    pub(crate) fn is_integer_literal(&self) -> bool {
        matches!(
            self,
            Self::Written(ast::Expr {
                kind: ast::ExprKind::Literal(ast::Literal::Int(_)),
                ..
            })
        )
    }

    pub(crate) fn is_closure(&self) -> bool {
        matches!(
            self,
            Self::Written(ast::Expr {
                kind: ast::ExprKind::Closure(..),
                ..
            })
        )
    }
}

impl Argument<'_> {
    /// Makes it a keyword argument.
    pub(crate) fn name(&mut self, name: Name, span: Span) {
        self.kind = ArgKind::Keyword(ast::Ident { name, span });
    }
}

impl<'a> CallSite<'a> {
    pub(crate) fn written(
        written: &'a [ast::Arg],
        type_args: &'a [ast::TypeExpr],
        hint: &Ty,
        span: Span,
    ) -> Self {
        let mut args = Vec::with_capacity(written.len());
        for arg in written {
            match spread_literal(arg) {
                Some(spread) => args.extend(spread),
                None => args.push(Argument {
                    kind: arg.kind.clone(),
                    value: Operand::Written(&arg.value),
                }),
            }
        }
        Self {
            args,
            type_args,
            hint: hint.clone(),
            is_qualified: false,
            span,
        }
    }

    pub(crate) fn of_operands(operands: Vec<Operand<'a>>, hint: &Ty, span: Span) -> Self {
        let args = operands
            .into_iter()
            .map(|value| Argument {
                kind: ArgKind::Positional,
                value,
            })
            .collect();
        Self {
            args,
            type_args: &[],
            hint: hint.clone(),
            is_qualified: false,
            span,
        }
    }

    pub(crate) fn of_values(values: Vec<Expr>, span: Span) -> Self {
        Self::of_operands(
            values.into_iter().map(Operand::Checked).collect(),
            NO_HINT,
            span,
        )
    }

    /// Whether a spread fills fixed parameters, so that only the engine can match the arguments.
    pub(crate) fn spreads_into_fixed(&self, signature: &Signature) -> bool {
        let has = |kind| signature.params.iter().any(|param| param.kind == kind);
        let positionals = self
            .args
            .iter()
            .take_while(|arg| matches!(arg.kind, ArgKind::Positional))
            .count();
        let fixed = signature
            .params
            .iter()
            .filter(|param| param.kind == ParamKind::Plain && param.fallback == Fallback::Required)
            .count();
        self.args.iter().any(|arg| match arg.kind {
            ArgKind::Spread => !has(ParamKind::Rest) || positionals < fixed,
            ArgKind::KeywordSpread => !has(ParamKind::KeywordRest),
            ArgKind::Positional | ArgKind::Keyword(_) => false,
        })
    }

    /// For each argument, the position of its parameter.
    pub(crate) fn match_to(&self, signature: &Signature) -> Result<Vec<usize>, Diagnostic> {
        let has_presets = signature
            .params
            .iter()
            .any(|param| matches!(param.fallback, Fallback::Preset(_)));
        self.match_skipping(signature, false).or_else(|refusal| {
            if has_presets {
                self.match_skipping(signature, true)
            } else {
                Err(refusal)
            }
        })
    }

    fn match_skipping(
        &self,
        signature: &Signature,
        skip_presets: bool,
    ) -> Result<Vec<usize>, Diagnostic> {
        let callee = &signature.name;
        let params = &signature.params;
        let refuse = |message: String, span| Diagnostic::error(code::ARGUMENTS, message, span);
        let rest = |kind| params.iter().position(|param| param.kind == kind);
        let mut positions = (0..params.len()).filter(|&at| {
            params[at].kind == ParamKind::Plain
                && !(skip_presets && matches!(params[at].fallback, Fallback::Preset(_)))
        });
        let mut matched = Vec::with_capacity(self.args.len());
        for arg in &self.args {
            let span = arg.value.span();
            let too_many = || {
                let most = params
                    .iter()
                    .filter(|param| param.kind == ParamKind::Plain)
                    .count();
                let plural = if most == 1 { "" } else { "s" };
                refuse(
                    format!(
                        "`{callee}` takes {most} argument{plural}, but this call gives {}",
                        self.args.len()
                    ),
                    span,
                )
            };
            let at = match &arg.kind {
                ArgKind::Positional => positions
                    .next()
                    .or_else(|| rest(ParamKind::Rest))
                    .ok_or_else(too_many)?,
                ArgKind::Spread => rest(ParamKind::Rest).ok_or_else(too_many)?,
                ArgKind::KeywordSpread => rest(ParamKind::KeywordRest).ok_or_else(too_many)?,
                ArgKind::Keyword(name) => signature
                    .position(&name.name)
                    .or_else(|| rest(ParamKind::KeywordRest))
                    .ok_or_else(|| {
                        let diagnostic =
                            refuse(format!("`{callee}` takes no `{}`", name.name), name.span);
                        suggest(
                            diagnostic,
                            &name.name,
                            params.iter().map(|param| param.name.as_str()),
                        )
                    })?,
            };
            if params[at].kind == ParamKind::Plain && matched.contains(&at) {
                return Err(refuse(
                    format!("`{}` is given twice", params[at].name),
                    span,
                ));
            }
            matched.push(at);
        }
        let is_missing = |at: &usize| {
            params[*at].kind == ParamKind::Plain
                && params[*at].fallback == Fallback::Required
                && !matched.contains(at)
        };
        let missing: Vec<String> = (0..params.len())
            .filter(is_missing)
            .map(|at| format!("`{}`", params[at].name))
            .collect();
        if missing.is_empty() {
            Ok(matched)
        } else {
            Err(refuse(
                format!("`{callee}` needs {}", missing.join(", ")),
                self.span,
            ))
        }
    }
}

/// The arguments that `*[a, b]` or `**{"a": x}` stands for.
fn spread_literal(arg: &ast::Arg) -> Option<Vec<Argument<'_>>> {
    let positional = |item| Argument {
        kind: ArgKind::Positional,
        value: Operand::Written(item),
    };
    match (&arg.kind, &arg.value.kind) {
        (ArgKind::Spread, ast::ExprKind::Tuple(items)) => {
            Some(items.iter().map(positional).collect())
        }
        (ArgKind::Spread, ast::ExprKind::List(entries)) => entries
            .iter()
            .map(|entry| {
                if let ast::ListEntry::Item(item) = entry {
                    Some(positional(item))
                } else {
                    None
                }
            })
            .collect(),
        (ArgKind::KeywordSpread, ast::ExprKind::Dict(entries)) => entries
            .iter()
            .map(|entry| match entry {
                ast::DictEntry::Pair(
                    ast::Expr {
                        kind: ast::ExprKind::Literal(ast::Literal::Str(name)),
                        span,
                        ..
                    },
                    value,
                ) => {
                    let kind = ArgKind::Keyword(ast::Ident {
                        name: name.clone(),
                        span: *span,
                    });
                    Some(Argument {
                        kind,
                        value: Operand::Written(value),
                    })
                }
                _ => None,
            })
            .collect(),
        _ => None,
    }
}

impl<'a> Checker<'a> {
    pub(crate) fn operand(&mut self, operand: Operand<'a>, hint: &Ty) -> Expr {
        match operand {
            Operand::Written(written) => {
                let hint = self.literal_hint(hint, written);
                self.expr(written, &hint)
            }
            Operand::Checked(value) => value,
        }
    }

    /// For a callee that we cannot see: any parameter may be `mut`.
    pub(crate) fn dynamic_arguments(&mut self, args: Vec<Argument<'a>>) -> Vec<ir::Argument> {
        let check = |arg: Argument<'a>| {
            let value = self.operand(arg.value, NO_HINT);
            match arg.kind {
                ArgKind::Positional => ir::Argument::Positional(self.lend_if_changeable(value)),
                ArgKind::Keyword(name) => {
                    ir::Argument::Keyword(name.name, self.lend_if_changeable(value))
                }
                ArgKind::Spread => ir::Argument::Spread(value),
                ArgKind::KeywordSpread => ir::Argument::KeywordSpread(value),
            }
        };
        args.into_iter().map(check).collect()
    }

    pub(crate) fn lend_if_changeable(&mut self, value: Expr) -> Expr {
        if value.ty.is_scalar() || matches!(value.ty, Ty::Str | Ty::Function(_)) {
            value
        } else {
            self.lend_argument(value)
        }
    }

    /// The arguments of a call that is refused or cannot be run, checked for their own faults and dependencies.
    pub(crate) fn stray_arguments(&mut self, args: Vec<Argument<'a>>) -> Vec<Expr> {
        args.into_iter()
            .map(|arg| self.operand(arg.value, NO_HINT))
            .collect()
    }
}
