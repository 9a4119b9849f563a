//! Choosing among functions of one name.

use incan_syntax::ast::ArgKind;
use incan_syntax::{Change, Diagnostic};

use super::{CallSite, Callable, NO_HINT, Operand};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Expr, ExprKind};
use crate::{Literal, Ty, UnsupportedKind};

/// How well a candidate suits a call. More is better, and earlier fields count first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    arguments: usize,
    result: usize,
}

impl<'a> Checker<'a> {
    pub(crate) fn call_one_of(
        &mut self,
        mut candidates: Vec<Callable<'a>>,
        receiver: Option<Expr>,
        site: CallSite<'a>,
    ) -> Expr {
        if candidates.len() < 2 {
            return match candidates.pop() {
                Some(only) => self.bind(only, receiver, site),
                None => self.refused(site),
            };
        }
        let values: Vec<Expr> = self.scratch(|checker| {
            site.args
                .iter()
                .map(|arg| checker.operand(arg.value.clone(), NO_HINT))
                .collect()
        });
        let scores: Vec<Option<Score>> = candidates
            .iter()
            .map(|candidate| self.score(candidate, &site, &values))
            .collect();
        let best = scores.iter().copied().max().flatten();
        let winners: Vec<usize> = (0..scores.len())
            .filter(|&at| best.is_some() && scores[at] == best)
            .collect();
        let name = candidates[0].signature.name.clone();
        let span = site.span;
        let unsure = values.iter().any(|value| {
            value
                .ty
                .any(&mut |part| matches!(part, Ty::Unknown | Ty::Param(_)))
        });
        let mut site = site;
        if self.is_muted() {
            // Checking the arguments again would double the work at each level of nesting.
            site.args
                .iter_mut()
                .zip(&values)
                .for_each(|(arg, value)| arg.value = Operand::Checked(value.clone()));
        }
        match winners[..] {
            [only] => return self.bind(candidates.swap_remove(only), receiver, site),
            [] => {
                let types: Vec<String> = values
                    .iter()
                    .map(|value| format!("`{}`", value.ty))
                    .collect();
                self.type_error(Diagnostic::error(
                    code::ARGUMENTS,
                    format!("no `{name}` takes ({})", types.join(", ")),
                    span,
                ));
            }
            _ if self.has(Change::TypesAsBounds)
                && candidates
                    .iter()
                    .any(|candidate| !candidate.signature.bounds.is_empty()) =>
            {
                self.note_unsupported(
                    UnsupportedKind::Construct,
                    &format!("the overloads of `{name}` by their bounds"),
                    span,
                );
            }
            _ if unsure => self.note_unsupported(
                UnsupportedKind::Construct,
                &format!("the overloads of `{name}` on a value of unknown type"),
                span,
            ),
            _ => {
                let diagnostic = Diagnostic::error(
                    code::ARGUMENTS,
                    format!("more than one `{name}` suits this call"),
                    span,
                );
                self.type_error(
                    diagnostic
                        .with_note("give the result a type, or remove one of the declarations"),
                );
            }
        }
        self.needs
            .references
            .extend(candidates.iter().flat_map(Callable::definitions));
        let parts = receiver.into_iter().chain([self.refused(site)]).collect();
        Expr::block(parts, span)
    }

    fn score(
        &mut self,
        candidate: &Callable<'a>,
        site: &CallSite<'a>,
        values: &[Expr],
    ) -> Option<Score> {
        let signature = &candidate.signature;
        if !site.type_args.is_empty() && site.type_args.len() != signature.own_generics {
            return None;
        }
        let positions = site.match_to(signature).ok()?;
        let mut arguments = 0;
        for ((arg, value), at) in site.args.iter().zip(values).zip(positions) {
            let param = &signature.params[at];
            let declared = if matches!(arg.kind, ArgKind::Spread | ArgKind::KeywordSpread) {
                param.variable_type()
            } else {
                param.ty.clone()
            };
            let wanted = declared.substitute(&signature.generics, &candidate.known);
            let adaptable = match value.kind {
                ExprKind::Literal(Literal::Int(_)) => wanted.is_number(),
                ExprKind::Literal(Literal::Float(_)) => matches!(wanted, Ty::Float(_)),
                _ => false,
            };
            arguments += match self.closeness(&value.ty, &wanted) {
                0 if adaptable || self.becomes_newtype(&value.ty, &wanted) => 1,
                0 => return None,
                closeness => closeness,
            };
        }
        let result = signature
            .result
            .substitute(&signature.generics, &candidate.known);
        let result = if site.hint == Ty::Unknown {
            0
        } else {
            self.closeness(&result, &site.hint)
        };
        Some(Score { arguments, result })
    }

    /// 0 if the type does not fit, and most if it is the very same.
    fn closeness(&mut self, actual: &Ty, wanted: &Ty) -> usize {
        let actual = actual.thawed();
        let wanted = wanted.thawed();
        let same_token = !matches!((actual, wanted), (Ty::Type(a), Ty::Type(b)) if a.is_number() && b.is_number() && a != b);
        if !same_token || !self.resolver.fits(actual, wanted) {
            0
        } else if *actual == Ty::Unknown || *wanted == Ty::Unknown {
            2
        } else if actual.merge(wanted) == wanted.merge(actual) {
            4
        } else {
            3
        }
    }
}
