//! Values as text, as the compiled program prints them.

use std::cmp::Ordering;
use std::fmt::{self, Write};

use compact_str::CompactString;
use incan_check::ir::TypeKind;
use incan_check::{DefId, Literal, ModuleId, Protocol};
use incan_syntax::Change;

use super::float_text::Pointed;
use super::{Record, Value};
use crate::{MAX_ALLOCATION_BYTES, Machine, Outcome, check_allocation, with_stack};

/// How much of a value a failure reports.
const DESCRIPTION_BYTES: usize = 4 << 20;

const ERROR_TRAIT: DefId = DefId::constant(ModuleId::constant("std.traits.error"), "Error");

/// Writes as Rust's `Debug` does.
struct Printer<'a, W> {
    out: &'a mut W,
    /// Whether dicts and sets come in the order of their keys, so that two of them can be diffed.
    sorted: bool,
}

impl<W: Write> Printer<'_, W> {
    fn value(&mut self, value: &Value) -> fmt::Result {
        match value {
            Value::Unit => self.out.write_str("()"),
            Value::None => self.out.write_str("None"),
            Value::Bool(flag) => write!(self.out, "{flag}"),
            Value::Int(n) => self.out.write_str(itoa::Buffer::new().format(*n)),
            Value::Wide(n) => write!(self.out, "{n}"),
            Value::Float(x) => write!(self.out, "{x:?}"),
            Value::Float32(x) => write!(self.out, "{x:?}"),
            Value::Decimal(d) | Value::NumericDecimal(d) => write!(
                self.out,
                "Decimal128 {{ coefficient: {}, scale: {} }}",
                d.digits, d.scale
            ),
            Value::Str(text) => write!(self.out, "{:?}", &***text),
            Value::Bytes(bytes) => write!(self.out, "{bytes:?}"),
            Value::List(items) => self.group("[", items.iter(), "]", Self::value),
            Value::Tuple(items) => self.group(
                "(",
                items.iter(),
                if items.len() == 1 { ",)" } else { ")" },
                Self::value,
            ),
            Value::Set(members) => {
                self.keyed(members.iter().map(|member| (member, None)).collect())
            }
            Value::Dict(entries) => self.keyed(
                entries
                    .iter()
                    .map(|(key, value)| (key, Some(value)))
                    .collect(),
            ),
            Value::Some(payload) => self.group("Some(", [&**payload], ")", Self::value),
            Value::Ok(payload) => self.group("Ok(", [&**payload], ")", Self::value),
            Value::Err(payload) => self.group("Err(", [&**payload], ")", Self::value),
            Value::Record(record) => self.record(record),
            Value::Function(function) => write!(self.out, "<function {}>", function.code.name),
            Value::Type(ty) => write!(self.out, "{ty}"),
            Value::Absent
            | Value::Iterator(_)
            | Value::Future(_)
            | Value::Handle(_)
            | Value::Cell(_) => {
                write!(self.out, "{}(..)", value.type_name())
            }
        }
    }

    fn record(&mut self, record: &Record) -> fmt::Result {
        let def = &record.ty.def;
        self.out.write_str(
            record
                .variant_def()
                .map_or(&def.name, |variant| &variant.name),
        )?;
        let (open, equals, close) = match def.kind {
            TypeKind::Enum | TypeKind::Newtype if record.fields.is_empty() => return Ok(()),
            TypeKind::Enum | TypeKind::Newtype => {
                return self.group("(", record.fields.iter(), ")", Self::value);
            }
            _ if record.ty.shown_as_call => ("(", "=", ")"),
            _ if record.fields.is_empty() => return Ok(()),
            _ => (" { ", ": ", " }"),
        };
        let fields = def.fields.iter().zip(&record.fields);
        self.group(open, fields, close, |this, (field, value)| {
            write!(this.out, "{}{equals}", field.name)?;
            this.value(value)
        })
    }

    fn keyed(&mut self, mut entries: Vec<(&Value, Option<&Value>)>) -> fmt::Result {
        if self.sorted {
            merge_sort(&mut entries, |a, b| {
                a.0.structural_order(b.0) == Some(Ordering::Less)
            });
        }
        self.group("{", entries, "}", |this, (key, value)| {
            this.value(key)?;
            value.map_or(Ok(()), |value| {
                this.out.write_str(": ").and_then(|()| this.value(value))
            })
        })
    }

    fn group<T>(
        &mut self,
        open: &str,
        items: impl IntoIterator<Item = T>,
        close: &str,
        mut print: impl FnMut(&mut Self, T) -> fmt::Result,
    ) -> fmt::Result {
        with_stack(|| {
            self.out.write_str(open)?;
            for (at, item) in items.into_iter().enumerate() {
                self.out.write_str(if at == 0 { "" } else { ", " })?;
                print(self, item)?;
            }
            self.out.write_str(close)
        })
    }
}

/// A stable sort that accepts any `is_less`, where the standard one may panic on an inconsistent order.
pub(crate) fn merge_sort<T: Copy>(items: &mut Vec<T>, mut is_less: impl FnMut(T, T) -> bool) {
    let mut merged = Vec::with_capacity(items.len());
    let mut width = 1;
    while width < items.len() {
        for pair in items.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
                let (next, side) = if is_less(b, a) {
                    (b, &mut right)
                } else {
                    (a, &mut left)
                };
                merged.push(next);
                *side = &side[1..];
            }
            merged.extend(left.iter().chain(right));
        }
        std::mem::swap(items, &mut merged);
        merged.clear();
        width *= 2;
    }
}

