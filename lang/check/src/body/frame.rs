//! The variables of a function: their scopes, and how closures capture them.

use incan_syntax::{Change, Name, Span};

use super::captures::ReturnedFunction;
use super::local_facts::{Fixed, LocalFacts};
use super::pitfalls::Usage;
use super::place::{is_place, root_through_fields, through_payloads};
use super::variable::{Role, Storage, Variable};
use super::variable_stack::VariableStack;
use crate::checker::Checker;
use crate::ir::{self, Expr, ExprKind, FunctionKind, LocalId};
use crate::{DefId, Ty};

/// The function being checked, and above it the closures that are open in it.
#[derive(Default)]
pub(crate) struct Frames {
    open: Vec<Frame>,
}

/// The state of one function or closure.
pub(crate) struct Frame {
    pub kind: FunctionKind,
    /// What `return` and `?` must give; `None` in a closure, which has neither.
    pub result: Option<Ty>,
    pub locals: Vec<ir::Local>,
    /// What has been done with each local.
    pub usage: Vec<Usage>,
    /// What may be done with each local.
    pub facts: Vec<LocalFacts>,
    pub captures: Vec<ir::Capture>,
    /// The loops that are open, the innermost last.
    pub loops: Vec<Loop>,
    /// The lists that they go over.
    pub looped_over: Vec<LocalId>,
    /// The lists that iterators under the open loops read.
    pub iterated: Vec<LocalId>,
    pub endings: Vec<super::later_uses::Ending>,
    pub yields: u32,
    pub returned_function: Option<ReturnedFunction>,
    /// The locals whose values were moved away in the open blocks.
    pub moved: Vec<LocalId>,

    /// The variables in scope, the innermost last.
    variables: VariableStack,
    scope_start: usize,
}

pub(crate) struct Loop {
    pub hint: Ty,
    pub takes_value: bool,
    /// The type of what its `break`s give; `Never` until there is one.
    pub result: Ty,
}

/// Where a variable is among the open frames.
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    frame: usize,
    position: usize,
}

impl Frame {
    pub(crate) fn new(kind: FunctionKind, result: Option<Ty>) -> Self {
        Self {
            kind,
            result,
            locals: Vec::new(),
            usage: Vec::new(),
            facts: Vec::new(),
            captures: Vec::new(),
            loops: Vec::new(),
            looped_over: Vec::new(),
            iterated: Vec::new(),
            endings: Vec::new(),
            yields: 0,
            returned_function: None,
            moved: Vec::new(),

            variables: VariableStack::default(),
            scope_start: 0,
        }
    }

    pub(crate) fn is_async(&self) -> bool {
        matches!(
            self.kind,
            FunctionKind::Async | FunctionKind::AsyncGenerator
        )
    }

    fn add_local(&mut self, local: ir::Local) -> LocalId {
        self.locals.push(local);
        self.usage.push(Usage::default());
        self.facts.push(LocalFacts::default());
        LocalId(self.locals.len() as u32 - 1)
    }

    pub(crate) fn facts_of(&mut self, local: LocalId) -> &mut LocalFacts {
        &mut self.facts[local.0 as usize]
    }

    pub(crate) fn usage_of(&mut self, local: LocalId) -> &mut Usage {
        &mut self.usage[local.0 as usize]
    }
}

impl Frames {
    /// The innermost frame. An expression outside any function gets one on demand.
    pub(crate) fn innermost(&mut self) -> &mut Frame {
        if self.open.is_empty() {
            self.open.push(Frame::new(FunctionKind::Plain, None));
        }
        let innermost = self.open.len() - 1;
        &mut self.open[innermost]
    }

    /// How many are open: 1 in a function's own body, and more in its closures.
    pub(crate) fn depth(&self) -> usize {
        self.open.len()
    }

    pub(super) fn at(&mut self, depth: usize) -> &mut Frame {
        &mut self.open[depth]
    }

    /// The names of all variables in scope.
    pub(crate) fn names(&self) -> impl Iterator<Item = &Name> {
        self.open
            .iter()
            .flat_map(|frame| frame.variables.iter())
            .map(|variable| &variable.name)
    }

    pub(crate) fn bring_into_scope(&mut self, variable: Variable) {
        self.innermost().variables.push(variable);
    }

    pub(crate) fn find_variable(&self, name: &str) -> Option<Slot> {
        self.open
            .iter()
            .enumerate()
            .rev()
            .find_map(|(frame, open)| {
                open.variables
                    .position_of(name)
                    .map(|position| Slot { frame, position })
            })
    }

    pub(crate) fn variable(&self, slot: Slot) -> &Variable {
        &self.open[slot.frame].variables[slot.position]
    }

