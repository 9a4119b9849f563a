//! The general case of every op that does not jump.

use std::cell::RefCell;
use std::rc::Rc;

use compact_str::CompactString;
use incan_check::Ty;
use incan_check::ir::BinaryOp;

use super::fiber::Registers;
use super::link::Code;
use super::{Closure, Machine, assertion};
use crate::bytecode::{Link, Op, Piece, Reg};
use crate::{Args, Fields, Iter, Outcome, Panic, Record, Value, ops, tasks};

impl Machine {
    #[inline(never)]
    pub(super) fn step(&mut self, op: &Op, regs: Registers, code: &Code) -> Outcome<()> {
        let take_run =
            |first: Reg, count: u16| regs.run(first, count.into()).iter_mut().map(Value::take);
        let place = |index: u32| &code.tables.places[index as usize];
        let (dst, value) = match *op {
            Op::Copy { dst, src } => (dst, regs.value(src)),

            Op::Add { dst, a, b } => {
                return self.operate(BinaryOp::Add, regs, dst, a, regs.value(b));
            }
            Op::Subtract { dst, a, b } => {
                return self.operate(BinaryOp::Subtract, regs, dst, a, regs.value(b));
            }
            Op::Multiply { dst, a, b } => {
                return self.operate(BinaryOp::Multiply, regs, dst, a, regs.value(b));
            }
            Op::Divide { dst, a, b } => {
                return self.operate(BinaryOp::Divide, regs, dst, a, regs.value(b));
            }
            Op::AddInt { dst, a, b } => return self.operate(BinaryOp::Add, regs, dst, a, b.into()),
            Op::SubtractInt { dst, a, b } => {
                return self.operate(BinaryOp::Subtract, regs, dst, a, b.into());
            }
            Op::MultiplyInt { dst, a, b } => {
                return self.operate(BinaryOp::Multiply, regs, dst, a, b.into());
            }
            Op::ModuloInt { dst, a, b } => {
                return self.operate(BinaryOp::Modulo, regs, dst, a, b.get().into());
            }
            Op::FloorDivideInt { dst, a, b } => {
                return self.operate(BinaryOp::FloorDivide, regs, dst, a, b.get().into());
            }
            Op::BinaryInt { op, dst, a, b } => return self.operate(op, regs, dst, a, b.into()),
            Op::Binary { op, dst, a, b } => return self.operate(op, regs, dst, a, regs.value(b)),
            Op::Update { op, dst, a, b } => {
                let b = regs.value(b);
                match self.in_place_dunder(op, regs.peek(a), &b)? {
                    Some(result) => (dst, result),
                    None => return self.operate(op, regs, dst, a, b),
                }
            }
            Op::Sized {
                op,
                kind,
                dst,
                a,
                b,
            } => (
                dst,
                self.sized_binary(op, kind, &regs.value(a), &regs.value(b))?,
            ),
            Op::Unary { op, kind, dst, src } => (dst, self.unary(op, kind, regs.value(src))?),
            Op::Convert {
                conversion,
                to,
                dst,
                src,
            } => (
                dst,
                self.representable(ops::convert(conversion, to, &regs.value(src))?)?,
            ),
            Op::Coerce { reg, ty } => (
                reg,
                self.coerce(
                    regs.value(reg.owned()),
                    code.constants[ty as usize].as_type()?,
                )?,
            ),

            Op::RangeStart { state } => {
                return ops::check_range_step(regs.get(state.plus(2)).as_int()?);
            }
            Op::IterStart { state } => {
                regs.set(state.plus(1), Value::Int(0));
                (state, self.iterable(regs.value(state.owned()))?)
            }
            Op::Native { dst } => {
                let unknown =
                    || Panic::unsupported(code.native_name.as_deref().unwrap_or_default());
                (
                    dst,
                    code.native.ok_or_else(unknown)?(
                        self,
                        Args(regs.run(Reg::new(0), code.params.len())),
                    )?,
                )
            }
            Op::Race { dst, first, count } => {
                (dst, tasks::first_of(take_run(first, count).collect()))
            }

            Op::Field { dst, src, index } => (dst, ops::field(&regs.value(src), index)?.clone()),
            Op::Member { dst, src, name } => (dst, self.member(&regs.value(src), code.text(name))?),
            Op::Slice { dst, first } => {
                let [subject, start, end, step] =
                    std::array::from_fn(|at| regs.value(first.plus(at).owned()));
                (dst, self.slice(subject, [start, end, step])?)
            }
            Op::Len { dst, src } => (dst, self.len(&regs.value(src))?),
            Op::Payload { dst, src } => match regs.value(src) {
                Value::Some(payload) => (dst, Rc::unwrap_or_clone(payload)),
                other => (dst, other),
            },
            Op::SetField { record, index, src } => {
                let value = regs.value(src);
                ops::field_mut(regs.get_mut(record), index)?.assign(value);
                return Ok(());
            }
            Op::Store { place: at, src } => return self.store(regs, place(at), regs.value(src)),
            Op::PutBack { place: at, src } => {
                return self.put_back(regs, place(at), regs.value(src));
            }
            Op::PushTo { place: at, src } => return self.push_to(regs, place(at), regs.value(src)),
            Op::Borrow {
                take,
                dst,
                place: at,
            } => (dst, self.borrow(regs, place(at), take)?),
            Op::MakeCell { dst, src } => (dst, Value::Cell(Rc::new(RefCell::new(regs.value(src))))),
            Op::LoadCell { dst, cell } => (dst, super::place::cell(regs, cell)?.borrow().clone()),
            Op::LoadStatic { dst, from } => (dst, self.static_value(from)?.clone()),
            Op::LoadConst { dst, from } => (dst, self.const_value(from)?),
            Op::LoadFunction { dst, function } => (
                dst,
                Closure::value(self.program.code(function)?, Vec::new()),
            ),
            Op::Initialize { initializer } => return self.initialize(initializer),

            Op::Tuple { dst, first, count } => {
                (dst, Value::Tuple(Rc::new(take_fields(regs, first, count))))
            }
            Op::List { dst, first, count } => (dst, Value::list(take_run(first, count))),
            Op::Extend { list, src } => {
                let items = self.collect(regs.value(src))?;
                return ops::extend(regs.get_mut(list), &items);
            }
            Op::ToSet { dst, src } => (dst, Value::set(self.collect(regs.value(src))?)),
            Op::Dict { dst } => (dst, Value::Dict(Rc::default())),
            Op::Merge { dict, src } => {
                let entries = regs.value(src);
                regs.get_mut(dict).as_dict_mut()?.extend(
                    entries
                        .as_dict()?
                        .iter()
                        .map(|(k, v)| (k.clone(), v.clone())),
                );
                return Ok(());
            }
            Op::Record {
                dst,
                count: 0,
                ty,
                variant,
                ..
            } => (dst, self.program.bare_variant(ty, variant)?),
            Op::Record {
                dst,
                first,
                count,
                ty,
                variant,
            } => (
                dst,
                Record::value(
                    self.program.ty(ty)?,
                    variant,
                    take_fields(regs, first, count),
                ),
            ),
            Op::Wrap { wrapper, dst, src } => (dst, Value::wrap(wrapper, regs.value(src))),
            Op::Range {
                inclusive,
                dst,
                start,
                end,
            } => {
                let (start, end) = (regs.value(start).as_int()?, regs.value(end).as_int()?);
                (
                    dst,
                    Iter::range(start, end.saturating_add(inclusive.into()), 1)?.into(),
                )
            }
            Op::Format { dst, format } => (
                dst,
                self.format(regs, &code.tables.formats[format as usize])?,
            ),
            Op::Closure {
                dst,
                first,
                closure,
            } => {
                let code = &code.closures[closure as usize];
                (
                    dst,
                    Closure::value(
                        Rc::clone(code),
                        take_run(first, code.captures.len() as u16).collect(),
                    ),
                )
            }
            Op::BindType { ty, name, src } => (
                ty,
                bind_type(regs.get(ty).as_type()?, code.text(name), &regs.value(src))?,
            ),
            Op::TypeOf { dst, src } => (dst, ops::type_of(&regs.value(src)).into()),
            Op::IsInstance { dst, src, ty } => (
                dst,
                self.is_instance(regs.get(src), code.constants[ty as usize].as_type()?)?
                    .into(),
            ),

            Op::Fail { assertion, message } => {
                return Err(assertion::failure(
                    &code.tables.assertions[assertion as usize],
                    regs,
                    regs.peek(message),
                ));
            }
            Op::FailRaises {
                caught,
                name,
                message,
            } => {
                return Err(assertion::raises_failure(
                    code.text(name),
                    regs.get(caught).as_str().ok(),
                    regs.peek(message),
                ));
            }
            Op::NoMatch { subject } => {
                return Err(Panic::mismatch(format!(
                    "no pattern matches {}",
                    regs.get(subject).describe()
                )));
            }
            Op::Unsupported { what } => return Err(Panic::unsupported(code.text(what))),
            _ => return Err(Panic::internal(format!("{op:?} has no general case"))),
        };
        regs.set(dst, value);
        Ok(())
    }

