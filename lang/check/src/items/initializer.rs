//! What runs when a module is first used: its statics' initializers and its decorators.

use incan_syntax::Span;
use incan_syntax::ast::{self, ItemKind};

use super::{DecoratorKind, top_level_function};
use crate::body::{CallSite, NO_HINT, Operand};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Expr, ExprKind};
use crate::resolve::{Context, Declaration, FunctionRef, Home};
use crate::{DefId, DefKind, Fingerprinter, INITIALIZER_NAME, Ty};

pub(super) enum Step<'a> {
    Static(Declaration<'a, ast::Global>),
    Decorate(FunctionRef<'a>),
    Describe(FunctionRef<'a>, &'a ast::Decorator),
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    Inert,
    InSourceOrder,
    Registration,
}

impl<'a> Checker<'a> {
    /// The steps of a block's initializer, in the order that they run.
    pub(super) fn startup_of(&mut self, home: Home<'a>) -> Vec<Step<'a>> {
        let mut steps = Vec::new();
        for item in home.items() {
            match &item.kind {
                ItemKind::Static(ast) => steps.push(Step::Static(Declaration { home, ast })),
                ItemKind::Function(ast) => {
                    self.add_decorators(top_level_function(home, ast), &mut steps)
                }
                ItemKind::Type(ast) => Declaration { home, ast: &**ast }
                    .functions()
                    .for_each(|method| self.add_decorators(method, &mut steps)),
                _ => {}
            }
        }
        // The toolchain sets a static on first use, so a decorator may use one that is declared below it. Those whose
        // value runs none of the project's code can go first without anyone telling.
        let has_decorators = steps.iter().any(|step| !matches!(step, Step::Static(_)));
        steps.sort_by_cached_key(|step| match step {
            Step::Static(global) if has_decorators && self.is_inert(*global) => Phase::Inert,
            Step::Static(_) | Step::Decorate(_) => Phase::InSourceOrder,
            Step::Describe(..) => Phase::Registration,
        });
        steps
    }

    fn add_decorators(&mut self, function: FunctionRef<'a>, steps: &mut Vec<Step<'a>>) {
        let mut applied = false;
        for decorator in &function.ast.decorators {
            match self.scratch(|checker| checker.decorator_kind(decorator)) {
                DecoratorKind::Describe => steps.push(Step::Describe(function, decorator)),
                DecoratorKind::Replacing | DecoratorKind::Observing => applied = true,
                _ => {}
            }
        }
        applied &= !self.is_decorated_per_instance(function);
        steps.extend((applied && function.ast.body.is_some()).then_some(Step::Decorate(function)));
    }

    /// Whether its value is made of literals, constructors and the standard library alone.
    fn is_inert(&mut self, global: Declaration<'a, ast::Global>) -> bool {
        let value = self.peek(Context::at(global.home), |checker| {
            checker.expr(&global.ast.value, NO_HINT)
        });
        let in_library = |def: &DefId| {
            self.resolver
                .modules
                .module(def.module)
                .is_some_and(|module| module.is_embedded())
        };
        Fingerprinter::mentioned_in(&value)
            .iter()
            .all(|def| in_library(def) || self.resolver.resolved.is_type(*def))
    }

    pub(super) fn define_initializer(&mut self, steps: Vec<Step<'a>>) {
        let Some(span) = steps.first().map(Step::span) else {
            return;
        };
        let syntax: Vec<_> = steps.iter().map(Step::syntax).collect();
        let home = self.home();
        self.define_computed(
            &INITIALIZER_NAME.into(),
            DefKind::Initializer,
            span,
            syntax,
            |checker| {
                let mut items: Vec<Expr> =
                    steps.iter().map(|step| checker.run_step(step)).collect();
                items.push(Expr::unit(span));
                checker
                    .needs
                    .initializers
                    .retain(|&other| other != home.initializer());
                Expr::block(items, span)
            },
        );
    }

    fn run_step(&mut self, step: &Step<'a>) -> Expr {
        let span = step.span();
        let (id, value) = match step {
            Step::Static(global) => {
                let ty = global
                    .ast
                    .ty
                    .as_ref()
                    .map_or(Ty::Unknown, |written| self.resolver.annotation(written));
                (global.id(), self.expect_declared(&global.ast.value, &ty))
            }
            Step::Decorate(function) if !self.is_replaced(*function) => {
                return self.decorated_value(*function);
            }
            Step::Decorate(function) => (function.decorated_id(), self.decorated_value(*function)),
            Step::Describe(function, decorator) => return self.describe(*function, decorator),
        };
        self.needs.effects.written_statics.push(id);
        Expr::assign(
            Expr::new(ExprKind::Static(id), value.ty.clone(), span),
            value,
            span,
        )
    }

    fn describe(&mut self, function: FunctionRef<'a>, decorator: &'a ast::Decorator) -> Expr {
        let span = decorator.span;
        let Some([registry, key, descriptor]) = decorator.args.as_deref() else {
            self.error(
                code::ARGUMENTS,
                "`@describe` takes a registry, a key and a descriptor",
                span,
            );
            return Expr::broken(span);
        };
        let registry = self.expr(&registry.value, NO_HINT);
        let subject = Expr::text(
            &format!(
                "{}.{}",
                function.home.module.dotted_name(),
                function.unqualified_name()
            ),
            span,
        );
        let method = if function.owner.is_some() {
            "_describe_method"
        } else {
            "_describe_function"
        };
        let site = CallSite::of_operands(
            vec![
                Operand::Written(&key.value),
                Operand::Written(&descriptor.value),
                Operand::Checked(subject),
            ],
            NO_HINT,
            span,
        );
        self.call_method(
            registry,
            &ast::Ident {
                name: method.into(),
                span,
            },
            site,
        )
    }
}

/// The part of the tree that a step comes from.
#[derive(Hash)]
enum StepSyntax<'a> {
    Value(&'a ast::Expr),
    Decorators(&'a [ast::Decorator]),
}

impl<'a> Step<'a> {
    fn span(&self) -> Span {
        match self {
            Self::Static(global) => global.ast.name.span,
            Self::Decorate(function) => function.ast.signature.name.span,
            Self::Describe(_, decorator) => decorator.span,
        }
    }

    fn syntax(&self) -> StepSyntax<'a> {
        match self {
            Self::Static(global) => StepSyntax::Value(&global.ast.value),
            Self::Decorate(function) => StepSyntax::Decorators(&function.ast.decorators),
            Self::Describe(_, decorator) => StepSyntax::Decorators(std::slice::from_ref(decorator)),
        }
    }
}
