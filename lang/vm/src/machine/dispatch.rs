//! The dispatch loop: control flow, and the quick case of each common op. All else is in `step`.

use std::rc::Rc;
use std::task::Poll;

use incan_check::integer::int_binary;
use incan_check::ir::{Conversion, UnaryOp};
use incan_check::{FloatKind, IntKind};

use super::Machine;
use super::fiber::{Exit, Fiber, Linkage};
use super::running::Running;
use super::unbound::Start;
use crate::bytecode::{ArgumentSet, Immediate, Numeric, Op, Reg, Target};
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

    /// An arm that does not `continue` leaves its op to [`Self::step`].
    #[inline(never)]
    #[rustfmt::skip]
    fn dispatch(&mut self, fiber: &mut Fiber) -> Outcome<Exit> {
        let is_waiting = std::mem::take(&mut fiber.is_waiting);
        let mut running = Running::new(fiber).ok_or_else(finished)?;
        if is_waiting {
            // Back to the `Await`.
            running.jump(Target(-1));
        }
        loop {
            running.advance();
            let (op, code, mut regs) = running.current();

            macro_rules! attempt {
                ($outcome:expr) => {
                    match $outcome {
                        Ok(value) => value,
                        Err(panic) => {
                            running.suspend();
                            return Err(panic);
                        }
                    }
                };
            }
            // Ends the op with this value, unless it is `None`.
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
            // Ends the op, with a jump that never closes a loop.
            macro_rules! skip_if {
                ($condition:expr, $target:expr) => {{
                    if $condition {
                        running.jump($target);
                    }
                    continue;
                }};
            }
            macro_rules! jump_if {
                ($condition:expr, $target:expr) => {{
                    if $condition {
                        attempt!(self.check_interrupt());
                        running.jump($target);
                    }
                    continue;
                }};
            }
            macro_rules! compare {
                ($test:expr, $a:ident $operator:tt $b:ident, $to:expr) => {
                    match (regs.peek($a), regs.peek($b)) {
                        (Value::Int(a), Value::Int(b)) => jump_if!(a $operator b, $to),
                        _ => jump_if!(attempt!(self.compare_operands($test, regs, $a, $b)), $to),
                    }
                };
            }
            macro_rules! compare_int {
                ($test:expr, $a:ident $operator:tt $b:ident, $to:expr) => {
                    match *regs.peek($a) {
                        Value::Int(a) => jump_if!(a $operator i64::from($b), $to),
                        _ => jump_if!(attempt!(self.compare_with_int($test, regs, $a, $b)), $to),
                    }
                };
            }
            // Ends the op by giving the fiber to a function that may push or pop a frame.
            macro_rules! with_fiber {
                (|$fiber:ident| $action:expr) => {{
                    let $fiber = running.suspend();
                    $action;
                    self.check_interrupt()?;
                    running = Running::new($fiber).ok_or_else(finished)?;
                    continue;
                }};
            }

            match *op {
                Op::Copy { dst, src } => {
                    regs.copy(dst, src);
                    continue;
                }
                Op::CopyTwo { dst, src, next_dst, next_src } => {
                    regs.copy(dst, src);
                    regs.copy(next_dst, next_src);
                    running.advance();
                    continue;
                }
                Op::Int { dst, value } => quick!(dst, Some(Value::Int(value))),
                Op::Float { dst, value } => quick!(dst, Some(Value::Float(value))),
                Op::Immediate { dst, value } => quick!(dst, Some(immediate(value))),
                Op::Constant { dst, constant } => quick!(dst, code.constants.get(constant as usize).cloned()),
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
                Op::Increase { reg, by } => {
                    if let Value::Int(n) = regs.get_mut(reg)
                        && let Some(sum) = n.checked_add(by)
                    {
                        *n = sum;
                        continue;
                    }
                }
                Op::AddInt { dst, a, b } => with_int!(dst, a, |n| n.checked_add(b)),
                Op::SubtractInt { dst, a, b } => with_int!(dst, a, |n| n.checked_sub(b)),
                Op::MultiplyInt { dst, a, b } => with_int!(dst, a, |n| n.checked_mul(b)),
                Op::ModuloInt { dst, a, b } => with_int!(dst, a, |n| Some(n.rem_euclid(b.get().into()))),
                Op::FloorDivideInt { dst, a, b } => with_int!(dst, a, |n| Some(n.div_euclid(b.get().into()))),
                Op::ModuloPowerOfTwo { dst, a, b } => with_int!(dst, a, |n| Some(n & i64::from(b.get() - 1))),
                Op::FloorDividePowerOfTwo { dst, a, b } => with_int!(dst, a, |n| Some(n >> b.trailing_zeros())),
                Op::BinaryInt { op, dst, a, b } => with_int!(dst, a, |n| int_binary(op, n, b)),
                Op::Binary { op, dst, a, b } => {
                    if let Value::Int(b) = *regs.peek(b) {
                        with_int!(dst, a, |n| int_binary(op, n, b));
                    }
                }
                Op::Unary { op: UnaryOp::Negate, kind: IntKind::I64, dst, src } => match *regs.peek(src) {
                    Value::Int(n) => quick!(dst, n.checked_neg().map(Value::Int)),
                    Value::Float(x) => quick!(dst, Some(Value::Float(-x))),
                    _ => {}
                },
                Op::Convert { conversion: Conversion::Cast, to: Numeric::Float(FloatKind::F64), dst, src } => {
                    if let Value::Int(n) = *regs.peek(src) {
                        quick!(dst, Some(Value::Float(n as f64)));
                    }
                }

                Op::Jump { to } => jump_if!(true, to),
                Op::JumpIf { when, src, to } => match *regs.peek(src) {
                    Value::Bool(flag) => skip_if!(flag == when, to),
                    _ => skip_if!(attempt!(self.condition(regs.value(src))) == when, to),
                },
                Op::JumpIfNone { when, src, to } => {
                    let is_none = matches!(regs.peek(src), Value::None | Value::Unit);
                    regs.release(src);
                    skip_if!(is_none == when, to)
                }
                Op::JumpIfPresent { param, to } => skip_if!(!matches!(regs.get(param), Value::Absent), to),
                Op::JumpIfRaised { caught, name, to } => {
                    skip_if!(matches!(regs.get(caught), Value::Str(message) if is_raised_as(message, code.text(name))), to)
                }
                Op::Compare { test, a, b, to } => jump_if!(attempt!(self.compare_operands(test, regs, a, b)), to),
                Op::CompareInt { test, a, b, to } => jump_if!(attempt!(self.compare_with_int(test, regs, a, b)), to),
                Op::IfLess { test, a, b, to } => compare!(test, a < b, to),
                Op::IfLessOrEqual { test, a, b, to } => compare!(test, a <= b, to),
                Op::IfEqual { test, a, b, to } => compare!(test, a == b, to),
                Op::IfNotEqual { test, a, b, to } => compare!(test, a != b, to),
                Op::IfGreater { test, a, b, to } => compare!(test, a > b, to),
                Op::IfGreaterOrEqual { test, a, b, to } => compare!(test, a >= b, to),
                Op::IfLessInt { test, a, b, to } => compare_int!(test, a < b, to),
                Op::IfLessOrEqualInt { test, a, b, to } => compare_int!(test, a <= b, to),
                Op::IfEqualInt { test, a, b, to } => compare_int!(test, a == b, to),
                Op::IfNotEqualInt { test, a, b, to } => compare_int!(test, a != b, to),
                Op::IfGreaterInt { test, a, b, to } => compare_int!(test, a > b, to),
                Op::IfGreaterOrEqualInt { test, a, b, to } => compare_int!(test, a >= b, to),
                Op::IfFieldEqual { when, dst, src, index, other, to } => {
                    match (regs.peek(src).fields().and_then(|fields| fields.get(usize::from(index))), regs.peek(other)) {
                        (Some(Value::Str(a)), Value::Str(b)) => {
                            let is_equal = Text::same(a, b);
                            regs.release(src);
                            regs.release(other);
                            if is_equal != when {
                                running.advance();
                                continue;
                            }
                            jump_if!(true, to)
                        }
                        (Some(field), _) => {
                            regs.finish(dst, field.clone(), src);
                            continue;
                        }
                        (None, _) => {}
                    }
                }
                Op::JumpIfText { when, src, text, to } => {
                    let is_equal = match (regs.peek(src), &code.constants[text as usize]) {
                        (Value::Str(a), Value::Str(b)) => Text::same(a, b),
                        _ => false,
                    };
                    regs.release(src);
                    skip_if!(is_equal == when, to)
                }
                Op::JumpIfIn { when, item, container, to } => {
                    skip_if!(attempt!(self.contains_operand(regs, container, item)) == when, to)
                }
                Op::TestVariant { src, ty, index, otherwise } => {
                    let fits = matches!(regs.peek(src), Value::Record(record) if record.variant == index && record.link == ty);
                    skip_if!(!fits, otherwise)
                }
                Op::TestTuple { src, len, otherwise } => {
                    skip_if!(!matches!(regs.peek(src), Value::Tuple(items) if items.len() == len as usize), otherwise)
                }
                Op::Unwrap { wrapper, dst, src, otherwise } => {
                    let payload = regs.peek(src).payload(wrapper).cloned();
                    regs.release(src);
                    quick!(dst, payload);
                    skip_if!(true, otherwise)
                }
                Op::Try { dst, src, to } => match regs.peek(src) {
                    Value::Ok(payload) | Value::Some(payload) => {
                        regs.finish(dst, Value::clone(payload), src);
                        skip_if!(true, to)
                    }
                    Value::Err(_) | Value::None | Value::Unit => continue,
                    other => attempt!(Err(Panic::expected("a Result or an Option before `?`", other))),
                },
                Op::CountNext { dst, state, body } => {
                    let [Value::Int(next), Value::Int(end)] = regs.run(state, 2) else {
                        attempt!(Err(range_needs_ints()))
                    };
                    let current = *next;
                    if current >= *end {
                        continue;
                    }
                    *next = current + 1;
                    regs.set(dst, Value::Int(current));
                    jump_if!(true, body)
                }
                Op::RangeNext { dst, state, body } => {
                    let [Value::Int(next), Value::Int(end), Value::Int(step)] = regs.run(state, 3) else {
                        attempt!(Err(range_needs_ints()))
                    };
                    let current = *next;
                    let goes_on = if *step > 0 { current < *end } else { current > *end };
                    if goes_on {
                        *next = current.checked_add(*step).unwrap_or(*end);
                        regs.set(dst, Value::Int(current));
                    }
                    jump_if!(goes_on, body)
                }
                Op::IterStart { state } => {
                    if matches!(regs.get(state), Value::List(_)) {
                        quick!(state.plus(1), Some(Value::Int(0)));
                    }
                }
                Op::IterNext { dst, state, body } => {
                    let [source, Value::Int(position)] = regs.run(state, 2) else {
                        attempt!(Err(Panic::internal("a loop lost its place")))
                    };
                    let item = match self.item_at_hand(source, *position as usize) {
                        Some(item) => {
                            *position += 1;
                            item.clone()
                        }
                        None => jump_if!(attempt!(self.next_into(regs, dst, state)), body),
                    };
                    regs.set(dst, item);
                    jump_if!(true, body)
                }

                Op::Call { awaited, dst, first, count, function, lent } => {
                    attempt!(self.check_interrupt());
                    if let Some(callee) = self.program.loaded_code(function)
                        && callee.is_plain
                        && lent.is_subset(callee.lendable)
                        && running.try_call(callee, first, dst, lent)
                    {
                        continue;
                    }
                    let first = running.base() + first.index();
                    let link = Linkage { result: (running.base() + dst.index()) as u32, lent, homes: None };
                    with_fiber!(|fiber| {
                        let start = self.start_bound(fiber, function, first, count.into(), link, awaited)?;
                        fiber.started(start);
                    })
                }
                Op::CallValue { awaited, dst, first, site } => {
                    if let Some(callee) = code.tables.calls[site as usize].take_plain_callee(regs.get_mut(first)) {
                        attempt!(self.check_interrupt());
                        if running.try_call(&callee.code, first.plus(1), dst, ArgumentSet::EMPTY) {
                            continue;
                        }
                        running.current().2.set(first, Value::Function(callee));
                    }
                    with_fiber!(|fiber| self.call_at_site(fiber, site, first, dst, awaited, Callee::Value)?)
                }
                Op::CallMethod { awaited, dst, first, site } => {
                    with_fiber!(|fiber| self.call_at_site(fiber, site, first, dst, awaited, Callee::Method)?)
                }
                Op::Return { src, live } => {
                    if running.try_return(src, live) {
                        continue;
                    }
                    let fiber = running.suspend();
                    if let Some(value) = fiber.finish_call(src, live) {
                        return Ok(Exit::Return(value));
                    }
                    running = Running::new(fiber).ok_or_else(finished)?;
                    continue;
                }
                Op::Yield { dst, src } => {
                    let value = regs.value(src);
                    regs.set(dst, Value::Unit);
                    running.suspend();
                    return Ok(Exit::Yield(value));
                }
                Op::Await { reg } => {
                    if let Poll::Ready(value) = attempt!(self.poll(regs.get(reg))) {
                        quick!(reg, Some(value));
                    }
                    running.suspend().is_waiting = true;
                    return Ok(Exit::Pending);
                }

                Op::Field { dst, src, index } => {
                    if let Some(field) = regs.peek(src).fields().and_then(|fields| fields.get(index as usize)) {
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
                Op::SetField { record, index, src } => {
                    let value = regs.value(src);
                    attempt!(ops::set_field(regs.get_mut(record), index, value));
                    continue;
                }
                Op::SetIndex { container, index, src } => {
                    let value = regs.value(src);
                    if let Value::Int(at) = *regs.peek(index)
                        && let Value::List(items) = regs.get_mut(container)
                        && let Some(item) = Rc::get_mut(items).and_then(|items| items.get_mut(at as usize))
                    {
                        item.assign(value);
                    } else {
                        attempt!(self.set_operand(regs, container, index, value));
                    }
                    continue;
                }
                Op::Store { place, src } => {
                    attempt!(self.store(regs, &code.tables.places[place as usize], src));
                    continue;
                }
                Op::Push { list, src } => {
                    let item = regs.value(src);
                    attempt!(ops::push(regs.get_mut(list), item));
                    continue;
                }
                Op::Record { dst, first, count, ty, variant } => {
                    attempt!(self.make_record(regs, dst, first, count, ty, variant));
                    continue;
                }
                Op::Wrap { wrapper, dst, src } => quick!(dst, Some(Value::wrap(wrapper, regs.value(src)))),
                Op::Initialize { initializer } => {
                    if self.program.is_initialized(initializer) {
                        continue;
                    }
                }
                Op::Step => {
                    if self.steps < self.step_limit {
                        self.steps += 1;
                        continue;
                    }
                }
                Op::Trap => {
                    let fiber = running.suspend();
                    self.spring_trap(fiber);
                    running = Running::new(fiber).ok_or_else(finished)?;
                    running.jump(Target(-1));
                    continue;
                }

                // Named one by one, which spares every op a check of the jump table's bounds.
                Op::Update { .. } | Op::Sized { .. } | Op::Unary { .. } | Op::Convert { .. }
                | Op::Coerce { .. } | Op::RangeStart { .. } | Op::Native { .. }
                | Op::Race { .. } | Op::Member { .. } | Op::Slice { .. } | Op::Payload { .. }
                | Op::PushTo { .. } | Op::Borrow { .. } | Op::PutBack { .. } | Op::MakeCell { .. }
                | Op::LoadCell { .. } | Op::LoadStatic { .. } | Op::LoadConst { .. } | Op::LoadFunction { .. }
                | Op::Tuple { .. } | Op::List { .. } | Op::Extend { .. } | Op::ToSet { .. }
                | Op::Dict { .. } | Op::Merge { .. } | Op::Range { .. } | Op::Format { .. }
                | Op::Closure { .. } | Op::BindType { .. } | Op::TypeOf { .. } | Op::IsInstance { .. }
                | Op::Fail { .. } | Op::FailRaises { .. } | Op::NoMatch { .. } | Op::Unsupported { .. } => {}
            }
            let (op, code, regs) = running.current();
            attempt!(self.step(op, regs, code));
        }
    }

    /// Starts a call of the value in `first`, or of one of its methods, in the fiber's innermost frame.
    #[inline(never)]
    fn call_at_site(
        &mut self,
        fiber: &mut Fiber,
        site: u32,
        first: Reg,
        dst: Reg,
        awaited: bool,
        callee: Callee,
    ) -> Outcome<()> {
        let frame = fiber.frames.last().ok_or_else(finished)?;
        let code = Rc::clone(&frame.code);
        let site = &code.tables.calls[site as usize];
        let call = site.at(frame.base as usize, first, dst, awaited);
        let start = match callee {
            Callee::Value => self.start_value(fiber, call)?,
            Callee::Method => self.start_method_at(fiber, site, call)?,
        };
        fiber.started(start);
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Callee {
    Value,
    Method,
}

#[cold]
fn finished() -> Panic {
    Panic::internal("a finished call was resumed")
}

#[cold]
fn range_needs_ints() -> Panic {
    Panic::mismatch("a range needs ints")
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
    /// An async callee that runs as the innermost frame takes the place of the `Await` after its call.
    fn started(&mut self, start: Start) {
        if let (Start::Awaiting, [.., caller, _]) = (start, &mut self.frames[..]) {
            caller.pc = caller.pc.wrapping_add(1);
        }
    }
}
