mod errors;
mod limits;
mod normal_form;
mod robustness;
mod source;
mod trees;
mod versions;

use incan_syntax::ast::{Function, ItemKind, Module};

/// Uses every construct of the grammar.
const TOUR: &str = include_str!("tour.incn");

#[track_caller]
fn valid(text: &str) -> Module {
    let parsed = incan_syntax::parse(text);
    assert!(parsed.errors.is_empty(), "{text}\n{:#?}", parsed.errors);
    parsed.module
}

/// A function with these lines as its body, which start on line 2.
fn in_function(body: &str) -> String {
    body.lines()
        .fold("def f() -> None:\n".to_owned(), |text, line| {
            text + "    " + line + "\n"
        })
}

fn functions(module: &Module) -> Vec<&Function> {
    let functions = module.items.iter().filter_map(|item| match &item.kind {
        ItemKind::Function(function) => Some(&**function),
        _ => None,
    });
    functions.collect()
}
