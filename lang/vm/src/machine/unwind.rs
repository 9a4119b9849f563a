//! Leaving calls after a failure.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::Machine;
use super::fiber::Fiber;
use super::registers::Registers;
use crate::bytecode::Recovery;
use crate::{LocalValue, Outcome, Panic, TraceEntry, Value};

/// A failure shows the last few variables of this many calls: a test, and what a decorator may have put around it.
const CALLS_WITH_LOCALS: usize = 4;
const LOCALS_OF_A_CALL: usize = 24;
const LOCAL_BYTES: usize = 200;

impl Machine {
    /// Pops frames until one catches the panic; the fiber can then go on.
    #[cold]
    pub(super) fn unwind(&mut self, fiber: &mut Fiber, mut panic: Panic) -> Outcome<()> {
        let catchable = panic.kind.is_catchable();
        fiber.is_waiting = false;
        while let Some(frame) = fiber.frames.last() {
            let code = Rc::clone(&frame.code);
            let at = frame.position();
            let base = frame.base as usize;
            panic.called_from(TraceEntry {
                def: code.def,
                span: code.spans[at],
            });
            for handler in code
                .tables
                .handlers
                .iter()
                .filter(|handler| handler.covers.contains(&(at as u32)))
            {
                match &handler.action {
                    Recovery::Restore(ops) => {
                        for op in &code.ops[ops.start as usize..ops.end as usize] {
                            let regs = Registers::new(&mut fiber.stack[base..]);
                            // The first failure is the one to report.
                            _ = self.step(op, regs, &code);
                        }
                    }
                    Recovery::Catch { message, resume } if catchable => {
                        fiber.stack[base + message.index()..]
                            .iter_mut()
                            .for_each(|temp| temp.assign(Value::Unit));
                        fiber.stack[base + message.index()] = panic.message.as_str().into();
                        if let Some(frame) = fiber.frames.last_mut() {
                            frame.pc = code.ops.as_ptr().wrapping_add(*resume as usize);
                        }
                        return Ok(());
                    }
                    Recovery::Catch { .. } => {}
                }
            }
            self.note_locals(fiber, &mut panic);
            fiber.pop();
        }
        Err(panic)
    }

    /// Adds the variables of the innermost frame, if that is one of the outermost calls on the machine.
    fn note_locals(&self, fiber: &Fiber, panic: &mut Panic) {
        let depth = fiber.frames.len() - 1;
        if self.nested_runs > 1 || depth >= CALLS_WITH_LOCALS {
            return;
        }
        let frame = &fiber.frames[depth];
        let at = frame.position() as u32;
        let in_scope = frame
            .code
            .tables
            .variables
            .iter()
            .filter(|variable| variable.scope.contains(&at));
        let mut names = FxHashSet::default();
        // From the last, since that hides any earlier one of its name.
        let visible = in_scope
            .rev()
            .filter(|variable| names.insert(&variable.name));
        let described = visible.filter_map(|variable| {
            let value = match &fiber.stack[frame.base as usize + variable.reg.index()] {
                Value::Cell(cell) => cell.try_borrow().ok()?.clone(),
                value => value.clone(),
            };
            // The last use of a variable may have moved its value away.
            (value.is_data() && !matches!(value, Value::Unit)).then(|| LocalValue {
                def: frame.code.def,
                depth: depth as u32,
                name: variable.name.to_string(),
                value: value.describe_within(LOCAL_BYTES),
            })
        });
        let first = panic.locals.len();
        panic.locals.extend(described.take(LOCALS_OF_A_CALL));
        panic.locals[first..].reverse();
    }

    /// Ends a fiber that is not running, and adds its calls to the trace of `panic`.
    #[cold]
    pub(crate) fn abandon(&mut self, fiber: &mut Fiber, mut panic: Panic) -> Panic {
        while let Some(frame) = fiber.frames.last() {
            panic.called_from(TraceEntry {
                def: frame.code.def,
                span: frame.code.spans[frame.position()],
            });
            self.note_locals(fiber, &mut panic);
            fiber.pop();
        }
        fiber.is_waiting = false;
        fiber
            .stack
            .iter_mut()
            .for_each(|register| register.assign(Value::Unit));
        panic
    }
}
