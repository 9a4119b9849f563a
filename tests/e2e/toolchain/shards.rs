//! `--shard`, when some tests need the toolchain.

use super::*;

#[test]
fn a_file_is_compiled_in_one_shard_whether_or_not_a_machine_has_the_toolchain() {
    let (mut project, toolchain) = project_with(&["pass test_a", "pass test_b", "pass test_c"]);
    let plain = |name| format!("\ndef test_{name}() -> None:\n    pass\n");
    project.append(
        "tests/test_native.incn",
        &["d", "e", "f"].map(plain).concat(),
    );
    let shards = [1, 2].map(|index| project.json(&format!("--shard {index}/2")).passes());
    assert_eq!(shards[0].ran(), ["test_a", "test_b", "test_c"]);
    assert_eq!(shards[1].ran(), ["test_d", "test_e", "test_f"]);
    assert_eq!(toolchain.calls().len(), 1);

    project.unset_env("INCAN_TEST_TOOLCHAIN");
    project.json("--shard 2/2").agrees_with(&shards[1]);
}
