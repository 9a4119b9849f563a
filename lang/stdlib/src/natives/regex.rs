//! `std.regex`.

use incan_vm::{Args, Machine, Natives, Outcome, Panic, Value, check_allocation};
use regex::{Captures, Match, Regex, RegexBuilder};

use super::support::{StdType, limit};

const COMPILED: StdType = StdType::new("std.regex", "_Compiled");
const MATCH: StdType = StdType::new("std.regex", "Match");
const CAPTURES: StdType = StdType::new("std.regex", "Captures");

struct Compiled {
    regex: Regex,
    flags: Flags,
    /// The same pattern tied to both ends of the text, once `full_match` has needed it.
    anchored: Option<Regex>,
}

#[derive(Clone, Copy)]
struct Flags {
    ignore_case: bool,
    multiline: bool,
    dotall: bool,
    verbose: bool,
}

impl Flags {
    fn compile(self, pattern: &str) -> Result<Regex, regex::Error> {
        RegexBuilder::new(pattern)
            .case_insensitive(self.ignore_case)
            .multi_line(self.multiline)
            .dot_matches_new_line(self.dotall)
            .ignore_whitespace(self.verbose)
            .build()
    }
}

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.regex._Compiled.new", |_, args| {
        let flag = |at: usize| args.get(1).as_tuple()?[at].as_bool();
        let flags = Flags {
            ignore_case: flag(0)?,
            multiline: flag(1)?,
            dotall: flag(2)?,
            verbose: flag(3)?,
        };
        let compiled = flags.compile(args.str(0)?).map(|regex| {
            COMPILED.constant_handle(Compiled {
                regex,
                flags,
                anchored: None,
            })
        });
        Ok(compiled.map_err(|error| error.to_string()).into())
    });
    natives.add("std.regex._Compiled.covering", covering);
    natives.add("std.regex._Compiled.is_match", |_, args| {
        Ok(args
            .handle::<Compiled>(0)?
            .regex
            .is_match(args.str(1)?)
            .into())
    });
    natives.add("std.regex._Compiled.matches", |machine, args| {
        let regex = &args.handle::<Compiled>(0)?.regex;
        let found = regex.find_iter(args.str(1)?).take(limit(args.int(2)?));
        found
            .map(|found| match_value(machine, found))
            .collect::<Outcome<Vec<_>>>()
            .map(Value::from)
    });
    natives.add("std.regex._Compiled.captures", |machine, args| {
        let regex = &args.handle::<Compiled>(0)?.regex;
        let found = regex.captures_iter(args.str(1)?).take(limit(args.int(2)?));
        found
            .map(|found| captures_value(machine, regex, &found))
            .collect::<Outcome<Vec<_>>>()
            .map(Value::from)
    });
    natives.add("std.regex._Compiled.split", |_, args| {
        let regex = &args.handle::<Compiled>(0)?.regex;
        let text = args.str(1)?;
        Ok(match usize::try_from(args.int(2)?) {
            Ok(most) => Value::list(regex.splitn(text, most)),
            Err(_) => Value::list(regex.split(text)),
        })
    });
    natives.add("std.regex._Compiled.replace", replace);
}

/// The captures of a match that covers the whole text.
fn covering(machine: &mut Machine, args: Args) -> Outcome {
    let compiled = &mut *args.handle::<Compiled>(0)?;
    let anchored = match &compiled.anchored {
        Some(anchored) => anchored,
        None => {
            // The pattern may end in a comment, which only a line break ends. `(?x)` keeps that from being matched.
            let pattern = format!("\\A(?:{}(?x)\n)\\z", compiled.regex.as_str());
            let anchored = compiled
                .flags
                .compile(&pattern)
                .map_err(|_| Panic::unsupported("`full_match` of this pattern"))?;
            compiled.anchored.insert(anchored)
        }
    };
    let found = anchored.captures(args.str(1)?);
    found
        .map(|found| captures_value(machine, anchored, &found))
        .transpose()
        .map(Value::from)
}

fn match_value(machine: &mut Machine, found: Match) -> Outcome {
    MATCH.record(
        machine,
        [
            found.as_str().into(),
            found.start().into(),
            found.end().into(),
        ],
    )
}

fn captures_value(machine: &mut Machine, regex: &Regex, captures: &Captures) -> Outcome {
    let mut group = |found: Option<Match>| {
        found
            .map(|found| match_value(machine, found))
            .transpose()
            .map(Value::from)
    };
    let indexed = captures
        .iter()
        .map(&mut group)
        .collect::<Outcome<Vec<_>>>()?;
    let named = regex
        .capture_names()
        .zip(&indexed)
        .filter_map(|(name, group)| Some((name?.into(), group.clone())));
    let named = Value::dict(named);
    CAPTURES.record(machine, [indexed.into(), named])
}

fn replace(machine: &mut Machine, args: Args) -> Outcome {
    // A copy, since the callback may use the same regex.
    let regex = args.handle::<Compiled>(0)?.regex.clone();
    let text = args.str(1)?;
    let mut out = String::new();
    let mut done = 0;
    for captures in regex.captures_iter(text).take(limit(args.int(2)?)) {
        let whole = captures.get_match();
        out.push_str(&text[done..whole.start()]);
        done = whole.end();
        match args.get(3) {
            Value::Str(template) if args.bool(4)? => expand(template, &captures, &mut out),
            Value::Str(literal) => out.push_str(literal),
            function => {
                let captures = captures_value(machine, &regex, &captures)?;
                out.push_str(machine.call_value(function, [captures])?.as_str()?);
            }
        }
        check_allocation::<u8>(out.len())?;
    }
    Ok((out + &text[done..]).into())
}

/// Unlike the crate's own expansion, a number ends at its last digit: `$2px` is group 2, then `px`.
fn expand(mut template: &str, captures: &Captures, out: &mut String) {
    while let Some((before, after)) = template.split_once('$') {
        out.push_str(before);
        let Some((name, rest)) = reference(after) else {
            out.push('$');
            template = after.strip_prefix('$').unwrap_or(after);
            continue;
        };
        let is_number = name.bytes().all(|byte| byte.is_ascii_digit());
        let group = if is_number {
            name.parse().ok().and_then(|index| captures.get(index))
        } else {
            captures.name(name)
        };
        out.push_str(group.map_or("", |group| group.as_str()));
        template = rest;
    }
    out.push_str(template);
}

/// The group that the text after a `$` names, and what follows.
fn reference(text: &str) -> Option<(&str, &str)> {
    if let Some(braced) = text.strip_prefix('{') {
        return braced.split_once('}');
    }
    let is_number = text.starts_with(|first: char| first.is_ascii_digit());
    let belongs = |next: char| {
        next.is_ascii_digit() || (!is_number && (next.is_ascii_alphabetic() || next == '_'))
    };
    let length = text.len() - text.trim_start_matches(belongs).len();
    (length > 0).then(|| text.split_at(length))
}
