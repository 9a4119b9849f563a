//! Strings, printing, and the two file functions.

use std::io;
use std::path::Path;

use compact_str::CompactString;
use incan_syntax::Change;

use crate::{Args, Machine, Natives, Outcome, Stream, Value, check_allocation, permitted};

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.builtins.print", print);
    natives.add("std.builtins.println", print);
    natives.add("std.builtins._str", to_text);
    natives.add("std.builtins.read_file", read_file);
    natives.add("std.builtins.write_file", |machine, args| {
        let written = permitted(
            machine
                .host()
                .write_file(Path::new(args.str(0)?), args.str(1)?.as_bytes()),
        )?;
        Ok(written.map_err(|error| error.to_string()).into())
    });

    natives.add("std.builtins.str.upper", |_, args| {
        Ok(recase(
            args.str(0)?,
            str::make_ascii_uppercase,
            str::to_uppercase,
        ))
    });
    natives.add("std.builtins.str.lower", |_, args| {
        Ok(recase(
            args.str(0)?,
            str::make_ascii_lowercase,
            str::to_lowercase,
        ))
    });
    natives.add("std.builtins.str.strip", |_, args| {
        Ok(args.str(0)?.trim().into())
    });
    natives.add("std.builtins.str.to_string", to_text);
    natives.add("std.builtins.str.replace", replace);
    natives.add("std.builtins.str.join", join);
    natives.add("std.builtins.str.split", split);
    natives.add("std.builtins.str.split_whitespace", |_, args| {
        Ok(Value::list(args.str(0)?.split_whitespace()))
    });
    natives.add("std.builtins.str.contains", |_, args| {
        Ok(args.str(0)?.contains(args.str(1)?).into())
    });
    for name in [
        "std.builtins.str.startswith",
        "std.builtins.str.starts_with",
    ] {
        natives.add(name, |_, args| {
            Ok(args.str(0)?.starts_with(args.str(1)?).into())
        });
    }
    for name in ["std.builtins.str.endswith", "std.builtins.str.ends_with"] {
        natives.add(name, |_, args| {
            Ok(args.str(0)?.ends_with(args.str(1)?).into())
        });
    }
}

fn print(machine: &mut Machine, args: Args<'_>) -> Outcome {
    let mut line = CompactString::default();
    machine.write_display(args.get(0), &mut line)?;
    if machine.follows(Change::PrintShowsEveryArgument) {
        for value in args.list(1)? {
            line.push(' ');
            machine.write_display(value, &mut line)?;
        }
    }
    line.push('\n');
    machine.host().write(Stream::Stdout, line.as_bytes());
    Ok(Value::Unit)
}

fn to_text(machine: &mut Machine, mut args: Args<'_>) -> Outcome {
    if matches!(args.get(0), Value::Str(_)) {
        return Ok(args.take(0));
    }
    let mut text = CompactString::default();
    machine.write_display(args.get(0), &mut text)?;
    Ok(text.into())
}

fn read_file(machine: &mut Machine, args: Args<'_>) -> Outcome {
    let bytes = permitted(machine.host().read_file(Path::new(args.str(0)?)))?;
    let text = bytes.and_then(|bytes| io::read_to_string(&bytes[..]));
    Ok(text.map_err(|error| error.to_string()).into())
}

fn recase(text: &str, ascii: fn(&mut str), unicode: fn(&str) -> String) -> Value {
    if !text.is_ascii() {
        return unicode(text).into();
    }
    let mut changed = CompactString::new(text);
    ascii(&mut changed);
    changed.into()
}

fn replace(_: &mut Machine, args: Args<'_>) -> Outcome {
    let text = args.str(0)?;
    let old = args.str(1)?;
    let new = args.str(2)?;
    if check_allocation::<u8>((text.len() + 1).saturating_mul(new.len())).is_err() {
        check_allocation::<u8>(text.matches(old).count().saturating_mul(new.len()))?;
    }
    Ok(text.replace(old, new).into())
}

fn join(machine: &mut Machine, mut args: Args<'_>) -> Outcome {
    let pieces = match args.take(1) {
        list @ Value::List(_) => list,
        other => machine.collect(other)?.into(),
    };
    let separator = args.str(0)?;
    let pieces = pieces.as_list()?;
    let len = pieces.iter().try_fold(0, |len, piece| {
        Outcome::Ok(len + piece.as_str()?.len() + separator.len())
    })?;
    check_allocation::<u8>(len)?;
    let mut joined = CompactString::with_capacity(len.saturating_sub(separator.len()));
    for (at, piece) in pieces.iter().enumerate() {
        if at > 0 {
            joined.push_str(separator);
        }
        joined.push_str(piece.as_str()?);
    }
    Ok(joined.into())
}

fn split(_: &mut Machine, args: Args<'_>) -> Outcome {
    let text = args.str(0)?;
    let Some(separator) = args.option(1) else {
        return Ok(Value::list([text]));
    };
    let separator = separator.as_str()?;
    Ok(match separator.as_bytes() {
        &[byte] => Value::list(text.split(char::from(byte))),
        _ => Value::list(text.split(separator)),
    })
}
