//! What takes the place of each operator.

use incan_syntax::Span;
use incan_syntax::ast::{BinaryOp, Expr, ExprKind, Literal};

/// The operators to try for `op`, each with the name of its kind of change.
pub(super) fn others(op: BinaryOp, operands: [&Expr; 2]) -> Vec<(&'static str, BinaryOp)> {
    use BinaryOp::{And, Eq, Gt, GtEq, In, Is, IsNot, Lt, LtEq, NotEq, NotIn, Or};
    let negated = |other| ("EqualityOperator", other);
    let boundary = |other| ("ConditionalBoundary", other);
    match op {
        Lt => vec![boundary(LtEq), negated(GtEq)],
        LtEq => vec![boundary(Lt), negated(Gt)],
        Gt => vec![boundary(GtEq), negated(LtEq)],
        GtEq => vec![boundary(Gt), negated(Lt)],
        Eq => vec![negated(NotEq)],
        NotEq => vec![negated(Eq)],
        In => vec![negated(NotIn)],
        NotIn => vec![negated(In)],
        Is => vec![negated(IsNot)],
        IsNot => vec![negated(Is)],
        And => vec![("LogicalOperator", Or)],
        Or => vec![("LogicalOperator", And)],
        _ => opposite_arithmetic(op, operands)
            .map(|other| ("ArithmeticOperator", other))
            .into_iter()
            .collect(),
    }
}

/// `*` becomes `//`, since `/` would turn an int into a float.
pub(super) fn opposite_arithmetic(op: BinaryOp, operands: [&Expr; 2]) -> Option<BinaryOp> {
    use BinaryOp::{Add, BitAnd, BitOr, BitXor, Div, FloorDiv, Mod, Mul, Pow, Shl, Shr, Sub};
    Some(match op {
        _ if operands.into_iter().any(is_sequence) => return None,
        Add => Sub,
        Sub => Add,
        Mul | Mod => FloorDiv,
        Div | FloorDiv | Pow => Mul,
        BitAnd => BitOr,
        BitOr | BitXor => BitAnd,
        Shl => Shr,
        Shr => Shl,
        _ => return None,
    })
}

/// Whether it is plainly a string or a list, so that no other operator would check.
fn is_sequence(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(Literal::Str(_) | Literal::Bytes(_))
        | ExprKind::FString(_)
        | ExprKind::List(_) => true,
        ExprKind::Binary(BinaryOp::Add, _, right) => is_sequence(right),
        _ => false,
    }
}

pub(super) fn opposite_function(name: &str) -> Option<&'static str> {
    const PAIRS: [[&str; 2]; 5] = [
        ["min", "max"],
        ["any", "all"],
        ["upper", "lower"],
        ["startswith", "endswith"],
        ["floor", "ceil"],
    ];
    PAIRS.iter().find_map(|&[first, second]| {
        (name == first)
            .then_some(second)
            .or((name == second).then_some(first))
    })
}

/// Where `symbol` is in `gap`, which holds nothing else but brackets, space and comments. It may be two words.
pub(super) fn find(text: &str, gap: Span, symbol: &str) -> Option<Span> {
    let mut rest = gap;
    let mut found: Option<Span> = None;
    for word in symbol.split(' ') {
        let span = find_word(text, rest, word)?;
        found = Some(found.map_or(span, |first| first.to(span)));
        rest.start = span.end;
    }
    found
}

fn find_word(text: &str, gap: Span, word: &str) -> Option<Span> {
    let mut start = gap.start;
    for line in text.get(gap.range())?.split_inclusive('\n') {
        let code = line.split('#').next().unwrap_or_default();
        if let Some(at) = code.find(word) {
            let start = start + at as u32;
            return Some(Span::new(start, start + word.len() as u32));
        }
        start += line.len() as u32;
    }
    None
}
