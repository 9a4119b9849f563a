//! Fields, indices, slices, membership and growth.

use std::rc::Rc;

use compact_str::CompactString;
use incan_check::Protocol;
use incan_syntax::Change;
use indexmap::map::Entry;

use crate::{Machine, Outcome, Panic, PanicKind, Text, Value, check_allocation};

/// The length of a container, unless it is text whose length depends on the language.
#[inline(always)]
pub(crate) fn builtin_len(value: &Value) -> Option<usize> {
    Some(match value {
        Value::List(items) => items.len(),
        Value::Str(text) if text.is_ascii() => text.len(),
        Value::Dict(entries) => entries.len(),
        Value::Set(members) => members.len(),
        Value::Bytes(bytes) => bytes.len(),
        _ => return None,
    })
}

/// A field of a record or a tuple. The payload of a `Some`, an `Ok` or an `Err` is its field 0.
#[inline]
pub(crate) fn field(value: &Value, index: u32) -> Outcome<&Value> {
    let found = match value {
        Value::Some(payload) | Value::Ok(payload) | Value::Err(payload) => {
            (index == 0).then_some(&**payload)
        }
        _ => value.fields().and_then(|fields| fields.get(index as usize)),
    };
    found.ok_or_else(|| no_field(value, index))
}

pub(crate) fn field_mut(value: &mut Value, index: u32) -> Outcome<&mut Value> {
    field(value, index)?;
    match value {
        Value::Record(record) => Ok(&mut Rc::make_mut(record).fields[index as usize]),
        Value::Tuple(items) => Ok(&mut Rc::make_mut(items)[index as usize]),
        Value::Some(payload) | Value::Ok(payload) | Value::Err(payload) => {
            Ok(Rc::make_mut(payload))
        }
        other => Err(no_field(other, index)),
    }
}

#[inline(always)]
pub(crate) fn set_field(target: &mut Value, index: u32, value: Value) -> Outcome<()> {
    if let Value::Record(record) = target
        && let Some(field) =
            Rc::get_mut(record).and_then(|record| record.fields.get_mut(index as usize))
    {
        field.assign(value);
    } else {
        field_mut(target, index)?.assign(value);
    }
    Ok(())
}

#[cold]
fn no_field(value: &Value, index: u32) -> Panic {
    Panic::mismatch(format!("{} has no field {index}", value.type_name()))
}

/// The element that a write can go through. `None` if elements of this value are computed.
#[inline(always)]
pub(crate) fn item_mut<'a>(
    container: &'a mut Value,
    index: &Value,
) -> Outcome<Option<&'a mut Value>> {
    Ok(Some(match container {
        Value::List(items) => {
            let at = list_position(items.len(), index.as_int()?)?;
            &mut Rc::make_mut(items)[at]
        }
        Value::Dict(entries) => Rc::make_mut(entries)
            .get_mut(index)
            .ok_or_else(|| missing_key(index))?,
        Value::Tuple(_) => field_mut(container, index.as_int()? as u32)?,
        _ => return Ok(None),
    }))
}

#[inline]
fn position(len: usize, index: i64) -> Option<usize> {
    let at = if index < 0 { index + len as i64 } else { index };
    usize::try_from(at).ok().filter(|&at| at < len)
}

/// A negative index counts from the end.
#[inline]
pub(crate) fn list_position(len: usize, index: i64) -> Outcome<usize> {
    position(len, index).ok_or_else(|| out_of_range(len, index))
}

#[cold]
fn out_of_range(len: usize, index: i64) -> Panic {
    Panic::new(
        PanicKind::IndexError,
        format!("index {index} out of range for list of length {len}"),
    )
}

#[cold]
fn missing_key(key: &Value) -> Panic {
    let shown = key.as_str().map_or_else(|_| key.describe(), str::to_owned);
    Panic::new(PanicKind::KeyError, format!("'{shown}' not found in dict"))
}

