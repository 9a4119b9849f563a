//! A model of the Rust that the 0.5 toolchain writes for a function, to warn where rustc refuses it or where it does
//! not do what the source says.
//!
//! The toolchain writes each expression by its shape, with little knowledge of what is inside. So this pass reads the
//! syntax tree as the toolchain does, and works out a [`Value`] for each expression: how Rust holds it, how it is
//! spelled, and which variable it belongs to. The rules are about those, by cause:
//!
//! | Module | Cause |
//! | --- | --- |
//! | `uses` | A reference, a lazy iterator or a `&str` stands where Rust wants a value |
//! | `ownership` | A value is used after it moved, or changes while it is borrowed or immutable |
//! | `grouping` | Parentheses are lost |
//! | `lost_types` | A value has no known type, as the parts of a `tuple[...]` have not |
//! | `aliases` | A declaration names an alias, which hides a `str` or a union |
//! | `names` | A name is taken in Rust, or missing there |
//! | `frozen` | A const's collection lacks an operation |
//! | `callbacks` | A parameter of a function type is changed to take a reference |
//! | `inheritance` | A method that only an inherited one calls is left out |
//! | `numbers` | Nothing gives a number or an empty collection its type, or a number has another width |
//! | `scopes` | The checker takes an assignment in an inner block for a declaration |
//! | `derives` | A type lacks `Clone` or another trait that the written Rust needs |
//!
//! They are warnings, because the toolchain never gives rustc a function that no test reaches. A few are errors, where
//! the toolchain's own checker sees the same reference or missing type. Where the model is unsure, it says nothing.

mod aliases;
mod builtins;
mod callbacks;
mod calls;
mod declarations;
mod derives;
mod expressions;
mod frozen;
mod grouping;
mod inheritance;
mod loops;
mod lost_types;
mod names;
mod numbers;
mod operators;
mod ownership;
mod patterns;
mod scopes;
mod statements;
mod teardowns;
mod typing;
mod untyped;
mod uses;
mod value;

use incan_syntax::ast::{self, Receiver};
use incan_syntax::{Change, Diagnostic, Span};
use rustc_hash::FxHashMap;

use self::callbacks::CallbackArgument;
use self::derives::NeededBounds;
use self::inheritance::{MethodCall, UnseenCall, Validation};
use self::ownership::{Access, Flow, SelfArgument};
use self::scopes::Hidden;
use self::typing::{Tuples, Typing};
use self::untyped::UntypedNumbers;
use self::value::{Form, Immutable, Lazy, Value, Variable, VariableId};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::resolve::{FunctionRef, Signature};
use crate::{DefId, Ty};

/// What the walks of a module's functions have found so far, for the rules that span functions.
#[derive(Default)]
pub(crate) struct Findings {
    method_calls: Vec<MethodCall>,
    validations: Vec<Validation>,
    unseen_calls: Vec<UnseenCall>,
}

/// The state of one function's walk.
struct Walker<'c, 'a> {
    checker: &'c mut Checker<'a>,
    /// Whether the function uses a stand-in for Rust, whose types may not be the toolchain's.
    touches_rust: bool,
    function: DefId,
    /// What the function returns.
    result: Ty,
    written_result: &'a ast::TypeExpr,
    /// Every variable declared so far.
    variables: Vec<Variable<'a>>,
    /// The variables in scope, the innermost last.
    scope: Vec<VariableId>,
    /// The same, by name.
    by_name: FxHashMap<&'a str, Vec<VariableId>>,
    hidden: Vec<Hidden>,
    flow: Flow<'a>,
    /// The reads and changes of variables so far, in order.
    accesses: Vec<Access<'a>>,
    /// The places that the open loops borrow.
    looped_over: Vec<value::Place<'a>>,
    numbers: UntypedNumbers,
    bounds: NeededBounds,
    callback_arguments: Vec<CallbackArgument>,
    self_arguments: Vec<SelfArgument>,
    /// How many blocks are open.
    depth: usize,
    /// How many of them may run more than once.
    loops: usize,
}

impl<'a> Checker<'a> {
    /// Whether the code is compiled by a toolchain that this module models.
    pub(crate) fn models_generated_rust(&self) -> bool {
        !self.in_library() && !self.has(Change::MendedCodeGeneration)
    }

    /// Walks a function that was just checked. The context must be the function's.
    pub(crate) fn check_generated_rust(
        &mut self,
        function: FunctionRef<'a>,
        signature: &Signature,
    ) {
        if self.models_generated_rust() {
            self.warn_of_fixture_types(function, signature);
            self.warn_of_case_values(function);
            self.warn_of_missing_type_arguments(function);
        }
        if !self.models_generated_rust() {
            return;
        }
        let touches_rust = self.resolver.touches_rust;
        let result = match &signature.result {
            Ty::Future(output) if function.ast.signature.is_async => Ty::clone(output),
            other => other.clone(),
        };
        let mut walker = Walker {
            checker: self,
            touches_rust,
            function: function.id(),
            result,
            written_result: &function.ast.signature.return_type,
            variables: Vec::new(),
            scope: Vec::new(),
            by_name: FxHashMap::default(),
            hidden: Vec::new(),
            flow: Flow::default(),
            accesses: Vec::new(),
            looped_over: Vec::new(),
            numbers: UntypedNumbers::default(),
            bounds: NeededBounds::default(),
            callback_arguments: Vec::new(),
            self_arguments: Vec::new(),
            depth: 0,
            loops: 0,
        };
        walker.declare_parameters(function, signature);
        let body = function.ast.body.as_deref().unwrap_or_default();
        walker.block(body);
        if !function.ast.signature.is_generator {
            walker.warn_of_last_expression(body);
        }
        walker.warn_of_mixed_callbacks();
        walker.warn_of_self_arguments();
        walker.warn_of_missing_mut();
        walker.warn_of_missing_bounds();
        walker.warn_of_undecided_types();
    }
}

