//! Names the build by its sources, so that results and daemons of different builds are never mixed, while two
//! machines that built the same sources agree.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use xxhash_rust::xxh3::Xxh3;

const CRATES: [&str; 14] = [
    "cache",
    "cache/remote",
    "daemon",
    "engine/project",
    "engine/report",
    "engine/runner",
    "engine/session",
    "engine/suite",
    "engine/toolchain",
    "graph",
    "lang/check",
    "lang/stdlib",
    "lang/syntax",
    "lang/vm",
];

fn main() {
    let mut inputs: Vec<String> = CRATES.iter().map(|name| format!("../{name}/src")).collect();
    // A debug build reads the library's sources from disk, so that editing them needs no rebuild.
    if env::var("PROFILE").is_ok_and(|profile| profile != "debug") {
        inputs.extend([
            "../lang/stdlib/incan".to_owned(),
            "../Cargo.lock".to_owned(),
        ]);
    }
    let mut hasher = Xxh3::new();
    for input in &inputs {
        println!("cargo::rerun-if-changed={input}");
        hash_tree(Path::new(input), &mut hasher);
    }
    println!(
        "cargo::rustc-env=INCAN_TEST_BUILD={}+{:016x}",
        env!("CARGO_PKG_VERSION"),
        hasher.digest()
    );
}

/// Panics on a path that cannot be read. To pass over it would let stored results outlive a change to a moved crate.
fn hash_tree(path: &Path, hasher: &mut Xxh3) {
    hasher.update(path.as_os_str().as_encoded_bytes());
    if path.is_dir() {
        let listing =
            fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut children: Vec<PathBuf> = listing.unwrap_or_else(|error| unreadable(path, &error));
        children.sort();
        for child in &children {
            hash_tree(child, hasher);
        }
    } else {
        hasher.update(&fs::read(path).unwrap_or_else(|error| unreadable(path, &error)));
    }
}

fn unreadable(path: &Path, error: &io::Error) -> ! {
    panic!(
        "the build id covers {}, which cannot be read: {error}",
        path.display()
    )
}
