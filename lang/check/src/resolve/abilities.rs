//! What the values of a type can do: be shown, compared, hashed, copied or serialized.
//!
//! Each answer names a type that is sure to lack the ability. What only the toolchain knows is taken to have it.

use incan_syntax::{Name, ast};

use super::{Resolver, TypeInfo};
use crate::Ty;
use crate::ir::TypeKind;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ability {
    /// `==`.
    PartialEq,
    /// `==`, under which every value equals itself.
    Eq,
    /// `<`.
    PartialOrd,
    /// `<`, by which any two values can be ordered.
    Ord,
    Hash,
    Copy,
    Serialize,
    Deserialize,
}

impl Ability {
    /// The one that a derive of this name needs of every field.
    pub(crate) fn of_derive(name: &str) -> Option<Self> {
        Some(match name {
            "PartialEq" => Self::PartialEq,
            "Eq" => Self::Eq,
            "PartialOrd" => Self::PartialOrd,
            "Ord" => Self::Ord,
            "Hash" => Self::Hash,
            "Copy" => Self::Copy,
            _ => return None,
        })
    }

    /// The derives and traits that give it.
    fn givers(self) -> &'static [&'static str] {
        match self {
            Self::PartialEq => &["PartialEq", "Eq", "PartialOrd", "Ord"],
            Self::Eq => &["Eq", "Ord"],
            Self::PartialOrd => &["PartialOrd", "Ord"],
            Self::Ord => &["Ord"],
            Self::Hash => &["Hash"],
            Self::Copy => &["Copy"],
            Self::Serialize => &["Serialize"],
            Self::Deserialize => &["Deserialize"],
        }
    }
}

impl TypeInfo<'_> {
    /// Whether it derives or adopts a trait of one of these names, under whatever name that was imported.
    pub(crate) fn provides_any(&self, names: &[&str]) -> bool {
        let is_named = |adopted: &Ty| matches!(adopted, Ty::Named(named) if names.contains(&named.name.as_str()));
        self.derives_any(names) || self.traits.iter().any(is_named)
    }

    /// The plain names in its own `@derive(...)`.
    pub(crate) fn written_derives(&self) -> impl Iterator<Item = &str> {
        let decorators = self.decl.ast.decorators.iter();
        decorators
            .filter(|decorator| decorator.is("derive"))
            .flat_map(|decorator| decorator.args.iter().flatten())
            .filter_map(|arg| match &arg.value.kind {
                ast::ExprKind::Name(name) => Some(name.as_str()),
                _ => None,
            })
    }

    /// Whether its declaration is all that there is to know of it.
    pub(crate) fn is_fully_known(&self) -> bool {
        self.foreign.is_none()
            && !self.decl.home.module.is_embedded()
            && self.kind != TypeKind::Trait
    }
}

