//! The small edits of a file that may become mutants.

mod operators;
mod results;

use incan_check::Fingerprint;
use incan_syntax::ast::{
    self, AssertKind, Binding, Clause, Expr, ExprKind, FStringPart, ItemKind, Literal, Stmt,
    StmtKind, TypeExpr, UnaryOp, Visitor,
};
use incan_syntax::{Name, Span};

/// A function, method, const or static, outside `module tests:`.
pub(crate) struct Target {
    /// `total`, `Cart.total`
    pub name: String,
    /// Of its name and its syntax, without layout or comments.
    pub hash: Fingerprint,
    /// The span of the file's item that it is, or is in.
    pub item: Span,
    /// In source order.
    pub edits: Vec<Edit>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Edit {
    /// The kind of change, under Stryker's name where it has one.
    pub mutator: &'static str,
    pub span: Span,
    pub replacement: String,
}

impl Edit {
    pub(crate) fn applied_to(&self, text: &str) -> String {
        let mut edited = text.to_owned();
        edited.replace_range(self.span.range(), &self.replacement);
        edited
    }
}

/// A hash of each definition of a file that can be mutated. A mutant's definition has changed if its hash is new.
pub fn definitions_in(text: &str, tree: &ast::Module) -> Vec<Fingerprint> {
    targets(text, tree)
        .iter()
        .map(|target| target.hash)
        .collect()
}

pub(crate) fn targets(text: &str, tree: &ast::Module) -> Vec<Target> {
    let statics = tree.items.iter().filter_map(|item| match &item.kind {
        ItemKind::Static(global) => Some(global.name.name.clone()),
        _ => None,
    });
    let statics: Vec<Name> = statics.collect();
    let mut targets = Vec::new();
    for item in &tree.items {
        let finder = || Finder {
            text,
            result: None,
            variables: statics.clone(),
            edits: Vec::new(),
        };
        let mut add = |name: String, hash: Fingerprint, mut edits: Vec<Edit>| {
            edits.sort_by_key(|edit| edit.span.start);
            targets.push(Target {
                hash: Fingerprint::of(&(&name, hash)),
                name,
                item: item.span,
                edits,
            });
        };
        match &item.kind {
            ItemKind::Function(function) => add(
                function.signature.name.name.to_string(),
                Fingerprint::of(function),
                finder().in_function(function),
            ),
            ItemKind::Const(global) | ItemKind::Static(global) => {
                let mut finder = finder();
                finder.expr(&global.value);
                add(
                    global.name.name.to_string(),
                    Fingerprint::of(global),
                    finder.edits,
                );
            }
            ItemKind::Type(declared) => {
                let mut functions =
                    Vec::from_iter(declared.methods.iter().chain(&declared.properties));
                functions.sort_by_key(|function| function.span);
                for function in functions {
                    add(
                        format!("{}.{}", declared.name.name, function.signature.name.name),
                        Fingerprint::of(function),
                        finder().in_function(function),
                    );
                }
            }
            _ => {}
        }
    }
    targets
}

/// Collects the edits of one definition.
struct Finder<'a> {
    text: &'a str,
    /// What the function returns.
    result: Option<&'a TypeExpr>,
    /// The names that may be assigned again. Assigning any other declares it, which no mutant can do without.
    variables: Vec<Name>,
    edits: Vec<Edit>,
}

impl<'a> Finder<'a> {
    fn in_function(mut self, function: &'a ast::Function) -> Vec<Edit> {
        let signature = &function.signature;
        self.result = Some(&signature.return_type).filter(|_| !signature.is_generator);
        for param in &signature.params {
            self.variables
                .extend(param.mutable.then(|| param.name.name.clone()));
            if let Some(default) = &param.default {
                self.expr(default);
            }
        }
        self.block(function.body.as_deref().unwrap_or_default());
        self.edits
    }

    fn add(&mut self, mutator: &'static str, span: Span, replacement: impl Into<String>) {
        let replacement = replacement.into();
        if self
            .text
            .get(span.range())
            .is_some_and(|old| old != replacement)
        {
            self.edits.push(Edit {
                mutator,
                span,
                replacement,
            });
        }
    }

    /// Replaces the operator `old`, which stands between two operands.
    fn replace_operator(
        &mut self,
        mutator: &'static str,
        between: [&Expr; 2],
        old: &str,
        new: &str,
    ) {
        let gap = Span::new(between[0].span.end, between[1].span.start);
        if let Some(span) = operators::find(self.text, gap, old) {
            self.add(mutator, span, new);
        }
    }

