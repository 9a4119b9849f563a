//! Deep code parses up to the limits, and is refused past them, on a test thread's small stack.

use std::hash::{BuildHasher, RandomState};

use incan_syntax::{MAX_SOURCE_BYTES, decode, parse};

use crate::{in_function, valid};

fn wrapped(before: &str, middle: &str, after: &str, times: usize) -> String {
    in_function(&format!(
        "x = {}{middle}{}",
        before.repeat(times),
        after.repeat(times)
    ))
}

fn blocks(header: &str, times: usize) -> String {
    let lines = (0..times).map(|depth| format!("{}{header}\n", " ".repeat(depth)));
    in_function(&(lines.collect::<String>() + &" ".repeat(times) + "pass"))
}

fn deep_programs(times: usize) -> Vec<String> {
    let pairs = [
        ("(", ")"),
        ("[", "]"),
        ("{1: ", "}"),
        ("g(", ")"),
        ("a[", "]"),
        ("-", ""),
        ("not ", ""),
    ];
    let more = [
        ("2 ** ", ""),
        ("() => ", ""),
        ("1 + (", ")"),
        ("f'{", "}'"),
        ("yield ", ""),
    ];
    let mut programs: Vec<_> = pairs
        .iter()
        .chain(&more)
        .map(|(before, after)| wrapped(before, "a", after, times))
        .collect();
    programs.push(format!(
        "type A = {}int{}",
        "list[".repeat(times),
        "]".repeat(times)
    ));
    programs.push(in_function(&format!(
        "if let {}a{} = b:\n  pass",
        "Some(".repeat(times),
        ")".repeat(times)
    )));
    programs.push(blocks("if a:", times));
    programs
}

fn assert_past_limit(text: &str) {
    let errors = parse(text).errors;
    assert!(
        !errors.is_empty() && errors.iter().all(|error| error.code == "limit"),
        "{:.80}: {errors:?}",
        text
    );
}

#[test]
fn deep_nesting_and_long_chains_parse() {
    let chains = [
        wrapped("", "a", " + 1", 1000),
        wrapped("", "a", ".b()", 500),
    ];
    for text in deep_programs(190).iter().chain(&chains) {
        RandomState::new().hash_one(valid(text));
    }
}

#[test]
fn nesting_past_the_limit_is_refused() {
    deep_programs(1000)
        .iter()
        .for_each(|text| assert_past_limit(text));
    assert_past_limit(&blocks("x = if a:", 1000));
    assert_past_limit(&wrapped(
        "a or b and c == d .. e | f ^ g & h << i + j * (",
        "a",
        ")",
        1000,
    ));
}

#[test]
fn chains_count_towards_the_depth_of_what_holds_them() {
    assert_past_limit(&wrapped("", "a", " + 1", 50_000));
    assert_past_limit(&wrapped("", "a", ".b()", 50_000));
    assert_past_limit(&wrapped("(", "a", &(" + 1".repeat(500) + ")"), 10));
    valid(&in_function(&format!(
        "x = [{}]",
        format!("a{}, ", " + 1".repeat(500)).repeat(10)
    )));
}

#[test]
fn a_file_past_the_size_limit_is_refused() {
    let error = decode(&vec![b' '; MAX_SOURCE_BYTES + 1]).unwrap_err();
    assert!(error.message.contains("32 MiB"), "{error:?}");
}
