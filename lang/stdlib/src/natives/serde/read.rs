//! A value of a given type, as serde would read it.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use incan_check::ir::TypeKind;
use incan_check::{FloatKind, IntKind, Literal, NamedTy, Ty};
use incan_vm::{Machine, Outcome, Panic, TypeInfo, Value};
use serde::de::{
    DeserializeSeed, EnumAccess, Error, IgnoredAny, MapAccess, SeqAccess, VariantAccess, Visitor,
};
use serde::{Deserialize, Deserializer};

use super::TOML_DATETIME;
use super::{field_type, validated};
use crate::natives::json_value::{Builder, JSON_VALUE};

pub(super) fn from_json(
    machine: &mut Machine,
    ty: &Ty,
    text: &str,
) -> Outcome<Result<Value, serde_json::Error>> {
    let mut deserializer = serde_json::Deserializer::from_str(text);
    let read = read_as(machine, ty, &mut deserializer)?;
    Ok(read.and_then(|value| deserializer.end().map(|()| value)))
}

/// Reads a value of the type `ty`, in any of serde's formats.
pub(crate) fn read_as<'de, D: Deserializer<'de>>(
    machine: &mut Machine,
    ty: &Ty,
    deserializer: D,
) -> Outcome<Result<Value, D::Error>> {
    let context = Context {
        machine: RefCell::new(machine),
        panic: RefCell::new(None),
    };
    let read = context.seed(ty).deserialize(deserializer);
    context.panic.into_inner().map_or(Ok(read), Err)
}

struct Context<'m> {
    machine: RefCell<&'m mut Machine>,
    /// What ended the reading, if that was no fault of the text.
    panic: RefCell<Option<Panic>>,
}

impl<'m> Context<'m> {
    fn seed<'a>(&'a self, ty: &'a Ty) -> Seed<'a, 'm> {
        Seed { context: self, ty }
    }

    fn run<T, E: Error>(&self, action: impl FnOnce(&mut Machine) -> Outcome<T>) -> Result<T, E> {
        action(&mut self.machine.borrow_mut()).map_err(|panic| {
            self.panic.replace(Some(panic));
            E::custom("stopped")
        })
    }
}

#[derive(Clone, Copy)]
struct Seed<'a, 'm> {
    context: &'a Context<'m>,
    ty: &'a Ty,
}

fn plain<'de, T: Deserialize<'de> + Into<Value>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Value, D::Error> {
    T::deserialize(deserializer).map(Into::into)
}

fn integer<'de, D: Deserializer<'de>>(kind: IntKind, deserializer: D) -> Result<Value, D::Error> {
    match kind {
        IntKind::I8 => i8::deserialize(deserializer).map(|number| i64::from(number).into()),
        IntKind::I16 => i16::deserialize(deserializer).map(|number| i64::from(number).into()),
        IntKind::U16 => u16::deserialize(deserializer).map(|number| i64::from(number).into()),
        IntKind::I32 => plain::<i32, _>(deserializer),
        IntKind::I64 | IntKind::Isize => plain::<i64, _>(deserializer),
        IntKind::I128 => plain::<i128, _>(deserializer),
        IntKind::U8 => plain::<u8, _>(deserializer),
        IntKind::U32 => plain::<u32, _>(deserializer),
        IntKind::U64 => plain::<u64, _>(deserializer),
        IntKind::Usize => plain::<usize, _>(deserializer),
        IntKind::U128 => plain::<u128, _>(deserializer),
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'_, '_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        let context = self.context;
        match self.ty {
            Ty::Unit => plain::<(), _>(deserializer),
            Ty::Bool => plain::<bool, _>(deserializer),
            Ty::Str => plain::<String, _>(deserializer),
            Ty::Int(kind) => integer(*kind, deserializer),
            Ty::Float(FloatKind::F32) => plain::<f32, _>(deserializer),
            Ty::Float(FloatKind::F64) => plain::<f64, _>(deserializer),
            Ty::Bytes => Vec::<u8>::deserialize(deserializer).map(Value::bytes),
            Ty::Frozen(plain) => context.seed(plain).deserialize(deserializer),
            Ty::Option(payload) => deserializer.deserialize_option(Optional(context.seed(payload))),
            Ty::List(item) => deserializer
                .deserialize_seq(Sequence(context.seed(item)))
                .map(Value::from),
            Ty::Set(item) => deserializer
                .deserialize_seq(Sequence(context.seed(item)))
                .map(Value::set),
            Ty::Dict(key, value) => {
                deserializer.deserialize_map(Entries(context.seed(key), context.seed(value)))
            }
            Ty::Tuple(types) => {
                let what = format!("a tuple of size {}", types.len());
                deserializer
                    .deserialize_seq(Row {
                        context,
                        types,
                        what,
                        suffix: "",
                    })
                    .map(Value::tuple)
            }
            Ty::Result(ok, err) => {
                let variants = vec![("Ok", vec![Ty::clone(ok)]), ("Err", vec![Ty::clone(err)])];
                let (index, mut payload) = deserializer.deserialize_enum(
                    "",
                    &[],
                    Tagged {
                        context,
                        name: "Result",
                        variants,
                    },
                )?;
                Ok(if index == 0 { Value::ok } else { Value::err }(
                    payload.remove(0),
                ))
            }
            Ty::Named(named) if JSON_VALUE.is(named.def) => {
                let json = serde_json::Value::deserialize(deserializer)?;
                context
                    .run(Builder::new)?
                    .build(json)
                    .map_err(|error| Error::custom(format_args!("ValueError: {error}")))
            }
            Ty::Named(named) if TOML_DATETIME.is(named.def) => {
                let datetime = toml::value::Datetime::deserialize(deserializer)?;
                context.run(|machine| TOML_DATETIME.record(machine, [datetime.to_string().into()]))
            }
            Ty::Named(named) => {
                let info = context.run(|machine| machine.type_info(named.def))?;
                Declared {
                    context,
                    info,
                    named,
                }
                .read(deserializer)
            }
            other => context.run(|_| {
                Err(Panic::unsupported(format_args!(
                    "deserializing the type {other}"
                )))
            }),
        }
    }
}

