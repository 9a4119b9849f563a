//! Collection literals and comprehensions.

use incan_syntax::Span;
use incan_syntax::ast::{self, Clause, ComprehensionOutput};

use super::NO_HINT;
use crate::checker::Checker;
use crate::ir::{self, DictEntry, Expr, ExprKind, FunctionKind, Pattern};
use crate::{DefId, Ty};

/// The type of a collection's elements, as it is learnt from them.
struct Element {
    hint: Ty,
    found: Ty,
}

impl Element {
    fn new(hint: Option<&Ty>) -> Self {
        Self {
            hint: hint.cloned().unwrap_or(Ty::Unknown),
            found: Ty::Never,
        }
    }

    fn ty(self) -> Ty {
        self.found.merge(&self.hint)
    }
}

/// The part of a hint that a collection could be: inside an `Option`, or among a union's members.
fn shape_in(hint: &Ty, is_shape: fn(&Ty) -> bool) -> &Ty {
    match hint.thawed() {
        Ty::Option(item) => shape_in(item, is_shape),
        Ty::Union(members) => match members
            .iter()
            .filter(|member| is_shape(member))
            .collect::<Vec<_>>()[..]
        {
            [only] => only,
            _ => NO_HINT,
        },
        other => other,
    }
}

fn item_hint(hint: &Ty) -> Option<&Ty> {
    match shape_in(hint, |ty| matches!(ty, Ty::List(_) | Ty::Set(_))) {
        Ty::List(item) | Ty::Set(item) | Ty::Iterator(item) => Some(item),
        Ty::Bytes => Some(&Ty::Int(crate::IntKind::U8)),
        _ => None,
    }
}

fn entry_elements(hint: &Ty) -> [Element; 2] {
    match shape_in(hint, |ty| matches!(ty, Ty::Dict(..))) {
        Ty::Dict(key, value) => [Element::new(Some(key)), Element::new(Some(value))],
        _ => [Element::new(None), Element::new(None)],
    }
}

impl<'a> Checker<'a> {
    fn element(&mut self, written: &'a ast::Expr, element: &mut Element) -> Expr {
        let value = self.expr(written, &element.hint.merge(&element.found));
        self.require_storable(&value);
        self.admit(value, element)
    }

    fn admit(&mut self, value: Expr, element: &mut Element) -> Expr {
        let widens = value.ty.is_number() && element.hint.is_number();
        if !widens
            && self.resolver.fits(&value.ty, &element.hint)
            && self.differ_in_a_part(&value.ty, &element.hint)
        {
            let wanted = element.hint.clone();
            element.found = wanted.clone();
            return self.mismatch(value, &wanted);
        }
        // Once an element does not fit the hint, the collection does not either, whatever follows.
        if element.hint != Ty::Unknown
            && self.resolver.fits(&value.ty, &element.hint)
            && self.resolver.fits(&element.found, &element.hint)
        {
            let value = self.adapt(value, &element.hint);
            element.found = element.hint.merge(&element.found).merge(&value.ty);
            return value;
        }
        if element.found == Ty::Never
            || (!self.resolver.fits(&value.ty, &element.found)
                && self.resolver.fits(&element.found, &value.ty))
        {
            element.found = value.ty.thawed().clone();
            return value;
        }
        element.found = element.found.merge(&value.ty);
        self.coerce(value, &element.found)
    }

    /// Counts values of type `ty` among the elements, for a spread.
    fn admit_type(&mut self, ty: &Ty, element: &mut Element, span: Span) {
        self.admit(
            Expr {
                ty: ty.clone(),
                ..Expr::unit(span)
            },
            element,
        );
    }

    pub(crate) fn tuple(&mut self, written: &'a [ast::Expr], hint: &Ty, span: Span) -> Expr {
        if written.is_empty() {
            return Expr::unit(span);
        }
        let hints = match shape_in(hint, |ty| matches!(ty, Ty::Tuple(_))) {
            Ty::Tuple(hints) => &hints[..],
            _ => &[],
        };
        let mut items = Vec::new();
        let mut types = Vec::new();
        for (at, item) in written.iter().enumerate() {
            let mut element = Element::new(hints.get(at));
            items.push(self.element(item, &mut element));
            types.push(element.found);
        }
        Expr::new(ExprKind::Tuple(items), Ty::Tuple(types.into()), span)
    }

    pub(crate) fn list(&mut self, entries: &'a [ast::ListEntry], hint: &Ty, span: Span) -> Expr {
        let mut element = Element::new(item_hint(hint));
        let mut items = Vec::with_capacity(entries.len());
        for entry in entries {
            items.push(match entry {
                ast::ListEntry::Item(item) => self.element(item, &mut element),
                ast::ListEntry::Spread(source) => {
                    let source = self.expr(source, &Ty::list(element.hint.clone()));
                    let types = match &source.ty {
                        Ty::Tuple(types) => types.to_vec(),
                        _ => vec![self.item_type(&source)],
                    };
                    types
                        .iter()
                        .for_each(|ty| self.admit_type(ty, &mut element, source.span));
                    source.inside(ExprKind::Spread, Ty::Unknown)
                }
            });
        }
        Expr::new(ExprKind::List(items), Ty::list(element.ty()), span)
    }

