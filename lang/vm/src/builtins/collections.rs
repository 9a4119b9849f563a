//! Lists, dicts, sets, `Option` and `Result`.

use std::cmp::Ordering;
use std::rc::Rc;

use incan_syntax::Change;

use crate::ops::{self, list_position};
use crate::value::merge_sort;
use crate::{Args, Machine, Natives, Outcome, Panic, PanicKind, Value, check_allocation};

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.builtins.len", |machine, args| machine.len(args.get(0)));
    natives.add("std.builtins.min", |machine, mut args| {
        extreme(machine, args.take(0), Ordering::Less)
    });
    natives.add("std.builtins.max", |machine, mut args| {
        extreme(machine, args.take(0), Ordering::Greater)
    });
    natives.add("std.builtins.sorted", sorted);
    natives.add("std.builtins._list", |machine, mut args| {
        Ok(machine.collect(args.take(0))?.into())
    });
    natives.add("std.builtins._set", |machine, mut args| {
        Ok(Value::set(machine.collect(args.take(0))?))
    });
    natives.add("std.builtins._bytes", |machine, mut args| {
        let bytes = machine
            .collect(args.take(0))?
            .into_iter()
            .map(|byte| Ok(byte.as_int()? as u8));
        Ok(Value::bytes(bytes.collect::<Outcome<Vec<u8>>>()?))
    });
    natives.add("std.builtins._Any.clone", |_, mut args| Ok(args.take(0)));
    register_list(natives);

    natives.add("std.builtins.dict.keys", |_, args| {
        Ok(Value::list(args.dict(0)?.keys().cloned()))
    });
    natives.add("std.builtins.dict.values", |_, args| {
        Ok(Value::list(args.dict(0)?.values().cloned()))
    });
    natives.add("std.builtins.dict.get", |machine, args| {
        let found = args.dict(0)?.get(args.get(1));
        Ok(match args.list(2)?.first() {
            Some(default) if machine.follows(Change::GetUsesItsDefault) => {
                found.unwrap_or(default).clone()
            }
            _ => found.cloned().into(),
        })
    });
    natives.add("std.builtins.dict._get_or", |_, args| {
        Ok(args
            .dict(0)?
            .get(args.get(1))
            .unwrap_or(args.get(2))
            .clone())
    });
    natives.add("std.builtins._dict", |machine, mut args| {
        let source = args.take(0);
        if matches!(source, Value::Dict(_)) {
            return Ok(source);
        }
        let pairs = machine.collect(source)?;
        let entries = pairs.iter().map(|pair| match pair.as_tuple()? {
            [key, value] => Ok((key.clone(), value.clone())),
            _ => Err(Panic::expected("a pair", pair)),
        });
        Ok(Value::Dict(Rc::new(entries.collect::<Outcome<_>>()?)))
    });
    natives.add("std.builtins.dict.insert", |machine, mut args| {
        let key = args.take(1);
        let value = args.take(2);
        machine
            .set_index(args.get_mut(0), key, value)
            .map(Value::from)
    });
    natives.add("std.builtins.set.add", |_, mut args| {
        let member = args.take(1);
        let members = args.get_mut(0).as_set_mut()?;
        check_allocation::<[Value; 2]>(members.len())?;
        members.insert(member);
        Ok(Value::Unit)
    });
    for name in ["std.builtins.list.contains", "std.builtins.set.contains"] {
        natives.add(name, |machine, args| {
            machine.contains(args.get(0), args.get(1)).map(Value::Bool)
        });
    }

    natives.add("std.builtins.Option.unwrap", |_, args| {
        args.option(0)
            .cloned()
            .ok_or_else(|| Panic::runtime("called `Option::unwrap()` on a `None` value"))
    });
    natives.add("std.builtins.Option.unwrap_or", |_, args| {
        Ok(args.option(0).unwrap_or(args.get(1)).clone())
    });
    natives.add("std.builtins.Result.unwrap", |_, args| {
        let failure = |error: &Value| {
            format!(
                "called `Result::unwrap()` on an `Err` value: {}",
                error.describe()
            )
        };
        args.get(0)
            .as_result()?
            .cloned()
            .map_err(|error| Panic::runtime(failure(error)))
    });
    natives.add("std.builtins.Result.unwrap_or", |_, args| {
        Ok(args.get(0).as_result()?.unwrap_or(args.get(1)).clone())
    });
}

