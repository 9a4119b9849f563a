//! The limit on how much captured output one run keeps.

use crate::Record;
use crate::text::number;

/// For the cases that fail, and as much again for the others, so that chatty passes cost no failure its output.
const RUN_BYTES: usize = 32 << 20;
/// What a case keeps of the end of its output, once the run's share is used up.
const TAIL_BYTES: usize = 1 << 10;

/// How much output the records of a run have kept so far.
#[derive(Debug, Default)]
pub struct OutputBudget {
    of_failures: usize,
    of_others: usize,
}

impl OutputBudget {
    /// Counts the record's output, and cuts it short if the run has kept enough.
    pub fn charge(&mut self, record: &mut Record) {
        let kept = if record.outcome.fails_the_run() {
            &mut self.of_failures
        } else {
            &mut self.of_others
        };
        let output = &mut record.output;
        if *kept + output.len() > RUN_BYTES && output.len() > TAIL_BYTES {
            let start = output.ceil_char_boundary(output.len() - TAIL_BYTES);
            *output = format!(
                "... {} bytes are left out: a run keeps {} MiB of output ...\n{}",
                number(start),
                RUN_BYTES >> 20,
                &output[start..]
            );
        }
        *kept += output.len();
    }
}
