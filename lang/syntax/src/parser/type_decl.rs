//! Models, classes, traits, enums, newtypes and type aliases.

use super::function::Abstract;
use super::habits::IMPORT_ASYNC;
use super::{Failed, Parse, Parser};
use crate::Change;
use crate::ast::{
    AssociatedType, Conversion, Decorator, EnumValueType, Field, Ident, ItemKind, Literal, Newtype,
    Opaque, TypeAlias, TypeDecl, TypeDeclKind, Variant, Visibility,
};
use crate::lexer::Kind;

impl Parser<'_> {
    pub(super) fn type_decl(
        &mut self,
        decorators: Vec<Decorator>,
        visibility: Visibility,
    ) -> Parse<ItemKind> {
        let keyword = self.peek();
        self.bump();
        let name = self.ident("a type name")?;
        let type_params = self.type_params()?;
        let kind = match keyword {
            Kind::Model => TypeDeclKind::Model,
            Kind::Trait => TypeDeclKind::Trait,
            Kind::Class if self.eat(Kind::Extends) => TypeDeclKind::Class {
                base: Some(self.ident("a base class")?),
            },
            Kind::Class => TypeDeclKind::Class { base: None },
            Kind::Enum => TypeDeclKind::Enum {
                value_type: self.enum_value_type()?,
                variants: Vec::new(),
            },
            _ => {
                self.expect(Kind::Eq, "after the type's name")?;
                let is_newtype = keyword == Kind::Newtype || self.eat(Kind::Newtype);
                let is_rust = !is_newtype && self.eat_word("rusttype");
                let target = self.type_expr()?;
                if !is_newtype && !is_rust {
                    return Ok(ItemKind::TypeAlias(Box::new(TypeAlias {
                        visibility,
                        name,
                        type_params,
                        target,
                    })));
                }
                TypeDeclKind::Newtype(Newtype {
                    underlying: target,
                    is_rust,
                    associated_types: Vec::new(),
                    conversions: Vec::new(),
                })
            }
        };
        if self.peek() == Kind::LParen {
            return Err(self.expected_with(
                "`:`",
                "write `class Name extends Base`, and `with Trait` to adopt a trait",
            ));
        }
        let traits = self.adopted_traits()?;
        let mut decl = Box::new(TypeDecl {
            decorators,
            visibility,
            name,
            type_params,
            kind,
            traits,
            fields: Vec::new(),
            methods: Vec::new(),
            properties: Vec::new(),
            aliases: Vec::new(),
        });
        if self.peek() == Kind::Colon || !matches!(decl.kind, TypeDeclKind::Newtype(_)) {
            self.members(&mut decl)?;
        }
        Ok(ItemKind::Type(decl))
    }

    fn members(&mut self, decl: &mut TypeDecl) -> Parse<()> {
        let is_record = matches!(decl.kind, TypeDeclKind::Model | TypeDeclKind::Class { .. });
        let mut is_first = true;
        self.block_of("after the type's header", |parser| {
            let may_document = std::mem::take(&mut is_first) || is_record;
            if may_document && parser.eat(Kind::Str) {
                Ok(())
            } else {
                parser.member(decl)
            }
        })
    }

    fn member(&mut self, decl: &mut TypeDecl) -> Parse<()> {
        let decorators = self.decorators()?;
        let is_trait = matches!(decl.kind, TypeDeclKind::Trait);
        if self.at_method() {
            decl.methods.push(self.method(
                decorators,
                if is_trait {
                    Abstract::Freely
                } else {
                    Abstract::Ellipsis
                },
            )?);
            return Ok(());
        }
        if !self.dialect.asynchronous && (self.is_word("async") || self.is_word("await")) {
            return Err(self.expected_with("a member", IMPORT_ASYNC));
        }
        let is_public = self.peek() == Kind::Pub;
        if is_public && (self.peek_at(1) == Kind::Def || self.peek_at(2) == Kind::Def) {
            return Err(self.error_with(
                "a method cannot be `pub`",
                self.span(),
                "it is as visible as its type",
            ));
        }
        self.refuse_decorators(&decorators, "a member that is not a method")?;
        let is_assignment =
            self.peek_at(1) == Kind::Eq && matches!(self.peek(), Kind::Name | Kind::None);
        match &mut decl.kind {
            TypeDeclKind::Enum { .. } if !decl.methods.is_empty() => {
                return Err(self.error("an enum's variants come before its methods", self.span()));
            }
            TypeDeclKind::Enum { .. } if is_assignment && self.is_word_at(2, "alias") => {
                let target =
                    |parser: &mut Self| Ok(vec![parser.ident_or(Kind::None, "a variant")?]);
                decl.aliases.push(self.alias(Visibility::Private, target)?);
            }
            TypeDeclKind::Enum {
                value_type,
                variants,
            } => variants.push(self.variant(*value_type)?),
            _ if is_assignment => {
                let target = |parser: &mut Self| Ok(vec![parser.ident_or(Kind::From, "a method")?]);
                decl.aliases.push(self.alias(Visibility::Private, target)?);
            }
            TypeDeclKind::Newtype(newtype) => self.newtype_member(newtype)?,
            TypeDeclKind::Trait if self.is_word("property") => {
                decl.properties.push(self.property(Abstract::Freely)?)
            }
            TypeDeclKind::Trait if decl.methods.is_empty() && self.eat(Kind::Pass) => {}
            TypeDeclKind::Trait => return Err(self.expected("a method or a property")),
            _ if self.is_word_at(usize::from(is_public), "property") => {
                decl.properties.push(self.property(Abstract::Never)?);
            }
            _ if self.peek() == Kind::Pass => {
                return Err(self.expected_with(
                    "a field or a method",
                    "a type with no members holds just a docstring",
                ));
            }
            _ => decl.fields.push(self.field_decl()?),
        }
        Ok(())
    }

    fn field_decl(&mut self) -> Parse<Field> {
        let visibility = self.visibility();
        let name = self.ident("a field or a method")?;
        let mut alias = None;
        let mut description = None;
        let mut lifecycle = Vec::new();
        let mut former_names = Vec::new();
        if self.eat(Kind::LBracket) {
            self.separated(Kind::Comma, |parser| {
                let slot = match parser.token_text() {
                    "alias" if alias.is_none() => &mut alias,
                    "description" if description.is_none() => &mut description,
                    "renamed_from" | "canonical" | "made_private" | "deprecated"
                        if parser.has(Change::LifecycleMetadata) =>
                    {
                        lifecycle.push(parser.lifecycle_entry(&mut former_names)?);
                        return Ok(());
                    }
                    _ => return Err(parser.expected("`alias` or `description`, each at most once")),
                };
                parser.bump();
                parser.expect(Kind::Eq, "after the key")?;
                *slot = Some(parser.string("a string")?);
                Ok(())
            })?;
            self.close_list(Kind::RBracket)?;
        }
        if self.eat(Kind::As)
            && alias
                .replace(self.string("the field's alias in quotes")?)
                .is_some()
        {
            return Err(self.error(
                "this field has two aliases",
                self.span_from(name.span.start),
            ));
        }
        self.expect(Kind::Colon, "and a type after the field's name")?;
        let ty = self.type_expr()?;
        let default = if self.eat(Kind::Eq) {
            Some(self.expr()?)
        } else {
            None
        };
        Ok(Field {
            visibility,
            name,
            alias,
            description,
            lifecycle,
            former_names,
            ty,
            default,
        })
    }

    /// `key=value`, or `key { ... }`. The names that `renamed_from` gives are added to `former_names`.
    fn lifecycle_entry(&mut self, former_names: &mut Vec<Ident>) -> Parse<Opaque> {
        let first = self.at;
        let is_rename = self.token_text() == "renamed_from";
        self.bump();
        if self.peek() == Kind::LBrace {
            self.at += self
                .closing_bracket(0)
                .ok_or_else(|| self.expected("a block that ends in `}`"))?;
            self.bump();
        } else {
            self.expect(Kind::Eq, "after the key")?;
            if !is_rename {
                self.expr()?;
            } else if self.eat(Kind::LBracket) {
                let first = vec![self.former_name()?];
                let names = if self.eat(Kind::Comma) {
                    self.extend_list(first, Kind::RBracket, Self::former_name)?
                } else {
                    self.close_list(Kind::RBracket)?;
                    first
                };
                former_names.extend(names);
            } else {
                former_names.push(self.former_name()?);
            }
        }
        Ok(*self.opaque_since(first))
    }

    fn former_name(&mut self) -> Parse<Ident> {
        let start = self.span().start;
        let name = self.string("a field's former name in quotes")?;
        let span = self.span_from(start);
        let is_name = name.starts_with(|first: char| !first.is_numeric())
            && name
                .chars()
                .all(|character| character.is_alphanumeric() || character == '_');
        if !is_name {
            return Err(self.error("no field can have had this name", span));
        }
        Ok(Ident { name, span })
    }

    fn enum_value_type(&mut self) -> Parse<Option<EnumValueType>> {
        if !self.eat(Kind::LParen) {
            return Ok(None);
        }
        let value_type = match self.token_text() {
            "str" => EnumValueType::Str,
            "int" => EnumValueType::Int,
            _ => return Err(self.expected("`str` or `int` as the type of the enum's values")),
        };
        self.bump();
        self.expect(Kind::RParen, "after the type of the enum's values")?;
        Ok(Some(value_type))
    }

    fn variant(&mut self, value_type: Option<EnumValueType>) -> Parse<Variant> {
        let name = self.ident_or(Kind::None, "a variant")?;
        if let Some(value_type) = value_type {
            self.expect(
                Kind::Eq,
                "and a value, which each variant of this enum needs",
            )?;
            return Ok(Variant {
                name,
                payload: Vec::new(),
                value: Some(self.variant_value(value_type)?),
            });
        }
        let payload = if self.eat(Kind::LParen) {
            self.type_list(Kind::RParen)?
        } else {
            Vec::new()
        };
        if self.peek() == Kind::Eq {
            let note = "for variants with values, write `enum Name(str):` or `enum Name(int):`";
            return Err(self.error_with(
                "a variant of this enum cannot have a value",
                self.span(),
                note,
            ));
        }
        Ok(Variant {
            name,
            payload,
            value: None,
        })
    }

    fn variant_value(&mut self, value_type: EnumValueType) -> Parse<Literal> {
        let kind = if value_type == EnumValueType::Str {
            Kind::Str
        } else {
            Kind::Int
        };
        if self.peek() != kind {
            return Err(self.missing(kind, "literal"));
        }
        self.literal().ok_or(Failed)
    }

    fn newtype_member(&mut self, newtype: &mut Newtype) -> Parse<()> {
        if self.eat(Kind::Type) {
            let name = self.ident("the associated type's name")?;
            self.expect(Kind::For, "and a trait")?;
            let for_trait = self.trait_name()?;
            self.expect(Kind::Eq, "and a type")?;
            newtype.associated_types.push(AssociatedType {
                name,
                for_trait,
                ty: self.type_expr()?,
            });
            return Ok(());
        }
        if !(newtype.conversions.is_empty() && self.eat_word("interop")) {
            return Err(self.expected("a method"));
        }
        self.block_of("after `interop`", |parser| {
            parser
                .conversion()
                .map(|edge| newtype.conversions.push(edge))
        })
    }

    fn conversion(&mut self) -> Parse<Conversion> {
        let is_into = self.eat_word("into");
        if !is_into && !self.eat(Kind::From) {
            return Err(self.expected("`from` or `into`"));
        }
        let ty = self.type_expr()?;
        let is_fallible = self.eat_word("try");
        if !is_fallible && !self.eat_word("via") {
            return Err(self.expected("`via` or `try`"));
        }
        Ok(Conversion {
            is_into,
            ty,
            is_fallible,
            adapter: self.expr()?,
        })
    }
}