    /// A literal condition gets its edit as any literal does.
    fn force(&mut self, condition: &Expr, values: &[&str]) {
        if !matches!(condition.kind, ExprKind::Literal(_)) {
            for &value in values {
                self.add("ConditionalExpression", condition.span, value);
            }
        }
    }

    fn force_both_ways(&mut self, condition: &Expr) {
        self.force(condition, &["true", "false"]);
    }

    fn remove(&mut self, statement: &Stmt) {
        self.add("StatementRemoval", statement.span, "pass");
    }

    fn literal(&mut self, literal: &Literal, suffix: &str, span: Span) {
        match literal {
            Literal::Int(number) => {
                let next = number.saturating_add(1);
                self.add("NumberLiteral", span, format!("{next}{suffix}"));
            }
            Literal::Float(ast::Float(number)) if number.abs() < 1e15 => {
                let next = number + 1.0;
                self.add("NumberLiteral", span, format!("{next:?}{suffix}"));
            }
            Literal::Bool(flag) => self.add("BooleanLiteral", span, (!flag).to_string()),
            Literal::Str(text) if text.is_empty() => self.add("StringLiteral", span, "\"mutant\""),
            Literal::Str(_) => self.add("StringLiteral", span, "\"\""),
            Literal::Float(_) | Literal::Decimal(_) | Literal::Bytes(_) | Literal::None => {}
        }
    }

    fn unary(&mut self, op: UnaryOp, whole: &Expr, operand: &Expr) {
        let before = Span::new(whole.span.start, operand.span.start);
        if let Some(symbol) = operators::find(self.text, before, op.symbol()) {
            let spaces = self.text[symbol.end as usize..]
                .bytes()
                .take_while(|&byte| byte == b' ');
            let span = Span::new(symbol.start, symbol.end + spaces.count() as u32);
            self.add("UnaryOperator", span, "");
        }
    }

    fn call(&mut self, callee: &Expr) {
        let (name, span) = match &callee.kind {
            ExprKind::Name(name) => (name, callee.span),
            ExprKind::Field(_, method) => (&method.name, method.span),
            _ => return,
        };
        if let Some(opposite) = operators::opposite_function(name) {
            self.add("MethodExpression", span, opposite);
        }
    }
}

