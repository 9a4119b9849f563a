//! Matching arguments to parameters, where the checker could not.

use std::rc::Rc;

use incan_check::ir::ParamKind;

use super::Machine;
use super::fiber::{Fiber, Homes, Linkage};
use super::link::Code;
use super::unbound::{Start, Unbound};
use crate::bytecode::{ArgumentSet, Parameter, Passing};
use crate::{Outcome, Panic, Value, ops};

/// The parameters of a call, as they are filled.
struct Binding<'a> {
    code: &'a Code,
    values: Vec<Value>,
    next_positional: usize,
}

impl<'a> Binding<'a> {
    fn new(code: &'a Code) -> Self {
        Self {
            code,
            values: vec![Value::Absent; code.params.len()],
            next_positional: 0,
        }
    }

    /// The rest parameter of this kind.
    fn rest(&mut self, kind: ParamKind) -> Outcome<Option<&mut Value>> {
        let Some(at) = self.code.params.iter().position(|param| param.kind == kind) else {
            return Ok(None);
        };
        if matches!(self.values[at], Value::Absent) {
            self.values[at] = left_out(self.code, &self.code.params[at])?;
        }
        Ok(Some(&mut self.values[at]))
    }

    /// This and the next give the parameter that took the value, unless it is a rest parameter.
    fn positional(&mut self, value: Value) -> Outcome<Option<usize>> {
        let at = self.next_positional;
        let code = self.code;
        if code
            .params
            .get(at)
            .is_some_and(|param| param.kind == ParamKind::Plain)
        {
            self.next_positional += 1;
            self.values[at] = value;
            return Ok(Some(at));
        }
        let rest = self.rest(ParamKind::Rest)?;
        ops::push(
            rest.ok_or_else(|| Panic::mismatch(format!("too many arguments for {}", code.name)))?,
            value,
        )?;
        Ok(None)
    }

    fn keyword(&mut self, name: &str, value: Value) -> Outcome<Option<usize>> {
        let code = self.code;
        let is_named = |param: &Parameter| {
            param.name == name && matches!(param.kind, ParamKind::Plain | ParamKind::Type)
        };
        if let Some(at) = code.params.iter().position(is_named) {
            if at < self.next_positional {
                return Err(Panic::mismatch(format!(
                    "{} got two values for `{name}`",
                    code.name
                )));
            }
            self.values[at] = value;
            return Ok(Some(at));
        }
        if !name.starts_with('<') {
            let rest = self.rest(ParamKind::KeywordRest)?;
            let rest = rest.ok_or_else(|| {
                Panic::mismatch(format!("{} has no parameter `{name}`", code.name))
            })?;
            rest.as_dict_mut()?.insert(name.into(), value);
        }
        Ok(None)
    }

    fn finish(mut self) -> Outcome<Vec<Value>> {
        for (param, value) in self.code.params.iter().zip(&mut self.values) {
            if matches!(value, Value::Absent) {
                *value = left_out(self.code, param)?;
            }
        }
        Ok(self.values)
    }
}

/// What a parameter starts with when it gets no argument.
pub(super) fn left_out(code: &Code, param: &Parameter) -> Outcome {
    match param.kind {
        ParamKind::Rest => Ok(Value::List(Rc::default())),
        ParamKind::KeywordRest => Ok(Value::Dict(Rc::default())),
        _ if param.has_default => Ok(Value::Absent),
        _ => Err(Panic::mismatch(format!(
            "{} needs an argument for `{}`",
            code.name, param.name
        ))),
    }
}

impl Machine {
    #[inline(always)]
    pub(super) fn start_unbound(
        &mut self,
        fiber: &mut Fiber,
        code: Rc<Code>,
        captures: &[Value],
        call: Unbound<'_>,
    ) -> Outcome<Start> {
        if code.exact == Some(call.count)
            && call.passing.is_empty()
            && call.lent.is_subset(code.lendable)
        {
            let link = Linkage {
                result: call.result as u32,
                lent: call.lent,
                homes: None,
            };
            return fiber
                .push_with(code, captures, call.first, link)
                .map(|()| Start::Called);
        }
        self.start_inexact(fiber, code, captures, call)
    }

