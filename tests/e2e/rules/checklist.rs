//! The conformance checklist of RFC 019, in its order, and that of RFC 004. The compiler checks the names.

use super::*;

const _: &[(&str, fn())] = &[
    (
        "stable ids and -k",
        selection::keyword_matches_the_stable_id,
    ),
    (
        "@test and test_* in both contexts",
        discovery::tests_are_found_by_name_and_by_decorator,
    ),
    (
        "fixture resolution errors",
        fixtures::every_resolution_error_is_reported_at_once,
    ),
    (
        "conftest precedence and scope",
        fixtures::the_nearest_definition_wins,
    ),
    (
        "autouse scopes and order",
        fixtures::autouse_follows_scope_dependencies_and_names,
    ),
    (
        "case ids and cartesian order",
        parametrize::stacked_decorators_multiply_with_the_top_one_slowest,
    ),
    (
        "per-case marks",
        parametrize::a_case_carries_its_own_marks_and_id,
    ),
    ("-m", marks::expressions_select_by_precedence),
    (
        "--strict-markers",
        marks::strict_markers_refuses_unregistered_names_everywhere,
    ),
    (
        "skipif and xfailif",
        marks::conditions_are_evaluated_afresh_in_each_run,
    ),
    (
        "--jobs and @resource",
        scheduling::a_resource_is_held_by_one_test_while_others_run_beside_it,
    ),
    ("@serial", scheduling::a_serial_test_runs_alone),
    (
        "--shuffle and --seed",
        selection::a_seed_gives_one_shuffled_order,
    ),
    (
        "--list",
        selection::list_applies_the_filters_and_runs_nothing,
    ),
    (
        "built-in fixtures",
        builtin_fixtures::folders_are_fresh_and_removed_and_surroundings_restored,
    ),
    (
        "--timeout and @timeout",
        timeouts::a_timeout_stops_a_loop_and_a_sleep_and_the_run_goes_on,
    ),
    ("--run-xfail", marks::skip_xfail_and_run_xfail),
    ("--durations", selection::durations_names_the_slowest_cases),
    (
        "--format json and --junit",
        selection::reports_are_the_same_from_the_cache,
    ),
    (
        "schema_version",
        selection::reports_are_the_same_from_the_cache,
    ),
];

const _: &[(&str, fn())] = &[
    (
        "yield in an async fixture",
        asynchronous::sync_and_async_fixtures_share_one_graph,
    ),
    (
        "a single yield",
        asynchronous::an_async_fixture_yields_exactly_once,
    ),
    (
        "one runtime for the run",
        asynchronous::a_shared_fixtures_task_serves_every_test,
    ),
    (
        "async scopes, with parametrize",
        asynchronous::scopes_hold_across_parametrized_cases,
    ),
    (
        "teardown is always awaited",
        asynchronous::teardown_is_awaited_after_a_failure_a_timeout_and_an_interrupt,
    ),
    (
        "setup and teardown errors",
        fixtures::teardown_errors_are_all_reported_and_mask_nothing,
    ),
];
