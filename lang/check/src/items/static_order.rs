//! What a static's value may do: read only earlier statics, and assign none.
//!
//! Like the toolchain, it follows calls of the module's own functions by name, and neither methods nor closures.

use incan_syntax::ast::{self, ItemKind};
use incan_syntax::{Diagnostic, Name, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::DefId;
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Expr, ExprKind};
use crate::resolve::Home;

/// Something that the code at a place does with a declaration.
pub(crate) struct Mention {
    at: Span,
    act: Act,
}

pub(crate) enum Act {
    Reads(DefId),
    Assigns(DefId),
    Calls(Name),
}

impl<'a> Checker<'a> {
    pub(crate) fn note_mention(&mut self, at: Span, act: Act) {
        if !self.initializers.is_empty()
            && self.frames.depth() == 1
            && !self.is_muted()
            && !self.in_library()
        {
            self.mentions.push(Mention { at, act });
        }
    }

    /// `target` is as written, since a local that stands for a static does not count.
    pub(crate) fn note_assignment(&mut self, target: &ast::Expr, place: &Expr) {
        match (&target.kind, &place.kind) {
            (ast::ExprKind::Name(name), ExprKind::Static(id))
                if self.frames.find_variable(name).is_none() =>
            {
                self.note_mention(target.span, Act::Assigns(*id));
            }
            (
                ast::ExprKind::Field(target, _) | ast::ExprKind::Index(target, _),
                ExprKind::Field(place, _) | ExprKind::Index(place, _),
            ) => self.note_assignment(target, place),
            _ => {}
        }
    }

    /// Runs when all of the block's code is checked.
    pub(super) fn check_static_order(&mut self, home: Home<'a>) {
        let mut mentions = std::mem::take(&mut self.mentions);
        if mentions.is_empty() {
            return;
        }
        mentions.sort_by_key(|mention| mention.at.start);
        let within = |start: u32, end: u32| {
            let from = |offset| mentions.partition_point(|mention| mention.at.start < offset);
            &mentions[from(start)..from(end)]
        };
        let mut statics = Vec::new();
        let mut bodies = FxHashMap::default();
        for item in home.items() {
            match &item.kind {
                ItemKind::Static(global) => statics.push(&**global),
                ItemKind::Function(function)
                    if let Some(body @ [first, ..]) = function.body.as_deref() =>
                {
                    bodies.insert(
                        &function.signature.name.name,
                        within(first.span.start, body[body.len() - 1].span.end),
                    );
                }
                _ => {}
            }
        }
        let turns: FxHashMap<DefId, usize> = statics
            .iter()
            .enumerate()
            .map(|(turn, global)| (home.id(&global.name.name), turn))
            .collect();
        // What an earlier static's value may do, a later one's may too, so each function is followed once.
        let mut followed = FxHashSet::default();
        for (turn, global) in statics.iter().enumerate() {
            let mut pending = vec![within(global.value.span.start, global.value.span.end)];
            while let Some(mentions) = pending.pop() {
                for Mention { at, act } in mentions {
                    let name = |id| turns.get(id).map(|&turn| &statics[turn].name.name);
                    let (what, other, rule) = match act {
                        Act::Calls(function) => {
                            pending
                                .extend(bodies.get(function).filter(|_| followed.insert(function)));
                            continue;
                        }
                        Act::Reads(id) if turns.get(id).is_none_or(|&other| other < turn) => {
                            continue;
                        }
                        Act::Reads(id) => {
                            ("reads", name(id), "it can use only the statics above it")
                        }
                        Act::Assigns(id) => ("assigns", name(id), "it cannot assign any static"),
                    };
                    let Some(other) = other else { continue };
                    let message = format!(
                        "the value of the static `{}` {what} `{other}` here",
                        global.name.name
                    );
                    self.report(Diagnostic::error(code::DECLARATION, message, *at).with_note(rule));
                }
            }
        }
    }
}
