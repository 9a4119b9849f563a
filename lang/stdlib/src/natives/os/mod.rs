//! `std._os`: the host's files and environment, for the modules that are written on top of it.

mod files;
mod open_file;
mod paths;
mod process;

use std::io::{self, ErrorKind};
use std::path::Path;

use incan_vm::{Args, HostResult, Machine, Natives, Outcome, Value, permitted};

use super::support::{self, Fault, StdType};

const ERROR: StdType = StdType::new("rust.std.io", "Error");
const ERROR_KIND: StdType = StdType::new("rust.std.io", "ErrorKind");

pub(super) fn register(natives: &mut Natives) {
    files::register(natives);
    open_file::register(natives);
    paths::register(natives);
    process::register(natives);
    natives.add("std._os.temp_dir", |machine, _| {
        Ok(path_value(machine.host().temp_dir()?))
    });
    natives.add("std._os.current_dir", |machine, _| {
        let found = machine.host().current_dir();
        answer(machine, found.map(path_value))
    });
    natives.add("std._os.set_current_dir", |machine, args| {
        let done = machine.host().set_current_dir(path(&args, 0)?);
        answer(machine, done)
    });
    natives.add("std._os.env_var", |machine, args| {
        let found = machine.host().env_var(args.str(0)?);
        answer(machine, found)
    });
    natives.add("std._os.env_vars", |machine, _| {
        let variables = machine.host().env_vars()?;
        Ok(Value::list(variables.into_iter().map(|(name, value)| {
            Value::tuple([name.into(), value.into()])
        })))
    });
    natives.add("std._os.set_env_var", |machine, args| {
        let value = args.option(1).map(Value::as_str).transpose()?;
        Ok(machine.host().set_env_var(args.str(0)?, value)?.into())
    });
    natives.add("std._os.args", |machine, _| {
        Ok(Value::list(machine.host().args()?))
    });
}

impl Fault for io::Error {
    fn into_value(self, machine: &mut Machine) -> Outcome {
        // The variants have the names of Rust's own.
        let kind = ERROR_KIND.variant(machine, &format!("{:?}", self.kind()));
        let kind =
            kind.or_else(|_| ERROR_KIND.variant(machine, &format!("{:?}", ErrorKind::Other)))?;
        ERROR.record(machine, [kind, self.to_string().into()])
    }
}

/// The host's answer as a `Result`, unless it refused.
fn answer(machine: &mut Machine, answer: HostResult<impl Into<Value>>) -> Outcome {
    support::result(machine, permitted(answer)?)
}

fn path<'a>(args: &'a Args, at: usize) -> Outcome<&'a Path> {
    support::text(args.get(at)).map(Path::new)
}

fn path_value(path: impl AsRef<Path>) -> Value {
    Value::from(&*path.as_ref().to_string_lossy())
}
