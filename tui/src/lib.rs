//! The watch dashboard.
