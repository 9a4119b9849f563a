//! `std.json`.

use incan_vm::{Natives, Panic};

use super::json_value::{Builder, JsonError};
use super::serde::Wire;
use super::support::result;

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.json.JsonValue.parse", |machine, args| {
        let builder = Builder::new(machine)?;
        let parsed = serde_json::from_str(args.str(0)?).map_err(JsonError::from);
        result(machine, parsed.and_then(|json| builder.build(json)))
    });
    natives.add("std.json._render", |_, args| {
        let render = if args.bool(1)? {
            serde_json::to_string_pretty
        } else {
            serde_json::to_string
        };
        Ok(render(&Wire(args.get(0))).map_err(Panic::mismatch)?.into())
    });
    natives.add("std.json._array_index", |_, args| {
        let segment = args.str(0)?;
        Ok(segment
            .parse::<i64>()
            .ok()
            .filter(|index| index.to_string() == segment)
            .unwrap_or(-1)
            .into())
    });
}
