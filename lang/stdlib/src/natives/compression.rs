//! `std.compression`.

use std::io::{self, Read};

use incan_syntax::Change;
use incan_vm::{MAX_ALLOCATION_BYTES, Natives, Outcome, Panic, Value, check_allocation};

use super::support::{bytes, variant_name};

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.compression._core.Codec._pack", |_, args| {
        drain(Codec::of(args.get(0))?.encoder(&bytes(args.get(1))?, args.int(2)? as i32)?)
    });
    natives.add("std.compression._core.Codec._unpack", |machine, args| {
        let codec = Codec::of(args.get(0))?;
        let data = bytes(args.get(1))?;
        if machine.follows(Change::WholeInputDecompressed) {
            codec.decode_all(&data)
        } else {
            drain(codec.decoder(&data))
        }
    });
    natives.add("std.compression._core.Codec._recognizes", |_, args| {
        Ok(Codec::of(args.get(0))?
            .recognizes(&bytes(args.get(1))?)
            .into())
    });
    natives.add("std.compression.snappy.raw._pack", |_, args| {
        Ok(conclude(
            snap::raw::Encoder::new().compress_vec(&bytes(args.get(0))?),
        ))
    });
    natives.add("std.compression.snappy.raw._unpack", |_, args| {
        let data = bytes(args.get(0))?;
        check_allocation::<u8>(snap::raw::decompress_len(&data).unwrap_or(0))?;
        Ok(conclude(snap::raw::Decoder::new().decompress_vec(&data)))
    });
}

type Reader<'a> = io::Result<Box<dyn Read + 'a>>;

#[derive(Clone, Copy)]
enum Codec {
    Gzip,
    Zlib,
    Deflate,
    Zstd,
    Bz2,
    Lzma,
    Snappy,
}

impl Codec {
    fn of(value: &Value) -> Outcome<Self> {
        Ok(match variant_name(value)? {
            "Gzip" => Self::Gzip,
            "Zlib" => Self::Zlib,
            "Deflate" => Self::Deflate,
            "Zstd" => Self::Zstd,
            "Bz2" => Self::Bz2,
            "Lzma" => Self::Lzma,
            "Snappy" => Self::Snappy,
            _ => return Err(Panic::expected("a Codec", value)),
        })
    }

    fn encoder(self, data: &[u8], level: i32) -> Outcome<Reader<'_>> {
        let flate = flate2::Compression::new(level.unsigned_abs());
        Ok(Ok(match self {
            Self::Gzip => Box::new(flate2::read::GzEncoder::new(data, flate)),
            Self::Zlib => Box::new(flate2::read::ZlibEncoder::new(data, flate)),
            Self::Deflate => Box::new(flate2::read::DeflateEncoder::new(data, flate)),
            Self::Zstd => {
                return Ok(zstd::stream::read::Encoder::new(data, level)
                    .map(|reader| Box::new(reader) as _));
            }
            Self::Bz2 => {
                // The toolchain lets level 0 through to the crate, which panics.
                let level = bzip2::Compression::try_new(level.unsigned_abs());
                let level = level.ok_or_else(|| Panic::runtime("bzip2 has the levels 1 to 9"))?;
                Box::new(bzip2::read::BzEncoder::new(data, level))
            }
            Self::Lzma => Box::new(liblzma::read::XzEncoder::new(data, level.unsigned_abs())),
            Self::Snappy => Box::new(snap::read::FrameEncoder::new(data)),
        }))
    }

    fn decoder(self, data: &[u8]) -> Reader<'_> {
        Ok(match self {
            Self::Gzip => Box::new(flate2::read::GzDecoder::new(data)),
            Self::Zlib => Box::new(flate2::read::ZlibDecoder::new(data)),
            Self::Deflate => Box::new(flate2::read::DeflateDecoder::new(data)),
            Self::Zstd => Box::new(zstd::stream::read::Decoder::new(data)?),
            Self::Bz2 => Box::new(bzip2::read::BzDecoder::new(data)),
            Self::Lzma => Box::new(liblzma::read::XzDecoder::new(data)),
            Self::Snappy => Box::new(snap::read::FrameDecoder::new(data)),
        })
    }

    /// Decodes every member, and fails unless that takes all of `data`. The messages have the words by which
    /// `std.compression` tells the kind of an error.
    fn decode_all(self, data: &[u8]) -> Outcome {
        let mut rest = data;
        let decoder: Reader = match self {
            Self::Gzip => Ok(Box::new(flate2::bufread::MultiGzDecoder::new(&mut rest))),
            Self::Zlib => Ok(Box::new(flate2::bufread::ZlibDecoder::new(&mut rest))),
            Self::Deflate => Ok(Box::new(flate2::bufread::DeflateDecoder::new(&mut rest))),
            Self::Bz2 => Ok(Box::new(bzip2::bufread::MultiBzDecoder::new(&mut rest))),
            Self::Lzma => Ok(Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(
                &mut rest,
            ))),
            Self::Zstd | Self::Snappy => self.decoder(std::mem::take(&mut rest)),
        };
        Ok(conclude(match read_bounded(decoder)? {
            Ok(plain) if rest.is_empty() => Ok(plain),
            Ok(_) => Err("invalid bytes after the end of the stream".to_owned()),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err(format!("truncated input: {error}"))
            }
            Err(error) => Err(error.to_string()),
        }))
    }

    fn recognizes(self, data: &[u8]) -> bool {
        match self {
            Self::Gzip => data.starts_with(b"\x1F\x8B"),
            Self::Zlib => {
                matches!(*data, [method, flags, ..] if method % 16 == 8 && u16::from_be_bytes([method, flags]) % 31 == 0)
            }
            Self::Deflate => false,
            Self::Zstd => data.starts_with(b"\x28\xB5\x2F\xFD"),
            Self::Bz2 => data.starts_with(b"BZh"),
            Self::Lzma => data.starts_with(b"\xFD7zXZ\0"),
            Self::Snappy => data.starts_with(b"\xFF\x06\0\0sNaPpY"),
        }
    }
}

fn drain(reader: Reader) -> Outcome {
    read_bounded(reader).map(conclude)
}

fn read_bounded(reader: Reader) -> Outcome<io::Result<Vec<u8>>> {
    let mut data = Vec::new();
    let done = reader.and_then(|reader| {
        reader
            .take(MAX_ALLOCATION_BYTES as u64 + 1)
            .read_to_end(&mut data)
    });
    check_allocation::<u8>(data.len())?;
    Ok(done.map(|_| data))
}

fn conclude(result: Result<Vec<u8>, impl ToString>) -> Value {
    result
        .map(Value::bytes)
        .map_err(|error| error.to_string())
        .into()
}
