//! Imports.

use super::{Parse, Parser};
use crate::Change;
use crate::ast::{Ident, Import, ImportNames, ImportRoot, ImportedName, Visibility};
use crate::lexer::Kind;

impl Parser<'_> {
    pub(super) fn import(&mut self, visibility: Visibility) -> Parse<Import> {
        let is_from = self.peek() == Kind::From;
        let keyword = self.bump();
        if !is_from && visibility == Visibility::Public {
            return Err(self.error_with(
                "`import` cannot be `pub`",
                keyword,
                "re-export with `pub from ... import`",
            ));
        }
        let (root, segments) = match self.peek() {
            Kind::Rust => self.rust_path()?,
            Kind::Pub => self.library_path()?,
            Kind::Python if self.has(Change::NoPythonImports) => {
                return Err(self.error("no Python package can be imported", self.span()));
            }
            Kind::Python if !is_from => {
                self.bump();
                let span = self.span();
                (
                    ImportRoot::Python,
                    vec![Ident {
                        name: self.string("a package name in quotes")?,
                        span,
                    }],
                )
            }
            _ => self.module_path()?,
        };
        let names = if is_from {
            self.expect(Kind::Import, "after the module")?;
            ImportNames::Listed(self.imported_names(matches!(root, ImportRoot::Rust { .. }))?)
        } else {
            ImportNames::Whole {
                alias: self.import_alias()?,
            }
        };
        let std_module = segments
            .first()
            .filter(|_| root == ImportRoot::Std)
            .map(Ident::as_str);
        // RFC 004 writes async fixtures with no import but that of `testing`, which the toolchain does not have.
        let is_rfc_testing = root == ImportRoot::Plain
            && matches!(segments.as_slice(), [only] if only.name == "testing");
        self.dialect.asynchronous |= std_module == Some("async") || is_rfc_testing;
        self.dialect.library |= root == ImportRoot::Pub || std_module == Some("interop");
        Ok(Import {
            visibility,
            root,
            segments,
            names,
        })
    }

    fn eat_path_separator(&mut self) -> bool {
        self.eat(Kind::Dot) || self.eat(Kind::ColonColon)
    }

    fn path(&mut self, segment: impl Fn(&mut Self) -> Parse<Ident>) -> Parse<Vec<Ident>> {
        let mut segments = vec![segment(self)?];
        while self.eat_path_separator() {
            segments.push(segment(self)?);
        }
        Ok(segments)
    }

    /// `a.b` or `a::b`. `what` completes "expected ...".
    pub(super) fn dotted_path(&mut self, what: &str) -> Parse<Vec<Ident>> {
        self.path(|parser| parser.ident_or(Kind::Rust, what))
    }

    /// Reads `crate.`, or any `..` and `super.`, from the start of a path.
    pub(super) fn path_root(&mut self) -> Parse<ImportRoot> {
        if self.eat(Kind::Crate) {
            return if self.eat_path_separator() {
                Ok(ImportRoot::Crate)
            } else {
                Err(self.expected("`.` or `::`"))
            };
        }
        let mut levels = 0;
        if self.has(Change::DotsClimbFolders)
            && matches!(self.peek(), Kind::DotDot | Kind::Ellipsis)
        {
            while matches!(self.peek(), Kind::Dot | Kind::DotDot | Kind::Ellipsis) {
                levels += self.bump().range().len() as u32;
            }
            levels -= 1;
        }
        while self.eat(Kind::DotDot) {
            levels += 1;
        }
        while self.eat(Kind::Super) {
            levels += 1;
            if !self.eat_path_separator()
                && !matches!(self.peek(), Kind::Import | Kind::As | Kind::Newline)
            {
                return Err(self.expected("`.` or `::`"));
            }
        }
        Ok(if levels == 0 {
            ImportRoot::Plain
        } else {
            ImportRoot::Super(levels)
        })
    }

    fn module_path(&mut self) -> Parse<(ImportRoot, Vec<Ident>)> {
        if self.peek() == Kind::Dot
            || (self.peek() == Kind::Ellipsis && !self.has(Change::DotsClimbFolders))
        {
            return Err(self.expected_with(
                "a module",
                "a sibling module takes no dot, and each `..` goes up a folder",
            ));
        }
        let root = self.path_root()?;
        if root != ImportRoot::Plain && !matches!(self.peek(), Kind::Name | Kind::Rust) {
            return Ok((root, Vec::new()));
        }
        let mut segments = self.dotted_path("a module")?;
        if root == ImportRoot::Plain && segments[0].name == "std" {
            segments.remove(0);
            return Ok((ImportRoot::Std, segments));
        }
        Ok((root, segments))
    }

    fn library_path(&mut self) -> Parse<(ImportRoot, Vec<Ident>)> {
        self.bump();
        if !self.eat(Kind::ColonColon) {
            return Err(self.expected_with("`::`", "a library is imported as `pub::name`"));
        }
        Ok((
            ImportRoot::Pub,
            self.path(|parser| parser.ident("a library or one of its modules"))?,
        ))
    }

    fn rust_path(&mut self) -> Parse<(ImportRoot, Vec<Ident>)> {
        self.bump();
        if !self.eat_path_separator() {
            return Err(self.expected("`::` after `rust`"));
        }
        let segments = self.path(|parser| parser.any_word("a crate or one of its modules"))?;
        let version = if self.eat(Kind::At) {
            Some(self.string("a version in quotes")?)
        } else {
            None
        };
        let mut features = Vec::new();
        if self.eat(Kind::With) {
            self.expect(Kind::LBracket, "before the crate's features")?;
            if self.peek() != Kind::RBracket {
                features =
                    self.separated(Kind::Comma, |parser| parser.string("a feature in quotes"))?;
            }
            self.close_list(Kind::RBracket)?;
        }
        Ok((ImportRoot::Rust { version, features }, segments))
    }

    fn imported_names(&mut self, allow_keywords: bool) -> Parse<Vec<ImportedName>> {
        const WHAT: &str = "a name to import";
        if self.peek() == Kind::Star {
            return Err(self.expected_with(WHAT, "Incan has no `import *`: list the names"));
        }
        let imported = |parser: &mut Self| {
            let name = if allow_keywords {
                parser.any_word(WHAT)
            } else {
                parser.ident_or(Kind::Case, WHAT)
            }?;
            Ok(ImportedName {
                name,
                alias: parser.import_alias()?,
            })
        };
        if !self.eat(Kind::LParen) {
            return self.separated(Kind::Comma, imported);
        }
        let first = imported(self)?;
        self.list_after(first, Kind::RParen, imported)
    }

    fn import_alias(&mut self) -> Parse<Option<Ident>> {
        if self.eat(Kind::As) {
            self.ident("a name after `as`").map(Some)
        } else {
            Ok(None)
        }
    }
}
