//! The checker's scopes. It looks for an assigned name only in the innermost block, and otherwise declares an immutable
//! variable there, though the Rust then assigns the outer one.

use incan_syntax::Span;
use incan_syntax::ast::{self, Binding};

use super::Walker;
use super::typing::Tuples;
use super::value::{Immutable, Value, VariableId};
use crate::Ty;

/// A variable that the checker takes for an immutable one, until the block at this depth ends.
#[derive(PartialEq, Eq)]
pub(super) struct Hidden {
    variable: VariableId,
    depth: usize,
}

impl<'a> Walker<'_, 'a> {
    /// Whether the innermost block declares the variable. A function's body declares its parameters.
    pub(super) fn is_in_this_block(&self, variable: VariableId) -> bool {
        self.variables[variable.0].depth.max(1) == self.depth
    }

    /// `name = value` of a variable that exists. The checker declares each name of `a = b = value` anew.
    pub(super) fn note_assignment(&mut self, variable: VariableId, is_chained: bool, span: Span) {
        if !matches!(
            self.variables[variable.0].immutable,
            None | Some(Immutable::Narrowed { .. })
        ) {
            return;
        }
        let hidden = Hidden {
            variable,
            depth: self.depth,
        };
        if !self.hidden.contains(&hidden) {
            if is_chained || !self.is_in_this_block(variable) {
                self.hidden.push(hidden);
            }
        } else if !is_chained {
            self.refuse_hidden(variable, span);
        }
    }

    /// `name += value`, for which the checker takes the nearest variable.
    pub(super) fn note_update(&mut self, variable: VariableId, span: Span) {
        if self.hidden.iter().any(|hidden| hidden.variable == variable) {
            self.refuse_hidden(variable, span);
        }
    }

    pub(super) fn forget_hidden_in_block(&mut self) {
        self.hidden.retain(|hidden| hidden.depth < self.depth);
    }

    fn refuse_hidden(&mut self, variable: VariableId, span: Span) {
        let name = self.variables[variable.0].name;
        self.refuse(
            format!(
                "`{name}` was assigned earlier in an inner block, and cannot change again there"
            ),
            format!("compute the value in a new variable, and assign `{name}` once"),
            span,
        );
    }

    /// A new variable. The checker takes a second `mut` of a name in one block for an assignment.
    pub(super) fn need_declarable(
        &mut self,
        binding: Binding,
        name: &ast::Ident,
        value: &Value<'a>,
    ) {
        match self
            .find(&name.name)
            .filter(|&id| self.is_in_this_block(id))
        {
            Some(earlier) => {
                let held = self.variables[earlier.0].ty.clone();
                if !self.checker.resolver.fits(&value.ty, &held) {
                    let message = format!("`{}` is already a `{held}` in this block", name.name);
                    self.refuse(message, "give this variable another name", name.span);
                }
            }
            None if binding == Binding::Mut
                && matches!(value.ty, Ty::Tuple(_))
                && value.tuples != Tuples::Generic =>
            {
                self.refuse_immutable(
                    "a tuple cannot be `mut`",
                    "unpack it into variables, or use a model",
                    name.span.to(value.span),
                );
            }
            None => {}
        }
    }

    /// The pattern of `assert ... is`, which cannot bind a name of its block again.
    pub(super) fn need_new_names(&mut self, pattern: &ast::Pattern) {
        match &pattern.kind {
            ast::PatternKind::Constructor { args, .. } => args
                .iter()
                .for_each(|arg| self.need_new_names(&arg.pattern)),
            ast::PatternKind::Binding(name)
                if self.find(name).is_some_and(|id| self.is_in_this_block(id)) =>
            {
                self.refuse(
                    format!("`{name}` is already declared in this block"),
                    "bind another name",
                    pattern.span,
                );
            }
            _ => {}
        }
    }
}
