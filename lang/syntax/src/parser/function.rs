//! Functions, methods, properties and decorators.

use super::habits::IMPORT_RUST;
use super::stmt::is_bare_string;
use super::{Parse, Parser, push_tightly};
use crate::Change;
use crate::ast::{
    Decorator, Function, Ident, ImportRoot, Param, ParamKind, Receiver, Signature, TypeExpr,
    TypeKind, TypedArg, Visibility,
};
use crate::lexer::Kind;

/// What may stand in place of an indented body.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Abstract {
    Never,
    /// `: ...`
    Ellipsis,
    /// That, or nothing at all, as in a trait.
    Freely,
}

impl Parser<'_> {
    pub(super) fn decorators(&mut self) -> Parse<Vec<Decorator>> {
        let mut decorators = Vec::new();
        while self.peek() == Kind::At {
            push_tightly(&mut decorators, self.decorator()?);
            self.skip_newlines();
        }
        Ok(decorators)
    }

    fn decorator(&mut self) -> Parse<Decorator> {
        let start = self.bump().start;
        let span = self.span();
        let (root, levels) = match self.path_root()? {
            ImportRoot::Super(levels) => ("super", levels),
            root => ("crate", u32::from(root == ImportRoot::Crate)),
        };
        let mut path = self.dotted_path("a decorator")?;
        path.splice(
            ..0,
            (0..levels).map(|_| Ident {
                name: root.into(),
                span,
            }),
        );
        if let [root, name] = path.as_slice()
            && root.name == "rust"
            && matches!(name.as_str(), "extern" | "allow")
            && self.has(Change::NoRustExtern)
        {
            let message = format!("`@rust.{}` was removed from the language", name.name);
            return Err(self.error_with(message, self.span_from(start), IMPORT_RUST));
        }
        let type_args = self.call_type_args()?;
        let mut args = None;
        let mut typed_args = Vec::new();
        if self.eat(Kind::LParen) {
            let args = args.insert(Vec::new());
            self.list(Kind::RParen, |parser| {
                match (parser.peek(), parser.peek_at(1)) {
                    (Kind::Name, Kind::Colon) => {
                        let name = parser.take_ident();
                        parser.bump();
                        typed_args.push(TypedArg {
                            name,
                            ty: parser.type_expr()?,
                        });
                    }
                    (Kind::Star | Kind::StarStar, _) => return Err(parser.expected("an argument")),
                    (first, Kind::Eq) if first != Kind::Name => {
                        return Err(parser.expected_name("an argument"));
                    }
                    _ => push_tightly(args, parser.arg()?),
                }
                Ok(())
            })?;
        }
        Ok(Decorator {
            path,
            type_args,
            args,
            typed_args,
            span: self.span_from(start),
        })
    }

    pub(super) fn at_function(&self) -> bool {
        self.is_function_at(0)
    }

    pub(super) fn at_method(&self) -> bool {
        let is_marked = self.peek() == Kind::Pub && self.has(Change::MethodVisibility);
        self.is_function_at(usize::from(is_marked))
    }

    fn is_function_at(&self, ahead: usize) -> bool {
        let is_async = self.dialect.asynchronous && self.is_word_at(ahead, "async");
        self.peek_at(ahead + usize::from(is_async)) == Kind::Def
    }

    pub(super) fn function(
        &mut self,
        decorators: Vec<Decorator>,
        visibility: Visibility,
        start: u32,
    ) -> Parse<Function> {
        let is_async = self.eat_word("async");
        self.bump();
        self.refuse_async_word("a function name")?;
        let name = self.ident_or(Kind::Case, "a function name")?;
        let type_params = self.type_params()?;
        self.expect(Kind::LParen, "after the function's name")?;
        let params = self.list(Kind::RParen, Self::param)?;
        let signature = Signature {
            visibility,
            is_async,
            type_params,
            params,
            ..self.returning(name)?
        };
        // Only the engine's own library knows these decorators.
        let is_builtin = decorators
            .iter()
            .any(|decorator| decorator.is("native") || decorator.is("unsupported"));
        self.with_body(
            decorators,
            signature,
            start,
            if is_builtin {
                Abstract::Ellipsis
            } else {
                Abstract::Never
            },
        )
    }

    pub(super) fn method(
        &mut self,
        decorators: Vec<Decorator>,
        bodiless: Abstract,
    ) -> Parse<Function> {
        let start = self.start();
        let visibility = self.visibility();
        let is_async = self.eat_word("async");
        self.bump();
        self.refuse_async_word("a method name")?;
        let name = self.ident_or(Kind::From, "a method name")?;
        let type_params = self.type_params()?;
        self.expect(Kind::LParen, "after the method's name")?;
        let receiver = self.receiver(&decorators)?;
        let params = self.list(Kind::RParen, Self::param)?;
        let for_trait = if self.eat(Kind::For) {
            Some(self.trait_name()?)
        } else {
            None
        };
        let signature = Signature {
            visibility,
            is_async,
            type_params,
            receiver,
            params,
            for_trait,
            ..self.returning(name)?
        };
        if self.peek() == Kind::For {
            return Err(self.error("`for Trait` goes before the `->`", self.span()));
        }
        self.with_body(decorators, signature, start, bodiless)
    }

    pub(super) fn property(&mut self, bodiless: Abstract) -> Parse<Function> {
        let start = self.start();
        let visibility = self.visibility();
        self.bump();
        let name = self.ident_or(Kind::From, "a property name")?;
        if self.peek() == Kind::LParen {
            return Err(self.error_with(
                "a property has no parameters",
                self.span(),
                "write `property name -> Type:`",
            ));
        }
        let signature = Signature {
            visibility,
            receiver: Some(Receiver::Shared),
            ..self.returning(name)?
        };
        self.with_body(Vec::new(), signature, start, bodiless)
    }

    fn receiver(&mut self, decorators: &[Decorator]) -> Parse<Option<Receiver>> {
        if self.has(Change::MutFirstParameter)
            && self.peek() == Kind::Mut
            && self.peek_at(1) == Kind::Name
        {
            return Ok(None);
        }
        let receiver = if self.eat(Kind::Mut) {
            self.expect(Kind::SelfValue, "after `mut` in a method's first parameter")?;
            Receiver::Mutable
        } else if self.eat(Kind::SelfValue) {
            Receiver::Shared
        } else if decorators
            .iter()
            .any(|decorator| decorator.is("classmethod"))
            && self.eat_word("cls")
        {
            Receiver::Class
        } else {
            return Ok(None);
        };
        self.eat(Kind::Comma);
        Ok(Some(receiver))
    }

    fn param(&mut self) -> Parse<Param> {
        let mutable = self.eat(Kind::Mut);
        let kind = if self.eat(Kind::Star) {
            ParamKind::Rest
        } else if self.eat(Kind::StarStar) {
            ParamKind::KeywordRest
        } else {
            ParamKind::Normal
        };
        let name = self.ident("a parameter")?;
        if !self.eat(Kind::Colon) {
            let note = format!("write `{}: Type`", name.name);
            return Err(self.error_with(
                format!("the parameter `{}` needs a type", name.name),
                name.span,
                &note,
            ));
        }
        let ty = self.type_expr()?;
        let default = if self.eat(Kind::Eq) {
            Some(self.expr()?)
        } else {
            None
        };
        Ok(Param {
            name,
            kind,
            mutable,
            ty,
            default,
        })
    }

    /// Parses `-> Type`, and gives the plainest signature with it.
    fn returning(&mut self, name: Ident) -> Parse<Signature> {
        if !self.eat(Kind::Arrow) {
            return Err(
                self.expected_with("`->` and a return type", "for no result, write `-> None`")
            );
        }
        Ok(Signature {
            name,
            visibility: Visibility::Private,
            is_async: false,
            type_params: Vec::new(),
            receiver: None,
            params: Vec::new(),
            for_trait: None,
            return_type: self.type_expr()?,
            result_source: self.result_source()?,
            is_generator: false,
        })
    }

    /// `from parameter.field`, if it is there.
    fn result_source(&mut self) -> Parse<Vec<Ident>> {
        if !(self.has(Change::ExplicitOwnership) && self.eat(Kind::From)) {
            return Ok(Vec::new());
        }
        self.separated(Kind::Dot, |parser| {
            parser.ident_or(Kind::SelfValue, "a parameter, or a field of one")
        })
    }

    fn with_body(
        &mut self,
        decorators: Vec<Decorator>,
        mut signature: Signature,
        start: u32,
        bodiless: Abstract,
    ) -> Parse<Function> {
        let mut body = None;
        if bodiless != Abstract::Freely || self.peek() != Kind::Newline {
            self.expect(Kind::Colon, "after the return type")?;
            if bodiless == Abstract::Never || !self.eat(Kind::Ellipsis) {
                self.saw_yield = false;
                let statements = body.insert(self.statements()?);
                signature.is_generator = self.saw_yield;
                statements.pop_if(|last| is_bare_string(last) && is_none(&signature.return_type));
            }
        }
        Ok(Function {
            decorators,
            signature,
            body,
            span: self.span_from(start),
        })
    }
}

fn is_none(ty: &TypeExpr) -> bool {
    matches!(&ty.kind, TypeKind::Named(named) if matches!(named.name.as_str(), "None" | "Unit"))
}
