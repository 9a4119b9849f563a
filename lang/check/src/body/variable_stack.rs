//! The variables that are in scope in one function, found by name in constant time however many there are.

use std::ops::Deref;

use incan_syntax::Name;
use rustc_hash::FxHashMap;

use super::variable::Variable;

/// The first so many are searched one by one, which for most functions is quicker than keeping an index.
const UNINDEXED: usize = 32;

/// A slice of the variables, the innermost last.
#[derive(Default)]
pub(super) struct VariableStack {
    variables: Vec<Variable>,
    /// For each name, the positions that have it from [`UNINDEXED`] on, in order.
    positions: FxHashMap<Name, Vec<usize>>,
}

impl VariableStack {
    pub(super) fn push(&mut self, variable: Variable) {
        if self.variables.len() >= UNINDEXED {
            let positions = self.positions.entry(variable.name.clone()).or_default();
            positions.push(self.variables.len());
        }
        self.variables.push(variable);
    }

    pub(super) fn truncate(&mut self, len: usize) {
        for variable in self.variables.iter().skip(len.max(UNINDEXED)) {
            if let Some(positions) = self.positions.get_mut(&variable.name) {
                positions.pop();
            }
        }
        self.variables.truncate(len);
    }

    /// The position of the innermost variable of this name.
    pub(super) fn position_of(&self, name: &str) -> Option<usize> {
        let indexed = self.positions.get(name).and_then(|all| all.last());
        indexed.copied().or_else(|| {
            let mut first = self.variables.iter().take(UNINDEXED);
            first.rposition(|variable| variable.name == name)
        })
    }
}

impl Deref for VariableStack {
    type Target = [Variable];

    fn deref(&self) -> &[Variable] {
        &self.variables
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Ty;
    use crate::body::variable::{Role, Storage};
    use crate::ir::LocalId;

    #[test]
    fn the_innermost_of_a_name_is_found_as_scopes_open_and_close() {
        let names = ["a", "b", "c", "d", "e", "f", "g"];
        let mut stack = VariableStack::default();
        for len in [5, 100, 60, 70, UNINDEXED + 1, 3, 40, UNINDEXED, 0] {
            stack.truncate(len);
            for at in stack.len()..len {
                stack.push(Variable {
                    name: names[(at * at + len) % names.len()].into(),
                    ty: Ty::Bool,
                    role: Role::Immutable,
                    storage: Storage::Local(LocalId(0)),
                });
            }
            for name in names {
                let innermost = stack.iter().rposition(|variable| variable.name == name);
                assert_eq!(stack.position_of(name), innermost, "{name} among {len}");
            }
        }
    }
}