    pub(crate) fn is_in_innermost_scope(&self, slot: Slot) -> bool {
        slot.frame + 1 == self.open.len() && slot.position >= self.open[slot.frame].scope_start
    }

    pub(crate) fn local(&mut self, local: LocalId, span: Span) -> Expr {
        Expr::new(
            ExprKind::Local(local),
            self.innermost().locals[local.0 as usize].ty.clone(),
            span,
        )
    }

    /// The innermost frame's local for one of an outer frame.
    pub(super) fn capture(&mut self, owner: usize, mut local: LocalId) -> LocalId {
        for depth in owner + 1..self.open.len() {
            let outer = local;
            let known = self.open[depth]
                .captures
                .iter()
                .find(|capture| capture.outer == outer)
                .map(|capture| capture.inner);
            local = known.unwrap_or_else(|| {
                let copy = ir::Local {
                    boxed: false,
                    ..self.open[depth - 1].locals[outer.0 as usize].clone()
                };
                let inner = self.open[depth].add_local(copy);
                self.open[depth].facts_of(inner).fixed = Some(Fixed::Captured);
                self.open[depth].captures.push(ir::Capture { outer, inner });
                inner
            });
        }
        local
    }
}

impl Checker<'_> {
    pub(crate) fn frame(&mut self) -> &mut Frame {
        self.frames.innermost()
    }

    /// Runs `work` in a new function or closure, and gives that back with its result.
    pub(crate) fn in_frame<T>(
        &mut self,
        frame: Frame,
        work: impl FnOnce(&mut Self) -> T,
    ) -> (T, Frame) {
        self.frames.open.push(frame);
        let after_library_syntax = self.resolver.context.after_library_syntax;
        let result = work(self);
        self.resolver.context.after_library_syntax = after_library_syntax;
        self.warn_of_narrow_integers();
        let frame = self
            .frames
            .open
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
        let plain_data = self.resolver.opaque_part(&ty).is_none();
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
        let is_fixed = matches!(role, Role::Immutable | Role::Parameter);
        self.frame().facts_of(local).fixed = is_fixed.then_some(Fixed::WithoutMut);
        self.frames.bring_into_scope(Variable {
            name,
            ty,
            role,
            storage: Storage::Local(local),
        });
    }

    /// The variable as a place. In a closure, this captures it.
    pub(crate) fn read_variable(&mut self, slot: Slot, span: Span) -> Expr {
        let Variable { ty, storage, .. } = self.frames.variable(slot).clone();
        let (local, unwrap) = match storage {
            Storage::Alias(id) => return self.read_static(id, ty, span),
            Storage::Detachable(alias) => return self.read_detachable(alias, slot.frame, ty, span),
            Storage::Local(local) => (local, false),
            Storage::Narrowed { local, unwrap } => (local, unwrap),
        };
        self.note_read(slot.frame, local, span);
        let local = self.frames.capture(slot.frame, local);
        if unwrap {
            self.frames.local(local, span).inside(ExprKind::Payload, ty)
        } else {
            Expr::new(ExprKind::Local(local), ty, span)
        }
    }

    /// The variable as the target of an assignment: with its declared type, however it is narrowed.
    pub(crate) fn whole_variable(&mut self, slot: Slot, span: Span) -> Expr {
        let (Storage::Local(local) | Storage::Narrowed { local, .. }) =
            self.frames.variable(slot).storage
        else {
            return self.read_variable(slot, span);
        };
        let owner = self.frames.at(slot.frame);
        owner.usage_of(local).consumed = false;
        let local = self.frames.capture(slot.frame, local);
        self.frames.local(local, span)
    }

    pub(crate) fn read_static(&mut self, id: DefId, ty: Ty, span: Span) -> Expr {
        if self.resolver.changes_when_read(&ty) {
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

    /// Lets a method change its receiver, where the toolchain would: in Incan 0.5, an element is a copy.
    pub(crate) fn lend_receiver(&mut self, mut value: Expr) -> Expr {
        if self.has(Change::ChangesInPlace) && is_place(&value) {
            through_payloads(&mut value);
        } else if !matches!(
            root_through_fields(&value).kind,
            ExprKind::Local(_) | ExprKind::Static(_)
        ) {
            return value;
        }
        self.note_write(&value);
        let ty = value.ty.clone();
        value.inside(ExprKind::Lend, ty)
    }

    /// The same for an argument, where a static and an element are always copies.
    pub(crate) fn lend_argument(&mut self, value: Expr) -> Expr {
        if matches!(
            root_through_fields(&value).kind,
            ExprKind::Static(_) | ExprKind::Index(..)
        ) {
            value
        } else {
            self.lend_receiver(value)
        }
    }
}
