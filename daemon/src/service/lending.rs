//! How a session gets its store from whoever has it, and lets others look into it.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use incan_cache::{Handover, Store};

use crate::socket::ask_for_store;

/// How long a run waits for another process to finish with the store.
const PATIENCE: Duration = Duration::from_secs(2);

/// The way to a project's store, for the jobs of one process.
pub(crate) struct Lender {
    /// What other processes ask this one by. It is empty without a daemon, since nobody would answer.
    own_name: String,
    /// A view of the store that was opened last.
    view: Mutex<Option<Store>>,
}

impl Lender {
    pub(crate) fn new(own_name: String) -> Self {
        Self {
            own_name,
            view: Mutex::default(),
        }
    }

    /// Takes the store in `directory` from the daemon that has it, of this checkout or of another.
    pub(crate) fn open(&self, root: &Path, directory: &Path, may_wait: bool) -> Store {
        let ask = |owner: &str| {
            if owner.is_empty() || owner != self.own_name {
                ask_for_store(owner, root);
            }
        };
        let handover = Handover {
            own_name: &self.own_name,
            ask: &ask,
            patience: if may_wait { PATIENCE } else { Duration::ZERO },
        };
        let store = Store::open_shared(directory, &handover);
        *self.view() = store.view();
        store
    }

    /// A view of the store in `directory`, if this process has it open.
    pub(crate) fn view_of(&self, directory: &Path) -> Option<Store> {
        self.view()
            .as_ref()
            .filter(|view| view.directory() == directory && !view.is_gone())?
            .view()
    }

    fn view(&self) -> MutexGuard<'_, Option<Store>> {
        self.view.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
