//! A project runs by the rules of its own version of the language.

use crate::support::Project;

#[test]
fn the_sample_for_incan_0_6_passes_and_is_cached() {
    let mut project = Project::copy_of("fixtures/orchard");
    project.cd("..");
    let run = project
        .cold_and_cached("orchard")
        .passes()
        .stderr_is_empty();
    assert_eq!(run.summary()["passed"], 6);
}

#[test]
fn another_language_runs_every_test_again_by_its_rules() {
    let project = Project::with_daemon(
        r#"
        --- loaf.toml
        [project]
        name = "letters"
        [tool.incan-test]
        language = "0.6.0-dev.8"
        --- tests/test_text.incn
        def test_scalars() -> None:
            assert len("ø") == 1
        def test_either_way() -> None:
            assert "a".upper() == "A"
        "#,
    );
    project.test("").passes();
    project.replace("loaf.toml", "0.6.0-dev.8", "0.5.1");
    let run = project.json("").fails();
    assert_eq!(run.cached(), [""; 0]);
    assert_eq!(run.outcome("test_scalars"), "failed");
}

#[test]
fn an_edit_that_makes_a_callee_change_its_argument_refuses_the_caller() {
    let project = Project::with_daemon(
        r#"
        --- loaf.toml
        [project]
        name = "stock"
        --- src/stock.incn
        pub def count(mut items: list[int]) -> int:
            return len(items)
        --- tests/test_stock.incn
        from stock import count
        def test_count() -> None:
            items = [1]
            assert count(items) == 1
        "#,
    );
    project.test("").passes();
    project.replace("src/stock.incn", "len(items)", "items.pop()");
    project
        .test("")
        .fails()
        .stderr_has("`items` cannot be changed");
}

#[test]
fn explicit_ownership_sends_just_its_users_to_the_toolchain() {
    let project = Project::new(
        r#"
        --- loaf.toml
        [project]
        name = "views"
        --- tests/test_views.incn
        def size(text: Borrowed[str]) -> int:
            return len(text)
        def test_borrowed() -> None:
            assert size("ab") == 2
        def test_plain() -> None:
            assert len("ab") == 2
        "#,
    );
    let run = project.json("--engine embedded").passes();
    assert_eq!(run.outcome("test_plain"), "passed");
    assert_eq!(run.outcome("test_borrowed"), "skipped");
    run.stdout_has("explicit ownership (Borrowed)");
}

#[test]
fn of_two_fixtures_with_one_name_the_last_wins() {
    let project = Project::new(
        r#"
        --- tests/test_base.incn
        from std.testing import fixture
        @fixture
        def base() -> int:
            return 1
        @fixture
        def base() -> int:
            return 2
        def test_last_wins(base: int) -> None:
            assert base == 2
        "#,
    );
    project.test("").passes();
}

#[test]
fn a_const_that_reads_a_file_is_refused() {
    let project = Project::new(
        r#"
        --- VERSION
        1.0
        --- tests/test_version.incn
        const VERSION: str = read_file("VERSION").unwrap().strip()
        def test_major() -> None:
            assert VERSION.startswith("1")
        "#,
    );
    let run = project
        .test("")
        .fails()
        .stderr_has("test_version.incn:1:22");
    run.never_says("passed");
}

#[test]
fn the_arguments_of_a_call_through_a_module_run_as_written() {
    let project = Project::new(
        r#"
        --- loaf.toml
        [project]
        name = "order"
        --- src/sums.incn
        pub def less(whole: int, part: int) -> int:
            return whole - part
        --- tests/test_sums.incn
        import sums
        from sums import less
        def test_order() -> None:
            mut stack = [5, 1, 5, 1]
            assert sums.less(part=stack.pop(), whole=stack.pop()) == 4
            assert less(part=stack.pop(), whole=stack.pop()) == -4
        "#,
    );
    project.test("").passes();
}

#[test]
fn an_adopter_cannot_rely_on_a_default_method_of_a_library() {
    let project = Project::new(
        r#"
        --- loaf.toml
        [project]
        name = "shelf"
        [dependencies]
        tags = { path = "tags" }
        --- tags/loaf.toml
        [project]
        name = "tags"
        --- tags/src/lib.incn
        pub trait Tagged:
            def tag(self) -> str:
                return "none"
        --- tests/test_book.incn
        from pub::tags import Tagged
        model Book with Tagged:
            title: str
        def test_tag() -> None:
            assert len(Book(title="Emma").tag()) == 4
        "#,
    );
    project.test("").fails().stderr_has("`Book` lacks `tag`");
    project.replace(
        "tests/test_book.incn",
        "title: str\n",
        "title: str\n    def tag(self) -> str:\n        return self.title\n",
    );
    project.test("").passes();
}
