//! Random edits to a project that uses every kind of edge. After each, the incremental result must be that of a fresh
//! run with an empty cache.

use std::collections::BTreeMap;

use super::{Dice, rounds};
use crate::support::{Project, Run};

/// `«a|b|c»` is a place that an edit can change. The last choice breaks a test, and the others keep it passing. `↵`
/// breaks a line there. A file whose first line comes out as `absent` does not exist.
const TEMPLATE: &str = include_str!("random_edits.txt");

struct Model {
    /// Text between places, and each place's choices, in turn.
    parts: Vec<Vec<&'static str>>,
    chosen: Vec<usize>,
    /// Layout that must change nothing: how many comment lines a file opens with.
    padding: BTreeMap<String, usize>,
    written: BTreeMap<String, String>,
}

impl Model {
    fn new() -> Self {
        let split = |(at, part): (usize, &'static str)| {
            if at % 2 == 0 {
                vec![part]
            } else {
                part.split('|').collect()
            }
        };
        let parts: Vec<Vec<&str>> = TEMPLATE.split(['«', '»']).enumerate().map(split).collect();
        Self {
            chosen: vec![0; parts.len()],
            parts,
            padding: BTreeMap::new(),
            written: BTreeMap::new(),
        }
    }

    /// Tells what it did.
    fn edit(&mut self, dice: &mut Dice) -> String {
        let broken: Vec<usize> = (1..self.parts.len())
            .step_by(2)
            .filter(|&at| self.chosen[at] == self.parts[at].len() - 1)
            .collect();
        let (at, choice) = match dice.below(8) {
            0 => {
                let path = self
                    .written
                    .keys()
                    .nth(dice.below(self.written.len()))
                    .unwrap()
                    .clone();
                self.padding.insert(path.clone(), dice.below(4));
                return format!("the layout of {path}");
            }
            // Mostly passing, or there would be no pass to go stale.
            roll if roll <= broken.len() => (broken[dice.below(broken.len())], 0),
            _ => {
                let at = dice.below(self.parts.len() / 2) * 2 + 1;
                (
                    at,
                    (self.chosen[at] + 1 + dice.below(self.parts[at].len() - 1))
                        % self.parts[at].len(),
                )
            }
        };
        self.chosen[at] = choice;
        format!("choice {choice} of {:?}", self.parts[at])
    }

    fn save(&mut self, project: &Project) {
        let text: String = self
            .parts
            .iter()
            .zip(&self.chosen)
            .map(|(choices, &chosen)| choices[chosen])
            .collect();
        for section in text.replace("↵", "\n").split("--- ").skip(1) {
            let (path, body) = section.split_once('\n').unwrap();
            let padding = if path.ends_with(".incn") {
                self.padding.get(path).copied().unwrap_or(0)
            } else {
                0
            };
            let mut content = format!("{}{body}", "# padding\n".repeat(padding));
            if padding == 3 {
                content = content.replace('\n', "\r\n");
            }
            if body.starts_with("absent") {
                self.written
                    .remove(path)
                    .iter()
                    .for_each(|_| project.remove(path));
            } else if self
                .written
                .insert(path.to_owned(), content.clone())
                .as_ref()
                != Some(&content)
            {
                project.write(path, content);
            }
        }
    }
}

fn fresh_run(project: &Project) -> Run {
    let mut command = project.test_command("--no-daemon --all --format json");
    command.env("INCAN_TEST_CACHE_DIR", project.outside("fresh"));
    let run = Run::of(command);
    std::fs::remove_dir_all(project.outside("fresh")).unwrap();
    run
}

#[test]
fn every_incremental_result_is_that_of_a_fresh_run() {
    let (mut project, mut model, mut dice) = (Project::with_daemon(""), Model::new(), Dice::new());
    model.save(&project);
    let cases = project
        .json("")
        .passes()
        .never_says("TST099")
        .records()
        .len();
    let (mut cached, edits) = (0, rounds("INCAN_TEST_RANDOM_EDITS", 20));
    for round in 0..edits {
        let edit = model.edit(&mut dice);
        println!("edit {round}: {edit}");
        model.save(&project);
        project.set_env("SHOP_MODE", project.read("mode.txt").trim());
        if dice.below(16) == 0 {
            project.incan("daemon stop").passes();
        }
        let fresh = fresh_run(&project);
        // The console takes a shorter way through the daemon.
        if dice.below(2) == 0 {
            let console = project.test("").exits(fresh.code);
            for record in fresh
                .records()
                .iter()
                .filter(|record| record["outcome"] == "failed")
            {
                assert!(
                    console.stdout.contains(record["id"].as_str().unwrap()),
                    "{fresh}\n{console}"
                );
            }
        }
        let incremental = project.json("").never_says("TST099");
        incremental.agrees_with(&fresh);
        assert_eq!(incremental.stderr, fresh.stderr);
        cached += incremental.cached().len();
    }
    assert!(
        cached > edits * cases / 2,
        "only {cached} results came from the cache"
    );
}

#[test]
#[ignore = "it checks the template of the test above, and takes a run for each place"]
fn the_last_choice_at_each_place_breaks_the_run() {
    let (mut project, mut model) = (Project::with_daemon(""), Model::new());
    for at in (1..model.parts.len()).step_by(2) {
        for choice in (0..model.parts[at].len()).rev() {
            model.chosen[at] = choice;
            model.save(&project);
            project.set_env("SHOP_MODE", project.read("mode.txt").trim());
            let run = project.json("");
            assert_eq!(
                run.code == 1,
                choice == model.parts[at].len() - 1,
                "{:?}\n{run}",
                model.parts[at]
            );
        }
    }
}
