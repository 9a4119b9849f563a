//! Values made from outside a program: the arguments of test decorators, and generated inputs.

use std::rc::Rc;

use incan_check::ir::TypeKind;
use incan_check::{DefId, FloatKind, IntKind, Literal, Ty};
use incan_syntax::Language;

use super::Machine;
use crate::{Decimal, Outcome, Panic, PanicKind, Value};

/// The value of a literal that names no type.
pub(super) fn scalar(literal: &Literal, language: Language) -> Option<Value> {
    build(literal, language, &mut |_, _, _| Err(())).ok()
}

fn build<E>(
    literal: &Literal,
    language: Language,
    variant: &mut impl FnMut(DefId, u32, Vec<Value>) -> Result<Value, E>,
) -> Result<Value, E> {
    let mut all = |items: &[Literal]| {
        items
            .iter()
            .map(|item| build(item, language, variant))
            .collect::<Result<Vec<_>, E>>()
    };
    Ok(match literal {
        Literal::Unit => Value::Unit,
        Literal::None => Value::None,
        Literal::Bool(flag) => Value::Bool(*flag),
        Literal::Int(n) => Value::Int(*n),
        Literal::SizedInt(IntKind::U128, bits) => (**bits as u128).into(),
        Literal::SizedInt(_, n) => (**n).into(),
        Literal::Float(x) => Value::Float(x.0),
        Literal::Float32(x) => Value::Float32(x.0 as f32),
        Literal::Decimal { digits, scale } => Decimal {
            digits: **digits,
            scale: *scale,
        }
        .value_in(language),
        Literal::Str(text) => text.clone().into(),
        Literal::Bytes(bytes) => Value::bytes(bytes.clone()),
        Literal::List(items) => all(items)?.into(),
        Literal::Set(items) => Value::set(all(items)?),
        Literal::Tuple(items) => Value::tuple(all(items)?),
        Literal::Dict(entries) => {
            let entries = entries.iter().map(|(key, value)| {
                Ok((
                    build(key, language, variant)?,
                    build(value, language, variant)?,
                ))
            });
            Value::Dict(Rc::new(entries.collect::<Result<_, E>>()?))
        }
        Literal::Some(payload) => Value::some(build(payload, language, variant)?),
        Literal::Ok(payload) => Value::ok(build(payload, language, variant)?),
        Literal::Err(payload) => Value::err(build(payload, language, variant)?),
        Literal::Variant(literal) => {
            let payload = all(&literal.payload)?;
            variant(literal.def, literal.index, payload)?
        }
    })
}

impl Machine {
    pub fn literal(&mut self, literal: &Literal) -> Outcome {
        build(literal, self.language(), &mut |def, index, payload| {
            Ok(self.type_info(def)?.variant(index, payload))
        })
    }

    /// Makes a value fit a parameter's type as a call in the source would: it wraps `Some` and newtypes, which it
    /// validates, and converts numbers.
    pub fn coerce(&mut self, value: Value, ty: &Ty) -> Outcome {
        Ok(match (ty.thawed(), &value) {
            (Ty::Int(kind), Value::Int(_) | Value::Wide(_)) if !value.as_wide()?.fits(*kind) => {
                return Err(Panic::mismatch(format!("{value:?} does not fit {ty}")));
            }
            (Ty::Float(FloatKind::F64), _) => Value::Float(value.as_float()?),
            (Ty::Float(FloatKind::F32), _) => Value::Float32(value.as_float()? as f32),
            (Ty::Unit, Value::None) => Value::Unit,
            (Ty::Option(inner), _) => match value.as_option() {
                Some(payload) => Value::some(self.coerce(payload.clone(), inner)?),
                None => Value::None,
            },
            (Ty::Result(ok, _), Value::Ok(payload)) => {
                Value::ok(self.coerce(Value::clone(payload), ok)?)
            }
            (Ty::Result(_, err), Value::Err(payload)) => {
                Value::err(self.coerce(Value::clone(payload), err)?)
            }
            (Ty::List(item), Value::List(items)) => self
                .coerce_all(items.iter(), std::iter::repeat(&**item))?
                .into(),
            (Ty::Set(item), Value::Set(items)) => {
                Value::set(self.coerce_all(items.iter(), std::iter::repeat(&**item))?)
            }
            (Ty::Tuple(types), Value::Tuple(items)) if types.len() == items.len() => {
                Value::tuple(self.coerce_all(items.iter(), types.iter())?)
            }
            (Ty::Dict(key, item), Value::Dict(entries)) => {
                let keys = self.coerce_all(entries.keys(), std::iter::repeat(&**key))?;
                Value::dict(
                    keys.into_iter()
                        .zip(self.coerce_all(entries.values(), std::iter::repeat(&**item))?),
                )
            }
            (Ty::Named(named), Value::Record(record)) if record.ty.id == named.def => {
                let def = &record.ty.def;
                let Some(variant) = record.variant_def() else {
                    return Ok(value);
                };
                let types: Vec<Ty> = variant
                    .payload
                    .iter()
                    .map(|ty| ty.substitute(&def.params, &named.args))
                    .collect();
                record.ty.variant(
                    record.variant,
                    self.coerce_all(record.fields.iter(), types.iter())?,
                )
            }
            (Ty::Named(named), _) => {
                let info = self.type_info(named.def)?;
                match (info.def.kind, info.def.fields.first()) {
                    (TypeKind::Newtype, Some(field)) => {
                        let underlying = self
                            .coerce(value, &field.ty.substitute(&info.def.params, &named.args))?;
                        self.newtype(named.def, underlying)?
                    }
                    _ => self.expect_instance(value, ty)?,
                }
            }
            _ => self.expect_instance(value, ty)?,
        })
    }

    fn expect_instance(&mut self, value: Value, ty: &Ty) -> Outcome {
        if self.is_instance(&value, ty)? {
            Ok(value)
        } else {
            Err(Panic::expected(&ty.to_string(), &value))
        }
    }

    fn coerce_all<'a>(
        &mut self,
        values: impl Iterator<Item = &'a Value>,
        types: impl Iterator<Item = &'a Ty>,
    ) -> Outcome<Vec<Value>> {
        values
            .zip(types)
            .map(|(value, ty)| self.coerce(value.clone(), ty))
            .collect()
    }

    /// Constructs a newtype. A value that its constraints or its `from_underlying` refuse is a `ValidationError`.
    pub fn newtype(&mut self, newtype: DefId, underlying: Value) -> Outcome {
        let info = self.type_info(newtype)?;
        let Some(validator) = info.def.validator else {
            return Ok(info.record([underlying]));
        };
        let code = self.program.code_of(validator)?;
        match self.invoke(code, [underlying])?.as_result()? {
            Ok(valid) => Ok(valid.clone()),
            Err(error) => {
                let text = format!(
                    "validated newtype construction failed for {}: {}",
                    info.def.name,
                    self.display(error)?
                );
                Err(Panic::new(PanicKind::ValidationError, text))
            }
        }
    }
}
