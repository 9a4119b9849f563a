//! The values that take the place of a function's result.

use incan_syntax::ast::{Expr, ExprKind, TypeExpr, TypeKind};

/// The plainest values of `ty`, as source text. A literal `value` gets none, since it has an edit of its own.
pub(super) fn others(ty: &TypeExpr, value: &Expr) -> Vec<String> {
    match &value.kind {
        ExprKind::Literal(_) | ExprKind::Suffixed(..) | ExprKind::FString(_) => Vec::new(),
        _ => plain_values(ty),
    }
}

fn plain_values(ty: &TypeExpr) -> Vec<String> {
    let TypeKind::Named(named) = &ty.kind else {
        return Vec::new();
    };
    let values: &[&str] = match named.name.as_str() {
        "bool" => &["true", "false"],
        "int" | "i8" | "i16" | "i32" | "i64" | "u8" | "u16" | "u32" | "u64" => &["0"],
        "float" | "f32" | "f64" => &["0.0"],
        "str" => &["\"\""],
        "bytes" => &["b\"\""],
        "List" | "list" => &["[]"],
        "Dict" | "dict" => &["{}"],
        "Option" | "None" => &["None"],
        "Result" => {
            let payloads = named.args.first().map(plain_values).unwrap_or_default();
            return payloads
                .iter()
                .map(|value| format!("Ok({value})"))
                .collect();
        }
        _ => &[],
    };
    values.iter().map(|&value| value.to_owned()).collect()
}
