//! Writes.

use incan_check::Ty;
use incan_check::ir::{BinaryOp, Expr, ExprKind, FormatPart, LocalId};
use incan_syntax::Span;
use smallvec::SmallVec;

use super::builder::{Builder, push};
use super::shapes::is_simple;
use crate::bytecode::{Op, Operand, Place, Reg, Root, Step};

impl<'a> Builder<'a> {
    /// Evaluates a place's indices. With it comes the local that it is in, if there is one.
    pub(super) fn place(&mut self, expr: &'a Expr) -> (Place, Option<LocalId>) {
        let mut path = Vec::new();
        let mut base = expr;
        while let ExprKind::Field(inner, _)
        | ExprKind::Member(inner, _)
        | ExprKind::Index(inner, _) = &base.kind
        {
            path.push(base);
            base = inner;
        }
        let (root, owner) = match base.kind {
            ExprKind::Local(local) if self.is_boxed(local) => {
                (Root::Cell(self.change_local(local)), Some(local))
            }
            ExprKind::Local(local) => (
                Root::Register(self.change_local(local).borrowed()),
                Some(local),
            ),
            ExprKind::Static(def) => (Root::Static(self.link(def)), None),
            _ => (Root::Register(self.owned_operand(base)), None),
        };
        let steps = path.into_iter().rev().filter_map(|step| match &step.kind {
            ExprKind::Field(_, index) => Some(Step::Field(*index)),
            ExprKind::Member(_, name) => Some(Step::Member(name.clone())),
            ExprKind::Index(_, index) => Some(Step::Index(self.operand(index))),
            _ => None,
        });
        (
            Place {
                root,
                steps: steps.collect(),
            },
            owner,
        )
    }

    /// Makes a place fit for more than one write, each of which would otherwise empty its temporaries.
    pub(super) fn keep_operands(&mut self, place: &mut Place) {
        if let Root::Register(root) = &mut place.root {
            *root = root.borrowed();
        }
        for step in &mut place.steps {
            if let Step::Index(index) = step {
                *index = index.borrowed();
            }
        }
    }

    pub(super) fn load(&mut self, place: &Place, dst: Reg, span: Span) {
        let op = match (place.root, &place.steps[..]) {
            (Root::Register(root), [Step::Field(index)]) => Op::Field {
                dst,
                src: root.borrowed(),
                index: *index,
            },
            (Root::Register(root), [Step::Index(index)]) => Op::Index {
                dst,
                src: root.borrowed(),
                index: index.borrowed(),
            },
            (Root::Static(from), []) => Op::LoadStatic { dst, from },
            _ => Op::Borrow {
                take: false,
                dst,
                place: push(&mut self.tables.places, place.clone()),
            },
        };
        self.emit(op, span);
    }

    fn store(&mut self, place: Place, src: Operand, span: Span) {
        let op = match (place.root, &place.steps[..]) {
            (Root::Register(root), [Step::Field(index)]) if !root.is_owned() => Op::SetField {
                record: root.reg(),
                index: *index,
                src,
            },
            (Root::Register(root), [Step::Index(index)]) if !root.is_owned() => Op::SetIndex {
                container: root.reg(),
                index: *index,
                src,
            },
            _ => Op::Store {
                place: push(&mut self.tables.places, place),
                src,
            },
        };
        self.emit(op, span);
    }

    /// The register of a place that is just a local.
    pub(super) fn plain_local(&mut self, place: &Expr) -> Option<Reg> {
        match place.kind {
            ExprKind::Local(local) if !self.is_boxed(local) => Some(self.change_local(local)),
            _ => None,
        }
    }

    pub(super) fn assign(&mut self, place: &'a Expr, value: &'a Expr, span: Span) {
        if let Some(additions) = additions_to(place, value)
            && self.grow(place, &additions, span)
        {
            return;
        }
        if let Some(rest) = formatted_after(place, value) {
            let addition = self.temp();
            let format = self.format(rest, addition);
            self.emit(format, value.span);
            return self.add_in_place(place, addition, 1, span);
        }
        if let Some(dst) = self.plain_local(place) {
            return self.value_into(value, dst);
        }
        let src = self.stored_operand(value);
        let (place, _) = self.place(place);
        self.store(place, src, span);
    }

    pub(super) fn update(&mut self, target: &'a Expr, op: BinaryOp, value: &'a Expr, span: Span) {
        if let Some(reg) = self.plain_local(target) {
            return self.update_register(reg, op, &target.ty, value, span);
        }
        if op == BinaryOp::Add && self.grow(target, &[value], span) {
            return;
        }
        let (place, _) = self.place(target);
        let current = self.temp();
        self.load(&place, current, span);
        self.update_register(current, op, &target.ty, value, span);
        self.store(place, current.owned(), span);
    }

