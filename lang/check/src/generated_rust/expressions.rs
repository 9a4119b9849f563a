//! Expressions: which rule each kind goes to, and the simple kinds.

use incan_syntax::ast::{self, ArmBody, ExprKind};

use super::Walker;
use super::typing::{Loss, Tuples, Typing};
use super::value::{Form, Lazy, Operator, Part, Place, Value};
use crate::Ty;
use crate::resolve::Symbol;

fn is_none(entry: &ast::ListEntry) -> bool {
    matches!(entry, ast::ListEntry::Item(item) if matches!(item.kind, ExprKind::Literal(ast::Literal::None)))
}

impl<'a> Walker<'_, 'a> {
    pub(super) fn expr(&mut self, written: &'a ast::Expr) -> Value<'a> {
        let value = self.expr_by_kind(written);
        if self.touches_rust && self.comes_from_rust(written) {
            Value::new(Ty::Unknown, value.span)
        } else {
            value
        }
    }

    /// Whether Rust decides the expression's type: it is one of Rust's, or a chain of calls and fields starts at one.
    pub(super) fn comes_from_rust(&mut self, written: &'a ast::Expr) -> bool {
        self.is_from_rust(&self.type_of(written))
            || match &written.kind {
                ExprKind::Name(name) => match self.find(name) {
                    Some(variable) => self.variables[variable.0].form == Form::Unknown,
                    None => self
                        .checker
                        .resolver
                        .own_symbol(name)
                        .is_some_and(|symbol| symbol.is_from_rust()),
                },
                ExprKind::Call(call) => self.comes_from_rust(&call.callee),
                ExprKind::Field(base, _)
                | ExprKind::TupleField(base, _)
                | ExprKind::Index(base, _)
                | ExprKind::Try(base) => self.comes_from_rust(base),
                _ => false,
            }
    }

    fn expr_by_kind(&mut self, written: &'a ast::Expr) -> Value<'a> {
        let value = Value::new(self.type_of(written), written.span);
        if let Some(place) = self.place_of(written) {
            return self.read_place(place, value, written);
        }
        match &written.kind {
            ExprKind::Literal(literal) => self.literal(literal, value),
            ExprKind::Name(name) => self.global(name, value),
            ExprKind::FString(parts) => {
                for part in parts {
                    if let ast::FStringPart::Value { value, debug } = part {
                        let shown = self.expr(value);
                        self.need_display(&shown, *debug);
                    }
                }
                value
            }
            ExprKind::Unary(op, operand) => self.unary(*op, operand, value),
            ExprKind::Binary(op, left, right) => {
                let left = self.expr(left);
                let first = self.accesses.len();
                let right = self.expr(right);
                if self.is_method_call(*op, &left.ty) {
                    self.store(&right, &Ty::Unknown);
                    self.note_arguments_of(&left, first, value.span);
                } else if *op == ast::BinaryOp::Add && matches!(left.ty, Ty::List(_) | Ty::Str) {
                    // The helper that joins them borrows the left one.
                    self.note_arguments_of(&left, first, value.span);
                }
                self.operation(*op, &left, &right, value)
            }
            ExprKind::Range { start, end, .. } => {
                let start = self.expr(start);
                let end = self.expr(end);
                Value {
                    untyped: self.numbers.unify(start.untyped, end.untyped),
                    ..value.held_as(Form::Lazy(Lazy::Range))
                }
            }
            ExprKind::Call(call) => self.call(call, value),
            ExprKind::Field(owner, _) | ExprKind::TupleField(owner, _) => {
                let base = self.expr(owner);
                let tuples = match &written.kind {
                    ExprKind::Field(_, name) => self.field_tuples(owner, name, &value.ty),
                    _ => {
                        self.need_numbered_fields(owner, base.tuples);
                        self.need_receiver(&base, "a field");
                        Tuples::Unknown
                    }
                };
                self.numbers.decide(base.untyped);
                self.need_told_type(&base);
                let form = if base.form == Form::Static {
                    Form::Static
                } else {
                    value.form
                };
                Value {
                    spelling: base.spelling.with_suffix(),
                    form,
                    tuples,
                    typing: base.typing,
                    ..value
                }
            }
            ExprKind::Index(base, index) => self.element(base, index, value),
            ExprKind::Slice(slice) => self.slice(slice, value),
            ExprKind::Try(inner) => {
                let inner = self.expr(inner);
                self.take(&inner);
                Value {
                    tuples: inner.tuples,
                    ..value
                }
            }
            ExprKind::Await(inner) => {
                let future = self.expr(inner);
                if future.form == Form::Borrowed {
                    self.warn(
                        "it cannot await what a loop borrows",
                        "take each one out of the list instead, with `pop()`",
                        future.span,
                    );
                }
                value
            }
            ExprKind::Yield(Some(inner)) => {
                let item = self.expr(inner);
                match self.result.clone() {
                    Ty::Iterator(wanted) => self.emit_unconverted(&item, &wanted),
                    _ => self.numbers.decide(item.untyped),
                }
                value
            }
            ExprKind::Tuple(items) | ExprKind::Set(items) => {
                if let Ty::Set(member) = &value.ty {
                    self.need_hash(member, value.span);
                    self.bounds.has_literal_key = true;
                }
                let mut form = value.form;
                for item in items {
                    let item = self.expr(item);
                    self.need_value(&item);
                    self.store(&item, &Ty::Unknown);
                    if item.form.widens_its_holder() {
                        form = Form::Widened;
                    }
                }
                Value {
                    form,
                    tuples: if matches!(value.ty, Ty::Tuple(_)) {
                        Tuples::Plain
                    } else {
                        Tuples::Unknown
                    },
                    ..value
                }
            }
            ExprKind::List(entries) if entries.is_empty() => self.note_if_untyped(value),
            ExprKind::Dict(entries) if entries.is_empty() => self.note_if_untyped(value),
            ExprKind::List(entries) => self.list(entries, value),
            ExprKind::Dict(entries) => {
                if let Ty::Dict(key, _) = &value.ty {
                    self.need_hash(key, value.span);
                    self.bounds.has_literal_key = true;
                }
                if matches!(&value.ty, Ty::Dict(_, held) if matches!(**held, Ty::Function(_)))
                    && entries.len() > 1
                    && self.are_distinct_functions(entries)
                {
                    self.warn("each function has a type of its own there, and a dict's literal does not convert them", "declare an empty dict with its type, and assign each entry", value.span);
                }
                for entry in entries {
                    match entry {
                        ast::DictEntry::Pair(key, held) => {
                            [key, held].into_iter().for_each(|part| self.stored(part))
                        }
                        ast::DictEntry::Spread(source) => {
                            let source = self.expr(source);
                            self.spread(&source);
                        }
                    }
                }
                value
            }
            ExprKind::Comprehension(comprehension) => self.comprehension(comprehension, value),
            ExprKind::Closure(params, body) => {
                let is_told = matches!(&value.ty, Ty::Function(function) if !function.params.contains(&Ty::Unknown));
                self.closure(
                    params,
                    body,
                    if is_told { Form::Unknown } else { Form::Untold },
                );
                value
            }
            ExprKind::Match(subject, arms) => self.match_expr(subject, arms, value),
            ExprKind::If(choice) => {
                self.operand(&choice.condition);
                let mut branches = self.begin_branches();
                self.branch(&mut branches, |walker| walker.block(&choice.then_body));
                self.branch(&mut branches, |walker| {
                    walker.block(choice.else_body.as_deref().unwrap_or_default())
                });
                self.end_branches(branches);
                value
            }
            ExprKind::Loop(body) => {
                self.repeatedly(|walker| walker.block(body));
                value
            }
            ExprKind::Race(race) => {
                let mut branches = self.begin_branches();
                for arm in &race.arms {
                    self.branch(&mut branches, |walker| {
                        walker.declare(race.binding.as_str(), Form::Unknown, None);
                        match &arm.body {
                            ArmBody::Value(value) => walker.operand(value),
                            ArmBody::Block(statements) => walker.block(statements),
                        }
                    });
                }
                self.end_branches(branches);
                value
            }
            ExprKind::SelfValue
            | ExprKind::Suffixed(..)
            | ExprKind::Yield(None)
            | ExprKind::Partial(_)
            | ExprKind::Opaque(_) => value,
        }
    }

    /// Walks an expression of whose use the model knows nothing more.
    pub(super) fn operand(&mut self, written: &'a ast::Expr) {
        let value = self.expr(written);
        self.numbers.decide(value.untyped);
    }

    /// Walks a part of a collection or of a constructor.
    pub(super) fn stored(&mut self, written: &'a ast::Expr) {
        let value = self.expr(written);
        self.store(&value, &Ty::Unknown);
    }

    /// The variable or the field of one that an expression names.
    pub(super) fn place_of(&mut self, written: &'a ast::Expr) -> Option<Place<'a>> {
        let (base, part) = match &written.kind {
            ExprKind::Name(name) => return self.find(name).map(Place::whole),
            ExprKind::SelfValue => return self.find("self").map(Place::whole),
            ExprKind::TupleField(base, position) => (base, Part::Position(*position)),
            ExprKind::Index(base, index) => match (&index.kind, self.checker.expr_types.of(base)) {
                (ExprKind::Literal(ast::Literal::Int(position)), Ty::Tuple(_)) => {
                    (base, Part::Position(*position as u32))
                }
                _ => return None,
            },
            ExprKind::Field(base, name) => {
                // A property is a call.
                let owner = self.checker.resolver.info_of(&self.type_of(base))?;
                owner.field_position(&name.name)?;
                (base, Part::Field(name.as_str()))
            }
            _ => return None,
        };
        let mut place = self.place_of(base)?;
        place.fields.push(part);
        Some(place)
    }

    fn read_place(
        &mut self,
        place: Place<'a>,
        mut value: Value<'a>,
        written: &ast::Expr,
    ) -> Value<'a> {
        self.read(&place, value.span);
        match &written.kind {
            ExprKind::Field(owner, name) => {
                value.tuples = self.field_tuples(owner, name, &value.ty)
            }
            ExprKind::TupleField(owner, _) if place.fields.len() == 1 => {
                self.need_numbered_fields(owner, self.variables[place.variable.0].tuples)
            }
            _ => {}
        }
        let variable = &self.variables[place.variable.0];
        value.typing = variable.typing;
        if place.is_whole() {
            value.form = variable.form;
            value.untyped = variable.untyped;
            value.tuples = variable.tuples;
        } else if variable.form == Form::Static {
            value.form = Form::Static;
        } else if matches!(variable.form, Form::Untold | Form::Found)
            && matches!(written.kind, ExprKind::Field(..))
        {
            self.need_told_type(&value.clone().held_as(variable.form));
        }
        value.place = Some(place);
        value
    }

    pub(super) fn literal(&mut self, literal: &ast::Literal, mut value: Value<'a>) -> Value<'a> {
        match (literal, &value.ty) {
            (ast::Literal::Int(_), Ty::Float(_)) => value.form = Form::WholeNumber,
            (ast::Literal::Int(magnitude), &Ty::INT) => {
                value.untyped = Some(self.numbers.add_integer(*magnitude, value.span))
            }
            (ast::Literal::Float(_), &Ty::FLOAT) => value.untyped = Some(self.numbers.add()),
            (ast::Literal::Int(_) | ast::Literal::Float(_), ty) if ty.is_number() => {
                value.form = Form::SizedLiteral
            }
            (ast::Literal::Str(_), _) => value.form = Form::Literal,
            _ => {}
        }
        value
    }

    /// A name that is not a variable.
    fn global(&mut self, name: &str, value: Value<'a>) -> Value<'a> {
        match self.checker.resolver.own_symbol(name) {
            Some(Symbol::Const(global)) if value.is_text() => {
                let is_plain = global.ast.ty.as_ref().is_some_and(|written| matches!(&written.kind, ast::TypeKind::Named(named) if named.name.name == "str"));
                value.held_as(Form::ConstText { frozen: !is_plain })
            }
            Some(Symbol::Const(_)) if matches!(value.ty, Ty::Option(_)) => {
                self.warn(
                    "it has no const of an `Option`",
                    "return the value from a function",
                    value.span,
                );
                value
            }
            Some(Symbol::Static(_)) => value.held_as(Form::Static),
            _ if matches!(value.ty, Ty::Type(_)) => value.held_as(Form::TypeName),
            _ => value,
        }
    }

    fn element(
        &mut self,
        base: &'a ast::Expr,
        index: &'a ast::Expr,
        mut value: Value<'a>,
    ) -> Value<'a> {
        let base = self.expr(base);
        let index = self.expr(index);
        self.need_checked_list(&base, "an index");
        self.need_receiver(&base, "an index");
        self.need_typed_items(&base, &index);
        if base.is_text() || (index.is_text() && base.typing == Typing::ItemsLost(Loss::Unpacked)) {
            self.need_known_type(
                &Value {
                    typing: base.typing.of_item(),
                    ..base.clone()
                },
                "an index",
            );
        }
        if base.form == Form::BorrowedText
            && matches!(base.ty, Ty::List(_) | Ty::Dict(..))
            && value.ty.any(&mut |part| *part == Ty::Str)
        {
            value.form = Form::BorrowedText;
        }
        value.typing = Self::typing_of_const_element(&base.ty).unwrap_or(base.typing.of_item());
        if !matches!(base.ty, Ty::Tuple(_)) {
            value.tuples = base.tuples;
        }
        if base.ty == Ty::Bytes {
            value.typing = Typing::Lost(Loss::Byte);
        }
        let is_plain_slice = base.ty == Ty::Bytes
            || matches!(&base.ty, Ty::Frozen(plain) if matches!(**plain, Ty::List(_)));
        if is_plain_slice && self.quote(&index).starts_with('-') {
            self.warn(
                "`bytes` and a const list take no negative index",
                "count from the start, as `items[len(items) - 1]`",
                index.span,
            );
        }
        if base.form == Form::Untold {
            self.need_told_type(&base);
        }
        if matches!(&base.ty, Ty::Frozen(plain) if matches!(**plain, Ty::Dict(..))) {
            self.warn(
                "it cannot index a const dict",
                "return the dict from a function, in place of the const",
                base.span,
            );
        }
        if matches!(base.ty, Ty::Dict(..)) && index.form == Form::Literal {
            self.need_own_collection(&base, "a literal key");
        }
        match &base.ty {
            Ty::Dict(key, _) => {
                self.need_key(&base, &index);
                self.need_printable_key(key, &index);
            }
            Ty::List(_) | Ty::Str => self.need_scalar(&index),
            Ty::Named(_) => self.store(&index, &Ty::Unknown),
            _ => self.numbers.decide(index.untyped),
        }
        if matches!(base.ty, Ty::List(_) | Ty::Dict(..))
            && !matches!(base.form, Form::Unknown | Form::Static | Form::Found)
        {
            value.untyped = base.untyped;
            if value.ty.is_plain_copy() {
                value.spelling.outermost = Operator::Dereference;
            } else if self.lacks_clone(&value.ty) {
                value.form = Form::Uncloned;
            } else {
                self.need_cloned_items(&value.ty, value.span);
            }
        }
        value
    }

    /// A key that the Rust borrows to look it up.
    pub(super) fn need_key(&mut self, collection: &Value<'a>, key: &Value<'a>) {
        self.numbers.decide(key.untyped);
        self.need_whole_operand_of_borrow(key);
        match &collection.ty {
            _ if key.form == Form::Found => self.refuse_lookup(key),
            Ty::Dict(held, _) | Ty::Set(held) => self.need_hash(held, key.span),
            _ => {}
        }
    }

    /// The key of `d[key]`, which the Rust prints if it is missing.
    fn need_printable_key(&mut self, ty: &Ty, key: &Value<'a>) {
        let cure = match ty {
        Ty::Named(_) if !self.checker.has_display(ty) => format!("give `{ty}` a `__str__`"),
        Ty::Tuple(_) | Ty::List(_) | Ty::Option(_) => "use a string as the key, as `f\"{x},{y}\"`; or for a number, read `d.get(key).copied().unwrap()`".to_owned(),
        _ => return,
    };
        self.warn(
            format!("`d[key]` needs a key that has a text, which a `{ty}` has not"),
            cure,
            key.span,
        );
    }

    /// A value in an f-string.
    fn need_display(&mut self, value: &Value<'a>, debug: bool) {
        self.need_value(value);
        match value.form {
            Form::Lazy(Lazy::Generator | Lazy::Adapter) => self.need_list(value, "an f-string"),
            Form::Owned if !debug && matches!(value.ty, Ty::Union(_)) => self.warn(
                "a union has no text",
                "narrow it first, with `isinstance` or `match`",
                value.span,
            ),
            _ => {}
        }
    }

    fn slice(&mut self, slice: &'a ast::Slice, value: Value<'a>) -> Value<'a> {
        let base = self.expr(&slice.target);
        self.need_value(&base);
        self.need_list(&base, "a slice");
        if base.ty.is_scalar()
            || matches!(
                base.ty,
                Ty::Tuple(_) | Ty::Set(_) | Ty::Dict(..) | Ty::Named(_)
            )
        {
            self.warn(
                format!("a `{}` cannot be sliced", base.ty),
                "slice a list, a string or `bytes`",
                base.span,
            );
        }
        if base.is_text() {
            self.need_known_type(&base, "a slice");
        }
        for bound in [&slice.start, &slice.end, &slice.step]
            .into_iter()
            .flatten()
        {
            let bound = self.expr(bound);
            self.need_scalar(&bound);
        }
        if let Ty::List(item) = &base.ty {
            self.need_cloned_items(item, value.span);
        }
        Value {
            untyped: base.untyped,
            tuples: base.tuples,
            ..value
        }
    }

    fn list(&mut self, entries: &'a [ast::ListEntry], mut value: Value<'a>) -> Value<'a> {
        let wanted = if let Ty::List(item) = &value.ty {
            Ty::clone(item)
        } else {
            Ty::Unknown
        };
        for (at, entry) in entries.iter().enumerate() {
            let (ast::ListEntry::Item(item) | ast::ListEntry::Spread(item)) = entry;
            let item = self.expr(item);
            if matches!(entry, ast::ListEntry::Spread(_)) {
                self.spread(&item);
                continue;
            }
            value.untyped = if at == 0 {
                value.tuples = item.tuples;
                value.typing = item.typing.of_collection();
                item.untyped
            } else {
                // Any item of a known type gives the list its own.
                if item.typing == Typing::Known {
                    value.typing = Typing::Known;
                }
                self.numbers.unify(value.untyped, item.untyped)
            };
            self.need_value(&item);
            match item.form {
                Form::Widened => value.form = Form::Widened,
                Form::ConstText { .. } if at == 0 => value.form = Form::ConstItems,
                Form::ConstText { .. } => {}
                // Any other string gives the list its type.
                _ if value.form == Form::ConstItems => value.form = Form::Owned,
                _ => {}
            }
            if item.ty == Ty::option(Ty::Unknown)
                && self.quote(&item) == "None"
                && !entries.iter().all(is_none)
            {
                self.warn(
                    "nothing gives this `None` a type",
                    "declare the list's type, as `items: list[Option[int]] = [None, Some(1)]`",
                    item.span,
                );
            }
            let wanted = if wanted.is_number() && item.form != Form::Widened {
                &wanted
            } else {
                &Ty::Unknown
            };
            self.store(
                &Value {
                    untyped: None,
                    ..item
                },
                wanted,
            );
        }
        value
    }

    /// Whether the values of a dict's literal are closures or named functions, and not all the same one.
    fn are_distinct_functions(&self, entries: &[ast::DictEntry]) -> bool {
        let mut first_name = None;
        entries.iter().any(|entry| match entry {
            ast::DictEntry::Pair(_, held) => match &held.kind {
                ExprKind::Name(name) => {
                    self.find(name).is_none() && *first_name.get_or_insert(name) != name
                }
                other => matches!(other, ExprKind::Closure(..)),
            },
            ast::DictEntry::Spread(_) => false,
        })
    }

    /// `*items` or `**entries` in a literal, which uses them up.
    fn spread(&mut self, source: &Value<'a>) {
        self.numbers.decide(source.untyped);
        self.need_thawed(source, "a spread");
        self.need_own_collection(source, "a spread");
        self.take(source);
    }

    /// Walks a closure whose parameters have `form`, and tells whether it captures a variable.
    pub(super) fn closure(
        &mut self,
        params: &'a [ast::Ident],
        body: &'a ast::Expr,
        form: Form,
    ) -> bool {
        let first_own = super::value::VariableId(self.variables.len());
        let first_access = self.accesses.len();
        let before = self.flow.clone();
        let loops = std::mem::take(&mut self.looped_over);
        self.in_scope(|walker| {
            for param in params {
                walker.declare(param.as_str(), form, None);
            }
            walker.operand(body);
        });
        self.looped_over = loops;
        self.flow = before;
        self.accesses[first_access..]
            .iter()
            .any(|access| access.place.variable < first_own)
    }

    /// A value of which the toolchain's checker must know the type, to compute with it or to look into it.
    pub(super) fn need_told_type(&mut self, value: &Value<'a>) {
        if value.form == Form::Found {
            self.refuse_lookup(value);
        } else if value.form == Form::Untold {
            self.refuse(
                "the toolchain knows no type for this closure's parameter",
                "use a comprehension, or pass a function that declares its parameter's type",
                value.span,
            );
        }
    }
}
