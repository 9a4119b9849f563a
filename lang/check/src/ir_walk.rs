//! Going through checked code, to read or rewrite it.

use crate::ir::{Argument, Call, Claim, DictEntry, Expr, ExprKind, FormatPart, LocalId, Pattern};

impl Expr {
    /// Calls `visit` on each expression directly inside this one. A closure's body has locals of its own, and is left out.
    pub(crate) fn for_each_child_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        match &mut self.kind {
            ExprKind::Literal(_)
            | ExprKind::Local(_)
            | ExprKind::Static(_)
            | ExprKind::Const(_)
            | ExprKind::Function(_)
            | ExprKind::Closure(_)
            | ExprKind::Break(None)
            | ExprKind::Continue
            | ExprKind::Initialize(_)
            | ExprKind::Unsupported(_) => {}
            ExprKind::TypeOf(only)
            | ExprKind::Spread(only)
            | ExprKind::Wrap(_, only)
            | ExprKind::Field(only, _)
            | ExprKind::Member(only, _)
            | ExprKind::Payload(only)
            | ExprKind::Copy(only)
            | ExprKind::Lend(only)
            | ExprKind::Unary(_, only)
            | ExprKind::Convert(_, only)
            | ExprKind::Matches(only, _)
            | ExprKind::Try(only)
            | ExprKind::Await(only)
            | ExprKind::Yield(only)
            | ExprKind::Let(_, only)
            | ExprKind::Loop(only)
            | ExprKind::Break(Some(only))
            | ExprKind::Return(only) => visit(only),
            ExprKind::Range {
                start: first,
                end: second,
                ..
            }
            | ExprKind::Index(first, second)
            | ExprKind::Binary(_, first, second)
            | ExprKind::And(first, second)
            | ExprKind::Or(first, second)
            | ExprKind::Assign {
                place: first,
                value: second,
            }
            | ExprKind::Update {
                place: first,
                value: second,
                ..
            }
            | ExprKind::While {
                condition: first,
                body: second,
            } => {
                visit(first);
                visit(second);
            }
            ExprKind::Tuple(items)
            | ExprKind::List(items)
            | ExprKind::Set(items)
            | ExprKind::Record { fields: items, .. }
            | ExprKind::Variant { payload: items, .. }
            | ExprKind::Block(items) => items.iter_mut().for_each(visit),
            ExprKind::Type { bindings, .. } => {
                bindings
                    .iter_mut()
                    .for_each(|binding| visit(&mut binding.value));
            }
            ExprKind::Dict(entries) => {
                for entry in entries {
                    match entry {
                        DictEntry::Pair { key, value } => {
                            [key, value].into_iter().for_each(&mut *visit)
                        }
                        DictEntry::Spread(entries) => visit(entries),
                    }
                }
            }
            ExprKind::Format(parts) => {
                for part in parts {
                    if let FormatPart::Display(value) | FormatPart::Debug(value) = part {
                        visit(value);
                    }
                }
            }
            ExprKind::Slice(slice) => {
                visit(&mut slice.base);
                [&mut slice.start, &mut slice.end, &mut slice.step]
                    .into_iter()
                    .flatten()
                    .for_each(visit);
            }
            ExprKind::Call(call) => match &mut **call {
                Call::Bound { args, .. } => args.iter_mut().flatten().for_each(visit),
                Call::Value { callee: head, args }
                | Call::Method {
                    receiver: head,
                    args,
                    ..
                } => {
                    visit(head);
                    for arg in args {
                        let (Argument::Positional(value)
                        | Argument::Keyword(_, value)
                        | Argument::Spread(value)
                        | Argument::KeywordSpread(value)) = arg;
                        visit(value);
                    }
                }
            },
            ExprKind::Race(arms) => {
                for arm in arms {
                    visit(&mut arm.future);
                    visit(&mut arm.body);
                }
            }
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => {
                visit(condition);
                visit(then);
                if let Some(otherwise) = otherwise {
                    visit(otherwise);
                }
            }
            ExprKind::Match(subject, arms) => {
                visit(subject);
                for arm in arms {
                    arm.guard
                        .iter_mut()
                        .chain([&mut arm.body])
                        .for_each(&mut *visit);
                }
            }
            ExprKind::For(each) => {
                visit(&mut each.iterable);
                visit(&mut each.body);
            }
            ExprKind::Assert(assert) => {
                let (Claim::True(claim) | Claim::Raises { action: claim, .. }) = &mut assert.claim;
                [claim]
                    .into_iter()
                    .chain(&mut assert.message)
                    .for_each(visit);
            }
        }
    }

    /// Whether `test` holds for this expression or one inside it, closures' bodies aside.
    pub(crate) fn contains(&mut self, test: &impl Fn(&Expr) -> bool) -> bool {
        let mut found = test(self);
        self.for_each_child_mut(&mut |child| found = found || child.contains(test));
        found
    }

    /// What a chain of fields, elements and payloads starts from.
    pub(crate) fn root(&self) -> &Expr {
        self.base().map_or(self, Expr::root)
    }

    /// The value that this is a field, an element or the payload of.
    pub(crate) fn base(&self) -> Option<&Expr> {
        match &self.kind {
            ExprKind::Field(base, _)
            | ExprKind::Member(base, _)
            | ExprKind::Index(base, _)
            | ExprKind::Payload(base) => Some(base),
            _ => None,
        }
    }

    pub(crate) fn root_local(&self) -> Option<LocalId> {
        match self.root().kind {
            ExprKind::Local(local) => Some(local),
            _ => None,
        }
    }
}

impl Pattern {
    /// The locals that it binds.
    pub(crate) fn bound_locals(&self) -> Vec<LocalId> {
        match self {
            Self::Wildcard | Self::Literal(_) => Vec::new(),
            Self::Bind(local) => vec![*local],
            Self::Wrapped(_, inner) | Self::Instance(_, inner) => inner.bound_locals(),
            Self::Tuple(parts)
            | Self::Variant { payload: parts, .. }
            | Self::Record { fields: parts, .. }
            | Self::Or(parts) => parts.iter().flat_map(Self::bound_locals).collect(),
        }
    }
}
