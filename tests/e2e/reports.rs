//! What programs read: JSON Lines, JUnit XML and GitHub's annotations.

use roxmltree::{Document, Node};
use serde_json::{Value, json};

use crate::console::FLAKY;
use crate::support::Project;

const SUITE: &str = r#"
    --- tests/test_b.incn
    from std.testing import mark, parametrize, skip, xfail

    const TEST_MARKS: list[str] = ["smoke"]

    @mark("math")
    @parametrize("a, b", [(1, 1), (2, 3)])
    def test_same(a: int, b: int) -> None:
        println("comparing")
        assert a == b

    @skip("not today")
    def test_skipped() -> None:
        pass

    @xfail("known")
    def test_xfails() -> None:
        assert false

    @xfail("outdated")
    def test_xpasses() -> None:
        pass

    --- tests/test_a.incn
    def test_passes() -> None:
        println("said by a pass")
"#;

/// Markup, quotes, NUL, terminal escapes, a carriage return and characters that some readers end a line at.
const NASTY: &str =
    "<a href='x'>&amp;]]> \0\x1b[2J\x1b]0;t\x07\x08\u{85}\u{9b}\u{2028}\u{ffff} é日本";

fn nasty_project() -> Project {
    let project = Project::new("");
    let source = format!(
        "from std.testing import parametrize, skip\n\n\
         @parametrize(\"text\", [\"{NASTY}\\\"\\r\"])\n\
         def test_text(text: str) -> None:\n    println(text)\n    assert text == \"\", text\n\n\
         @skip(\"{NASTY}\")\ndef test_skipped() -> None:\n    pass\n"
    );
    project.write("tests/test_<&>.incn", source);
    project
}

fn has_controls(text: &str) -> bool {
    text.contains(|c: char| (c.is_control() && c != '\n') || c == '\u{2028}')
}

/// What junit-10.xsd, of Jenkins' xUnit plugin, demands of the elements that we write.
fn assert_valid(element: Node) {
    let (required, optional, children): (&[&str], &[&str], &[&str]) =
        match element.tag_name().name() {
            "testsuites" => (
                &[],
                &["name", "time", "tests", "failures", "errors"],
                &["testsuite"],
            ),
            "testsuite" => (
                &["name", "tests", "failures", "errors"],
                &["time", "skipped", "file"],
                &["testcase"],
            ),
            "testcase" => (
                &["name"],
                &["time", "classname"],
                &["skipped", "error", "failure", "flakyFailure", "system-out"],
            ),
            "skipped" | "error" | "failure" => (&[], &["type", "message"], &[]),
            "flakyFailure" => (&["type"], &["message"], &["stackTrace"]),
            "stackTrace" | "system-out" => (&[], &[], &[]),
            other => panic!("<{other}> is not in the schema"),
        };
    assert!(
        required.iter().all(|&name| element.has_attribute(name)),
        "{element:?} needs {required:?}"
    );
    for name in element.attributes().map(|attribute| attribute.name()) {
        assert!(
            required.contains(&name) || optional.contains(&name),
            "{element:?} may not have {name}"
        );
    }
    if let Some(time) = element.attribute("time") {
        assert!(
            time.parse::<f64>().is_ok() && time.split('.').nth(1).unwrap_or("").len() <= 3,
            "time {time}"
        );
    }
    for child in element.children().filter(Node::is_element) {
        assert!(
            children.contains(&child.tag_name().name()),
            "{child:?} may not be in {element:?}"
        );
        assert_valid(child);
    }
}

/// `NAME CHILD:TYPE` for each case of a valid report.
fn cases(xml: &str) -> Vec<String> {
    let document = Document::parse(xml).unwrap_or_else(|error| panic!("{error}\n{xml}"));
    assert_valid(document.root_element());
    let describe = |case: Node| {
        let verdict = case.first_element_child();
        let verdict = verdict.map(|child| {
            format!(
                " {}:{}",
                child.tag_name().name(),
                child.attribute("type").unwrap()
            )
        });
        format!(
            "{}{}",
            case.attribute("name").unwrap(),
            verdict.unwrap_or_default()
        )
    };
    document
        .descendants()
        .filter(|node| node.has_tag_name("testcase"))
        .map(describe)
        .collect()
}