    /// Appends to a string or list where it is, without copying it. Gives whether it could.
    fn grow(&mut self, target: &'a Expr, additions: &[&'a Expr], span: Span) -> bool {
        // The compiled program reads the place first. That shows only if an addition changes it, which takes a static.
        let order_may_show =
            is_in_static(target) && !additions.iter().all(|addition| is_simple(addition));
        if order_may_show || !matches!(target.ty, Ty::Str | Ty::List(_) | Ty::Bytes) {
            return false;
        }
        let first = self.run_of(additions.iter().copied());
        self.add_in_place(target, first, additions.len(), span);
        true
    }

    fn add_in_place(&mut self, target: &'a Expr, first: Reg, count: usize, span: Span) {
        let (current, place) = match self.plain_local(target) {
            Some(reg) => (reg, None),
            None => (self.temp(), Some(self.place(target).0)),
        };
        if let Some(place) = &place {
            let place = push(&mut self.tables.places, place.clone());
            self.emit(
                Op::Borrow {
                    take: true,
                    dst: current,
                    place,
                },
                span,
            );
        }
        for at in 0..count {
            self.emit(
                Op::Add {
                    dst: current,
                    a: current.borrowed(),
                    b: first.plus(at).owned(),
                },
                span,
            );
        }
        if let Some(place) = place {
            self.store(place, current.owned(), span);
        }
    }

    fn update_register(&mut self, reg: Reg, op: BinaryOp, ty: &Ty, value: &'a Expr, span: Span) {
        let op = match ty {
            Ty::Int(_) | Ty::Float(_) | Ty::Str | Ty::List(_) => {
                self.binary(op, ty, reg, reg.borrowed(), value)
            }
            _ => Op::Update {
                op,
                dst: reg,
                a: reg.borrowed(),
                b: self.operand(value),
            },
        };
        self.emit(op, span);
    }

    /// `list.append(item)`.
    pub(super) fn append(&mut self, list: &'a Expr, item: &'a Expr, span: Span) {
        let op = if let Some(list) = self.plain_local(list) {
            Op::Push {
                list,
                src: self.stored_operand(item),
            }
        } else {
            let (place, _) = self.place(list);
            Op::PushTo {
                src: self.stored_operand(item),
                place: push(&mut self.tables.places, place),
            }
        };
        self.emit(op, span);
    }
}

/// `a` and `b`, if `value` is `place + a + b`.
fn additions_to<'a>(place: &Expr, mut value: &'a Expr) -> Option<SmallVec<[&'a Expr; 2]>> {
    let mut additions = SmallVec::new();
    while let ExprKind::Binary(BinaryOp::Add, left, right) = &value.kind {
        additions.insert(0, &**right);
        value = left;
    }
    (!additions.is_empty() && is_same_place(place, value)).then_some(additions)
}

/// The other parts, if `value` is `f"{place}..."` and they cannot change the place.
fn formatted_after<'a>(place: &Expr, value: &'a Expr) -> Option<&'a [FormatPart]> {
    let ExprKind::Format(parts) = &value.kind else {
        return None;
    };
    let [FormatPart::Display(first), rest @ ..] = &parts[..] else {
        return None;
    };
    // Showing a value of a declared type may call its `__str__`.
    let is_plain = |part: &FormatPart| match part {
        FormatPart::Text(_) => true,
        FormatPart::Display(shown) | FormatPart::Debug(shown) => {
            is_simple(shown)
                && (shown.ty == Ty::Str || shown.ty.is_number() || !is_in_static(place))
        }
    };
    (place.ty == Ty::Str && is_same_place(place, first) && rest.iter().all(is_plain))
        .then_some(rest)
}

fn is_same_place(a: &Expr, b: &Expr) -> bool {
    match (&a.kind, &b.kind) {
        (ExprKind::Local(a), ExprKind::Local(b)) => a == b,
        (ExprKind::Static(a), ExprKind::Static(b)) => a == b,
        (ExprKind::Field(a, a_index), ExprKind::Field(b, b_index)) => {
            a_index == b_index && is_same_place(a, b)
        }
        _ => false,
    }
}

fn is_in_static(place: &Expr) -> bool {
    match &place.kind {
        ExprKind::Field(base, _) | ExprKind::Member(base, _) | ExprKind::Index(base, _) => {
            is_in_static(base)
        }
        root => matches!(root, ExprKind::Static(_)),
    }
}
