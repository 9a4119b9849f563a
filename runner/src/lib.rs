//! Worker processes that run cases on the embedded engine.
