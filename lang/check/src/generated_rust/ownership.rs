//! Moves, borrows and changes.

use incan_syntax::Span;

use super::Walker;
use super::value::{Form, Immutable, Lazy, Place, Value, VariableId};

/// What has happened to the variables on the way to a point.
#[derive(Clone, Default)]
pub(super) struct Flow<'a> {
    moves: Vec<Move<'a>>,
    /// The changes of what a loop borrows. They are faults only if the loop then goes on.
    changes_under_loop: Vec<(VariableId, Span)>,
    /// Whether a `return`, `break` or `continue` comes first on every way.
    pub unreachable: bool,
}

#[derive(Clone)]
struct Move<'a> {
    place: Place<'a>,
    span: Span,
    /// Advice on how to avoid it.
    cure: String,
    /// Whether it used up an `Iterator[T]`, which the toolchain's checker notices.
    consumed: bool,
}

impl<'a> Flow<'a> {
    /// Adds another way to the same point.
    fn join(&mut self, other: Self) {
        if self.unreachable {
            *self = other;
        } else if !other.unreachable {
            for change in other.changes_under_loop {
                if !self.changes_under_loop.contains(&change) {
                    self.changes_under_loop.push(change);
                }
            }
            for moved in other.moves {
                if !self.moves.iter().any(|known| known.place == moved.place) {
                    self.moves.push(moved);
                }
            }
        }
    }
}

/// A read or a change of a place.
pub(super) struct Access<'a> {
    pub place: Place<'a>,
    changes: bool,
    /// Whether it is passed on whole, which moves it if this is its last use.
    is_passed_on: bool,
}

/// A method's arguments, or the right side of `+`, that pass on the variable which the receiver or the left side borrows.
pub(super) struct SelfArgument {
    variable: VariableId,
    /// The position of that access.
    access: usize,
    span: Span,
}

/// How the source changes a place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mutation {
    /// An assignment, or a method that the toolchain knows to change its receiver. For these it adds a `mut` itself.
    Recognized,
    Other,
}

/// The ways through a choice, while they are walked.
pub(super) struct Branches<'a> {
    before: Flow<'a>,
    after: Flow<'a>,
}

