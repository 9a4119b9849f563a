//! A company's network: its own authority, its proxies, and a server that is busy or far away.

use std::time::Duration;

use super::nginx::{Nginx, WRITER, self_signed};
use super::server::Behaviour;
use super::*;

/// A host that only a proxy can find. Loopback's own names never go through one.
const BEHIND_PROXY: &str = "cache.invalid";

const SIGNED_BY_AN_AUTHORITY: &str = "
    mkdir trusted
    echo subjectAltName=IP:127.0.0.1 > cache.ext
    openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=authority -keyout ca.key -out trusted/ca.pem
    openssl req -newkey rsa:2048 -nodes -subj /CN=cache -keyout cache.key -out cache.csr
    openssl x509 -req -sha256 -in cache.csr -CA trusted/ca.pem -CAkey ca.key -set_serial 2 -extfile cache.ext -out cache.pem
";

#[test]
fn each_client_of_a_daemon_trusts_what_its_own_variables_name() {
    let Some(nginx) = Nginx::start(SIGNED_BY_AN_AUTHORITY) else {
        return;
    };
    let mut project = checkout(SUITE, &nginx.url(WRITER)).using_daemon();
    for (variable, path) in [
        ("SSL_CERT_DIR", "trusted"),
        ("SSL_CERT_FILE", "trusted/ca.pem"),
    ] {
        project.set_env(variable, nginx.file(path));
        project.json("--all").passes().stderr_is_empty();
        project.unset_env(variable);
        project
            .json("--all")
            .passes()
            .stderr_has("no trusted authority signed it")
            .stderr_has(variable);
    }
}

#[test]
fn a_refused_certificate_gets_its_cure() {
    let as_an_authority = self_signed("IP:127.0.0.1").replace("CA:FALSE", "CA:TRUE");
    for (certify, cure) in [
        (
            as_an_authority,
            "-addext basicConstraints=critical,CA:FALSE",
        ),
        (self_signed("DNS:other.invalid"), "it is for another host"),
    ] {
        let Some(nginx) = Nginx::start(&certify) else {
            return;
        };
        let mut project = checkout(SUITE, &nginx.url(WRITER));
        project.set_env("SSL_CERT_FILE", nginx.file("cache.pem"));
        assert_eq!(project.json("").passes().stderr_has(cure).ran(), BOTH);
    }
}

#[test]
fn plain_http_is_forwarded_by_each_clients_own_proxy() {
    let proxies = [Server::start(), Server::start()];
    let for_https = Server::start();
    let url = format!("http://{BEHIND_PROXY}/incan");
    let mut project = checkout(SUITE, &url).using_daemon();
    project.set_env("https_proxy", &for_https.url);
    for proxy in &proxies {
        project.set_env("http_proxy", &proxy.url);
        project.json("").passes().stderr_is_empty();
        let requests = proxy.requests();
        assert!(requests.iter().any(|request| request.method == "PUT"));
        assert!(
            requests
                .iter()
                .all(|request| request.path.starts_with(&url))
        );
    }
    assert!(proxies[0].requests().is_empty() && for_https.requests().is_empty());

    let mut second = checkout(SUITE, &url);
    second.set_env("http_proxy", &proxies[0].url);
    assert_eq!(second.json("").passes().stderr_is_empty().cached(), BOTH);
}

#[test]
fn https_goes_through_a_tunnel_which_sees_no_credentials() {
    let Some(nginx) = Nginx::start(&self_signed(&format!("DNS:{BEHIND_PROXY}"))) else {
        return;
    };
    let proxy = Server::start();
    proxy.state().behaviour = Behaviour::TunnelTo(nginx.address.clone());
    let run = || {
        let mut project = checkout(SUITE, &format!("https://{WRITER}@{BEHIND_PROXY}/incan"));
        project.set_env("SSL_CERT_FILE", nginx.file("cache.pem"));
        project.set_env("https_proxy", &proxy.url);
        project.json("").passes().stderr_is_empty()
    };
    assert_eq!(run().ran(), BOTH);
    assert_eq!(run().cached(), BOTH);
    for request in proxy.requests() {
        assert_eq!(request.method, "CONNECT");
        assert_eq!(request.path, format!("{BEHIND_PROXY}:443"));
        assert_eq!(request.authorization, None);
    }
}

#[test]
fn no_content_is_a_miss_and_a_busy_server_is_asked_again() {
    for behaviour in [
        Behaviour::NoContent,
        Behaviour::BusyAtFirst(429),
        Behaviour::BusyAtFirst(503),
    ] {
        let server = Server::start();
        server.state().behaviour = behaviour;
        let run = || checkout(SUITE, &server.url).json("").passes();
        assert_eq!(run().stderr_is_empty().ran(), BOTH);
        assert_eq!(run().stderr_is_empty().cached(), BOTH);
    }
}

#[test]
fn two_shards_that_upload_together_from_far_away_lose_nothing() {
    let test = |n| format!("def test_{n}() -> None:\n    assert {n} >= 0\n\n");
    let tests: String = (0..200).map(test).collect();
    let files = format!("--- tests/test_many.incn\n{tests}");
    let server = Server::start();
    server.state().delay = Duration::from_millis(200);
    let projects = [(); 2].map(|()| checkout(&files, &server.url));
    let runs = [1, 2].map(|shard| projects[shard - 1].spawn(&format!("--all --shard {shard}/2")));
    for run in runs {
        run.finish().passes().stderr_is_empty();
    }
    server.state().delay = Duration::ZERO;
    let last = checkout(&files, &server.url).json("").passes();
    assert_eq!(last.cached().len(), 200);
}

#[test]
fn uploads_have_a_time_limit_of_their_own() {
    let server = Server::start();
    server.state().behaviour = Behaviour::SlowUploads(Duration::from_millis(1200));
    // The first answer must come within the usual limit, and each upload takes two requests.
    let mut project = checkout(SUITE, &server.url);
    project.unset_env("INCAN_TEST_REMOTE_TIMEOUT");
    project.json("").passes().stderr_is_empty();

    project.set_env("INCAN_TEST_REMOTE_UPLOAD_TIMEOUT", "2s");
    project.json("--all").passes().stderr_has("too slow");
    project.set_env("INCAN_TEST_REMOTE_UPLOAD_TIMEOUT", "soon");
    project
        .json("")
        .passes()
        .stderr_has("INCAN_TEST_REMOTE_UPLOAD_TIMEOUT must be a duration");
}