fn register_list(natives: &mut Natives) {
    natives.add("std.builtins.list.append", |_, mut args| {
        let item = args.take(1);
        ops::push(args.get_mut(0), item).map(Value::from)
    });
    natives.add("std.builtins.list.extend", |machine, mut args| {
        let more = machine.collect(args.take(1))?;
        ops::extend(args.get_mut(0), &more).map(Value::from)
    });
    natives.add("std.builtins.list.pop", |_, mut args| {
        args.get_mut(0)
            .as_list_mut()?
            .pop()
            .ok_or_else(|| Panic::new(PanicKind::IndexError, "pop from empty list"))
    });
    natives.add("std.builtins.list.remove", |_, mut args| {
        let at = list_position(args.list(0)?.len(), args.int(1)?)?;
        args.get_mut(0).as_list_mut()?.remove(at);
        Ok(Value::Unit)
    });
    natives.add("std.builtins.list.swap", |_, mut args| {
        let len = args.list(0)?.len();
        let a = list_position(len, args.int(1)?)?;
        let b = list_position(len, args.int(2)?)?;
        args.get_mut(0).as_list_mut()?.swap(a, b);
        Ok(Value::Unit)
    });
    natives.add("std.builtins.list.index", |machine, args| {
        let found = machine.position_of(args.list(0)?, args.get(1))?;
        found
            .map(Value::from)
            .ok_or_else(|| Panic::value_error("value not found in list"))
    });
    natives.add("std.builtins.list.count", |machine, args| {
        let items = args.list(0)?;
        let Some(wanted) = args.list(1)?.first() else {
            return Ok(items.len().into());
        };
        let mut count = 0;
        for item in items {
            count += i64::from(machine.equal(item, wanted)?);
        }
        Ok(count.into())
    });
    natives.add("std.builtins.list.repeat", |_, mut args| {
        let count = args.int(1)?;
        let negative = |_| {
            Panic::value_error(format!(
                "list.repeat count must be non-negative, got {count}"
            ))
        };
        let count = usize::try_from(count).map_err(negative)?;
        check_allocation::<Value>(count)?;
        Ok(vec![args.take(0); count].into())
    });
    for name in [
        "std.builtins.list.reserve",
        "std.builtins.list.reserve_exact",
    ] {
        natives.add(name, |_, mut args| {
            let more =
                usize::try_from(args.int(1)?).map_err(|_| Panic::runtime("capacity overflow"))?;
            check_allocation::<Value>(more)?;
            args.get_mut(0).as_list_mut()?.reserve(more);
            Ok(Value::Unit)
        });
    }
}

/// The first of the least items, or the last of the greatest. A NaN loses to any number.
fn extreme(machine: &mut Machine, items: Value, wanted: Ordering) -> Outcome {
    let name = if wanted == Ordering::Less {
        "min"
    } else {
        "max"
    };
    let mut items = machine.iterate(items)?;
    let mut best = items
        .next(machine)?
        .ok_or_else(|| Panic::value_error(format!("{name}() arg is an empty sequence")))?;
    while let Some(item) = items.next(machine)? {
        let wins = match machine.order(&item, &best)? {
            Some(Ordering::Equal) => wanted == Ordering::Greater,
            Some(order) => order == wanted,
            None => best.to_float().is_some_and(f64::is_nan),
        };
        if wins {
            best = item;
        }
    }
    Ok(best)
}

fn sorted(machine: &mut Machine, mut args: Args<'_>) -> Outcome {
    let mut items = machine.collect(args.take(0))?;
    if let Some(mut ints) = items
        .iter()
        .map(|item| item.as_int().ok())
        .collect::<Option<Vec<_>>>()
    {
        ints.sort_unstable();
        return Ok(Value::list(ints));
    }
    if items.iter().all(|item| matches!(item, Value::Str(_))) {
        items.sort_unstable_by(|a, b| a.as_str().ok().cmp(&b.as_str().ok()));
        return Ok(Value::List(Rc::new(items)));
    }
    let mut order = items.iter().collect::<Vec<_>>();
    let mut failure = None;
    merge_sort(&mut order, |a, b| {
        failure.is_none()
            && machine.order(a, b).map_err(|panic| failure = Some(panic))
                == Ok(Some(Ordering::Less))
    });
    failure.map_or_else(|| Ok(Value::list(order.into_iter().cloned())), Err)
}
