//! What a function's body does that decides what its callers may pass.

use std::ops::Range;
use std::rc::Rc;

use incan_syntax::{Name, ast};

use crate::Ty;
use crate::body::{Frame, Treatment, has_as_key};
use crate::checker::Checker;
use crate::ir::{Argument, Call, Expr, ExprKind, FunctionKind, LocalId};
use crate::resolve::{Context, Declaration, FunctionRef};

#[derive(Default)]
pub(crate) struct BodyFacts {
    /// What it does to each parameter.
    pub treatments: Vec<Treatment>,
    /// The positions of the parameters that it uses other than by calling them.
    pub kept_params: Vec<usize>,
    /// The positions of those that it calls.
    pub called_params: Vec<usize>,
    /// The type parameters that are a set's element or a dict's key in one of its variables.
    pub key_params: Vec<Name>,
    pub loans: Vec<Loan>,
}

/// An argument of a parameter that is called, for which the Rust of Incan 0.5 passes a reference: a variable that Rust
/// does not copy, and that the body may need again.
pub(crate) struct Loan {
    /// The position of the parameter.
    pub callback: usize,
    /// The position of the argument.
    pub position: usize,
}

/// Finds the loans in a body, in the order that it runs.
struct Loans {
    /// The locals that are the function's parameters.
    params: Range<u32>,
    /// The arguments that become loans if their variables are read again.
    pending: Vec<(LocalId, Loan)>,
    found: Vec<Loan>,
}

impl Loans {
    fn visit(&mut self, code: &mut Expr, in_loop: bool) {
        let in_loop = in_loop
            || matches!(
                code.kind,
                ExprKind::For(_) | ExprKind::While { .. } | ExprKind::Loop(_)
            );
        code.for_each_child_mut(&mut |child| self.visit(child, in_loop));
        match &code.kind {
            ExprKind::Local(read) => {
                let confirmed = self
                    .pending
                    .extract_if(.., |(variable, _)| variable == read);
                self.found.extend(confirmed.map(|(_, loan)| loan));
            }
            ExprKind::Call(call) => {
                if let Call::Value { callee, args } = &**call
                    && let ExprKind::Local(LocalId(called)) = callee.kind
                    && self.params.contains(&called)
                {
                    self.note_arguments((called - self.params.start) as usize, args, in_loop);
                }
            }
            _ => {}
        }
    }

    fn note_arguments(&mut self, callback: usize, args: &[Argument], in_loop: bool) {
        for (position, arg) in args.iter().enumerate() {
            let Argument::Positional(given) = arg else {
                continue;
            };
            let given = if let ExprKind::Lend(place) = &given.kind {
                place
            } else {
                given
            };
            let loan = Loan { callback, position };
            match given.kind {
                _ if given.ty.is_plain_copy() => {}
                ExprKind::Local(_) if in_loop => self.found.push(loan),
                ExprKind::Local(variable) => self.pending.push((variable, loan)),
                _ => {}
            }
        }
    }
}

fn is_call_of(code: &Expr, local: LocalId) -> bool {
    matches!(&code.kind, ExprKind::Call(call) if matches!(&**call, Call::Value { callee, .. } if matches!(callee.kind, ExprKind::Local(found) if found == local)))
}

/// Whether the code uses a local other than as what a call calls.
fn keeps(code: &mut Expr, local: LocalId) -> bool {
    match &code.kind {
        ExprKind::Local(found) => return *found == local,
        ExprKind::Closure(closure) => {
            return closure
                .captures
                .iter()
                .any(|capture| capture.outer == local);
        }
        _ => {}
    }
    let mut uses = 0;
    code.for_each_child_mut(&mut |child| uses += usize::from(keeps(child, local)));
    uses > usize::from(is_call_of(code, local))
}

impl<'a> Checker<'a> {
    /// The facts of a function of the module being checked. The bodies of the others are not in their surfaces.
    pub(crate) fn facts_of_nearby(&mut self, function: FunctionRef<'a>) -> Option<Rc<BodyFacts>> {
        (function.home.module.id == self.home().module.id).then(|| self.facts_of_body(function))?
    }

    /// `None` where a decorator may put other code in the body's place.
    pub(crate) fn facts_of_body(&mut self, function: FunctionRef<'a>) -> Option<Rc<BodyFacts>> {
        if !function
            .ast
            .decorators
            .iter()
            .all(|one| one.is("staticmethod"))
        {
            return None;
        }
        let id = function.id();
        if !self.body_facts.contains_key(&id) {
            // A call that leads back here finds this, and so adds nothing to what the body itself does.
            self.body_facts.insert(id, Rc::default());
            let key = function
                .home
                .id(&format!("{}#changes", function.local_name()));
            let found = self.guarded(key, |checker| checker.read_body(function));
            self.body_facts
                .insert(id, Rc::new(found.unwrap_or_default()));
        }
        Some(self.body_facts[&id].clone())
    }

    fn read_body(&mut self, function: FunctionRef<'a>) -> BodyFacts {
        let owner = function
            .owner
            .filter(|owner| !matches!(owner.kind, ast::TypeDeclKind::Trait));
        let home = function.home;
        let context = Context {
            self_ty: owner.map(|ast| self.resolver.own_type(Declaration { home, ast })),
            ..Context::in_function(function)
        };
        self.peek(context, |checker| {
            let signature = checker.resolver.read_signature(function);
            let frame = Frame::new(FunctionKind::Plain, Some(Ty::Unknown));
            let (mut body, mut frame) = checker.in_frame(frame, |checker| {
                checker.declare_parameters(function, &signature);
                checker.function_body(function.ast, &Ty::Unknown, false)
            });
            let is_unsure = checker.resolver.left_to_toolchain.is_some()
                || !checker.needs.effects.unsupported.is_empty();
            let mut facts = BodyFacts::default();
            let first = u32::from(signature.receiver.is_some());
            for (position, (param, local)) in signature
                .params
                .iter()
                .zip((first..).map(LocalId))
                .enumerate()
            {
                let is_kept = matches!(param.ty, Ty::Function(_) | Ty::Iterator(_))
                    && keeps(&mut body, local);
                if is_kept {
                    facts.kept_params.push(position);
                }
                if matches!(param.ty, Ty::Function(_))
                    && body.contains(&|code| is_call_of(code, local))
                {
                    facts.called_params.push(position);
                }
                // Any use of a generator advances it.
                let is_advanced = is_kept && matches!(param.ty, Ty::Iterator(_));
                facts
                    .treatments
                    .push(if frame.facts_of(local).changed || is_advanced {
                        Treatment::Changes
                    } else if frame.usage_of(local).written || is_unsure {
                        Treatment::MayChange
                    } else {
                        Treatment::Reads
                    });
            }
            if checker.models_generated_rust() {
                let mut loans = Loans {
                    params: first..first + signature.params.len() as u32,
                    pending: Vec::new(),
                    found: Vec::new(),
                };
                loans.visit(&mut body, false);
                facts.loans = loans.found;
            }
            let is_key = |param: &&Name| {
                frame
                    .locals
                    .iter()
                    .any(|local| has_as_key(&local.ty, param))
            };
            facts.key_params = signature.generics.iter().filter(is_key).cloned().collect();
            facts
        })
    }
}
