//! What a file's syntax alone tells: its steps, its forks and its functions.

use std::ops::Range;

use incan_syntax::ast::{
    self, ArmBody, Expr, ExprKind, ItemKind, Literal, Stmt, StmtKind, Visitor,
};
use incan_syntax::{Name, Span};

/// The parts of a file, but for its `module tests:` block.
#[derive(Default)]
pub(crate) struct Shape {
    /// By their starts, each before those inside it.
    pub steps: Vec<Step>,
    pub forks: Vec<Fork>,
    pub functions: Vec<Function>,
    /// The stretches that read as one line: a simple statement, a condition with its keyword, a function's heading.
    pub headings: Vec<Span>,
    /// The string literals, in which a `#` starts no comment.
    pub strings: Vec<Span>,
    /// The position of the step that the walk is in.
    current: Option<usize>,
}

/// Something that runs or not by itself: a statement, the condition of an `elif`, or the value of an arm or a closure.
pub(crate) struct Step {
    pub span: Span,
    /// The position of the step around it.
    parent: Option<usize>,
}

pub(crate) struct Fork {
    /// As in [`incan_vm::Fork`].
    pub whole: Span,
    pub tested: Span,
    pub kind: ForkKind,
    /// For each way on, the offset of the code that only it leads to.
    pub targets: Vec<Option<u32>>,
}

#[derive(Clone, Copy)]
pub(crate) enum ForkKind {
    Condition,
    Loop,
    Match,
}

pub(crate) struct Function {
    pub name: String,
    pub span: Span,
}

impl Shape {
    pub(crate) fn of(module: &ast::Module) -> Self {
        let mut shape = Self::default();
        for item in &module.items {
            match &item.kind {
                ItemKind::Function(function) => shape.function(None, function),
                ItemKind::Const(global) | ItemKind::Static(global) => shape.expr(&global.value),
                ItemKind::Type(declared) => {
                    shape.heading(item.span, declared.name.span);
                    let mut functions =
                        Vec::from_iter(declared.methods.iter().chain(&declared.properties));
                    functions.sort_by_key(|function| function.span);
                    for function in functions {
                        shape.function(Some(&declared.name.name), function);
                    }
                }
                _ => {}
            }
        }
        shape.strings.sort_unstable();
        shape
    }

    /// The position of the innermost step that holds `span`.
    pub(crate) fn step_around(&self, span: Span) -> Option<usize> {
        self.steps_around(span).next()
    }

    /// The positions of the steps that hold `span`, from the innermost.
    pub(crate) fn steps_around(&self, span: Span) -> impl Iterator<Item = usize> {
        let started = self
            .steps
            .partition_point(|step| step.span.start <= span.start);
        std::iter::successors(started.checked_sub(1), |&at| self.steps[at].parent)
            .filter(move |&at| self.steps[at].span.contains(span))
    }

    /// The positions of the steps that start in `span`.
    pub(crate) fn steps_within(&self, span: Span) -> Range<usize> {
        let first_from = |offset| self.steps.partition_point(|step| step.span.start < offset);
        first_from(span.start)..first_from(span.end.max(span.start))
    }

    pub(crate) fn is_in_string(&self, offset: u32) -> bool {
        let started = self.strings.partition_point(|string| string.start < offset);
        self.strings[..started]
            .last()
            .is_some_and(|string| offset < string.end)
    }

    fn function(&mut self, owner: Option<&Name>, function: &ast::Function) {
        let name = &function.signature.name.name;
        self.functions.push(Function {
            name: owner.map_or_else(|| name.to_string(), |owner| format!("{owner}.{name}")),
            span: function.span,
        });
        let first = function
            .decorators
            .first()
            .map_or(function.span, |decorator| decorator.span);
        self.heading(first, function.signature.return_type.span);
        self.block(function.body.as_deref().unwrap_or_default());
    }