impl<'a> Walker<'_, 'a> {
    fn declare_parameters(&mut self, function: FunctionRef<'a>, signature: &Signature) {
        if let Some(receiver) = signature.receiver {
            let immutable = (receiver != Receiver::Mutable).then_some(Immutable::Receiver);
            self.declare("self", Form::Lent, immutable);
        }
        for (written, param) in function.ast.signature.params.iter().zip(&signature.params) {
            let form = match &written.ty.kind {
                _ if holds_reference(&written.ty) || self.is_from_rust(&param.ty) => Form::Unknown,
                ast::TypeKind::Named(named) if named.name.name == "Iterator" => {
                    Form::Lazy(Lazy::Adapter)
                }
                _ if param.shared => Form::Lent,
                _ => Form::of(&param.ty),
            };
            let immutable = (!written.mutable && form != Form::Unknown).then(|| {
                if declarations::is_called_by_runner(function) && param.name != "env" {
                    Immutable::Fixture
                } else {
                    Immutable::Parameter
                }
            });
            if let Some(default) = &written.default {
                let value = self.expr(default);
                self.store(&value, &param.ty);
            }
            if let Ty::List(item) | Ty::Dict(_, item) = &param.ty {
                self.checker.warn_of_trait_as_type(item, written.ty.span);
            }
            let id = self.declare(written.name.as_str(), form, immutable);
            self.variables[id.0].is_aliased = matches!(param.ty, Ty::Union(_) | Ty::Option(_))
                && self.names_an_alias(&written.ty);
            self.variables[id.0].tuples =
                self.declared_tuples(&param.ty, &written.ty, function.home.module.id);
        }
    }

    fn declare(&mut self, name: &'a str, form: Form, immutable: Option<Immutable>) -> VariableId {
        let id = VariableId(self.variables.len());
        self.variables.push(Variable {
            name,
            depth: self.depth,
            form,
            immutable,
            untyped: None,
            tuples: Tuples::Unknown,
            ty: Ty::Unknown,
            typing: Typing::Known,
            is_unfilled: false,
            is_aliased: false,
            is_made_mutable: false,
            needs_mut_at: None,
        });
        self.scope.push(id);
        self.by_name.entry(name).or_default().push(id);
        id
    }

    fn find(&self, name: &str) -> Option<VariableId> {
        self.by_name.get(name)?.last().copied()
    }

    fn in_scope<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.len();
        let result = work(self);
        for id in self.scope.drain(outer..) {
            self.by_name
                .entry(self.variables[id.0].name)
                .or_default()
                .pop();
        }
        result
    }

    fn type_of(&self, written: &ast::Expr) -> Ty {
        self.checker.expr_types.of(written).clone()
    }

    /// The source of a value, for quoting in advice, if it is short.
    fn quote(&self, value: &Value<'a>) -> &'a str {
        const LONGEST: usize = 40;
        let text = self.checker.home().module.text.get(value.span.range());
        text.filter(|text| text.len() <= LONGEST && !text.contains('\n'))
            .unwrap_or("value")
    }

    /// Reports what rustc refuses.
    fn warn(&mut self, why: impl AsRef<str>, cure: impl AsRef<str>, span: Span) {
        self.checker.warn_not_compiled(why, cure.as_ref(), span);
    }

    fn refuse_immutable(&mut self, message: &str, cure: &str, span: Span) {
        self.checker
            .report(Diagnostic::error(code::IMMUTABLE, message, span).with_note(cure));
    }

    /// Reports what the toolchain's own checker refuses.
    fn refuse(&mut self, message: impl Into<String>, cure: impl Into<String>, span: Span) {
        if !self.touches_rust {
            self.checker
                .report(Diagnostic::error(code::TYPE_MISMATCH, message, span).with_note(cure));
        }
    }

    /// Whether the type is, or holds, one of Rust's.
    fn is_from_rust(&mut self, ty: &Ty) -> bool {
        let resolver = &mut self.checker.resolver;
        self.touches_rust
            && ty.any(&mut |part| {
                resolver
                    .info_of(part)
                    .is_some_and(|info| info.decl.home.module.is_rust_stand_in())
            })
    }
}

/// Whether a type is written with a `&`, which our types leave out.
fn holds_reference(written: &ast::TypeExpr) -> bool {
    match &written.kind {
        ast::TypeKind::Reference { .. } => true,
        ast::TypeKind::Named(named) => named.args.iter().any(holds_reference),
        _ => false,
    }
}
