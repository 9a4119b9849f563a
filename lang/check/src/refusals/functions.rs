//! The heading of a function or a method.

use incan_syntax::Change;
use incan_syntax::ast::{self, StmtKind};

use crate::checker::Checker;
use crate::resolve::FunctionRef;

impl<'a> Checker<'a> {
    pub(super) fn refuse_in_heading(&mut self, function: FunctionRef<'a>) {
        let signature = &function.ast.signature;
        for param in &signature.params {
            if let Some(default) = &param.default
                && param.kind != ast::ParamKind::Normal
            {
                let message = format!(
                    "the rest parameter `{}` cannot have a default",
                    param.name.name
                );
                self.refuse_declaration(
                    message,
                    "leave it out: the parameter is then empty",
                    default.span,
                );
            }
        }
        if let Some(served) = &signature.for_trait {
            self.resolver.named_annotation(served);
        }
        if !self.has(Change::MendedChecker) {
            self.refuse_in_generator(function.ast);
        }
    }

    /// A function yields if, and only if, it is declared to give a `Generator`, unless it returns one.
    fn refuse_in_generator(&mut self, function: &ast::Function) {
        let result = &function.signature.return_type;
        let (ast::TypeKind::Named(named), Some(body)) = (&result.kind, &function.body) else {
            return;
        };
        let is_stub = || {
            body.iter()
                .all(|statement| matches!(statement.kind, StmtKind::Pass))
        };
        match (named.name.as_str(), function.signature.is_generator) {
            ("Iterator", true) if function.decorators.is_empty() => self.refuse_declaration(
                "a function that yields gives a `Generator`, not an `Iterator`",
                "declare its result as `Generator[T]`",
                result.span,
            ),
            // Any other body without `return` or `yield` has the warning of a missing `return`.
            ("Generator", false) if function.decorators.is_empty() && is_stub() => self
                .refuse_declaration(
                    "this generator never yields",
                    "`yield` a value, or return a generator expression",
                    result.span,
                ),
            _ => {}
        }
    }
}