impl<'a> Walker<'_, 'a> {
    pub(super) fn begin_branches(&self) -> Branches<'a> {
        Branches {
            before: self.flow.clone(),
            after: Flow {
                unreachable: true,
                ..Flow::default()
            },
        }
    }

    pub(super) fn branch<T>(
        &mut self,
        branches: &mut Branches<'a>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.flow = branches.before.clone();
        let result = self.in_scope(work);
        branches.after.join(std::mem::take(&mut self.flow));
        result
    }

    pub(super) fn end_branches(&mut self, branches: Branches<'a>) {
        self.flow = branches.after;
    }

    /// Walks code that may run many times, or not at all. It cannot move what was declared before it.
    pub(super) fn repeatedly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let first_inner = VariableId(self.variables.len());
        let before = self.flow.clone();
        self.loops += 1;
        let result = self.in_scope(work);
        self.loops -= 1;
        let after = std::mem::replace(&mut self.flow, before);
        for &(variable, span) in after
            .changes_under_loop
            .iter()
            .skip(self.flow.changes_under_loop.len())
            .filter(|_| !after.unreachable)
        {
            self.warn(
                format!(
                    "`{}` changes while a loop goes over it",
                    self.variables[variable.0].name
                ),
                "loop over a copy, as `items[:]` or `[k for k in d.keys()]`, or by index",
                span,
            );
        }
        for moved in after.moves.into_iter().filter(|_| !after.unreachable) {
            let is_new = !self
                .flow
                .moves
                .iter()
                .any(|earlier| earlier.span == moved.span);
            if is_new && moved.place.variable < first_inner {
                let name = self.variables[moved.place.variable.0].name;
                self.warn(
                    format!("this moves a value out of `{name}`, and may run again"),
                    moved.cure,
                    moved.span,
                );
            }
        }
        result
    }

    pub(super) fn read(&mut self, place: &Place<'a>, span: Span) {
        self.accesses.push(Access {
            place: place.clone(),
            changes: false,
            is_passed_on: false,
        });
        self.bounds.note_read(place.variable);
        let Some(at) = self
            .flow
            .moves
            .iter()
            .position(|moved| moved.place.overlaps(place))
        else {
            return;
        };
        let moved = self.flow.moves.swap_remove(at);
        let name = self.variables[place.variable.0].name;
        if moved.consumed {
            self.refuse(
                format!("the iterator `{name}` is used up"),
                moved.cure,
                span,
            );
        } else {
            self.warn(
                format!("`{name}` is used after its value was moved"),
                moved.cure,
                span,
            );
        }
    }

    /// Notes that the value that was just walked is passed on.
    pub(super) fn note_passed_on(&mut self, value: &Value<'a>) {
        if let Some(last) = self
            .accesses
            .last_mut()
            .filter(|last| last.place.is_whole() && Some(last.place.variable) == value.variable())
        {
            last.is_passed_on = !value.ty.is_plain_copy();
            self.variables[last.place.variable.0].is_unfilled = false;
        }
    }

    /// Notes the arguments of a method, which were walked since the access at `first`. The toolchain moves an immutable
    /// variable at its last use outside a loop, even while the receiver borrows it.
    pub(super) fn note_arguments_of(&mut self, receiver: &Value<'a>, first: usize, span: Span) {
        let Some(variable) = receiver.place.as_ref().map(|place| place.variable) else {
            return;
        };
        let owner = &self.variables[variable.0];
        let may_move = self.loops == 0
            && owner.form == Form::Owned
            && matches!(
                owner.immutable,
                Some(Immutable::Local | Immutable::Parameter)
            );
        let last =
            (first..self.accesses.len()).rfind(|&at| self.accesses[at].place.variable == variable);
        if let Some(access) = last.filter(|&at| may_move && self.accesses[at].is_passed_on) {
            self.self_arguments.push(SelfArgument {
                variable,
                access,
                span,
            });
        }
    }

    /// Runs at the end of a function, when the last use of each variable is known.
    pub(super) fn warn_of_self_arguments(&mut self) {
        for SelfArgument {
            variable,
            access,
            span,
        } in std::mem::take(&mut self.self_arguments)
        {
            if self.accesses[access + 1..]
                .iter()
                .all(|later| later.place.variable != variable)
            {
                let name = self.variables[variable.0].name;
                self.warn(
                    format!("it moves `{name}` into a call while it is still borrowed"),
                    format!("pass a copy, made first with `other = [{name}][0]`"),
                    span,
                );
            }
        }
    }

    /// Notes that a place has a new value.
    pub(super) fn refill(&mut self, place: &Place<'a>) {
        self.flow.moves.retain(|moved| {
            !(moved.place.overlaps(place) && moved.place.fields.len() >= place.fields.len())
        });
    }

    /// A value that the Rust takes as it is written, with no `clone()`.
    pub(super) fn take(&mut self, value: &Value<'a>) {
        let Some(place) = &value.place else { return };
        if matches!(value.form, Form::ConstText { .. })
            || self.is_copied(&value.ty) != Some(false)
            || (place.is_whole() && value.form.is_reference())
        {
            return;
        }
        let owner = &self.variables[place.variable.0];
        let copy = self.copy_of(value);
        match owner.form {
            Form::Unknown | Form::Untold => {}
            form if form.is_reference() => {
                self.warn(
                    format!(
                        "this moves a field out of `{}`, which is borrowed",
                        owner.name
                    ),
                    format!("use a copy: {copy}"),
                    value.span,
                );
            }
            form => {
                let cure = match form {
                    Form::Lazy(_) => {
                        "make the iterator again, or collect it into a list first".to_owned()
                    }
                    _ => format!("where it is moved, use a copy: {copy}"),
                };
                self.flow.moves.push(Move {
                    place: place.clone(),
                    span: value.span,
                    cure,
                    consumed: false,
                });
            }
        }
    }

    /// A `mut` parameter that gets a second name, which takes the reference from it.
    pub(super) fn take_reference(&mut self, value: &Value<'a>) {
        if let Some(place) = value.place.clone() {
            let cure = format!(
                "where it is moved, declare the copy's type, as `copy: {} = {}`",
                value.ty,
                self.quote(value)
            );
            self.flow.moves.push(Move {
                place,
                span: value.span,
                cure,
                consumed: false,
            });
        }
    }

    /// An iterator that a loop or a method such as `collect()` runs to its end.
    pub(super) fn consume(&mut self, value: &Value<'a>) {
        self.take(value);
        if let Some(moved) = self
            .flow
            .moves
            .last_mut()
            .filter(|moved| moved.span == value.span)
        {
            moved.consumed = value.form == Form::Lazy(Lazy::Adapter);
        }
    }

    pub(super) fn change(&mut self, place: &Place<'a>, mutation: Mutation, span: Span) {
        self.accesses.push(Access {
            place: place.clone(),
            changes: true,
            is_passed_on: false,
        });
        let variable = &mut self.variables[place.variable.0];
        variable.is_unfilled = false;
        let name = variable.name;
        if self.looped_over.iter().any(|source| source.overlaps(place)) {
            self.flow.changes_under_loop.push((place.variable, span));
        }
        match variable.immutable {
            _ if variable.form == Form::Unknown => {}
            None | Some(Immutable::Narrowed { present: false, .. }) => {}
            Some(Immutable::Local | Immutable::ListItem) => match mutation {
                Mutation::Recognized => variable.is_made_mutable = true,
                Mutation::Other => variable.needs_mut_at = variable.needs_mut_at.or(Some(span)),
            },
            Some(reason) => self.warn_of_immutable(name, reason, span),
        }
    }

    /// Runs at the end of a function, when every change that could make the toolchain add a `mut` has been seen.
    pub(super) fn warn_of_missing_mut(&mut self) {
        for variable in std::mem::take(&mut self.variables) {
            if let Some((span, reason)) = variable.needs_mut_at.zip(variable.immutable)
                && !variable.is_made_mutable
            {
                self.warn_of_immutable(variable.name, reason, span);
            }
        }
    }

    fn warn_of_immutable(&mut self, name: &str, reason: Immutable, span: Span) {
        const STORE_BACK: &str = "loop by index or key, copy the item into a `mut` variable, change that, and store it back";
        let (why, cure) = match reason {
            Immutable::Receiver => (
                "`self` is not mutable here".to_owned(),
                "declare the method with `mut self`".to_owned(),
            ),
            Immutable::Parameter => (
                format!("the parameter `{name}` is not mutable"),
                format!("declare it as `mut {name}`, or change a copy"),
            ),
            Immutable::Fixture => (
                format!("the parameter `{name}` is not mutable"),
                format!("change a copy: `mut changed = {name}`"),
            ),
            Immutable::Local => (
                format!("`{name}` is not mutable"),
                format!("declare it as `mut {name} = ...`"),
            ),
            Immutable::FixedListItem => (
                format!("the list that `{name}` comes from is not mutable"),
                "loop over a list that is declared with `mut`, or over a `mut` copy".to_owned(),
            ),
            Immutable::ListItem | Immutable::Item => (
                format!("this loop's `{name}` cannot be changed so"),
                STORE_BACK.to_owned(),
            ),
            Immutable::Reference => (
                format!("`{name}` is a reference in the generated Rust, and cannot be changed"),
                "declare it from a copy, as `items[i]`".to_owned(),
            ),
            Immutable::Pattern | Immutable::Narrowed { .. } => (
                format!("`{name}` is bound by a pattern, and cannot be changed"),
                format!("copy it, as `mut changed = {name}`, change that, and store it back"),
            ),
        };
        self.warn(why, cure, span);
    }

    /// Checks the operands that were walked since the access at `first`, while the Rust had `place` borrowed to change
    /// it. Before a method's receiver is used they may still read it, but not once `&mut` is spelled out.
    pub(super) fn need_sole_borrow(
        &mut self,
        place: &Place<'a>,
        first: usize,
        may_read: bool,
        span: Span,
    ) {
        let mut accesses = self.accesses.iter().skip(first);
        if accesses.any(|access| access.place.overlaps(place) && (access.changes || !may_read)) {
            let name = self.variables[place.variable.0].name;
            self.warn(
                format!("`{name}` is used while it is borrowed to be changed"),
                "compute the inner part into a variable first",
                span,
            );
        }
    }
}
