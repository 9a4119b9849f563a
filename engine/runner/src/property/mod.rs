//! Property tests: generating inputs from types, and shrinking the one that fails.
//!
//! A value is built from a sequence of numbers, its *choices*, in which smaller always means simpler. Shrinking edits
//! the sequence and builds again, so it needs no rule for any type, and never makes a value that a validator refuses.

mod choices;
mod generate;
mod scalars;
mod shrink;

use incan_check::{Literal, Ty};
use incan_report::Parameter;
use incan_suite::{Plan, Random};
use incan_vm::{Machine, Value};

use crate::CaseResult;
use crate::result::{Cause, CounterExample};
use choices::{Choices, Mood};
use generate::{Generator, Refusal};
use shrink::Shrinker;

const INPUTS: u32 = 100;

/// The test under search.
pub(crate) trait Subject {
    fn machine(&mut self) -> &mut Machine;

    /// Runs it once, with fresh fixtures.
    fn try_input(&mut self, values: &[Value]) -> CaseResult;
}

/// An input, and how the test took it.
struct Trial {
    choices: Choices,
    values: Vec<Value>,
    result: CaseResult,
}

/// `listed` has a `None` for each parameter to generate.
pub(crate) fn search(
    subject: &mut dyn Subject,
    plan: &Plan,
    listed: &[Option<Literal>],
    seed: u64,
) -> CaseResult {
    let open = plan
        .given()
        .zip(listed)
        .filter(|(_, value)| value.is_none());
    let (names, types): (Vec<_>, Vec<Ty>) = open.map(|((name, ty), _)| (name, ty.clone())).unzip();
    let mut generator = Generator::new(types);
    let mut random = Random::new(seed);
    let mut summary = CaseResult::default();
    for passed in 0..INPUTS {
        let mut choices = Choices::fresh(Random::new(random.bits()), Mood::of_input(passed));
        let values = match generator.build(subject.machine(), &mut choices) {
            Ok(values) => values,
            Err(Refusal::Panic(panic)) => {
                return CaseResult::failed(summary.duration, Cause::Panic(panic));
            }
            Err(Refusal::NoValue(ty)) => {
                let why = format!(
                    "cannot generate a valid `{ty}`: list examples with `@parametrize`, or use a fixture"
                );
                return CaseResult::failed(summary.duration, Cause::Ungenerated(why));
            }
        };
        let result = subject.try_input(&values);
        if result.failures.is_empty() {
            summary.returned_error = summary.returned_error.or(result.returned_error);
            continue;
        }
        let Trial {
            values, mut result, ..
        } = Shrinker::new(
            subject,
            &mut generator,
            Trial {
                choices,
                values,
                result,
            },
        )
        .run();
        let inputs = names.iter().zip(values).map(|(name, value)| Parameter {
            name: name.to_string(),
            value: value.describe(),
        });
        result.counter_example = Some(Box::new(CounterExample {
            seed,
            inputs: inputs.collect(),
            passed,
        }));
        return result;
    }
    summary
}
