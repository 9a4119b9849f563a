//! The variables of a function: their scopes, and how closures capture them.

use incan_syntax::{Name, Span};

use super::pitfalls::Usage;
use crate::checker::Checker;
use crate::ir::{self, Expr, ExprKind, FunctionKind, LocalId};
use crate::{DefId, Ty};

pub(crate) struct Frame {
    pub kind: FunctionKind,
    /// What `return` and `?` must give; `None` in a closure, which has neither.
    pub result: Option<Ty>,
    pub locals: Vec<ir::Local>,
    /// One for each local.
    pub usage: Vec<Usage>,
    pub captures: Vec<ir::Capture>,
    /// The loops that are open, the innermost last.
    pub loops: Vec<Loop>,
    /// The lists that they go over.
    pub looped_over: Vec<LocalId>,
    pub yields: u32,
    /// The locals whose values were moved away in the open blocks.
    pub moved: Vec<LocalId>,
    pub has_library_syntax: bool,
    /// Those in scope, the innermost last.
    variables: Vec<Variable>,
    scope_start: usize,
}

pub(crate) struct Loop {
    pub hint: Ty,
    pub takes_value: bool,
    /// The type of what its `break`s give; `Never` until there is one.
    pub result: Ty,
}

#[derive(Clone)]
pub(crate) struct Variable {
    pub name: Name,
    pub ty: Ty,
    pub role: Role,
    pub storage: Storage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Immutable,
    Mutable,
    Parameter,
    MutableParameter,
}

#[derive(Clone, Copy)]
pub(crate) enum Storage {
    Local(LocalId),
    /// A local that a test has shown to hold a narrower type, perhaps inside a `Some`.
    Narrowed {
        local: LocalId,
        unwrap: bool,
    },
    /// `x = some_static` is a live alias.
    Alias(DefId),
}

/// Where a variable is among the open frames.
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    frame: usize,
    position: usize,
}

impl Frame {
    pub fn new(kind: FunctionKind, result: Option<Ty>) -> Self {
        Self {
            kind,
            result,
            locals: Vec::new(),
            usage: Vec::new(),
            captures: Vec::new(),
            loops: Vec::new(),
            looped_over: Vec::new(),
            yields: 0,
            moved: Vec::new(),
            has_library_syntax: false,
            variables: Vec::new(),
            scope_start: 0,
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.variables.iter().map(|variable| &variable.name)
    }

    pub fn is_async(&self) -> bool {
        matches!(
            self.kind,
            FunctionKind::Async | FunctionKind::AsyncGenerator
        )
    }

    fn add_local(&mut self, local: ir::Local) -> LocalId {
        self.locals.push(local);
        self.usage.push(Usage::default());
        LocalId(self.locals.len() as u32 - 1)
    }

    pub fn usage_of(&mut self, local: LocalId) -> &mut Usage {
        &mut self.usage[local.0 as usize]
    }
}

impl Checker<'_> {
    pub(crate) fn frame(&mut self) -> &mut Frame {
        if self.frames.is_empty() {
            self.frames.push(Frame::new(FunctionKind::Plain, None));
        }
        let innermost = self.frames.len() - 1;
        &mut self.frames[innermost]
    }

    /// Runs `work` in a new function or closure, and gives that back with its result.
    pub(crate) fn in_frame<T>(
        &mut self,
        frame: Frame,
        work: impl FnOnce(&mut Self) -> T,
    ) -> (T, Frame) {
        self.frames.push(frame);
        let result = work(self);
        self.warn_of_narrow_integers();
        let frame = self
            .frames
            .pop()
            .unwrap_or_else(|| Frame::new(FunctionKind::Plain, None));
        (result, frame)
    }

