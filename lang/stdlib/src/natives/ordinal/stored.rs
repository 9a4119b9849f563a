//! The toolchain's stored form of an `OrdinalMap`: a header, then sections for keys, ordinals, slots and metadata.
//! Numbers are little-endian, and those in a section have the least width that holds them all.

use incan_check::Ty;
use incan_vm::Machine;

use super::{Stop, Table, key, require};

const MAGIC: &[u8] = b"INCAN_ORDMAP\0";
const VERSION: u64 = 1;
const FLAGS: u64 = 0;
const LOOKUP: &[u8] = b"open-addressing:v1";
const VERIFY_EXACT_BYTES: u64 = 1;
const WIDTHS: [usize; 4] = [1, 2, 4, 8];

fn width_for(largest: u64) -> usize {
    WIDTHS
        .into_iter()
        .find(|width| u128::from(largest) >> (8 * width) == 0)
        .unwrap_or(8)
}

pub(super) fn ordinal_width(table: &Table) -> usize {
    width_for(table.max_ordinal().max(0) as u64)
}

pub(super) fn slot_count(table: &Table) -> usize {
    if table.entries.is_empty() {
        0
    } else {
        (2 * table.entries.len()).next_power_of_two()
    }
}

/// Without the widths and the count that open the sections.
pub(super) fn payload_size(table: &Table) -> usize {
    (key_section(table).len() - 1) + ordinal_section(table).len() + (slot_section(table).len() - 9)
}

fn put(out: &mut Vec<u8>, number: u64, width: usize) {
    out.extend_from_slice(&number.to_le_bytes()[..width]);
}

fn put_sized(out: &mut Vec<u8>, data: &[u8], width: usize) {
    put(out, data.len() as u64, width);
    out.extend_from_slice(data);
}

fn number(data: &[u8]) -> u64 {
    data.iter()
        .rev()
        .fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn key_section(table: &Table) -> Vec<u8> {
    let width = width_for(
        table
            .entries
            .iter()
            .map(|entry| entry.bytes.len() as u64)
            .sum(),
    );
    let mut out = vec![width as u8];
    let mut end = 0;
    put(&mut out, end, width);
    for entry in &table.entries {
        end += entry.bytes.len() as u64;
        put(&mut out, end, width);
    }
    out.extend(table.entries.iter().flat_map(|entry| &entry.bytes));
    out
}

fn ordinal_section(table: &Table) -> Vec<u8> {
    let mut out = Vec::new();
    let width = ordinal_width(table);
    table
        .entries
        .iter()
        .for_each(|entry| put(&mut out, entry.ordinal as u64, width));
    out
}

/// Linear probing. A slot holds an entry's position plus one.
fn slot_section(table: &Table) -> Vec<u8> {
    let mut slots = vec![0; slot_count(table)];
    for (mark, entry) in (1..).zip(&table.entries) {
        let mut slot = entry.hash.rem_euclid(slots.len() as i64) as usize;
        while slots[slot] != 0 {
            slot = (slot + 1) % slots.len();
        }
        slots[slot] = mark;
    }
    let width = width_for(table.entries.len() as u64 + 1);
    let mut out = vec![width as u8];
    put(&mut out, slots.len() as u64, 8);
    slots
        .into_iter()
        .for_each(|mark| put(&mut out, mark, width));
    out
}

pub(super) fn encode(table: &Table) -> Vec<u8> {
    let mut out = MAGIC.to_vec();
    put(&mut out, VERSION, 2);
    put(&mut out, FLAGS, 2);
    put_sized(&mut out, table.encoding.as_bytes(), 2);
    put(&mut out, table.entries.len() as u64, 8);
    put(&mut out, ordinal_width(table) as u64, 1);
    put_sized(&mut out, LOOKUP, 2);
    put(&mut out, VERIFY_EXACT_BYTES, 1);
    for section in [
        key_section(table),
        ordinal_section(table),
        slot_section(table),
        Vec::new(),
    ] {
        put_sized(&mut out, &section, 8);
    }
    out
}

struct Reader<'a> {
    rest: &'a [u8],
    offset: i64,
}

impl<'a> Reader<'a> {
    fn take(&mut self, size: usize) -> Result<&'a [u8], Stop> {
        require(
            size <= self.rest.len(),
            "Truncated",
            "bytes ended unexpectedly",
            self.offset,
        )?;
        let (taken, rest) = self.rest.split_at(size);
        self.rest = rest;
        self.offset += size as i64;
        Ok(taken)
    }

    fn number(&mut self, width: usize) -> Result<u64, Stop> {
        self.take(width).map(number)
    }

    fn sized(&mut self, width: usize) -> Result<&'a [u8], Stop> {
        let size = self.number(width)?;
        self.take(size as usize)
    }
}

