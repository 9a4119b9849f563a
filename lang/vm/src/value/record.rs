//! Values of the types that a program declares.

use std::rc::Rc;

use incan_check::ir::{TypeDef, TypeKind, Variant};
use incan_check::{DefId, Protocol};
use incan_syntax::{Change, Language};

use super::{Fields, Value};
use crate::bytecode::Link;
use crate::{Outcome, Panic, with_stack};

/// A loaded type.
#[derive(Debug)]
pub struct TypeInfo {
    pub id: DefId,
    pub def: TypeDef,
    pub(crate) link: Link,
    /// Differs each time that a type is loaded, so a call site can tell whether what it remembers still holds.
    pub(crate) serial: u64,
    pub(crate) has_own_equality: bool,
    pub(crate) has_own_order: bool,
    /// Whether `:?` shows a value as a call of its constructor.
    pub(crate) shown_as_call: bool,
}

impl TypeInfo {
    pub(crate) fn new(
        id: DefId,
        def: TypeDef,
        link: Link,
        serial: u64,
        language: Language,
    ) -> Self {
        let has = |protocol: Protocol<'_>| declares(&def, &protocol.name());
        Self {
            id,
            link,
            serial,
            has_own_equality: has(Protocol::Equal),
            has_own_order: has(Protocol::Less),
            shown_as_call: language.has(Change::DebugTextIsCall),
            def,
        }
    }

    /// The position of the field with this name or alias.
    pub fn field_index(&self, name: &str) -> Option<usize> {
        let fields = &self.def.fields;
        let by_alias = || {
            fields
                .iter()
                .position(|field| field.alias.as_deref() == Some(name))
        };
        fields
            .iter()
            .position(|field| field.name == name)
            .or_else(by_alias)
    }

    /// Not for natives, which use [`Self::has_protocol`].
    pub fn has_method(&self, name: &str) -> bool {
        declares(&self.def, name)
    }

    pub fn has_protocol(&self, protocol: Protocol<'_>) -> bool {
        declares(&self.def, &protocol.name())
    }

    /// A model, class or newtype, with its fields in declaration order. Nothing is validated.
    pub fn record(self: &Rc<Self>, fields: impl IntoIterator<Item = Value>) -> Value {
        self.variant(0, fields)
    }

    #[inline]
    pub fn variant(self: &Rc<Self>, index: u32, payload: impl IntoIterator<Item = Value>) -> Value {
        Record::value(self, index, payload.into_iter().collect())
    }

    pub fn variant_named(
        self: &Rc<Self>,
        name: &str,
        payload: impl IntoIterator<Item = Value>,
    ) -> Outcome {
        let index = self
            .def
            .variants
            .iter()
            .position(|variant| variant.name == name);
        let index = index
            .ok_or_else(|| Panic::mismatch(format!("{} has no variant {name}", self.def.name)))?;
        Ok(self.variant(index as u32, payload))
    }
}

fn declares(def: &TypeDef, method: &str) -> bool {
    def.methods.iter().any(|declared| declared.name == method)
}

#[derive(Clone)]
pub struct Record {
    pub ty: Rc<TypeInfo>,
    /// Zero, unless the type is an enum.
    pub variant: u32,
    /// That of `ty`, at hand for patterns.
    pub(crate) link: Link,
    /// Or a variant's payload.
    pub fields: Fields,
}

impl Record {
    #[inline(always)]
    pub(crate) fn value(ty: &Rc<TypeInfo>, variant: u32, fields: Fields) -> Value {
        Value::Record(Rc::new(Self {
            ty: Rc::clone(ty),
            variant,
            link: ty.link,
            fields,
        }))
    }

    pub fn field(&self, name: &str) -> Outcome<&Value> {
        let field = self
            .ty
            .field_index(name)
            .and_then(|index| self.fields.get(index));
        field.ok_or_else(|| Panic::mismatch(format!("{} has no field {name}", self.ty.def.name)))
    }

    /// Its declaration, if the type is an enum.
    pub fn variant_def(&self) -> Option<&Variant> {
        self.ty.def.variants.get(self.variant as usize)
    }

    pub fn is_newtype(&self) -> bool {
        self.ty.def.kind == TypeKind::Newtype
    }
}

/// A recursive type lets a program build a value of any depth.
impl Drop for Record {
    #[inline]
    fn drop(&mut self) {
        if self
            .fields
            .iter()
            .any(|field| !field.is_inline() && !matches!(field, Value::Str(_)))
        {
            with_stack(|| self.fields.clear());
        }
    }
}
