//! What each definition reaches, and what an edit changes.
