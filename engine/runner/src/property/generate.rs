//! From a type and choices to a value.

use std::sync::Arc;

use incan_check::ir::TypeKind;
use incan_check::{FloatKind, IntKind, Literal, NamedTy, Ty};
use incan_vm::{Machine, Outcome, Panic, Value, Wide};
use rustc_hash::FxHashMap;

use super::choices::{Choices, Mood};
use super::scalars;

/// Deeper than this, or after this many choices, a fresh value is the simplest of its type.
const FRESH_DEPTH: usize = 10;
const FRESH_CHOICES: usize = 2000;
/// A type whose simplest value is deeper than this has none that ends.
const MAX_HEIGHT: usize = 64;
/// How many values a validator may refuse in a row.
const MAX_REJECTIONS: usize = 2000;

pub(super) enum Refusal {
    /// These choices, or all that were tried, make no value of this type.
    NoValue(Ty),
    Panic(Panic),
}

impl From<Panic> for Refusal {
    fn from(panic: Panic) -> Self {
        Self::Panic(panic)
    }
}

type Built<T = Value> = Result<T, Refusal>;

pub(super) struct Generator {
    types: Arc<[Ty]>,
    /// Whether the type has a value of at most this height.
    fits: FxHashMap<(Ty, usize), bool>,
    /// Choices that each validated newtype has accepted, for when fresh ones are all refused.
    accepted: FxHashMap<Ty, Vec<u128>>,
}

impl Generator {
    pub(super) fn new(types: Vec<Ty>) -> Self {
        Self {
            types: types.into(),
            fits: FxHashMap::default(),
            accepted: FxHashMap::default(),
        }
    }

    /// One value for each of the types.
    pub(super) fn build(
        &mut self,
        machine: &mut Machine,
        choices: &mut Choices,
    ) -> Built<Vec<Value>> {
        let types = Arc::clone(&self.types);
        Builder {
            generator: self,
            machine,
            choices,
            depth: 0,
        }
        .all(&types)
    }
}

struct Builder<'a> {
    generator: &'a mut Generator,
    machine: &'a mut Machine,
    choices: &'a mut Choices,
    depth: usize,
}

