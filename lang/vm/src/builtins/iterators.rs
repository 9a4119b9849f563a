//! Ranges and iterator adapters. Each accepts whatever a `for` does.

use incan_check::ir::BinaryOp;

use crate::ops::Cursor;
use crate::{Args, Iter, Machine, Natives, Outcome, Panic, Value};

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.builtins.range", range);
    natives.add("std.builtins.sum", |machine, mut args| {
        sum(machine, args.take(0))
    });
    natives.add("std.builtins.Iterator.sum", |machine, mut args| {
        sum(machine, args.take(0))
    });
    for name in [
        "std.builtins.Iterator.iter",
        "std.builtins.list.iter",
        "std.builtins.set.iter",
    ] {
        natives.add(name, |machine, mut args| {
            Ok(machine.iterate(args.take(0))?.into())
        });
    }
    for name in ["std.builtins.enumerate", "std.builtins.Iterator.enumerate"] {
        natives.add(name, enumerate);
    }
    for name in ["std.builtins.zip", "std.builtins.Iterator.zip"] {
        natives.add(name, zip);
    }
    natives.add("std.builtins.Iterator.__next__", |machine, mut args| {
        let source = args.get_mut(0);
        if !matches!(
            source,
            Value::Iterator(_) | Value::Record(_) | Value::Handle(_)
        ) {
            *source = machine.iterate(source.take())?.into();
        }
        Ok(machine.next_of(source, &mut 0)?.into())
    });
    natives.add("std.builtins.Iterator.collect", |machine, mut args| {
        Ok(machine.collect(args.take(0))?.into())
    });
    natives.add("std.builtins.Iterator.map", map);
    natives.add("std.builtins.Iterator.filter", filter);
    natives.add("std.builtins.Iterator.flat_map", flat_map);
    natives.add("std.builtins.Iterator.take", take);
    natives.add("std.builtins.Iterator.skip", skip);
    natives.add("std.builtins.Iterator.take_while", take_while);
    natives.add("std.builtins.Iterator.skip_while", skip_while);
    natives.add("std.builtins.Iterator.chain", chain);
    natives.add("std.builtins.Iterator.batch", batch);
}

fn range(_: &mut Machine, mut args: Args<'_>) -> Outcome {
    match (args.get(0), args.option(1)) {
        (Value::Iterator(_), None) => Ok(args.take(0)),
        (end, None) => Ok(Iter::range(0, end.as_int()?, 1)?.into()),
        (start, Some(end)) => Ok(Iter::range(start.as_int()?, end.as_int()?, args.int(2)?)?.into()),
    }
}

/// Adds numbers, bools as ones, or newtypes of numbers.
fn sum(machine: &mut Machine, items: Value) -> Outcome {
    let mut items = machine.iterate(items)?;
    let mut total = None;
    let mut newtype = None;
    while let Some(next) = items.next(machine)? {
        let number = match &next {
            Value::Bool(flag) => Value::Int(i64::from(*flag)),
            Value::Record(record) if record.is_newtype() => {
                newtype = Some(record.ty.id);
                crate::ops::field(&next, 0)?.clone()
            }
            _ => next,
        };
        total = Some(match (total, number) {
            (None, number) => number,
            (Some(Value::Int(a)), Value::Int(b)) if let Some(sum) = a.checked_add(b) => {
                Value::Int(sum)
            }
            (Some(total @ Value::Int(_)), number) => machine
                .binary(BinaryOp::Add, &total, &number)
                .map_err(|failure| machine.overflow_in("builtin `sum`", failure))?,
            (Some(total), number) => machine.binary(BinaryOp::Add, &total, &number)?,
        });
    }
    let total = total.unwrap_or(Value::Int(0));
    if let Some(newtype) = newtype {
        machine.newtype(newtype, total)
    } else {
        Ok(total)
    }
}

/// An iterator whose items `next` draws from the receiver.
fn adapter(
    machine: &mut Machine,
    mut args: Args<'_>,
    mut next: impl FnMut(&mut Machine, &mut Cursor) -> Outcome<Option<Value>> + Clone + 'static,
) -> Outcome {
    let mut source = machine.cursor(args.take(0))?;
    Ok(Iter::adapter(move |machine| next(machine, &mut source)).into())
}

