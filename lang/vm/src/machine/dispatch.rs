//! The dispatch loop: control flow, and the quick case of each common op. All else is in `step`.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;

use incan_check::integer::int_binary;
use incan_check::ir::{Conversion, UnaryOp};
use incan_check::{FloatKind, IntKind};

use super::Machine;
use super::call::Start;
use super::fiber::{Exit, Fiber, Linkage, Registers};
use super::link::Code;
use crate::bytecode::{Immediate, Numeric, Op};
use crate::limits::too_deep;
use crate::ops;
use crate::panic::is_raised_as;
use crate::{MAX_NESTED_RUNS, Outcome, Panic, Text, Value, with_stack};

impl Machine {
    /// Runs a fiber until it returns, yields or waits. After a failure it has no frames left.
    pub(crate) fn run(&mut self, fiber: &mut Fiber) -> Outcome<Exit> {
        if self.nested_runs >= MAX_NESTED_RUNS {
            return Err(self.abandon(fiber, too_deep(MAX_NESTED_RUNS)));
        }
        self.nested_runs += 1;
        let exit = with_stack(|| {
            loop {
                match self.dispatch(fiber) {
                    Ok(exit) => return Ok(exit),
                    Err(panic) => self.unwind(fiber, panic)?,
                }
            }
        });
        self.nested_runs -= 1;
        exit
    }

