//! `std.hash` and `std.checksum`.

use hmac::{Hmac, KeyInit, Mac};
use incan_vm::{Natives, Panic, Value, check_allocation};
use sha2::Digest;
use shake::{ExtendableOutput, Shake, Shake128, Shake256, Update};
use xxhash_rust::xxh3::Xxh3Default;
use xxhash_rust::xxh32::Xxh32;
use xxhash_rust::xxh64::Xxh64;

use super::support::{StdType, bytes, limit};

const STATE: StdType = StdType::new("std.hash._core", "_State");

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.hash._core._State.start", |_, args| {
        Ok(start(args.str(0)?)
            .map(|state| STATE.constant_handle(state))
            .into())
    });
    natives.add("std.hash._core._State.keyed", |_, args| {
        let signer = Hmac::<sha2::Sha256>::new_from_slice(&bytes(args.get(0))?)
            .map_err(|error| Panic::value_error(error.to_string()))?;
        Ok(
            STATE.constant_handle(state(signer, Mac::update, |signer, _| {
                signer.finalize().into_bytes().to_vec()
            })),
        )
    });
    natives.add("std.hash._core._State.fed", |_, args| {
        Ok(STATE.constant_handle(args.handle::<Box<dyn State>>(0)?.fed(&bytes(args.get(1))?)))
    });
    natives.add("std.hash._core._State.digest", |_, args| {
        let length = limit(args.int(1)?.max(0));
        check_allocation::<u8>(length)?;
        Ok(Value::bytes(
            args.handle::<Box<dyn State>>(0)?.digest(length),
        ))
    });
    natives.add("std.hash._core._State.number", |_, args| {
        let digest = args.handle::<Box<dyn State>>(0)?.digest(0);
        Ok(digest
            .iter()
            .rev()
            .fold(0_u128, |number, &byte| number << 8 | u128::from(byte))
            .into())
    });
    natives.add("std.checksum._extend", |_, args| {
        let mut hasher = crc32fast::Hasher::new_with_initial(args.int(0)? as u32);
        hasher.update(&bytes(args.get(1))?);
        Ok(hasher.finalize().into())
    });
    natives.add("std.checksum._big_endian", |_, args| {
        Ok(Value::bytes((args.int(0)? as u32).to_be_bytes()))
    });
}

trait State {
    fn fed(&self, data: &[u8]) -> Box<dyn State>;
    fn digest(&self, length: usize) -> Vec<u8>;
}

/// Any crate's hasher, with the two things that it must do.
#[derive(Clone)]
struct Hasher<H> {
    inner: H,
    update: fn(&mut H, &[u8]),
    finish: fn(H, usize) -> Vec<u8>,
}

impl<H: Clone + 'static> State for Hasher<H> {
    fn fed(&self, data: &[u8]) -> Box<dyn State> {
        let mut next = self.clone();
        (self.update)(&mut next.inner, data);
        Box::new(next)
    }

    fn digest(&self, length: usize) -> Vec<u8> {
        (self.finish)(self.inner.clone(), length)
    }
}

fn state<H: Clone + 'static>(
    inner: H,
    update: fn(&mut H, &[u8]),
    finish: fn(H, usize) -> Vec<u8>,
) -> Box<dyn State> {
    Box::new(Hasher {
        inner,
        update,
        finish,
    })
}

fn fixed<H: Digest + Clone + 'static>() -> Box<dyn State> {
    state(
        H::new(),
        |hasher, data| Digest::update(hasher, data),
        |hasher, _| hasher.finalize().to_vec(),
    )
}

fn extendable<const RATE: usize>(hasher: Shake<RATE>) -> Box<dyn State> {
    state(hasher, Update::update, |hasher, length| {
        let mut digest = vec![0; length];
        hasher.finalize_xof_into(&mut digest);
        digest
    })
}

fn start(algorithm: &str) -> Option<Box<dyn State>> {
    Some(match algorithm {
        "md5" => fixed::<md5::Md5>(),
        "sha1" => fixed::<sha1::Sha1>(),
        "sha224" => fixed::<sha2::Sha224>(),
        "sha256" => fixed::<sha2::Sha256>(),
        "sha384" => fixed::<sha2::Sha384>(),
        "sha512" => fixed::<sha2::Sha512>(),
        "sha3_224" => fixed::<sha3::Sha3_224>(),
        "sha3_256" => fixed::<sha3::Sha3_256>(),
        "sha3_384" => fixed::<sha3::Sha3_384>(),
        "sha3_512" => fixed::<sha3::Sha3_512>(),
        "blake2b" => fixed::<blake2::Blake2b512>(),
        "blake2s" => fixed::<blake2::Blake2s256>(),
        "shake128" => extendable(Shake128::default()),
        "shake256" => extendable(Shake256::default()),
        "blake3" => state(
            blake3::Hasher::new(),
            |hasher, data| _ = hasher.update(data),
            |hasher, _| hasher.finalize().as_bytes().to_vec(),
        ),
        "xxh32" => state(Xxh32::new(0), Xxh32::update, |hasher, _| {
            hasher.digest().to_le_bytes().to_vec()
        }),
        "xxh64" => state(Xxh64::new(0), Xxh64::update, |hasher, _| {
            hasher.digest().to_le_bytes().to_vec()
        }),
        "xxh3_64" => state(Xxh3Default::new(), Xxh3Default::update, |hasher, _| {
            hasher.digest().to_le_bytes().to_vec()
        }),
        "xxh3_128" => state(Xxh3Default::new(), Xxh3Default::update, |hasher, _| {
            hasher.digest128().to_le_bytes().to_vec()
        }),
        _ => return None,
    })
}
