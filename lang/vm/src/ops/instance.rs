//! Telling a value's type. Values carry no type arguments and no integer width, so these go by what they hold.

use incan_check::{FloatKind, IntKind, Ty};

use crate::{Machine, Outcome, Value};

pub(crate) fn type_of(value: &Value) -> Ty {
    match value {
        Value::Unit => Ty::Unit,
        Value::Bool(_) => Ty::Bool,
        Value::Int(_) => Ty::INT,
        Value::Wide(_) => Ty::Int(IntKind::I128),
        Value::Float(_) => Ty::FLOAT,
        Value::Float32(_) => Ty::Float(FloatKind::F32),
        Value::Str(_) => Ty::Str,
        Value::Bytes(_) => Ty::Bytes,
        Value::List(_) => Ty::list(Ty::Unknown),
        Value::Set(_) => Ty::set(Ty::Unknown),
        Value::Dict(_) => Ty::dict(Ty::Unknown, Ty::Unknown),
        Value::Tuple(items) => Ty::Tuple(items.iter().map(type_of).collect()),
        Value::None | Value::Some(_) => Ty::option(Ty::Unknown),
        Value::Ok(_) | Value::Err(_) => Ty::result(Ty::Unknown, Ty::Unknown),
        Value::Record(record) => Ty::named(record.ty.id, record.ty.def.name.clone(), Vec::new()),
        Value::Handle(handle) => Ty::named(handle.class, value.type_name().into(), Vec::new()),
        _ => Ty::Unknown,
    }
}

impl Machine {
    pub fn is_instance(&mut self, value: &Value, ty: &Ty) -> Outcome<bool> {
        let mut holds = |item: Option<&Value>, ty: &Ty| {
            item.map_or(Ok(true), |item| self.is_instance(item, ty))
        };
        Ok(match (ty.thawed(), value) {
            (Ty::Unknown | Ty::Param(_), _)
            | (Ty::Unit | Ty::Option(_), Value::Unit | Value::None)
            | (Ty::Bool, Value::Bool(_))
            | (Ty::Float(FloatKind::F64), Value::Float(_))
            | (Ty::Float(FloatKind::F32), Value::Float32(_))
            | (Ty::Decimal { .. }, Value::Decimal(_) | Value::NumericDecimal(_))
            | (Ty::Str, Value::Str(_))
            | (Ty::Bytes, Value::Bytes(_))
            | (Ty::Iterator(_), Value::Iterator(_))
            | (Ty::Future(_), Value::Future(_))
            | (Ty::Function(_), Value::Function(_))
            | (Ty::Type(_), Value::Type(_)) => true,
            (Ty::Int(kind), _) => value.to_wide().is_some_and(|n| n.fits(*kind)),
            (Ty::List(item), Value::List(items)) => holds(items.first(), item)?,
            (Ty::Set(item), Value::Set(members)) => holds(members.first(), item)?,
            (Ty::Dict(key, item), Value::Dict(entries)) => {
                holds(entries.keys().next(), key)? && holds(entries.values().next(), item)?
            }
            (Ty::Option(inner), Value::Some(payload))
            | (Ty::Result(inner, _), Value::Ok(payload))
            | (Ty::Result(_, inner), Value::Err(payload)) => holds(Some(payload), inner)?,
            (Ty::Tuple(types), Value::Tuple(items)) => {
                let mut pairs = items.iter().zip(types.iter());
                types.len() == items.len()
                    && pairs.try_fold(true, |all, (item, ty)| {
                        Outcome::Ok(all && holds(Some(item), ty)?)
                    })?
            }
            (Ty::Union(members), _) => members.iter().try_fold(false, |any, member| {
                Outcome::Ok(any || holds(Some(value), member)?)
            })?,
            (Ty::Named(named), _) => self
                .own_type(value)?
                .is_some_and(|own| own.id == named.def || own.def.traits.contains(&named.def)),
            _ => false,
        })
    }
}
