//! What version 0.1.0 left on a server. released/ holds its uploads for the project in caching/released.

use std::fs;
use std::path::Path;
use std::time::Duration;

use incan_remote::{Config, RemoteCache};

use super::*;

/// Its build, platform and project.
const NAMESPACE: &str = "0.1.0+f971558ca94792ae/linux/x86_64/sample";
/// Its key for `test_adds`.
const KEY: u128 = 0xa260_473e_ac53_baf5_79db_a87c_126e_6018;

/// The one upload under `ac` or `cas`, by its path on the server.
fn upload(kind: &str) -> (String, Vec<u8>) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/e2e/remote/released");
    let mut files = fs::read_dir(folder.join(kind)).unwrap();
    let file = files.next().unwrap().unwrap();
    let path = format!("/{kind}/{}", file.file_name().display());
    (path, fs::read(file.path()).unwrap())
}

fn released_server() -> Server {
    let server = Server::start();
    server.state().blobs.extend(["ac", "cas"].map(upload));
    server
}

#[test]
fn a_bundle_of_the_first_release_is_found_and_read() {
    let server = released_server();
    let config = Config {
        url: server.url.clone(),
        token: None,
        certificates: None,
        namespace: NAMESPACE.to_owned(),
        time_limit: Duration::from_secs(60),
    };
    let mut cache = RemoteCache::new(&config).unwrap();
    let found = cache.fetch(&[KEY.to_be_bytes()]);
    assert_eq!(cache.finish_run(), None);
    assert_eq!(found.len(), 1);
    assert_eq!(found[0].duration, Duration::from_micros(138));
}

#[test]
fn a_run_that_meets_one_gives_no_warning_and_takes_no_pass_from_it() {
    let server = released_server();
    let run = || checkout(SUITE, &server.url).json("").passes();
    assert_eq!(run().stderr_is_empty().ran(), BOTH);

    // Each build has entries of its own, so this one meets the old bundle only if they are made to name it.
    let (_, names_old_bundle) = upload("ac");
    for (path, entry) in &mut server.state().blobs {
        if path.starts_with("/ac/") {
            entry.clone_from(&names_old_bundle);
        }
    }
    assert_eq!(run().stderr_is_empty().ran(), BOTH);
    assert_eq!(run().stderr_is_empty().cached(), BOTH);
}
