//! The top level of a file.

use super::habits::{IMPORT_ASYNC, IMPORT_RUST};
use super::{Parse, Parser};
use crate::ast::{Alias, Decorator, Global, Ident, Item, ItemKind, Module, Visibility};
use crate::lexer::{Kind, is_name_byte};
use crate::{Change, Name};

impl Parser<'_> {
    pub(super) fn module(&mut self) -> Module {
        let mut module = Module::default();
        loop {
            // A method chain that an operator follows leaves its dedent behind.
            while self.eat(Kind::Newline) || self.eat(Kind::Dedent) {}
            match self.peek() {
                Kind::End => return module,
                Kind::Rust => self.recovering(|parser| parser.rust_module(&mut module)),
                _ => self.recovering(|parser| parser.items(&[], &mut module.items)),
            }
        }
    }

    fn rust_module(&mut self, module: &mut Module) -> Parse<()> {
        let start = self.bump().start;
        if !(self.eat(Kind::Dot) && self.eat_word("module") && self.eat(Kind::LParen)) {
            return Err(self.expected("`rust.module(\"path\")`"));
        }
        let name = self.string("a Rust path in quotes")?;
        self.expect(Kind::RParen, "after the path")?;
        let span = self.span_from(start);
        if self.has(Change::NoRustExtern) {
            return Err(self.error_with(
                "`rust.module` was removed from the language",
                span,
                IMPORT_RUST,
            ));
        }
        if !module.items.is_empty() || module.rust_module.is_some() {
            return Err(self.error(
                "`rust.module` comes once, before all imports and declarations",
                span,
            ));
        }
        module.rust_module = Some(Ident { name, span });
        Ok(())
    }

    /// Parses a docstring, an item, or a `when` block of them.
    fn items(&mut self, features: &[Name], items: &mut Vec<Item>) -> Parse<()> {
        if self.eat(Kind::Str) {
            return Ok(());
        }
        if self.is_word("when") && self.peek_at(1) == Kind::Name && self.peek_at(2) == Kind::LParen
        {
            return self.feature_block(features, items);
        }
        let start = self.start();
        let kind = self.item()?;
        items.push(Item {
            kind,
            span: self.span_from(start),
            features: features.to_vec(),
        });
        Ok(())
    }

    fn feature_block(&mut self, outer: &[Name], items: &mut Vec<Item>) -> Parse<()> {
        self.bump();
        let mut features = self.separated(Kind::And, Self::feature)?;
        features.extend_from_slice(outer);
        features.sort();
        features.dedup();
        self.scoped_block("after the features", |parser| {
            parser.items(&features, items)
        })
    }

    fn feature(&mut self) -> Parse<Name> {
        if !(self.eat_word("feature") && self.eat(Kind::LParen)) {
            return Err(self.expected("`feature(\"name\")`"));
        }
        let span = self.span();
        let name = self.string("a feature's name in quotes")?;
        let starts_well =
            name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_');
        if !starts_well || !name.bytes().all(|byte| is_name_byte(byte) || byte == b'-') {
            return Err(self.error(
                "a feature's name is a letter or `_`, then letters, digits, `_` and `-`",
                span,
            ));
        }
        self.expect(Kind::RParen, "after the feature's name")?;
        Ok(name)
    }

    /// A block whose imports switch on syntax only within it.
    fn scoped_block(
        &mut self,
        context: &str,
        line: impl FnMut(&mut Self) -> Parse<()>,
    ) -> Parse<()> {
        let dialect = self.dialect;
        let result = self.block_of(context, line);
        self.dialect = dialect;
        result
    }

    fn item(&mut self) -> Parse<ItemKind> {
        if self.dialect.library && self.at_opaque_block() {
            return Ok(ItemKind::Opaque(self.opaque_block()));
        }
        let decorators = self.decorators()?;
        let start = self.start();
        let visibility = self.visibility();
        match self.peek() {
            Kind::From | Kind::Import => self.import(visibility).map(ItemKind::Import),
            Kind::Const => self.constant(visibility).map(ItemKind::Const),
            Kind::Static => self.static_variable(visibility).map(ItemKind::Static),
            Kind::Model | Kind::Class | Kind::Trait | Kind::Enum | Kind::Type | Kind::Newtype => {
                self.type_decl(decorators, visibility)
            }
            _ if self.at_function() => self
                .function(decorators, visibility, start)
                .map(|function| ItemKind::Function(Box::new(function))),
            Kind::Name if self.is_word("__derives__") && visibility == Visibility::Private => {
                self.refuse_decorators(&decorators, "`__derives__`")?;
                self.global(visibility).map(ItemKind::Const)
            }
            Kind::Name if self.peek_at(1) == Kind::Eq => {
                self.refuse_decorators(&decorators, "an alias")?;
                self.alias(visibility, |parser| parser.dotted_path("a name"))
                    .map(ItemKind::Alias)
            }
            Kind::Name if self.at_tests() && visibility == Visibility::Private => {
                self.refuse_decorators(&decorators, "`module tests:`")?;
                self.tests()
            }
            Kind::Name if self.at_capability() => Ok(ItemKind::Opaque(self.opaque_block())),
            Kind::Name if self.is_word("async") && !self.dialect.asynchronous => {
                Err(self.expected_with("a declaration", IMPORT_ASYNC))
            }
            Kind::Indent => {
                Err(self.error("this line is indented, but no block is open", self.span()))
            }
            _ => Err(self.expected_with(
                "a declaration",
                "statements belong in a function; a value here is a `const`",
            )),
        }
    }

    pub(super) fn visibility(&mut self) -> Visibility {
        if self.eat(Kind::Pub) {
            Visibility::Public
        } else {
            Visibility::Private
        }
    }

    pub(super) fn refuse_decorators(
        &mut self,
        decorators: &[Decorator],
        target: &str,
    ) -> Parse<()> {
        match decorators.first() {
            Some(decorator) => {
                Err(self.error(format!("{target} cannot have a decorator"), decorator.span))
            }
            None => Ok(()),
        }
    }

    fn constant(&mut self, visibility: Visibility) -> Parse<Box<Global>> {
        self.bump();
        self.global(visibility)
    }

    fn static_variable(&mut self, visibility: Visibility) -> Parse<Box<Global>> {
        let global = self.constant(visibility)?;
        if global.ty.is_none() {
            let note = format!("write `static {}: Type = ...`", global.name.name);
            return Err(self.error_with("a static needs a type", global.name.span, &note));
        }
        Ok(global)
    }

    fn global(&mut self, visibility: Visibility) -> Parse<Box<Global>> {
        let name = self.ident("a name")?;
        let ty = if self.eat(Kind::Colon) {
            Some(self.type_expr()?)
        } else {
            None
        };
        self.expect(Kind::Eq, "and a value")?;
        Ok(Box::new(Global {
            visibility,
            name,
            ty,
            value: self.expr()?,
        }))
    }

    /// Parses `name = ...`, which the cursor is known to be at.
    pub(super) fn alias(
        &mut self,
        visibility: Visibility,
        target: impl FnOnce(&mut Self) -> Parse<Vec<Ident>>,
    ) -> Parse<Alias> {
        const NOTE: &str = "`name = other` declares an alias; a value needs `const` or `static`, and a field a type";
        let name = self.take_ident();
        self.bump();
        let is_partial = !self.eat_word("alias") && self.eat_word("partial");
        if !self.peek().is_word() || matches!(self.peek(), Kind::True | Kind::False) {
            return Err(self.expected_with("a name", NOTE));
        }
        let target = target(self)?;
        let mut presets = None;
        if is_partial {
            let args = self.args()?;
            self.require_keyword_args(&args)?;
            presets = Some(args);
        } else if self.peek() == Kind::LParen {
            return Err(self.expected_with("the end of the line", NOTE));
        }
        Ok(Alias {
            visibility,
            name,
            target,
            presets,
        })
    }

    /// Only the toolchain enforces a capability, so its declaration is kept as a library's syntax is.
    fn at_capability(&self) -> bool {
        self.has(Change::Capabilities)
            && self.is_word("capability")
            && self.peek_at(1) == Kind::Name
            && self.at_opaque_value()
    }

    pub(super) fn at_tests(&self) -> bool {
        self.is_word("module") && self.is_word_at(1, "tests")
    }

    fn tests(&mut self) -> Parse<ItemKind> {
        let header = self.bump().to(self.bump());
        if std::mem::replace(&mut self.saw_tests, true) {
            return Err(self.error("a file can have only one `module tests:` block", header));
        }
        let mut items = Vec::new();
        self.scoped_block("after `module tests`", |parser| {
            if parser.eat(Kind::Pass) || parser.eat(Kind::Ellipsis) {
                Ok(())
            } else {
                parser.items(&[], &mut items)
            }
        })?;
        Ok(ItemKind::Tests(items))
    }
}