/// A model, class, enum or newtype.
struct Declared<'a, 'm> {
    context: &'a Context<'m>,
    info: Rc<TypeInfo>,
    named: &'a NamedTy,
}

impl Declared<'_, '_> {
    fn read<'de, D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        let context = self.context;
        let info = &self.info;
        match (
            info.def.kind,
            info.def
                .variants
                .first()
                .and_then(|variant| variant.value.as_ref()),
        ) {
            (TypeKind::Newtype, _) => {
                let underlying = context
                    .seed(&self.field_types()[0])
                    .deserialize(deserializer)?;
                context
                    .run(|machine| validated(machine, info, underlying))?
                    .map_err(Error::custom)
            }
            (_, Some(Literal::Str(_))) => {
                let text = String::deserialize(deserializer)?;
                self.with_value(&Literal::Str(text.as_str().into()), &text)
            }
            (_, Some(_)) => {
                let number = i64::deserialize(deserializer)?;
                self.with_value(&Literal::Int(number), &number)
            }
            (TypeKind::Enum, _) => {
                let types = |payload: &[Ty]| {
                    payload
                        .iter()
                        .map(|ty| field_type(info, self.named, ty))
                        .collect()
                };
                let variants = info
                    .def
                    .variants
                    .iter()
                    .map(|variant| (variant.name.as_str(), types(&variant.payload)));
                let tagged = Tagged {
                    context,
                    name: &info.def.name,
                    variants: variants.collect(),
                };
                let (index, payload) = deserializer.deserialize_enum("", &[], tagged)?;
                Ok(info.variant(index as u32, payload))
            }
            _ => deserializer.deserialize_struct("", &[], self),
        }
    }

    fn with_value<E: Error>(&self, value: &Literal, shown: &dyn fmt::Display) -> Result<Value, E> {
        let index = self
            .info
            .def
            .variants
            .iter()
            .position(|variant| variant.value.as_ref() == Some(value));
        let index = index.ok_or_else(|| {
            E::custom(format_args!(
                "invalid value for {}: {shown}",
                self.info.def.name
            ))
        })?;
        Ok(self.info.variant(index as u32, []))
    }

    fn field_types(&self) -> Vec<Ty> {
        self.info
            .def
            .fields
            .iter()
            .map(|field| field_type(&self.info, self.named, &field.ty))
            .collect()
    }
}

impl<'de> Visitor<'de> for Declared<'_, '_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "struct {}", self.info.def.name)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, seq: A) -> Result<Value, A::Error> {
        let what = format!("struct {}", self.info.def.name);
        let fields = Row {
            context: self.context,
            types: &self.field_types(),
            what,
            suffix: "element",
        }
        .visit_seq(seq)?;
        Ok(self.info.record(fields))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let keys: Vec<_> = self
            .info
            .def
            .fields
            .iter()
            .map(|field| field.alias.as_ref().unwrap_or(&field.name))
            .collect();
        let types = self.field_types();
        let mut fields: Vec<Option<Value>> = vec![None; keys.len()];
        while let Some(key) = map.next_key::<String>()? {
            match keys.iter().position(|known| **known == key) {
                Some(at) if fields[at].is_some() => {
                    return Err(Error::custom(format_args!("duplicate field `{key}`")));
                }
                Some(at) => fields[at] = Some(map.next_value_seed(self.context.seed(&types[at]))?),
                None => {
                    map.next_value::<IgnoredAny>()?;
                }
            }
        }
        let filled = fields
            .into_iter()
            .enumerate()
            .map(|(at, field)| match (field, &types[at]) {
                (Some(value), _) => Ok(value),
                (None, Ty::Option(_)) => Ok(Value::None),
                (None, _) => Err(Error::custom(format_args!("missing field `{}`", keys[at]))),
            });
        Ok(self.info.record(filled.collect::<Result<Vec<_>, _>>()?))
    }
}

