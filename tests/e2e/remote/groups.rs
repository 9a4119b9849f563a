//! Cases that affect each other, on a fresh checkout that has only the remote cache to go by.

use super::checkout;
use super::server::Server;

const SUITE: &str = r#"
    --- tests/test_a.incn
    def test_writes() -> None:
        write_file("made.txt", "1").unwrap()

    --- tests/test_b.incn
    def test_reads() -> None:
        assert read_file("made.txt").unwrap() == "1"
    "#;

#[test]
fn a_group_comes_from_the_remote_cache_whole_or_not_at_all() {
    let server = Server::start();
    checkout(SUITE, &server.url).json("").passes();
    let same = checkout(SUITE, &server.url).json("").passes();
    assert_eq!(same.cached(), ["test_reads", "test_writes"]);

    let without_writer = checkout(SUITE, &server.url);
    without_writer.remove("tests/test_a.incn");
    assert_eq!(without_writer.json("").failed(), ["test_reads"]);

    let new_reader = checkout(&SUITE.replace("== \"1\"", "!= \"\""), &server.url);
    assert_eq!(
        new_reader.json("").passes().ran(),
        ["test_reads", "test_writes"]
    );
}

#[test]
fn a_new_reader_wakes_a_writer_that_is_cached_only_remotely() {
    let server = Server::start();
    let first = checkout(SUITE, &server.url);
    first.remove("tests/test_b.incn");
    first.json("").passes();
    let run = checkout(SUITE, &server.url).json("").passes();
    assert_eq!(run.ran(), ["test_reads", "test_writes"]);
}
