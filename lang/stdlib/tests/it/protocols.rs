//! A method that the engine looks for of its own accord is part of its type's fingerprint.

use incan_check::{Fingerprint, ModuleId, Project};

const PATH: &str = "src/bag.incn";

fn fingerprint_of_bag(method: &str) -> Fingerprint {
    let source =
        format!("model Bag:\n    count: int\n\n    def {method}(self) -> int:\n        return 1\n");
    let project = Project::load(PATH, |path| match path {
        PATH => Some(source.clone()),
        _ => incan_stdlib::source(path).map(String::from),
    });
    let summary = project.check(ModuleId::new(PATH)).unwrap().summary;
    let bag = summary
        .definitions
        .iter()
        .find(|definition| definition.name == "Bag");
    bag.unwrap().fingerprint
}

#[test]
fn only_methods_that_the_engine_looks_for_change_a_type() {
    let plain = fingerprint_of_bag("weight");
    assert_eq!(fingerprint_of_bag("size"), plain);
    for method in [
        "len",
        "ordinal_bytes",
        "ordinal_encoding",
        "from_ordinal_bytes",
        "try_from",
        "__len__",
    ] {
        assert_ne!(fingerprint_of_bag(method), plain, "{method}");
    }
}
