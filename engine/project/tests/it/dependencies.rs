//! Libraries, crates and features.

use incan_graph::{Library, Package};

use super::*;

/// `root[features](name=library ...)`
fn outline(package: &Package) -> String {
    let library = |(name, library): &(_, Library)| match library {
        Library::Source(inner) => format!("{name}={}", outline(inner)),
        Library::Compiled => format!("{name}=compiled"),
    };
    let libraries: Vec<String> = package.libraries.iter().map(library).collect();
    let features = package.features.join(",");
    format!("{}[{features}]({})", package.root, libraries.join(" "))
}

fn first_member(tree: &Tree) -> String {
    outline(&tree.layout().members[0].package)
}

#[test]
fn crates_are_no_libraries_though_features_may_name_them() {
    let tree = Tree::new(
        r#"
        --- loaf.toml
        [project.features]
        default = ["dep:json", "json/std", "fast/simd", "tax/eu"]
        [dependencies]
        json = { loaf = "crates-io/serde_json", version = "1", optional = true }
        fast = { loaf = "fast", path = "native" }
        libc = [{ loaf = "crates-io/libc", version = "0.2", target = "cfg(unix)" }]
        tax = { path = "rates" }
        --- native/loaf.toml
        [rust]
        --- rates/loaf.toml
        project.features = { eu = [], us = [] }
        --- rates/src/lib.incn
        "#,
    );
    assert_eq!(first_member(&tree), "[default](tax=rates[eu]())");
}

#[test]
fn test_dependencies_reach_the_project_and_not_its_users() {
    let tree = Tree::new(
        r#"
        --- loaf.toml
        dependencies.tax = { path = "tax" }
        [envs.test]
        extends = ["base"]
        dependencies.tax = { path = "tax", features = ["mock"] }
        [envs.base.dependencies]
        kit = { path = "kit" }
        [envs.docs.dependencies]
        missing = { path = "missing" }
        --- src/lib.incn
        --- tax/loaf.toml
        project.features.mock = []
        envs.test.dependencies.missing = { path = "missing" }
        --- tax/src/lib.incn
        --- kit/loaf.toml
        dependencies.app = { path = ".." }
        --- kit/src/lib.incn
        "#,
    );
    assert_eq!(
        first_member(&tree),
        "[](kit=kit[](app=[](tax=tax[mock]())) tax=tax[mock]())"
    );
}

#[test]
fn a_member_adds_features_to_those_that_it_inherits() {
    let tree = Tree::new(
        r#"
        --- loaf.toml
        [workspace]
        members = ["apps/*"]
        dependencies.tax = { path = "tax", features = ["eu"], default-features = false }
        dependencies.kit = { path = "kit" }
        dependencies.extra = { path = "kit" }
        --- apps/shop/loaf.toml
        dependencies.tax = { workspace = true, features = ["us"] }
        dependencies.extra = { workspace = true, optional = true }
        envs.test.dependencies.kit = { workspace = true }
        --- tax/loaf.toml
        project.features = { default = [], eu = [], us = [] }
        --- tax/src/lib.incn
        --- kit/loaf.toml
        --- kit/src/lib.incn
        "#,
    );
    assert_eq!(
        first_member(&tree.cd("apps/shop")),
        "apps/shop[](kit=kit[]() tax=tax[eu,us]())"
    );
}

#[test]
fn a_library_inherits_from_its_own_workspace() {
    let tree = Tree::new(
        r#"
        --- app/loaf.toml
        dependencies.a = { path = "../other/a" }
        --- other/loaf.toml
        workspace = { members = ["a", "b"], dependencies.b = { path = "b" } }
        --- other/a/loaf.toml
        dependencies.b = { workspace = true }
        --- other/a/src/lib.incn
        --- other/b/loaf.toml
        --- other/b/src/lib.incn
        "#,
    );
    assert_eq!(
        first_member(&tree.cd("app")),
        "[](a=../other/a[](b=../other/b[]()))"
    );
}

#[test]
fn a_library_is_read_by_the_manifest_of_its_users_kind() {
    let library = r#"
        dependencies.both = { path = "both" }
        --- both/incan.toml
        project.features = { default = ["old"], old = [] }
        --- both/loaf.toml
        project.features = { default = ["new"], new = [] }
        --- both/src/lib.incn"#;
    for (manifest, feature) in [("incan.toml", "old"), ("loaf.toml", "new")] {
        let tree = Tree::new(&format!("--- {manifest}{library}"));
        assert_has(&first_member(&tree), &format!("both[default,{feature}]"));
        fs::remove_file(tree.path("both").join(manifest)).unwrap();
        assert_has(&tree.error(), &format!("and no {manifest}"));
    }
}

#[test]
fn a_feature_of_an_optional_library_needs_the_library_selected() {
    let with_default = |default: &str| {
        Tree::new(&format!(
            r#"
            --- loaf.toml
            project.features = {{ default = {default}, taxed = ["dep:tax"] }}
            dependencies.tax = {{ path = "tax", optional = true }}
            --- tax/loaf.toml
            project.features.eu = []
            --- tax/src/lib.incn
            "#
        ))
    };
    assert_has(
        &with_default(r#"["tax/eu"]"#).error(),
        "no active feature selects the optional `tax`",
    );
    for default in [r#"["tax/eu", "taxed"]"#, r#"["taxed", "tax/eu"]"#] {
        let member = first_member(&with_default(default));
        assert_eq!(member, "[default,taxed](tax=tax[eu]())");
    }
}

#[test]
fn a_cycle_is_named() {
    let tree = Tree::new(
        r#"
        --- loaf.toml
        dependencies.a = { path = "a" }
        --- a/loaf.toml
        dependencies.top = { path = ".." }
        "#,
    );
    assert_has(&tree.error(), "depend on each other: a -> . -> a");
}