#[inline(always)]
pub(crate) fn push(list: &mut Value, item: Value) -> Outcome<()> {
    if let Value::List(items) = list
        && let Some(items) = Rc::get_mut(items)
        && items.len() < items.capacity()
    {
        items.push(item);
        return Ok(());
    }
    extend(list, &[item])
}

#[inline(never)]
pub(crate) fn extend(list: &mut Value, more: &[Value]) -> Outcome<()> {
    let items = list.as_list_mut()?;
    check_allocation::<Value>(items.len() + more.len())?;
    items.extend_from_slice(more);
    Ok(())
}

/// `target += more` for strings, lists and bytes. Gives whether they are such.
#[inline]
pub(crate) fn append(target: &mut Value, more: &Value) -> Outcome<bool> {
    match (&mut *target, more) {
        (Value::Str(text), Value::Str(more)) => Rc::make_mut(text).append(more)?,
        (Value::List(_), Value::List(more)) => extend(target, more)?,
        (Value::Bytes(bytes), Value::Bytes(more)) => {
            check_allocation::<u8>(bytes.len() + more.len())?;
            Rc::make_mut(bytes).extend_from_slice(more);
        }
        _ => return Ok(false),
    }
    Ok(true)
}

/// A slice's bounds, any of which may be left out.
#[derive(Clone, Copy)]
struct Bounds {
    start: Option<i64>,
    end: Option<i64>,
    step: i64,
}

impl Bounds {
    fn new(bounds: &[Value; 3]) -> Outcome<Self> {
        let [start, end, step] = bounds
            .each_ref()
            .map(|bound| bound.as_option().map(Value::as_int).transpose());
        match step?.unwrap_or(1) {
            0 => Err(Panic::value_error("slice step cannot be zero")),
            step => Ok(Self {
                start: start?,
                end: end?,
                step,
            }),
        }
    }

    /// The positions that it passes over, from the lowest.
    fn range(self, len: usize) -> std::ops::Range<usize> {
        let len = len as i64;
        let backwards = i64::from(self.step < 0);
        let resolve = |bound: i64| {
            (if bound < 0 { bound + len } else { bound })
                .saturating_add(backwards)
                .clamp(0, len)
        };
        let (low, high) = if self.step < 0 {
            (self.end, self.start)
        } else {
            (self.start, self.end)
        };
        let low = low.map_or(0, resolve);
        low as usize..high.map_or(len, resolve).max(low) as usize
    }

    fn pick<T: Clone, C: FromIterator<T>>(self, items: &[T]) -> C {
        let items = items[self.range(items.len())].iter();
        let stride = self.step.unsigned_abs() as usize;
        match self.step {
            1 => items.cloned().collect(),
            2.. => items.step_by(stride).cloned().collect(),
            _ => items.rev().step_by(stride).cloned().collect(),
        }
    }
}

impl Machine {
    /// `len(value)`.
    pub fn len(&mut self, value: &Value) -> Outcome {
        if let Some(len) = builtin_len(value) {
            return Ok(len.into());
        }
        if let Value::Str(text) = value {
            let len = if self.follows(Change::LengthInScalars) {
                text.chars().count()
            } else {
                text.len()
            };
            return Ok(len.into());
        }
        match self.try_protocol(value, Protocol::Length, [])? {
            Some(len) => Ok(len),
            None => self
                .try_protocol(value, Protocol::PlainLength, [])?
                .ok_or_else(|| Panic::expected("something with a length", value)),
        }
    }

