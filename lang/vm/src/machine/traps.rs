//! Noting which sites run, at no cost but for the first time.
//!
//! A trap stands in the place of each marked op. When control comes to one, the machine notes its sites and puts the op
//! back, so that a loop runs at full speed from its second round. Taking the footprint sets those traps again.

use std::rc::Rc;

use super::Machine;
use super::fiber::Fiber;
use super::link::Code;
use crate::bytecode::{Bytecode, MarkedOp, Op};
use crate::{Footprint, Mark};

/// The traps of one function.
pub(crate) struct Traps {
    /// The function's ops, which are otherwise never written.
    ops: *mut Op,
    /// For each of its marks, the op that a trap stands in for.
    originals: Box<[Op]>,
}

/// A trap that control has come to: a function, and the first of its marks at one position.
pub(super) struct Sprung {
    code: Rc<Code>,
    first_mark: usize,
}

impl Traps {
    /// Sets a trap at each mark. The ops must stay where they are for as long as the traps do.
    pub(super) fn set(bytecode: &mut Bytecode) -> Self {
        let marks = &bytecode.tables.marks;
        let originals = marks
            .iter()
            .map(|mark| bytecode.ops[mark.at as usize])
            .collect();
        for mark in marks {
            bytecode.ops[mark.at as usize] = Op::Trap;
        }
        Self {
            ops: bytecode.ops.as_mut_ptr(),
            originals,
        }
    }
}

impl Sprung {
    fn marks(&self) -> impl Iterator<Item = &MarkedOp> {
        let marks = &self.code.tables.marks[self.first_mark..];
        marks.iter().take_while(|mark| mark.at == marks[0].at)
    }

    /// # Safety
    ///
    /// No reference to the op at the trap's position may be in use.
    unsafe fn write(&self, op: Op) {
        let at = self.code.tables.marks[self.first_mark].at;
        // SAFETY: loading has checked that the position is among the ops, and `code` keeps them alive.
        unsafe { self.code.traps.ops.add(at as usize).write(op) };
    }
}

impl Machine {
    /// Puts back the op in whose place the fiber's innermost call has just met a trap.
    #[cold]
    #[inline(never)]
    pub(super) fn spring_trap(&mut self, fiber: &Fiber) {
        let Some(frame) = fiber.frames.last() else {
            return;
        };
        let at = frame.position() as u32;
        let sprung = Sprung {
            code: Rc::clone(&frame.code),
            first_mark: frame.code.tables.marks.partition_point(|mark| mark.at < at),
        };
        // SAFETY: an op is borrowed only while it runs. Nothing runs within a trap, and this one has ended.
        unsafe { sprung.write(frame.code.traps.originals[sprung.first_mark]) };
        self.sprung.push(sprung);
    }

    /// The sites of [marked](crate::lower_marked) code that have run since this was last asked. It must not be asked
    /// from within a call.
    ///
    /// Consts and initializers will run again when next used, so that a footprint does not depend on what ran before.
    pub fn take_footprint(&mut self) -> Footprint {
        assert_eq!(self.nested_runs, 0, "a call is running");
        self.program.drop_kept_results();
        let mut marks = Vec::new();
        for sprung in self.sprung.drain(..) {
            marks.extend(sprung.marks().map(|mark| Mark {
                def: sprung.code.def,
                site: mark.site,
            }));
            // SAFETY: no op is running.
            unsafe { sprung.write(Op::Trap) };
        }
        marks.into_iter().collect()
    }
}
