//! The built-in functions and methods that the checker treats specially, by name.
//!
//! The prelude declares the rest, and they are checked as any other function is.

/// Declares an enum from rows of `Variant = "name"`, with the look-up from a name.
macro_rules! named {
    ($(#[$doc:meta])+ $kind:ident { $($variant:ident = $name:literal,)+ }) => {
        $(#[$doc])+
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum $kind {
            $($variant,)+
        }

        impl $kind {
            pub(crate) fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)+
                    _ => None,
                }
            }
        }
    };
}

named! {
    /// A function of the prelude whose types no signature can state.
    BuiltinFunction {
        Abs = "abs",
        Enumerate = "enumerate",
        Len = "len",
        Max = "max",
        Min = "min",
        Print = "print",
        Println = "println",
        Range = "range",
        Sorted = "sorted",
        Sum = "sum",
        Zip = "zip",
    }
}

named! {
    /// A method of a built-in type, of the library, or one that the toolchain generates. The name alone does not say
    /// that the receiver has it.
    BuiltinMethod {
        Add = "add",
        All = "all",
        Any = "any",
        Append = "append",
        AsMut = "as_mut",
        Batch = "batch",
        ClassName = "__class_name__",
        Clone = "clone",
        Cloned = "cloned",
        Collect = "collect",
        Contains = "contains",
        Copied = "copied",
        Count = "count",
        CurrentUnit = "current_unit",
        Decode = "decode",
        Default = "default",
        Encode = "encode",
        Extend = "extend",
        FieldItems = "__field_items__",
        FieldValue = "__field_value__",
        Fields = "__fields__",
        Find = "find",
        Fold = "fold",
        ForEach = "for_each",
        FromValue = "from_value",
        Get = "get",
        Index = "index",
        Insert = "insert",
        Iter = "iter",
        Join = "join",
        Keys = "keys",
        New = "new",
        Package = "package",
        Pop = "pop",
        ReadText = "read_text",
        Reduce = "reduce",
        Remove = "remove",
        Repeat = "repeat",
        Resize = "resize",
        SaturatingResize = "saturating_resize",
        SplitWhitespace = "split_whitespace",
        Str = "__str__",
        Sum = "sum",
        Swap = "swap",
        ToString = "to_string",
        TryResize = "try_resize",
        Unwrap = "unwrap",
        UnwrapOr = "unwrap_or",
        Value = "value",
        Values = "values",
        WrappingResize = "wrapping_resize",
        WriteText = "write_text",
    }
}

impl BuiltinMethod {
    /// Whether it converts a number to another width.
    pub(crate) fn resizes(self) -> bool {
        matches!(
            self,
            Self::Resize | Self::SaturatingResize | Self::TryResize | Self::WrappingResize
        )
    }

    /// Whether it uses up the iterator that it is called on.
    pub(crate) fn consumes_iterator(self) -> bool {
        matches!(
            self,
            Self::All
                | Self::Any
                | Self::Collect
                | Self::Count
                | Self::Find
                | Self::Fold
                | Self::ForEach
                | Self::Reduce
                | Self::Sum
        )
    }

    /// Whether it changes the list, dict or set that it is called on.
    pub(crate) fn changes_collection(self) -> bool {
        self.grows_list()
            || matches!(
                self,
                Self::Add | Self::Insert | Self::Pop | Self::Remove | Self::Swap
            )
    }

    pub(crate) fn grows_list(self) -> bool {
        matches!(self, Self::Append | Self::Extend)
    }

    pub(crate) fn unwraps(self) -> bool {
        matches!(self, Self::Unwrap | Self::UnwrapOr)
    }

    pub(crate) fn reflects_values(self) -> bool {
        matches!(self, Self::FieldItems | Self::FieldValue)
    }
}

/// A hidden class of the prelude, which holds the methods that the toolchain generates for a kind of type.
#[derive(Clone, Copy)]
pub(crate) enum GeneratedClass {
    Any,
    Record,
    Enum,
    ValueEnum,
}

impl GeneratedClass {
    /// In the order that they are searched.
    pub(super) const ALL: [Self; 4] = [Self::Any, Self::Record, Self::Enum, Self::ValueEnum];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Any => "_Any",
            Self::Record => "_Record",
            Self::Enum => "_Enum",
            Self::ValueEnum => "_ValueEnum",
        }
    }
}