struct Optional<'a, 'm>(Seed<'a, 'm>);

impl<'de> Visitor<'de> for Optional<'_, '_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("option")
    }

    fn visit_none<E: Error>(self) -> Result<Value, E> {
        Ok(Value::None)
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.0.deserialize(deserializer).map(Value::some)
    }
}

struct Sequence<'a, 'm>(Seed<'a, 'm>);

impl<'de> Visitor<'de> for Sequence<'_, '_> {
    type Value = Vec<Value>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| seq.next_element_seed(self.0).transpose()).collect()
    }
}

struct Entries<'a, 'm>(Seed<'a, 'm>, Seed<'a, 'm>);

impl<'de> Visitor<'de> for Entries<'_, '_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let entries = std::iter::from_fn(|| map.next_entry_seed(self.0, self.1).transpose());
        entries.collect::<Result<Vec<_>, _>>().map(Value::dict)
    }
}

/// An array with one element of each type.
struct Row<'a, 'm> {
    context: &'a Context<'m>,
    types: &'a [Ty],
    what: String,
    /// What a message about its length counts, unless `what` tells the length already.
    suffix: &'static str,
}

impl<'de> Visitor<'de> for Row<'_, '_> {
    type Value = Vec<Value>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.what)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Self::Value, A::Error> {
        let too_short = |length| {
            let expected = match (self.suffix, self.types.len()) {
                ("", _) => self.what.clone(),
                (unit, 1) => format!("{} with 1 {unit}", self.what),
                (unit, count) => format!("{} with {count} {unit}s", self.what),
            };
            Error::invalid_length(length, &expected.as_str())
        };
        let types = self.types.iter().enumerate();
        types
            .map(|(at, ty)| {
                seq.next_element_seed(self.context.seed(ty))?
                    .ok_or_else(|| too_short(at))
            })
            .collect()
    }
}

/// An enum whose variants are told by name. It gives the variant's position and payload.
struct Tagged<'a, 'm> {
    context: &'a Context<'m>,
    name: &'a str,
    variants: Vec<(&'a str, Vec<Ty>)>,
}

impl<'de> DeserializeSeed<'de> for &Tagged<'_, '_> {
    type Value = usize;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<usize, D::Error> {
        deserializer.deserialize_identifier(Tag(self))
    }
}

struct Tag<'t, 'a, 'm>(&'t Tagged<'a, 'm>);

impl Visitor<'_> for Tag<'_, '_, '_> {
    type Value = usize;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("variant identifier")
    }

    fn visit_str<E: Error>(self, tag: &str) -> Result<usize, E> {
        self.0
            .variants
            .iter()
            .position(|(name, _)| *name == tag)
            .ok_or_else(|| {
                let names: Vec<_> = self
                    .0
                    .variants
                    .iter()
                    .map(|(name, _)| format!("`{name}`"))
                    .collect();
                let expected = if names.len() > 2 {
                    format!("one of {}", names.join(", "))
                } else {
                    names.join(" or ")
                };
                E::custom(format_args!("unknown variant `{tag}`, expected {expected}"))
            })
    }
}

impl<'de> Visitor<'de> for Tagged<'_, '_> {
    type Value = (usize, Vec<Value>);

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "enum {}", self.name)
    }

    fn visit_enum<A: EnumAccess<'de>>(self, access: A) -> Result<Self::Value, A::Error> {
        let (index, variant) = access.variant_seed(&self)?;
        let (name, types) = &self.variants[index];
        let payload = match types.as_slice() {
            [] => variant.unit_variant().map(|()| Vec::new()),
            [only] => variant
                .newtype_variant_seed(self.context.seed(only))
                .map(|value| vec![value]),
            types => {
                let what = format!("tuple variant {}::{name}", self.name);
                variant.tuple_variant(
                    types.len(),
                    Row {
                        context: self.context,
                        types,
                        what,
                        suffix: "element",
                    },
                )
            }
        };
        Ok((index, payload?))
    }
}
