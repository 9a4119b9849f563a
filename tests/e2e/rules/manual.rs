//! The manual's examples work as they are printed, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{INCAN_TEST, Project, Run};

const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");

fn page(path: &str) -> String {
    fs::read_to_string(Path::new(REPOSITORY).join(path)).unwrap()
}

/// Goes through a page's code blocks. One that begins with `# PATH` is saved as that file. A `text` block must be part
/// of what `incan-test` then prints, and a `console` block gives its own commands. Returns how many runs were checked.
fn follow(page: &str, project: &Project) -> usize {
    let mut runs = 0;
    for block in page.split("```").skip(1).step_by(2) {
        let (language, text) = block.split_once('\n').unwrap();
        match (language, text.strip_prefix("# ")) {
            ("incan" | "toml", Some(named)) => project.write(named.lines().next().unwrap(), text),
            ("text", _) => {
                expect_output(project, "", text);
                runs += 1;
            }
            ("console", _) => {
                for exchange in text.split("$ incan-test").skip(1) {
                    let (args, output) = exchange.split_once('\n').unwrap();
                    expect_output(project, args, output);
                    runs += 1;
                }
            }
            _ => {}
        }
    }
    runs
}

/// A line of `...` stands for any lines.
fn expect_output(project: &Project, args: &str, expected: &str) {
    let run = Run::of(project.command(INCAN_TEST, &format!("--no-daemon {args}")));
    let printed = without_times(&run.stdout);
    for part in without_times(expected).split("...\n") {
        assert!(printed.contains(part), "expected\n{part}\n{run}");
    }
}

fn without_times(text: &str) -> String {
    let is_time = |word: &&str| {
        let number = word.trim_matches(['(', ')']).strip_suffix('s');
        number.is_some_and(|number| number.trim_end_matches('m').parse::<f64>().is_ok())
    };
    let line =
        |line: &str| Vec::from_iter(line.split(' ').filter(|word| !is_time(word))).join(" ") + "\n";
    text.lines().map(line).collect()
}

#[test]
fn the_examples_make_a_project_that_passes() {
    let project = Project::new("");
    follow(&page("docs/writing-tests.md"), &project);
    let summary = project
        .cold_and_cached("--strict-markers")
        .passes()
        .stderr_is_empty()
        .summary();
    assert_eq!([&summary["passed"], &summary["xfailed"]], [21, 2]);
}

#[test]
fn the_runs_that_the_pages_show_are_real() {
    for (path, runs) in [
        ("README.md", 1),
        ("docs/diagnostics.md", 1),
        ("docs/first-project.md", 3),
    ] {
        assert_eq!(follow(&page(path), &Project::new("")), runs, "{path}");
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading_and_the_readme_to_every_page() {
    let docs = fs::read_dir(Path::new(REPOSITORY).join("docs")).unwrap();
    let mut pages: Vec<PathBuf> = docs.map(|entry| entry.unwrap().path()).collect();
    pages.retain(|path| path.extension().is_some_and(|ending| ending == "md"));
    let readme = page("README.md");
    let mut faults = Vec::new();
    for name in pages.iter().map(|path| path.file_name().unwrap().display()) {
        if !readme.contains(&format!("(docs/{name})")) {
            faults.push(format!("README.md has no link to {name}"));
        }
    }
    pages.push(Path::new(REPOSITORY).join("README.md"));
    for path in &pages {
        for link in links(&fs::read_to_string(path).unwrap()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                path.clone()
            } else {
                path.with_file_name(file)
            };
            let has_anchor =
                || anchors(&fs::read_to_string(&target).unwrap()).any(|found| found == anchor);
            if !target.exists() || !anchor.is_empty() && !has_anchor() {
                faults.push(format!("{} links to {link}", path.display()));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// Those outside code that stay in the repository.
fn links(page: &str) -> impl Iterator<Item = &str> {
    let prose = page.split('`').step_by(2);
    let links = prose
        .flat_map(|text| text.split("](").skip(1))
        .filter_map(|rest| Some(rest.split_once(')')?.0));
    links.filter(|link| !link.contains("://"))
}

/// As GitHub makes them of the headings.
fn anchors(page: &str) -> impl Iterator<Item = String> {
    page.lines()
        .filter(|line| line.starts_with('#'))
        .map(|heading| {
            let words = heading
                .trim_start_matches('#')
                .trim()
                .to_lowercase()
                .replace(' ', "-");
            words.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
        })
}