    #[inline(never)]
    fn start_inexact(
        &mut self,
        fiber: &mut Fiber,
        code: Rc<Code>,
        captures: &[Value],
        call: Unbound<'_>,
    ) -> Outcome<Start> {
        let in_place = if code.native.is_some() {
            code.shared
        } else {
            code.lendable
        };
        let fits = code
            .positional
            .as_ref()
            .is_some_and(|counts| counts.contains(&call.count));
        if !(fits && call.passing.is_empty() && call.lent.is_subset(in_place)) {
            return self.start_rearranged(fiber, code, captures, call);
        }
        let end = call.first + code.params.len();
        fiber.reserve(end)?;
        fiber.stack[call.first + call.count..end]
            .iter_mut()
            .for_each(|register| register.assign(Value::Absent));
        let link = Linkage {
            result: call.result as u32,
            lent: call.lent,
            homes: None,
        };
        self.enter(fiber, code, captures, call.first, link, call.awaited)
    }

    #[inline(never)]
    fn start_rearranged(
        &mut self,
        fiber: &mut Fiber,
        code: Rc<Code>,
        captures: &[Value],
        call: Unbound<'_>,
    ) -> Outcome<Start> {
        let mut binding = Binding::new(&code);
        let mut lent = Vec::new();
        for at in 0..call.count {
            let argument = &mut fiber.stack[call.first + at];
            let value = if call.lent.contains(at) {
                argument.clone()
            } else {
                argument.take()
            };
            let param = match call.passing.get(at).unwrap_or(&Passing::Positional) {
                Passing::Positional => binding.positional(value)?,
                Passing::Keyword(name) => binding.keyword(name, value)?,
                Passing::Spread => {
                    for item in self.collect(value)? {
                        binding.positional(item)?;
                    }
                    None
                }
                Passing::KeywordSpread => {
                    for (name, item) in value.as_dict()? {
                        binding.keyword(name.as_str()?, item.clone())?;
                    }
                    None
                }
            };
            lent.extend(
                param
                    .filter(|_| call.lent.contains(at))
                    .map(|param| (param, at)),
            );
        }
        let params = binding.finish()?;
        self.enter_above(fiber, code, captures, params, lent, call)
    }

    /// A bound call that lends an argument which the callee would not leave alone.
    pub(super) fn start_relocated(
        &mut self,
        fiber: &mut Fiber,
        code: Rc<Code>,
        call: Unbound<'_>,
    ) -> Outcome<Start> {
        let args = fiber.stack[call.first..][..call.count]
            .iter_mut()
            .enumerate();
        let params = args
            .map(|(at, arg)| {
                if call.lent.contains(at) {
                    arg.clone()
                } else {
                    arg.take()
                }
            })
            .collect();
        let lent = (0..call.count)
            .filter(|&at| call.lent.contains(at))
            .map(|at| (at, at))
            .collect();
        self.enter_above(fiber, code, &[], params, lent, call)
    }

    /// Puts the callee's frame above the arguments. `lent` pairs each parameter that holds a copy of a lent argument with
    /// that argument.
    fn enter_above(
        &mut self,
        fiber: &mut Fiber,
        code: Rc<Code>,
        captures: &[Value],
        params: Vec<Value>,
        lent: Vec<(usize, usize)>,
        call: Unbound<'_>,
    ) -> Outcome<Start> {
        let base = call.first + call.count;
        fiber.reserve(base + params.len())?;
        fiber.stack[base..]
            .iter_mut()
            .zip(params)
            .for_each(|(register, param)| register.assign(param));
        let mut homes = Homes::default();
        for (param, argument) in lent
            .into_iter()
            .filter(|(param, _)| code.shared.contains(*param))
        {
            fiber.stack[call.first + argument] = Value::Unit;
            homes.0.push((base + param, call.first + argument));
        }
        let homes = (!homes.0.is_empty()).then(|| Box::new(homes));
        let link = Linkage {
            result: call.result as u32,
            lent: ArgumentSet::EMPTY,
            homes,
        };
        self.enter(fiber, code, captures, base, link, call.awaited)
    }
}