    pub(crate) fn set(&mut self, written: &'a [ast::Expr], hint: &Ty, span: Span) -> Expr {
        let mut element = Element::new(item_hint(hint));
        let items = written
            .iter()
            .map(|item| self.element(item, &mut element))
            .collect();
        let ty = Ty::set(element.ty());
        self.require_keys(&ty, span);
        Expr::new(ExprKind::Set(items), ty, span)
    }

    pub(crate) fn dict(&mut self, written: &'a [ast::DictEntry], hint: &Ty, span: Span) -> Expr {
        let [mut keys, mut values] = entry_elements(hint);
        let mut entries = Vec::with_capacity(written.len());
        for entry in written {
            entries.push(match entry {
                ast::DictEntry::Pair(key, value) => DictEntry::Pair {
                    key: self.element(key, &mut keys),
                    value: self.element(value, &mut values),
                },
                ast::DictEntry::Spread(source) => {
                    let source =
                        self.expect(source, &Ty::dict(keys.hint.clone(), values.hint.clone()));
                    if let Ty::Dict(key, value) = source.ty.thawed() {
                        self.admit_type(key, &mut keys, source.span);
                        self.admit_type(value, &mut values, source.span);
                    }
                    DictEntry::Spread(source)
                }
            });
        }
        let ty = Ty::dict(keys.ty(), values.ty());
        self.require_keys(&ty, span);
        Expr::new(ExprKind::Dict(entries), ty, span)
    }

    pub(crate) fn comprehension(
        &mut self,
        written: &'a ast::Comprehension,
        hint: &Ty,
        span: Span,
    ) -> Expr {
        let clauses = &written.clauses;
        match &written.output {
            ComprehensionOutput::Generator(item) => {
                self.generator_expression(clauses, item, hint, span)
            }
            ComprehensionOutput::List(item) => {
                let mut element = Element::new(item_hint(hint));
                let list = self.temporary("<list>", Ty::list(Ty::Unknown));
                let filling = self.clauses(clauses, &mut |checker| {
                    let item = checker.element(item, &mut element);
                    let list = checker.frames.local(list, span);
                    Expr::call_of(
                        DefId::prelude("list.append"),
                        vec![checker.lend_receiver(list), item],
                        Ty::Unit,
                        span,
                    )
                });
                self.note_items_taken(&filling);
                self.filled(
                    list,
                    Expr::new(ExprKind::List(Vec::new()), Ty::list(element.ty()), span),
                    filling,
                )
            }
            ComprehensionOutput::Dict(key, value) => {
                let [mut keys, mut values] = entry_elements(hint);
                let dict = self.temporary("<dict>", Ty::dict(Ty::Unknown, Ty::Unknown));
                let filling = self.clauses(clauses, &mut |checker| {
                    let key = checker.element(key, &mut keys);
                    let value = checker.element(value, &mut values);
                    let dict = checker.frames.local(dict, span);
                    Expr::call_of(
                        DefId::prelude("dict.insert"),
                        vec![checker.lend_receiver(dict), key, value],
                        Ty::Unit,
                        span,
                    )
                });
                let ty = Ty::dict(keys.ty(), values.ty());
                self.require_keys(&ty, span);
                self.filled(
                    dict,
                    Expr::new(ExprKind::Dict(Vec::new()), ty, span),
                    filling,
                )
            }
        }
    }

    fn filled(&mut self, collection: ir::LocalId, empty: Expr, filling: Expr) -> Expr {
        let span = empty.span;
        let plain_data = self.resolver.opaque_part(&empty.ty).is_none();
        let local = &mut self.frame().locals[collection.0 as usize];
        local.ty = empty.ty.clone();
        local.plain_data = plain_data;
        Expr::block(
            vec![
                Expr::binding(Pattern::Bind(collection), empty, span),
                filling,
                self.frames.local(collection, span),
            ],
            span,
        )
    }

    fn generator_expression(
        &mut self,
        clauses: &'a [Clause],
        item: &'a ast::Expr,
        hint: &Ty,
        span: Span,
    ) -> Expr {
        let mut element = Element::new(item_hint(hint));
        let (body, frame) = self.in_closure(FunctionKind::GeneratorExpression, |checker| {
            checker.clauses(clauses, &mut |checker| {
                checker
                    .element(item, &mut element)
                    .inside(ExprKind::Yield, Ty::Unit)
            })
        });
        let ty = Ty::iterator(element.ty());
        let callee = self.close(frame, 0, body, Ty::function(Vec::new(), ty.clone()));
        Expr::call(
            ir::Call::Value {
                callee,
                args: Vec::new(),
            },
            ty,
            span,
        )
    }

    /// The clauses as nested loops and conditions, around what `innermost` makes.
    fn clauses(
        &mut self,
        clauses: &'a [Clause],
        innermost: &mut dyn FnMut(&mut Self) -> Expr,
    ) -> Expr {
        match clauses {
            [] => innermost(self),
            [Clause::If(condition), rest @ ..] => {
                let condition = self.condition(condition);
                let span = condition.span;
                Expr::branch(
                    condition,
                    self.clauses(rest, innermost),
                    None,
                    Ty::Unit,
                    span,
                )
            }
            [Clause::For(pattern, iterable), rest @ ..] => {
                let iterable = self.expr(iterable, NO_HINT);
                let mut looping = self.iterate(pattern, iterable, |checker| {
                    checker.clauses(rest, innermost)
                });
                looping.write_back = false;
                self.finish_loop(looping, pattern.span)
            }
        }
    }
}
