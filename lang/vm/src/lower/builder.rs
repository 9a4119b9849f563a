//! The state of lowering one function: registers, labels, scopes, and where each local is last used.

use std::cell::Cell;
use std::ops::Range;

use incan_check::ir::{self, Body, Expr, LocalId};
use incan_check::{DefId, Literal, Ty};
use incan_syntax::Span;
use smallvec::SmallVec;

use super::Links;
use super::sites::Gauge;
use super::specialize::specialize;
use crate::bytecode::{
    ArgumentSet, Bytecode, Constant, Handler, Immediate, Link, Op, Operand, Parameter, Recovery,
    Reg, Tables, Target, Variable,
};
use crate::with_stack;

/// So many cleanups of a loop's body are repeated at each jump out of it, which is quicker to run than sharing them.
const UNSHARED_CLEANUPS: usize = 8;

thread_local! {
    /// Buffers to emit into, so that a function's own are allocated once and at their final size.
    static SCRATCH: Cell<(Vec<Op>, Vec<Span>)> = const { Cell::new((Vec::new(), Vec::new())) };
}

pub(super) struct Builder<'a> {
    pub links: &'a mut Links,
    pub gauge: &'a mut Gauge,
    pub ops: Vec<Op>,
    spans: Vec<Span>,
    pub tables: Tables,
    declared: &'a [ir::Local],
    locals: SmallVec<[LocalState; 8]>,
    depth: u32,
    /// Whether every local and every value so far has a type that owns nothing.
    only_scalars: bool,
    next_register: usize,
    registers: usize,
    labels: SmallVec<[u32; 16]>,
    /// Locals whose registers an op that is not emitted yet will read.
    in_use: SmallVec<[LocalId; 8]>,
    /// What leaving the open scopes takes, outermost first.
    cleanups: Vec<OpenCleanup>,
    /// The positions of those that a return needs, which are few however many variables there are.
    restores: Vec<usize>,
    /// The positions of the variables that are in scope, among all.
    open_variables: SmallVec<[usize; 8]>,
    pub loops: SmallVec<[Loop; 2]>,
    /// The parts of the current assertion that are yet to be evaluated, and where each must leave its value.
    pub probes: SmallVec<[(&'a Expr, Reg); 4]>,
}

#[derive(Clone, Copy)]
struct LocalState {
    reg: Reg,
    /// How many loops are around its declaration; `None` if it must never be moved from.
    loop_depth: Option<u16>,
    /// The `Copy` that is its latest mention. If that stays so, the copy becomes a move, as in the compiled program:
    /// a sender passed on for the last time no longer keeps its channel open.
    last_copy: Option<u32>,
    mentions: u32,
    changed: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Cleanup {
    /// Releases what a register holds. A return does that by itself.
    Clear(Reg),
    /// Returns a value to where it was taken from.
    Restore(Op),
}

/// A cleanup of a scope that is open.
struct OpenCleanup {
    cleanup: Cleanup,
    /// Where its code stands already, for a `break` and for a `continue`.
    exits: SmallVec<[SharedExit; 2]>,
}

/// Code that does a cleanup and those before it in its loop's body, and then jumps.
#[derive(Clone, Copy)]
struct SharedExit {
    start: Target,
    destination: Target,
}

#[derive(Clone, Copy)]
pub(super) struct Loop {
    pub next_round: Target,
    pub exit: Target,
    pub result: Option<Reg>,
    /// That of its body.
    pub scope: Scope,
}

/// Where a scope began: how many cleanups and variables are outside it.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    cleanups: usize,
    variables: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Mark {
    register: usize,
    in_use: usize,
}

impl<'a> Builder<'a> {
    pub(super) fn new(
        function: &'a ir::Function,
        links: &'a mut Links,
        gauge: &'a mut Gauge,
    ) -> Self {
        let state = |at| LocalState {
            reg: Reg::new(at),
            loop_depth: None,
            last_copy: None,
            mentions: 0,
            changed: false,
        };
        let (ops, spans) = SCRATCH.take();
        Self {
            links,
            gauge,
            ops,
            spans,
            tables: Tables::default(),
            declared: &function.locals,
            locals: (0..function.locals.len()).map(state).collect(),
            depth: 0,
            only_scalars: function
                .locals
                .iter()
                .all(|local| is_scalar(&local.ty) && !local.boxed),
            next_register: function.locals.len(),
            registers: function.locals.len(),
            labels: SmallVec::new(),
            in_use: SmallVec::new(),
            cleanups: Vec::new(),
            restores: Vec::new(),
            open_variables: SmallVec::new(),
            loops: SmallVec::new(),
            probes: SmallVec::new(),
        }
    }

    pub(super) fn position(&self) -> u32 {
        self.ops.len() as u32
    }

    #[inline]
    pub(super) fn emit(&mut self, op: Op, span: Span) {
        self.ops.push(op);
        self.spans.push(span);
    }

    pub(super) fn immediate(&mut self, dst: Reg, value: Immediate, span: Span) {
        self.emit(Op::Immediate { dst, value }, span);
    }

    pub(super) fn emit_return(&mut self, src: Reg, span: Span) {
        self.emit(
            Op::Return {
                src,
                live: self.next_register as u16,
            },
            span,
        );
    }

    /// Lowers one level of an expression. Room on the stack is slow to check, so only some levels do.
    #[inline]
    pub(super) fn nested(&mut self, lower: impl FnOnce(&mut Self)) {
        let mark = self.mark();
        self.depth += 1;
        if self.depth.is_multiple_of(8) {
            with_stack(|| lower(self))
        } else {
            lower(self)
        }
        self.depth -= 1;
        self.free(mark);
    }

    /// Notes that a register is to hold a value of this type.
    pub(super) fn note_type(&mut self, ty: &Ty) {
        self.only_scalars &= is_scalar(ty);
    }

    pub(super) fn unsupported(&mut self, what: &str, span: Span) {
        let what = self.name(what);
        self.emit(Op::Unsupported { what }, span);
    }

    pub(super) fn link(&mut self, def: DefId) -> Link {
        self.links.link(def)
    }

    pub(super) fn constant(&mut self, constant: Constant) -> u32 {
        push(&mut self.tables.constants, constant)
    }

    pub(super) fn name(&mut self, name: &str) -> u32 {
        self.constant(Constant::Literal(Literal::Str(name.into())))
    }

    pub(super) fn label(&mut self) -> Target {
        self.label_at(0)
    }

    pub(super) fn label_at(&mut self, position: u32) -> Target {
        self.labels.push(position);
        Target(self.labels.len() as i32 - 1)
    }

    pub(super) fn place_label(&mut self, label: Target) {
        self.settle_site();
        self.labels[label.0 as usize] = self.position();
    }

    /// `count` temporaries in a row.
    pub(super) fn temps(&mut self, count: usize) -> Reg {
        let first = Reg::new(self.next_register);
        self.next_register += count;
        self.registers = self.registers.max(self.next_register);
        first
    }

    pub(super) fn temp(&mut self) -> Reg {
        self.temps(1)
    }

    /// Whether an expression that is being computed into `reg` can never read it.
    pub(super) fn is_temp(&self, reg: Reg) -> bool {
        reg.index() >= self.locals.len()
    }

    pub(super) fn mark(&self) -> Mark {
        Mark {
            register: self.next_register,
            in_use: self.in_use.len(),
        }
    }

    /// Frees the temporaries made since `mark`, now that the ops that read them are emitted.
    pub(super) fn free(&mut self, mark: Mark) {
        self.next_register = mark.register;
        while self.in_use.len() > mark.in_use {
            if let Some(local) = self.in_use.pop() {
                self.state(local).last_copy = None;
            }
        }
    }

    fn state(&mut self, local: LocalId) -> &mut LocalState {
        &mut self.locals[local.0 as usize]
    }

    pub(super) fn register_of(&self, local: LocalId) -> Reg {
        self.locals[local.0 as usize].reg
    }

    pub(super) fn rehome(&mut self, local: LocalId, reg: Reg) {
        self.state(local).reg = reg;
    }

    pub(super) fn is_boxed(&self, local: LocalId) -> bool {
        self.declared[local.0 as usize].boxed
    }

    pub(super) fn may_hold_handle(&self, local: LocalId) -> bool {
        !self.declared[local.0 as usize].plain_data
    }

    pub(super) fn mentions(&self, local: LocalId) -> u32 {
        self.locals[local.0 as usize].mentions
    }

    /// A local that lasts as long as the function.
    pub(super) fn declare_for_good(&mut self, local: LocalId) {
        self.state(local).loop_depth = Some(self.loops.len() as u16);
    }

    /// A local that has just received its value in its register, and lasts to the end of the innermost scope.
    pub(super) fn declare(&mut self, local: LocalId, span: Span) {
        self.declare_for_good(local);
        self.name_variable(local);
        let reg = self.register_of(local);
        if self.is_boxed(local) {
            self.emit(
                Op::MakeCell {
                    dst: reg,
                    src: reg.owned(),
                },
                span,
            );
        }
        if self.may_hold_handle(local) {
            self.on_leaving(Cleanup::Clear(reg));
        }
    }

    /// Lets a failure show a local, from the next op to the end of the innermost scope.
    pub(super) fn name_variable(&mut self, local: LocalId) {
        let name = &self.declared[local.0 as usize].name;
        // The checker's own locals have names that no source can.
        if name.starts_with(char::is_alphabetic) {
            let variable = Variable {
                name: name.clone(),
                reg: self.register_of(local),
                scope: self.position()..u32::MAX,
            };
            self.open_variables.push(self.tables.variables.len());
            self.tables.variables.push(variable);
        }
    }

    pub(super) fn pin(&mut self, local: LocalId) {
        self.state(local).loop_depth = None;
    }

    /// The register of a local that an op will read before the next [`Self::free`].
    pub(super) fn use_local(&mut self, local: LocalId) -> Reg {
        self.in_use.push(local);
        self.state(local).mentions += 1;
        self.register_of(local)
    }

    pub(super) fn change_local(&mut self, local: LocalId) -> Reg {
        self.state(local).changed = true;
        self.use_local(local)
    }

    pub(super) fn copy_local(&mut self, local: LocalId, dst: Reg, span: Span) {
        let position = self.position();
        let depth = self.loops.len() as u16;
        let state = self.state(local);
        state.mentions += 1;
        state.last_copy = (state.loop_depth == Some(depth)).then_some(position);
        let src = state.reg.borrowed();
        self.emit(Op::Copy { dst, src }, span);
    }

    pub(super) fn copy(&mut self, dst: Reg, src: Operand, span: Span) {
        if dst != src.reg() {
            self.emit(Op::Copy { dst, src }, span);
        }
    }

    pub(super) fn open_scope(&self) -> Scope {
        Scope {
            cleanups: self.cleanups.len(),
            variables: self.open_variables.len(),
        }
    }

    /// Adds to what leaving the innermost scope takes.
    pub(super) fn on_leaving(&mut self, cleanup: Cleanup) {
        if matches!(cleanup, Cleanup::Restore(_)) {
            self.restores.push(self.cleanups.len());
        }
        self.cleanups.push(OpenCleanup {
            cleanup,
            exits: SmallVec::new(),
        });
    }

    fn emit_cleanup(&mut self, at: usize, span: Span) {
        match self.cleanups[at].cleanup {
            Cleanup::Clear(reg) => self.emit(Op::Clear { reg }, span),
            Cleanup::Restore(op) => self.emit(op, span),
        }
    }

    /// Emits a jump out of a loop's body and the scopes inside it, and leaves them open for the code that follows.
    ///
    /// Jumps share what they must clean up, or a body with many variables and many jumps would need their product in ops.
    pub(super) fn jump_out(&mut self, body: Scope, destination: Target, span: Span) {
        let mut to = destination;
        for at in (body.cleanups..self.cleanups.len()).rev() {
            if at >= body.cleanups + UNSHARED_CLEANUPS {
                let mut exits = self.cleanups[at].exits.iter();
                if let Some(exit) = exits.find(|exit| exit.destination.0 == destination.0) {
                    to = exit.start;
                    break;
                }
                let start = self.label();
                self.place_label(start);
                self.cleanups[at]
                    .exits
                    .push(SharedExit { start, destination });
            }
            self.emit_cleanup(at, span);
        }
        self.emit(Op::Jump { to }, span);
    }

    pub(super) fn close_scope(&mut self, scope: Scope, span: Span) {
        let end = self.position();
        for at in self.open_variables.drain(scope.variables..) {
            self.tables.variables[at].scope.end = end;
        }
        for at in (scope.cleanups..self.cleanups.len()).rev() {
            self.emit_cleanup(at, span);
        }
        self.cleanups.truncate(scope.cleanups);
        self.restores.retain(|&at| at < scope.cleanups);
    }

    /// Lets what was declared since `inner` began outlast the scopes that `close` closes.
    pub(super) fn keeping_open(&mut self, inner: Scope, close: impl FnOnce(&mut Self)) {
        let cleanups = self.cleanups.split_off(inner.cleanups);
        let variables: SmallVec<[usize; 2]> =
            self.open_variables.drain(inner.variables..).collect();
        self.restores.retain(|&at| at < inner.cleanups);
        close(self);
        for open in cleanups {
            self.on_leaving(open.cleanup);
        }
        self.open_variables.extend(variables);
    }

    /// Emits what must precede a return.
    pub(super) fn restore_all(&mut self, span: Span) {
        for at in (0..self.restores.len()).rev() {
            self.emit_cleanup(self.restores[at], span);
        }
    }

    /// The ops emitted since `from` also run if one of `covers` fails.
    pub(super) fn restore_on_failure(&mut self, covers: Range<u32>, from: u32) {
        if from < self.position() {
            self.tables.handlers.push(Handler {
                covers,
                action: Recovery::Restore(from..self.position()),
            });
        }
    }

    pub(super) fn finish(mut self, function: &ir::Function, captures: Vec<Reg>) -> Bytecode {
        if self.registers >= Reg::LIMIT {
            return self.refuse(function);
        }
        for (at, op) in self.ops.iter_mut().enumerate() {
            if let Some(target) = op.target_mut() {
                *target = Target(self.labels[target.0 as usize] as i32 - at as i32 - 1);
            }
            if let Op::Return { live, .. } = op
                && self.only_scalars
            {
                // If a type was wrong, a value stays until its register is next used, which does no harm.
                *live = 0;
            }
        }
        for position in self.locals.iter().filter_map(|state| state.last_copy) {
            if let Op::Copy { src, .. } = &mut self.ops[position as usize] {
                *src = src.reg().owned();
            }
        }
        specialize(&mut self.ops, &self.tables.marks);
        let mut shared = ArgumentSet::EMPTY;
        let mut lendable = ArgumentSet::EMPTY;
        for (at, (param, state)) in function.params.iter().zip(&self.locals).enumerate() {
            if param.shared {
                shared.insert(at);
            }
            if state.loop_depth.is_none() || !(state.changed || state.last_copy.is_some()) {
                lendable.insert(at);
            }
        }
        let parameter = |param: &ir::Param| Parameter {
            name: param.name.clone(),
            kind: param.kind,
            has_default: param.default.is_some(),
        };
        let ops = self.ops.clone();
        let spans = self.spans.clone();
        self.ops.clear();
        self.spans.clear();
        SCRATCH.set((self.ops, self.spans));
        Bytecode {
            name: function.name.clone(),
            kind: function.kind,
            params: function.params.iter().map(parameter).collect(),
            shared,
            lendable,
            captures,
            registers: self.registers as u16,
            native_name: if let Body::Native(name) = &function.body {
                Some(name.clone())
            } else {
                None
            },
            ops,
            spans,
            tables: self.tables,
        }
    }

    /// Code that says why it cannot run, in place of a function that needs more registers than there are.
    fn refuse(self, function: &ir::Function) -> Bytecode {
        let any_arguments = |kind| Parameter {
            name: "_".into(),
            kind,
            has_default: false,
        };
        let what = Constant::Literal(Literal::Str(
            format!("a function with {} variables", self.registers).into(),
        ));
        Bytecode {
            name: function.name.clone(),
            kind: ir::FunctionKind::Plain,
            params: vec![
                any_arguments(ir::ParamKind::Rest),
                any_arguments(ir::ParamKind::KeywordRest),
            ],
            shared: ArgumentSet::EMPTY,
            lendable: ArgumentSet::EMPTY,
            captures: Vec::new(),
            registers: 2,
            native_name: None,
            ops: vec![Op::Unsupported { what: 0 }],
            spans: vec![function.span],
            tables: Tables {
                constants: vec![what],
                ..Tables::default()
            },
        }
    }
}

fn is_scalar(ty: &Ty) -> bool {
    matches!(
        ty,
        Ty::Int(_) | Ty::Float(_) | Ty::Bool | Ty::Unit | Ty::Never
    )
}

/// Adds an entry to a table and gives its position.
pub(super) fn push<T>(table: &mut Vec<T>, entry: T) -> u32 {
    if table.is_empty() {
        table.reserve_exact(1);
    }
    table.push(entry);
    table.len() as u32 - 1
}