    #[inline(never)]
    fn dispatch(&mut self, fiber: &mut Fiber) -> Outcome<Exit> {
        // SAFETY: the machine holds the flag for all of its life.
        let interrupt: &AtomicBool = unsafe { &*Arc::as_ptr(&self.interrupt) };
        let (mut code, mut pc, mut base, mut regs): (&Code, *const Op, usize, Registers);

        // Goes on with the innermost frame. It must follow anything that pushes, pops or grows the stack.
        macro_rules! resume {
            () => {{
                let Some(frame) = fiber.frames.last() else {
                    return Err(Panic::internal("a finished call was resumed"));
                };
                // SAFETY: the frame holds its code until it is popped.
                code = unsafe { &*Rc::as_ptr(&frame.code) };
                (pc, base) = (frame.pc, frame.base as usize);
                // SAFETY: they are fetched again whenever the stack may have changed.
                regs = unsafe { fiber.registers(base) };
            }};
        }
        macro_rules! save {
            () => {
                if let Some(frame) = fiber.frames.last_mut() {
                    frame.pc = pc;
                }
            };
        }
        macro_rules! attempt {
            ($outcome:expr) => {
                match $outcome {
                    Ok(value) => value,
                    Err(panic) => {
                        save!();
                        return Err(panic);
                    }
                }
            };
        }
        macro_rules! check_interrupt {
            () => {
                if interrupt.load(Ordering::Relaxed) {
                    save!();
                    return Err(Panic::interrupted());
                }
            };
        }
        // For a jump that never closes a loop.
        macro_rules! skip {
            ($target:expr) => {
                pc = pc.wrapping_offset($target.0 as isize)
            };
        }
        macro_rules! jump {
            ($target:expr) => {{
                check_interrupt!();
                skip!($target);
            }};
        }

        resume!();
        if std::mem::take(&mut fiber.is_waiting) {
            pc = pc.wrapping_sub(1);
        }
        loop {
            // SAFETY: every function ends in a `Return` or a failure, and every jump stays inside it.
            let op = unsafe { &*pc };
            pc = pc.wrapping_add(1);

            // Ends the op with this value, unless it is `None`: then the op is left to `step`.
            macro_rules! quick {
                ($dst:expr, $value:expr) => {
                    if let Some(value) = $value {
                        regs.set($dst, value);
                        continue;
                    }
                };
            }
            macro_rules! arithmetic {
                ($dst:expr, $a:expr, $b:expr, $checked:ident, $operator:tt) => {
                    match (regs.peek($a), regs.peek($b)) {
                        (Value::Int(a), Value::Int(b)) => quick!($dst, a.$checked(*b).map(Value::Int)),
                        (Value::Float(a), Value::Float(b)) => quick!($dst, Some(Value::Float(a $operator b))),
                        _ => {}
                    }
                };
            }
            macro_rules! with_int {
                ($dst:expr, $a:expr, |$n:ident| $result:expr) => {
                    if let Value::Int($n) = *regs.peek($a) {
                        quick!($dst, $result.map(Value::Int));
                    }
                };
            }
            macro_rules! started {
                ($start:expr, $awaited:expr) => {{
                    save!();
                    if let (Start::Awaiting, true) = ($start?, $awaited) {
                        fiber.skip_await();
                    }
                    resume!();
                    check_interrupt!();
                    continue;
                }};
            }

            match *op {
                Op::Copy { dst, src } => quick!(dst, Some(regs.value(src))),
                Op::Int { dst, value } => quick!(dst, Some(Value::Int(value))),
                Op::Float { dst, value } => quick!(dst, Some(Value::Float(value))),
                Op::Immediate { dst, value } => quick!(dst, Some(immediate(value))),
                Op::Constant { dst, constant } => {
                    quick!(dst, code.constants.get(constant as usize).cloned())
                }
                Op::Clear { reg } => {
                    regs.release(reg.owned());
                    continue;
                }

                Op::Add { dst, a, b } => arithmetic!(dst, a, b, checked_add, +),
                Op::Subtract { dst, a, b } => arithmetic!(dst, a, b, checked_sub, -),
                Op::Multiply { dst, a, b } => arithmetic!(dst, a, b, checked_mul, *),
                Op::Divide { dst, a, b } => {
                    if let (Value::Float(a), Value::Float(b)) = (regs.peek(a), regs.peek(b)) {
                        quick!(dst, (*b != 0.0).then(|| Value::Float(a / b)));
                    }
                }
                Op::AddInt { dst, a, b } => with_int!(dst, a, |n| n.checked_add(b)),
                Op::SubtractInt { dst, a, b } => with_int!(dst, a, |n| n.checked_sub(b)),
                Op::MultiplyInt { dst, a, b } => with_int!(dst, a, |n| n.checked_mul(b)),
                Op::ModuloInt { dst, a, b } => {
                    with_int!(dst, a, |n| Some(n.rem_euclid(b.get().into())))
                }
                Op::FloorDivideInt { dst, a, b } => {
                    with_int!(dst, a, |n| Some(n.div_euclid(b.get().into())))
                }
                Op::BinaryInt { op, dst, a, b } => with_int!(dst, a, |n| int_binary(op, n, b)),
                Op::Binary { op, dst, a, b } => {
                    if let Value::Int(b) = *regs.peek(b) {
                        with_int!(dst, a, |n| int_binary(op, n, b));
                    }
                }
                Op::Unary {
                    op: UnaryOp::Negate,
                    kind: IntKind::I64,
                    dst,
                    src,
                } => match *regs.peek(src) {
                    Value::Int(n) => quick!(dst, n.checked_neg().map(Value::Int)),
                    Value::Float(x) => quick!(dst, Some(Value::Float(-x))),
                    _ => {}
                },
                Op::Convert {
                    conversion: Conversion::Cast,
                    to: Numeric::Float(FloatKind::F64),
                    dst,
                    src,
                } => {
                    if let Value::Int(n) = *regs.peek(src) {
                        quick!(dst, Some(Value::Float(n as f64)));
                    }
                }

                Op::Jump { to } => {
                    jump!(to);
                    continue;
                }
                Op::JumpIf { when, src, to } => {
                    let truth = match *regs.peek(src) {
                        Value::Bool(flag) => flag,
                        _ => attempt!(self.condition(regs.value(src))),
                    };
                    if truth == when {
                        skip!(to);
                    }
                    continue;
                }
                Op::JumpIfNone { when, src, to } => {
                    if matches!(regs.peek(src), Value::None | Value::Unit) == when {
                        skip!(to);
                    }
                    regs.release(src);
                    continue;
                }
                Op::JumpIfPresent { param, to } => {
                    if !matches!(regs.get(param), Value::Absent) {
                        skip!(to);
                    }
                    continue;
                }
                Op::JumpIfRaised { caught, name, to } => {
                    if matches!(regs.get(caught), Value::Str(message) if is_raised_as(message, code.text(name)))
                    {
                        skip!(to);
                    }
                    continue;
                }
                Op::Compare { test, a, b, to } => {
                    let jumps = match (regs.peek(a), regs.peek(b)) {
                        (Value::Int(a), Value::Int(b)) => test.jumps_on(a.cmp(b)),
                        _ => attempt!(self.compare_operands(test, regs, a, b)),
                    };
                    if jumps {
                        jump!(to);
                    }
                    continue;
                }
                Op::CompareInt { test, a, b, to } => {
                    let jumps = match regs.peek(a) {
                        Value::Int(a) => test.jumps_on(a.cmp(&i64::from(b))),
                        _ => {
                            attempt!(self.compare(test.op, &regs.value(a), &Value::from(b)))
                                == test.when
                        }
                    };
                    if jumps {
                        jump!(to);
                    }
                    continue;
                }
                Op::JumpIfText {
                    when,
                    src,
                    text,
                    to,
                } => {
                    let equal = match (regs.peek(src), &code.constants[text as usize]) {
                        (Value::Str(a), Value::Str(b)) => Text::same(a, b),
                        _ => false,
                    };
                    regs.release(src);
                    if equal == when {
                        skip!(to);
                    }
                    continue;
                }
                Op::JumpIfIn {
                    when,
                    item,
                    container,
                    to,
                } => {
                    if attempt!(self.contains_operand(regs, container, item)) == when {
                        skip!(to);
                    }
                    continue;
                }
                Op::TestVariant {
                    src,
                    ty,
                    index,
                    otherwise,
                } => {
                    if !matches!(regs.peek(src), Value::Record(record) if record.variant == index && record.link == ty)
                    {
                        skip!(otherwise);
                    }
                    continue;
                }
                Op::TestTuple {
                    src,
                    len,
                    otherwise,
                } => {
                    if !matches!(regs.peek(src), Value::Tuple(items) if items.len() == len as usize)
                    {
                        skip!(otherwise);
                    }
                    continue;
                }
                Op::Unwrap {
                    wrapper,
                    dst,
                    src,
                    otherwise,
                } => {
                    if let Some(payload) = regs.peek(src).payload(wrapper) {
                        regs.finish(dst, payload.clone(), src);
                    } else {
                        regs.release(src);
                        skip!(otherwise);
                    }
                    continue;
                }
                Op::Try { dst, src, to } => {
                    match regs.peek(src) {
                        Value::Ok(payload) | Value::Some(payload) => {
                            regs.finish(dst, Value::clone(payload), src);
                            skip!(to);
                        }
                        Value::Err(_) | Value::None | Value::Unit => {}
                        other => attempt!(Err(Panic::expected(
                            "a Result or an Option before `?`",
                            other
                        ))),
                    }
                    continue;
                }
                Op::RangeNext { dst, state, body } => {
                    let (next, end, step) = match (
                        regs.get(state),
                        regs.get(state.plus(1)),
                        regs.get(state.plus(2)),
                    ) {
                        (Value::Int(next), Value::Int(end), Value::Int(step)) => {
                            (*next, *end, *step)
                        }
                        _ => attempt!(Err(Panic::mismatch("a range needs ints"))),
                    };
                    if if step > 0 { next < end } else { next > end } {
                        if let Value::Int(counter) = regs.get_mut(state) {
                            *counter = next.checked_add(step).unwrap_or(end);
                        }
                        regs.set(dst, Value::Int(next));
                        jump!(body);
                    }
                    continue;
                }
                Op::IterNext { dst, state, body } => {
                    if let (Value::List(items), Value::Int(position)) =
                        (regs.get(state), regs.get_mut(state.plus(1)))
                    {
                        if let Some(item) = items.get(*position as usize) {
                            *position += 1;
                            regs.set(dst, item.clone());
                            jump!(body);
                        }
                    } else if self.next_character(regs, dst, state)
                        || attempt!(self.next_into(regs, dst, state))
                    {
                        jump!(body);
                    }
                    continue;
                }

                Op::Call {
                    awaited,
                    dst,
                    first,
                    count,
                    function,
                    lent,
                } => {
                    let link = || Linkage {
                        result: (base + dst.index()) as u32,
                        lent,
                        homes: None,
                    };
                    let first = base + first.index();
                    match self.program.loaded_code(function) {
                        Some(callee) if callee.is_plain && lent.is_subset(callee.lendable) => {
                            check_interrupt!();
                            save!();
                            fiber.push(Rc::clone(callee), first, link())?;
                            resume!();
                            continue;
                        }
                        _ => started!(
                            self.start_bound(fiber, function, first, count.into(), link(), awaited),
                            awaited
                        ),
                    }
                }
                Op::CallValue {
                    awaited,
                    dst,
                    first,
                    site,
                } => {
                    let call = code.tables.calls[site as usize].at(base, first, dst, awaited);
                    started!(self.start_value(fiber, call), awaited);
                }
                Op::CallMethod {
                    awaited,
                    dst,
                    first,
                    site,
                } => {
                    let site = &code.tables.calls[site as usize];
                    started!(
                        self.start_method_at(fiber, site, site.at(base, first, dst, awaited)),
                        awaited
                    );
                }
                Op::Return { src, live } => {
                    let Some((value, result)) = fiber.finish_call(regs, src, live.into()) else {
                        return Err(Panic::internal("a return from no call"));
                    };
                    if fiber.is_finished() {
                        return Ok(Exit::Return(value));
                    }
                    fiber.stack[result].assign(value);
                    resume!();
                    continue;
                }
                Op::Yield { dst, src } => {
                    let value = regs.value(src);
                    regs.set(dst, Value::Unit);
                    save!();
                    return Ok(Exit::Yield(value));
                }
                Op::Await { reg } => {
                    if let Poll::Ready(value) = attempt!(self.poll(regs.get(reg))) {
                        quick!(reg, Some(value));
                    }
                    save!();
                    fiber.is_waiting = true;
                    return Ok(Exit::Pending);
                }

                Op::Field { dst, src, index } => {
                    if let Some(field) = regs
                        .peek(src)
                        .fields()
                        .and_then(|fields| fields.get(index as usize))
                    {
                        regs.finish(dst, field.clone(), src);
                        continue;
                    }
                }
                Op::Index { dst, src, index } => {
                    if let (Value::List(items), Value::Int(at)) = (regs.peek(src), regs.peek(index))
                        && let Some(item) = items.get(*at as usize)
                    {
                        regs.finish(dst, item.clone(), src);
                    } else {
                        attempt!(self.index_operands(regs, dst, src, index));
                    }
                    continue;
                }
                Op::Len { dst, src } => {
                    if let Some(len) = ops::builtin_len(regs.peek(src)) {
                        regs.finish(dst, Value::Int(len as i64), src);
                        continue;
                    }
                }
                Op::SetField { record, index, src } if record != src.reg() => {
                    if let Value::Record(record) = regs.get_mut(record)
                        && let Some(field) = Rc::get_mut(record)
                            .and_then(|record| record.fields.get_mut(index as usize))
                    {
                        field.assign(regs.value(src));
                        continue;
                    }
                }
                Op::SetIndex {
                    container,
                    index,
                    src,
                } => {
                    if container != src.reg()
                        && let Value::Int(at) = *regs.peek(index)
                        && let Value::List(items) = regs.get_mut(container)
                        && let Some(item) =
                            Rc::get_mut(items).and_then(|items| items.get_mut(at as usize))
                    {
                        item.assign(regs.value(src));
                    } else {
                        attempt!(self.set_operands(regs, container, index, src));
                    }
                    continue;
                }
                Op::Store { place, src } => {
                    attempt!(self.store(
                        regs,
                        &code.tables.places[place as usize],
                        regs.value(src)
                    ));
                    continue;
                }
                Op::Push { list, src } => {
                    let item = regs.value(src);
                    attempt!(ops::push(regs.get_mut(list), item));
                    continue;
                }
                _ => {}
            }
            attempt!(self.step(op, regs, code));
        }
    }
}

#[inline(always)]
fn immediate(value: Immediate) -> Value {
    const VALUES: &[Value; 5] = &[
        Value::Unit,
        Value::None,
        Value::Absent,
        Value::Bool(true),
        Value::Bool(false),
    ];
    VALUES[value as usize].clone()
}

impl Fiber {
    /// The call just pushed runs in place of the future that its caller was about to await.
    fn skip_await(&mut self) {
        if let [.., caller, _] = &mut self.frames[..] {
            caller.pc = caller.pc.wrapping_add(1);
        }
    }
}
