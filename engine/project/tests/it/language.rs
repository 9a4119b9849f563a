//! Which version of the language a project gets.

use incan_report::Workspace;
use incan_syntax::Language::{self, Dev6, Dev8, Dev9, V0_5_0, V0_5_1};

use super::*;

fn project(manifest: &str, requirement: &str, rest: &str) -> Tree {
    let line = match requirement {
        "" => String::new(),
        range => format!("requires-incan = \"{range}\""),
    };
    Tree::new(&format!("--- {manifest}\n[project]\n{line}\n{rest}"))
}

fn lock(version: &str) -> String {
    format!("--- oven.lock\nformat = 1\n[toolchain]\nversion = \"{version}\"\n")
}

#[track_caller]
fn assert_speaks(tree: &Tree, language: Language) {
    let layout = tree.layout();
    assert_eq!(layout.language.language, language);
    assert_eq!(layout.members[0].package.language, language);
    assert_eq!(layout.warnings, []);
}

#[track_caller]
fn assert_warns_once(tree: &Tree, language: Language, text: &str) {
    let layout = tree.layout();
    assert_eq!(layout.language.language, language);
    assert_eq!(layout.warnings.len(), 1, "{:?}", layout.warnings);
    assert_has(&describe(&layout.warnings[0]), text);
}

#[test]
fn incan_toml_means_the_oldest_that_is_allowed() {
    assert_speaks(&Tree::new(""), V0_5_0);
    for (range, language) in [
        ("", V0_5_0),
        (">=0.3", V0_5_0),
        (">=0.5.0-dev.3, <0.6", V0_5_0),
        (">=0.5.1", V0_5_1),
        (">0.5.0", V0_5_1),
    ] {
        assert_speaks(&project("incan.toml", range, ""), language);
    }
    for range in [">=0.6", "<0.5", "=0.5.2", ">=0.6.0-dev.6"] {
        let error = project("incan.toml", range, "").error();
        assert_has(&error, "incan.toml:2:18: `requires-incan = ");
    }
}

#[test]
fn loaf_toml_means_the_newest_that_is_allowed() {
    for (range, language) in [
        ("", Dev9),
        (">=0.5", Dev9),
        ("=0.6.0", Dev9),
        (">=0.6.0-dev.6", Dev9),
        (">=0.6.0-dev.9, <0.7.0", Dev9),
        ("=0.6.0-dev.6", Dev6),
        ("=0.6.0-dev.7", Dev6),
        (">=0.6.0-dev.2, <0.6.0-dev.9", Dev8),
    ] {
        assert_speaks(&project("loaf.toml", range, ""), language);
    }
    let both = project("loaf.toml", "", "--- incan.toml\nnever read");
    assert_speaks(&both, Dev9);
}

#[test]
fn the_lock_comes_before_the_tables_if_it_is_allowed() {
    assert_speaks(&project("loaf.toml", "", &lock("0.6.0-dev.8")), Dev8);
    assert_speaks(&project("loaf.toml", "", &lock("0.6.0-dev.7")), Dev6);
    let stale = project("loaf.toml", ">=0.6.0-dev.9", &lock("0.6.0-dev.8"));
    assert_speaks(&stale, Dev9);
    let early = "--- oven.lock\n[incan]\nincan-version = \"0.6.0-dev.6\"";
    assert_speaks(&project("loaf.toml", "", early), Dev6);
    assert_speaks(&project("incan.toml", "", &lock("0.6.0-dev.8")), V0_5_0);

    for table in ["rust-dependencies", "rust-dev-dependencies", "sdk"] {
        assert_speaks(&project("loaf.toml", ">=0.5", &format!("[{table}]")), Dev6);
    }
    let locked = format!("[sdk]\n{}", lock("0.6.0-dev.8"));
    assert_speaks(&project("loaf.toml", "", &locked), Dev8);
    let conflicted = project("loaf.toml", "", "--- oven.lock\n<<<<<<< HEAD");
    assert_warns_once(&conflicted, Dev9, "oven.lock tells no version");
}

#[test]
fn the_setting_comes_first() {
    let set = |name: &str| format!("[tool.incan-test]\nlanguage = \"{name}\"\n");
    let locked = set("0.6.0-dev.6") + &lock("0.6.0-dev.8");
    assert_speaks(&project("loaf.toml", "", &locked), Dev6);
    assert_speaks(&project("incan.toml", ">=0.6", &set("0.6.0-dev.8")), Dev8);
    let against = project("loaf.toml", ">=0.6", &set("0.5.0"));
    assert_warns_once(&against, V0_5_0, "\">=0.6\"` rules out Incan 0.5.0");
    assert_warns_once(&project("loaf.toml", "", &set("0.7.0")), Dev9, "0.7.0");
    let error = project("loaf.toml", "", &set("0.6")).error();
    assert_has(&error, "loaf.toml:4:12: `language` must be one of");
}

#[test]
fn a_requirement_that_cannot_be_met_is_never_passed_over() {
    for range in [">=0.7", ">0.6", "=0.6.0-dev.10", ">0.6.0-dev.9", "^1"] {
        assert_warns_once(&project("loaf.toml", range, ""), Dev9, range);
    }
    let ahead = project("loaf.toml", ">=0.7", &lock("0.7.0"));
    assert_warns_once(&ahead, Dev9, ">=0.7");
    assert_warns_once(&project("loaf.toml", "", &lock("0.7.0")), Dev9, "0.7.0");
    assert_warns_once(&project("loaf.toml", "<0.6", ""), V0_5_1, "<0.6");
    let early = project("loaf.toml", ">=0.6.0-dev.8", "[sdk]");
    assert_warns_once(&early, Dev6, "rules out Incan 0.6.0-dev.6");
    assert_has(&project("loaf.toml", "<0.4", "").error(), "rules out");
    assert_has(
        &project("loaf.toml", "latest", "").error(),
        "loaf.toml:2:18: `requires-incan` is not a range",
    );

    let library = r#"[dependencies]
        old = { path = "old" }
        --- old/loaf.toml
        project.requires-incan = "=0.6.0-dev.6""#;
    assert_warns_once(&project("loaf.toml", "", library), Dev9, "old/loaf.toml:1");
}

#[test]
fn the_selected_members_must_agree() {
    let mut tree = Tree::new(
        r#"
        --- loaf.toml
        workspace.members = ["a", "b", "c"]
        --- a/loaf.toml
        project.requires-incan = "=0.6.0-dev.6"
        --- b/loaf.toml
        project.requires-incan = ">=0.6.0-dev.8"
        --- c/loaf.toml
        "#,
    );
    let errors = tree.resolve().unwrap_err();
    assert_eq!(errors.len(), 2);
    assert_has(&describe(&errors[1]), "b/loaf.toml:1");
    tree.request.workspace = Workspace::Members(vec!["a".into(), "c".into()]);
    assert_speaks(&tree, Dev6);
    tree.request.workspace = Workspace::Default;
    assert_speaks(&tree.cd("b"), Dev9);
}
