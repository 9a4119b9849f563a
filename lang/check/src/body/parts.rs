//! Names that stand for a part of a place: what a loop or a pattern binds from it, in Incan 0.6.
//!
//! Such a name is checked as an ordinary local. If its scope turns out to change it, each use of it is then rewritten
//! to the place that it was bound from, so the engine needs no references.

use incan_syntax::Change;

use super::local_facts::Fixed;
use super::place::{is_place, through_payloads};
use crate::checker::Checker;
use crate::ir::{Arm, Call, Expr, ExprKind, For, LocalId, Pattern};
use crate::{DefId, Ty, UnsupportedKind};

const ENUMERATE: DefId = DefId::prelude("enumerate");
const ZIP: DefId = DefId::prelude("zip");
const DICT_KEYS: DefId = DefId::prelude("dict.keys");
const DICT_VALUES: DefId = DefId::prelude("dict.values");
const LIST_ITER: DefId = DefId::prelude("list.iter");

/// How the items of a loop lie in the place that it goes over.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Items {
    Elements,
    DictValues,
    /// Nothing says whether they are the stored ones or copies.
    Unsure,
}

fn is_in_dict(place: &Expr) -> bool {
    let is_entry =
        matches!(&place.kind, ExprKind::Index(base, _) if matches!(base.ty, Ty::Dict(..)));
    is_entry || place.base().is_some_and(is_in_dict)
}

/// Calls `visit` with each place that a loop takes items from, and the part of its pattern that gets them.
fn each_source(
    pattern: &mut Pattern,
    iterable: &mut Expr,
    visit: &mut dyn FnMut(&mut Pattern, &mut Expr, Items),
) {
    if is_place(iterable) {
        match iterable.ty {
            Ty::List(_) => visit(pattern, iterable, Items::Elements),
            Ty::Unknown => visit(pattern, iterable, Items::Unsure),
            _ => {}
        }
        return;
    }
    let ExprKind::Call(call) = &mut iterable.kind else {
        return;
    };
    let Call::Bound { function, args } = &mut **call else {
        return;
    };
    match (*function, &mut args[..], pattern) {
        (DICT_VALUES, [Some(dict), ..], pattern) if is_place(dict) => {
            visit(pattern, dict, Items::DictValues)
        }
        (ENUMERATE, [Some(items), ..], Pattern::Tuple(parts)) if parts.len() == 2 => {
            each_source(&mut parts[1], items, visit);
        }
        (ZIP, [Some(left), Some(right), ..], Pattern::Tuple(parts)) if parts.len() == 2 => {
            each_source(&mut parts[0], left, visit);
            each_source(&mut parts[1], right, visit);
        }
        (ENUMERATE | ZIP | LIST_ITER, args, pattern) => {
            for source in args.iter_mut().flatten() {
                each_source(pattern, source, &mut |pattern, place, _| {
                    visit(pattern, place, Items::Unsure)
                });
            }
        }
        _ => {}
    }
}

/// Rewrites each use of `local` to `place`.
fn replace_local(code: &mut Expr, local: LocalId, place: &Expr) {
    let span = code.span;
    match &code.kind {
        ExprKind::Local(found) if *found == local => code.kind = place.kind.clone(),
        // A closure copies a local, so it gets one with what the place holds now.
        ExprKind::Closure(closure)
            if closure
                .captures
                .iter()
                .any(|capture| capture.outer == local) =>
        {
            let closure = std::mem::replace(code, Expr::unit(span));
            let copy = Expr::binding(Pattern::Bind(local), place.clone(), span);
            *code = Expr::block(vec![copy, closure], span);
        }
        _ => code.for_each_child_mut(&mut |child| replace_local(child, local, place)),
    }
}

/// Whether the code assigns to this local or to a part of it.
fn assigns_to(code: &mut Expr, local: Option<LocalId>) -> bool {
    code.contains(&|inner| matches!(&inner.kind, ExprKind::Assign { place, .. } if place.root_local() == local))
}