    fn format(&mut self, regs: Registers, pieces: &[Piece]) -> Outcome {
        let mut text = CompactString::default();
        for piece in pieces {
            match piece {
                Piece::Text(literal) => text.push_str(literal),
                Piece::Display(operand) => self.write_display(&regs.value(*operand), &mut text)?,
                Piece::Frozen(operand) => self.write_frozen(&regs.value(*operand), &mut text)?,
                Piece::Debug(operand) => regs.value(*operand).write_debug(&mut text)?,
            }
        }
        Ok(text.into())
    }

    #[inline]
    fn const_value(&mut self, link: Link) -> Outcome {
        if matches!(self.program.slot(link).value, Value::Absent) {
            let code = self.program.code(link)?;
            self.program.slot(link).value = self.invoke(code, [])?;
            self.program.kept_consts.push(link);
        }
        Ok(self.program.slot(link).value.clone())
    }
}

#[inline]
fn take_fields(regs: Registers, first: Reg, count: u16) -> Fields {
    let run = regs.run(first, count.into());
    if run.len() > 4 {
        return run.iter_mut().map(Value::take).collect();
    }
    let len = run.len();
    Fields::from_buf_and_len(
        std::array::from_fn(|at| run.get_mut(at).map_or(Value::Unit, Value::take)),
        len,
    )
}

fn bind_type(ty: &Ty, name: &str, argument: &Value) -> Outcome {
    let argument = argument.as_type()?;
    Ok(ty
        .replace(&mut |part| {
            matches!(part, Ty::Param(param) if **param == name).then(|| argument.clone())
        })
        .into())
}
