//! Checks, once on loading, all that the dispatch loop takes on trust.
//!
//! That is: every register is in its function's frame, and control never leaves the function's ops. A position in a
//! table is checked where it is used.

use super::{Bytecode, Content, Op, Piece, Recovery, Reg, Root, Step, Unit};
use crate::with_stack;

impl Unit {
    pub(crate) fn is_well_formed(&self) -> bool {
        match &self.content {
            Content::Function(bytecode) => bytecode.is_well_formed(self.links.len()),
            Content::Type(_) | Content::Static => true,
        }
    }
}

impl Bytecode {
    fn is_well_formed(&self, links: usize) -> bool {
        let tables = &self.tables;
        self.has_run(Reg::new(0), self.params.len())
            && self.spans.len() == self.ops.len()
            && matches!(
                self.ops.last(),
                Some(Op::Return { .. } | Op::Unsupported { .. })
            )
            && (0..self.ops.len()).all(|at| self.is_valid_op(at, links))
            && tables.marks.is_sorted_by_key(|mark| mark.at)
            && tables
                .marks
                .iter()
                .all(|mark| (mark.at as usize) < self.ops.len())
            && self.captures.iter().all(|&reg| self.has(reg))
            && tables
                .variables
                .iter()
                .all(|variable| self.has(variable.reg))
            && tables
                .assertions
                .iter()
                .flat_map(|assertion| &assertion.parts)
                .all(|probe| self.has(probe.reg))
            && tables.formats.iter().flatten().all(|piece| match piece {
                Piece::Text(_) => true,
                Piece::Display(shown) | Piece::Frozen(shown) | Piece::Debug(shown) => {
                    self.has(shown.reg())
                }
            })
            && tables.places.iter().all(|place| {
                let has_root = match place.root {
                    Root::Register(root) => self.has(root.reg()),
                    Root::Cell(cell) => self.has(cell),
                    Root::Static(link) => (link.0 as usize) < links,
                };
                has_root
                    && place.steps.iter().all(|step| match step {
                        Step::Index(index) => self.has(index.reg()),
                        Step::Field(_) | Step::Member(_) => true,
                    })
            })
            && tables.handlers.iter().all(|handler| match handler.action {
                Recovery::Restore(_) => true,
                Recovery::Catch { message, resume } => {
                    self.has(message) && (resume as usize) < self.ops.len()
                }
            })
            && tables
                .closures
                .iter()
                .all(|closure| with_stack(|| closure.is_well_formed(links)))
    }

    fn has(&self, reg: Reg) -> bool {
        self.has_run(reg, 1)
    }

    fn has_run(&self, first: Reg, count: usize) -> bool {
        first.words().is_multiple_of(2)
            && first.index() + count <= usize::from(self.registers).min(Reg::LIMIT)
    }

    fn is_valid_op(&self, at: usize, links: usize) -> bool {
        let mut op = self.ops[at];
        let lands = |offset: i32| {
            (at + 1)
                .checked_add_signed(offset as isize)
                .is_some_and(|target| target < self.ops.len())
        };
        let skips_next = matches!(
            op,
            Op::CopyTwo { .. }
                | Op::IfFieldEqual { .. }
                | Op::Call { awaited: true, .. }
                | Op::CallValue { awaited: true, .. }
                | Op::CallMethod { awaited: true, .. }
        );
        self.has_registers_of(op)
            && (!skips_next || lands(1))
            && op.target_mut().is_none_or(|target| lands(target.0))
            && op.link_mut().is_none_or(|link| (link.0 as usize) < links)
    }