fn without(mut value: Value, keys: &[&str]) -> Value {
    for key in keys {
        assert!(
            value.as_object_mut().unwrap().remove(*key).is_some(),
            "no {key} in {value}"
        );
    }
    value
}

#[test]
fn a_json_record_has_the_rfcs_fields_and_the_toolchains() {
    let run = Project::new(SUITE)
        .cold_and_cached("")
        .fails()
        .stderr_is_empty();
    let mut failure = without(run.record("test_same[1]"), &["duration_ms", "why"]);
    failure["markers"]
        .as_array_mut()
        .unwrap()
        .sort_by_key(Value::to_string);
    let message = failure["diagnostic"]["message"]
        .as_str()
        .unwrap()
        .to_owned();
    let expected = json!({
        "schema_version": "incan.test.v1",
        "id": "tests/test_b.incn::file::test_same[1]",
        "test_id": "tests/test_b.incn::test_same[2-3]",
        "file": "tests/test_b.incn",
        "name": "test_same",
        "case_id": "1",
        "outcome": "failed",
        "status": "failed",
        "cached": false,
        "engine": "embedded",
        "markers": ["math", "smoke"],
        "parameters": { "a": "2", "b": "3" },
        "message": format!("{message}\nleft: 2\nright: 3"),
        "diagnostic": {
            "code": "TST020", "severity": "error", "message": message, "file": "tests/test_b.incn", "line": 9, "column": 5,
        },
        "output": "comparing\n",
    });
    assert_eq!(failure, expected);

    assert_eq!(run.record("test_passes")["case_id"], Value::Null);
    let skip = run.record("test_skipped");
    assert_eq!([&skip["reason"], &skip["message"]], ["not today"; 2]);
    assert_eq!(run.record("test_xfails")["reason"], "known");
    assert_eq!(run.record("test_xpasses")["diagnostic"]["code"], "TST025");
    run.never_says("said by a pass");
}

#[test]
fn one_summary_with_the_toolchains_keys_closes_a_run() {
    let project = Project::new(SUITE);
    let run = project.json("");
    assert_eq!(run.json_lines().len(), 7);
    let totals = json!({ "total": 6, "passed": 2, "failed": 1, "skipped": 1, "xfailed": 1, "xpassed": 1, "shuffle_seed": null });
    assert_eq!(without(run.summary(), &["duration_ms"]), totals);

    let cached = project.json("-k test_passes").json_lines();
    assert_eq!(
        (&cached[0]["cached"], cached[0].get("why")),
        (&json!(true), None)
    );
    let facts = json!({ "ok": true, "ending": "completed", "ran": 0, "cached": 1, "flaky": 0, "errors": 0, "left_out": 5 });
    assert_eq!(without(cached[1]["run"].clone(), &["saved_ms"]), facts);
}

#[test]
fn errors_give_no_records_and_stdout_stays_json() {
    let project = Project::new(SUITE);
    let run = project
        .json("--nocapture --why --durations 2 --shuffle -v")
        .stderr_has("said by a pass");
    assert_eq!(run.records().len(), 6);
    assert_eq!(
        project.json("--list -k test_passes").ids(),
        ["tests/test_a.incn::file::test_passes"]
    );

    project.append(
        "tests/test_a.incn",
        "def test_needs(database: int) -> None:\n    pass\n",
    );
    let run = project
        .json("")
        .fails()
        .stderr_has("TestCollectionError")
        .stderr_has("tests/test_a.incn:3:");
    assert_eq!(run.json_lines().len(), 1);
    assert_eq!(run.json_lines()[0]["run"]["ending"], "refused");
}

