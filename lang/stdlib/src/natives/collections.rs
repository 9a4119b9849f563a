//! The list operations that `std.collections` rests on.

use std::cmp::Ordering;

use incan_vm::{Args, Machine, Natives, Outcome, Value, check_allocation};

use super::support::{StdType, limit};

const ENTRY: StdType = StdType::new("std.collections._maps", "_MapEntry");

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.collections._lists.position", position);
    natives.add("std.collections._lists.sorted_position", sorted_position);
    natives.add("std.collections._lists.insert", |_, mut args| {
        let at = limit(args.int(1)?);
        let item = args.take(2);
        let items = args.get_mut(0).as_list_mut()?;
        check_allocation::<Value>(items.len() + 1)?;
        items.insert(at.min(items.len()), item);
        Ok(Value::Unit)
    });
}

/// How to find an item's key: all items are entries, or none is.
fn key_reader(items: &[Value]) -> fn(&Value) -> &Value {
    match items.first() {
        Some(Value::Record(first)) if ENTRY.is(first.ty.id) => {
            |item| item.as_record().map_or(item, |entry| &entry.fields[0])
        }
        _ => |item| item,
    }
}

fn position(machine: &mut Machine, args: Args) -> Outcome {
    let items = args.list(0)?;
    let key = key_reader(items);
    for (at, item) in items.iter().enumerate() {
        if machine.equal(key(item), args.get(1))? {
            return Ok(at.into());
        }
    }
    Ok(Value::Int(-1))
}

fn sorted_position(machine: &mut Machine, args: Args) -> Outcome {
    let items = args.list(0)?;
    let new = args.get(1);
    let is_descending = args.bool(2)?;
    let key = key_reader(items);
    let mut low = 0;
    let mut high = items.len();
    while low < high {
        let middle = low.midpoint(high);
        let (earlier, later) = if is_descending {
            (key(&items[middle]), new)
        } else {
            (new, key(&items[middle]))
        };
        if machine.order(earlier, later)? == Some(Ordering::Less) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    Ok(low.into())
}
