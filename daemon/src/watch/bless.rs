//! Blessing some golden tests between two runs of a watch.

use std::sync::Arc;

use incan_report::{Detail, Event, Measures, Pick, RunRequest};
use incan_session::{Cancel, Task};

use crate::job::{Job, Progress, Sink};

/// A job that is no run to the client, which hears only what was blessed, or why it was not.
pub(super) fn job(watched: &RunRequest, picks: Vec<Pick>, client: Sink) -> Job {
    let mut request = watched.clone();
    request.measures = Measures::default();
    request.selection.picks = picks;
    request.execution.bless = true;
    request.detail = Detail::Counts;
    let sink = move |progress| {
        let news = match progress {
            Progress::Event(blessed @ Event::Blessed(_)) => Some(blessed),
            Progress::Event(Event::Records(records)) => {
                let failure = records.iter().find_map(|record| record.errors().next());
                failure.map(|failure| Event::Status(failure.message.clone()))
            }
            _ => None,
        };
        if let Some(event) = news {
            client(Progress::Event(event));
        }
    };
    Job {
        task: Task::Test,
        request: request.into(),
        cancel: Cancel::new(),
        watching: None,
        sink: Arc::new(sink),
    }
}
