//! What to say to people who write Python.

use super::{Parse, Parser};
use crate::Change;
use crate::lexer::Kind;

pub(super) const IMPORT_ASYNC: &str =
    "`async` and `await` are keywords only after an import from `std.async`";
pub(super) const IMPORT_RUST: &str = "reach Rust through a `rust::` import";
pub(super) const NO_CONDITIONAL: &str =
    "Incan has no `a if c else b`: use an `if` statement, or `match`";

impl Parser<'_> {
    /// Advice for an unexpected token at the cursor.
    pub(super) fn habit_here(&self) -> Option<&'static str> {
        let previous = self.at.checked_sub(1).map(|at| self.tokens[at].kind);
        Some(match (previous?, self.peek()) {
            (Kind::StarStar, Kind::Eq) => "there is no `**=`: write `x = x ** n`",
            (Kind::Amp, Kind::Amp) => "write `and`",
            (Kind::Pipe, Kind::Pipe) => "write `or`",
            (Kind::Plus, Kind::Plus) => "write `+= 1`",
            (Kind::Else, Kind::If) => "write `elif`",
            (Kind::Dot, Kind::Float) => "`0.1` reads as a float here: write `(t.0).1`",
            (Kind::Name, Kind::Str) => "the only string prefixes are `f` and `b`",
            (before, Kind::If) if !before.is_layout() => NO_CONDITIONAL,
            (before, Kind::For) if !before.is_layout() => {
                "only a generator expression, in parentheses of its own, can have several clauses or be an argument"
            }
            (_, Kind::ColonColon) if !self.has(Change::JoinedSliceColons) => {
                "`::` is one token: in a slice, write `xs[: :2]`"
            }
            (_, Kind::Indent) => "to continue on the next line, put the expression in parentheses",
            (_, Kind::With) => {
                "Incan has no `with` statement: a value is released at the end of its scope"
            }
            (
                _,
                Kind::Def
                | Kind::Class
                | Kind::Model
                | Kind::Enum
                | Kind::Const
                | Kind::Import
                | Kind::From,
            ) => "declarations and imports belong at the top level of a file",
            _ => return None,
        })
    }

    /// Refuses a Python keyword, which is only a name here, where something follows that cannot follow a name.
    pub(super) fn refuse_python_word(&mut self) -> Parse<()> {
        let next = self.peek_at(1);
        let opens_block = next == Kind::Colon && self.peek_at(2) == Kind::Newline;
        if !(opens_block || matches!(next, Kind::Name | Kind::SelfValue)) {
            return Ok(());
        }
        let starts_line = self.at == 0 || self.tokens[self.at - 1].kind.is_layout();
        let word = self.token_text();
        let note = match word {
            "try" | "except" | "finally" if starts_line => {
                "errors are values: `match` on the `Result`, or use `?`"
            }
            _ if opens_block => return Ok(()),
            "raise" | "throw" => "errors are values: `return Err(...)`",
            "lambda" => "write a closure: `(x) => x + 1`",
            "del" => "use a method of the collection, such as `remove`",
            "global" | "nonlocal" => "state that functions share is a `static`",
            "async" | "await" if !self.has(Change::AsyncWithoutImport) => {
                return Err(self.error_with(
                    format!("`{word}` is not available here"),
                    self.span(),
                    IMPORT_ASYNC,
                ));
            }
            _ => return Ok(()),
        };
        Err(self.error_with(format!("Incan has no `{word}`"), self.span(), note))
    }
}
