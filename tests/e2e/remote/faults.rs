//! Bad servers, and what becomes of credentials.

use std::fs;
use std::net::TcpListener;
use std::path::Path;

use super::server::Behaviour;
use super::*;

#[track_caller]
fn assert_one_warning(project: &Project, text: &str) {
    let run = project.json("").passes().stderr_has(text);
    assert_eq!(run.ran(), BOTH);
    assert_eq!(run.stderr.matches("warning").count(), 1, "{run}");
}

#[test]
fn a_server_that_is_down_costs_one_warning() {
    let address = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    assert_one_warning(
        &checkout(SUITE, &format!("http://{address}")),
        "cannot be reached",
    );
}

#[test]
fn so_does_one_that_refuses_or_sends_garbage() {
    for (behaviour, text) in [
        (Behaviour::Status(401), "401"),
        (Behaviour::Status(500), "500"),
        (Behaviour::HangUp, "cannot be reached"),
        (Behaviour::NotHttp, "not HTTP"),
        (Behaviour::Html, "cannot be read"),
        (Behaviour::Corrupt, "digest"),
    ] {
        let server = Server::start();
        checkout(SUITE, &server.url).json("").passes();
        server.state().behaviour = behaviour;
        assert_one_warning(&checkout(SUITE, &server.url), text);
    }
    for (behaviour, text) in [
        (Behaviour::ReadOnly, "refused an upload"),
        (Behaviour::Endless, "more data"),
    ] {
        let server = Server::start();
        server.state().behaviour = behaviour;
        assert_one_warning(&checkout(SUITE, &server.url), text);
    }
}

#[test]
fn a_slow_server_is_given_up_at_the_default_limit() {
    for behaviour in [Behaviour::Silent, Behaviour::Trickle] {
        let server = Server::start();
        server.state().behaviour = behaviour;
        let mut project = checkout(SUITE, &server.url);
        project.unset_env("INCAN_TEST_REMOTE_TIMEOUT");
        assert_one_warning(&project, "too slow");
        assert_eq!(
            methods(&server),
            ["GET"],
            "no more time is spent on uploads"
        );
    }
}

#[test]
fn damaged_and_evicted_entries_are_mended() {
    let server = Server::start();
    checkout(SUITE, &server.url).json("").passes();
    server
        .state()
        .blobs
        .values_mut()
        .for_each(|blob| blob.truncate(9));
    assert_one_warning(&checkout(SUITE, &server.url), "cannot be read");
    assert_eq!(
        checkout(SUITE, &server.url)
            .json("")
            .passes()
            .stderr_is_empty()
            .cached(),
        BOTH
    );

    server
        .state()
        .blobs
        .retain(|path, _| path.starts_with("/ac/"));
    assert_eq!(
        checkout(SUITE, &server.url)
            .json("")
            .passes()
            .stderr_is_empty()
            .ran(),
        BOTH
    );
    assert_eq!(
        checkout(SUITE, &server.url).json("").passes().cached(),
        BOTH
    );
}

#[test]
fn a_daemon_tries_the_server_again_in_the_next_run() {
    let server = Server::start();
    server.state().behaviour = Behaviour::Status(503);
    let project = checkout(SUITE, &server.url).using_daemon();
    assert_one_warning(&project, "503");
    server.state().behaviour = Behaviour::Sound;
    project.json("").passes().stderr_is_empty();
    assert_eq!(
        checkout(SUITE, &server.url).json("").passes().cached(),
        BOTH
    );
}

fn holds(folder: &Path, secret: &str) -> bool {
    fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .any(|path| match fs::read(&path) {
            Ok(bytes) => bytes
                .windows(secret.len())
                .any(|window| window == secret.as_bytes()),
            Err(_) => path.is_dir() && holds(&path, secret),
        })
}

#[test]
fn credentials_are_sent_and_neither_printed_nor_stored() {
    const SECRET: &str = "open-sesame";
    const BASIC: &str = "Y2k6b3Blbi1zZXNhbWU=";
    let server = Server::start();
    let mut bearer = checkout(SUITE, &server.url);
    bearer.set_env("INCAN_TEST_REMOTE_TOKEN", SECRET);
    let basic = checkout(SUITE, &server.url.replace("//", &format!("//ci:{SECRET}@")));
    for (project, header) in [
        (bearer, format!("Bearer {SECRET}")),
        (basic, format!("Basic {BASIC}")),
    ] {
        let project = project.using_daemon();
        for behaviour in [Behaviour::Sound, Behaviour::Status(401)] {
            server.state().behaviour = behaviour;
            project
                .test("--all -v --why")
                .passes()
                .never_says(SECRET)
                .never_says(BASIC);
            let requests = server.requests();
            assert!(
                !requests.is_empty()
                    && requests
                        .iter()
                        .all(|request| request.authorization == Some(header.clone()))
            );
        }
        project.incan("daemon stop");
        assert!(!holds(project.root(), SECRET) && !holds(project.root(), BASIC));
    }
}

#[test]
fn a_redirect_is_not_followed() {
    let (server, elsewhere) = (Server::start(), Server::start());
    server.state().behaviour = Behaviour::Redirect(elsewhere.url.clone());
    let mut project = checkout(SUITE, &server.url);
    project.set_env("INCAN_TEST_REMOTE_TOKEN", "open-sesame");
    assert_one_warning(&project, "redirect");
    assert!(elsewhere.requests().is_empty());
}

#[test]
fn a_malformed_url_is_a_warning_that_does_not_repeat_it() {
    let project = checkout(SUITE, "ci:open-sesame@127.0.0.1");
    assert_one_warning(&project, "http://");
    project.test("").never_says("open-sesame");
}
