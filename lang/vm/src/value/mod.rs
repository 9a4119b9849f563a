//! Run-time values. A clone is a copy as far as a program can tell: containers are shared until one side writes.

mod access;
mod compare;
mod float_text;
mod number;
mod record;
mod render;
mod text;
mod words;

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use incan_check::ir::Wrapper;
use incan_check::{DefId, Ty};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

pub(crate) use compare::position_in;
pub use number::{Decimal, Wide};
pub use record::{Record, TypeInfo};
pub(crate) use render::merge_sort;
pub use text::Text;

use crate::machine::Closure;
use crate::ops::Iter;
use crate::tasks::Future;

/// Keeps the order of insertion.
pub type Dict = IndexMap<Value, Value, FxBuildHasher>;
pub type Set = IndexSet<Value, FxBuildHasher>;
pub type Fields = SmallVec<[Value; 4]>;

/// Two words. `Debug` prints as `{:?}` does in Incan; `==` and `Hash` are structural and call no dunder method.
#[derive(Default)]
#[repr(u64)]
pub enum Value {
    #[default]
    Unit,
    /// An empty `Option`. It equals `Unit`.
    None,
    /// An argument left out, or storage not yet filled. No program sees it.
    Absent,
    Bool(bool),
    /// An integer of any width whose value fits.
    Int(i64),
    Float(f64),
    Float32(f32),
    // From here on every variant is one thin `Rc`, which words.rs relies on.
    Str(Rc<Text>),
    Bytes(Rc<Vec<u8>>),
    List(Rc<Vec<Value>>),
    Dict(Rc<Dict>),
    Set(Rc<Set>),
    Tuple(Rc<Fields>),
    Some(Rc<Value>),
    Ok(Rc<Value>),
    Err(Rc<Value>),
    /// A model, a class, a newtype or a variant of an enum.
    Record(Rc<Record>),
    /// An integer that does not fit `Int`.
    Wide(Rc<Wide>),
    /// A decimal that is compared by its digits and scale.
    Decimal(Rc<Decimal>),
    /// A decimal that is compared by the number that it stands for. A dict compares keys without a machine to ask for
    /// the language, so the value carries the rule.
    NumericDecimal(Rc<Decimal>),
    Function(Rc<Closure>),
    Type(Rc<Ty>),
    Iterator(Rc<RefCell<Iter>>),
    Future(Rc<RefCell<Future>>),
    Handle(Rc<Handle>),
    /// The storage of a local that a closure changes. No program sees it.
    Cell(Rc<RefCell<Value>>),
}

/// A value of a `@native` class. Copies share it, and its state is dropped when the last of them leaves scope.
pub struct Handle {
    pub class: DefId,
    name: &'static str,
    /// Whether no program can see its state change.
    pub(crate) is_constant: bool,
    state: RefCell<Box<dyn Any>>,
}

impl Handle {
    fn new(module: &str, name: &'static str, state: impl Any) -> Self {
        Self {
            class: DefId::new(incan_check::ModuleId::new(module), name),
            name,
            is_constant: false,
            state: RefCell::new(Box::new(state)),
        }
    }
}

impl Value {
    pub fn list(items: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::List(Rc::new(items.into_iter().map(Into::into).collect()))
    }

    pub fn set(items: impl IntoIterator<Item = Value>) -> Self {
        Self::Set(Rc::new(items.into_iter().collect()))
    }

    pub fn dict(entries: impl IntoIterator<Item = (Value, Value)>) -> Self {
        Self::Dict(Rc::new(entries.into_iter().collect()))
    }

    pub fn tuple(items: impl IntoIterator<Item = Value>) -> Self {
        Self::Tuple(Rc::new(items.into_iter().collect()))
    }

    pub fn bytes(bytes: impl Into<Vec<u8>>) -> Self {
        Self::Bytes(Rc::new(bytes.into()))
    }

    pub fn some(value: impl Into<Value>) -> Self {
        Self::Some(Rc::new(value.into()))
    }

    pub fn ok(value: impl Into<Value>) -> Self {
        Self::Ok(Rc::new(value.into()))
    }

