//! Loops and comprehensions: what each can go over, and how it holds the items.

use incan_syntax::ast::{self, Clause, ComprehensionOutput, ExprKind, PatternKind};

use super::Walker;
use super::builtins::enumerated;
use super::typing::{Loss, Tuples, Typing};
use super::value::{Form, Immutable, Lazy, Value};
use crate::Ty;
use crate::ir::TypeKind;

impl<'a> Walker<'_, 'a> {
    pub(super) fn for_loop(
        &mut self,
        pattern: &'a ast::Pattern,
        written: &'a ast::Expr,
        body: &'a [ast::Stmt],
    ) {
        let source = self.expr(written);
        // A declared type's iterator is put in a variable first.
        if !matches!(source.ty, Ty::Named(_)) {
            self.need_no_open_constructor(&source);
        }
        // The toolchain borrows what has a name, and takes anything else.
        let is_named = !written.parenthesized
            && matches!(
                written.kind,
                ExprKind::Name(_)
                    | ExprKind::Field(..)
                    | ExprKind::TupleField(..)
                    | ExprKind::Index(..)
            );
        let form = self.loop_item(&source, is_named);
        let is_list_item = matches!(source.ty, Ty::List(_))
            && is_named
            && matches!(pattern.kind, PatternKind::Binding(_));
        if matches!(
            source.form,
            Form::Lazy(Lazy::Range | Lazy::Keys | Lazy::Values | Lazy::Words | Lazy::Enumerate)
        ) && is_named
            && matches!(written.kind, ExprKind::Name(_))
        {
            self.need_list(&source, "a loop over a variable");
        }
        if source.is_text() {
            self.need_known_type(&source, "a loop");
        }
        self.need_iterable(&source);
        self.need_frozen_iterable(&source);
        if matches!(source.ty, Ty::Set(_)) {
            self.need_own_collection(&source, "a loop over a set");
        }
        let owner = source
            .place
            .as_ref()
            .and_then(|place| self.variables[place.variable.0].immutable);
        let immutable = match owner {
            _ if !is_list_item => Some(Immutable::Item),
            _ if source.form == Form::Lent => None,
            None | Some(Immutable::ListItem) => Some(Immutable::ListItem),
            Some(_) => Some(Immutable::FixedListItem),
        };
        let borrowed = match (source.form, &written.kind) {
            (
                Form::Lazy(Lazy::Keys | Lazy::Values | Lazy::Words | Lazy::Enumerate),
                ExprKind::Call(call),
            ) => {
                let owner = crate::written::method_of(call)
                    .map(|(receiver, _)| receiver)
                    .or_else(|| enumerated(call));
                owner.and_then(|owner| self.place_of(owner))
            }
            (Form::Lazy(_), _) => {
                self.consume(&source);
                None
            }
            _ => source
                .place
                .clone()
                .filter(|_| matches!(source.ty, Ty::List(_) | Ty::Set(_) | Ty::Dict(..) | Ty::Str)),
        };
        let outer_loops = self.looped_over.len();
        self.looped_over.extend(borrowed);
        self.repeatedly(|walker| {
            walker.declare_items(pattern, &source, form, immutable);
            walker.block(body);
        });
        self.looped_over.truncate(outer_loops);
    }

    /// A loop does not go over a tuple, nor over the list that a type's `__iter__` gives.
    fn need_iterable(&mut self, source: &Value<'a>) {
        if matches!(source.ty, Ty::Tuple(_)) {
            self.warn(
                "a loop cannot go over a tuple",
                "make it a list",
                source.span,
            );
        } else if matches!(source.ty, Ty::Named(_))
            && let [method] = &self.checker.resolver.methods(&source.ty, "__iter__")[..]
            && matches!(
                self.checker.resolver.signature(method.function).result,
                Ty::List(_)
            )
        {
            let cure = format!("loop over `{}.__iter__()`", self.quote(source));
            self.refuse(
                format!(
                    "the `__iter__` of `{}` gives a list, which is not an iterator",
                    source.ty
                ),
                cure,
                source.span,
            );
        }
    }

    fn declare_items(
        &mut self,
        pattern: &'a ast::Pattern,
        source: &Value<'a>,
        form: Form,
        immutable: Option<Immutable>,
    ) {
        let first = self.variables.len();
        self.pattern(pattern, form, false);
        let unpacks = matches!(pattern.kind, PatternKind::Tuple(_));
        let tuples = match (source.form, &source.ty) {
            (Form::Lazy(Lazy::Enumerate | Lazy::Adapter), _) | (_, Ty::Frozen(_)) if unpacks => {
                Tuples::Plain
            }
            _ => source.tuples,
        };
        for item in &mut self.variables[first..] {
            item.immutable = immutable;
            item.untyped = source.untyped;
            if unpacks {
                item.typing = tuples.parts();
            } else {
                item.tuples = tuples;
                item.typing = if source.typing.is_lost() {
                    Typing::Unsure
                } else {
                    source.typing.of_item()
                };
            }
        }
    }

    /// How a `for` holds each item of `source`.
    fn loop_item(&mut self, source: &Value<'a>, is_named: bool) -> Form {
        match (source.form, &source.ty) {
            (Form::Unknown | Form::Untold, _) => Form::Unknown,
            _ if source.typing.is_lost() => Form::Unknown,
            (Form::Lazy(Lazy::Keys | Lazy::Values | Lazy::Words), _) => Form::Borrowed,
            (_, Ty::Frozen(plain)) => match &**plain {
                Ty::Str => Form::Owned,
                Ty::List(item) if *item.thawed() == Ty::Str => Form::ConstText { frozen: true },
                Ty::List(item) if item.is_number() || matches!(**item, Ty::Tuple(_)) => {
                    Form::Borrowed
                }
                _ => Form::Unknown,
            },
            (Form::Static, _) => Form::Unknown,
            (_, Ty::List(item)) if is_named || source.form.is_reference() => {
                let is_enum = self
                    .checker
                    .resolver
                    .info_of(item)
                    .is_some_and(|info| info.kind == TypeKind::Enum);
                match &**item {
                    Ty::Unknown if source.typing == Typing::ItemsLost(Loss::Undeclared) => {
                        Form::Borrowed
                    }
                    Ty::Unknown => Form::Unknown,
                    &Ty::INT | &Ty::FLOAT | Ty::Bool => Form::Owned,
                    _ if is_enum && source.form != Form::Lent => Form::Owned,
                    _ => Form::Borrowed,
                }
            }
            (_, Ty::Set(_) | Ty::Dict(..)) if is_named => Form::Borrowed,
            _ => Form::Owned,
        }
    }

    pub(super) fn comprehension(
        &mut self,
        written: &'a ast::Comprehension,
        mut result: Value<'a>,
    ) -> Value<'a> {
        if let ComprehensionOutput::Generator(item) = &written.output {
            self.in_scope(|walker| {
                for clause in &written.clauses {
                    match clause {
                        Clause::For(pattern, source) => {
                            let source = walker.expr(source);
                            walker.numbers.decide(source.untyped);
                            if source.is_text()
                                || matches!(
                                    source.form,
                                    Form::Lazy(
                                        Lazy::Keys | Lazy::Values | Lazy::Words | Lazy::Enumerate
                                    )
                                )
                            {
                                walker.warn(
                                    "a generator expression cannot borrow what it goes over",
                                    "make a list with a `for` loop first",
                                    source.span,
                                );
                            }
                            walker.pattern(pattern, Form::Unknown, false);
                        }
                        Clause::If(condition) => walker.operand(condition),
                    }
                }
                walker.operand(item);
            });
            return result.held_as(Form::Lazy(Lazy::Generator));
        }
        let [Clause::For(pattern, source), conditions @ ..] = &written.clauses[..] else {
            return result;
        };
        let value = self.expr(source);
        self.need_comprehension_source(
            &value,
            source,
            matches!(written.output, ComprehensionOutput::List(_)),
        );
        self.repeatedly(|walker| {
            let form = match walker.loop_item(&value, false) {
                Form::Borrowed => Form::Owned,
                form => form,
            };
            walker.declare_items(pattern, &value, form, Some(Immutable::Item));
            for Clause::If(condition) | Clause::For(_, condition) in conditions {
                walker.operand(condition);
            }
            let (key, item) = match &written.output {
                ComprehensionOutput::Dict(key, value) => (Some(key), value),
                ComprehensionOutput::List(item) | ComprehensionOutput::Generator(item) => {
                    (None, item)
                }
            };
            if let Some(key) = key {
                let key = walker.expr(key);
                walker.numbers.decide(key.untyped);
                result.typing = key.typing.of_collection();
            }
            let item = walker.expr(item);
            result.untyped = item.untyped.filter(|_| key.is_none());
            result.tuples = item.tuples;
            if key.is_none() && item.typing == Typing::Lost(Loss::Undeclared) {
                result.typing = item.typing.of_collection();
            }
            if matches!(item.form, Form::Literal | Form::ConstText { .. }) {
                result.form = Form::BorrowedText;
            } else {
                walker.emit_unconverted(
                    &Value {
                        untyped: None,
                        ..item.clone()
                    },
                    item.ty.thawed(),
                );
            }
        });
        result
    }

    /// A comprehension calls `.iter()` on its source, but for the few kinds that the toolchain knows by their spelling.
    fn need_comprehension_source(
        &mut self,
        source: &Value<'a>,
        written: &'a ast::Expr,
        makes_list: bool,
    ) {
        let is_direct = !matches!(written.kind, ExprKind::Name(_));
        match source.form {
            Form::Lazy(Lazy::Adapter) => self.take(source),
            Form::Lazy(Lazy::Other) => {}
            Form::Lazy(Lazy::Range) if is_direct && makes_list => {}
            Form::Lazy(Lazy::Keys | Lazy::Enumerate) if is_direct => {
                if let ExprKind::Call(call) = &written.kind
                    && let Some((dict, _)) = crate::written::method_of(call)
                {
                    let dict = self.expr(dict);
                    self.need_own_collection(&dict, "a comprehension over `keys()`");
                }
            }
            Form::Lazy(_) => self.need_list(source, "this comprehension"),
            _ => match source.ty.thawed() {
                Ty::Str => self.warn(
                    "a comprehension cannot go over a string",
                    "use a `for` loop, or write `[ch for _, ch in enumerate(text)]`",
                    source.span,
                ),
                Ty::Tuple(_) => self.need_iterable(source),
                Ty::Dict(..) => self.warn(
                    "a comprehension cannot go over a dict",
                    "go over `d.keys()`, and read `d[key]`",
                    source.span,
                ),
                Ty::List(item) | Ty::Set(item) => self.need_cloned_items(item, source.span),
                _ => {}
            },
        }
    }
}