    pub(crate) fn in_scope<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let frame = self.frame();
        let start = frame.variables.len();
        let outer_start = std::mem::replace(&mut frame.scope_start, start);
        let result = work(self);
        let frame = self.frame();
        frame.variables.truncate(start);
        frame.scope_start = outer_start;
        result
    }

    /// A local that no name reaches.
    pub(crate) fn temporary(&mut self, name: &str, ty: Ty) -> LocalId {
        let plain_data = self.opaque_part(&ty).is_none();
        self.frame().add_local(ir::Local {
            name: name.into(),
            ty,
            boxed: false,
            plain_data,
        })
    }

    pub(crate) fn declare(&mut self, name: &Name, ty: Ty, role: Role) -> LocalId {
        let local = self.temporary(name, ty);
        self.name_local(local, role);
        local
    }

    /// Brings a local into scope under its name.
    pub(crate) fn name_local(&mut self, local: LocalId, role: Role) {
        let ir::Local { name, ty, .. } = self.frame().locals[local.0 as usize].clone();
        self.bring_into_scope(Variable {
            name,
            ty,
            role,
            storage: Storage::Local(local),
        });
    }

    pub(crate) fn bring_into_scope(&mut self, variable: Variable) {
        self.frame().variables.push(variable);
    }

    pub(crate) fn find_variable(&self, name: &str) -> Option<Slot> {
        self.frames
            .iter()
            .enumerate()
            .rev()
            .find_map(|(frame, open)| {
                open.variables
                    .iter()
                    .rposition(|variable| variable.name == name)
                    .map(|position| Slot { frame, position })
            })
    }

    pub(crate) fn variable(&self, slot: Slot) -> &Variable {
        &self.frames[slot.frame].variables[slot.position]
    }

    pub(crate) fn is_in_innermost_scope(&self, slot: Slot) -> bool {
        slot.frame + 1 == self.frames.len() && slot.position >= self.frames[slot.frame].scope_start
    }

    /// The variable as a place. In a closure, this captures it.
    pub(crate) fn read_variable(&mut self, slot: Slot, span: Span) -> Expr {
        let Variable { ty, storage, .. } = self.variable(slot).clone();
        let (local, unwrap) = match storage {
            Storage::Alias(id) => return self.read_static(id, ty, span),
            Storage::Local(local) => (local, false),
            Storage::Narrowed { local, unwrap } => (local, unwrap),
        };
        self.note_read(slot.frame, local, span);
        let local = self.capture(slot.frame, local);
        if unwrap {
            self.local(local, span).inside(ExprKind::Payload, ty)
        } else {
            Expr::new(ExprKind::Local(local), ty, span)
        }
    }

    /// The variable as the target of an assignment: with its declared type, however it is narrowed.
    pub(crate) fn whole_variable(&mut self, slot: Slot, span: Span) -> Expr {
        let (Storage::Local(local) | Storage::Narrowed { local, .. }) = self.variable(slot).storage
        else {
            return self.read_variable(slot, span);
        };
        let owner = &mut self.frames[slot.frame];
        owner.usage_of(local).moved = None;
        let local = self.capture(slot.frame, local);
        self.local(local, span)
    }

    pub(crate) fn local(&mut self, local: LocalId, span: Span) -> Expr {
        Expr::new(
            ExprKind::Local(local),
            self.frame().locals[local.0 as usize].ty.clone(),
            span,
        )
    }

    /// The innermost frame's local for one of an outer frame.
    fn capture(&mut self, owner: usize, mut local: LocalId) -> LocalId {
        for depth in owner + 1..self.frames.len() {
            let outer = local;
            let known = self.frames[depth]
                .captures
                .iter()
                .find(|capture| capture.outer == outer)
                .map(|capture| capture.inner);
            local = known.unwrap_or_else(|| {
                let copy = ir::Local {
                    boxed: false,
                    ..self.frames[depth - 1].locals[outer.0 as usize].clone()
                };
                let inner = self.frames[depth].add_local(copy);
                self.frames[depth]
                    .captures
                    .push(ir::Capture { outer, inner });
                inner
            });
        }
        local
    }

    pub(crate) fn read_static(&mut self, id: DefId, ty: Ty, span: Span) -> Expr {
        if self.changes_when_read(&ty) {
            self.needs.effects.written_statics.push(id);
        }
        Expr::new(ExprKind::Static(id), ty, span)
    }

    /// Notes that a place may change.
    pub(crate) fn note_write(&mut self, place: &Expr) {
        match &place.kind {
            ExprKind::Local(local) => self.frame().usage_of(*local).written = true,
            ExprKind::Static(id) => self.needs.effects.written_statics.push(*id),
            ExprKind::Field(base, _) | ExprKind::Member(base, _) | ExprKind::Index(base, _) => {
                self.note_write(base)
            }
            _ => {}
        }
    }

    /// Lets a method change its receiver, where the toolchain would: an element is a copy.
    pub(crate) fn lend_receiver(&mut self, value: Expr) -> Expr {
        if !matches!(
            root_through_fields(&value).kind,
            ExprKind::Local(_) | ExprKind::Static(_)
        ) {
            return value;
        }
        self.note_write(&value);
        let ty = value.ty.clone();
        value.inside(ExprKind::Lend, ty)
    }

    /// The same for an argument, where a static is a copy too.
    pub(crate) fn lend_argument(&mut self, value: Expr) -> Expr {
        if matches!(root_through_fields(&value).kind, ExprKind::Static(_)) {
            value
        } else {
            self.lend_receiver(value)
        }
    }
}

pub(super) fn root_through_fields(place: &Expr) -> &Expr {
    match &place.kind {
        ExprKind::Field(base, _) | ExprKind::Member(base, _) => root_through_fields(base),
        _ => place,
    }
}
