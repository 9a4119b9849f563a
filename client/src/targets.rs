//! The arguments that say what to test: paths, ids and `file:line`.

use std::fs;
use std::path::{Path, PathBuf};

use incan_report::{Pick, relative};
use incan_toolchain::project_root;

const GOLDEN_INPUT: &str = "input.incn";

/// What the arguments ask for.
#[derive(Debug, Default)]
pub(crate) struct Targets {
    /// The files and folders to collect from, as a request takes them.
    pub(crate) paths: Vec<PathBuf>,
    /// Empty unless an argument names a test.
    pub(crate) picks: Vec<Pick>,
}

/// One argument.
struct Target {
    /// Absolute, or from the current folder.
    path: PathBuf,
    test: Option<String>,
}

impl Targets {
    /// The error is a sentence for the user. A path that does not exist is left for the run to report.
    pub(crate) fn of(arguments: &[PathBuf], cwd: &Path) -> Result<Self, String> {
        let targets = arguments.iter().map(|argument| Target::of(argument, cwd));
        let targets: Vec<Target> = targets.collect::<Result<_, _>>()?;
        let names_a_test = targets.iter().any(|target| target.test.is_some());
        let mut all = Self::default();
        for Target { path, test } in targets {
            if names_a_test {
                let path = cwd.join(&path);
                all.picks.push(Pick {
                    path,
                    test,
                    must_exist: true,
                });
            }
            if !names_a_test || !all.paths.contains(&path) {
                all.paths.push(path);
            }
        }
        Ok(all)
    }
}

impl Target {
    fn of(argument: &Path, cwd: &Path) -> Result<Self, String> {
        let text = argument
            .to_str()
            .filter(|text| text.contains(':') && !cwd.join(text).exists());
        let text = text.unwrap_or_default();
        if let Some((path, rest)) = text.split_once("::") {
            Self::of_id(path, rest, cwd)
        } else if let Some((path, line)) = split_line(text) {
            Self::of_line(path, line, cwd)
        } else {
            Ok(Self::whole(argument.to_owned()))
        }
    }

    fn whole(path: PathBuf) -> Self {
        Self { path, test: None }
    }

    /// `rest` is what follows the path: `file::test_add[2]`, or `test_add[2]` as the toolchain and pytest write it.
    fn of_id(path: &str, rest: &str, cwd: &Path) -> Result<Self, String> {
        let path = find(Path::new(path), cwd)?;
        if cwd.join(&path).is_dir() {
            return Ok(Self::whole(path.join(GOLDEN_INPUT)));
        }
        let test = match rest.split_once("::").unwrap_or((rest, "")) {
            ("file" | "tests", test) => test,
            _ => rest,
        };
        let test = (!test.is_empty()).then(|| test.to_owned());
        Ok(Self { path, test })
    }

    fn of_line(typed: &str, line: u32, cwd: &Path) -> Result<Self, String> {
        let path = find(Path::new(typed), cwd)?;
        let bytes = fs::read(cwd.join(&path))
            .ok()
            .filter(|_| !path.ends_with(GOLDEN_INPUT));
        let Some(bytes) = bytes else {
            return Ok(Self::whole(path));
        };
        let source = String::from_utf8_lossy(&bytes);
        match incan_suite::function_at_line(source.trim_start_matches('\u{feff}'), line) {
            Some(test) => Ok(Self {
                path,
                test: Some(test),
            }),
            None => Err(format!("no test is at line {line} of {typed}")),
        }
    }
}

/// Splits `file:line`, or `file:line:column` as a diagnostic prints it.
fn split_line(text: &str) -> Option<(&str, u32)> {
    fn split_number(text: &str) -> Option<(&str, u32)> {
        let (before, number) = text.rsplit_once(':')?;
        Some((before, number.parse().ok()?))
    }
    let (before, last) = split_number(text.trim_end_matches(':'))?;
    Some(split_number(before).unwrap_or((before, last)))
}

/// The file or folder that an id's path means. Ids start at the project's root, at its workspace's, or at the folder
/// that a run was given, which may each differ from `cwd`.
pub(crate) fn find(path: &Path, cwd: &Path) -> Result<PathBuf, String> {
    if cwd.join(path).exists() {
        return Ok(path.to_owned());
    }
    let roots = || std::iter::successors(project_root(cwd), |root| project_root(root.parent()?));
    if let Some(found) = roots()
        .map(|root| root.join(path))
        .find(|found| found.exists())
    {
        return Ok(relative(&found, cwd));
    }
    let mut found = Vec::new();
    search(roots().next().unwrap_or(cwd), path, &mut found);
    let mut found: Vec<PathBuf> = found.iter().map(|found| relative(found, cwd)).collect();
    found.sort();
    match &found[..] {
        [] => Ok(path.to_owned()),
        [only] => Ok(only.clone()),
        [first, second, ..] => Err(format!(
            "{} may be {} or {}: give the whole path",
            path.display(),
            first.display(),
            second.display()
        )),
    }
}

/// Adds each `path` that exists from a folder under `folder`. Like a search for tests, it enters no hidden folder and
/// no build output.
fn search(folder: &Path, path: &Path, found: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let is_passed_over =
            name.as_encoded_bytes().starts_with(b".") || name == "target" || name == "node_modules";
        if is_passed_over || !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            continue;
        }
        let inner = entry.path();
        if inner.join(path).exists() {
            found.push(inner.join(path));
        }
        search(&inner, path, found);
    }
}
