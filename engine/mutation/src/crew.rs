//! Sharing tasks out among a campaign's workers.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::trial::{Halt, Trials};

/// Has the crew do the tasks, each member on a thread of its own. Gives a result for each task that was finished.
pub(crate) fn share_out<'c, Task: Sync, Done: Send>(
    crew: &mut [Trials<'c>],
    tasks: &[Task],
    work: impl Fn(&mut Trials<'c>, &Task) -> Result<Done, Halt> + Sync,
) -> (Vec<Option<Done>>, Result<(), Halt>) {
    let next = AtomicUsize::new(0);
    let has_halted = AtomicBool::new(false);
    let results = Mutex::new(Vec::from_iter(tasks.iter().map(|_| None)));
    let ending = crew.par_iter_mut().with_max_len(1).try_for_each(|trials| {
        while !has_halted.load(Ordering::Relaxed) {
            let at = next.fetch_add(1, Ordering::Relaxed);
            let Some(task) = tasks.get(at) else { break };
            let done =
                work(trials, task).inspect_err(|_| has_halted.store(true, Ordering::Relaxed))?;
            results.lock().unwrap_or_else(PoisonError::into_inner)[at] = Some(done);
        }
        Ok(())
    });
    let results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    (results, ending)
}
