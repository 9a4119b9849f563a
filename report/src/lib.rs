//! What a run reports, and how a failure is drawn.
