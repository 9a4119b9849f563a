//! What an import lets a test do, when we cannot watch it run.
//!
//! Paths are written with dots or with `::`, down to the module or to the imported name: `std.fs`,
//! `rust::std::process::exit`.

/// Modules of Rust's standard library that only compute. Any other counts as I/O, as does every other crate.
const PURE_RUST: &[&str] = &[
    "any",
    "array",
    "borrow",
    "boxed",
    "cell",
    "char",
    "clone",
    "cmp",
    "convert",
    "default",
    "error",
    "f32",
    "f64",
    "fmt",
    "i8",
    "i16",
    "i32",
    "i64",
    "i128",
    "isize",
    "iter",
    "marker",
    "mem",
    "num",
    "ops",
    "option",
    "primitive",
    "rc",
    "result",
    "slice",
    "str",
    "string",
    "sync",
    "u8",
    "u16",
    "u32",
    "u64",
    "u128",
    "usize",
    "vec",
    "collections",
];

/// Likewise for Incan's.
const PURE_INCAN: &[&str] = &[
    "builtins",
    "checksum",
    "collections",
    "compression",
    "derives",
    "encoding",
    "graph",
    "hash",
    "io",
    "json",
    "math",
    "prelude",
    "reflection",
    "regex",
    "registry",
    "result",
    "serde",
    "testing",
    "this",
    "traits",
];

fn segments(path: &str) -> Vec<&str> {
    path.split(['.', ':'])
        .filter(|segment| !segment.is_empty())
        .collect()
}

/// Whether `path` gives access to files, the environment, the clock, randomness, the network or processes.
pub fn does_io(path: &str) -> bool {
    match segments(path)[..] {
        ["rust", "std" | "core" | "alloc", module, ..] => !PURE_RUST.contains(&module),
        ["std", "testing", "TestEnv", ..] | ["std", "builtins", "read_file" | "write_file"] => true,
        ["std", module, ..] => !PURE_INCAN.contains(&module),
        ["testing", ..] => false,
        _ => true,
    }
}

/// Whether `path` can end the process with exit code 0, after which the toolchain passes the rest of the batch unrun.
pub fn can_exit(path: &str) -> bool {
    matches!(
        segments(path)[..],
        ["rust", "std" | "libc"]
            | ["rust", "std", "process"]
            | ["std", "process" | "sys"]
            | [
                "rust" | "std" | "c",
                ..,
                "exit" | "_exit" | "_Exit" | "quick_exit" | "exec" | "CommandExt"
            ]
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_modules_count_as_pure() {
        for path in ["rust::std::boxed::Box", "std.math", "std.testing.assert_eq"] {
            assert!(!does_io(path), "{path}");
        }
        for path in [
            "rust::serde_json",
            "rust::std::fs",
            "rust::std",
            "std.builtins.read_file",
            "std.datetime",
            "std.web",
            "pub::db",
        ] {
            assert!(does_io(path), "{path}");
        }
    }

    #[test]
    fn exit_is_reached_by_name_or_through_its_module() {
        for path in [
            "rust::std::process::exit",
            "rust.std.process",
            "rust::libc::_exit",
        ] {
            assert!(can_exit(path), "{path}");
        }
        assert!(!can_exit("rust::std::process::Command"));
    }
}