/// Fails rather than grow past a length.
struct Bounded<'a> {
    text: &'a mut CompactString,
    limit: usize,
}

impl Write for Bounded<'_> {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        let room = more.floor_char_boundary(self.limit.saturating_sub(self.text.len()));
        self.text.push_str(&more[..room]);
        if room == more.len() {
            Ok(())
        } else {
            Err(fmt::Error)
        }
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printer {
            out: f,
            sorted: false,
        }
        .value(self)
    }
}

impl Value {
    /// For a report: on one line, as `{:?}` prints it, but with keys in order and cut after a few megabytes.
    pub fn describe(&self) -> String {
        self.describe_within(DESCRIPTION_BYTES)
    }

    pub(crate) fn describe_within(&self, limit: usize) -> String {
        let mut text = CompactString::default();
        let mut printer = Printer {
            out: &mut Bounded {
                text: &mut text,
                limit,
            },
            sorted: true,
        };
        if printer.value(self).is_err() {
            text.push('…');
        }
        text.into()
    }

    /// Whether its description would tell a reader anything.
    pub(crate) fn is_data(&self) -> bool {
        !matches!(
            self,
            Self::Absent | Self::Function(_) | Self::Type(_) | Self::Future(_) | Self::Iterator(_)
        )
    }

    pub(crate) fn write_debug(&self, text: &mut CompactString) -> Outcome<()> {
        let printed = Printer {
            out: &mut Bounded {
                text,
                limit: MAX_ALLOCATION_BYTES,
            },
            sorted: false,
        }
        .value(self);
        printed.or_else(|_| check_allocation::<u8>(MAX_ALLOCATION_BYTES + 1))
    }
}

impl Machine {
    /// As `str(value)`.
    pub fn display(&mut self, value: &Value) -> Outcome<String> {
        let mut text = CompactString::default();
        self.write_display(value, &mut text)?;
        Ok(text.into())
    }

    pub(crate) fn write_frozen(&mut self, value: &Value, text: &mut CompactString) -> Outcome<()> {
        let (brackets, entries): (_, Vec<_>) = match value {
            Value::List(_) | Value::Set(_) | Value::Dict(_)
                if self.follows(Change::FrozenTextIsPlain) =>
            {
                return value.write_debug(text);
            }
            Value::List(items) => (['[', ']'], items.iter().map(|item| (item, None)).collect()),
            Value::Set(members) => (
                ['{', '}'],
                members.iter().map(|member| (member, None)).collect(),
            ),
            Value::Dict(entries) => (
                ['{', '}'],
                entries
                    .iter()
                    .map(|(key, item)| (key, Some(item)))
                    .collect(),
            ),
            Value::Bytes(bytes) => {
                let escape = |&byte: &u8| match byte {
                    b'\\' | b'"' => format!("\\{}", char::from(byte)),
                    b' '..=b'~' => char::from(byte).to_string(),
                    _ => format!("\\x{byte:02x}"),
                };
                text.push_str(&format!(
                    "b\"{}\"",
                    bytes.iter().map(escape).collect::<String>()
                ));
                return Ok(());
            }
            _ => return self.write_display(value, text),
        };
        text.push(brackets[0]);
        for (at, (key, item)) in entries.into_iter().enumerate() {
            text.push_str(if at == 0 { "" } else { ", " });
            self.write_frozen(key, text)?;
            if let Some(item) = item {
                text.push_str(": ");
                self.write_frozen(item, text)?;
            }
        }
        text.push(brackets[1]);
        Ok(())
    }

    pub(crate) fn write_display(&mut self, value: &Value, text: &mut CompactString) -> Outcome<()> {
        let mut plain = |shown: &dyn fmt::Display| _ = write!(text, "{shown}");
        match value {
            Value::Str(more) => {
                check_allocation::<u8>(text.len() + more.len())?;
                text.push_str(more);
            }
            Value::Int(n) => text.push_str(itoa::Buffer::new().format(*n)),
            Value::Float(x) if self.follows(Change::FloatTextHasPoint) => plain(&Pointed(*x)),
            Value::Float(x) => plain(x),
            Value::Float32(x) => plain(x),
            Value::Decimal(decimal) | Value::NumericDecimal(decimal) => plain(decimal),
            Value::Record(_) | Value::Handle(_) => {
                if let Some(own) = self.try_protocol(value, Protocol::Text, [])? {
                    return self.write_display(&own, text);
                }
                match value
                    .as_record()
                    .ok()
                    .and_then(|record| record.variant_def()?.value.as_ref())
                {
                    Some(Literal::Str(raw)) => plain(raw),
                    Some(Literal::Int(raw)) => plain(raw),
                    _ => match self.error_message(value)? {
                        Some(message) => self.write_display(&message, text)?,
                        None => value.write_debug(text)?,
                    },
                }
            }
            _ => value.write_debug(text)?,
        }
        Ok(())
    }

    /// The `message()` of a value that adopts `Error`, where that serves as its text.
    fn error_message(&mut self, value: &Value) -> Outcome<Option<Value>> {
        if !self.follows(Change::ErrorTextIsMessage) {
            return Ok(None);
        }
        let shows_message = self.own_type(value)?.is_some_and(|ty| {
            ty.def.traits.contains(&ERROR_TRAIT)
                && !ty.def.derives.iter().any(|name| name == "Display")
        });
        if !shows_message {
            return Ok(None);
        }
        self.try_protocol(value, Protocol::Message, [])
    }
}
