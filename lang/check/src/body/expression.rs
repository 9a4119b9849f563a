//! Expressions: which checker each kind goes to, and the simple kinds.

use incan_syntax::ast::{self, ExprKind as Written};
use incan_syntax::{Change, Diagnostic, Name, Span};

use super::{CallSite, NO_HINT};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Expr, ExprKind, FormatPart, FunctionKind, TypeBinding, TypeKind};
use crate::items::Act;
use crate::resolve::{Context, Declaration, Symbol};
use crate::surface::note_evaluation;
use crate::{Float, FloatKind, IntKind, Literal, Ty};

impl<'a> Checker<'a> {
    pub(crate) fn expr(&mut self, written: &'a ast::Expr, hint: &Ty) -> Expr {
        // Another module's code is only ever read muted.
        if self.is_muted() {
            note_evaluation(self.home().module.id);
        }
        let checked = self.expr_by_kind(written, hint);
        if !self.is_muted() && !self.in_library() {
            self.expr_types.record(written, &checked.ty);
            self.refuse_in_expression(written, &checked);
        }
        checked
    }

    fn expr_by_kind(&mut self, written: &'a ast::Expr, hint: &Ty) -> Expr {
        let span = written.span;
        match &written.kind {
            Written::Literal(literal) => self.literal(literal, false, hint, span),
            Written::Suffixed(number, suffix) => self.suffixed(number, suffix, false, span),
            Written::FString(parts) => self.format(parts, span),
            Written::Name(name) => self.name(name, hint, span),
            Written::SelfValue => self.name(&"self".into(), hint, span),
            Written::Unary(op, operand) => self.unary(*op, operand, hint, span),
            Written::Binary(op, left, right) => self.binary(*op, left, right, hint, span),
            Written::Range {
                start,
                end,
                inclusive,
            } => self.range(start, end, *inclusive, span),
            Written::Call(call) => self.call(call, hint, span),
            Written::Partial(call) => self.local_partial(call, span),
            Written::Field(base, name) => self.member(written, base, name, hint),
            Written::TupleField(base, position) => self.tuple_field(base, *position, span),
            Written::Index(base, index) => self.index(base, index, span),
            Written::Slice(slice) => self.slice(slice, span),
            Written::Try(value) => {
                let value = self.expr(value, &Ty::result(hint.clone(), Ty::Unknown));
                self.propagate(value, span)
            }
            Written::Await(value) => self.await_expr(value, hint, span),
            Written::Yield(value) => self.yield_expr(value.as_deref(), span),
            Written::Tuple(items) => self.tuple(items, hint, span),
            Written::List(entries) => self.list(entries, hint, span),
            Written::Set(items) => self.set(items, hint, span),
            Written::Dict(entries) => self.dict(entries, hint, span),
            Written::Comprehension(comprehension) => self.comprehension(comprehension, hint, span),
            Written::Closure(params, body) => self.closure(params, body, hint, span),
            Written::Match(subject, arms) => self.match_expr(subject, arms, hint, span),
            Written::If(branching) => self.if_expr(branching, hint, span),
            Written::Loop(body) => self.loop_expr(body, Some(hint), span),
            Written::Race(race) => self.race(race, hint, span),
            Written::Opaque(opaque) => self.library_syntax(opaque, span),
        }
    }

    pub(crate) fn literal(
        &mut self,
        written: &ast::Literal,
        negated: bool,
        hint: &Ty,
        span: Span,
    ) -> Expr {
        let wanted = self.literal_type(written, hint);
        let sign = if negated { -1.0 } else { 1.0 };
        let (literal, ty) = match (written, wanted) {
            (ast::Literal::Int(magnitude), Ty::Float(kind)) => {
                float(sign * *magnitude as f64, *kind)
            }
            (ast::Literal::Int(magnitude), _) => {
                let wanted = if let Ty::Int(kind) = wanted {
                    *kind
                } else {
                    IntKind::I64
                };
                let kinds = [wanted, IntKind::I64, IntKind::I128, IntKind::U128];
                let Some(found) = kinds
                    .into_iter()
                    .find_map(|kind| integer(*magnitude, negated, kind))
                else {
                    self.error(
                        code::TYPE_MISMATCH,
                        "this number is too small for any integer type",
                        span,
                    );
                    return Expr::broken(span);
                };
                found
            }
            (ast::Literal::Float(value), Ty::Float(kind)) => float(sign * value.0, *kind),
            (ast::Literal::Float(value), _) => float(sign * value.0, FloatKind::F64),
            (ast::Literal::Decimal(text), _) => {
                return self.decimal_literal(text, negated, wanted, span);
            }
            (ast::Literal::None, _) if *hint == Ty::Unit => (Literal::Unit, Ty::Unit),
            (ast::Literal::None, _) => (Literal::None, Ty::option(Ty::Unknown).merge(hint)),
            (ast::Literal::Str(text), _) => (Literal::Str(text.clone()), Ty::Str),
            (ast::Literal::Bytes(bytes), _) => (Literal::Bytes(bytes.clone()), Ty::Bytes),
            (ast::Literal::Bool(value), _) => (Literal::Bool(*value), Ty::Bool),
        };
        Expr::new(ExprKind::Literal(literal), ty, span)
    }

