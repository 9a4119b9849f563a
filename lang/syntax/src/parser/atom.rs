//! Names, literals, and what stands in brackets.

use super::{Parse, Parser};
use crate::ast::{
    Clause, Comprehension, ComprehensionOutput, DictEntry, Expr, ExprKind, Float, Ident, ListEntry,
    Literal,
};
use crate::lexer::{Kind, literal};

impl Parser<'_> {
    pub(super) fn atom(&mut self) -> Parse<Expr> {
        let start = self.start();
        let compound = match self.peek() {
            Kind::LParen => return self.nested(Self::parenthesized),
            Kind::LBracket => Self::list_display,
            Kind::LBrace => Self::brace_display,
            Kind::FString => Self::f_string,
            Kind::Match => Self::match_expr,
            Kind::If => Self::if_expr,
            Kind::Loop => Self::loop_expr,
            Kind::Yield => Self::yield_expr,
            Kind::Name if self.is_word("partial") => Self::partial,
            Kind::Name if self.at_race() => Self::race,
            Kind::Name | Kind::Dot if self.dialect.library && self.at_opaque_expr() => {
                Self::opaque_expr
            }
            _ => return self.leaf().map(|kind| self.node(kind, start)),
        };
        self.nested(compound).map(|kind| self.node(kind, start))
    }

    fn leaf(&mut self) -> Parse<ExprKind> {
        if self.peek() == Kind::Name {
            self.refuse_python_word()?;
            Ok(ExprKind::Name(self.take_ident().name))
        } else if self.at_case_call() {
            Ok(ExprKind::Name(self.take_ident().name))
        } else if self.eat(Kind::SelfValue) {
            Ok(ExprKind::SelfValue)
        } else if self.peek() == Kind::Suffixed {
            let suffix = literal::split_suffix(self.token_text()).1.into();
            let number = self.literal().ok_or_else(|| self.expected("a number"))?;
            Ok(ExprKind::Suffixed(number, suffix))
        } else {
            self.literal()
                .map(ExprKind::Literal)
                .ok_or_else(|| self.expected("an expression"))
        }
    }

    /// RFC 019 names a function `case`, which the toolchain has since made a keyword.
    fn at_case_call(&self) -> bool {
        self.peek() == Kind::Case && self.peek_at(1) == Kind::LParen
    }

    pub(super) fn literal(&mut self) -> Option<Literal> {
        let text = self.token_text();
        let value = match self.peek() {
            Kind::Int => Literal::Int(literal::integer(text)?),
            Kind::Float => Literal::Float(Float(literal::digits(text).parse().ok()?)),
            Kind::Suffixed => match literal::split_suffix(text) {
                (number, "f32" | "f64") => {
                    Literal::Float(Float(literal::digits(number).parse().ok()?))
                }
                (number, _) => Literal::Int(literal::integer(number)?),
            },
            Kind::Decimal => Literal::Decimal(
                literal::digits(text.trim_end_matches('d'))
                    .to_lowercase()
                    .into(),
            ),
            Kind::Str => Literal::Str(literal::string(text, self.language)),
            Kind::Bytes => Literal::Bytes(literal::bytes(text)),
            Kind::True => Literal::Bool(true),
            Kind::False => Literal::Bool(false),
            Kind::None => Literal::None,
            _ => return None,
        };
        self.bump();
        Some(value)
    }

    fn yield_expr(&mut self) -> Parse<ExprKind> {
        self.bump();
        self.saw_yield = true;
        let is_bare = self.peek().is_layout() || self.peek().closes() || self.peek() == Kind::Comma;
        Ok(ExprKind::Yield(if is_bare {
            None
        } else {
            Some(Box::new(self.expr()?))
        }))
    }

    fn partial(&mut self) -> Parse<ExprKind> {
        self.bump();
        let template = self.postfix()?;
        let ExprKind::Call(call) = template.kind else {
            return Err(self.error(
                "expected a call after `partial`, such as `f(name=value)`",
                template.span,
            ));
        };
        self.require_keyword_args(&call.args)?;
        Ok(ExprKind::Partial(call))
    }

    fn parenthesized(&mut self) -> Parse<Expr> {
        let start = self.bump().start;
        if self.eat(Kind::RParen) {
            return self.tuple_or_closure(Vec::new(), start);
        }
        let first = self.expr()?;
        if self.peek() == Kind::RParen && !self.is_closure_arrow(1) {
            self.bump();
            return Ok(Expr {
                span: self.span_from(start),
                parenthesized: true,
                ..first
            });
        }
        self.after_first_in_parentheses(first, start)
    }

    fn after_first_in_parentheses(&mut self, first: Expr, start: u32) -> Parse<Expr> {
        if self.peek() == Kind::For {
            let generator =
                self.comprehension(ComprehensionOutput::Generator(first), Kind::RParen)?;
            return Ok(self.node(generator, start));
        }
        if self.peek() == Kind::Colon {
            return Err(
                self.expected_with("`,` or `)`", "the parameters of a closure take no types")
            );
        }
        let elements = self.list_after(first, Kind::RParen, Self::expr)?;
        self.tuple_or_closure(elements, start)
    }

    fn tuple_or_closure(&mut self, elements: Vec<Expr>, start: u32) -> Parse<Expr> {
        if !self.is_closure_arrow(0) {
            return Ok(self.node(ExprKind::Tuple(elements), start));
        }
        self.bump();
        let params = elements.into_iter().map(|element| match element.kind {
            ExprKind::Name(name) if !element.parenthesized => Ok(Ident {
                name,
                span: element.span,
            }),
            _ => Err(self.error("a closure's parameter must be a name", element.span)),
        });
        let params = params.collect::<Parse<_>>()?;
        self.skip_newlines();
        let body = self.expr()?;
        Ok(self.node(ExprKind::Closure(params, Box::new(body)), start))
    }

    fn list_display(&mut self) -> Parse<ExprKind> {
        self.bump();
        if self.eat(Kind::RBracket) {
            return Ok(ExprKind::List(Vec::new()));
        }
        match self.list_entry()? {
            ListEntry::Item(element) if self.peek() == Kind::For => {
                self.comprehension(ComprehensionOutput::List(element), Kind::RBracket)
            }
            first => self
                .list_after(first, Kind::RBracket, Self::list_entry)
                .map(ExprKind::List),
        }
    }

    fn list_entry(&mut self) -> Parse<ListEntry> {
        if self.peek() == Kind::StarStar {
            return Err(self.error("a list is spread with `*`, not `**`", self.span()));
        }
        let wrap = if self.eat(Kind::Star) {
            ListEntry::Spread
        } else {
            ListEntry::Item
        };
        self.expr().map(wrap)
    }

    fn brace_display(&mut self) -> Parse<ExprKind> {
        self.bump();
        if matches!(self.peek(), Kind::RBrace | Kind::Star | Kind::StarStar) {
            return self
                .list(Kind::RBrace, Self::dict_entry)
                .map(ExprKind::Dict);
        }
        let first = self.expr()?;
        if self.eat(Kind::Colon) {
            return self.dict_after_key(first);
        }
        if self.peek() == Kind::For {
            return Err(self.error_with(
                "Incan has no set comprehension",
                self.span(),
                "write `set([... for ...])`",
            ));
        }
        self.list_after(first, Kind::RBrace, Self::expr)
            .map(ExprKind::Set)
    }

    fn dict_after_key(&mut self, key: Expr) -> Parse<ExprKind> {
        let value = self.expr()?;
        if self.peek() == Kind::For {
            return self.comprehension(ComprehensionOutput::Dict(key, value), Kind::RBrace);
        }
        self.list_after(DictEntry::Pair(key, value), Kind::RBrace, Self::dict_entry)
            .map(ExprKind::Dict)
    }

    fn dict_entry(&mut self) -> Parse<DictEntry> {
        if self.peek() == Kind::Star {
            return Err(self.error(
                "a dict is spread with `**`, and a set cannot be spread",
                self.span(),
            ));
        }
        if self.eat(Kind::StarStar) {
            return self.expr().map(DictEntry::Spread);
        }
        let key = self.expr()?;
        self.expect(Kind::Colon, "after the key")?;
        Ok(DictEntry::Pair(key, self.expr()?))
    }

    /// A generator takes any clauses; a list or dict takes one `for`, then at most one `if`.
    fn comprehension(&mut self, output: ComprehensionOutput, close: Kind) -> Parse<ExprKind> {
        let is_generator = matches!(output, ComprehensionOutput::Generator(_));
        let mut clauses = Vec::new();
        loop {
            if (is_generator || clauses.is_empty()) && self.eat(Kind::For) {
                let pattern = self.loop_pattern()?;
                clauses.push(Clause::For(pattern, self.expr()?));
            } else if (is_generator || clauses.len() == 1) && self.eat(Kind::If) {
                clauses.push(Clause::If(self.expr()?));
            } else {
                break;
            }
            // Each clause encloses those after it.
            self.add_link()?;
        }
        if matches!(self.peek(), Kind::For | Kind::If) {
            let message = "a list or dict comprehension takes one `for` and at most one `if`";
            return Err(self.error_with(
                message,
                self.span(),
                "a generator expression, in parentheses, takes more",
            ));
        }
        self.expect(close, "after the comprehension")?;
        Ok(ExprKind::Comprehension(Box::new(Comprehension {
            output,
            clauses,
        })))
    }
}
