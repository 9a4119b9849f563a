//! Tokens to a tree, by recursive descent. This file holds the cursor, the limits and recovery.
//!
//! As on the toolchain, nothing has to end a statement: the next begins where it stops.

mod atom;
mod block_expr;
mod expr;
mod fstring;
mod function;
mod habits;
mod import;
mod item;
mod opaque;
mod pattern;
mod stmt;
mod type_decl;
mod types;

use crate::ast::Ident;
use crate::diagnostic::code;
use crate::lexer::{self, Kind, Token, literal};
use crate::{Change, Diagnostic, Language, MAX_DEPTH, MAX_NESTING, Name, Parsed, Span, source};

/// No more are reported for one file.
const MAX_ERRORS: usize = 50;

pub(crate) fn parse(text: &str, language: Language) -> Parsed {
    let mut parser = Parser {
        text,
        language,
        tokens: Vec::with_capacity(text.len() / 4 + 4),
        ..Parser::default()
    };
    parser.dialect.asynchronous = parser.has(Change::AsyncWithoutImport);
    lexer::lex(
        text,
        Span::new(0, text.len() as u32),
        language,
        &mut parser.tokens,
        &mut parser.errors,
    );
    let module = parser.module();
    let mut errors = parser.errors;
    if language.has(Change::NoBidiControls) {
        errors.extend(source::bidi_controls(text).take(MAX_ERRORS));
    }
    errors.sort_by_key(|error| error.span.start);
    errors.truncate(MAX_ERRORS);
    // A second error on a line mostly follows from the first.
    errors.dedup_by(|next, first| {
        !text[first.span.start as usize..next.span.start as usize].contains('\n')
    });
    Parsed { module, errors }
}

/// Most lists in a tree have one element or two, and `push` would make room for four.
fn push_tightly<T>(list: &mut Vec<T>, element: T) {
    if list.len() == list.capacity() {
        list.reserve_exact(list.len().max(1));
    }
    list.push(element);
}

/// The error is already among the parser's.
struct Failed;

type Parse<T> = Result<T, Failed>;

/// Syntax that the imports so far have switched on.
#[derive(Clone, Copy, Default)]
struct Dialect {
    /// `async`, `await` and `race for`, from `std.async`.
    asynchronous: bool,
    /// Whatever a library may define.
    library: bool,
}

#[derive(Default)]
struct Parser<'a> {
    text: &'a str,
    language: Language,
    tokens: Vec<Token>,
    at: usize,
    /// Where the last token with any text ended.
    end: u32,
    errors: Vec<Diagnostic>,
    dialect: Dialect,
    /// How many brackets, blocks and prefix operators are open.
    nesting: u32,
    /// The depth of the deepest node in the chain that is being parsed.
    depth: u32,
    /// While the guard of a `=>` arm is parsed, the position of that arrow.
    arm_arrow: Option<usize>,
    saw_yield: bool,
    saw_tests: bool,
}

impl<'a> Parser<'a> {
    fn has(&self, change: Change) -> bool {
        self.language.has(change)
    }

    fn peek(&self) -> Kind {
        self.tokens[self.at].kind
    }

    fn peek_at(&self, ahead: usize) -> Kind {
        self.tokens
            .get(self.at + ahead)
            .map_or(Kind::End, |token| token.kind)
    }

    fn span(&self) -> Span {
        self.tokens[self.at].span
    }

    fn start(&self) -> u32 {
        self.span().start
    }

    fn span_from(&self, start: u32) -> Span {
        Span::new(start, self.end.max(start))
    }

