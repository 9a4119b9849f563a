//! Starting a call whose arguments are on a fiber's stack, for ops and for natives.

use std::rc::Rc;

use incan_check::Protocol;
use incan_check::ir::FunctionKind;

use super::Machine;
use super::fiber::{Exit, Fiber, Linkage};
use super::link::{Closure, Code};
use super::unbound::{Start, Unbound};
use crate::bytecode::{ArgumentSet, CallSite, Link, Reg};
use crate::{Args, Future, Iter, Outcome, Panic, Value};

/// How many idle fibers are kept, and the longest stack that one may have.
const SPARE_FIBERS: usize = 16;
const SPARE_STACK: usize = 1 << 14;

impl CallSite {
    /// In the frame at `base`.
    #[inline]
    pub(super) fn at(&self, base: usize, first: Reg, dst: Reg, awaited: bool) -> Unbound<'_> {
        Unbound {
            first: base + first.index(),
            count: self.count.into(),
            passing: &self.passing,
            lent: self.lent,
            result: base + dst.index(),
            awaited,
        }
    }

    /// Takes the callee out of its register, if this call of it is no more than a new frame.
    #[inline(always)]
    pub(super) fn take_plain_callee(&self, callee: &mut Value) -> Option<Rc<Closure>> {
        let Value::Function(closure) = callee else {
            return None;
        };
        let is_plain = closure
            .code
            .exact
            .is_some_and(|params| params + 1 == usize::from(self.count))
            && closure.captures.is_empty()
            && self.passing.is_empty()
            && self.lent == ArgumentSet::EMPTY;
        let closure = is_plain.then(|| Rc::clone(closure))?;
        callee.clear();
        Some(closure)
    }
}

impl Machine {
    /// A call with one argument per parameter.
    #[inline(never)]
    pub(super) fn start_bound(
        &mut self,
        fiber: &mut Fiber,
        function: Link,
        first: usize,
        count: usize,
        link: Linkage,
        awaited: bool,
    ) -> Outcome<Start> {
        let code = self.program.code(function)?;
        if count != code.params.len() {
            return Err(Panic::internal(format!(
                "{} was compiled against another signature",
                code.name
            )));
        }
        let in_place = if code.native.is_some() {
            code.shared
        } else {
            code.lendable
        };
        if link.lent.is_subset(in_place) {
            return self.enter(fiber, code, &[], first, link, awaited);
        }
        let call = Unbound {
            first,
            count,
            passing: &[],
            lent: link.lent,
            result: link.result as usize,
            awaited,
        };
        self.start_relocated(fiber, code, call)
    }

    /// A call of the first argument.
    #[inline(never)]
    pub(super) fn start_value(&mut self, fiber: &mut Fiber, call: Unbound<'_>) -> Outcome<Start> {
        match &fiber.stack[call.first] {
            Value::Function(closure) => {
                let closure = Rc::clone(closure);
                let call = call.without_head(fiber);
                self.start_unbound(fiber, Rc::clone(&closure.code), &closure.captures, call)
            }
            Value::Record(_) | Value::Handle(_) => {
                self.start_method(fiber, &Protocol::Call.name(), None, call)
            }
            other => Err(Panic::expected("a function", other)),
        }
    }

    /// A call whose parameters are in place at `base`.
    #[inline]
    pub(super) fn enter(
        &mut self,
        fiber: &mut Fiber,
        code: Rc<Code>,
        captures: &[Value],
        base: usize,
        link: Linkage,
        awaited: bool,
    ) -> Outcome<Start> {
        let count = code.params.len();
        let params = &mut fiber.stack[base..base + count];
        let outcome = match (code.kind, code.native) {
            (FunctionKind::Plain, Some(native))
                if !params.iter().any(|param| matches!(param, Value::Absent)) =>
            {
                native(self, Args(params))
            }
            (FunctionKind::Plain, _) => {
                return fiber
                    .push_with(code, captures, base, link)
                    .map(|()| Start::Called);
            }
            (FunctionKind::Async, _) if awaited => {
                return fiber
                    .push_with(code, captures, base, link)
                    .map(|()| Start::Awaiting);
            }
            (kind, _) => {
                let lends = |at| link.lent.contains(at) || link.homes.is_some();
                let args = params
                    .iter_mut()
                    .enumerate()
                    .map(|(at, arg)| if lends(at) { arg.clone() } else { arg.take() });
                let mut own = Fiber::default();
                own.stack.reserve_exact(code.registers.into());
                own.stack.extend(args);
                own.push_with(code, captures, 0, Linkage::default())
                    .map(|()| match kind {
                        FunctionKind::Generator => Iter::generator_function(own).into(),
                        FunctionKind::GeneratorExpression => Iter::generator_expression(own).into(),
                        _ => Future::of_fiber(own),
                    })
            }
        };
        let result = fiber.release(base, count, link);
        fiber.stack[result].assign(outcome?);
        Ok(Start::Called)
    }

