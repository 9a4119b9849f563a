//! The language, `std.testing` and `std.async`. But for corners, engine, rewrites and scheduling, these programs were also
//! run with the toolchain.

use crate::program_tests;

program_tests! {
    "language":
    inline_tests = "src/inline_tested.incn",
    closures_decorators = "tests/test_closures_decorators.incn",
    comprehensions = "tests/test_comprehensions.incn",
    consts_statics = "tests/test_consts_statics.incn",
    control_flow = "tests/test_control_flow.incn",
    corners = "tests/test_corners.incn",
    derives_operators = "tests/test_derives_operators.incn",
    dicts_sets_tuples = "tests/test_dicts_sets_tuples.incn",
    engine = "tests/test_engine.incn",
    enums_patterns = "tests/test_enums_patterns.incn",
    exact_width = "tests/test_exact_width.incn",
    floats = "tests/test_floats.incn",
    formatting = "tests/test_formatting.incn",
    functions = "tests/test_functions.incn",
    generators = "tests/test_generators.incn",
    imports = "tests/test_imports.incn",
    integers = "tests/test_integers.incn",
    lists = "tests/test_lists.incn",
    models_classes = "tests/test_models_classes.incn",
    newtypes = "tests/test_newtypes.incn",
    option_result = "tests/test_option_result.incn",
    rewrites = "tests/test_rewrites.incn",
    strings = "tests/test_strings.incn",
    syntax = "tests/test_syntax.incn",
    testing = "tests/test_testing.incn",
    traits_generics = "tests/test_traits_generics.incn",
    unions = "tests/test_unions.incn",
    values_copied = "tests/test_values_copied.incn",
    values_mutated = "tests/test_values_mutated.incn",
}

program_tests! {
    "async":
    async_channel = "test_channel.incn",
    async_scheduling = "test_scheduling.incn",
    async_sync = "test_sync.incn",
    async_tasks = "test_tasks.incn",
}
