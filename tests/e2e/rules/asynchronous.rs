//! RFC 004: async tests and fixtures.

use super::*;
use crate::support::{Signal, wait_until};

#[test]
pub(super) fn sync_and_async_fixtures_share_one_graph() {
    let project = one_file(
        r#"
        from std.async import sleep_ms
        from testing import fixture
        from probe import note

        @fixture
        def seed() -> int:
            yield 40
            note("-seed")

        @fixture
        async def server(seed: int) -> int:
            await sleep_ms(1)
            yield seed + 1
            await sleep_ms(5)
            note("-server")

        @fixture
        def client(server: int) -> int:
            yield server + 1
            note("-client")

        async def test_async(client: int) -> None:
            await sleep_ms(1)
            assert client == 42

        def test_sync(client: int) -> None:
            assert client == 42
        "#,
    );
    let (run, noted) = journaled(&project, "-j 1");
    run.passes();
    assert_eq!(noted, ["-client", "-server", "-seed"].repeat(2));
    assert!(
        project.json("").ran().is_empty(),
        "sleeping is not reading the clock"
    );
}

#[test]
pub(super) fn an_async_fixture_yields_exactly_once() {
    let project = one_file(
        "
        import std.async
        from testing import fixture

        @fixture
        async def never() -> int:
            return 1

        @fixture
        async def twice() -> int:
            yield 1
            yield 2

        def test_it(never: int, twice: int) -> None:
            pass
        ",
    );
    refused(&project, "")
        .stderr_has("`never` must `yield` exactly once")
        .stderr_has("`twice` must `yield`");
}

#[test]
pub(super) fn scopes_hold_across_parametrized_cases() {
    let project = one_file(
        r#"
        from std.async import sleep_ms
        from testing import fixture, parametrize
        from probe import note

        @fixture(scope="session")
        async def pool() -> int:
            note("+pool")
            yield 1
            await sleep_ms(1)
            note("-pool")

        @fixture(scope="module")
        async def schema(pool: int) -> int:
            note("+schema")
            yield 1
            await sleep_ms(1)
            note("-schema")

        @fixture
        async def row(schema: int) -> int:
            yield 1
            await sleep_ms(1)
            note("-row")

        @parametrize("n", [1, 2])
        async def test_rows(n: int, row: int) -> None:
            note(f"case {n}")
        "#,
    );
    let (run, noted) = journaled(&project, "-j 1");
    run.passes();
    assert_eq!(
        noted,
        [
            "+pool", "+schema", "case 1", "-row", "case 2", "-row", "-schema", "-pool"
        ]
    );
}

#[test]
pub(super) fn a_shared_fixtures_task_serves_every_test() {
    let project = one_file(
        r#"
        from std.async import sleep_ms, spawn
        from testing import fixture, parametrize
        from probe import note

        async def serve() -> int:
            await sleep_ms(20)
            return 7

        @fixture(scope="session")
        async def server() -> int:
            task = spawn(serve())
            yield 1
            match await task:
                Ok(served) => note(f"served {served}")
                Err(_) => note("lost")

        @parametrize("n", [1, 2])
        async def test_uses(n: int, server: int) -> None:
            await sleep_ms(1)
        "#,
    );
    let (run, noted) = journaled(&project, "-j 1");
    run.passes();
    assert_eq!(noted, ["served 7"]);
}

#[test]
pub(super) fn teardown_is_awaited_after_a_failure_a_timeout_and_an_interrupt() {
    let project = one_file(
        r#"
        from std.async import sleep_ms
        from testing import fixture, timeout
        from probe import note, raise_flag

        @fixture(scope="session")
        async def pool() -> int:
            yield 1
            await sleep_ms(1)
            note("-pool")

        @fixture
        async def server(pool: int) -> int:
            yield 1
            await sleep_ms(1)
            note("-server")

        async def test_fails(server: int) -> None:
            assert server == 2

        @timeout("1s")
        async def test_times_out(server: int) -> None:
            await sleep_ms(600000)

        async def test_is_interrupted(server: int) -> None:
            raise_flag("started")
            await sleep_ms(600000)
        "#,
    );
    for name in ["test_fails", "test_times_out"] {
        assert_eq!(project.json(&format!("-k {name}")).failed(), [name]);
        assert_eq!(journal(&project), ["-server", "-pool"]);
    }
    let run = project.spawn("--format json -k interrupted");
    wait_until("the test starts", || project.path("started").exists());
    run.signal(Signal::INT);
    assert!(run.finish().exits(130).records().is_empty());
    assert_eq!(journal(&project), ["-server", "-pool"]);
}