    pub fn err(value: impl Into<Value>) -> Self {
        Self::Err(Rc::new(value.into()))
    }

    pub fn wrap(wrapper: Wrapper, value: Value) -> Self {
        match wrapper {
            Wrapper::Some => Self::some(value),
            Wrapper::Ok => Self::ok(value),
            Wrapper::Err => Self::err(value),
        }
    }

    /// A value of the `@native` class `name` in the embedded module `module`: `("std.regex", "Regex", compiled)`.
    pub fn handle(module: &str, name: &'static str, state: impl Any) -> Self {
        Self::Handle(Rc::new(Handle::new(module, name, state)))
    }

    /// As [`Self::handle`], for a state that no program can see change or be dropped. Tests may share such a value.
    pub fn constant_handle(module: &str, name: &'static str, state: impl Any) -> Self {
        Self::Handle(Rc::new(Handle {
            is_constant: true,
            ..Handle::new(module, name, state)
        }))
    }

    /// Works out now the hash of a string that will be compared often.
    pub(crate) fn hashed(self) -> Self {
        if let Self::Str(text) = &self {
            text.cached_hash();
        }
        self
    }

    /// For messages.
    pub fn type_name(&self) -> &str {
        match self {
            Self::Unit | Self::None => "None",
            Self::Absent => "a missing value",
            Self::Bool(_) => "bool",
            Self::Int(_) | Self::Wide(_) => "int",
            Self::Float(_) => "float",
            Self::Float32(_) => "f32",
            Self::Decimal(_) | Self::NumericDecimal(_) => "decimal",
            Self::Str(_) => "str",
            Self::Bytes(_) => "bytes",
            Self::List(_) => "list",
            Self::Dict(_) => "dict",
            Self::Set(_) => "set",
            Self::Tuple(_) => "tuple",
            Self::Some(_) => "Option",
            Self::Ok(_) | Self::Err(_) => "Result",
            Self::Record(record) => &record.ty.def.name,
            Self::Function(_) => "function",
            Self::Type(_) => "Type",
            Self::Iterator(_) => "Iterator",
            Self::Future(_) => "Awaitable",
            Self::Handle(handle) => handle.name,
            Self::Cell(_) => "a captured variable",
        }
    }
}

macro_rules! value_from {
    ($($source:ty => |$name:pat_param| $value:expr),* $(,)?) => {$(
        impl From<$source> for Value {
            #[inline]
            fn from($name: $source) -> Self {
                $value
            }
        }
    )*};
}

value_from! {
    () => |()| Self::Unit,
    bool => |flag| Self::Bool(flag),
    i64 => |n| Self::Int(n),
    i32 => |n| Self::Int(n.into()),
    u32 => |n| Self::Int(n.into()),
    u8 => |n| Self::Int(n.into()),
    u64 => |n| u128::from(n).into(),
    usize => |n| (n as u128).into(),
    i128 => |n| i64::try_from(n).map_or_else(|_| Self::Wide(Rc::new(Wide::Signed(n))), Self::Int),
    u128 => |n| i128::try_from(n).map_or_else(|_| Self::Wide(Rc::new(Wide::Unsigned(n))), Self::from),
    f64 => |x| Self::Float(x),
    f32 => |x| Self::Float32(x),
    Decimal => |decimal| Self::Decimal(Rc::new(decimal)),
    &str => |text| Self::Str(Rc::new(Text::new(text.into()))),
    String => |text| Self::Str(Rc::new(Text::new(text.into()))),
    incan_syntax::Name => |text| Self::Str(Rc::new(Text::new(text))),
    Vec<Value> => |items| Self::List(Rc::new(items)),
    Ty => |ty| Self::Type(Rc::new(ty)),
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(option: Option<T>) -> Self {
        option.map_or(Self::None, Self::some)
    }
}

impl<T: Into<Value>, E: Into<Value>> From<Result<T, E>> for Value {
    fn from(result: Result<T, E>) -> Self {
        result.map_or_else(Self::err, Self::ok)
    }
}
