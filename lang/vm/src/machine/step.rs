//! The general case of every op that does not jump.

use std::cell::RefCell;
use std::rc::Rc;

use compact_str::CompactString;
use incan_check::Ty;
use incan_check::ir::BinaryOp;

use super::link::Code;
use super::quick::take_fields;
use super::registers::Registers;
use super::{Closure, Machine, assertion};
use crate::bytecode::{Link, Op, Piece, Reg};
use crate::{Args, Iter, Outcome, Panic, Value, ops, tasks};

impl Machine {
    #[inline(never)]
    #[rustfmt::skip]
    pub(super) fn step(&mut self, op: &Op, mut regs: Registers<'_>, code: &Code) -> Outcome<()> {
        let places = &code.tables.places;
        macro_rules! set {
            ($dst:expr, $value:expr) => {{
                let value = $value;
                regs.set($dst, value);
            }};
        }
        macro_rules! operate {
            ($op:expr, $dst:expr, $a:expr, $b:expr) => {{
                let b = $b;
                self.operate($op, regs, $dst, $a, b)?
            }};
        }
        match *op {
            // A handler steps through its ops one by one, so the second copy has a turn of its own.
            Op::Copy { dst, src } | Op::CopyTwo { dst, src, .. } => regs.copy(dst, src),

            Op::Add { dst, a, b } => operate!(BinaryOp::Add, dst, a, regs.value(b)),
            Op::Subtract { dst, a, b } => operate!(BinaryOp::Subtract, dst, a, regs.value(b)),
            Op::Multiply { dst, a, b } => operate!(BinaryOp::Multiply, dst, a, regs.value(b)),
            Op::Divide { dst, a, b } => operate!(BinaryOp::Divide, dst, a, regs.value(b)),
            Op::Increase { reg, by } => operate!(BinaryOp::Add, reg, reg.borrowed(), by.into()),
            Op::AddInt { dst, a, b } => operate!(BinaryOp::Add, dst, a, b.into()),
            Op::SubtractInt { dst, a, b } => operate!(BinaryOp::Subtract, dst, a, b.into()),
            Op::MultiplyInt { dst, a, b } => operate!(BinaryOp::Multiply, dst, a, b.into()),
            Op::ModuloInt { dst, a, b } | Op::ModuloPowerOfTwo { dst, a, b } => {
                operate!(BinaryOp::Modulo, dst, a, b.get().into())
            }
            Op::FloorDivideInt { dst, a, b } | Op::FloorDividePowerOfTwo { dst, a, b } => {
                operate!(BinaryOp::FloorDivide, dst, a, b.get().into())
            }
            Op::BinaryInt { op, dst, a, b } => operate!(op, dst, a, b.into()),
            Op::Binary { op, dst, a, b } => operate!(op, dst, a, regs.value(b)),
            Op::Update { op, dst, a, b } => {
                let b = regs.value(b);
                match self.in_place_dunder(op, regs.peek(a), &b)? {
                    Some(result) => regs.set(dst, result),
                    None => operate!(op, dst, a, b),
                }
            }
            Op::Sized { op, kind, dst, a, b } => set!(dst, self.sized_binary(op, kind, &regs.value(a), &regs.value(b))?),
            Op::Unary { op, kind, dst, src } => set!(dst, self.unary(op, kind, regs.value(src))?),
            Op::Convert { conversion, to, dst, src } => {
                set!(dst, self.representable(ops::convert(conversion, to, &regs.value(src))?)?)
            }
            Op::Coerce { reg, ty } => set!(reg, self.coerce(regs.value(reg.owned()), code.ty(ty)?)?),

            Op::RangeStart { state } => ops::check_range_step(regs.get(state.plus(2)).as_int()?)?,
            Op::IterStart { state } => {
                regs.set(state.plus(1), Value::Int(0));
                set!(state, self.iterable(regs.value(state.owned()))?)
            }
            Op::Native { dst } => {
                let unknown = || Panic::unsupported(code.native_name.as_deref().unwrap_or_default());
                let native = code.native.ok_or_else(unknown)?;
                set!(dst, native(self, Args(regs.run(Reg::new(0), code.params.len())))?)
            }
            Op::Race { dst, first, count } => set!(dst, tasks::first_of(take_all(regs.run(first, count.into())))),

            Op::Field { dst, src, index } => set!(dst, ops::field(&regs.value(src), index)?.clone()),
            Op::IfFieldEqual { dst, src, index, .. } => set!(dst, ops::field(&regs.value(src), index.into())?.clone()),
            Op::Member { dst, src, name } => set!(dst, self.member(&regs.value(src), code.text(name))?),
            Op::Slice { dst, first } => {
                let [subject, start, end, step] = std::array::from_fn(|at| regs.value(first.plus(at).owned()));
                set!(dst, self.slice(subject, [start, end, step])?)
            }
            Op::Len { dst, src } => set!(dst, self.len(&regs.value(src))?),
            Op::Payload { dst, src } => match regs.value(src) {
                Value::Some(payload) => regs.set(dst, Rc::unwrap_or_clone(payload)),
                other => regs.set(dst, other),
            },
            Op::PutBack { place, src } => self.put_back(regs, &places[place as usize], src)?,
            Op::PushTo { place, src } => self.push_to(regs, &places[place as usize], src)?,
            Op::Borrow { take, dst, place } => set!(dst, self.borrow(&mut regs, &places[place as usize], take)?),
            Op::MakeCell { dst, src } => set!(dst, Value::Cell(Rc::new(RefCell::new(regs.value(src))))),
            Op::LoadCell { dst, cell } => set!(dst, super::place::cell(regs.get(cell))?.borrow().clone()),
            Op::LoadStatic { dst, from } => set!(dst, self.static_value(from)?.clone()),
            Op::LoadConst { dst, from } => set!(dst, self.const_value(from)?),
            Op::LoadFunction { dst, function } => set!(dst, Closure::value(self.program.code(function)?, Vec::new())),
            Op::Initialize { initializer } => self.initialize(initializer)?,

            Op::Tuple { dst, first, count } => set!(dst, Value::Tuple(Rc::new(take_fields(regs.run(first, count.into()))))),
            Op::List { dst, first, count } => set!(dst, take_all(regs.run(first, count.into())).into()),
            Op::Extend { list, src } => {
                let items = self.collect(regs.value(src))?;
                ops::extend(regs.get_mut(list), &items)?;
            }
            Op::ToSet { dst, src } => set!(dst, Value::set(self.collect(regs.value(src))?)),
            Op::Dict { dst } => regs.set(dst, Value::Dict(Rc::default())),
            Op::Merge { dict, src } => {
                let more = regs.value(src);
                let entries = more.as_dict()?.iter().map(|(key, value)| (key.clone(), value.clone()));
                regs.get_mut(dict).as_dict_mut()?.extend(entries);
            }
            Op::Range { inclusive, dst, start, end } => {
                let start = regs.value(start).as_int()?;
                let end = regs.value(end).as_int()?.saturating_add(inclusive.into());
                regs.set(dst, Iter::range(start, end, 1)?.into());
            }
            Op::Format { dst, format } => set!(dst, self.format(&mut regs, &code.tables.formats[format as usize])?),
            Op::Closure { dst, first, closure } => {
                let code = &code.closures[closure as usize];
                set!(dst, Closure::value(Rc::clone(code), take_all(regs.run(first, code.captures.len()))))
            }
            Op::BindType { ty, name, src } => {
                let argument = regs.value(src);
                set!(ty, bind_type(regs.get(ty).as_type()?, code.text(name), &argument)?)
            }
            Op::TypeOf { dst, src } => set!(dst, ops::type_of(&regs.value(src)).into()),
            Op::IsInstance { dst, src, ty } => set!(dst, self.is_instance(regs.get(src), code.ty(ty)?)?.into()),

            Op::Fail { assertion, message } => {
                return Err(assertion::failure(&code.tables.assertions[assertion as usize], &regs, regs.peek(message)));
            }
            Op::FailRaises { caught, name, message } => {
                let caught = regs.get(caught).as_str().ok();
                return Err(assertion::raises_failure(code.text(name), caught, regs.peek(message)));
            }
            Op::NoMatch { subject } => {
                return Err(Panic::mismatch(format!("no pattern matches {}", regs.get(subject).describe())));
            }
            Op::Step => return Err(Panic::interrupted()),
            Op::Unsupported { what } => return Err(Panic::unsupported(code.text(what))),
            _ => return Err(Panic::internal(format!("{op:?} has no general case"))),
        }
        Ok(())
    }

    fn format(&mut self, regs: &mut Registers<'_>, pieces: &[Piece]) -> Outcome {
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

fn take_all(run: &mut [Value]) -> Vec<Value> {
    run.iter_mut().map(Value::take).collect()
}

fn bind_type(ty: &Ty, name: &str, argument: &Value) -> Outcome {
    let argument = argument.as_type()?;
    Ok(ty
        .replace(&mut |part| {
            matches!(part, Ty::Param(param) if **param == name).then(|| argument.clone())
        })
        .into())
}
