//! What a file's place in the project makes of it. Paths are relative to the project, with `/`.

const CONFTEST: &str = "conftest.incn";
pub(crate) const GOLDEN_INPUT: &str = "input.incn";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileRole {
    /// `test_*.incn` or `*_test.incn`.
    Tests,
    Conftest,
    /// The `input.incn` of a folder under `tests/fixtures/`.
    Golden,
    /// It holds tests only if it has a `module tests:` block.
    Source,
}

impl FileRole {
    pub fn of(path: &str) -> Self {
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        match name.strip_suffix(".incn") {
            Some(stem) if stem.starts_with("test_") || stem.ends_with("_test") => Self::Tests,
            _ if name == CONFTEST => Self::Conftest,
            _ if name == GOLDEN_INPUT && folder.starts_with("tests/fixtures/") => Self::Golden,
            _ => Self::Source,
        }
    }
}

/// Where the conftests of the file at `path` would be, outermost first.
pub fn conftest_paths(path: &str) -> Vec<String> {
    if !is_under_tests(path) {
        return Vec::new();
    }
    let folders =
        std::iter::once("").chain(path.match_indices('/').map(|(slash, _)| &path[..=slash]));
    folders
        .map(|folder| format!("{folder}{CONFTEST}"))
        .filter(|conftest| conftest != path)
        .collect()
}

pub(crate) fn is_under_tests(path: &str) -> bool {
    path.starts_with("tests/") || path.contains("/tests/")
}
