use tempfile::TempDir;

use super::*;
use crate::ids::FileId;

fn case(turn: u32) -> CaseId {
    CaseId {
        file: FileId(0),
        turn,
    }
}

struct Folder {
    folder: TempDir,
    log: UndoLog,
}

impl Folder {
    fn with(files: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        for file in files {
            let path = folder.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, "old").unwrap();
        }
        Self {
            folder,
            log: UndoLog::default(),
        }
    }

    fn announce(&mut self, turn: u32, path: &str, kind: WriteKind) -> PathBuf {
        let path = self.folder.path().join(path);
        self.log.save(case(turn), &path, kind);
        path
    }

    fn write(&mut self, turn: u32, path: &str) {
        fs::write(self.announce(turn, path, WriteKind::Replace), "new").unwrap();
    }

    fn restore(&self, turns: &[u32]) -> Vec<String> {
        assert_eq!(
            self.log.restore(&turns.iter().copied().map(case).collect()),
            None
        );
        let mut found = Vec::new();
        let mut pending = vec![self.folder.path().to_owned()];
        while let Some(folder) = pending.pop() {
            for path in fs::read_dir(folder)
                .unwrap()
                .map(|entry| entry.unwrap().path())
            {
                let name = path
                    .strip_prefix(self.folder.path())
                    .unwrap()
                    .display()
                    .to_string();
                match fs::read_to_string(&path) {
                    Ok(text) => found.push(format!("{name}={text}")),
                    Err(_) => {
                        found.push(format!("{name}/"));
                        pending.push(path);
                    }
                }
            }
        }
        found.sort();
        found
    }
}

#[test]
fn a_folder_that_was_changed_removed_and_made_again_is_as_it_was() {
    let mut folder = Folder::with(&["out/a", "out/deep/b", "apart"]);
    folder.write(0, "out/a");
    folder.write(0, "out/extra");
    fs::remove_dir_all(folder.announce(1, "out", WriteKind::Remove)).unwrap();
    fs::create_dir(folder.announce(1, "out", WriteKind::Create)).unwrap();
    folder.write(1, "out/deep");
    folder.write(1, "out/later");
    assert_eq!(
        folder.restore(&[0, 1]),
        [
            "apart=old",
            "out/",
            "out/a=old",
            "out/deep/",
            "out/deep/b=old"
        ]
    );
}

#[test]
fn what_other_cases_changed_stays() {
    let mut folder = Folder::with(&["log"]);
    fs::create_dir(folder.announce(0, "out", WriteKind::Ensure)).unwrap();
    for (turn, path) in [(0, "out/mine"), (1, "out/theirs"), (0, "log"), (1, "log")] {
        folder.write(turn, path);
    }
    assert_eq!(folder.restore(&[0]), ["log=new", "out/", "out/theirs=new"]);
}

#[test]
fn a_change_that_was_only_tried_takes_nothing_away() {
    let mut folder = Folder::with(&["out/a"]);
    folder.announce(0, "out", WriteKind::Create);
    folder.announce(0, "out/a/impossible", WriteKind::Replace);
    assert_eq!(folder.restore(&[0]), ["out/", "out/a=old"]);
}

#[test]
fn a_file_too_large_to_save_is_left_and_named() {
    let mut folder = Folder::with(&[]);
    let path = folder.folder.path().join("large");
    File::create(&path)
        .unwrap()
        .set_len(MOST_SAVED_BYTES)
        .unwrap();
    folder.write(0, "large");
    let warning = folder.log.restore(&[case(0)].into()).unwrap();
    assert!(
        warning.message.contains("large back as it was"),
        "{}",
        warning.message
    );
    assert_eq!(fs::read_to_string(path).unwrap(), "new");
}