#[test]
fn junit_is_valid_ordered_and_the_same_from_the_cache() {
    let project = Project::new(SUITE);
    let report = |args| {
        project
            .test(&format!("--junit reports/new/junit.xml {args}"))
            .fails();
        let xml = project.read("reports/new/junit.xml");
        let untimed = xml
            .split(" time=\"")
            .map(|part| part.split_once('"').unwrap().1);
        (cases(&xml), untimed.collect::<String>())
    };
    let cold = report("");
    let expected = [
        "tests/test_a.incn::file::test_passes",
        "tests/test_b.incn::file::test_same[0]",
        "tests/test_b.incn::file::test_same[1] failure:TST020",
        "tests/test_b.incn::file::test_skipped skipped:skip",
        "tests/test_b.incn::file::test_xfails skipped:xfail",
        "tests/test_b.incn::file::test_xpasses failure:TST025",
    ];
    assert_eq!(cold.0, expected);
    assert!(
        cold.1.contains(r#"tests="6" failures="2" errors="0""#)
            && cold.1.contains("parameters: a=2, b=3")
    );
    assert_eq!(report(""), cold);
    assert_eq!(report("--shuffle --format json"), cold);
}

#[test]
fn junit_reports_a_run_that_did_not_compile() {
    let project = Project::new(SUITE);
    project.test("--junit out.xml");
    project.write(
        "tests/test_a.incn",
        "def test_needs(database: int) -> None:\n    pass\n",
    );
    project.test("--junit out.xml").fails();
    assert_eq!(
        cases(&project.read("out.xml")),
        ["tests/test_a.incn:1:16 error:TST011"]
    );
}

#[test]
fn junit_styles_give_class_names_and_never_an_empty_report() {
    let mut project = Project::new(
        r#"
        --- tests/v1.2/test_cart.incn
        from std.testing import parametrize

        @parametrize("n", [2])
        def test_total(n: int) -> None:
            assert n == 2

        --- src/cart.incn
        module tests:
            def test_total() -> None:
                assert True
        "#,
    );
    let report = |project: &Project, arguments: &str| {
        project
            .test(&format!("--junit out.xml {arguments}"))
            .passes();
        project.read("out.xml")
    };
    let attributes = |xml: &str, name: &str| {
        let document = Document::parse(xml).unwrap();
        let cases = document
            .descendants()
            .filter(|node| node.has_tag_name("testcase"));
        let values = cases.filter_map(|case| case.attribute(name));
        values.collect::<Vec<_>>().join(" ")
    };
    let files = "src/cart.incn tests/v1.2/test_cart.incn";
    assert_eq!(attributes(&report(&project, ""), "classname"), files);
    assert!(cases(&report(&project, "-k nothing")).is_empty());

    let jenkins = report(&project, "--junit-style jenkins");
    assert_eq!(cases(&jenkins), ["tests::test_total", "test_total[0]"]);
    assert_eq!(
        attributes(&jenkins, "classname"),
        "src.cart tests.v1_2.test_cart"
    );
    assert_eq!(
        cases(&report(&project, "--junit-style jenkins -k nothing")),
        ["no test is selected skipped:skip"]
    );

    project.set_env("INCAN_TEST_JUNIT_STYLE", "gitlab");
    assert_eq!(attributes(&report(&project, ""), "file"), files);
}

#[test]
fn junit_holds_an_error_for_a_run_that_was_interrupted() {
    let project = Project::new(
        r#"
        --- tests/test_queue.incn
        def test_spins() -> None:
            write_file("begun", "").unwrap()
            while True:
                pass
        "#,
    );
    let running = project.spawn("--junit out.xml");
    crate::support::wait_until("the test has begun", || project.path("begun").exists());
    running.signal(crate::support::Signal::TERM);
    running.finish();
    let cases = cases(&project.read("out.xml"));
    assert!(
        cases.len() == 1 && cases[0].contains(" error:"),
        "{cases:?}"
    );
}

#[test]
fn a_report_that_cannot_be_written_fails_the_run() {
    let project = Project::new(SUITE);
    let run = project
        .test("-k test_passes --junit incan.toml/out.xml")
        .fails();
    run.stderr_has("error[TST084]")
        .stderr_has("incan.toml/out.xml")
        .stdout_has("1 error, 1 passed");
}

#[test]
fn text_stays_text_in_every_format() {
    let mut project = nasty_project();
    let run = project.json("--junit out.xml").fails();
    assert!(!has_controls(&run.stdout), "{run}");
    assert_eq!(
        run.record("test_text[0]")["output"],
        format!("{NASTY}\"\r\n")
    );
    assert_eq!(run.record("test_skipped")["reason"], NASTY);

    let xml = project.read("out.xml");
    assert_eq!(
        cases(&xml)[0],
        "tests/test_<&>.incn::file::test_text[0] failure:TST020"
    );
    let document = Document::parse(&xml).unwrap();
    let output = document
        .descendants()
        .find(|node| node.has_tag_name("system-out"))
        .unwrap()
        .text()
        .unwrap();
    assert!(
        output.starts_with("<a href='x'>&amp;]]> \\x00\\x1b[2J") && output.contains("é日本"),
        "{output}"
    );

    project.set_env("GITHUB_ACTIONS", "true");
    for args in [
        "",
        "-v --why",
        "--format dots",
        "--nocapture",
        "--format json --nocapture",
        "--list",
    ] {
        let run = project.test(args);
        assert!(
            !has_controls(&run.stdout) && !has_controls(&run.stderr),
            "{:?}",
            run.to_string()
        );
    }
}

#[test]
fn a_flaky_pass_is_marked_in_json_and_junit() {
    let project = Project::new(FLAKY);
    let record = project
        .json("--retries 1 --junit out.xml")
        .passes()
        .record("test_warms_up");
    assert_eq!(
        (&record["outcome"], &record["flaky"]),
        (&json!("passed"), &json!(true))
    );
    assert_eq!(
        cases(&project.read("out.xml")),
        ["tests/test_flaky.incn::file::test_warms_up flakyFailure:TST020"]
    );
    assert_eq!(
        project
            .json("--retries 1")
            .record("test_warms_up")
            .get("flaky"),
        None
    );
}

#[test]
fn github_gets_escaped_annotations_but_never_among_json() {
    let mut project = Project::new(
        r#"
        --- tests/a,b/test_x.incn
        def test_x() -> None:
            println("::error::forged")
            assert false, "100%\n::stop"
        "#,
    );
    let annotations = |project: &Project, args: &str| -> Vec<String> {
        let run = project.test(args).fails();
        let lines = run.stdout.lines().chain(run.stderr.lines());
        lines
            .filter(|line| line.trim_start().starts_with("::"))
            .map(str::to_owned)
            .collect()
    };
    assert_eq!(annotations(&project, ""), [""; 0]);

    project.set_env("GITHUB_ACTIONS", "true");
    project.set_env("GITHUB_WORKSPACE", project.outside(""));
    for format in ["console", "dots"] {
        let [line] = &annotations(&project, &format!("--format {format}"))[..] else {
            panic!("not one annotation")
        };
        let place = "file=project/tests/a%2Cb/test_x.incn,line=3,col=5";
        assert!(
            line.starts_with(&format!(
                "::error {place},title=tests/a%2Cb/test_x.incn%3A%3Afile%3A%3Atest_x::"
            )),
            "{line}"
        );
        assert!(line.contains("100%25%0A::stop"), "{line}");
    }
    assert_eq!(annotations(&project, "--format json"), [""; 0]);

    project.append("tests/a,b/test_x.incn", "def broken(\n");
    assert!(
        annotations(&project, "")[0]
            .starts_with("::error file=project/tests/a%2Cb/test_x.incn,line=")
    );
}
