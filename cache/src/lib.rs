//! Results, collections and hashes on disk.
