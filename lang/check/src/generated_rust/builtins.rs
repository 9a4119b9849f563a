//! The built-in functions, and the methods of built-in types.

use incan_syntax::ast::{self, ExprKind};

use super::Walker;

use super::ownership::Mutation;
use super::typing::{Loss, Typing};
use super::value::{Form, Lazy, Operator, Spelling, Value};
use crate::Ty;
use crate::body::{BuiltinFunction, BuiltinMethod};

/// The methods that Rust has under other names, or with other parameters.
pub(super) const RENAMED_METHODS: [&str; 9] = [
    "append",
    "endswith",
    "join",
    "lower",
    "replace",
    "split",
    "startswith",
    "strip",
    "upper",
];

/// What a call of `enumerate` goes over.
pub(super) fn enumerated(call: &ast::Call) -> Option<&ast::Expr> {
    call.args.first().map(|arg| &arg.value)
}

impl<'a> Walker<'_, 'a> {
    /// A call of a name that the module neither declares nor imports.
    pub(super) fn builtin_call(
        &mut self,
        name: &str,
        call: &'a ast::Call,
        value: Value<'a>,
    ) -> Value<'a> {
        let args: Vec<Value> = call.args.iter().map(|arg| self.expr(&arg.value)).collect();
        if name != "isinstance" {
            args.iter().for_each(|arg| self.need_value(arg));
        }
        let Some(first) = args.first() else {
            if name == "set" {
                return self.note_if_untyped(value);
            }
            if matches!(name, "list" | "dict") {
                self.warn(
                    format!("it has no `{name}()`"),
                    "write `[]` or `{}`",
                    value.span,
                );
            }
            return value;
        };
        if let Some(builtin) = BuiltinFunction::named(name) {
            return self.builtin_function(builtin, name, &args, value);
        }
        match (name, &value.ty) {
            ("Some" | "Ok" | "Err", _) if first.form == Form::Found => self.refuse_lookup(first),
            ("Some" | "Ok" | "Err", _) if first.form.widens_its_holder() => return value.held_as(Form::Widened),
("Some", _) if first.form == (Form::ConstText { frozen: true }) => {
                self.emit_unconverted(first, &Ty::Str)
            }
            ("Some", Ty::Option(wanted)) => self.store(
                first,
                if wanted.is_number() {
                    wanted
                } else {
                    &Ty::Unknown
                },
            ),
            ("Ok", Ty::Result(ok, _)) if **ok == Ty::Unit && self.quote(first) == "None" && !matches!(&self.result, Ty::Result(ok, _) if **ok == Ty::Unit) => self.warn(
  "it takes this `None` for an `Option`, unless the function returns a `Result[None, E]`", "test the result with `assert result is Ok(_)`, or with `match`", first.span),
("Ok", _) if self.quote(first) == "()" && matches!(&self.result, Ty::Result(ok, _) if **ok == Ty::Unit) => self.refuse("`()` is not `None` to the toolchain", "write `Ok(None)`", first.span),
("Ok" | "Err", _) if first.form == Form::Literal => {}
            ("Ok" | "Err", _) => self.emit_unconverted(
                first,
                if first.is_text() {
                    &Ty::Str
                } else {
                    &Ty::Unknown
                },
            ),
            ("str", _) => {
                self.need_whole_operand_of_str(first);
                if first.spelling.outermost == Operator::Dereference {
                    return value.held_as(Form::Unsized);
                }
            }
            ("read_file" | "write_file", _) => args.iter().for_each(|arg| self.take(arg)),
("isinstance", _) => self.warn(
                "`isinstance` works only as the whole condition of an `if`, on a variable",
                "test it with an `if` of its own, or with `match`",
                value.span,
            ),
            ("set", _)
                if first.is_text()
                    || matches!(first.form, Form::Lazy(Lazy::Adapter | Lazy::Generator)) =>
            {
                self.warn(
                    "`set` takes a list",
                    "make a list of it first, with `collect()` or a loop",
                    first.span,
                );
            }
            ("float", _) if first.ty == Ty::Bool => self.warn(
                "`float` does not take a bool",
                "convert it with `int` first",
                first.span,
            ),
            ("int" | "float", _) if first.is_text() && first.typing.is_lost() => self.need_known_type(first, "a conversion"),
("int" | "float", _) if first.is_text() && matches!(first.form, Form::Found | Form::ConstText { frozen: false }) => {
                self.warn(
                    format!("it does not know that `{}` is a string", self.quote(first)),
                    format!("convert a copy: {}", self.copy_of(first)),
                    first.span,
                );
            }
            ("int" | "float", _) if first.ty.is_number() => {
                self.need_scalar(first);
                return Value {
                    spelling: Spelling::CAST,
                    ..value
                };
            }
            ("int" | "float", _) if matches!(first.ty, Ty::List(_) | Ty::Set(_) | Ty::Dict(..) | Ty::Tuple(_) | Ty::Option(_) | Ty::Result(..)) => {
    self.warn(format!("`{name}` does not take a `{}`", first.ty), "take the number out of it first", first.span);
}
("list" | "List" | "dict" | "Dict", _) => {
                let cure = match first.form {
                    Form::Lazy(lazy) => lazy.collection_advice(),
                    _ => "write a comprehension",
                };
                self.warn(
                    format!("it has no `{name}(...)` of a value"),
                    cure,
                    value.span,
                );
            }
            _ => args.iter().for_each(|arg| self.numbers.decide(arg.untyped)),
        }
        value
    }

    fn builtin_function(
        &mut self,
        builtin: BuiltinFunction,
        name: &str,
        args: &[Value<'a>],
        value: Value<'a>,
    ) -> Value<'a> {
        let first = &args[0];
        let construct = format_args!("`{name}`");
        match builtin {
            BuiltinFunction::Abs => {
                self.need_typed_number(first, "`abs`");
                self.need_whole_operand_of_abs(first);
                if matches!(first.ty, Ty::Float(_)) {
                    return value.held_as(Form::FloatAsInt);
                }
            }
            BuiltinFunction::Len => {
                if first.form == Form::Untold {
                    self.need_told_type(first);
                }
                if !matches!(
                    first.form,
                    Form::Lazy(Lazy::Keys | Lazy::Values | Lazy::Enumerate | Lazy::Other)
                ) {
                    self.need_list(first, "`len`");
                }
            }
            BuiltinFunction::Sum => {
                self.numbers.decide(first.untyped);
                self.need_list(first, "`sum`");
                let holds_other = matches!(&first.ty, Ty::List(item) if matches!(**item, Ty::Str | Ty::List(_)) || item.is_narrow_number());
                if holds_other || matches!(first.ty, Ty::Str | Ty::Dict(..)) {
                    self.warn(
                        format!("`sum` does not take a `{}`", first.ty),
                        "add the numbers in a loop",
                        first.span,
                    );
                }
            }
            BuiltinFunction::Min | BuiltinFunction::Max | BuiltinFunction::Sorted => {
                self.numbers.decide(first.untyped);
                if matches!(first.ty.thawed(), Ty::Set(_) | Ty::Dict(..) | Ty::Str) {
                    let cure = "make a list of it first, with a comprehension or a loop";
                    self.refuse(
                        format!("{construct} takes a list, not `{}`", first.ty),
                        cure,
                        first.span,
                    );
                }
                let construct = construct.to_string();
                self.need_checked_list(first, &construct);
                self.need_checked_type(first, &construct);
                return Value {
                    tuples: first.tuples,
                    ..value
                };
            }
            BuiltinFunction::Range => {
                if !matches!(first.form, Form::Lazy(_)) {
                    args.iter().for_each(|bound| self.need_scalar(bound));
                }
                return value.held_as(Form::Lazy(Lazy::Range));
            }
            BuiltinFunction::Enumerate => {
                self.numbers.decide(first.untyped);
                self.need_list(first, "`enumerate`");
                return value.held_as(Form::Lazy(Lazy::Enumerate));
            }
            BuiltinFunction::Zip => {
                for source in args {
                    self.numbers.decide(source.untyped);
                    if matches!(source.ty.thawed(), Ty::Str | Ty::Set(_) | Ty::Dict(..)) {
                        self.refuse(
                            format!("`zip` takes lists and iterators, not `{}`", source.ty),
                            "loop by index, or make a list of it first",
                            source.span,
                        );
                    } else if !matches!(source.form, Form::Lazy(Lazy::Adapter | Lazy::Other)) {
                        self.need_checked_list(source, "`zip`");
                    }
                }
                return value.held_as(Form::Lazy(Lazy::Adapter));
            }
            BuiltinFunction::Print | BuiltinFunction::Println => {
                if matches!(
                    first.ty,
                    Ty::List(_)
                        | Ty::Dict(..)
                        | Ty::Set(_)
                        | Ty::Tuple(_)
                        | Ty::Option(_)
                        | Ty::Result(..)
                ) {
                    self.warn(
                        format!("{construct} does not take a `{}`", first.ty),
                        "print an f-string of it",
                        first.span,
                    );
                }
            }
        }
        value
    }

    pub(super) fn builtin_method(
        &mut self,
        call: &'a ast::Call,
        receiver: &Value<'a>,
        name: &ast::Ident,
        value: Value<'a>,
    ) -> Value<'a> {
        let method = BuiltinMethod::named(&name.name);
        let first_access = self.accesses.len();
        let mut args = Vec::with_capacity(call.args.len());
        for arg in &call.args {
            match &arg.value.kind {
                ExprKind::Closure(params, body) => {
                    let captures = self.closure(params, body, Form::Untold);
                    if captures
                        && receiver.form == Form::Lazy(Lazy::Adapter)
                        && matches!(value.ty, Ty::Iterator(_))
                    {
                        self.warn(
                            "an iterator's adapter cannot take a closure that captures variables",
                            "use a comprehension",
                            arg.value.span,
                        );
                    }
                }
                _ => args.push(self.expr(&arg.value)),
            }
        }

        let is_renamed = RENAMED_METHODS.contains(&name.as_str());
        if is_renamed {
            self.need_known_type(receiver, "this method");
        }
        if receiver.is_text() && is_renamed && receiver.form == Form::Untold {
            self.warn(
                format!(
                    "it does not know that `{}` is a string",
                    self.quote(receiver)
                ),
                format!("call the method on a copy: {}", self.copy_of(receiver)),
                receiver.span,
            );
        }
        self.need_frozen_method(receiver, name);
        if receiver.form == Form::Static {
            self.method_of_static(method, receiver, &args);
        }
        if matches!(&receiver.ty, Ty::List(item) if **item == Ty::Unknown)
            && let (Some((list, _)), [added]) = (crate::written::method_of(call), &args[..])
        {
            self.note_unconverted_literal(list, added);
        }
        if receiver.ty.is_number() && !method.is_some_and(BuiltinMethod::resizes) {
            self.need_typed_number(receiver, "a method");
            self.need_receiver(receiver, "a method");
        }
        self.numbers.decide(receiver.untyped);
        let is_undeclared = receiver.typing == Typing::ItemsLost(Loss::Undeclared);
        let typing = match method {
            Some(BuiltinMethod::Pop) => receiver.typing.of_item(),
            Some(BuiltinMethod::Get | BuiltinMethod::Keys | BuiltinMethod::Values)
                if is_undeclared =>
            {
                receiver.typing
            }
            Some(BuiltinMethod::Copied) if is_undeclared => {
                self.need_checked_type(receiver, "`copied`");
                value.typing
            }
            _ => value.typing,
        };
        let value = Value {
            tuples: receiver.tuples,
            typing,
            ..value
        };
        let value = match (receiver.form, receiver.ty.thawed()) {
            (_, Ty::Int(_) | Ty::Float(_))
                if let Some(method) = method.filter(|method| method.resizes()) =>
            {
                self.resized(method, value)
            }
            (Form::Lazy(_), _) => self.iterator_method(name, receiver, value),
            (_, Ty::Option(_) | Ty::Result(..)) => {
                self.need_receiver(receiver, "a method");
                self.wrapper_method(method, receiver, call, &args, value)
            }
            (_, Ty::List(_) | Ty::Set(_) | Ty::Dict(..)) => {
                self.collection_method(method, receiver, &args, first_access, value)
            }
            (_, Ty::Str) if method == Some(BuiltinMethod::SplitWhitespace) => {
                value.held_as(Form::Lazy(Lazy::Words))
            }
            (_, Ty::Str) if method == Some(BuiltinMethod::Join) => {
                if let [pieces] = &args[..] {
                    self.need_list_of_strings(pieces);
                }
                value
            }
            _ => value,
        };
        args.iter().for_each(|arg| self.numbers.decide(arg.untyped));
        value
    }

    /// A method of a static runs in a closure, and its arguments are put in variables before that.
    fn method_of_static(
        &mut self,
        method: Option<BuiltinMethod>,
        receiver: &Value<'a>,
        args: &[Value<'a>],
    ) {
        match method {
            Some(BuiltinMethod::Append | BuiltinMethod::Add | BuiltinMethod::Insert) => args
                .iter()
                .for_each(|added| self.emit_unconverted(added, added.ty.thawed())),
            Some(BuiltinMethod::Get | BuiltinMethod::Contains) => {
                args.iter().for_each(|sought| self.take(sought))
            }
            Some(BuiltinMethod::Keys | BuiltinMethod::Values) => self.warn(
                "it cannot borrow a static to go over it",
                "return the static from a function, and go over the result",
                receiver.span,
            ),
            Some(BuiltinMethod::Copied) => self.warn(
                "`get` of a static gives no reference, so it has no `copied`",
                "test `key in d`, and read `d[key]`",
                receiver.span,
            ),
            _ => {}
        }
    }

    fn need_list_of_strings(&mut self, pieces: &Value<'a>) {
        self.need_list(pieces, "`join`");
        let is_other = match &pieces.ty {
            Ty::List(item) => {
                !matches!(**item, Ty::Str | Ty::Unknown | Ty::Never | Ty::Frozen(_))
                    || pieces.form == Form::BorrowedText
            }
            other => matches!(other, Ty::Str | Ty::Set(_) | Ty::Dict(..) | Ty::Frozen(_)),
        };
        if is_other {
            self.warn(
                "`join` takes a list of owned strings",
                "make each piece an f-string, as in `[f\"{item}\" for item in items]`",
                pieces.span,
            );
        }
    }

    fn iterator_method(
        &mut self,
        name: &ast::Ident,
        receiver: &Value<'a>,
        value: Value<'a>,
    ) -> Value<'a> {
        if !matches!(
            receiver.form,
            Form::Lazy(Lazy::Adapter | Lazy::Generator | Lazy::Other)
        ) {
            self.need_list(receiver, "this method");
            return value;
        }
        if receiver.form == Form::Lazy(Lazy::Generator)
            && !matches!(name.as_str(), "map" | "filter" | "take" | "collect")
            && !name.name.starts_with("__")
        {
            self.refuse(
                format!("a generator has no method `{}`", name.name),
                "call `.collect().iter()` on it first",
                name.span,
            );
        }
        if BuiltinMethod::named(&name.name).is_some_and(BuiltinMethod::consumes_iterator) {
            self.consume(receiver);
        }
        if matches!(value.form, Form::Lazy(_)) {
            value.held_as(receiver.form)
        } else {
            value
        }
    }

    /// A method of an `Option` or a `Result`, which takes its receiver by value.
    fn wrapper_method(
        &mut self,
        method: Option<BuiltinMethod>,
        receiver: &Value<'a>,
        call: &ast::Call,
        args: &[Value<'a>],
        value: Value<'a>,
    ) -> Value<'a> {
        match (method, receiver.form) {
            (Some(BuiltinMethod::Unwrap), Form::Lookup) => return value.held_as(Form::Found),
            (Some(BuiltinMethod::UnwrapOr), Form::Lookup) => self.refuse_lookup(receiver),
            (Some(BuiltinMethod::Copied), form)
                if (form == Form::Owned && !receiver.ty.any(&mut |part| *part == Ty::Unknown))
                    || (form == Form::Lookup && self.is_copied(&receiver.ty) == Some(false)) =>
            {
                self.refuse(
                    "`copied` is only for what `get` gives from a dict of numbers or bools",
                    "leave it out, or test `key in d` and read `d[key]`",
                    value.span,
                );
            }
            (Some(BuiltinMethod::Clone | BuiltinMethod::Copied), _) | (_, Form::Lookup) => {}
            (_, Form::Borrowed) if self.is_copied(&receiver.ty) == Some(false) => {
                self.warn_of_reference(receiver)
            }
            _ => self.take(receiver),
        }
        if let (Some(BuiltinMethod::UnwrapOr), [fallback]) = (method, args) {
            match fallback.form {
                _ if matches!(receiver.ty, Ty::Result(..)) => {
                    self.emit_unconverted(fallback, value.ty.thawed())
                }
                // An `Option`'s method is taken for one of Rust's, whose string argument is lent.
                Form::ConstText { frozen: true } => self.emit_unconverted(fallback, &Ty::Str),
                Form::Owned | Form::Borrowed
                    if fallback.is_text() && !self.is_declared_call(&call.args[0].value) =>
                {
                    self.warn(
                        "it lends this string to `unwrap_or`, which needs to own it",
                        "use `match`, or pass the result of a function of your own",
                        fallback.span,
                    )
                }
                _ => self.need_scalar(fallback),
            }
        }
        value
    }

    /// `first_access` is the position of the arguments' first access.
    fn collection_method(
        &mut self,
        method: Option<BuiltinMethod>,
        receiver: &Value<'a>,
        args: &[Value<'a>],
        first_access: usize,
        value: Value<'a>,
    ) -> Value<'a> {
        let (key, item) = match receiver.ty.thawed() {
            Ty::Dict(key, item) => (Ty::clone(key), Ty::clone(item)),
            Ty::List(item) | Ty::Set(item) => (Ty::Unknown, Ty::clone(item)),
            _ => return value,
        };
        // Rust's own methods borrow their receiver only after the arguments; the toolchain's helpers do so before.
        let may_read = match (method, args) {
            (Some(BuiltinMethod::Append), [added]) => {
                self.need_own_width(added);
                self.store(added, &item);
                true
            }
            (Some(BuiltinMethod::Insert), [added_key, added]) => {
                self.need_hash(&key, added_key.span);
                self.store(added_key, &key);
                self.store(added, &item);
                true
            }
            (Some(BuiltinMethod::Add), [added]) => {
                self.need_hash(&item, added.span);
                // The checker does not look at this argument, and a string is converted.
                if !(added.form == Form::Found && added.is_text()) {
                    self.store(added, &item);
                }
                false
            }
            (Some(BuiltinMethod::Extend), [added]) => {
                self.need_list(added, "`extend`");
                self.need_thawed(added, "`extend`");
                self.need_clone(&item, added.span);
                false
            }
            (Some(BuiltinMethod::Pop | BuiltinMethod::Remove | BuiltinMethod::Swap), _) => {
                args.iter().for_each(|position| self.need_scalar(position));
                method == Some(BuiltinMethod::Pop)
            }
            _ => return self.collection_query(method, receiver, args, value),
        };
        if let Some(place) = &receiver.place {
            self.need_sole_borrow(place, first_access, may_read, value.span);
            self.change(place, Mutation::Recognized, value.span);
        }
        value
    }

    /// A method that only reads its collection.
    fn collection_query(
        &mut self,
        method: Option<BuiltinMethod>,
        receiver: &Value<'a>,
        args: &[Value<'a>],
        value: Value<'a>,
    ) -> Value<'a> {
        let form = match (method, args) {
            (Some(BuiltinMethod::Get), _) if matches!(receiver.ty, Ty::Frozen(_)) => {
                self.refuse(
                    "a const dict has no method `get`",
                    "return the dict from a function, in place of the const",
                    value.span,
                );
                Form::Unknown
            }
            (Some(BuiltinMethod::Get), _) if receiver.form == Form::Static => Form::Static,
            _ if matches!(receiver.form, Form::Unknown | Form::Static)
                || matches!(receiver.ty, Ty::Frozen(_)) =>
            {
                Form::Unknown
            }
            (Some(BuiltinMethod::Keys), _) => Form::Lazy(Lazy::Keys),
            (Some(BuiltinMethod::Values), _) => Form::Lazy(Lazy::Values),
            (Some(BuiltinMethod::Iter), _) => Form::Lazy(Lazy::Adapter),
            (Some(BuiltinMethod::Get), [key, ..]) => {
                if !key.is_text() || key.form != Form::Found {
                    self.need_key(receiver, key);
                }
                if key.form == Form::Owned {
                    self.need_own_collection(receiver, "`get`");
                }
                Form::Lookup
            }
            (Some(BuiltinMethod::Contains), [sought]) => {
                self.need_key(receiver, sought);
                value.form
            }
            (Some(BuiltinMethod::Index), [sought]) => {
                self.need_whole_operand_of_borrow(sought);
                if matches!(sought.form, Form::Literal | Form::ConstText { .. }) {
                    self.warn(
                        "`index` does not take a literal or const string",
                        format!("write {}", self.copy_of(sought)),
                        sought.span,
                    );
                }
                value.form
            }
            _ => value.form,
        };
        let borrows = matches!(form, Form::Lookup | Form::Lazy(Lazy::Keys | Lazy::Values));
        Value {
            borrows_temporary: borrows && receiver.place.is_none(),
            ..value.held_as(form)
        }
    }
}