impl Checker<'_> {
    /// Gives the names that a pattern bound the rights of the subject.
    pub(super) fn bind_parts_of(&mut self, subject: &Expr, pattern: &Pattern) {
        if !self.has(Change::ChangesInPlace) || !is_place(subject) {
            return;
        }
        let fixed = self
            .why_parts_are_fixed(subject)
            .or(is_in_dict(subject).then_some(Fixed::PartOfDictValue));
        for local in pattern.bound_locals() {
            self.frame().facts_of(local).fixed = fixed;
        }
    }

    /// Gives a loop's variables the rights of the places that it goes over.
    pub(super) fn bind_items_of(&mut self, iterable: &mut Expr, pattern: &mut Pattern) {
        if !self.has(Change::ChangesInPlace) {
            return;
        }
        for local in pattern.bound_locals() {
            self.frame().facts_of(local).is_loop_variable = true;
        }
        each_source(pattern, iterable, &mut |pattern, place, items| {
            let fixed = self
                .why_parts_are_fixed(place)
                .filter(|_| items != Items::Unsure);
            for local in pattern.bound_locals() {
                self.frame().facts_of(local).fixed = fixed;
            }
        });
    }

    fn why_parts_are_fixed(&mut self, place: &Expr) -> Option<Fixed> {
        let Some(local) = place.root_local() else {
            return Some(Fixed::PartOfStatic);
        };
        self.frame().facts_of(local).fixed.map(|fixed| match fixed {
            Fixed::WithoutMut => Fixed::PartOf(local),
            inherited => inherited,
        })
    }

    /// A `match`, in whose arms a change through a bound name reaches the subject.
    pub(super) fn match_in_place(
        &mut self,
        mut subject: Expr,
        mut arms: Vec<Arm>,
        ty: Ty,
        span: incan_syntax::Span,
    ) -> Expr {
        let mut items = Vec::new();
        if self.has(Change::ChangesInPlace)
            && is_place(&subject)
            && arms.iter().any(|arm| self.may_change_through(&arm.pattern))
        {
            self.pin(&mut subject, &mut items);
            for arm in &mut arms {
                let mut scope: Vec<&mut Expr> =
                    arm.guard.iter_mut().chain([&mut arm.body]).collect();
                self.alias(&mut arm.pattern, &subject, &mut scope);
            }
        }
        let matching = Expr::new(ExprKind::Match(Box::new(subject), arms), ty, span);
        if items.is_empty() {
            return matching;
        }
        items.push(matching);
        Expr::block(items, span)
    }

    /// A loop, in whose body a change through a variable reaches the item where it is stored.
    pub(super) fn loop_in_place(&mut self, mut each: For, span: incan_syntax::Span) -> Expr {
        let mut items = Vec::new();
        let mut round = None;
        each_source(
            &mut each.pattern,
            &mut each.iterable,
            &mut |pattern, place, kind| {
                if kind == Items::Unsure {
                    return self.leave_changes_through(
                        pattern,
                        "a change through this loop's variable",
                        span,
                    );
                }
                if !self.may_change_through(pattern) {
                    return;
                }
                self.pin(place, &mut items);
                let round = *round.get_or_insert_with(|| self.temporary("<round>", Ty::INT));
                let mut index = self.frames.local(round, span);
                if kind == Items::DictValues {
                    let keys =
                        Expr::call_of(DICT_KEYS, vec![place.clone()], Ty::list(Ty::Unknown), span);
                    let keys = self.evaluated_once(keys, &mut items);
                    index = Expr::new(
                        ExprKind::Index(Box::new(keys), Box::new(index)),
                        Ty::Unknown,
                        span,
                    );
                }
                let item = Expr::new(
                    ExprKind::Index(Box::new(place.clone()), Box::new(index)),
                    Ty::Unknown,
                    span,
                );
                self.alias(pattern, &item, &mut [&mut each.body]);
            },
        );
        if let Some(round) = round {
            each.pattern = Pattern::Tuple(vec![Pattern::Bind(round), each.pattern]);
            each.iterable = Expr::call_of(ENUMERATE, vec![each.iterable], Ty::Unknown, span);
        }
        let looping = Expr::statement(ExprKind::For(Box::new(each)), span);
        if items.is_empty() {
            return looping;
        }
        items.push(looping);
        Expr::block(items, span)
    }

    fn may_change_through(&mut self, pattern: &Pattern) -> bool {
        let frame = self.frame();
        let may_change =
            |local| frame.usage_of(local).written && frame.facts_of(local).fixed.is_none();
        pattern.bound_locals().into_iter().any(may_change)
    }

    /// Leaves the definition to the toolchain if it changes a name that the pattern binds.
    fn leave_changes_through(&mut self, pattern: &Pattern, what: &str, span: incan_syntax::Span) {
        let frame = self.frame();
        if pattern
            .bound_locals()
            .into_iter()
            .any(|local| frame.facts_of(local).changed)
        {
            self.note_unsupported(UnsupportedKind::Construct, what, span);
        }
    }

    /// Makes a place fit to be named many times: its indices move into locals, which `items` gets the code to set.
    fn pin(&mut self, place: &mut Expr, items: &mut Vec<Expr>) {
        through_payloads(place);
        match &mut place.kind {
            ExprKind::Field(base, _) | ExprKind::Member(base, _) => self.pin(base, items),
            ExprKind::Index(base, index) => {
                self.pin(base, items);
                **index = self.evaluated_once(Expr::clone(index), items);
            }
            _ => {}
        }
    }

    /// A local for a value, which `items` gets the code to set.
    pub(super) fn evaluated_once(&mut self, value: Expr, items: &mut Vec<Expr>) -> Expr {
        let span = value.span;
        let local = self.temporary("<value>", value.ty.clone());
        items.push(Expr::binding(Pattern::Bind(local), value, span));
        self.frames.local(local, span)
    }

    /// Replaces, in `scope`, each name of the pattern that may be changed by its part of `place`.
    fn alias(&mut self, pattern: &mut Pattern, place: &Expr, scope: &mut [&mut Expr]) {
        if !self.may_change_through(pattern) {
            return;
        }
        let part = |at: usize| {
            place
                .clone()
                .inside(|whole| ExprKind::Field(whole, at as u32), Ty::Unknown)
        };
        match pattern {
            Pattern::Wildcard | Pattern::Literal(_) => {}
            &mut Pattern::Bind(local) => {
                let is_changed = self.frame().facts_of(local).changed;
                // Code that assigns to the place still reads the old part through the name, which it then only lent.
                if !is_changed
                    && scope
                        .iter_mut()
                        .any(|code| assigns_to(code, place.root_local()))
                {
                    return;
                }
                scope
                    .iter_mut()
                    .for_each(|code| replace_local(code, local, place));
                *pattern = Pattern::Wildcard;
                self.note_write(place);
                if let Some(owner) = place.root_local() {
                    self.frame().facts_of(owner).changed |= is_changed;
                }
            }
            Pattern::Instance(_, inner) => self.alias(inner, place, scope),
            Pattern::Wrapped(_, inner) => self.alias(inner, &part(0), scope),
            Pattern::Tuple(parts)
            | Pattern::Variant { payload: parts, .. }
            | Pattern::Record { fields: parts, .. } => {
                for (at, inner) in parts.iter_mut().enumerate() {
                    self.alias(inner, &part(at), scope);
                }
            }
            Pattern::Or(_) => {
                self.leave_changes_through(
                    pattern,
                    "a change through a name that alternatives bind",
                    place.span,
                );
            }
        }
    }
}
