//! The natives of `std.async`.

use std::collections::VecDeque;
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;

use super::future::{Future, first_of};
use super::gate::{Closer, Gate, MODULE, Permit};
use super::scheduler::{Task, sleep};
use crate::{Machine, Natives, Value, check_allocation};

pub(crate) fn register(natives: &mut Natives) {
    natives.add("std.async.task.spawn", |machine, mut args| {
        Ok(spawn(machine, args.take(0)))
    });
    natives.add("std.async.task.spawn_blocking", |machine, mut args| {
        Ok(spawn(machine, blocking(args.take(0))))
    });
    natives.add("std.async.task.yield_now", |_, _| Ok(yield_now()));
    natives.add("std.async.task.JoinHandle.abort", |_, args| {
        args.handle::<Rc<Task>>(0)
            .map(|task| task.abort())
            .map(Value::from)
    });

    natives.add("std.async.time.sleep", |_, args| {
        let seconds = args.float(0)?;
        let duration = if seconds.is_finite() {
            Duration::try_from_secs_f64(seconds.max(0.0))
        } else {
            Ok(Duration::ZERO)
        };
        Ok(sleep(duration.unwrap_or(Duration::MAX)))
    });
    natives.add("std.async.time.sleep_ms", |_, args| {
        Ok(sleep(Duration::from_millis(args.int(0)?.max(0) as u64)))
    });

    natives.add("std.async._primitives.first_of", |machine, mut args| {
        Ok(first_of(machine.collect(args.take(0))?))
    });
    register_gate(natives);
    register_storage(natives);
}

fn spawn(machine: &mut Machine, future: Value) -> Value {
    Value::handle(
        "std.async.task",
        "JoinHandle",
        machine.scheduler.spawn(future),
    )
}

/// The compiled program gives `work` a thread, so a timer that falls due while it sleeps comes before its result.
fn blocking(work: Value) -> Value {
    let mut result = None;
    let timers_first = sleep(Duration::ZERO);
    Future::native(move |machine| {
        if result.is_none() {
            result = Some(machine.call_value(&work, [])?);
        }
        Ok(machine
            .poll(&timers_first)?
            .map(|_| result.take().unwrap_or_default()))
    })
}

fn yield_now() -> Value {
    let mut has_yielded = false;
    Future::native(move |machine| {
        if std::mem::replace(&mut has_yielded, true) {
            return Ok(Poll::Ready(Value::Unit));
        }
        machine.scheduler.waker().wake();
        Ok(Poll::Pending)
    })
}

fn register_gate(natives: &mut Natives) {
    natives.add("std.async._primitives.Gate.new", |_, args| {
        Ok(Value::handle(MODULE, "Gate", Gate::new(args.int(0)?)))
    });
    natives.add("std.async._primitives.Gate.acquire", |_, args| {
        Ok(args.handle::<Gate>(0)?.acquire(args.int(1)?))
    });
    natives.add("std.async._primitives.Gate.try_acquire", |_, args| {
        Ok(args.handle::<Gate>(0)?.try_acquire(args.int(1)?))
    });
    natives.add("std.async._primitives.Gate.release", |_, args| {
        args.handle::<Gate>(0)?.release(args.int(1)?);
        Ok(Value::Unit)
    });
    natives.add("std.async._primitives.Gate.available", |_, args| {
        Ok(args.handle::<Gate>(0)?.available().into())
    });
    natives.add("std.async._primitives.Gate.close", |_, args| {
        args.handle::<Gate>(0)
            .map(|gate| gate.close())
            .map(Value::from)
    });
    natives.add("std.async._primitives.Gate.is_closed", |_, args| {
        Ok(args.handle::<Gate>(0)?.is_closed().into())
    });
    natives.add("std.async._primitives.Gate.closer", |_, args| {
        Ok(Value::handle(
            MODULE,
            "Closer",
            Closer(args.handle::<Gate>(0)?.clone()),
        ))
    });
    natives.add("std.async._primitives.Permit.use_up", |_, args| {
        Ok((std::mem::take(&mut args.handle::<Permit>(0)?.count) > 0).into())
    });
}

fn register_storage(natives: &mut Natives) {
    natives.add("std.async._primitives.Shared.new", |_, mut args| {
        Ok(Value::handle(MODULE, "Shared", args.take(0)))
    });
    natives.add("std.async._primitives.Shared.get", |_, args| {
        Ok(args.handle::<Value>(0)?.clone())
    });
    natives.add("std.async._primitives.Shared.replace", |_, mut args| {
        let value = args.take(1);
        Ok(std::mem::replace(&mut *args.handle::<Value>(0)?, value))
    });
    natives.add("std.async._primitives.Queue.new", |_, _| {
        Ok(Value::handle(MODULE, "Queue", VecDeque::<Value>::new()))
    });
    natives.add("std.async._primitives.Queue.push", |_, mut args| {
        let item = args.take(1);
        let mut queue = args.handle::<VecDeque<Value>>(0)?;
        check_allocation::<Value>(queue.len() + 1)?;
        queue.push_back(item);
        Ok(Value::Unit)
    });
    natives.add("std.async._primitives.Queue.pop", |_, args| {
        Ok(args.handle::<VecDeque<Value>>(0)?.pop_front().into())
    });
}
