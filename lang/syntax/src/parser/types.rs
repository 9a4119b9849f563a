//! Types, type parameters and trait bounds.

use super::{Parse, Parser};
use crate::Change;
use crate::ast::{Bound, Constraint, NamedType, TypeExpr, TypeKind, TypeParam};
use crate::lexer::{Kind, literal};

impl Parser<'_> {
    pub(super) fn type_expr(&mut self) -> Parse<TypeExpr> {
        let start = self.start();
        let first = self.type_atom()?;
        if !self.eat(Kind::Pipe) {
            return Ok(first);
        }
        let mut members = self.separated(Kind::Pipe, Self::type_atom)?;
        members.insert(0, first);
        Ok(TypeExpr {
            kind: TypeKind::Union(members),
            span: self.span_from(start),
        })
    }

    fn type_atom(&mut self) -> Parse<TypeExpr> {
        let start = self.start();
        let parse = match self.peek() {
            Kind::Name | Kind::None => Self::named_type,
            Kind::LParen => Self::parenthesized_type,
            Kind::Amp => Self::reference_type,
            Kind::Int => Self::integer_type,
            Kind::LBracket => {
                return Err(
                    self.expected_with("a type", "a function's type is written `(A, B) -> R`")
                );
            }
            Kind::Str => {
                return Err(
                    self.expected_with("a type", "a type needs no quotes, wherever it is declared")
                );
            }
            _ => return Err(self.expected("a type")),
        };
        let kind = self.nested(parse)?;
        Ok(TypeExpr {
            kind,
            span: self.span_from(start),
        })
    }

    fn integer_type(&mut self) -> Parse<TypeKind> {
        let value = literal::integer(self.token_text()).unwrap_or_default();
        self.bump();
        Ok(TypeKind::Int(value))
    }

    fn reference_type(&mut self) -> Parse<TypeKind> {
        self.bump();
        Ok(TypeKind::Reference {
            mutable: self.eat(Kind::Mut),
            target: Box::new(self.type_atom()?),
        })
    }

    fn parenthesized_type(&mut self) -> Parse<TypeKind> {
        self.bump();
        let mut elements = Vec::new();
        if self.peek() != Kind::RParen {
            let first = self.parameter_type()?;
            let is_marked = matches!(first.kind, TypeKind::Mutable(_));
            if self.peek() == Kind::RParen && self.peek_at(1) != Kind::Arrow && !is_marked {
                self.bump();
                return Ok(first.kind);
            }
            if self.eat(Kind::Comma) && self.peek() != Kind::RParen {
                elements = self.separated(Kind::Comma, Self::parameter_type)?;
            }
            elements.insert(0, first);
        }
        self.close_list(Kind::RParen)?;
        if self.eat(Kind::Arrow) {
            return Ok(TypeKind::Function(elements, Box::new(self.type_expr()?)));
        }
        Ok(TypeKind::Tuple(elements))
    }

    /// A type in parentheses, which may turn out to be a function's parameter. The checker refuses `mut` on any other.
    fn parameter_type(&mut self) -> Parse<TypeExpr> {
        let start = self.start();
        if !(self.has(Change::MutInFunctionTypes) && self.eat(Kind::Mut)) {
            return self.type_expr();
        }
        Ok(TypeExpr {
            kind: TypeKind::Mutable(Box::new(self.nested(Self::type_expr)?)),
            span: self.span_from(start),
        })
    }

    fn named_type(&mut self) -> Parse<TypeKind> {
        let mut named = NamedType {
            qualifier: Vec::new(),
            name: self.take_ident(),
            args: Vec::new(),
        };
        if matches!(named.name.as_str(), "None" | "Self") {
            return Ok(TypeKind::Named(named));
        }
        if self.eat(Kind::ColonColon) {
            let mut path =
                self.separated(Kind::ColonColon, |parser| parser.any_word("a type name"))?;
            path.insert(0, named.name);
            if self.peek() == Kind::LBracket {
                return Err(self.error_with(
                    "a `::` path cannot take type arguments",
                    self.span(),
                    "import the type",
                ));
            }
            return Ok(TypeKind::RustPath(path));
        }
        while self.eat(Kind::Dot) {
            let name = self.any_word("a type name")?;
            named
                .qualifier
                .push(std::mem::replace(&mut named.name, name));
        }
        if !self.eat(Kind::LBracket) {
            return Ok(TypeKind::Named(named));
        }
        if named.qualifier.is_empty() && matches!(named.name.as_str(), "int" | "float") {
            return Ok(TypeKind::Constrained(named.name, self.constraints()?));
        }
        named.args = self.type_list(Kind::RBracket)?;
        if named.qualifier.is_empty() && named.name.name == "Callable" {
            return self.callable(named);
        }
        Ok(TypeKind::Named(named))
    }

    /// Types between commas, with none trailing, up to and including `close`.
    pub(super) fn type_list(&mut self, close: Kind) -> Parse<Vec<TypeExpr>> {
        let types = if self.peek() == close {
            Vec::new()
        } else {
            self.separated(Kind::Comma, Self::type_expr)?
        };
        self.close_list(close)?;
        Ok(types)
    }

    fn callable(&mut self, named: NamedType) -> Parse<TypeKind> {
        let Ok([params, result]) = <[TypeExpr; 2]>::try_from(named.args) else {
            let message = "`Callable` takes two types: the parameters, then the result";
            return Err(self.error(message, self.span_from(named.name.span.start)));
        };
        let params = match params.kind {
            TypeKind::Tuple(params) => params,
            _ => vec![params],
        };
        Ok(TypeKind::Function(params, Box::new(result)))
    }

    fn constraints(&mut self) -> Parse<Vec<Constraint>> {
        let mut seen = Vec::new();
        let mut constraint = |parser: &mut Self| {
            let span = parser.span();
            let constraint = parser.constraint()?;
            if seen.contains(&constraint.bound) {
                return Err(parser.error("this constraint is given twice", span));
            }
            seen.push(constraint.bound);
            Ok(constraint)
        };
        let first = constraint(self)?;
        self.list_after(first, Kind::RBracket, constraint)
    }

    fn constraint(&mut self) -> Parse<Constraint> {
        let bound = match self.token_text() {
            "ge" => Bound::Ge,
            "gt" => Bound::Gt,
            "le" => Bound::Le,
            "lt" => Bound::Lt,
            _ => return Err(self.expected("`ge`, `gt`, `le` or `lt`")),
        };
        self.bump();
        self.expect(Kind::Eq, "after the constraint's name")?;
        let sign = if self.eat(Kind::Minus) { -1 } else { 1 };
        let text = self.token_text();
        self.expect(Kind::Int, "as the constraint's value")?;
        let magnitude = literal::integer(text)
            .and_then(|value| i64::try_from(value).ok())
            .unwrap_or(i64::MAX);
        Ok(Constraint {
            bound,
            value: sign * magnitude,
        })
    }

    pub(super) fn type_params(&mut self) -> Parse<Vec<TypeParam>> {
        if !self.eat(Kind::LBracket) {
            return Ok(Vec::new());
        }
        let first = self.type_param()?;
        self.list_after(first, Kind::RBracket, Self::type_param)
    }

    fn type_param(&mut self) -> Parse<TypeParam> {
        let name = self.ident("a type parameter")?;
        if self.peek() == Kind::Colon {
            return Err(self.expected_with("`,` or `]`", "a bound is written `T with Trait`"));
        }
        let bounds = if !self.eat(Kind::With) {
            Vec::new()
        } else if self.peek() == Kind::LParen {
            self.trait_group()?
        } else {
            vec![self.trait_name()?]
        };
        Ok(TypeParam { name, bounds })
    }

    /// `with A, B` or `with (A, B)`, if it is there.
    pub(super) fn adopted_traits(&mut self) -> Parse<Vec<NamedType>> {
        if !self.eat(Kind::With) {
            Ok(Vec::new())
        } else if self.peek() == Kind::LParen {
            self.trait_group()
        } else {
            self.separated(Kind::Comma, Self::trait_name)
        }
    }

    fn trait_group(&mut self) -> Parse<Vec<NamedType>> {
        self.bump();
        let first = self.trait_name()?;
        self.list_after(first, Kind::RParen, Self::trait_name)
    }

    pub(super) fn trait_name(&mut self) -> Parse<NamedType> {
        let mut qualifier =
            self.separated(Kind::Dot, |parser| parser.ident_or(Kind::From, "a trait"))?;
        let name = qualifier.pop().unwrap_or_default();
        let args = if self.eat(Kind::LBracket) {
            self.type_list(Kind::RBracket)?
        } else {
            Vec::new()
        };
        Ok(NamedType {
            qualifier,
            name,
            args,
        })
    }
}
