//! The CI recipes of docs/ci.md, against its nginx.

use super::nginx::{MANUAL_HOST, Nginx, READER, WRITER, block_with, self_signed};
use super::*;
use crate::support::{INCAN_TEST, Run};

/// A command of a recipe that uses the cache.
struct Step {
    url: &'static str,
    arguments: &'static str,
}

/// Each setting of the cache's URL, with the command that follows it.
fn steps(recipe: &'static str) -> Vec<Step> {
    let step = |text: &'static str| {
        let command = &text[text.find("incan-test --").unwrap()..];
        Step {
            url: text.lines().next().unwrap(),
            arguments: &command.lines().next().unwrap()["incan-test".len()..],
        }
    };
    let texts = recipe.split("INCAN_TEST_REMOTE_CACHE: ").skip(1);
    texts.map(step).collect()
}

/// Does a step as one of two parallel jobs would, in a fresh checkout.
fn perform(step: &Step, shard: &str, files: &str, nginx: &Nginx) -> Run {
    let fill_in = |text: &str| {
        let values = [
            ("${{ secrets.CACHE_WRITER }}", WRITER),
            ("${{ secrets.CACHE_READER }}", READER),
            ("${{ matrix.shard }}", shard),
            ("$CACHE_WRITER", WRITER),
            ("$CACHE_READER", READER),
            ("$CI_NODE_INDEX", shard),
            ("$CI_NODE_TOTAL", "2"),
            (MANUAL_HOST, &nginx.address),
        ];
        let replace = |text: String, (name, value): &(&str, &str)| text.replace(name, value);
        values.iter().fold(text.to_owned(), replace)
    };
    let url = fill_in(step.url);
    assert!(url.ends_with(&format!("@{}/incan", nginx.address)), "{url}");
    let mut project = checkout(files, &url);
    project.set_env("CI", "true");
    project.set_env("SSL_CERT_FILE", nginx.file("cache.pem"));
    let arguments = fill_in(step.arguments) + " --format json";
    let run = Run::of(project.command(INCAN_TEST, &arguments));
    assert!(project.read("junit.xml").contains("\"tests.test_sums\""));
    assert_eq!(project.daemon_pid(), None);
    run.passes().stderr_is_empty()
}

#[test]
fn a_branch_reuses_what_main_passed_and_adds_nothing() {
    for recipe in ["runs-on:", "before_script:"] {
        let Some(nginx) = Nginx::start(&self_signed("IP:127.0.0.1")) else {
            return;
        };
        let [main, branch] = &steps(block_with(recipe))[..] else {
            panic!("a recipe has one step for main and one for branches");
        };
        let ran = |step, files: &str| {
            let runs = ["1", "2"].map(|shard| perform(step, shard, files, &nginx));
            let mut names = runs.map(|run| run.ran()).concat();
            names.sort();
            names
        };
        assert_eq!(ran(main, SUITE), BOTH);
        let edited = SUITE.replace("n * 2", "n + n");
        for _ in 0..2 {
            assert_eq!(ran(branch, &edited), ["test_double"]);
        }
    }
}

#[test]
fn the_server_lets_only_writers_write_and_only_readers_read() {
    let Some(nginx) = Nginx::start(&self_signed("IP:127.0.0.1")) else {
        return;
    };
    let run_as = |user| {
        let mut project = checkout(SUITE, &nginx.url(user));
        project.set_env("SSL_CERT_FILE", nginx.file("cache.pem"));
        project.json("").passes()
    };
    run_as(READER).stderr_has("refused an upload (401");
    assert_eq!(run_as(WRITER).stderr_is_empty().ran(), BOTH);
    assert_eq!(run_as(READER).stderr_is_empty().cached(), BOTH);
    // The first is what a fork's pull request has.
    for stranger in ["", "reader:guess"] {
        let run = run_as(stranger).stderr_has("refused a download (401");
        assert_eq!(run.ran(), BOTH);
    }
}
