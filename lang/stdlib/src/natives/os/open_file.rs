//! Open files, and the encodings of their text.

use std::io::{self, Read, SeekFrom};
use std::time::Duration;

use encoding_rs::Encoding;
use incan_vm::{
    Args, HostFile, LockKind, MAX_ALLOCATION_BYTES, Machine, Natives, OpenMode, Outcome, Value,
    check_allocation,
};

use super::{answer, path};
use crate::natives::support::{StdType, bytes, limit, result};

const OPEN_FILE: StdType = StdType::new("std._os", "OpenFile");
const LOCK_RETRY: Duration = Duration::from_millis(2);

type File = Box<dyn HostFile>;

pub(super) fn register(natives: &mut Natives) {
    natives.add("std._os.open", open);
    natives.add("std._os.OpenFile.read", read);
    natives.add("std._os.OpenFile.write", |machine, args| {
        result(
            machine,
            args.handle::<File>(0)?.write_all(&bytes(args.get(1))?),
        )
    });
    natives.add("std._os.OpenFile.seek", seek);
    natives.add("std._os.OpenFile.flush", |machine, args| {
        result(machine, args.handle::<File>(0)?.flush())
    });
    natives.add("std._os.OpenFile.sync", |machine, args| {
        result(machine, args.handle::<File>(0)?.sync())
    });
    natives.add("std._os.OpenFile.lock", lock);
    natives.add("std.fs.file._from_encoding", |_, args| {
        let data = bytes(args.get(0))?;
        let decoded =
            Encoding::for_label(args.str(1)?.as_bytes()).map(|encoding| encoding.decode(&data));
        Ok(decoded
            .map(|(text, _, replaced)| Value::tuple([(*text).into(), replaced.into()]))
            .into())
    });
    natives.add("std.fs.file._to_encoding", |_, args| {
        let text = args.str(0)?;
        let encoded =
            Encoding::for_label(args.str(1)?.as_bytes()).map(|encoding| encoding.encode(text));
        Ok(encoded
            .map(|(data, _, replaced)| Value::tuple([Value::bytes(data), replaced.into()]))
            .into())
    });
}

fn open(machine: &mut Machine, args: Args) -> Outcome {
    let flags = args.str(1)?;
    let [read, write, append, truncate, create, create_new] =
        ['r', 'w', 'a', 't', 'c', 'x'].map(|flag| flags.contains(flag));
    let opened = machine.host().open(
        path(&args, 0)?,
        OpenMode {
            read,
            write,
            append,
            truncate,
            create,
            create_new,
        },
    );
    answer(machine, opened.map(|file| OPEN_FILE.handle(file)))
}

fn read(machine: &mut Machine, args: Args) -> Outcome {
    let most = limit(args.int(1)?).min(MAX_ALLOCATION_BYTES + 1);
    let mut data = Vec::new();
    let done = Read::take(&mut *args.handle::<File>(0)?, most as u64).read_to_end(&mut data);
    check_allocation::<u8>(data.len())?;
    result(machine, done.map(|_| Value::bytes(data)))
}

fn seek(machine: &mut Machine, args: Args) -> Outcome {
    let offset = args.int(1)?;
    let whence = args.int(2)?;
    let mut file = args.handle::<File>(0)?;
    let position: io::Result<u64> = file.seek(match whence {
        // A negative offset comes out too large, and fails as it should.
        0 => SeekFrom::Start(offset as u64),
        1 => SeekFrom::Current(offset),
        _ => SeekFrom::End(offset),
    });
    result(machine, position)
}

fn lock(machine: &mut Machine, args: Args) -> Outcome {
    let kind = if args.bool(1)? {
        LockKind::Exclusive
    } else {
        LockKind::Shared
    };
    loop {
        match args.handle::<File>(0)?.try_lock(kind) {
            Ok(false) if args.bool(2)? => machine.sleep(LOCK_RETRY)?,
            attempt => return result(machine, attempt),
        }
    }
}
