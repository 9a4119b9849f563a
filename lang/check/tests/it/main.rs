mod diagnostics;
mod summaries;
mod support;