impl Resolver<'_> {
    /// The type itself, or one that it holds, if that keeps it from having the ability.
    pub(crate) fn part_without(&mut self, ability: Ability, ty: &Ty) -> Option<Ty> {
        use Ability::{Copy, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize};
        let lacks = match (ty, ability) {
            (Ty::Float(_), Eq | Ord | Hash)
            | (Ty::Set(_) | Ty::Dict(..), PartialOrd | Ord | Hash)
            | (Ty::Str | Ty::Bytes | Ty::List(_) | Ty::Set(_) | Ty::Dict(..), Copy)
            | (Ty::Decimal { .. } | Ty::Frozen(_), Serialize | Deserialize) => true,
            (Ty::Named(named), Eq | Ord | Hash)
                if !named.args.is_empty() && self.derives_for_its_arguments(ability, ty) =>
            {
                return named
                    .args
                    .iter()
                    .find_map(|arg| self.part_without(ability, arg));
            }
            (Ty::Named(_), _) => self
                .info_of(ty)
                .filter(|info| info.is_fully_known())
                .is_some_and(|info| {
                    let has_method =
                        |resolver: &mut Self, name| !resolver.methods(ty, name).is_empty();
                    let is_implied = match ability {
                        PartialEq => info.kind == TypeKind::Enum || has_method(self, "__eq__"),
                        Eq => info.kind == TypeKind::Enum,
                        PartialOrd => has_method(self, "__lt__"),
                        Ord | Hash => false,
                        Copy => info.kind == TypeKind::Newtype,
                        Serialize | Deserialize => {
                            matches!(info.kind, TypeKind::Enum | TypeKind::Newtype)
                        }
                    };
                    // A set calls no `__hash__`, so adopting the trait is not enough.
                    let is_given = if ability == Hash {
                        info.written_derives().any(|name| name == "Hash")
                            || (info.provides_any(&["Hash"]) && !has_method(self, "__hash__"))
                    } else {
                        info.provides_any(ability.givers())
                    };
                    !is_implied && !is_given
                }),
            (Ty::List(item) | Ty::Set(item) | Ty::Option(item), _) => {
                return self.part_without(ability, item);
            }
            (Ty::Dict(first, second) | Ty::Result(first, second), _) => {
                return self
                    .part_without(ability, first)
                    .or_else(|| self.part_without(ability, second));
            }
            (Ty::Tuple(items), _) => {
                return items
                    .iter()
                    .find_map(|item| self.part_without(ability, item));
            }
            _ => false,
        };
        lacks.then(|| ty.clone())
    }

    /// Whether a derive gives a generic type the ability, which it then has only where its arguments do.
    fn derives_for_its_arguments(&mut self, ability: Ability, ty: &Ty) -> bool {
        self.info_of(ty).is_some_and(|info| {
            let is_held = |param: &Name| {
                let param = Ty::param(param);
                info.fields
                    .iter()
                    .any(|held| held.field.ty.any(&mut |part| *part == param))
            };
            info.is_fully_known()
                && info
                    .written_derives()
                    .any(|name| ability.givers().contains(&name))
                && info.params.iter().all(is_held)
        })
    }

    /// Whether it is an enum with no payload that lacks `Eq`.
    pub(crate) fn is_enum_of_exact_values(&mut self, ty: &Ty) -> bool {
        self.info_of(ty).is_some_and(|info| {
            let mut payloads = info.variants.iter().flat_map(|variant| &variant.payload);
            info.kind == TypeKind::Enum
                && payloads.all(|held| self.part_without(Ability::Eq, held).is_none())
        })
    }

    /// The library's class that keeps a value of this type from being cloned, even through newtypes.
    pub(crate) fn part_without_clone(&mut self, ty: &Ty) -> Option<Name> {
        const UNCLONED: [&str; 5] = [
            "JoinHandle",
            "OneshotReceiver",
            "OneshotSender",
            "RaceArm",
            "Receiver",
        ];
        let mut unread = vec![ty.clone()];
        let mut unwrapped = Vec::new();
        let mut found = None;
        while let Some(next) = unread.pop() {
            if matches!(next, Ty::Function(_)) {
                continue;
            }
            next.any(&mut |part| {
                let Some(info) = self.info_of(part) else {
                    return false;
                };
                if info.decl.home.module.is_embedded() && UNCLONED.contains(&info.name().as_str()) {
                    found = Some(info.name().clone());
                } else if info.kind == TypeKind::Newtype && !unwrapped.contains(&info.id) {
                    unwrapped.push(info.id);
                    unread.extend(info.fields.iter().map(|held| held.field.ty.clone()));
                }
                found.is_some()
            });
        }
        found
    }

    /// What keeps a type from being a set's element or a dict's key.
    pub(crate) fn part_that_is_no_key(&mut self, ty: &Ty) -> Option<Ty> {
        self.part_without(Ability::Hash, ty)
            .or_else(|| self.part_without(Ability::Eq, ty))
    }

    /// What keeps `print`, `str` and `{value}` from showing a value of this type.
    pub(crate) fn part_without_text(&mut self, ty: &Ty) -> Option<Ty> {
        let lacks = match ty {
            // `isinstance(value, str)` leaves both kinds of text.
            Ty::Union(members) => !members.iter().all(|member| *member.thawed() == Ty::Str),
            Ty::Unit => true,
            Ty::Param(name) => self
                .context
                .type_param(name)
                .is_some_and(|param| param.bounds.is_empty()),
            Ty::Named(_) => self
                .info_of(ty)
                .filter(|info| info.is_fully_known())
                .is_some_and(|info| {
                    let may_be_error = info.traits.contains(&Ty::Unknown)
                        && !self.methods(ty, "message").is_empty();
                    !(may_be_error
                        || info.provides_any(&["Display", "Error"])
                        || info.variants.iter().any(|variant| variant.value.is_some())
                        || !self.methods(ty, "__str__").is_empty())
                }),
            _ => return part_without_structure(ty),
        };
        lacks.then(|| ty.clone())
    }
}

/// What has no printed form even as an element.
fn part_without_structure(ty: &Ty) -> Option<Ty> {
    match ty.thawed() {
        Ty::Bytes | Ty::Function(_) | Ty::Iterator(_) => Some(ty.clone()),
        Ty::List(item) | Ty::Set(item) | Ty::Option(item) => part_without_structure(item),
        Ty::Dict(first, second) | Ty::Result(first, second) => {
            part_without_structure(first).or_else(|| part_without_structure(second))
        }
        Ty::Tuple(items) => items.iter().find_map(part_without_structure),
        _ => None,
    }
}
