//! Quicker forms of common ops. Each takes the place of one op, so no position changes.

use incan_check::ir::BinaryOp;

use crate::bytecode::{MarkedOp, Op, Operand, Reg, Target};

pub(super) fn specialize(ops: &mut [Op], marks: &[MarkedOp]) {
    // From the end, so that of three copies in a row the last two go together, and the first stays alone.
    for at in (0..ops.len()).rev() {
        if let Some(quicker) = quicker_form(ops, at) {
            ops[at] = quicker;
        }
    }
    // The second op of a pair is skipped, and its mark would be too.
    for before in marks.iter().filter_map(|mark| mark.at.checked_sub(1)) {
        let op = &mut ops[before as usize];
        *op = match *op {
            Op::CopyTwo { dst, src, .. } => Op::Copy { dst, src },
            Op::IfFieldEqual {
                dst, src, index, ..
            } => Op::Field {
                dst,
                src,
                index: index.into(),
            },
            single => single,
        };
    }
}

#[rustfmt::skip]
fn quicker_form(ops: &[Op], at: usize) -> Option<Op> {
    Some(match ops[at] {
        Op::Copy { dst, src } => match *ops.get(at + 1)? {
            Op::Copy { dst: next_dst, src: next_src } => Op::CopyTwo { dst, src, next_dst, next_src },
            _ => return None,
        },
        Op::Field { dst, src, index } => {
            let (when, a, b, to) = match *ops.get(at + 1)? {
                Op::IfEqual { a, b, to, .. } => (true, a, b, to),
                Op::IfNotEqual { a, b, to, .. } => (false, a, b, to),
                _ => return None,
            };
            let other = other_side(dst, a, b)?;
            Op::IfFieldEqual { when, dst, src, index: index.try_into().ok()?, other, to: Target(to.0 + 1) }
        }
        Op::AddInt { dst, a, b } if a.reg() == dst => Op::Increase { reg: dst, by: b },
        Op::ModuloInt { dst, a, b } if b.is_power_of_two() => Op::ModuloPowerOfTwo { dst, a, b },
        Op::FloorDivideInt { dst, a, b } if b.is_power_of_two() => Op::FloorDividePowerOfTwo { dst, a, b },
        Op::Compare { test, a, b, to } => match test.jumping_order() {
            BinaryOp::Less => Op::IfLess { test, a, b, to },
            BinaryOp::LessOrEqual => Op::IfLessOrEqual { test, a, b, to },
            BinaryOp::Equal => Op::IfEqual { test, a, b, to },
            BinaryOp::NotEqual => Op::IfNotEqual { test, a, b, to },
            BinaryOp::Greater => Op::IfGreater { test, a, b, to },
            BinaryOp::GreaterOrEqual => Op::IfGreaterOrEqual { test, a, b, to },
            _ => return None,
        },
        Op::CompareInt { test, a, b, to } => match test.jumping_order() {
            BinaryOp::Less => Op::IfLessInt { test, a, b, to },
            BinaryOp::LessOrEqual => Op::IfLessOrEqualInt { test, a, b, to },
            BinaryOp::Equal => Op::IfEqualInt { test, a, b, to },
            BinaryOp::NotEqual => Op::IfNotEqualInt { test, a, b, to },
            BinaryOp::Greater => Op::IfGreaterInt { test, a, b, to },
            BinaryOp::GreaterOrEqual => Op::IfGreaterOrEqualInt { test, a, b, to },
            _ => return None,
        },
        _ => return None,
    })
}

/// What a temporary is compared with, if the comparison uses it up.
fn other_side(temporary: Reg, a: Operand, b: Operand) -> Option<Operand> {
    let other = if a == temporary.owned() { b } else { a };
    ([a, b].contains(&temporary.owned()) && other.reg() != temporary).then_some(other)
}
