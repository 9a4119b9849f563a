//! Whole files and folders.

use std::io;
use std::time::UNIX_EPOCH;

use incan_vm::{
    Args, FileKind, FsChange, HostResult, HostTemp, Links, Machine, Natives, Outcome, TempRequest,
    Value,
};

use super::{answer, path, path_value};
use crate::natives::support::{StdType, bytes_or_text, text};

const STAT: StdType = StdType::new("std._os", "Stat");
const TEMPORARY: StdType = StdType::new("std._os", "Temporary");

pub(super) fn register(natives: &mut Natives) {
    register_reads(natives);
    register_changes(natives);
    natives.add("std._os.create_temp", create_temp);
    natives.add("std._os.Temporary.path", |_, args| {
        Ok(path_value(args.handle::<Box<dyn HostTemp>>(0)?.path()))
    });
    natives.add("std._os.Temporary.keep", |_, args| {
        args.handle::<Box<dyn HostTemp>>(0)?.keep();
        Ok(Value::Unit)
    });
}

fn register_reads(natives: &mut Natives) {
    natives.add("std._os.read", |machine, args| {
        let contents = machine.host().read_file(path(&args, 0)?);
        answer(machine, contents.map(Value::bytes))
    });
    natives.add("std._os.read_text", |machine, args| {
        let contents = machine.host().read_file(path(&args, 0)?);
        answer(
            machine,
            contents.and_then(|bytes| Ok(io::read_to_string(bytes.as_slice())?)),
        )
    });
    natives.add("std._os.read_dir", |machine, args| {
        let folder = path(&args, 0)?;
        let names = machine.host().read_dir(folder);
        answer(
            machine,
            names.map(|names| Value::list(names.iter().map(|name| path_value(folder.join(name))))),
        )
    });
    natives.add("std._os.read_link", |machine, args| {
        let target = machine.host().read_link(path(&args, 0)?);
        answer(machine, target.map(path_value))
    });
    natives.add("std._os.canonicalize", |machine, args| {
        let resolved = machine.host().canonicalize(path(&args, 0)?);
        answer(machine, resolved.map(path_value))
    });
    natives.add("std._os.disk_usage", |machine, args| {
        let usage = machine.host().disk_usage(path(&args, 0)?);
        answer(
            machine,
            usage.map(|usage| Value::tuple([usage.total, usage.used, usage.free].map(Value::from))),
        )
    });
    natives.add("std._os.stat", stat);
    natives.add("std._os.file_time", file_time);
}

fn register_changes(natives: &mut Natives) {
    natives.add("std._os.write", |machine, args| {
        let done = machine
            .host()
            .write_file(path(&args, 0)?, &bytes_or_text(args.get(1))?);
        answer(machine, done)
    });
    natives.add("std._os.create_dir", |machine, args| {
        change(machine, FsChange::CreateDir(path(&args, 0)?))
    });
    natives.add("std._os.create_dir_all", |machine, args| {
        change(machine, FsChange::CreateDirAll(path(&args, 0)?))
    });
    natives.add("std._os.remove_file", |machine, args| {
        change(machine, FsChange::RemoveFile(path(&args, 0)?))
    });
    natives.add("std._os.remove_dir", |machine, args| {
        change(machine, FsChange::RemoveDir(path(&args, 0)?))
    });
    natives.add("std._os.remove_dir_all", |machine, args| {
        change(machine, FsChange::RemoveDirAll(path(&args, 0)?))
    });
    natives.add("std._os.touch", |machine, args| {
        change(machine, FsChange::Touch(path(&args, 0)?))
    });
    natives.add("std._os.set_readonly", |machine, args| {
        change(
            machine,
            FsChange::SetReadonly {
                path: path(&args, 0)?,
                readonly: args.bool(1)?,
            },
        )
    });
    natives.add("std._os.rename", |machine, args| {
        change(
            machine,
            FsChange::Rename {
                from: path(&args, 0)?,
                to: path(&args, 1)?,
            },
        )
    });
    natives.add("std._os.copy", |machine, args| {
        change(
            machine,
            FsChange::Copy {
                from: path(&args, 0)?,
                to: path(&args, 1)?,
            },
        )
    });
    natives.add("std._os.symlink", |machine, args| {
        change(
            machine,
            FsChange::Symlink {
                original: path(&args, 0)?,
                link: path(&args, 1)?,
            },
        )
    });
    natives.add("std._os.hard_link", |machine, args| {
        change(
            machine,
            FsChange::HardLink {
                original: path(&args, 0)?,
                link: path(&args, 1)?,
            },
        )
    });
    natives.add("std._os.copy_metadata", copy_metadata);
}

fn change(machine: &mut Machine, change: FsChange) -> Outcome {
    let done = machine.host().change(change);
    answer(machine, done)
}

fn metadata(machine: &mut Machine, args: &Args) -> Outcome<HostResult<incan_vm::Metadata>> {
    let links = if args.bool(1)? {
        Links::Follow
    } else {
        Links::NoFollow
    };
    Ok(machine.host().metadata(path(args, 0)?, links))
}

fn stat(machine: &mut Machine, args: Args) -> Outcome {
    let stat = machine.std_type(STAT.module, STAT.name)?;
    let found = metadata(machine, &args)?.map(|found| {
        let kind = match found.kind {
            FileKind::File => "file",
            FileKind::Directory => "directory",
            FileKind::Symlink => "symlink",
            FileKind::Other => "other",
        };
        stat.record([
            kind.into(),
            found.len.into(),
            found.readonly.into(),
            found.device.into(),
            found.inode.into(),
        ])
    });
    answer(machine, found)
}

fn file_time(machine: &mut Machine, args: Args) -> Outcome {
    // No record of what was read vouches for a file's times, so this counts as reading the clock.
    machine.host().now()?;
    let event = args.str(2)?;
    let seconds = metadata(machine, &args)?.and_then(|found| {
        let time = match event {
            "modified" => found.modified,
            "accessed" => found.accessed,
            _ => found.created,
        };
        let time = time.ok_or(io::Error::from(io::ErrorKind::Unsupported))?;
        Ok(time
            .duration_since(UNIX_EPOCH)
            .map_err(io::Error::other)?
            .as_secs())
    });
    answer(machine, seconds)
}

fn copy_metadata(machine: &mut Machine, args: Args) -> Outcome {
    let source = path(&args, 0)?;
    let path = path(&args, 1)?;
    let host = machine.host();
    let done = host.metadata(source, Links::Follow).and_then(|found| {
        host.change(FsChange::SetTimes {
            path,
            accessed: found.accessed,
            modified: found.modified,
        })?;
        // Making a file writable makes it so for everyone, and a new copy is writable already.
        if found.readonly {
            host.change(FsChange::SetReadonly {
                path,
                readonly: true,
            })
        } else {
            Ok(())
        }
    });
    answer(machine, done)
}

fn create_temp(machine: &mut Machine, args: Args) -> Outcome {
    let parent = args
        .option(3)
        .map(text)
        .transpose()?
        .map(std::path::Path::new);
    let request = TempRequest {
        directory: args.bool(0)?,
        prefix: args.str(1)?,
        suffix: args.str(2)?,
        parent,
    };
    let created = machine.host().create_temp(request);
    answer(
        machine,
        created.map(|temporary| TEMPORARY.handle(temporary)),
    )
}