    /// A fiber that is about to run the body of `code`, whatever its kind.
    pub(super) fn fiber_for(
        &mut self,
        code: Rc<Code>,
        args: impl IntoIterator<Item = Value>,
    ) -> Outcome<Fiber> {
        let mut fiber = self.spare_fibers.pop().unwrap_or_default();
        fiber.reserve(code.registers.into())?;
        let mut args = args.into_iter();
        for (param, register) in code.params.iter().zip(&mut fiber.stack) {
            register.assign(match args.next() {
                Some(Value::Absent) | None => super::bind::left_out(&code, param)?,
                Some(given) => given,
            });
        }
        if args.next().is_some() {
            return Err(Panic::mismatch(format!(
                "too many arguments for {}",
                code.name
            )));
        }
        fiber.push(code, 0, Linkage::default())?;
        Ok(fiber)
    }

    /// Keeps a fiber whose stack holds nothing.
    pub(super) fn recycle(&mut self, fiber: Fiber) {
        if fiber.is_finished()
            && self.spare_fibers.len() < SPARE_FIBERS
            && fiber.stack.len() <= SPARE_STACK
        {
            self.spare_fibers.push(fiber);
        }
    }

    /// Runs a plain function.
    pub(super) fn invoke(
        &mut self,
        code: Rc<Code>,
        args: impl IntoIterator<Item = Value>,
    ) -> Outcome {
        let mut fiber = self.fiber_for(code, args)?;
        let result = self.run_to_end(&mut fiber);
        self.recycle(fiber);
        result
    }

    fn run_to_end(&mut self, fiber: &mut Fiber) -> Outcome {
        match self.run(fiber)? {
            Exit::Return(value) => Ok(value),
            _ => Err(self.abandon(
                fiber,
                Panic::mismatch("a plain function cannot yield or await"),
            )),
        }
    }

    /// Calls a function, a closure or a record with `__call__`. An async function gives a future.
    pub fn call_value(&mut self, callee: &Value, args: impl IntoIterator<Item = Value>) -> Outcome {
        self.call_nested(
            &mut callee.clone(),
            ArgumentSet::EMPTY,
            args,
            Self::start_value,
        )
    }

    /// Makes a call from Rust, on a fiber of its own: the result goes first on its stack, and the arguments after it.
    pub(super) fn call_nested(
        &mut self,
        head: &mut Value,
        lent: ArgumentSet,
        args: impl IntoIterator<Item = Value>,
        start: impl FnOnce(&mut Self, &mut Fiber, Unbound<'_>) -> Outcome<Start>,
    ) -> Outcome {
        self.check_interrupt()?;
        let mut fiber = self.spare_fibers.pop().unwrap_or_default();
        let mut count = 0;
        for arg in std::iter::once(head.take()).chain(args) {
            count += 1;
            fiber.reserve(1 + count)?;
            fiber.stack[count].assign(arg);
        }
        let call = Unbound {
            first: 1,
            count,
            passing: &[],
            lent,
            result: 0,
            awaited: false,
        };
        let result = match start(self, &mut fiber, call) {
            Ok(_) if fiber.is_finished() => Ok(fiber.stack[0].take()),
            Ok(_) => self.run_to_end(&mut fiber),
            Err(panic) => Err(panic),
        };
        *head = fiber.stack[1].take();
        if result.is_ok() {
            self.recycle(fiber);
        }
        result
    }
}

impl Fiber {
    #[inline(always)]
    pub(super) fn push_with(
        &mut self,
        code: Rc<Code>,
        captures: &[Value],
        base: usize,
        link: Linkage,
    ) -> Outcome<()> {
        if !captures.is_empty() {
            self.reserve(base + usize::from(code.registers))?;
            for (reg, capture) in code.captures.iter().zip(captures) {
                self.stack[base + reg.index()].assign(capture.clone());
            }
        }
        self.push(code, base, link)
    }
}
