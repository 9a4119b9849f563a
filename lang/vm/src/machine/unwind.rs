//! Leaving calls after a failure.

use std::rc::Rc;

use super::Machine;
use super::fiber::Fiber;
use crate::bytecode::Recovery;
use crate::{Outcome, Panic, TraceEntry, Value};

impl Machine {
    /// Pops frames until one catches the panic; the fiber can then go on.
    #[cold]
    pub(super) fn unwind(&mut self, fiber: &mut Fiber, mut panic: Panic) -> Outcome<()> {
        let catchable = panic.kind.is_catchable();
        fiber.is_waiting = false;
        while let Some(frame) = fiber.frames.last() {
            let (code, at, base) = (
                Rc::clone(&frame.code),
                frame.position(),
                frame.base as usize,
            );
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
                        // SAFETY: these ops neither call nor grow the stack.
                        let regs = unsafe { fiber.registers(base) };
                        for op in &code.ops[ops.start as usize..ops.end as usize] {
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
            fiber.pop();
        }
        Err(panic)
    }

    /// Ends a fiber that is not running, and adds its calls to the trace of `panic`.
    #[cold]
    pub(crate) fn abandon(&mut self, fiber: &mut Fiber, mut panic: Panic) -> Panic {
        while let Some(frame) = fiber.frames.last() {
            panic.called_from(TraceEntry {
                def: frame.code.def,
                span: frame.code.spans[frame.position()],
            });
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