/// Only what [`encode`] would give is accepted.
pub(super) fn decode(machine: &mut Machine, key_type: &Ty, data: &[u8]) -> Result<Table, Stop> {
    let check = |holds, kind, problem| require(holds, kind, problem, 0);
    let mut reader = Reader {
        rest: data,
        offset: 0,
    };
    check(
        reader.take(MAGIC.len())? == MAGIC,
        "InvalidMagic",
        "bytes have an invalid magic prefix",
    )?;
    check(
        reader.number(2)? == VERSION,
        "UnsupportedVersion",
        "bytes use an unsupported version",
    )?;
    check(
        reader.number(2)? == FLAGS,
        "UnsupportedFlags",
        "bytes use unsupported flags",
    )?;
    let is_same_encoding = reader.sized(2)? == key::encoding(machine, key_type)?.as_bytes();
    check(
        is_same_encoding,
        "KeyEncodingMismatch",
        "key encoding does not match the target type",
    )?;
    let count = reader.number(8)? as usize;
    let width = reader.number(1)? as usize;
    let lookup = reader.sized(2)?;
    let verification = reader.number(1)?;
    check(
        lookup == LOOKUP,
        "UnsupportedLookup",
        "bytes use an unsupported lookup algorithm",
    )?;
    check(
        verification == VERIFY_EXACT_BYTES,
        "UnsupportedVerification",
        "bytes use an unsupported verification mode",
    )?;
    check(
        WIDTHS.contains(&width),
        "InvalidOrdinalWidth",
        "bytes use an invalid ordinal width",
    )?;
    let [keys, ordinals, slots, metadata] = [
        reader.sized(8)?,
        reader.sized(8)?,
        reader.sized(8)?,
        reader.sized(8)?,
    ];
    require(
        reader.rest.is_empty(),
        "TrailingBytes",
        "bytes contain trailing data",
        reader.offset,
    )?;

    let decoded = decode_keys(machine, key_type, keys, count)?;
    check(
        ordinals.len() == count * width,
        "InvalidOrdinals",
        "ordinal section length is invalid",
    )?;
    let pairs = decoded
        .into_iter()
        .zip(ordinals.chunks(width).map(|ordinal| number(ordinal) as i64));
    let table = Table::build(machine, key_type, pairs.collect())?;
    check(
        ordinal_width(&table) == width,
        "NonCanonicalOrdinalWidth",
        "ordinal width is not canonical",
    )?;
    check(
        key_section(&table) == keys,
        "NonCanonicalKeyPayload",
        "key payload is not canonical",
    )?;
    check(
        slot_section(&table) == slots,
        "InvalidLookupPayload",
        "lookup payload does not match stored keys and ordinals",
    )?;
    check(
        metadata.is_empty(),
        "UnsupportedMetadata",
        "metadata payload is not supported by this format version",
    )?;
    Ok(table)
}

fn decode_keys(
    machine: &mut Machine,
    key_type: &Ty,
    section: &[u8],
    count: usize,
) -> Result<Vec<incan_vm::Value>, Stop> {
    require(
        !section.is_empty(),
        "InvalidKeyRecords",
        "key record section is empty",
        0,
    )?;
    let width = usize::from(section[0]);
    let rest = &section[1..];
    require(
        WIDTHS.contains(&width),
        "InvalidKeyOffsets",
        "key offset width is invalid",
        0,
    )?;
    require(
        count < rest.len() / width,
        "InvalidKeyOffsets",
        "key offsets are truncated",
        0,
    )?;
    let (offsets, records) = rest.split_at((count + 1) * width);
    let offsets: Vec<_> = offsets
        .chunks(width)
        .map(|offset| number(offset) as usize)
        .collect();
    require(
        offsets[count] == records.len(),
        "InvalidKeyRecords",
        "key record bytes do not match offsets",
        0,
    )?;
    let decode = |(index, ends): (i64, &[usize])| {
        let record = records.get(ends[0]..ends[1]).filter(|_| offsets[0] == 0);
        require(
            record.is_some(),
            "InvalidKeyOffsets",
            "key offsets are not canonical",
            index,
        )?;
        key::from_bytes(machine, key_type, record.unwrap_or_default())
    };
    (0..).zip(offsets.windows(2)).map(decode).collect()
}
