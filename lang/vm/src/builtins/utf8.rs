//! `str.encode` and `bytes.decode`, which know UTF-8 alone.

use incan_check::DefId;

use crate::{Args, Machine, Natives, Outcome, Panic, Value};

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.builtins.str.encode", |_, args| {
        let label = args.str(1)?;
        if !names_utf8(label) {
            return Err(Panic::value_error(unknown_encoding(label)));
        }
        Ok(Value::bytes(args.str(0)?))
    });
    natives.add("std.builtins.bytes.decode", decode);
}

fn names_utf8(label: &str) -> bool {
    ["utf-8", "utf_8", "utf8"]
        .iter()
        .any(|known| label.eq_ignore_ascii_case(known))
}

fn unknown_encoding(label: &str) -> String {
    format!("unknown encoding '{label}': only UTF-8 is supported")
}

fn decode(machine: &mut Machine, args: Args<'_>) -> Outcome {
    let data = args.bytes(0)?;
    let label = args.str(1)?;
    let (code, message) = match args.str(2)? {
        _ if !names_utf8(label) => ("unknown-encoding", unknown_encoding(label)),
        "replace" => return Ok(Value::ok(&*String::from_utf8_lossy(data))),
        "strict" => match str::from_utf8(data) {
            Ok(text) => return Ok(Value::ok(text)),
            Err(error) => (
                "invalid-utf8",
                format!("invalid UTF-8 at byte offset {}", error.valid_up_to()),
            ),
        },
        policy => (
            "unknown-errors-policy",
            format!("unknown errors policy '{policy}'"),
        ),
    };
    let error = machine.type_info(const { DefId::prelude("ValidationError") })?;
    Ok(Value::err(
        error.record([message.into(), Value::some(code)]),
    ))
}
