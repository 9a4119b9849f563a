//! Going through the statements and expressions of a tree, in source order.

use super::{
    ArmBody, AssertKind, Clause, ComprehensionOutput, DictEntry, Expr, ExprKind, FStringPart,
    ListEntry, Stmt, StmtKind,
};

/// Something that looks at a tree. A method that is overridden calls the node's `walk` to go on inside it.
pub trait Visitor: Sized {
    fn statement(&mut self, statement: &Stmt) {
        statement.walk(self);
    }

    fn expr(&mut self, expr: &Expr) {
        expr.walk(self);
    }

    fn block(&mut self, statements: &[Stmt]) {
        for statement in statements {
            self.statement(statement);
        }
    }
}

impl Stmt {
    /// Visits what is directly inside it.
    pub fn walk(&self, visitor: &mut impl Visitor) {
        match &self.kind {
            StmtKind::Expr(value)
            | StmtKind::Bind { value, .. }
            | StmtKind::Unpack { value, .. }
            | StmtKind::Return(Some(value))
            | StmtKind::Break(Some(value)) => visitor.expr(value),
            StmtKind::Assign { target, value } | StmtKind::Compound { target, value, .. } => {
                visitor.expr(target);
                visitor.expr(value);
            }
            StmtKind::AssignTuple { targets, value } => {
                visit_each(targets.iter().chain([value]), visitor);
            }
            StmtKind::If {
                branches,
                else_body,
            } => {
                for branch in branches {
                    visitor.expr(&branch.condition);
                    visitor.block(&branch.body);
                }
                visitor.block(else_body.as_deref().unwrap_or_default());
            }
            StmtKind::While(branch) => {
                visitor.expr(&branch.condition);
                visitor.block(&branch.body);
            }
            StmtKind::For { iterable, body, .. } => {
                visitor.expr(iterable);
                visitor.block(body);
            }
            StmtKind::Loop(body) | StmtKind::Unsafe(body) => visitor.block(body),
            StmtKind::Assert { kind, message } => {
                let (AssertKind::Condition(claim)
                | AssertKind::Is(claim, _)
                | AssertKind::Raises(claim, _)) = kind;
                visitor.expr(claim);
                visit_each(message.as_deref(), visitor);
            }
            StmtKind::Return(None)
            | StmtKind::Break(None)
            | StmtKind::Continue
            | StmtKind::Pass
            | StmtKind::Opaque(_) => {}
        }
    }
}

impl Expr {
    /// Visits what is directly inside it. Patterns and types hold no expressions.
    pub fn walk(&self, visitor: &mut impl Visitor) {
        match &self.kind {
            ExprKind::Literal(_)
            | ExprKind::Suffixed(..)
            | ExprKind::Name(_)
            | ExprKind::SelfValue
            | ExprKind::Yield(None)
            | ExprKind::Opaque(_) => {}
            ExprKind::Unary(_, only)
            | ExprKind::Field(only, _)
            | ExprKind::TupleField(only, _)
            | ExprKind::Try(only)
            | ExprKind::Await(only)
            | ExprKind::Yield(Some(only))
            | ExprKind::Closure(_, only) => visitor.expr(only),
            ExprKind::Binary(_, first, second)
            | ExprKind::Index(first, second)
            | ExprKind::Range {
                start: first,
                end: second,
                ..
            } => {
                visitor.expr(first);
                visitor.expr(second);
            }
            ExprKind::FString(parts) => {
                for part in parts {
                    if let FStringPart::Value { value, .. } = part {
                        visitor.expr(value);
                    }
                }
            }
            ExprKind::Call(call) | ExprKind::Partial(call) => {
                visitor.expr(&call.callee);
                visit_each(call.args.iter().map(|arg| &arg.value), visitor);
            }
            ExprKind::Slice(slice) => {
                visitor.expr(&slice.target);
                let bounds = [&slice.start, &slice.end, &slice.step];
                visit_each(bounds.into_iter().flatten(), visitor);
            }
            ExprKind::Tuple(items) | ExprKind::Set(items) => visit_each(items, visitor),
            ExprKind::List(entries) => {
                for ListEntry::Item(value) | ListEntry::Spread(value) in entries {
                    visitor.expr(value);
                }
            }
            ExprKind::Dict(entries) => {
                for entry in entries {
                    match entry {
                        DictEntry::Pair(key, value) => visit_each([key, value], visitor),
                        DictEntry::Spread(entries) => visitor.expr(entries),
                    }
                }
            }
            ExprKind::Comprehension(comprehension) => {
                match &comprehension.output {
                    ComprehensionOutput::Dict(key, value) => visit_each([key, value], visitor),
                    ComprehensionOutput::List(item) | ComprehensionOutput::Generator(item) => {
                        visitor.expr(item);
                    }
                }
                for Clause::For(_, value) | Clause::If(value) in &comprehension.clauses {
                    visitor.expr(value);
                }
            }
            ExprKind::Match(subject, arms) => {
                visitor.expr(subject);
                for arm in arms {
                    visit_each(&arm.guard, visitor);
                    arm.body.walk(visitor);
                }
            }
            ExprKind::If(choice) => {
                visitor.expr(&choice.condition);
                visitor.block(&choice.then_body);
                visitor.block(choice.else_body.as_deref().unwrap_or_default());
            }
            ExprKind::Loop(body) => visitor.block(body),
            ExprKind::Race(race) => {
                for arm in &race.arms {
                    visitor.expr(&arm.awaitable);
                    arm.body.walk(visitor);
                }
            }
        }
    }
}

impl ArmBody {
    fn walk(&self, visitor: &mut impl Visitor) {
        match self {
            Self::Value(value) => visitor.expr(value),
            Self::Block(statements) => visitor.block(statements),
        }
    }
}

fn visit_each<'a>(exprs: impl IntoIterator<Item = &'a Expr>, visitor: &mut impl Visitor) {
    for expr in exprs {
        visitor.expr(expr);
    }
}
