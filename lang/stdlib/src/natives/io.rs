//! `std.io`: the buffer behind `BytesIO`, and numbers as bytes.

use incan_check::{FloatKind, Ty};
use incan_vm::{Args, Natives, Outcome, Panic, Value, Wide, check_allocation};

use super::support::{StdType, bytes, limit};

const CURSOR: StdType = StdType::new("std.io", "_Cursor");

/// The position may be past the end, where a write leaves zeros before it.
struct Cursor {
    data: Vec<u8>,
    position: usize,
}

impl Cursor {
    fn rest(&self) -> &[u8] {
        self.data.get(self.position..).unwrap_or_default()
    }

    fn read(&mut self, most: usize) -> Value {
        let read = self.rest()[..most.min(self.rest().len())].to_vec();
        self.position += read.len();
        Value::bytes(read)
    }

    fn resize(&mut self, size: usize) -> Outcome {
        check_allocation::<u8>(size)?;
        self.data.resize(size, 0);
        Ok(Value::Unit)
    }

    fn write(&mut self, data: &[u8]) -> Outcome {
        let end = self.position.saturating_add(data.len());
        self.resize(end.max(self.data.len()))?;
        self.data[self.position..end].copy_from_slice(data);
        self.position = end;
        Ok(Value::Unit)
    }
}

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.io._Cursor.new", |_, args| {
        Ok(CURSOR.handle(Cursor {
            data: bytes(args.get(0))?.into_owned(),
            position: 0,
        }))
    });
    natives.add("std.io._Cursor.read", |_, args| {
        Ok(args.handle::<Cursor>(0)?.read(limit(args.int(1)?)))
    });
    natives.add("std.io._Cursor.read_until", |_, args| {
        let mut cursor = args.handle::<Cursor>(0)?;
        let wanted = args.int(1)?;
        let found = cursor
            .rest()
            .iter()
            .position(|&byte| i64::from(byte) == wanted);
        Ok(cursor.read(found.map_or(usize::MAX, |at| at + 1)))
    });
    natives.add("std.io._Cursor.write", |_, args| {
        args.handle::<Cursor>(0)?.write(&bytes(args.get(1))?)
    });
    natives.add("std.io._Cursor.contents", |_, args| {
        Ok(Value::bytes(args.handle::<Cursor>(0)?.data.clone()))
    });
    natives.add("std.io._Cursor.size", |_, args| {
        Ok(args.handle::<Cursor>(0)?.data.len().into())
    });
    natives.add("std.io._Cursor.resize", |_, args| {
        args.handle::<Cursor>(0)?.resize(limit(args.int(1)?))
    });
    natives.add("std.io._Cursor.position", |_, args| {
        Ok(args.handle::<Cursor>(0)?.position.into())
    });
    natives.add("std.io._Cursor.move_to", |_, args| {
        args.handle::<Cursor>(0)?.position = limit(args.int(1)?);
        Ok(Value::Unit)
    });
    natives.add("std.io._number_size", |_, args| {
        Ok(size(args.ty(0)?)?.into())
    });
    natives.add("std.io._number_from_bytes", |_, args| {
        Ok(from_little_endian(
            args.ty(0)?,
            &in_order(bytes(args.get(1))?.into_owned(), &args)?,
        ))
    });
    natives.add("std.io._number_to_bytes", |_, args| {
        in_order(to_little_endian(args.ty(0)?, args.get(1))?, &args).map(Value::bytes)
    });
}

fn in_order(mut data: Vec<u8>, args: &Args) -> Outcome<Vec<u8>> {
    if args.bool(2)? {
        data.reverse();
    }
    Ok(data)
}

/// In bytes.
pub(super) fn size(number: &Ty) -> Outcome<usize> {
    match number {
        Ty::Int(kind) => Ok(kind.bits() as usize / 8),
        Ty::Float(FloatKind::F32) => Ok(4),
        Ty::Float(FloatKind::F64) => Ok(8),
        _ => Err(Panic::unsupported(
            "a binary read or write of a number whose type it cannot tell",
        )),
    }
}

/// `data` has the type's [`size`].
pub(super) fn from_little_endian(number: &Ty, data: &[u8]) -> Value {
    let bits = data
        .iter()
        .rev()
        .fold(0, |bits, &byte| bits << 8 | u128::from(byte));
    match number {
        Ty::Int(kind) => Wide::wrapped(bits, *kind),
        Ty::Float(FloatKind::F32) => f32::from_bits(bits as u32).into(),
        _ => f64::from_bits(bits as u64).into(),
    }
}

pub(super) fn to_little_endian(number: &Ty, value: &Value) -> Outcome<Vec<u8>> {
    let bits = match number {
        Ty::Float(FloatKind::F32) => (value.as_float()? as f32).to_bits().into(),
        Ty::Float(FloatKind::F64) => value.as_float()?.to_bits().into(),
        _ => value.as_wide()?.bits(),
    };
    Ok(bits.to_le_bytes()[..size(number)?].to_vec())
}
