//! Looking inside a value that should be of a certain type.

use std::any::Any;
use std::cell::RefMut;
use std::rc::Rc;

use incan_check::Ty;
use incan_check::ir::Wrapper;

use super::{Dict, Record, Set, Value, Wide};
use crate::{Outcome, Panic};

macro_rules! accessors {
    ($($name:ident -> $result:ty, $what:literal, $pattern:pat => $value:expr;)*) => {$(
        #[inline]
        pub fn $name(&self) -> Outcome<$result> {
            match self {
                $pattern => Ok($value),
                other => Err(Panic::expected($what, other)),
            }
        }
    )*};
}

macro_rules! mutable_accessors {
    ($($name:ident -> $result:ty, $what:literal, $variant:ident;)*) => {$(
        /// Copies the contents first, if another value shares them.
        #[inline]
        pub fn $name(&mut self) -> Outcome<&mut $result> {
            match self {
                Self::$variant(shared) => Ok(Rc::make_mut(shared)),
                other => Err(Panic::expected($what, other)),
            }
        }
    )*};
}

impl Value {
    accessors! {
        as_bool -> bool, "bool", Self::Bool(flag) => *flag;
        as_int -> i64, "int", Self::Int(n) => *n;
        as_str -> &str, "str", Self::Str(text) => text;
        as_bytes -> &[u8], "bytes", Self::Bytes(bytes) => bytes;
        as_list -> &[Value], "list", Self::List(items) => items;
        as_tuple -> &[Value], "tuple", Self::Tuple(items) => items;
        as_dict -> &Dict, "dict", Self::Dict(entries) => entries;
        as_set -> &Set, "set", Self::Set(members) => members;
        as_record -> &Record, "a model, class, enum or newtype", Self::Record(record) => record;
        as_type -> &Ty, "a type", Self::Type(ty) => ty;
    }

    mutable_accessors! {
        as_list_mut -> Vec<Value>, "list", List;
        as_bytes_mut -> Vec<u8>, "bytes", Bytes;
        as_dict_mut -> Dict, "dict", Dict;
        as_set_mut -> Set, "set", Set;
        as_record_mut -> Record, "a model, class, enum or newtype", Record;
    }

    /// An integer is converted.
    #[inline]
    pub fn as_float(&self) -> Outcome<f64> {
        self.to_float()
            .ok_or_else(|| Panic::expected("float", self))
    }

    pub(crate) fn to_float(&self) -> Option<f64> {
        match self {
            Self::Float(x) => Some(*x),
            Self::Float32(x) => Some(f64::from(*x)),
            _ => self.to_wide().map(Wide::to_float),
        }
    }

    /// An integer of any width.
    pub fn as_wide(&self) -> Outcome<Wide> {
        self.to_wide().ok_or_else(|| Panic::expected("int", self))
    }

    pub(crate) fn to_wide(&self) -> Option<Wide> {
        match self {
            Self::Int(n) => Some(Wide::Signed(i128::from(*n))),
            Self::Wide(wide) => Some(**wide),
            _ => None,
        }
    }

    /// A value that is neither `Some` nor `None` counts as present, as it does in a union with `None`.
    #[inline]
    pub fn as_option(&self) -> Option<&Value> {
        match self {
            Self::None | Self::Unit => None,
            Self::Some(payload) => Some(payload),
            present => Some(present),
        }
    }

    pub fn as_result(&self) -> Outcome<Result<&Value, &Value>> {
        match self {
            Self::Ok(payload) => Ok(Ok(payload)),
            Self::Err(payload) => Ok(Err(payload)),
            other => Err(Panic::expected("Result", other)),
        }
    }

    #[inline]
    pub(crate) fn payload(&self, wrapper: Wrapper) -> Option<&Value> {
        match (wrapper, self) {
            (Wrapper::Some, _) => self.as_option(),
            (Wrapper::Ok, Self::Ok(payload)) | (Wrapper::Err, Self::Err(payload)) => Some(payload),
            _ => None,
        }
    }

    /// The fields of a record or tuple.
    #[inline(always)]
    pub(crate) fn fields(&self) -> Option<&[Value]> {
        match self {
            Self::Record(record) => Some(&record.fields),
            Self::Tuple(items) => Some(items),
            _ => None,
        }
    }

    /// The state of a handle. Let go of it before calling back into Incan code that may use the same handle.
    pub fn as_handle<T: Any>(&self) -> Outcome<RefMut<'_, T>> {
        let wrong = || Panic::expected(std::any::type_name::<T>(), self);
        let Self::Handle(handle) = self else {
            return Err(wrong());
        };
        let state = handle
            .state
            .try_borrow_mut()
            .map_err(|_| Panic::runtime(format!("{} is already in use", handle.name)))?;
        RefMut::filter_map(state, |state| state.downcast_mut()).map_err(|_| wrong())
    }
}