    fn token_text(&self) -> &'a str {
        &self.text[self.span().range()]
    }

    fn bump(&mut self) -> Span {
        let Token { kind, span } = self.tokens[self.at];
        self.at += usize::from(kind != Kind::End);
        if !kind.is_layout() {
            self.end = span.end;
        }
        span
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.peek() == kind;
        if found {
            self.bump();
        }
        found
    }

    /// Whether a token is this word, which is a keyword only in some places.
    fn is_word_at(&self, ahead: usize, word: &str) -> bool {
        self.peek_at(ahead) == Kind::Name
            && self.text[self.tokens[self.at + ahead].span.range()] == *word
    }

    fn is_word(&self, word: &str) -> bool {
        self.is_word_at(0, word)
    }

    fn eat_word(&mut self, word: &str) -> bool {
        self.is_word(word) && self.eat(Kind::Name)
    }

    /// `context` completes "expected `x` ...".
    fn expect(&mut self, kind: Kind, context: &str) -> Parse<()> {
        if self.eat(kind) {
            Ok(())
        } else {
            Err(self.missing(kind, context))
        }
    }

    fn skip_newlines(&mut self) {
        while self.eat(Kind::Newline) {}
    }

    /// Takes the current token, a name or a keyword, as a name.
    fn take_ident(&mut self) -> Ident {
        let name = self
            .peek()
            .keyword()
            .unwrap_or_else(|| self.token_text())
            .into();
        Ident {
            name,
            span: self.bump(),
        }
    }

    /// `what` completes "expected ...".
    fn ident(&mut self, what: &str) -> Parse<Ident> {
        self.refuse_async_word(what)?;
        self.ident_or(Kind::Name, what)
    }

    /// These are not tokens of their own, as `std.async` is a module and `async.sleep(1.0)` a call through it.
    fn refuse_async_word(&mut self, what: &str) -> Parse<()> {
        if self.has(Change::AsyncWithoutImport) && (self.is_word("async") || self.is_word("await"))
        {
            return Err(self.expected_with(what, &format!("`{}` is a keyword", self.token_text())));
        }
        Ok(())
    }

    /// A name, or the one keyword that is a name in this place.
    fn ident_or(&mut self, keyword: Kind, what: &str) -> Parse<Ident> {
        if self.peek() == Kind::Name || self.peek() == keyword {
            return Ok(self.take_ident());
        }
        Err(self.expected_name(what))
    }

    fn any_word(&mut self, what: &str) -> Parse<Ident> {
        if self.peek().is_word() {
            Ok(self.take_ident())
        } else {
            Err(self.expected(what))
        }
    }

    fn string(&mut self, what: &str) -> Parse<Name> {
        if self.peek() != Kind::Str {
            return Err(self.expected(what));
        }
        let value = literal::string(self.token_text(), self.language);
        self.bump();
        Ok(value)
    }

    /// Parses `element`s between commas, a trailing one allowed, up to and including `close`.
    fn list<T>(
        &mut self,
        close: Kind,
        element: impl FnMut(&mut Self) -> Parse<T>,
    ) -> Parse<Vec<T>> {
        self.extend_list(Vec::new(), close, element)
    }

    fn extend_list<T>(
        &mut self,
        mut elements: Vec<T>,
        close: Kind,
        mut element: impl FnMut(&mut Self) -> Parse<T>,
    ) -> Parse<Vec<T>> {
        while !self.eat(close) {
            push_tightly(&mut elements, element(self)?);
            if !self.eat(Kind::Comma) {
                self.close_list(close)?;
                break;
            }
        }
        Ok(elements)
    }

    /// Parses the rest of a [`Self::list`].
    fn list_after<T>(
        &mut self,
        first: T,
        close: Kind,
        element: impl FnMut(&mut Self) -> Parse<T>,
    ) -> Parse<Vec<T>> {
        if self.eat(Kind::Comma) {
            self.extend_list(vec![first], close, element)
        } else {
            self.close_list(close).map(|()| vec![first])
        }
    }

    fn close_list(&mut self, close: Kind) -> Parse<()> {
        if self.eat(close) {
            Ok(())
        } else {
            Err(self.expected(&format!("`,` or {}", close.describe())))
        }
    }

    /// Parses one or more `element`s with a `separator` between each two, and none after.
    fn separated<T>(
        &mut self,
        separator: Kind,
        mut element: impl FnMut(&mut Self) -> Parse<T>,
    ) -> Parse<Vec<T>> {
        let mut elements = vec![element(self)?];
        while self.eat(separator) {
            push_tightly(&mut elements, element(self)?);
        }
        Ok(elements)
    }

    /// Parses `:` and the indented `line`s after it. A line that fails is skipped.
    fn block_of(&mut self, context: &str, line: impl FnMut(&mut Self) -> Parse<()>) -> Parse<()> {
        self.expect(Kind::Colon, context)?;
        self.indented(line)
    }

    fn indented(&mut self, mut line: impl FnMut(&mut Self) -> Parse<()>) -> Parse<()> {
        if !self.eat(Kind::Newline) {
            return Err(self.expected_with(
                "the end of the line",
                "a block starts on its own line, indented",
            ));
        }
        self.skip_newlines();
        if !self.eat(Kind::Indent) {
            return Err(self.expected("an indented block"));
        }
        self.nested(|parser| {
            while !matches!(parser.peek(), Kind::Dedent | Kind::End) {
                parser.recovering(&mut line);
                parser.skip_newlines();
            }
            parser.bump();
            Ok(())
        })
    }

    /// Runs `line`; if it fails, moves past the whole line and the blocks that belong to it.
    fn recovering(&mut self, line: impl FnOnce(&mut Self) -> Parse<()>) {
        let start = self.at;
        if line(self).is_ok() {
            return;
        }
        let failed_at = self.at;
        self.at = start;
        self.skip_line();
        while self.at < failed_at || matches!(self.peek(), Kind::Elif | Kind::Else) {
            self.skip_line();
        }
    }

    /// Always advances, unless at the end of the file.
    fn skip_line(&mut self) {
        let mut blocks = 0_u32;
        loop {
            let kind = self.peek();
            self.bump();
            match kind {
                Kind::End => return,
                Kind::Indent => blocks += 1,
                Kind::Dedent if blocks <= 1 => return,
                Kind::Dedent => blocks -= 1,
                Kind::Newline
                    if blocks == 0 && !matches!(self.peek(), Kind::Newline | Kind::Indent) =>
                {
                    return;
                }
                _ => {}
            }
        }
    }

    /// Every cycle of calls in the parser passes through here.
    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        if self.nesting == MAX_NESTING {
            return Err(self.past_limit("code is nested", MAX_NESTING));
        }
        self.nesting += 1;
        self.depth = self.depth.max(self.nesting);
        let result = inner(self);
        self.nesting -= 1;
        result
    }

    /// Starts to measure a chain such as `a + b.c()`, whose links each push all before them a level down.
    /// Returns what to give to [`Self::end_chain`].
    fn begin_chain(&mut self) -> u32 {
        std::mem::replace(&mut self.depth, self.nesting)
    }

    fn add_link(&mut self) -> Parse<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            self.depth = self.nesting;
            return Err(self.past_limit("chain of operators or calls runs", MAX_DEPTH));
        }
        Ok(())
    }

    fn end_chain(&mut self, outer_depth: u32) {
        self.depth = self.depth.max(outer_depth);
    }

    #[cold]
    fn past_limit(&mut self, what: &str, limit: u32) -> Failed {
        let message = format!("this {what} deeper than the limit of {limit} levels");
        let note = "move a part of it into a variable or a function";
        self.errors
            .push(Diagnostic::error(code::LIMIT, message, self.span()).with_note(note));
        Failed
    }

    #[cold]
    fn error(&mut self, message: impl Into<String>, span: Span) -> Failed {
        self.errors
            .push(Diagnostic::error(code::SYNTAX, message, span));
        Failed
    }

    #[cold]
    fn error_with(&mut self, message: impl Into<String>, span: Span, note: &str) -> Failed {
        self.errors
            .push(Diagnostic::error(code::SYNTAX, message, span).with_note(note));
        Failed
    }

    #[cold]
    fn missing(&mut self, kind: Kind, context: &str) -> Failed {
        self.expected(&format!("{} {context}", kind.describe()))
    }

    #[cold]
    fn expected_name(&mut self, what: &str) -> Failed {
        match self.peek().keyword() {
            Some(_) => self.expected_with(what, &format!("`{}` is a keyword", self.token_text())),
            None => self.expected(what),
        }
    }

    #[cold]
    fn expected(&mut self, what: &str) -> Failed {
        let note = self.habit_here();
        self.report_expected(what, note)
    }

    #[cold]
    fn expected_with(&mut self, what: &str, note: &str) -> Failed {
        self.report_expected(what, Some(note))
    }

    fn report_expected(&mut self, what: &str, note: Option<&str>) -> Failed {
        let found = match self.peek() {
            Kind::Invalid => return Failed,
            kind if kind.is_word() => format!("`{}`", self.token_text()),
            kind => kind.describe().to_owned(),
        };
        let mut error = Diagnostic::error(
            code::SYNTAX,
            format!("expected {what}, found {found}"),
            self.span(),
        );
        error.notes.extend(note.map(str::to_owned));
        self.errors.push(error);
        Failed
    }

    /// The index of the bracket that closes the one `ahead`, relative to the cursor.
    fn closing_bracket(&self, ahead: usize) -> Option<usize> {
        let mut open = 0_u32;
        for (offset, token) in self.tokens[self.at + ahead..].iter().enumerate() {
            if token.kind.opens() {
                open += 1;
            } else if token.kind.closes() {
                open -= 1;
                if open == 0 {
                    return Some(ahead + offset);
                }
            } else if token.kind.is_layout() {
                break;
            }
        }
        None
    }
}
