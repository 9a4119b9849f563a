//! Starting processes, for `rust::std::process`.

use std::path::Path;
use std::time::Duration;

use incan_vm::{
    Args, Machine, Natives, Outcome, Panic, ProcessRequest, Processes, Stream, Value, permitted,
};

use super::{answer, path_value};
use crate::natives::support::{self, StdType, text};

const REQUEST: StdType = StdType::new("std._os", "ProcessRequest");

/// How long a wait lasts before the machine looks at its interrupt flag.
const PATIENCE: Duration = Duration::from_millis(10);

/// A command as a program builds it.
#[derive(Default)]
struct Command {
    request: ProcessRequest,
    stdout: Option<Destination>,
    stderr: Option<Destination>,
}

/// Where one of a process's outputs goes.
#[derive(Clone, Copy)]
enum Destination {
    Piped,
    Inherit,
    Null,
}

pub(super) fn register(natives: &mut Natives) {
    natives.add("std._os.ProcessRequest.new", |_, args| {
        let mut command = Command::default();
        command.request.program = text(args.get(0))?.to_owned();
        Ok(REQUEST.handle(command))
    });
    natives.add("std._os.ProcessRequest.add_argument", |_, args| {
        let argument = text(args.get(1))?.to_owned();
        args.handle::<Command>(0)?.request.args.push(argument);
        Ok(Value::Unit)
    });
    natives.add("std._os.ProcessRequest.set_directory", |_, args| {
        args.handle::<Command>(0)?.request.directory = Some(text(args.get(1))?.into());
        Ok(Value::Unit)
    });
    natives.add("std._os.ProcessRequest.set_variable", |_, args| {
        let name = text(args.get(1))?.to_owned();
        let value = args.option(2).map(text).transpose()?.map(str::to_owned);
        args.handle::<Command>(0)?
            .request
            .variables
            .push((name, value));
        Ok(Value::Unit)
    });
    natives.add("std._os.ProcessRequest.clear_variables", |_, args| {
        let request = &mut args.handle::<Command>(0)?.request;
        request.clear_variables = true;
        request.variables.clear();
        Ok(Value::Unit)
    });
    natives.add("std._os.ProcessRequest.set_stdout", |_, args| {
        args.handle::<Command>(0)?.stdout = Some(Destination::of(args.get(1))?);
        Ok(Value::Unit)
    });
    natives.add("std._os.ProcessRequest.set_stderr", |_, args| {
        args.handle::<Command>(0)?.stderr = Some(Destination::of(args.get(1))?);
        Ok(Value::Unit)
    });
    natives.add("std._os.run_process", run);
    natives.add("std._os.process_id", |machine, _| {
        Ok(processes(machine)?.own_id()?.into())
    });
    natives.add("std._os.current_exe", |machine, _| {
        let found = processes(machine)?.own_program();
        answer(machine, found.map(path_value))
    });
}

impl Destination {
    fn of(stdio: &Value) -> Outcome<Self> {
        match text(stdio)? {
            "piped" => Ok(Self::Piped),
            "inherit" => Ok(Self::Inherit),
            "null" => Ok(Self::Null),
            _ => Err(Panic::expected("a Stdio", stdio)),
        }
    }

    /// Sends `output` on its way, and gives what the program gets of it.
    fn deliver(self, machine: &mut Machine, stream: Stream, output: Vec<u8>) -> Value {
        match self {
            Self::Piped => return Value::bytes(output),
            Self::Inherit => machine.host().write(stream, &output),
            Self::Null => {}
        }
        Value::bytes([])
    }
}

fn processes(machine: &mut Machine) -> Outcome<&mut dyn Processes> {
    machine
        .host()
        .processes()
        .ok_or_else(|| Panic::unsupported("`rust::std::process`"))
}

fn run(machine: &mut Machine, args: Args) -> Outcome {
    let command = args.handle::<Command>(0)?;
    let usual = Destination::of(args.get(1))?;
    if processes(machine)?.is_own_program(Path::new(&command.request.program)) {
        // On the toolchain that is the compiled test, which does not exist here.
        return Err(Panic::unsupported("a test that starts `current_exe()`"));
    }
    let started = permitted(processes(machine)?.start(&command.request))?;
    let ended = match started {
        Ok(mut process) => loop {
            machine.check_interrupt()?;
            if let Some(ended) = process.wait(PATIENCE).transpose() {
                break ended;
            }
        },
        Err(error) => Err(error),
    };
    let ended = ended.map(|output| {
        Value::tuple([
            output.status.code().into(),
            output.status.to_string().into(),
            command
                .stdout
                .unwrap_or(usual)
                .deliver(machine, Stream::Stdout, output.stdout),
            command
                .stderr
                .unwrap_or(usual)
                .deliver(machine, Stream::Stderr, output.stderr),
        ])
    });
    support::result(machine, ended)
}
