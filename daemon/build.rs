//! Names the build by its sources, so that results and daemons of different builds are never mixed, while two
//! machines that built the same sources agree.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use xxhash_rust::xxh3::Xxh3;

/// Each crate in these folders can change a verdict, so a new one is covered without being named.
const FOLDERS_OF_CRATES: [&str; 2] = ["../engine", "../lang"];
/// The other crates that can. `client` and `tui` only show verdicts.
const CRATES: [&str; 4] = ["../cache", "../cache/remote", "../daemon", "../graph"];

fn main() {
    let mut inputs: Vec<PathBuf> = FOLDERS_OF_CRATES
        .iter()
        .flat_map(|folder| children(Path::new(folder)))
        .filter(|path| path.join("Cargo.toml").is_file())
        .chain(CRATES.map(PathBuf::from))
        .map(|folder| folder.join("src"))
        .collect();
    // A new crate is added to the workspace there.
    println!("cargo::rerun-if-changed=../Cargo.toml");
    // A debug build reads the library's sources from disk, so that editing them needs no rebuild.
    if env::var("PROFILE").is_ok_and(|profile| profile != "debug") {
        inputs.extend(["../lang/stdlib/incan", "../Cargo.lock"].map(PathBuf::from));
    }
    let mut hasher = Xxh3::new();
    for input in &inputs {
        println!("cargo::rerun-if-changed={}", input.display());
        hash_tree(input, &mut hasher);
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
        for child in &children(path) {
            hash_tree(child, hasher);
        }
    } else {
        hasher.update(&fs::read(path).unwrap_or_else(|error| unreadable(path, &error)));
    }
}

/// What a folder holds, in order.
fn children(folder: &Path) -> Vec<PathBuf> {
    let listing =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut children: Vec<PathBuf> = listing.unwrap_or_else(|error| unreadable(folder, &error));
    children.sort();
    children
}

fn unreadable(path: &Path, error: &io::Error) -> ! {
    panic!(
        "the build id covers {}, which cannot be read: {error}",
        path.display()
    )
}
