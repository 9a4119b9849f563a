use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use incan_cache::{Handover, Key, Kind, Store, codec, is_owned};

const ROOMY: u64 = 256 << 20;

fn key(number: usize) -> Key {
    Key::new(Kind::Results, "test", &number.to_string())
}

fn value(number: usize) -> String {
    format!("{number:04}").repeat(500)
}

fn fill(directory: &Path, count: usize) {
    let store = Store::open(directory);
    (0..count).for_each(|number| store.put(key(number), &value(number), 2));
    store.commit(ROOMY);
    assert_eq!(store.close(), None);
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                files(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

#[test]
fn values_outlive_the_store_and_are_counted() {
    let directory = tempfile::tempdir().unwrap();
    fill(directory.path(), 3);
    let store = Store::open(directory.path());
    assert_eq!(store.reader().get(&key(2)), Some(value(2)));
    assert_eq!(
        store
            .reader()
            .get::<String>(&Key::new(Kind::Results, "another version", "2")),
        None
    );
    assert_eq!((store.contents().results, store.contents().modules), (6, 0));
    assert_eq!(
        fs::read_to_string(directory.path().join(".gitignore")).unwrap(),
        "*\n"
    );
}

#[test]
fn clearing_removes_only_what_is_the_stores() {
    let directory = tempfile::tempdir().unwrap();
    fs::create_dir(directory.path().join("store-front")).unwrap();
    fill(directory.path(), 3);
    let store = Store::open(directory.path());
    store.clear();
    assert_eq!(store.reader().get::<String>(&key(0)), None);
    assert_eq!(store.contents().bytes, 0);
    assert!(directory.path().join("store-front").exists());
}

#[test]
fn a_second_owner_gets_a_warning_and_a_store_in_memory() {
    let directory = tempfile::tempdir().unwrap();
    let first = Store::open(directory.path());
    assert!(is_owned(directory.path()));
    let second = Store::open_if_free(directory.path());
    second.put(key(0), &value(0), 1);
    assert_eq!(second.reader().get(&key(0)), Some(value(0)));
    assert!(
        second
            .take_warning()
            .unwrap()
            .ends_with("another process is using it")
    );
    drop(first);
    assert!(!is_owned(directory.path()));
}

#[test]
fn a_commit_does_not_bring_back_a_directory_that_was_moved() {
    let folder = tempfile::tempdir().unwrap();
    let old = folder.path().join("old");
    let new = folder.path().join("new");
    let store = Store::open(&old);
    fs::rename(&old, new).unwrap();
    store.put(key(0), &value(0), 1);
    store.commit(ROOMY);
    assert_eq!(store.close(), None);
    assert!(!old.exists());
}

#[test]
fn the_least_recently_used_entries_go_first() {
    const LIMIT: u64 = 1 << 20;
    let directory = tempfile::tempdir().unwrap();
    fill(directory.path(), 1000);
    assert_eq!(
        Store::open(directory.path()).reader().get(&key(0)),
        Some(value(0))
    );

    let store = Store::open(directory.path());
    store.put(key(1000), &value(1000), 2);
    store.commit(LIMIT);
    assert!(store.contents().bytes <= LIMIT, "{:?}", store.contents());
    let kept = [0, 1, 999, 1000].map(|number| store.reader().get::<String>(&key(number)).is_some());
    assert_eq!(kept, [true, false, true, true]);
}

#[test]
fn damage_never_gives_a_wrong_value_and_the_store_recovers() {
    let mut state = 0x9E37_79B9_7F4A_7C15_u64;
    let mut random = move |below: usize| {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (state >> 33) as usize % below.max(1)
    };
    let rounds =
        std::env::var("INCAN_TEST_DAMAGE_ROUNDS").map_or(24, |rounds| rounds.parse().unwrap());
    for round in 0..rounds {
        let directory = tempfile::tempdir().unwrap();
        fill(directory.path(), 60);
        drop(Store::open(directory.path()));
        for path in files(directory.path()) {
            let mut bytes = fs::read(&path).unwrap();
            match random(6) {
                0 => bytes.truncate(random(bytes.len())),
                1 => bytes.iter_mut().for_each(|byte| *byte = random(256) as u8),
                2 | 3 if !bytes.is_empty() => (0..1 + random(20)).for_each(|_| {
                    let at = random(bytes.len());
                    bytes[at] = random(256) as u8;
                }),
                _ => continue,
            }
            fs::write(path, bytes).unwrap();
        }
        let store = Store::open(directory.path());
        for number in 0..60 {
            let found = store.reader().get::<String>(&key(number));
            assert!(
                found.is_none_or(|found| found == value(number)),
                "round {round}"
            );
        }
        store.put(key(100), &value(100), 1);
        store.commit(ROOMY);
        let troubled = store.close().is_some();
        assert!(
            troubled || Store::open(directory.path()).reader().get(&key(100)) == Some(value(100)),
            "round {round}"
        );
    }
}

#[test]
fn decoding_refuses_absurd_lengths_and_trailing_bytes() {
    assert_eq!(
        codec::decode::<String>(&codec::encode(&(u64::MAX / 2))),
        None
    );
    assert_eq!(codec::decode::<u8>(&[1, 2]), None);
}

#[test]
fn the_owner_is_asked_by_name_to_let_go() {
    let directory = tempfile::tempdir().unwrap();
    let open = |own_name, ask: &dyn Fn(&str)| {
        let handover = Handover {
            own_name,
            ask,
            patience: Duration::ZERO,
        };
        Store::open_shared(directory.path(), &handover)
    };
    let first = open("first", &|_| panic!("nobody owns it"));
    first.put(key(1), &value(1), 1);
    first.commit(ROOMY);
    assert!(!open("ignored", &|_| {}).is_owner());

    let first = Cell::new(Some(first));
    let second = open("second", &|owner| {
        assert_eq!(owner, "first");
        assert_eq!(first.take().unwrap().close(), None);
    });
    assert_eq!(second.reader().get(&key(1)), Some(value(1)));
}

#[test]
fn a_view_reads_and_changes_nothing() {
    let directory = tempfile::tempdir().unwrap();
    fill(directory.path(), 2);
    let store = Store::open(directory.path());
    let view = store.view().unwrap();
    view.put(key(0), &value(9), 1);
    view.commit(ROOMY);
    view.clear();
    assert_eq!(view.reader().get(&key(0)), Some(value(0)));
    assert_eq!(view.contents().results, 4);
    assert_eq!(view.view().unwrap().close(), None);
    assert!(is_owned(directory.path()));
    assert_eq!(store.close(), None);
    assert!(!is_owned(directory.path()) && view.view().is_none());
}

#[test]
fn results_that_are_too_large_to_keep_get_a_warning() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::open(directory.path());
    store.put(key(0), &value(0), 1);
    store.put(key(1), &value(1).repeat(1000), 1);
    store.commit(1 << 20);
    assert!(store.close().unwrap().contains("raise `cache-size`"));
    assert_eq!(
        Store::open(directory.path()).reader().get(&key(0)),
        Some(value(0))
    );
}
