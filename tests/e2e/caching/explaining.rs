//! `--why`, the selections that rest on history, and the settings.

use super::{NOTHING, SHOP, warm};
use crate::support::Project;

const TOTAL: &str = "tests/test_shop.incn::file::test_total";

#[test]
fn why_gives_the_chain_to_the_change_even_after_a_restart() {
    let project = warm(SHOP);
    project.replace("src/tax.incn", "20", "10 + 10");
    project
        .test("--why")
        .passes()
        .stdout_has("test_total -> cart.total -> tax.rate: changed");
    project.incan("daemon stop").passes();
    project.replace("src/cart.incn", "100", "(50 + 50)");
    assert_eq!(
        project.json("").record("test_total")["why"],
        "test_total -> cart.total: changed"
    );
}

#[test]
fn why_does_not_blame_an_edit_that_was_undone() {
    let project = warm(SHOP);
    project.replace("src/cart.incn", "100", "101");
    project.test("-k alone").passes();
    project.replace("src/cart.incn", "101", "100");
    project.replace("src/tax.incn", "20", "21");
    let why = || project.json("").fails().record("test_total")["why"].clone();
    assert_eq!(why(), "test_total -> cart.total -> tax.rate: changed");
    assert_eq!(why(), "it failed last time");
}

#[test]
fn affected_and_failed_select_and_list() {
    let project = warm(SHOP);
    assert_eq!(project.list("--affected"), NOTHING);
    project.replace("src/tax.incn", "20", "21");
    assert_eq!(project.list("--affected"), [TOTAL]);
    assert_eq!(project.list("--failed"), NOTHING);
    assert_eq!(project.json("--affected").fails().ids(), [TOTAL]);
    project.incan("daemon stop").passes();
    assert_eq!(project.list("--failed"), [TOTAL]);
    project.replace("src/tax.incn", "21", "20");
    assert_eq!(project.json("--failed").passes().ids(), [TOTAL]);
    assert_eq!(project.list("--failed"), NOTHING);
}

#[test]
fn the_cache_can_be_measured_moved_and_cleared() {
    let mut project = warm(SHOP);
    assert_eq!(project.read(".incan/test/.gitignore"), "*\n");
    project
        .test("--cache-info")
        .passes()
        .stdout_has("256")
        .stdout_has(".incan/test");
    project.test("--cache-clear").passes();
    assert_eq!(project.json("").passes().ran().len(), 3);

    project.set_env("INCAN_TEST_CACHE_DIR", project.outside("elsewhere"));
    assert_eq!(project.json("").passes().ran().len(), 3);
    project.remove(".incan");
    assert_eq!(project.json("").passes().ran(), NOTHING);
    assert!(!project.path(".incan").exists());
}

#[test]
fn the_store_stays_within_its_setting() {
    let project = Project::new(SHOP);
    project.append("incan.toml", "\n[tool.incan-test]\ncache-size = \"1MiB\"\n");
    for round in 0..4 {
        let tests: String = (0..1500)
            .map(|test| format!("def test_{test}() -> None:\n    assert True\n"))
            .collect();
        project.write(&format!("tests/test_many_{round}.incn"), tests);
        project.test("").passes().stderr_is_empty();
        let size: u64 = super::damage::store_files(&project)
            .iter()
            .map(|path| path.metadata().unwrap().len())
            .sum();
        assert!(size <= 1 << 20, "{size} bytes in round {round}");
    }
}

#[test]
fn a_wrong_setting_is_refused_with_its_place_and_a_suggestion() {
    let project = Project::new(SHOP);
    let table = "[tool.incan-test]\nremote-cache = \"http://user:hunter2@localhost:1\"\ncache_sise = 1\nwarnings = \"no\"\n";
    project.write("incan.toml", table);
    let run = project
        .test("")
        .fails()
        .stderr_has("incan.toml:3:1")
        .stderr_has("did you mean `cache-size`?");
    run.stderr_has("`warnings` must be true or false")
        .never_says("hunter2");
    project.write("incan.toml", "[project\n");
    project.test("").fails().stderr_has("incan.toml:1:");
}
