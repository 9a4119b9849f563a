//! Names the build by its sources, so that results and daemons of different builds are never mixed, while two
//! machines that built the same sources agree.

use std::path::Path;
use std::{env, fs};

use xxhash_rust::xxh3::Xxh3;

const CRATES: [&str; 11] =
    ["cache", "check", "daemon", "graph", "report", "runner", "stdlib", "suite", "syntax", "toolchain", "vm"];

fn main() {
    let mut inputs: Vec<String> = CRATES.iter().map(|name| format!("../{name}/src")).collect();
    // A debug build reads the library's sources from disk, so that editing them needs no rebuild.
    if env::var("PROFILE").is_ok_and(|profile| profile != "debug") {
        inputs.extend(["../stdlib/incan".to_owned(), "../Cargo.lock".to_owned()]);
    }
    let mut hasher = Xxh3::new();
    for input in inputs.iter().filter(|input| Path::new(input).exists()) {
        println!("cargo::rerun-if-changed={input}");
        hash_tree(Path::new(input), &mut hasher);
    }
    println!("cargo::rustc-env=INCAN_TEST_BUILD={}+{:016x}", env!("CARGO_PKG_VERSION"), hasher.digest());
}

fn hash_tree(path: &Path, hasher: &mut Xxh3) {
    hasher.update(path.as_os_str().as_encoded_bytes());
    if let Ok(entries) = fs::read_dir(path) {
        let mut children: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
        children.sort();
        children.iter().for_each(|child| hash_tree(child, hasher));
    } else {
        hasher.update(&fs::read(path).unwrap_or_default());
    }
}
