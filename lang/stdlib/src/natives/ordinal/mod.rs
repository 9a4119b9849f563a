//! `OrdinalMap`: a fixed map from keys to small integers, with a stored form.

mod key;
mod stored;

use std::collections::{HashMap, HashSet};

use incan_check::Ty;
use incan_vm::{Machine, Natives, Outcome, Panic, Value};

use super::support::{Fault, StdType, bytes};

const MODULE: &str = "std.collections._ordinal";
const TABLE: StdType = StdType::new(MODULE, "_Table");
const ERROR: StdType = StdType::new(MODULE, "OrdinalMapError");
const ERROR_KIND: StdType = StdType::new(MODULE, "OrdinalMapErrorKind");

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.collections._ordinal._hash", |_, args| {
        Ok(key::hash_of(&bytes(args.get(0))?).into())
    });
    natives.add("std.collections._ordinal._Table.build", |machine, args| {
        let pair = |pair: &Value| Ok((pair.as_tuple()?[0].clone(), pair.as_tuple()?[1].as_int()?));
        let pairs = args.list(1)?.iter().map(pair).collect::<Outcome<_>>()?;
        let table = Table::build(machine, args.ty(0)?, pairs);
        conclude(machine, table)
    });
    natives.add("std.collections._ordinal._Table.decode", |machine, args| {
        let table = stored::decode(machine, args.ty(0)?, &bytes(args.get(1))?);
        conclude(machine, table)
    });
    natives.add("std.collections._ordinal._Table.encode", |_, args| {
        Ok(Value::bytes(stored::encode(&*args.handle::<Table>(0)?)))
    });
    natives.add("std.collections._ordinal._Table.find", |machine, args| {
        Ok(args
            .handle::<Table>(0)?
            .find(machine, args.get(1), args.bool(2)?)?
            .into())
    });
    natives.add("std.collections._ordinal._Table.keys", |_, args| {
        Ok(args.handle::<Table>(0)?.keys.clone())
    });
    natives.add("std.collections._ordinal._Table.max_ordinal", |_, args| {
        Ok(args.handle::<Table>(0)?.max_ordinal().into())
    });
    natives.add(
        "std.collections._ordinal._Table.ordinal_width",
        |_, args| Ok(stored::ordinal_width(&*args.handle::<Table>(0)?).into()),
    );
    natives.add("std.collections._ordinal._Table.slot_count", |_, args| {
        Ok(stored::slot_count(&*args.handle::<Table>(0)?).into())
    });
    natives.add(
        "std.collections._ordinal._Table.storage_bytes",
        |_, args| Ok(stored::payload_size(&*args.handle::<Table>(0)?).into()),
    );
}

/// An `OrdinalMapError`.
pub(super) struct Refusal {
    /// A variant of `OrdinalMapErrorKind`.
    kind: &'static str,
    detail: String,
    index: i64,
}

impl Refusal {
    pub(super) fn invalid_key(detail: impl Into<String>) -> Self {
        Self {
            kind: "InvalidKeyRecord",
            detail: detail.into(),
            index: -1,
        }
    }
}

impl Fault for Refusal {
    fn into_value(self, machine: &mut Machine) -> Outcome {
        let kind = ERROR_KIND.variant(machine, self.kind)?;
        ERROR.record(machine, [kind, self.detail.into(), self.index.into()])
    }
}

/// Why there is no table.
enum Stop {
    Refused(Refusal),
    /// The error of a key type's own `from_ordinal_bytes`.
    Rejected(Value),
    Panicked(Panic),
}

impl From<Panic> for Stop {
    fn from(panic: Panic) -> Self {
        Self::Panicked(panic)
    }
}

/// Unless `holds`, refuses with a message that `problem` completes.
fn require(holds: bool, kind: &'static str, problem: &str, index: i64) -> Result<(), Stop> {
    if holds {
        Ok(())
    } else {
        Err(Stop::Refused(Refusal {
            kind,
            detail: format!("OrdinalMap {problem}"),
            index,
        }))
    }
}

fn conclude(machine: &mut Machine, table: Result<Table, Stop>) -> Outcome {
    match table {
        Ok(table) => Ok(Value::ok(TABLE.handle(table))),
        Err(Stop::Refused(refusal)) => refusal.into_value(machine).map(Value::err),
        Err(Stop::Rejected(error)) => Ok(Value::err(error)),
        Err(Stop::Panicked(panic)) => Err(panic),
    }
}

/// A key of an `OrdinalMap`, with the number that it maps to.
struct StoredKey {
    bytes: Vec<u8>,
    hash: i64,
    ordinal: i64,
}

struct Table {
    key_type: Ty,
    encoding: String,
    /// In the order of their ordinals, as `keys` is.
    entries: Vec<StoredKey>,
    keys: Value,
    /// No two keys have one hash.
    by_hash: HashMap<i64, usize>,
}

impl Table {
    fn build(machine: &mut Machine, key_type: &Ty, pairs: Vec<(Value, i64)>) -> Result<Self, Stop> {
        let encoding = key::encoding(machine, key_type)?;
        let mut seen_bytes = HashSet::new();
        let mut seen_ordinals = HashSet::new();
        let mut seen_hashes = HashSet::new();
        let mut rows = Vec::with_capacity(pairs.len());
        for (index, (key, ordinal)) in (0..).zip(pairs) {
            require(
                ordinal >= 0,
                "NegativeOrdinal",
                "ordinals must be non-negative",
                index,
            )?;
            let bytes = key::to_bytes(machine, key_type, &key)?;
            let hash = key::hash(machine, key_type, &key)?;
            require(
                seen_bytes.insert(bytes.clone()),
                "DuplicateKey",
                "keys must be unique",
                index,
            )?;
            require(
                seen_ordinals.insert(ordinal),
                "DuplicateOrdinal",
                "ordinals must be unique",
                index,
            )?;
            require(
                seen_hashes.insert(hash),
                "HashCollision",
                "rejected a stored key hash collision",
                index,
            )?;
            rows.push((
                key,
                StoredKey {
                    bytes,
                    hash,
                    ordinal,
                },
            ));
        }
        rows.sort_by_key(|(_, entry)| entry.ordinal);
        let (keys, entries): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let by_hash = entries
            .iter()
            .enumerate()
            .map(|(at, entry)| (entry.hash, at))
            .collect();
        Ok(Self {
            key_type: key_type.clone(),
            encoding,
            entries,
            keys: keys.into(),
            by_hash,
        })
    }

    fn max_ordinal(&self) -> i64 {
        self.entries.last().map_or(-1, |entry| entry.ordinal)
    }

    fn find(&self, machine: &mut Machine, key: &Value, exact: bool) -> Outcome<Option<i64>> {
        let Some(&at) = self.by_hash.get(&key::hash(machine, &self.key_type, key)?) else {
            return Ok(None);
        };
        let entry = &self.entries[at];
        Ok(
            (!exact || key::has_bytes(machine, &self.key_type, key, &entry.bytes)?)
                .then_some(entry.ordinal),
        )
    }
}
