//! Checking one item of a module, for an edit that no other item can notice.

use super::tidy;
use crate::checker::Checker;
use crate::resolve::{Context, Home};
use crate::{Checked, Modules, ParsedModule, check_module};

/// What [`check_module`] gives for the top-level item at `offset`: its definitions, and the diagnostics in it.
pub fn check_item(module: &ParsedModule, modules: &dyn Modules, offset: u32) -> Checked {
    let home = Home {
        module,
        inline: false,
    };
    let mut items = home.items().iter();
    let item = items.find(|item| item.span.range().contains(&(offset as usize)));
    let Some(item) = item.filter(|_| module.syntax_errors.is_empty()) else {
        return check_module(module, modules);
    };
    let mut checker = Checker::new(module, modules);
    checker.resolver.context = Context::at(home);
    checker.open_test_scope();
    if !checker.startup_of(home).is_empty() {
        checker.initializers.push(home.initializer());
    }
    checker.resolver.context = Context::at(home);
    checker.check_item(home, item);
    tidy(checker.finish())
}
