//! A damaged store, and processes killed at any moment, cost time and never the right answer.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::{Dice, NOTHING, SHOP, children, rounds, wait_for_exit, warm};
use crate::support::{Project, Run, Signal, signal};

pub(super) fn store_files(project: &Project) -> Vec<PathBuf> {
    fn below(folder: &Path) -> Vec<PathBuf> {
        let paths = fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        paths
            .flat_map(|path| {
                if path.is_dir() {
                    below(&path)
                } else {
                    vec![path]
                }
            })
            .collect()
    }
    let mut files = below(&project.path(".incan/test"));
    files.sort();
    files
}

#[track_caller]
fn warns_at_most_once(run: Run) -> Run {
    let is_headline = |line: &&str| !line.is_empty() && !line.starts_with(" = ");
    assert!(run.stderr.lines().filter(is_headline).count() <= 1, "{run}");
    run
}

fn damage(path: &Path, dice: &mut Dice) {
    // A live daemon may have replaced it since it was listed.
    let Ok(mut bytes) = fs::read(path) else {
        return;
    };
    match dice.below(4) {
        0 => return drop(fs::remove_file(path)),
        1 => bytes.truncate(dice.below(bytes.len())),
        2 => bytes
            .iter_mut()
            .for_each(|byte| *byte = dice.below(256) as u8),
        _ => (0..bytes.len().min(40)).for_each(|_| {
            let at = dice.below(bytes.len());
            bytes[at] ^= 1 << dice.below(8);
        }),
    }
    let _ = fs::write(path, bytes);
}

#[test]
fn a_garbled_store_starts_afresh_and_then_works() {
    let project = Project::new(SHOP);
    project.test("").passes();
    store_files(&project)
        .iter()
        .for_each(|path| fs::write(path, [0xA5; 4096]).unwrap());
    assert_eq!(warns_at_most_once(project.json("")).passes().ran().len(), 3);
    assert_eq!(project.json("").passes().stderr_is_empty().ran(), NOTHING);
}

#[test]
fn deleting_the_store_under_a_daemon_clears_the_cache() {
    let project = warm(SHOP);
    project.test("--cache-info").passes();
    project.remove(".incan");
    assert_eq!(project.json("").passes().stderr_is_empty().ran().len(), 3);
    project.incan("daemon stop").passes();
    assert_eq!(project.json("").passes().ran(), NOTHING);
}

#[test]
fn a_store_that_cannot_be_written_costs_one_warning() {
    // Permissions do not bind root, but nobody can make a folder inside a file.
    let project = Project::with_daemon(SHOP);
    project.write(".incan", "");
    for arguments in ["", "", "--no-daemon"] {
        warns_at_most_once(project.json(arguments))
            .passes()
            .stderr_has("cannot be used");
    }
}

#[test]
fn a_full_disk_costs_one_warning() {
    let project = Project::new(SHOP);
    project.write("limited.sh", "trap '' XFSZ\nulimit -f 1\nexec \"$@\"\n");
    let mut command = project.command("sh", "limited.sh");
    command.args([
        crate::support::INCAN,
        "test",
        "--no-daemon",
        "--format",
        "json",
    ]);
    assert_eq!(
        warns_at_most_once(Run::of(command))
            .passes()
            .stderr_has("the cache in")
            .records()
            .len(),
        3
    );
    warns_at_most_once(project.json("")).passes();
    assert_eq!(project.json("").passes().ran(), NOTHING);
}

#[test]
fn random_kills_and_damage_give_no_wrong_result_and_leave_no_process() {
    let project = Project::with_daemon(SHOP);
    let (source, mut dice, mut started) = (project.read("src/tax.incn"), Dice::new(), Vec::new());
    let began = Instant::now();
    project.test("").passes();
    let longest_run = began.elapsed().as_micros() as usize;
    for round in 0..rounds("INCAN_TEST_DAMAGE_ROUNDS", 12) {
        let (is_broken, pad) = (dice.below(2) == 0, dice.below(6));
        project.write(
            "src/tax.incn",
            source.replace(
                "20",
                &format!("{} + {pad} - {pad}", 20 + usize::from(is_broken)),
            ),
        );
        let expected = [
            "test_alone passed",
            "test_label passed",
            ["test_total passed", "test_total failed"][usize::from(is_broken)],
        ];

        let daemon = project.daemon_pid();
        let family: Vec<u32> = daemon
            .into_iter()
            .chain(daemon.into_iter().flat_map(children))
            .collect();
        let client = project.spawn(
            [
                "--format json",
                "--format json --all",
                "--format json --no-daemon",
            ][dice.below(3)],
        );
        // The moment of the blow is part of what is random. Nothing is being waited for.
        std::thread::sleep(Duration::from_micros(
            (dice.below(longest_run) >> dice.below(6)) as u64,
        ));
        let victim = dice.below(4);
        match victim {
            0 => client.signal(Signal::KILL),
            1 => family
                .iter()
                .take(1)
                .for_each(|&pid| signal(pid, Signal::KILL)),
            2 => family
                .iter()
                .skip(1)
                .for_each(|&pid| signal(pid, Signal::KILL)),
            _ => store_files(&project)
                .iter()
                .for_each(|path| damage(path, &mut dice)),
        }
        let struck = client.finish();
        if victim != 0 {
            assert_eq!(
                warns_at_most_once(struck).outcomes(),
                expected,
                "round {round}"
            );
        }
        started.extend(family);

        if dice.below(2) == 0 {
            project.incan("daemon stop");
            store_files(&project)
                .iter()
                .filter(|_| dice.below(2) == 0)
                .collect::<Vec<_>>()
                .iter()
                .for_each(|path| damage(path, &mut dice));
        }
        let run = warns_at_most_once(project.json("")).exits(i32::from(is_broken));
        assert_eq!(run.outcomes(), expected, "round {round}");
    }
    project.incan("daemon stop");
    wait_for_exit(&started);
}
