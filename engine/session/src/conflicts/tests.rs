use incan_runner::WriteKind::{self, Attributes, Ensure, Patch, Remove, Replace};

use super::*;
use crate::ids::FileId;

fn id(turn: u32) -> CaseId {
    CaseId {
        file: FileId(0),
        turn,
    }
}

fn case(turn: u32) -> Actor {
    Actor::Case(id(turn))
}

#[derive(Default)]
struct World(Conflicts);

impl World {
    fn writes(mut self, writer: Actor, path: &str, kind: WriteKind) -> Self {
        self.0.writes.add(writer, Resource::Path(path.into()), kind);
        self
    }

    fn looks(mut self, reader: Actor, path: &str, extent: Extent, dependence: Dependence) -> Self {
        self.0.reads.push(Read {
            reader,
            resource: Resource::Path(path.into()),
            extent,
            dependence,
        });
        self
    }

    fn reads(self, reader: Actor, path: &str) -> Self {
        self.looks(reader, path, Extent::Itself, Dependence::Earlier)
    }

    fn used_by(mut self, users: &[u32]) -> Self {
        self.0
            .users
            .insert(FixtureKey(1), users.iter().copied().map(id).collect());
        self
    }

    fn groups(&self) -> Vec<Vec<u32>> {
        turns(self.0.groups())
    }

    fn sequences(&self) -> Vec<Vec<u32>> {
        turns(self.0.sequences(|_| true))
    }
}

fn turns(partition: Partition) -> Vec<Vec<u32>> {
    partition
        .sets
        .iter()
        .map(|set| set.iter().map(|case| case.turn).collect())
        .collect()
}

const FIXTURE: Actor = Actor::Fixture(FixtureKey(1));
const NONE: [[u32; 0]; 0] = [];

#[test]
fn a_reader_depends_on_earlier_writers_and_only_takes_turns_with_later_ones() {
    let world = World::default()
        .reads(case(0), "/a")
        .writes(case(1), "/a", Replace)
        .reads(case(2), "/a")
        .writes(case(3), "/a", Replace)
        .reads(case(4), "/b");
    assert_eq!(world.groups(), [[1, 2]]);
    assert_eq!(world.sequences(), [[0, 1, 2, 3]]);
    assert_eq!(turns(world.0.sequences(|case| case.turn % 2 == 0)), NONE);
}

#[test]
fn cases_that_only_write_a_file_stay_apart_until_one_reads_it() {
    let mut world = World::default();
    for turn in 0..3 {
        world = world.writes(case(turn), "/log", Patch).looks(
            case(turn),
            "/log",
            Extent::Writable,
            Dependence::Earlier,
        );
    }
    assert_eq!(world.sequences(), NONE);
    assert_eq!(world.reads(case(3), "/log").groups(), [[0, 1, 2, 3]]);
}

#[test]
fn cases_that_read_back_their_own_file_take_turns_but_are_cached_apart() {
    let mut world = World::default();
    for turn in 0..2 {
        world = world.writes(case(turn), "/a", Replace).looks(
            case(turn),
            "/a",
            Extent::Itself,
            Dependence::Concurrent,
        );
    }
    assert_eq!(world.groups(), NONE);
    assert_eq!(world.sequences(), [[0, 1]]);
}

#[test]
fn what_a_write_reaches() {
    let table = [
        ("/out", Remove, "/out/deep/a", Extent::Itself, true),
        ("/out", Remove, "/out/a", Extent::Writable, true),
        ("/out", Remove, "/out/deep", Extent::Creatable, true),
        ("/out", Remove, "/output", Extent::Itself, false),
        ("/out", Ensure, "/out", Extent::Creatable, false),
        ("/out", Ensure, "/out/a", Extent::Writable, true),
        ("/out/a", Replace, "/out", Extent::Listing, true),
        ("/out/a", Replace, "/out", Extent::Itself, false),
        ("/out/a", Attributes, "/out", Extent::Listing, false),
        ("/out/a", Attributes, "/out/a", Extent::Writable, true),
        ("/out/deep/a", Replace, "/out", Extent::Listing, false),
        ("/out/deep/a", Replace, "/out", Extent::Tree, true),
    ];
    for (written, kind, read, extent, conflicts) in table {
        let world = World::default().writes(case(0), written, kind).looks(
            case(1),
            read,
            extent,
            Dependence::Earlier,
        );
        assert_eq!(
            world.groups().len(),
            usize::from(conflicts),
            "{kind:?} {written}, {extent:?} {read}"
        );
    }
}

fn prepared() -> World {
    World::default()
        .writes(FIXTURE, "/a", Replace)
        .used_by(&[0, 2, 4])
        .reads(case(0), "/a")
        .reads(case(2), "/a")
}

#[test]
fn readers_of_what_their_fixture_wrote_are_cached_apart_but_share_a_worker() {
    assert_eq!(prepared().groups(), NONE);
    assert_eq!(prepared().sequences(), [[0, 2, 4]]);
}

#[test]
fn a_second_writer_or_an_outside_reader_joins_all_users_of_the_fixture() {
    assert_eq!(
        prepared().writes(case(1), "/a", Replace).groups(),
        [[0, 1, 2, 4]]
    );
    assert_eq!(prepared().reads(case(3), "/a").groups(), [[0, 2, 3, 4]]);
}

#[test]
fn what_a_fixture_reads_depends_on_writers_between_and_after_its_users() {
    let world = World::default()
        .reads(FIXTURE, "/a")
        .used_by(&[0, 1])
        .writes(case(2), "/a", Replace);
    assert_eq!(world.groups(), [[0, 1, 2]]);
}

#[test]
fn a_link_names_the_other_case() {
    let groups = World::default()
        .writes(case(0), "/a", Replace)
        .reads(case(1), "/a")
        .0
        .groups();
    let link = Link {
        writer: case(0),
        reader: case(1),
        resource: Resource::Path("/a".into()),
    };
    assert_eq!(groups.links[&id(0)], link);
    assert_eq!(groups.links[&id(1)], link);
}
