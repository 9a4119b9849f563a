//! What Incan code imports from `rust::std` and the toolchain's runtime crates, files aside.

use std::time::Duration;

use incan_vm::{Args, Machine, Natives, Outcome, Panic, PanicKind, Value};

use super::support::{StdType, bytes, bytes_or_text, int_fields, since_epoch, text};

const STRING: StdType = StdType::new("rust.std.string", "String");
const UTF8_ERROR: StdType = StdType::new("rust.std.string", "FromUtf8Error");
const DURATION: StdType = StdType::new("rust.std.time", "Duration");

pub(super) fn register(natives: &mut Natives) {
    natives.add("rust._errors.raise_value_error", |_, args| {
        raise(PanicKind::ValueError, &args)
    });
    natives.add("rust._errors.raise_type_error", |_, args| {
        raise(PanicKind::TypeError, &args)
    });
    natives.add("rust._errors.raise_index_error", |_, args| {
        raise(PanicKind::IndexError, &args)
    });
    natives.add("rust._errors.raise_key_error", |_, args| {
        raise(PanicKind::KeyError, &args)
    });
    natives.add("rust._errors.raise_json_decode_error", |_, args| {
        raise(PanicKind::JsonDecodeError, &args)
    });
    natives.add("rust.std.process.exit", |_, args| {
        Err(Panic::exit(args.int(0)? as i32))
    });

    natives.add("rust.std.string.String.from", |machine, args| {
        STRING.record(machine, [text(args.get(0))?.into()])
    });
    natives.add("rust.std.string.String.into_bytes", |_, args| {
        Ok(Value::bytes(text(args.get(0))?))
    });
    natives.add(
        "rust.std.string.String.from_utf8",
        |machine, args| match str::from_utf8(&bytes(args.get(0))?) {
            Ok(text) => Ok(Value::ok(text)),
            Err(error) => UTF8_ERROR
                .record(machine, [error.to_string().into()])
                .map(Value::err),
        },
    );
    natives.add("rust.std.string.String.from_utf8_lossy", |machine, args| {
        STRING.record(
            machine,
            [(*String::from_utf8_lossy(&bytes(args.get(0))?)).into()],
        )
    });

    natives.add("rust.std.io._as_bytes", |_, args| match args.get(0) {
        same @ Value::Bytes(_) => Ok(same.clone()),
        other => Ok(Value::bytes(bytes_or_text(other)?)),
    });

    natives.add("rust.std.thread.sleep", |machine, args| {
        machine.sleep(duration(args.get(0))?).map(Value::from)
    });
    natives.add("rust.std.time._monotonic", |machine, _| {
        let now = machine.host().monotonic()?;
        duration_value(machine, now)
    });
    natives.add("rust.std.time._since_epoch", |machine, _| {
        let now = since_epoch(machine)?;
        duration_value(machine, now)
    });
    natives.add("rust.std.time.Duration.from_secs_f64", |machine, args| {
        let duration = Duration::try_from_secs_f64(args.float(0)?)
            .map_err(|error| Panic::runtime(error.to_string()))?;
        duration_value(machine, duration)
    });
}

fn raise(kind: PanicKind, args: &Args) -> Outcome {
    Err(Panic::new(kind, text(args.get(0))?))
}

fn duration(value: &Value) -> Outcome<Duration> {
    let [seconds, nanos] = int_fields(value)?;
    Ok(Duration::new(seconds.max(0) as u64, nanos as u32))
}

fn duration_value(machine: &mut Machine, duration: Duration) -> Outcome {
    DURATION.record(
        machine,
        [duration.as_secs().into(), duration.subsec_nanos().into()],
    )
}
