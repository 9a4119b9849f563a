//! `std.toml`.

mod error;
mod node;

use incan_vm::{Args, Machine, Natives, Outcome, Value};
use serde::Serialize;
use toml::de::Deserializer;

use super::serde::{Wire, read_as};
use super::support::{StdType, result};
use error::{ErrorKind, TomlError};
use node::Node;

const MODULE: &str = "std.toml";
const TOML_VALUE: StdType = StdType::new(MODULE, "TomlValue");

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.toml.parse", |machine, args| {
        result(machine, Node::parse(args.str(0)?))
    });
    natives.add("std.toml.locate", locate);
    natives.add("std.toml._deserialize", deserialize);
    natives.add("std.toml._serialize", |machine, args| {
        result(machine, write(&Wire(args.get(0)), args.bool(1)?))
    });

    natives.add("std.toml.TomlValue._kind", |_, args| {
        Ok(args.handle::<Node>(0)?.kind().into())
    });
    natives.add("std.toml.TomlValue.location", |machine, args| {
        args.handle::<Node>(0)?
            .location()
            .record(machine)
            .map(Value::some)
    });
    natives.add("std.toml.TomlValue._find", |machine, args| {
        result(machine, args.handle::<Node>(0)?.find(args.str(1)?))
    });
    natives.add("std.toml.TomlValue.get_value", |machine, args| {
        result(machine, args.handle::<Node>(0)?.require(args.str(1)?))
    });
    natives.add("std.toml.TomlValue.get_value_key", |machine, args| {
        result(machine, args.handle::<Node>(0)?.member(args.str(1)?))
    });
    natives.add("std.toml.TomlValue.get_index", |machine, args| {
        result(machine, args.handle::<Node>(0)?.element(args.int(1)?))
    });
    natives.add("std.toml.TomlValue.as_array", |machine, args| {
        result(machine, args.handle::<Node>(0)?.elements().map(Value::list))
    });
    natives.add("std.toml.TomlValue.as_table", |machine, args| {
        result(machine, args.handle::<Node>(0)?.members().map(Value::dict))
    });
    natives.add("std.toml.TomlValue._read", |machine, args| {
        // A copy, since a newtype's validation may use the same value.
        let node = args.handle::<Node>(0)?.clone();
        let read = node.read(machine, args.ty(1)?)?;
        result(machine, read)
    });
    natives.add("std.toml.TomlValue._write", |machine, args| {
        let pretty = args.bool(1)?;
        let plain = args.handle::<Node>(0)?.plain();
        result(machine, plain.and_then(|plain| write(&plain, pretty)))
    });
}

impl From<Node> for Value {
    fn from(node: Node) -> Self {
        TOML_VALUE.constant_handle(node)
    }
}

fn locate(machine: &mut Machine, args: Args) -> Outcome {
    let keys = args
        .list(1)?
        .iter()
        .map(Value::as_str)
        .collect::<Outcome<Vec<_>>>()?;
    let found = match Node::parse(args.str(0)?) {
        Ok(root) => match root.descend(&keys) {
            Ok(Some(node)) => Ok(Some(node.location().record(machine)?)),
            _ => Ok(None),
        },
        Err(error) => Err(error),
    };
    result(machine, found)
}

fn deserialize(machine: &mut Machine, args: Args) -> Outcome {
    let source = args.str(1)?;
    let read = match Deserializer::parse(source) {
        Ok(document) => read_as(machine, args.ty(0)?, document)?,
        Err(error) => Err(error),
    };
    result(
        machine,
        read.map_err(|error| TomlError::decoding(source, &error)),
    )
}

fn write(value: &impl Serialize, pretty: bool) -> Result<String, TomlError> {
    let written = if pretty {
        toml::to_string_pretty(value)
    } else {
        toml::to_string(value)
    };
    written.map_err(|error| TomlError {
        kind: ErrorKind::Encode,
        detail: error.to_string(),
        path: None,
        location: None,
    })
}
