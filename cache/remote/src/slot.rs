//! One bundle's place on the server.

use std::thread;
use std::time::Instant;

use crate::bundle::{self, Bundle, SharedResult};
use crate::http::{Server, Trouble};
use crate::wire::Digest;

const MAX_ACTION_RESULT_BYTES: u64 = 64 << 10;
/// The protocol has no compare-and-swap, so machines that upload together undo each other. One wins in each attempt.
const UPLOAD_ATTEMPTS: usize = 16;

/// Whether other machines upload at the same time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rivals {
    Likely,
    Unlikely,
}

/// An entry under `/ac/`, and the bundle that it named when last seen.
pub(crate) struct Slot {
    action_path: String,
    digest: Option<Digest>,
    pub bundle: Bundle,
}

impl Slot {
    pub(crate) fn named(name: &str) -> Self {
        Self {
            action_path: format!("ac/{}", Digest::of(name.as_bytes()).hash),
            digest: None,
            bundle: Bundle::default(),
        }
    }

    /// Catches up with the server. What it has lost or damaged counts as empty.
    pub(crate) fn refresh(&mut self, server: &Server, deadline: Instant) -> Result<(), Trouble> {
        let known_digest = self.digest.take();
        let known_bundle = std::mem::take(&mut self.bundle);
        let Some(action) = server.get(&self.action_path, MAX_ACTION_RESULT_BYTES, deadline)? else {
            return Ok(());
        };
        let digest = Digest::from_action_result(&action)
            .ok_or(Trouble::Garbage("an entry that cannot be read"))?;
        if known_digest.as_ref() == Some(&digest) {
            self.digest = known_digest;
            self.bundle = known_bundle;
            return Ok(());
        }
        if digest.size > bundle::MAX_BYTES {
            return Err(Trouble::Garbage("an entry beyond the size limit"));
        }
        let Some(blob) = server.get(&format!("cas/{}", digest.hash), digest.size, deadline)? else {
            return Ok(());
        };
        if Digest::of(&blob) != digest {
            return Err(Trouble::Garbage("data that does not match its digest"));
        }
        self.bundle =
            Bundle::decode(&blob).ok_or(Trouble::Garbage("results that cannot be read"))?;
        self.digest = Some(digest);
        Ok(())
    }

    /// Merges `passed` into the server's bundle, and again if a look afterwards shows that another upload won.
    pub(crate) fn add(
        &mut self,
        passed: &[SharedResult],
        rivals: Rivals,
        server: &Server,
        deadline: Instant,
    ) -> Result<(), Trouble> {
        let mut uploaded = None;
        for _ in 0..UPLOAD_ATTEMPTS {
            let start = Instant::now();
            if let Err(trouble) = self.refresh(server, deadline)
                && (trouble.is_fatal() || uploaded.is_some())
            {
                return Err(trouble);
            }
            // What is still missing then did not fit, or the server keeps nothing.
            let had_no_rival =
                uploaded.is_some() && (self.digest.is_none() || self.digest == uploaded);
            if had_no_rival || self.bundle.holds_all(passed) {
                break;
            }
            self.replace(self.bundle.merged(passed), server, deadline)?;
            uploaded = self.digest.clone();
            if rivals == Rivals::Likely {
                // A rival that read the slot just before our write needs about as long as we did to overwrite it.
                // To look sooner would be to see our own bundle, and leave.
                let time_left = deadline.saturating_duration_since(Instant::now());
                thread::sleep(start.elapsed().min(time_left / 2));
            }
        }
        Ok(())
    }

    pub(crate) fn replace(
        &mut self,
        bundle: Bundle,
        server: &Server,
        deadline: Instant,
    ) -> Result<(), Trouble> {
        let blob = bundle.encode();
        let digest = Digest::of(&blob);
        // The blob first: no reader may find an entry that names nothing.
        server.put(&format!("cas/{}", digest.hash), &blob, deadline)?;
        server.put(&self.action_path, &digest.to_action_result(), deadline)?;
        self.digest = Some(digest);
        self.bundle = bundle;
        Ok(())
    }
}
