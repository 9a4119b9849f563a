//! Statements.

use super::habits::NO_CONDITIONAL;
use super::pattern::{has_alternatives, name_pattern};
use super::{Parse, Parser, push_tightly};
use crate::Change;
use crate::ast::{
    Arg, ArgKind, AssertKind, BinaryOp, Binding, Branch, Expr, ExprKind, Ident, Literal, Pattern,
    PatternArg, PatternKind, Stmt, StmtKind,
};
use crate::lexer::Kind;

impl Parser<'_> {
    /// `context` says what the `:` follows.
    pub(super) fn block(&mut self, context: &str) -> Parse<Vec<Stmt>> {
        self.expect(Kind::Colon, context)?;
        self.statements()
    }

    pub(super) fn else_block(&mut self) -> Parse<Option<Vec<Stmt>>> {
        if self.eat(Kind::Else) {
            self.block("after `else`").map(Some)
        } else {
            Ok(None)
        }
    }

    /// A bare string is documentation, unless it comes last and so may be the block's value.
    pub(super) fn statements(&mut self) -> Parse<Vec<Stmt>> {
        let mut statements = Vec::new();
        self.indented(|parser| {
            let statement = parser.statement()?;
            statements.pop_if(|last| is_bare_string(last));
            push_tightly(&mut statements, statement);
            Ok(())
        })?;
        Ok(statements)
    }

    fn statement(&mut self) -> Parse<Stmt> {
        let start = self.start();
        let parse: fn(&mut Self) -> Parse<StmtKind> = match self.peek() {
            Kind::If => Self::if_statement,
            Kind::While => Self::while_statement,
            Kind::For => Self::for_statement,
            Kind::Loop => |parser| parser.loop_block().map(StmtKind::Loop),
            Kind::Continue => |parser| Ok(parser.keyword_statement(StmtKind::Continue)),
            Kind::Name
                if self.is_word("unsafe")
                    && self.peek_at(2) == Kind::Newline
                    && self.peek_at(1) == Kind::Colon =>
            {
                Self::unsafe_statement
            }
            Kind::Name | Kind::At if self.dialect.library && self.at_opaque_block() => {
                |parser| Ok(StmtKind::Opaque(parser.opaque_block()))
            }
            _ => return self.inline_statement(),
        };
        let kind = parse(self)?;
        Ok(Stmt {
            kind,
            span: self.span_from(start),
        })
    }

    /// What can also stand on the line of a match arm.
    pub(super) fn inline_statement(&mut self) -> Parse<Stmt> {
        let start = self.start();
        let parse: fn(&mut Self) -> Parse<StmtKind> = match self.peek() {
            Kind::Return => |parser| parser.exit_value().map(StmtKind::Return),
            Kind::Break => |parser| parser.exit_value().map(StmtKind::Break),
            Kind::Pass | Kind::Ellipsis => |parser| Ok(parser.keyword_statement(StmtKind::Pass)),
            Kind::Let | Kind::Mut => Self::binding,
            Kind::Name if matches!(self.peek_at(1), Kind::Eq | Kind::Colon | Kind::Comma) => {
                Self::binding
            }
            Kind::Name if self.is_word("assert") && compound_op(self.peek_at(1)).is_none() => {
                Self::assertion
            }
            Kind::Static => {
                return Err(
                    self.error("a `static` belongs at the top level of a file", self.span())
                );
            }
            Kind::Continue => {
                return Err(self.error(
                    "`continue` must be on a line of its own, indented",
                    self.span(),
                ));
            }
            _ => Self::expression_statement,
        };
        let kind = parse(self)?;
        Ok(Stmt {
            kind,
            span: self.span_from(start),
        })
    }

    fn keyword_statement(&mut self, kind: StmtKind) -> StmtKind {
        self.bump();
        kind
    }

    fn exit_value(&mut self) -> Parse<Option<Expr>> {
        self.bump();
        if self.peek() == Kind::Newline {
            Ok(None)
        } else {
            self.value().map(Some)
        }
    }

    /// What is assigned or returned.
    fn value(&mut self) -> Parse<Expr> {
        let value = if self.dialect.library && self.at_opaque_value() {
            let start = self.start();
            let block = self.opaque_block();
            self.node(ExprKind::Opaque(block), start)
        } else {
            self.expr()?
        };
        if self.peek() == Kind::Comma {
            return Err(
                self.expected_with("the end of the line", "a tuple needs parentheses: `(a, b)`")
            );
        }
        Ok(value)
    }

    /// What is assigned to several targets.
    fn unpacked_value(&mut self) -> Parse<Expr> {
        if !self.has(Change::BareTupleAssignment)
            || (self.dialect.library && self.at_opaque_value())
        {
            return self.value();
        }
        let start = self.start();
        let mut elements = self.nested(|parser| parser.separated(Kind::Comma, Self::expr))?;
        Ok(if elements.len() == 1 {
            elements.remove(0)
        } else {
            self.node(ExprKind::Tuple(elements), start)
        })
    }

    fn if_statement(&mut self) -> Parse<StmtKind> {
        let mut branches = vec![self.branch()?];
        if branches[0].pattern.is_some() && matches!(self.peek(), Kind::Elif | Kind::Else) {
            return Err(self.error_with(
                "`if let` cannot have `elif` or `else`",
                self.span(),
                "use `match`",
            ));
        }
        while self.peek() == Kind::Elif {
            if self.peek_at(1) == Kind::Let {
                return Err(self.error_with(
                    "`elif` cannot have `let`",
                    self.span(),
                    "use `match`",
                ));
            }
            branches.push(self.branch()?);
        }
        Ok(StmtKind::If {
            branches,
            else_body: self.else_block()?,
        })
    }

    fn branch(&mut self) -> Parse<Branch> {
        let keyword = self.bump();
        let mut pattern = None;
        if self.eat(Kind::Let) {
            pattern = Some(self.pattern()?);
            self.expect(Kind::Eq, "after the pattern")?;
        }
        let condition = self.expr()?;
        match self.peek() {
            Kind::Else => Err(self.error_with(
                "this `if` is in the middle of a line",
                keyword,
                NO_CONDITIONAL,
            )),
            Kind::Eq => Err(self.expected_with("`:` after the condition", "compare with `==`")),
            _ => Ok(Branch {
                pattern,
                condition,
                body: self.block("after the condition")?,
            }),
        }
    }

    fn while_statement(&mut self) -> Parse<StmtKind> {
        let branch = self.branch()?;
        match &branch.pattern {
            Some(pattern) if has_alternatives(pattern) => Err(self.error(
                "the pattern of `while let` cannot have alternatives",
                pattern.span,
            )),
            _ => Ok(StmtKind::While(Box::new(branch))),
        }
    }

    fn for_statement(&mut self) -> Parse<StmtKind> {
        self.bump();
        let pattern = Box::new(self.loop_pattern()?);
        let iterable = self.expr()?;
        Ok(StmtKind::For {
            pattern,
            iterable,
            body: self.block("after what is looped over")?,
        })
    }

    fn unsafe_statement(&mut self) -> Parse<StmtKind> {
        self.bump();
        self.block("after `unsafe`").map(StmtKind::Unsafe)
    }

    fn binding(&mut self) -> Parse<StmtKind> {
        let binding = if self.eat(Kind::Let) {
            Binding::Let
        } else if self.eat(Kind::Mut) {
            Binding::Mut
        } else {
            self.refuse_python_word()?;
            Binding::Plain
        };
        if binding == Binding::Let && self.peek() == Kind::Mut {
            return Err(
                self.expected_with("a variable name", "write `mut name = value`, without `let`")
            );
        }
        let mut names = self.separated(Kind::Comma, |parser| parser.ident("a variable name"))?;
        if names.len() > 1 {
            self.expect(Kind::Eq, "after the names")?;
            return Ok(StmtKind::Unpack {
                binding,
                names,
                value: self.unpacked_value()?,
            });
        }
        let ty = if self.eat(Kind::Colon) {
            Some(Box::new(self.type_expr()?))
        } else {
            None
        };
        self.expect(Kind::Eq, "and a value for the variable")?;
        while self.peek() == Kind::Name && self.peek_at(1) == Kind::Eq {
            names.push(self.take_ident());
            self.bump();
        }
        if let Some(ty) = ty
            .as_ref()
            .filter(|_| names.len() > 1 && self.has(Change::NoAnnotatedChains))
        {
            return Err(self.error("a chained assignment cannot have a type", ty.span));
        }
        Ok(StmtKind::Bind {
            binding,
            names,
            ty,
            value: self.value()?,
        })
    }

    fn expression_statement(&mut self) -> Parse<StmtKind> {
        let first = self.expr()?;
        if matches!(self.peek(), Kind::Comma | Kind::Eq) || compound_op(self.peek()).is_some() {
            return self.assignment(first);
        }
        Ok(StmtKind::Expr(first))
    }

    fn assignment(&mut self, target: Expr) -> Parse<StmtKind> {
        if self.eat(Kind::Comma) {
            if self.peek() == Kind::Newline {
                return Err(self.expected_with(
                    "another target",
                    "statements and match arms take no trailing comma",
                ));
            }
            let mut targets = self.separated(Kind::Comma, Self::expr)?;
            targets.insert(0, target);
            self.expect(Kind::Eq, "after the targets")?;
            return Ok(StmtKind::AssignTuple {
                targets,
                value: self.unpacked_value()?,
            });
        }
        let is_place = matches!(
            target.kind,
            ExprKind::Name(_)
                | ExprKind::Field(..)
                | ExprKind::TupleField(..)
                | ExprKind::Index(..)
        );
        if matches!(target.kind, ExprKind::Tuple(_)) {
            return Err(self.error_with(
                "cannot assign to a tuple",
                target.span,
                "drop the parentheses: `a, b = pair`",
            ));
        }
        if !is_place || target.parenthesized {
            return Err(self.error(
                "only a variable, a field or an element can be assigned to",
                target.span,
            ));
        }
        let op = compound_op(self.peek());
        self.bump();
        let target = Box::new(target);
        let value = self.value()?;
        Ok(match op {
            Some(op) => StmtKind::Compound { target, op, value },
            None => StmtKind::Assign { target, value },
        })
    }

    fn assertion(&mut self) -> Parse<StmtKind> {
        self.bump();
        let subject = self.expr()?;
        let kind = if self.eat_word("raises") {
            if !matches!(subject.kind, ExprKind::Call(_)) || subject.parenthesized {
                return Err(self.error("`assert ... raises` needs a call", subject.span));
            }
            AssertKind::Raises(subject, Box::new(self.type_expr()?))
        } else {
            match subject.kind {
                ExprKind::Binary(BinaryOp::Is, value, shape)
                    if !subject.parenthesized && is_assert_pattern(&shape) =>
                {
                    AssertKind::Is(*value, Box::new(self.assert_pattern(*shape)?))
                }
                _ => AssertKind::Condition(subject),
            }
        };
        let message = if self.eat(Kind::Comma) {
            Some(Box::new(self.expr()?))
        } else {
            None
        };
        Ok(StmtKind::Assert { kind, message })
    }

    fn assert_pattern(&mut self, shape: Expr) -> Parse<Pattern> {
        let span = shape.span;
        let ExprKind::Call(call) = shape.kind else {
            return Ok(Pattern {
                kind: PatternKind::Literal(Literal::None),
                span,
            });
        };
        if let [
            Arg {
                kind: ArgKind::Positional,
                value,
            },
        ] = call.args.as_slice()
            && call.type_args.is_empty()
            && let (Some(name), Some(binding)) = (as_ident(&call.callee), as_ident(value))
        {
            let args = vec![PatternArg {
                field: None,
                pattern: name_pattern(binding),
            }];
            return Ok(Pattern {
                kind: PatternKind::Constructor {
                    modules: Vec::new(),
                    qualifier: None,
                    name,
                    args,
                },
                span,
            });
        }
        Err(self.error_with(
            "the pattern of `assert ... is` holds one name, or `_`",
            span,
            "compare values with `==`",
        ))
    }
}

