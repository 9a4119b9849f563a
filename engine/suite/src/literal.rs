//! Parameter values: whether they fit their parameters, and how they are shown.

use std::fmt::{self, Display, Formatter};

use incan_check::{Float, FloatKind, IntKind, Literal, Ty};
use incan_syntax::Name;

/// `value` as a parameter of type `ty` receives it, or `None` if it does not fit.
pub(crate) fn convert(value: &Literal, ty: &Ty) -> Option<Literal> {
    let all = |items: &[Literal], ty: &Ty| {
        items
            .iter()
            .map(|item| convert(item, ty))
            .collect::<Option<Vec<_>>>()
    };
    let boxed = |item: &Literal, ty: &Ty| convert(item, ty).map(Box::new);
    match (value, ty.thawed()) {
        (_, Ty::Unknown | Ty::Param(_))
        | (Literal::Bool(_), Ty::Bool)
        | (Literal::Str(_), Ty::Str)
        | (Literal::Bytes(_), Ty::Bytes)
        | (Literal::Decimal { .. }, Ty::Decimal { .. }) => Some(value.clone()),
        (Literal::Unit | Literal::None, Ty::Unit) => Some(Literal::Unit),
        (Literal::Unit | Literal::None, Ty::Option(_)) => Some(Literal::None),
        (Literal::SizedInt(from, _), Ty::Int(to)) if from == to => Some(value.clone()),
        (Literal::SizedInt(IntKind::U128, bits), Ty::Int(_)) if **bits < 0 => None,
        (Literal::SizedInt(_, number), Ty::Int(kind)) => integer(**number, *kind),
        (Literal::Int(number), Ty::Int(kind)) => integer((*number).into(), *kind),
        (Literal::Int(number), Ty::Float(kind)) => Some(float(*number as f64, *kind)),
        (Literal::Float(number) | Literal::Float32(number), Ty::Float(kind)) => {
            Some(float(number.0, *kind))
        }
        (Literal::List(items), Ty::List(item)) => all(items, item).map(Literal::List),
        (Literal::Set(items), Ty::Set(item)) => all(items, item).map(Literal::Set),
        (Literal::Dict(entries), Ty::Set(_)) if entries.is_empty() => {
            Some(Literal::Set(Vec::new()))
        }
        (Literal::Dict(entries), Ty::Dict(key, item)) => {
            let entry = |(k, v): &(Literal, Literal)| Some((convert(k, key)?, convert(v, item)?));
            entries
                .iter()
                .map(entry)
                .collect::<Option<_>>()
                .map(Literal::Dict)
        }
        (Literal::Tuple(items), Ty::Tuple(types)) if items.len() == types.len() => items
            .iter()
            .zip(types.iter())
            .map(|(item, ty)| convert(item, ty))
            .collect::<Option<_>>()
            .map(Literal::Tuple),
        (Literal::Some(item), Ty::Option(ty)) => boxed(item, ty).map(Literal::Some),
        (item, Ty::Option(ty)) => boxed(item, ty).map(Literal::Some),
        (Literal::Ok(item), Ty::Result(ty, _)) => boxed(item, ty).map(Literal::Ok),
        (Literal::Err(item), Ty::Result(_, ty)) => boxed(item, ty).map(Literal::Err),
        (Literal::Variant(variant), Ty::Named(named)) if variant.def == named.def => {
            Some(value.clone())
        }
        (_, Ty::Union(members)) => {
            let fits = || members.iter().filter_map(|member| convert(value, member));
            fits()
                .find(|converted| converted == value)
                .or_else(|| fits().next())
        }
        _ => None,
    }
}

fn integer(number: i128, kind: IntKind) -> Option<Literal> {
    kind.holds(number).then(|| match kind {
        IntKind::I64 => Literal::Int(number as i64),
        _ => Literal::SizedInt(kind, Box::new(number)),
    })
}

fn float(number: f64, kind: FloatKind) -> Literal {
    match kind {
        FloatKind::F64 => Literal::Float(Float(number)),
        FloatKind::F32 => Literal::Float32(Float(f64::from(number as f32))),
    }
}

/// As a report shows a parameter: a string without quotes, and anything else as it would be written.
pub(crate) fn plain(value: &Literal) -> String {
    match value {
        Literal::Str(text) => text.to_string(),
        other => Written(other).to_string(),
    }
}

/// Appends what the toolchain makes of `value` in a case's id.
pub(crate) fn push_toolchain_id(value: &Literal, id: &mut Name) {
    use fmt::Write;
    // Writing to a string cannot fail.
    let _ = match value {
        Literal::Str(text) => id.write_str(text),
        Literal::Int(number) => write!(id, "{number}"),
        Literal::Bool(truth) => write!(id, "{truth}"),
        Literal::Float(number) | Literal::Float32(number) => write!(id, "{}", number.0),
        Literal::SizedInt(..) => write!(id, "{}", Written(value)),
        _ => id.write_str("?"),
    };
}

/// A value as it would be written in source.
pub(crate) struct Written<'a>(pub &'a Literal);

impl Display for Written<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0 {
            Literal::Unit | Literal::None => f.write_str("None"),
            Literal::Bool(truth) => write!(f, "{truth}"),
            Literal::Int(number) => write!(f, "{number}"),
            Literal::SizedInt(IntKind::U128, bits) => write!(f, "{}", bits.cast_unsigned()),
            Literal::SizedInt(_, number) => write!(f, "{number}"),
            Literal::Float(number) => write!(f, "{:?}", number.0),
            Literal::Float32(number) => write!(f, "{:?}", number.0 as f32),
            Literal::Decimal { digits, scale } => {
                let scale = usize::from(*scale);
                let padded = format!("{:0>1$}", digits.unsigned_abs(), scale + 1);
                let (whole, fraction) = padded.split_at(padded.len() - scale);
                let sign = if **digits < 0 { "-" } else { "" };
                let point = if scale > 0 { "." } else { "" };
                write!(f, "{sign}{whole}{point}{fraction}d")
            }
            Literal::Str(text) => write!(f, "{:?}", text.as_str()),
            Literal::Bytes(bytes) => write!(f, "b\"{}\"", bytes.escape_ascii()),
            Literal::List(items) => enclosed(f, "[", items.iter().map(Written), "]"),
            Literal::Set(items) => enclosed(f, "{", items.iter().map(Written), "}"),
            Literal::Tuple(items) => enclosed(f, "(", items.iter().map(Written), ")"),
            Literal::Dict(entries) => {
                let entries = entries
                    .iter()
                    .map(|(key, value)| format!("{}: {}", Written(key), Written(value)));
                enclosed(f, "{", entries, "}")
            }
            Literal::Some(item) => write!(f, "Some({})", Written(item)),
            Literal::Ok(item) => write!(f, "Ok({})", Written(item)),
            Literal::Err(item) => write!(f, "Err({})", Written(item)),
            Literal::Variant(variant) if variant.payload.is_empty() => f.write_str(&variant.name),
            Literal::Variant(variant) => {
                f.write_str(&variant.name)?;
                enclosed(f, "(", variant.payload.iter().map(Written), ")")
            }
        }
    }
}

fn enclosed(
    f: &mut Formatter<'_>,
    open: &str,
    items: impl Iterator<Item = impl Display>,
    close: &str,
) -> fmt::Result {
    f.write_str(open)?;
    for (at, item) in items.enumerate() {
        write!(f, "{}{item}", if at == 0 { "" } else { ", " })?;
    }
    f.write_str(close)
}
