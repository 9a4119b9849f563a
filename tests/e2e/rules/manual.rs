//! The examples of docs/writing-tests.md work as they are printed.

use crate::support::Project;

#[test]
fn the_examples_make_a_project_that_passes() {
    let project = Project::new("");
    for block in include_str!("../../../docs/writing-tests.md")
        .split("```incan\n# ")
        .skip(1)
    {
        let (path, rest) = block.split_once('\n').unwrap();
        project.write(path, rest.split_once("```").unwrap().0);
    }
    let summary = project
        .cold_and_cached("--strict-markers")
        .passes()
        .stderr_is_empty()
        .summary();
    assert_eq!([&summary["passed"], &summary["xfailed"]], [19, 2]);
}