    /// No pattern here leaves a field out, so that a new op or field cannot be overlooked.
    #[rustfmt::skip]
    fn has_registers_of(&self, op: Op) -> bool {
        let has = |reg| self.has(reg);
        match op {
            Op::Jump { to: _ } | Op::Initialize { initializer: _ } | Op::Unsupported { what: _ } | Op::Step => true,
            Op::Trap => false,

            Op::Int { dst: reg, value: _ } | Op::Float { dst: reg, value: _ } | Op::Immediate { dst: reg, value: _ }
            | Op::Constant { dst: reg, constant: _ } | Op::Clear { reg } | Op::Coerce { reg, ty: _ }
            | Op::JumpIfPresent { param: reg, to: _ } | Op::Native { dst: reg } | Op::Await { reg }
            | Op::LoadStatic { dst: reg, from: _ } | Op::LoadConst { dst: reg, from: _ }
            | Op::LoadFunction { dst: reg, function: _ } | Op::Dict { dst: reg } | Op::Format { dst: reg, format: _ }
            | Op::Borrow { take: _, dst: reg, place: _ } | Op::JumpIfRaised { caught: reg, name: _, to: _ }
            | Op::NoMatch { subject: reg } | Op::Increase { reg, by: _ } => has(reg),

            Op::JumpIf { when: _, src: a, to: _ } | Op::JumpIfNone { when: _, src: a, to: _ }
            | Op::JumpIfText { when: _, src: a, text: _, to: _ } | Op::CompareInt { test: _, a, b: _, to: _ }
            | Op::TestVariant { src: a, ty: _, index: _, otherwise: _ } | Op::TestTuple { src: a, len: _, otherwise: _ }
            | Op::Store { place: _, src: a } | Op::PushTo { place: _, src: a } | Op::PutBack { place: _, src: a }
            | Op::Fail { assertion: _, message: a }
            | Op::IfLessInt { test: _, a, b: _, to: _ }
            | Op::IfLessOrEqualInt { test: _, a, b: _, to: _ }
            | Op::IfEqualInt { test: _, a, b: _, to: _ }
            | Op::IfNotEqualInt { test: _, a, b: _, to: _ }
            | Op::IfGreaterInt { test: _, a, b: _, to: _ }
            | Op::IfGreaterOrEqualInt { test: _, a, b: _, to: _ } => has(a.reg()),

            Op::Copy { dst, src: a } | Op::AddInt { dst, a, b: _ } | Op::SubtractInt { dst, a, b: _ }
            | Op::MultiplyInt { dst, a, b: _ } | Op::ModuloInt { dst, a, b: _ } | Op::FloorDivideInt { dst, a, b: _ }
            | Op::ModuloPowerOfTwo { dst, a, b: _ } | Op::FloorDividePowerOfTwo { dst, a, b: _ }
            | Op::BinaryInt { op: _, dst, a, b: _ } | Op::Unary { op: _, kind: _, dst, src: a }
            | Op::Convert { conversion: _, to: _, dst, src: a } | Op::Unwrap { wrapper: _, dst, src: a, otherwise: _ }
            | Op::Try { dst, src: a, to: _ } | Op::Yield { dst, src: a } | Op::Field { dst, src: a, index: _ }
            | Op::Member { dst, src: a, name: _ } | Op::Len { dst, src: a } | Op::Payload { dst, src: a }
            | Op::SetField { record: dst, index: _, src: a } | Op::Push { list: dst, src: a }
            | Op::MakeCell { dst, src: a } | Op::Extend { list: dst, src: a } | Op::ToSet { dst, src: a }
            | Op::Merge { dict: dst, src: a } | Op::Wrap { wrapper: _, dst, src: a }
            | Op::BindType { ty: dst, name: _, src: a } | Op::TypeOf { dst, src: a }
            | Op::FailRaises { caught: dst, name: _, message: a } => has(dst) && has(a.reg()),

            Op::LoadCell { dst, cell: src } | Op::IsInstance { dst, src, ty: _ } => has(dst) && has(src),

            Op::JumpIfIn { when: _, item: a, container: b, to: _ } | Op::Compare { test: _, a, b, to: _ }
            | Op::IfLess { test: _, a, b, to: _ }
            | Op::IfLessOrEqual { test: _, a, b, to: _ }
            | Op::IfEqual { test: _, a, b, to: _ }
            | Op::IfNotEqual { test: _, a, b, to: _ }
            | Op::IfGreater { test: _, a, b, to: _ }
            | Op::IfGreaterOrEqual { test: _, a, b, to: _ } => has(a.reg()) && has(b.reg()),

            Op::Add { dst, a, b } | Op::Subtract { dst, a, b } | Op::Multiply { dst, a, b } | Op::Divide { dst, a, b }
            | Op::Binary { op: _, dst, a, b } | Op::Update { op: _, dst, a, b } | Op::Sized { op: _, kind: _, dst, a, b }
            | Op::Index { dst, src: a, index: b } | Op::SetIndex { container: dst, index: a, src: b }
            | Op::Range { inclusive: _, dst, start: a, end: b } => has(dst) && has(a.reg()) && has(b.reg()),

            Op::IfFieldEqual { when: _, dst, src, index: _, other, to: _ } => [dst, src.reg(), other.reg()].into_iter().all(has),
            Op::CopyTwo { dst, src, next_dst, next_src } => [dst, src.reg(), next_dst, next_src.reg()].into_iter().all(has),

            Op::RangeStart { state } => self.has_run(state, 3),
            Op::RangeNext { dst, state, body: _ } => has(dst) && self.has_run(state, 3),
            Op::IterStart { state } => self.has_run(state, 2),
            Op::CountNext { dst, state, body: _ } | Op::IterNext { dst, state, body: _ } => has(dst) && self.has_run(state, 2),
            Op::Slice { dst, first } => has(dst) && self.has_run(first, 4),
            Op::Return { src, live } => has(src) && self.has_run(Reg::new(0), live.into()),

            Op::Call { awaited: _, dst, first, count, function: _, lent: _ } | Op::Race { dst, first, count }
            | Op::Tuple { dst, first, count } | Op::List { dst, first, count }
            | Op::Record { dst, first, count, ty: _, variant: _ } => has(dst) && self.has_run(first, count.into()),
            Op::CallValue { awaited: _, dst, first, site } | Op::CallMethod { awaited: _, dst, first, site } => {
                let site = self.tables.calls.get(site as usize);
                has(dst) && site.is_some_and(|site| self.has_run(first, site.count.into()))
            }
            Op::Closure { dst, first, closure } => {
                let closure = self.tables.closures.get(closure as usize);
                has(dst) && closure.is_some_and(|closure| self.has_run(first, closure.captures.len()))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use incan_check::ir::FunctionKind;
    use incan_syntax::Span;

    use super::*;
    use crate::bytecode::{ArgumentSet, Link, Tables, Target};

    const RETURN: Op = Op::Return {
        src: Reg(0),
        live: 2,
    };

    /// Of a function with two registers and one link.
    fn accepts(ops: &[Op]) -> bool {
        let bytecode = Bytecode {
            name: "f".into(),
            kind: FunctionKind::Plain,
            params: Vec::new(),
            shared: ArgumentSet::EMPTY,
            lendable: ArgumentSet::EMPTY,
            captures: Vec::new(),
            registers: 2,
            native_name: None,
            ops: ops.to_vec(),
            spans: vec![Span::default(); ops.len()],
            tables: Tables::default(),
        };
        bytecode.is_well_formed(1)
    }

    #[test]
    fn registers_must_be_in_the_frame() {
        assert!(accepts(&[Op::Clear { reg: Reg::new(1) }, RETURN]));
        assert!(!accepts(&[Op::Clear { reg: Reg::new(2) }, RETURN]));
        assert!(!accepts(&[Op::Clear { reg: Reg(1) }, RETURN]));
        assert!(!accepts(&[Op::IterStart { state: Reg::new(1) }, RETURN]));
        assert!(!accepts(&[Op::Return {
            src: Reg(0),
            live: 3
        }]));
    }

    #[test]
    fn control_must_stay_in_the_function() {
        assert!(accepts(&[Op::Jump { to: Target(-1) }, RETURN]));
        assert!(!accepts(&[Op::Jump { to: Target(-2) }, RETURN]));
        assert!(!accepts(&[Op::Jump { to: Target(1) }, RETURN]));
        assert!(!accepts(&[RETURN, Op::Clear { reg: Reg(0) }]));
        assert!(!accepts(&[]));
    }

    #[test]
    fn links_must_be_the_units_own() {
        assert!(accepts(&[
            Op::Initialize {
                initializer: Link(0)
            },
            RETURN
        ]));
        assert!(!accepts(&[
            Op::Initialize {
                initializer: Link(1)
            },
            RETURN
        ]));
    }
}
