//! The remote cache, against servers that the tests start on loopback.

mod faults;
mod groups;
mod network;
mod nginx;
mod recipes;
mod released;
mod server;

use server::Server;

use crate::support::Project;

const SUITE: &str = r#"
    --- src/sums.incn
    pub def double(n: int) -> int:
        return n * 2

    pub def halve(n: int) -> int:
        return n // 2

    --- tests/test_sums.incn
    from sums import double, halve

    def test_double() -> None:
        assert double(2) == 4

    def test_halve() -> None:
        assert halve(4) == 2
    "#;

const BOTH: [&str; 2] = ["test_double", "test_halve"];

/// A fresh checkout in a folder of its own. Its time limit is one that a busy machine cannot miss.
fn checkout(files: &str, url: &str) -> Project {
    let mut project = Project::new(files);
    project.set_env("INCAN_TEST_REMOTE_CACHE", url);
    project.set_env("INCAN_TEST_REMOTE_TIMEOUT", "60s");
    for name in [
        "http_proxy",
        "https_proxy",
        "all_proxy",
        "no_proxy",
        "ssl_cert_dir",
        "ssl_cert_file",
    ] {
        project.unset_env(name);
        project.unset_env(&name.to_uppercase());
    }
    project
}

fn methods(server: &Server) -> Vec<String> {
    let mut methods: Vec<_> = server
        .requests()
        .into_iter()
        .map(|request| request.method)
        .collect();
    methods.sort();
    methods.dedup();
    methods
}

#[test]
fn a_fresh_checkout_runs_nothing_that_another_has_passed() {
    let server = Server::start();
    assert_eq!(
        checkout(SUITE, &server.url)
            .using_daemon()
            .json("")
            .passes()
            .stderr_is_empty()
            .ran(),
        BOTH
    );
    for request in server.requests() {
        let (kind, name) = request.path.rsplit_once('/').unwrap();
        assert!(
            ["/ac", "/cas"].contains(&kind) && name.len() == 64,
            "{request:?}"
        );
    }

    let mut second = checkout(SUITE, &server.url);
    assert_eq!(second.json("").passes().stderr_is_empty().cached(), BOTH);
    assert_eq!(methods(&server), ["GET"]);
    second.unset_env("INCAN_TEST_REMOTE_CACHE");
    assert_eq!(
        second.json("").passes().cached(),
        BOTH,
        "what was downloaded is kept"
    );
}

#[test]
fn the_flag_outranks_the_variable_which_outranks_the_setting() {
    let server = Server::start();
    let mut project = Project::new(SUITE);
    let folder_used = |project: &Project, args: &str| {
        project.json(&format!("--all {args}")).passes();
        server.requests()[0]
            .path
            .split('/')
            .nth(1)
            .unwrap()
            .to_owned()
    };
    project.append(
        "incan.toml",
        &format!(
            "[tool.incan-test]\nremote-cache = \"{}/setting/\"\n",
            server.url
        ),
    );
    assert_eq!(folder_used(&project, ""), "setting");
    project.set_env(
        "INCAN_TEST_REMOTE_CACHE",
        format!("{}/variable", server.url),
    );
    assert_eq!(folder_used(&project, ""), "variable");
    assert_eq!(
        folder_used(&project, &format!("--remote-cache {}/flag", server.url)),
        "flag"
    );
    assert_eq!(
        checkout(SUITE, &format!("{}/setting", server.url))
            .json("")
            .passes()
            .cached(),
        BOTH
    );
}

#[test]
fn a_changed_test_keeps_its_neighbours_and_its_earlier_self() {
    let server = Server::start();
    checkout(SUITE, &server.url).json("").passes();
    let branch = SUITE.replace("double(2) == 4", "double(3) == 6");
    assert_eq!(
        checkout(&branch, &server.url).json("").passes().ran(),
        ["test_double"]
    );
    for files in [SUITE, &branch] {
        assert_eq!(
            checkout(files, &server.url).json("").passes().cached(),
            BOTH
        );
    }
}

#[test]
fn only_passes_are_shared_and_earlier_ones_too() {
    let server = Server::start();
    let broken = SUITE.replace("n * 2", "n * 3");
    let first = Project::new(&broken);
    first.json("").fails();
    first
        .json(&format!("--remote-cache {}", server.url))
        .fails();
    assert_eq!(
        checkout(&broken, &server.url).json("").fails().cached(),
        ["test_halve"]
    );
}