    /// `container[index]`.
    pub fn index(&mut self, container: &Value, index: &Value) -> Outcome {
        Ok(match container {
            Value::List(items) => items[list_position(items.len(), index.as_int()?)?].clone(),
            Value::Dict(entries) => entries
                .get(index)
                .ok_or_else(|| missing_key(index))?
                .clone(),
            Value::Str(text) => {
                let missing = || Panic::new(PanicKind::IndexError, "string index out of range");
                self.character(character_at(text, index.as_int()?).ok_or_else(missing)?)
            }
            Value::Bytes(bytes) => bytes[list_position(bytes.len(), index.as_int()?)?].into(),
            Value::Tuple(items) => items[list_position(items.len(), index.as_int()?)?].clone(),
            _ => {
                let item = self.try_protocol(container, Protocol::GetItem, [index.clone()])?;
                item.ok_or_else(|| Panic::expected("something to index", container))?
            }
        })
    }

    /// `container[index] = value`.
    pub fn set_index(&mut self, container: &mut Value, index: Value, value: Value) -> Outcome<()> {
        match container {
            Value::Dict(entries) => {
                check_allocation::<[Value; 3]>(entries.len())?;
                match Rc::make_mut(entries).entry(index) {
                    Entry::Occupied(mut entry) => entry.get_mut().assign(value),
                    Entry::Vacant(entry) => _ = entry.insert(value),
                }
            }
            Value::Bytes(bytes) => {
                let at = list_position(bytes.len(), index.as_int()?)?;
                Rc::make_mut(bytes)[at] = value.as_int()? as u8;
            }
            _ => match item_mut(container, &index)? {
                Some(item) => item.assign(value),
                None => {
                    self.call_protocol(container, Protocol::SetItem, [index, value])?;
                }
            },
        }
        Ok(())
    }

    pub(crate) fn slice(&mut self, mut subject: Value, bounds: [Value; 3]) -> Outcome {
        Ok(match &subject {
            Value::List(items) => Value::List(Rc::new(Bounds::new(&bounds)?.pick(items))),
            Value::Bytes(bytes) => Value::Bytes(Rc::new(Bounds::new(&bounds)?.pick(bytes))),
            Value::Str(text) => match Bounds::new(&bounds)? {
                bounds if bounds.step == 1 && text.is_ascii() => {
                    text[bounds.range(text.len())].into()
                }
                bounds => bounds
                    .pick::<_, CompactString>(&text.chars().collect::<Vec<_>>())
                    .into(),
            },
            _ => self.call_protocol(
                &mut subject,
                Protocol::GetSlice,
                bounds.map(|bound| bound.as_option().cloned().into()),
            )?,
        })
    }

    /// `item in container`.
    pub fn contains(&mut self, container: &Value, item: &Value) -> Outcome<bool> {
        Ok(match container {
            Value::Dict(entries) => entries.contains_key(item),
            Value::Set(members) => members.contains(item),
            Value::Str(text) => text.contains(item.as_str()?),
            Value::List(items) => self.position_of(items, item)?.is_some(),
            Value::Tuple(items) => self.position_of(items, item)?.is_some(),
            Value::Bytes(bytes) => {
                u8::try_from(item.as_int()?).is_ok_and(|byte| bytes.contains(&byte))
            }
            Value::Iterator(_) => {
                let mut items = self.iterate(container.clone())?;
                while let Some(next) = items.next(self)? {
                    if self.equal(&next, item)? {
                        return Ok(true);
                    }
                }
                false
            }
            _ => {
                let found = self.try_protocol(container, Protocol::Contains, [item.clone()])?;
                found
                    .ok_or_else(|| Panic::expected("a container after `in`", container))?
                    .as_bool()?
            }
        })
    }

    pub(crate) fn position_of(
        &mut self,
        items: &[Value],
        wanted: &Value,
    ) -> Outcome<Option<usize>> {
        for (at, item) in items.iter().enumerate() {
            if self.equal(item, wanted)? {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }
}

#[inline]
fn character_at(text: &Text, index: i64) -> Option<char> {
    match usize::try_from(index) {
        _ if text.is_ascii() => Some(char::from(text.as_bytes()[position(text.len(), index)?])),
        Ok(at) => text.chars().nth(at),
        Err(_) => text.chars().nth_back(!index as usize),
    }
}