impl Builder<'_> {
    fn all(&mut self, types: &[Ty]) -> Built<Vec<Value>> {
        types.iter().map(|ty| self.value(ty)).collect()
    }

    fn value(&mut self, ty: &Ty) -> Built {
        if self.depth > 2 * MAX_HEIGHT {
            return Err(Refusal::NoValue(ty.clone()));
        }
        self.choices.maybe_repeat(ty);
        let start = self.choices.taken.len();
        self.depth += 1;
        let value = self.shape(ty);
        self.depth -= 1;
        self.choices
            .values
            .push((ty.clone(), start..self.choices.taken.len()));
        value
    }

    fn shape(&mut self, ty: &Ty) -> Built {
        Ok(match ty.thawed() {
            Ty::Unit => Value::Unit,
            Ty::Bool => {
                let proposal = self.choices.propose(|random, mood| {
                    mood == Mood::Highest || mood == Mood::Any && random.below(2) == 0
                });
                Value::Bool(self.choices.take_flag(proposal))
            }
            Ty::Int(kind) => self.integer(*kind),
            Ty::Float(kind @ FloatKind::F64) => Value::Float(scalars::float(self.choices, *kind)),
            Ty::Float(kind @ FloatKind::F32) => {
                Value::Float32(scalars::float(self.choices, *kind) as f32)
            }
            Ty::Decimal { precision, scale } => {
                let limit = 10_u128.saturating_pow((*precision).into()) - 1;
                let digits = Box::new(
                    signed_bits(scalars::integer(self.choices, limit, limit)).cast_signed(),
                );
                self.machine.literal(&Literal::Decimal {
                    digits,
                    scale: *scale,
                })?
            }
            Ty::Str => {
                let characters =
                    self.sequence(|builder| Ok(scalars::character(builder.choices)))?;
                Value::from(String::from_iter(characters).as_str())
            }
            Ty::Bytes => Value::bytes(self.sequence(|builder| {
                Ok(scalars::integer(builder.choices, 0, 255).magnitude as u8)
            })?),
            Ty::List(item) => Value::list(self.sequence(|builder| builder.value(item))?),
            Ty::Set(item) => Value::set(self.sequence(|builder| builder.value(item))?),
            Ty::Dict(key, item) => Value::dict(
                self.sequence(|builder| Ok((builder.value(key)?, builder.value(item)?)))?,
            ),
            Ty::Tuple(items) => Value::tuple(self.all(items)?),
            Ty::Option(item) => match self.alternative(ty, &[vec![], vec![Ty::clone(item)]])? {
                0 => Value::None,
                _ => Value::some(self.value(item)?),
            },
            Ty::Result(ok, err) => {
                match self.alternative(ty, &[vec![Ty::clone(ok)], vec![Ty::clone(err)]])? {
                    0 => Value::ok(self.value(ok)?),
                    _ => Value::err(self.value(err)?),
                }
            }
            Ty::Union(members) => {
                let alternatives: Vec<_> =
                    members.iter().map(|member| vec![member.clone()]).collect();
                let chosen = self.alternative(ty, &alternatives)?;
                self.value(&members[chosen])?
            }
            Ty::Named(named) => self.named(ty, named)?,
            _ => return Err(Refusal::NoValue(ty.clone())),
        })
    }

    fn integer(&mut self, kind: IntKind) -> Value {
        Wide::wrapped(
            signed_bits(scalars::integer(
                self.choices,
                kind.min().unsigned_abs(),
                kind.max(),
            )),
            kind,
        )
    }

    fn is_spent(&self) -> bool {
        self.depth > FRESH_DEPTH || self.choices.taken.len() > FRESH_CHOICES
    }

    /// Each element follows a flag that says there is one, so that any of them can be cut out.
    fn sequence<T>(&mut self, mut element: impl FnMut(&mut Self) -> Built<T>) -> Built<Vec<T>> {
        let longest = if self.is_spent() {
            0
        } else {
            (48 / self.depth).max(2)
        };
        let length = self
            .choices
            .propose(|random, mood| match (mood, random.below(8)) {
                (Mood::Any, 0) => random.below(longest + 1),
                (Mood::Any, _) => random.below(longest / 6 + 3).min(longest),
                _ => longest.min(2),
            });
        let mut elements = Vec::new();
        loop {
            let start = self.choices.taken.len();
            if !self.choices.take_flag(elements.len() < length) {
                return Ok(elements);
            }
            elements.push(element(self)?);
            self.choices.elements.push(start..self.choices.taken.len());
        }
    }

    /// Picks one of the ways to make `ty`, each given by its parts. The shallowest is the simplest, so zeros always end.
    fn alternative(&mut self, ty: &Ty, alternatives: &[Vec<Ty>]) -> Built<usize> {
        let mut finite = Vec::with_capacity(alternatives.len());
        for (at, parts) in alternatives.iter().enumerate() {
            for height in 0..MAX_HEIGHT {
                if self.all_fit(parts, height)? {
                    finite.push((height, at));
                    break;
                }
            }
        }
        finite.sort_unstable();
        let last = finite
            .len()
            .checked_sub(1)
            .ok_or_else(|| Refusal::NoValue(ty.clone()))?;
        let is_shallow = self.depth < 4;
        let proposal = match self.is_spent() {
            true => 0,
            false => self.choices.propose(|random, mood| {
                if mood != Mood::Any && is_shallow {
                    last
                } else {
                    random.below(last + 1)
                }
            }),
        };
        Ok(finite[self.choices.take(last as u128, proposal as u128) as usize].1)
    }

    fn all_fit(&mut self, types: &[Ty], height: usize) -> Outcome<bool> {
        for ty in types {
            if !self.fits(ty, height)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Only named types count towards the height: nothing else can recurse.
    fn fits(&mut self, ty: &Ty, height: usize) -> Outcome<bool> {
        match ty.thawed() {
            Ty::Tuple(items) => self.all_fit(items, height),
            Ty::Result(ok, err) => Ok(self.fits(ok, height)? || self.fits(err, height)?),
            Ty::Union(members) => members
                .iter()
                .try_fold(false, |fits, member| Ok(fits || self.fits(member, height)?)),
            Ty::Named(_) if height == 0 => Ok(false),
            Ty::Named(named) => {
                let key = (ty.clone(), height);
                if let Some(&known) = self.generator.fits.get(&key) {
                    return Ok(known);
                }
                let forms = self.forms(named)?;
                let fits = forms.iter().try_fold(false, |fits, parts| {
                    Outcome::Ok(fits || self.all_fit(parts, height - 1)?)
                })?;
                self.generator.fits.insert(key, fits);
                Ok(fits)
            }
            _ => Ok(true),
        }
    }

    /// The parts of each variant of an enum, or the fields of a record.
    fn forms(&mut self, named: &NamedTy) -> Outcome<Vec<Vec<Ty>>> {
        let def = &self.machine.type_info(named.def)?.def;
        let part = |ty: &Ty| ty.substitute(&def.params, &named.args);
        Ok(match def.kind {
            TypeKind::Enum => def
                .variants
                .iter()
                .map(|variant| variant.payload.iter().map(part).collect())
                .collect(),
            TypeKind::Trait | TypeKind::Native => Vec::new(),
            _ => vec![def.fields.iter().map(|field| part(&field.ty)).collect()],
        })
    }

    fn named(&mut self, ty: &Ty, named: &NamedTy) -> Built {
        let info = self.machine.type_info(named.def)?;
        let forms = self.forms(named)?;
        match (info.def.kind, forms.as_slice()) {
            (TypeKind::Newtype, [fields]) if let [underlying] = fields.as_slice() => {
                self.newtype(ty, named, underlying)
            }
            (TypeKind::Model | TypeKind::Class, [fields]) => Ok(info.record(self.all(fields)?)),
            _ => {
                let variant = self.alternative(ty, &forms)?;
                Ok(info.variant(variant as u32, self.all(&forms[variant])?))
            }
        }
    }

    fn newtype(&mut self, ty: &Ty, named: &NamedTy, underlying: &Ty) -> Built {
        let start = self.choices.taken.len();
        for rejections in 0..=MAX_REJECTIONS {
            if rejections == MAX_REJECTIONS {
                self.choices
                    .script
                    .extend(self.generator.accepted.get(ty).into_iter().flatten());
            }
            let value = self.value(underlying)?;
            match self.machine.newtype(named.def, value) {
                Ok(value) => {
                    self.generator
                        .accepted
                        .insert(ty.clone(), self.choices.taken[start..].to_vec());
                    return Ok(value);
                }
                Err(panic) if !panic.kind.is_catchable() => return Err(panic.into()),
                Err(_) if self.choices.random.is_none() => break,
                Err(_) => self.choices.rewind(start),
            }
        }
        Err(Refusal::NoValue(ty.clone()))
    }
}

/// In two's complement.
fn signed_bits(number: scalars::Integer) -> u128 {
    if number.is_negative {
        number.magnitude.wrapping_neg()
    } else {
        number.magnitude
    }
}
