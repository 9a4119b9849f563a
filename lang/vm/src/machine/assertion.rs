//! What a failed assertion says.

use incan_check::ir::BinaryOp;

use super::registers::Registers;
use crate::bytecode::{Assertion, Expected, Probe};
use crate::{Comparison, Panic, PanicKind, Part, Value};

#[cold]
pub(super) fn failure(assertion: &Assertion, regs: &Registers<'_>, message: &Value) -> Panic {
    let own = own_message(message);
    let usual = usual_message(assertion.expected);
    let text = match (own, assertion.expected) {
        (Some(own), Expected::Comparison(_)) if !usual.is_empty() => format!("{own}; {usual}"),
        _ => own.unwrap_or(usual).to_owned(),
    };
    let mut panic = Panic::new(PanicKind::Assertion, text);
    let part = |probe: &Probe| Part {
        span: probe.span,
        value: regs.get(probe.reg).describe(),
    };
    if let (Expected::Comparison(op), [left, right, ..]) =
        (assertion.expected, &assertion.parts[..])
    {
        panic.comparison = Some(Comparison {
            op,
            left: part(left),
            right: part(right),
        });
    }
    panic.parts = assertion
        .parts
        .iter()
        .filter(|probe| !probe.is_literal && regs.get(probe.reg).is_data())
        .map(part)
        .collect();
    panic.parts.sort_by_key(|part| part.span);
    panic.parts.dedup_by_key(|part| part.span);
    panic
}

/// `caught` is the message of what was raised instead, if anything.
#[cold]
pub(crate) fn raises_failure(kind: &str, caught: Option<&str>, message: &Value) -> Panic {
    let text = match (own_message(message), caught) {
        (Some(own), _) => own.to_owned(),
        (None, Some(other)) => format!("expected {kind} to be raised, got {other}"),
        (None, None) => format!("expected {kind} to be raised"),
    };
    Panic::new(PanicKind::Assertion, text)
}

fn own_message(message: &Value) -> Option<&str> {
    message.as_str().ok().filter(|text| !text.is_empty())
}

fn usual_message(expected: Expected) -> &'static str {
    match expected {
        Expected::Comparison(BinaryOp::Equal) => "left != right",
        Expected::Comparison(BinaryOp::NotEqual) => "left == right",
        Expected::True | Expected::Comparison(_) => "",
        Expected::Some => "expected Some, got None",
        Expected::None => "expected None, got Some",
        Expected::Ok => "expected Ok, got Err",
        Expected::Err => "expected Err, got Ok",
    }
}