pub(super) fn is_bare_string(statement: &Stmt) -> bool {
    matches!(
        statement.kind,
        StmtKind::Expr(Expr {
            kind: ExprKind::Literal(Literal::Str(_)),
            ..
        })
    )
}

fn as_ident(expr: &Expr) -> Option<Ident> {
    match &expr.kind {
        ExprKind::Name(name) if !expr.parenthesized => Some(Ident {
            name: name.clone(),
            span: expr.span,
        }),
        _ => None,
    }
}

fn is_assert_pattern(shape: &Expr) -> bool {
    !shape.parenthesized
        && match &shape.kind {
            ExprKind::Literal(Literal::None) => true,
            ExprKind::Call(call) => as_ident(&call.callee)
                .is_some_and(|name| matches!(name.as_str(), "Some" | "Ok" | "Err")),
            _ => false,
        }
}

pub(super) fn compound_op(kind: Kind) -> Option<BinaryOp> {
    Some(match kind {
        Kind::PlusEq => BinaryOp::Add,
        Kind::MinusEq => BinaryOp::Sub,
        Kind::StarEq => BinaryOp::Mul,
        Kind::SlashEq => BinaryOp::Div,
        Kind::SlashSlashEq => BinaryOp::FloorDiv,
        Kind::PercentEq => BinaryOp::Mod,
        Kind::AtEq => BinaryOp::MatMul,
        Kind::AmpEq => BinaryOp::BitAnd,
        Kind::PipeEq => BinaryOp::BitOr,
        Kind::CaretEq => BinaryOp::BitXor,
        Kind::ShlEq => BinaryOp::Shl,
        Kind::ShrEq => BinaryOp::Shr,
        _ => return None,
    })
}