    fn heading(&mut self, first: Span, last: Span) {
        self.headings.push(Span::new(first.start, last.end));
    }

    fn step(&mut self, span: Span, inside: impl FnOnce(&mut Self)) {
        let parent = self.current.replace(self.steps.len());
        self.steps.push(Step { span, parent });
        inside(self);
        self.current = parent;
    }

    fn fork(&mut self, whole: Span, tested: &Expr, kind: ForkKind, targets: Vec<Option<u32>>) {
        self.forks.push(Fork {
            whole,
            tested: tested.span,
            kind,
            targets,
        });
    }

    fn if_chain(&mut self, whole: Span, branches: &[ast::Branch], last: &[Stmt]) {
        for (at, branch) in branches.iter().enumerate() {
            let condition = &branch.condition;
            let otherwise = match branches.get(at + 1) {
                Some(next) => Some(next.condition.span.start),
                None => start_of(last),
            };
            let targets = vec![start_of(&branch.body), otherwise];
            self.fork(whole, condition, ForkKind::Condition, targets);
            if at == 0 {
                self.heading(whole, condition.span);
                self.expr(condition);
            } else {
                self.headings.push(condition.span);
                self.step(condition.span, |shape| shape.expr(condition));
            }
            self.block(&branch.body);
        }
        self.block(last);
    }

    fn looping(&mut self, statement: &Stmt, tested: &Expr, body: &[Stmt]) {
        if !matches!(tested.kind, ExprKind::Literal(Literal::Bool(true))) {
            let targets = vec![start_of(body), None];
            self.fork(statement.span, tested, ForkKind::Loop, targets);
        }
        self.heading(statement.span, tested.span);
        statement.walk(self);
    }

    fn matching(&mut self, whole: Span, subject: &Expr, arms: &[ast::MatchArm]) {
        let targets = arms
            .iter()
            .map(|arm| Some(arm.pattern.span.start))
            .collect();
        self.fork(whole, subject, ForkKind::Match, targets);
        self.expr(subject);
        for arm in arms {
            if let Some(guard) = &arm.guard {
                self.expr(guard);
            }
            match &arm.body {
                ArmBody::Value(value) => self.step(value.span, |shape| shape.expr(value)),
                ArmBody::Block(statements) => self.block(statements),
            }
        }
    }
}

impl Visitor for Shape {
    fn statement(&mut self, statement: &Stmt) {
        if let StmtKind::Unsafe(body) = &statement.kind {
            return self.block(body);
        }
        self.step(statement.span, |shape| match &statement.kind {
            StmtKind::If {
                branches,
                else_body,
            } => {
                let last = else_body.as_deref().unwrap_or_default();
                shape.if_chain(statement.span, branches, last);
            }
            StmtKind::While(branch) => shape.looping(statement, &branch.condition, &branch.body),
            StmtKind::For { iterable, body, .. } => shape.looping(statement, iterable, body),
            _ => {
                let steps = shape.steps.len();
                statement.walk(shape);
                if shape.steps.len() == steps {
                    shape.headings.push(statement.span);
                }
            }
        });
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Literal(Literal::Str(_) | Literal::Bytes(_)) => self.strings.push(expr.span),
            // What is between its braces is too small to be a step.
            ExprKind::FString(_) => self.strings.push(expr.span),
            ExprKind::Closure(_, body) => self.step(body.span, |shape| shape.expr(body)),
            ExprKind::Match(subject, arms) => self.matching(expr.span, subject, arms),
            ExprKind::If(choice) => {
                let otherwise = choice.else_body.as_deref().and_then(start_of);
                let targets = vec![start_of(&choice.then_body), otherwise];
                self.fork(expr.span, &choice.condition, ForkKind::Condition, targets);
                expr.walk(self);
            }
            _ => expr.walk(self),
        }
    }
}

fn start_of(block: &[Stmt]) -> Option<u32> {
    block.first().map(|statement| statement.span.start)
}