impl Visitor for Finder<'_> {
    fn statement(&mut self, statement: &Stmt) {
        match &statement.kind {
            StmtKind::Expr(Expr {
                kind: ExprKind::Call(_) | ExprKind::Try(_) | ExprKind::Await(_),
                ..
            })
            | StmtKind::Assign { .. }
            | StmtKind::AssignTuple { .. }
            | StmtKind::Return(None) => self.remove(statement),
            StmtKind::Bind { binding, names, .. } | StmtKind::Unpack { binding, names, .. } => {
                let names = names.iter().map(|name| &name.name);
                if *binding == Binding::Mut {
                    self.variables.extend(names.cloned());
                } else if *binding == Binding::Plain
                    && names.clone().all(|name| self.variables.contains(name))
                {
                    self.remove(statement);
                }
            }
            StmtKind::Compound { target, op, value } => {
                self.remove(statement);
                if let Some(other) = operators::opposite_arithmetic(*op, [target, value]) {
                    let [old, new] = [op, &other].map(|op| format!("{}=", op.symbol()));
                    self.replace_operator("AssignmentOperator", [target, value], &old, &new);
                }
            }
            StmtKind::If { branches, .. } => {
                for branch in branches.iter().filter(|branch| branch.pattern.is_none()) {
                    self.force_both_ways(&branch.condition);
                }
            }
            StmtKind::While(branch) if branch.pattern.is_none() => {
                self.force(&branch.condition, &["false"]);
            }
            StmtKind::Return(Some(value)) => {
                let others = self.result.map(|ty| results::others(ty, value));
                for other in others.unwrap_or_default() {
                    self.add("ReturnValue", value.span, other);
                }
            }
            StmtKind::Break(None) => self.add("LoopControl", statement.span, "continue"),
            StmtKind::Continue => self.add("LoopControl", statement.span, "break"),
            StmtKind::Assert { kind, .. } => {
                self.remove(statement);
                // Its message is for whoever reads the failure, and no test is expected to pin it.
                let (AssertKind::Condition(claim)
                | AssertKind::Is(claim, _)
                | AssertKind::Raises(claim, _)) = kind;
                return self.expr(claim);
            }
            _ => {}
        }
        statement.walk(self);
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Literal(literal) => self.literal(literal, "", expr.span),
            ExprKind::Suffixed(literal, suffix) => self.literal(literal, suffix, expr.span),
            ExprKind::FString(parts)
                if parts
                    .iter()
                    .any(|part| matches!(part, FStringPart::Text(_))) =>
            {
                self.add("StringLiteral", expr.span, "\"\"");
            }
            ExprKind::Unary(op, operand) => self.unary(*op, expr, operand),
            ExprKind::Binary(op, left, right) => {
                for (mutator, other) in operators::others(*op, [left, right]) {
                    self.replace_operator(mutator, [left, right], op.symbol(), other.symbol());
                }
            }
            ExprKind::Range {
                start,
                end,
                inclusive,
            } => {
                let [old, new] = if *inclusive {
                    ["..=", ".."]
                } else {
                    ["..", "..="]
                };
                self.replace_operator("ConditionalBoundary", [start, end], old, new);
            }
            ExprKind::Call(call) => self.call(&call.callee),
            ExprKind::If(choice) => self.force_both_ways(&choice.condition),
            ExprKind::Match(_, arms) => {
                for guard in arms.iter().filter_map(|arm| arm.guard.as_ref()) {
                    self.force_both_ways(guard);
                }
            }
            ExprKind::Comprehension(comprehension) => {
                for clause in &comprehension.clauses {
                    if let Clause::If(filter) = clause {
                        self.force_both_ways(filter);
                    }
                }
            }
            _ => {}
        }
        expr.walk(self);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The line that each edit of a function with this body leaves.
    fn mutated_lines(result: &str, body: &str) -> Vec<String> {
        let indented = body.replace('\n', "\n    ");
        let text = format!("def f(a: int, b: int) -> {result}:\n    {indented}\n");
        let parsed = incan_syntax::parse(&text);
        assert!(parsed.errors.is_empty(), "{:?}", parsed.errors);
        let edits = targets(&text, &parsed.module).remove(0).edits;
        let line = |edit: &Edit| {
            let number = text[..edit.span.start as usize].matches('\n').count();
            let edited = edit.applied_to(&text);
            assert!(incan_syntax::parse(&edited).errors.is_empty(), "{edited}");
            edited.lines().nth(number).unwrap().trim().to_owned()
        };
        edits.iter().map(line).collect()
    }

    #[test]
    fn a_comparison_is_negated_and_has_its_boundary_moved() {
        assert_eq!(
            mutated_lines("None", "if a < b:\n    pass"),
            ["if true:", "if false:", "if a <= b:", "if a >= b:"]
        );
    }

    #[test]
    fn an_operator_is_found_past_brackets_and_comments() {
        assert_eq!(
            mutated_lines("None", "c = ((a)  # a - b\n    - (not b))"),
            ["+ (not b))", "- (b))"]
        );
        assert_eq!(mutated_lines("None", "c = a not  in b"), ["c = a in b"]);
    }

    #[test]
    fn only_an_assignment_that_declares_nothing_is_removed() {
        assert_eq!(
            mutated_lines("None", "mut c = a\nd = a\nc = d\nc += b"),
            ["pass", "pass", "c -= b"]
        );
    }

    #[test]
    fn results_are_replaced_by_their_type() {
        assert_eq!(
            mutated_lines("Option[int]", "return Some(a)"),
            ["return None"]
        );
        assert_eq!(
            mutated_lines("Result[str, E]", "return g()"),
            ["return Ok(\"\")"]
        );
        assert_eq!(
            mutated_lines("bool", "return g()"),
            ["return true", "return false"]
        );
        assert_eq!(mutated_lines("int", "return 0"), ["return 1"]);
        assert!(mutated_lines("Cart", "return g()").is_empty());
    }

    #[test]
    fn joining_strings_is_not_turned_into_subtracting_them() {
        assert_eq!(mutated_lines("None", "c = \"x\" + d"), ["c = \"\" + d"]);
    }

    #[test]
    fn a_definition_keeps_its_hash_when_only_its_layout_changes() {
        let hashes = |text: &str| definitions_in(text, &incan_syntax::parse(text).module);
        let before = hashes("const A: int = 1\ndef f() -> int:\n    return A\n");
        let after = hashes("const A: int = 2\n\n\ndef f() -> int:\n    # Why.\n    return (A)\n");
        assert_ne!(before[0], after[0]);
        assert_eq!(before[1], after[1]);
    }
}