fn accepts(machine: &mut Machine, predicate: &Value, item: &Value) -> Outcome<bool> {
    machine.call_value(predicate, [item.clone()])?.as_bool()
}

fn enumerate(machine: &mut Machine, args: Args<'_>) -> Outcome {
    let mut positions = 0i64..;
    adapter(machine, args, move |machine, source| {
        Ok(source
            .next(machine)?
            .zip(positions.next())
            .map(|(item, at)| Value::tuple([at.into(), item])))
    })
}

fn zip(machine: &mut Machine, mut args: Args<'_>) -> Outcome {
    let mut other = machine.cursor(args.take(1))?;
    adapter(machine, args, move |machine, source| {
        let Some(left) = source.next(machine)? else {
            return Ok(None);
        };
        Ok(other
            .next(machine)?
            .map(|right| Value::tuple([left, right])))
    })
}

fn map(machine: &mut Machine, mut args: Args<'_>) -> Outcome {
    let function = args.take(1);
    adapter(machine, args, move |machine, source| {
        source
            .next(machine)?
            .map(|item| machine.call_value(&function, [item]))
            .transpose()
    })
}

fn filter(machine: &mut Machine, mut args: Args<'_>) -> Outcome {
    let predicate = args.take(1);
    adapter(machine, args, move |machine, source| {
        while let Some(item) = source.next(machine)? {
            if accepts(machine, &predicate, &item)? {
                return Ok(Some(item));
            }
        }
        Ok(None)
    })
}

fn flat_map(machine: &mut Machine, mut args: Args<'_>) -> Outcome {
    let function = args.take(1);
    let mut current = None::<Cursor>;
    adapter(machine, args, move |machine, source| {
        loop {
            if let Some(item) = current
                .as_mut()
                .map(|inner| inner.next(machine))
                .transpose()?
                .flatten()
            {
                return Ok(Some(item));
            }
            let Some(item) = source.next(machine)? else {
                return Ok(None);
            };
            let expanded = machine.call_value(&function, [item])?;
            current = Some(machine.cursor(expanded)?);
        }
    })
}

fn take(machine: &mut Machine, args: Args<'_>) -> Outcome {
    let mut allowance = 0..args.int(1)?;
    adapter(machine, args, move |machine, source| {
        allowance.next().map_or(Ok(None), |_| source.next(machine))
    })
}

fn skip(machine: &mut Machine, args: Args<'_>) -> Outcome {
    let mut unwanted = 0..args.int(1)?;
    adapter(machine, args, move |machine, source| {
        while unwanted.next().is_some() {
            if source.next(machine)?.is_none() {
                return Ok(None);
            }
        }
        source.next(machine)
    })
}

fn take_while(machine: &mut Machine, mut args: Args<'_>) -> Outcome {
    let predicate = args.take(1);
    let mut taking = true;
    adapter(machine, args, move |machine, source| {
        let Some(item) = (if taking { source.next(machine)? } else { None }) else {
            return Ok(None);
        };
        taking = accepts(machine, &predicate, &item)?;
        Ok(taking.then_some(item))
    })
}

fn skip_while(machine: &mut Machine, mut args: Args<'_>) -> Outcome {
    let predicate = args.take(1);
    let mut skipping = true;
    adapter(machine, args, move |machine, source| {
        while let Some(item) = source.next(machine)? {
            skipping = skipping && accepts(machine, &predicate, &item)?;
            if !skipping {
                return Ok(Some(item));
            }
        }
        Ok(None)
    })
}

fn chain(machine: &mut Machine, mut args: Args<'_>) -> Outcome {
    let mut second = Some(machine.cursor(args.take(1))?);
    adapter(machine, args, move |machine, source| {
        match source.next(machine)? {
            None if let Some(second) = second.take() => {
                *source = second;
                source.next(machine)
            }
            item => Ok(item),
        }
    })
}

fn batch(machine: &mut Machine, args: Args<'_>) -> Outcome {
    let size = args.int(1)?;
    adapter(machine, args, move |machine, source| {
        if size <= 0 {
            return Err(Panic::value_error(
                "iterator batch size must be greater than zero",
            ));
        }
        let mut items = Value::from(Vec::new());
        for _ in 0..size {
            let Some(item) = source.next(machine)? else {
                break;
            };
            crate::ops::push(&mut items, item)?;
        }
        Ok((!items.as_list()?.is_empty()).then_some(items))
    })
}