#[test]
fn a_failure_here_outranks_a_pass_elsewhere() {
    let files = r#"
        --- tests/test_slow.incn
        from std.async.time import sleep_ms

        async def test_sleeps() -> None:
            await sleep_ms(200)
        "#;
    let server = Server::start();
    checkout(files, &server.url).json("").passes();
    let project = checkout(files, &server.url);
    project.json("--remote-cache '' --timeout 1ms").fails();
    assert_eq!(project.json("").passes().ran(), ["test_sleeps"]);
}

#[test]
fn recorded_reads_are_checked_against_this_machine() {
    let files = r#"
        --- tests/test_rates.incn
        from std.fs import Path

        def test_rates() -> None:
            assert Path("rates.txt").read_text("utf-8", "strict").unwrap_or("") != "bad"
        "#;
    let server = Server::start();
    let run_with = |rates: &str| {
        let project = checkout(files, &server.url);
        project.write("rates.txt", rates);
        let run = project.json("");
        (run.outcome("test_rates"), run.cached().len())
    };
    assert_eq!(run_with("one"), ("passed".to_owned(), 0));
    assert_eq!(run_with("bad"), ("failed".to_owned(), 0));
    assert_eq!(run_with("two"), ("passed".to_owned(), 0));
    assert_eq!(run_with("one"), ("passed".to_owned(), 1));
    assert_eq!(run_with("two"), ("passed".to_owned(), 1));
}

#[test]
fn requests_do_not_grow_with_the_suite() {
    let file = |file| {
        let values: Vec<_> = (0..50).map(|value| file * 50 + value).collect();
        format!(
            "--- tests/test_{file}.incn\nfrom std.testing import parametrize\n\n\
             @parametrize(\"n\", {values:?})\ndef test_n(n: int) -> None:\n    assert n >= 0\n"
        )
    };
    let files: String = (0..200).map(file).collect();
    let server = Server::start();
    assert_eq!(
        checkout(&files, &server.url).json("").passes().ran().len(),
        10_000
    );
    assert!(server.requests().len() <= 100);
    assert_eq!(
        checkout(&files, &server.url)
            .json("")
            .passes()
            .cached()
            .len(),
        10_000
    );
    assert!(server.requests().len() <= 40);
}

#[test]
fn all_uploads_and_takes_nothing() {
    let server = Server::start();
    for _ in 0..2 {
        assert_eq!(
            checkout(SUITE, &server.url)
                .using_daemon()
                .json("--all")
                .passes()
                .ran(),
            BOTH
        );
        assert_eq!(methods(&server), ["PUT"]);
    }
    assert_eq!(
        checkout(SUITE, &server.url).json("").passes().cached(),
        BOTH
    );
    assert_eq!(methods(&server), ["GET"]);
}

#[test]
fn shards_add_up() {
    let tests: String = (0..40)
        .map(|n| format!("def test_{n}() -> None:\n    assert {n} >= 0\n\n"))
        .collect();
    let files = format!("--- tests/test_many.incn\n{tests}");
    let server = Server::start();
    for shard in 1..=3 {
        assert!(
            checkout(&files, &server.url)
                .json(&format!("--all --shard {shard}/3"))
                .passes()
                .cached()
                .is_empty()
        );
    }
    assert_eq!(
        checkout(&files, &server.url)
            .json("")
            .passes()
            .cached()
            .len(),
        40
    );
}

#[test]
fn read_only_mode_uploads_nothing() {
    let server = Server::start();
    checkout(SUITE, &server.url).json("-k double").passes();
    server.requests();
    assert_eq!(
        checkout(SUITE, &server.url)
            .json("--remote-read-only")
            .passes()
            .ran(),
        ["test_halve"]
    );
    let project = checkout(SUITE, &server.url);
    project.append("incan.toml", "[tool.incan-test]\nremote-read-only = true\n");
    assert_eq!(project.json("").passes().ran(), ["test_halve"]);
    project.json("--all").passes();
    assert_eq!(methods(&server), ["GET"]);
}

#[test]
fn a_daemon_does_not_ask_again_when_nothing_changed() {
    let server = Server::start();
    let project = checkout(SUITE, &server.url).using_daemon();
    project.json("").passes();
    server.requests();
    project.json("").passes();
    assert!(server.requests().is_empty());
}

#[test]
fn a_misspelt_setting_is_an_error_with_a_suggestion() {
    let project = Project::new(SUITE);
    project.append(
        "incan.toml",
        "[tool.incan-test]\nremote_cache = \"http://ci:open-sesame@127.0.0.1\"\n",
    );
    project
        .test("")
        .fails()
        .stderr_has("incan.toml:5:1")
        .stderr_has("did you mean `remote-cache`?");
}
