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
        });
        let variable = &mut self.variables[place.variable.0];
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
                "declare the list with `mut`".to_owned(),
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
