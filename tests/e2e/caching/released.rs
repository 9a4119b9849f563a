//! What version 0.1.0 left on disk. released/state is the state folder that it wrote in two runs of that project.

use crate::support::Project;

#[test]
fn a_store_of_the_first_release_opens_with_no_warning() {
    for project in [
        Project::copy_of("tests/e2e/caching/released"),
        Project::copy_of("tests/e2e/caching/released").using_daemon(),
    ] {
        project.rename("state", ".incan/test");
        let contents = project.json("--cache-info").passes().stderr_is_empty();
        assert_eq!(
            contents.json_lines()[0]["cache"]["results"],
            1,
            "{contents}"
        );
        // Its results are another build's, so none is used.
        let first = project.json("").fails().stderr_is_empty();
        assert_eq!(first.outcomes(), ["test_adds passed", "test_wrong failed"]);
        assert!(first.cached().is_empty());
        assert_eq!(
            project.json("").fails().stderr_is_empty().cached(),
            ["test_adds"]
        );
    }
}