    /// The part of a hint that a literal can take its type from.
    fn literal_type<'t>(&self, written: &ast::Literal, hint: &'t Ty) -> &'t Ty {
        let looks_deep = self.has(Change::IntegerLiteralsInUnions);
        match hint {
            Ty::Option(item) if looks_deep => self.literal_type(written, item),
            Ty::Option(item) => item,
            Ty::Union(members) if looks_deep && matches!(written, ast::Literal::Int(_)) => {
                let mut numbers = members.iter().filter(|member| member.is_number());
                match (numbers.next(), numbers.next()) {
                    (Some(only), None) => only,
                    _ => hint,
                }
            }
            _ => hint,
        }
    }

    /// `42u16`.
    pub(super) fn suffixed(
        &mut self,
        number: &ast::Literal,
        suffix: &str,
        negated: bool,
        span: Span,
    ) -> Expr {
        let ty = crate::resolve::builtin_type(suffix, &[]).unwrap_or(Ty::Unknown);
        let value = self.literal(number, negated, &ty, span);
        let is_infinite = matches!(value.kind, ExprKind::Literal(Literal::Float32(number)) if number.0.is_infinite());
        if value.ty != ty || is_infinite {
            self.error(
                code::TYPE_MISMATCH,
                format!("this number does not fit in `{suffix}`"),
                span,
            );
            return Expr::broken(span);
        }
        value
    }

    fn decimal_literal(&mut self, text: &str, negated: bool, wanted: &Ty, span: Span) -> Expr {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let (precision, scale) = if let Ty::Decimal { precision, scale } = wanted {
            (*precision, *scale)
        } else {
            (76, 38)
        };
        let fits = fraction.len() <= usize::from(scale)
            && whole.trim_start_matches('0').len() <= usize::from(precision - scale);
        let Some(digits) = format!("{whole}{fraction}")
            .parse::<i128>()
            .ok()
            .filter(|_| fits)
        else {
            self.error(
                code::TYPE_MISMATCH,
                format!("`{text}d` does not fit its decimal type"),
                span,
            );
            return Expr::broken(span);
        };
        let literal = Literal::Decimal {
            digits: Box::new(if negated { -digits } else { digits }),
            scale: fraction.len() as u8,
        };
        let ty = if matches!(wanted, Ty::Decimal { .. }) {
            wanted.clone()
        } else {
            Ty::Unknown
        };
        Expr::new(ExprKind::Literal(literal), ty, span)
    }

    fn format(&mut self, written: &'a [ast::FStringPart], span: Span) -> Expr {
        let mut parts = Vec::with_capacity(written.len());
        for part in written {
            parts.push(match part {
                ast::FStringPart::Text(text) => FormatPart::Text(text.clone()),
                ast::FStringPart::Value { value, debug } => {
                    let value = self.expr(value, NO_HINT);
                    self.note_loose_use(&value);
                    if *debug {
                        self.require_debug_text(&value);
                        FormatPart::Debug(value)
                    } else {
                        FormatPart::Display(self.interpolated(value))
                    }
                }
            });
        }
        Expr::new(ExprKind::Format(parts), Ty::Str, span)
    }

    fn range(
        &mut self,
        start: &'a ast::Expr,
        end: &'a ast::Expr,
        inclusive: bool,
        span: Span,
    ) -> Expr {
        let start = Box::new(self.expect(start, &Ty::INT));
        let end = Box::new(self.expect(end, &Ty::INT));
        Expr::new(
            ExprKind::Range {
                start,
                end,
                inclusive,
            },
            Ty::iterator(Ty::INT),
            span,
        )
    }

    fn name(&mut self, name: &Name, hint: &Ty, span: Span) -> Expr {
        if let Some(slot) = self.frames.find_variable(name) {
            return self.read_variable(slot, span);
        }
        if let Some(ty) = self.scoped_type_or_class(name) {
            return self.type_token(ty, hint, span);
        }
        if name == "log"
            && self.resolver.own_symbol(name).is_none()
            && let Some(getter) = self.resolver.implicitly_imported(name, "get_logger")
        {
            let module = Expr::text(&self.home().module.dotted_name(), span);
            return self.call_symbol(getter, CallSite::of_values(vec![module], span));
        }
        match self.symbol_or_report(&ast::Ident {
            name: name.clone(),
            span,
        }) {
            Some(symbol) => self.symbol_value(symbol, hint, span),
            None => Expr::broken(span),
        }
    }

    /// A type parameter, `Self`, or the `cls` of a class method.
    pub(crate) fn scoped_type_or_class(&self, name: &str) -> Option<Ty> {
        self.resolver
            .scoped_type(if name == "cls" { "Self" } else { name })
    }

    pub(crate) fn symbol_value(&mut self, symbol: Symbol<'a>, hint: &Ty, span: Span) -> Expr {
        match symbol {
            Symbol::Const(global) => {
                Expr::new(ExprKind::Const(global.id()), self.const_type(global), span)
            }
            Symbol::Static(global) => {
                self.needs.initializers.push(global.home.initializer());
                self.note_mention(span, Act::Reads(global.id()));
                let ty = self.global_type(global);
                self.read_static(global.id(), ty, span)
            }
            Symbol::Foreign(foreign) => self.unsupported(foreign.kind, &foreign.what, span),
            Symbol::Broken => Expr::broken(span),
            Symbol::Module(module) => {
                self.error(
                    code::TYPE_MISMATCH,
                    format!("the module `{}` is not a value", module.path),
                    span,
                );
                Expr::broken(span)
            }
            Symbol::Variant(decl, name) => {
                let ty = self.resolver.declared_type(decl, Vec::new());
                self.type_member(&ty, &ast::Ident { name, span }, hint, span)
            }
            Symbol::Type(_) | Symbol::TypeAlias(_) | Symbol::BuiltinType(_) => {
                let ty = self
                    .resolver
                    .symbol_type(&symbol, Vec::new())
                    .unwrap_or(Ty::Unknown);
                self.type_token(ty, hint, span)
            }
            Symbol::Function(function)
                if !function.ast.signature.type_params.is_empty() && !self.in_library() =>
            {
                let diagnostic = Diagnostic::error(
                    code::TYPE_MISMATCH,
                    "a generic function can only be called",
                    span,
                );
                self.report(diagnostic.with_note(format!(
                    "wrap it in a closure, as `(x) => {}(x)`",
                    function.name()
                )));
                Expr::broken(span)
            }
            Symbol::Function(_) | Symbol::Overloads(_) | Symbol::Partial(_) => {
                let mut candidates = self.callables(&symbol, span);
                if candidates.len() == 1 {
                    return self.callable_value(candidates.remove(0), span);
                }
                self.error(
                    code::TYPE_MISMATCH,
                    "an overloaded function can only be called",
                    span,
                );
                Expr::broken(span)
            }
        }
    }

    fn type_token(&mut self, ty: Ty, hint: &Ty, span: Span) -> Expr {
        let is_newtype = self
            .resolver
            .info_of(&ty)
            .is_some_and(|info| info.kind == TypeKind::Newtype);
        if is_newtype
            && matches!(hint, Ty::Function(_))
            && let Some(constructor) = self.constructor(&ty, span)
        {
            return self.callable_value(constructor, span);
        }
        // Where the hint is unknown, an overload or a function that we cannot see may take a type.
        if !matches!(hint, Ty::Type(_) | Ty::Unknown) {
            self.type_error(Diagnostic::error(
                code::TYPE_MISMATCH,
                format!("`{ty}` is a type, not a value"),
                span,
            ));
            return Expr::broken(span);
        }
        self.type_value(ty, span)
    }

    /// The type at run time, with its parameters filled from the function's hidden arguments.
    pub(crate) fn type_value(&mut self, ty: Ty, span: Span) -> Expr {
        let mut bindings: Vec<TypeBinding> = Vec::new();
        let runtime = ty.replace(&mut |part| {
            let Ty::Param(name) = part else { return None };
            if !bindings.iter().any(|binding| binding.param == **name) {
                let Some(value) = self.type_argument(name, span) else {
                    return Some(Ty::Unknown);
                };
                bindings.push(TypeBinding {
                    param: Name::clone(name),
                    value,
                });
            }
            None
        });
        Expr::new(
            ExprKind::Type {
                ty: runtime,
                bindings,
            },
            Ty::Type(ty.into()),
            span,
        )
    }

    /// `None` for a parameter of the receiver's type, which values do not carry.
    pub(crate) fn type_argument(&mut self, param: &str, span: Span) -> Option<Expr> {
        if let Some(slot) = self.frames.find_variable(&format!("<{param}>")) {
            return Some(self.read_variable(slot, span));
        }
        let receiver = self
            .frames
            .find_variable("self")
            .filter(|_| param == "Self")?;
        Some(
            self.read_variable(receiver, span)
                .inside(ExprKind::TypeOf, Ty::Unknown),
        )
    }

    /// A const's collections and text are frozen, whatever its annotation says.
    fn const_type(&mut self, global: Declaration<'a, ast::Global>) -> Ty {
        match self.global_type(global) {
            plain @ (Ty::Str | Ty::Bytes | Ty::List(_) | Ty::Set(_) | Ty::Dict(..)) => {
                Ty::Frozen(plain.into())
            }
            other => other,
        }
    }

    pub(crate) fn global_type(&mut self, global: Declaration<'a, ast::Global>) -> Ty {
        let id = global.id();
        if let Some(known) = self.resolver.resolved.value_types.get(&id) {
            return known.clone();
        }
        let read = |checker: &mut Self| match &global.ast.ty {
            Some(written) => checker.resolver.annotation(written),
            None => checker.expr(&global.ast.value, NO_HINT).ty,
        };
        let ty = self
            .guarded(id, |checker| checker.peek(Context::at(global.home), read))
            .unwrap_or(Ty::Unknown);
        self.resolver.resolved.value_types.insert(id, ty.clone());
        ty
    }

    /// The `?` operator.
    pub(crate) fn propagate(&mut self, value: Expr, span: Span) -> Expr {
        let (ok, err) = match &value.ty {
            Ty::Result(ok, err) => (Ty::clone(ok), Ty::clone(err)),
            Ty::Option(item) if self.in_library() => {
                return Expr::new(
                    ExprKind::Try(Box::new(value.clone())),
                    Ty::clone(item),
                    span,
                );
            }
            Ty::Unknown | Ty::Never => (Ty::Unknown, Ty::Unknown),
            other => {
                self.type_error(Diagnostic::error(
                    code::TYPE_MISMATCH,
                    format!("`?` needs a `Result`, not `{other}`"),
                    span,
                ));
                return Expr::broken(span);
            }
        };
        if let Some(unwrap) = self.unwraps_instead_of_returning() {
            return Expr::call_of(unwrap, vec![value], ok, span);
        }
        match self.frame().result.clone() {
            Some(Ty::Result(_, wanted)) if !self.resolver.fits(&err, &wanted) => {
                let message = format!(
                    "`?` would return an error of type `{err}`, but this function's errors are `{wanted}`"
                );
                self.type_error(
                    Diagnostic::error(code::TYPE_MISMATCH, message, span)
                        .with_note("convert it with `map_err(...)`"),
                );
            }
            Some(Ty::Result(..) | Ty::Unknown) => {}
            _ if self.in_library() => {}
            _ => {
                let diagnostic = Diagnostic::error(
                    code::CONTROL_FLOW,
                    "`?` needs a function that returns a `Result`",
                    span,
                );
                self.report(
                    diagnostic.with_note("in a test, use `unwrap()` or `assert ... is Ok(value)`"),
                );
            }
        }
        Expr::new(ExprKind::Try(Box::new(value)), ok, span)
    }

    fn await_expr(&mut self, written: &'a ast::Expr, hint: &Ty, span: Span) -> Expr {
        // `await f()?` parses as `await (f()?)`, and means `(await f())?`.
        if let (Written::Try(call), false) = (&written.kind, written.parenthesized) {
            let result = self.await_expr(call, &Ty::result(hint.clone(), Ty::Unknown), span);
            return self.propagate(result, span);
        }
        let (future, output) = self.awaitable(written, hint, span);
        Expr::new(ExprKind::Await(Box::new(future)), output, span)
    }

    /// The future, and the type of its output.
    pub(crate) fn awaitable(
        &mut self,
        written: &'a ast::Expr,
        hint: &Ty,
        span: Span,
    ) -> (Expr, Ty) {
        if !self.frame().is_async() {
            self.error(
                code::CONTROL_FLOW,
                "`await` needs an `async def` around it",
                span,
            );
        }
        let mut future = self.expr(written, &Ty::Future(hint.clone().into()));
        let Some(output) = self.output_of(&future.ty) else {
            // A function value has the type of its awaited result.
            if future.ty != Ty::Unknown && !matches!(future.kind, ExprKind::Call(_)) {
                self.type_error(Diagnostic::error(
                    code::TYPE_MISMATCH,
                    format!("`{}` cannot be awaited", future.ty),
                    span,
                ));
            }
            let output = std::mem::replace(&mut future.ty, Ty::Unknown);
            return (future, output);
        };
        // A user's type is awaitable through one of its fields.
        if let Some(info) = self
            .resolver
            .info_of(&future.ty)
            .filter(|info| info.kind != TypeKind::Native)
            && let Some(at) = info
                .fields
                .iter()
                .position(|info| self.output_of(&info.field.ty).is_some())
        {
            future = future.inside(|wrapper| ExprKind::Field(wrapper, at as u32), Ty::Unknown);
        }
        (future, output)
    }

    pub(crate) fn output_of(&mut self, awaitable: &Ty) -> Option<Ty> {
        let candidates = match awaitable {
            Ty::Param(name) => self.resolver.bounds_of(name),
            Ty::Named(_) => self.resolver.traits_of_declared(awaitable),
            other => vec![other.clone()],
        };
        candidates.iter().find_map(|candidate| {
            if let Ty::Future(output) = candidate {
                Some(Ty::clone(output))
            } else {
                None
            }
        })
    }

    fn yield_expr(&mut self, written: Option<&'a ast::Expr>, span: Span) -> Expr {
        let frame = self.frame();
        frame.yields += 1;
        let item = match (frame.kind, frame.result.clone()) {
            (FunctionKind::Generator, Some(Ty::Iterator(item))) => Ty::clone(&item),
            (FunctionKind::GeneratorExpression | FunctionKind::AsyncGenerator, Some(provided)) => {
                provided
            }
            (FunctionKind::Generator, Some(Ty::Unknown)) => Ty::Unknown,
            _ => {
                self.error(
                    code::CONTROL_FLOW,
                    "`yield` needs a fixture, or a function that returns `Generator[T]`",
                    span,
                );
                Ty::Unknown
            }
        };
        let value = match written {
            Some(written) => self.expect(written, &item),
            None => self.coerce(Expr::unit(span), &item),
        };
        self.refuse_holding(&value);
        Expr::statement(ExprKind::Yield(Box::new(value)), span)
    }
}

fn float(value: f64, kind: FloatKind) -> (Literal, Ty) {
    match kind {
        FloatKind::F32 => (
            Literal::Float32(Float(f64::from(value as f32))),
            Ty::Float(kind),
        ),
        FloatKind::F64 => (Literal::Float(Float(value)), Ty::FLOAT),
    }
}

/// `None` if the kind cannot hold it.
fn integer(magnitude: u128, negated: bool, kind: IntKind) -> Option<(Literal, Ty)> {
    let limit = if negated {
        kind.min().unsigned_abs()
    } else {
        kind.max()
    };
    let value = if negated {
        (magnitude as i128).wrapping_neg()
    } else {
        magnitude as i128
    };
    let literal = if kind == IntKind::I64 {
        Literal::Int(value as i64)
    } else {
        Literal::SizedInt(kind, Box::new(value))
    };
    (magnitude <= limit).then_some((literal, Ty::Int(kind)))
}

/// The value of a checked expression that is just a literal.
pub(crate) fn plain_literal(value: Expr) -> Option<Literal> {
    if let ExprKind::Literal(literal) = value.kind {
        Some(literal)
    } else {
        None
    }
}
