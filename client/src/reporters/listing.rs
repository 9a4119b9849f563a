//! The answers to `--list`, `--cache-info` and `--cache-clear`.

use std::path::Path;

use incan_report::text::{number, one_line, plural};
use incan_report::{Action, CacheInfo, Code, Diagnostic, Event, RunRequest, Spoken};
use serde_json::json;

use super::Reporter;
use super::json::{SCHEMA_VERSION, write_line};
use super::problems::Problems;
use crate::cli::Format;
use crate::output::{Color, Stream};

pub(super) struct Listing {
    problems: Problems,
    is_json: bool,
    is_clearing: bool,
    shuffle_seed: Option<u64>,
    language: Option<Spoken>,
}

impl Listing {
    pub(super) fn new(request: &RunRequest, format: Format, color: Color) -> Self {
        Self {
            problems: Problems::new(request, color, false),
            is_json: format == Format::Json,
            is_clearing: request.action == Action::CacheClear,
            shuffle_seed: request.execution.shuffle,
            language: None,
        }
    }

    fn cache(&self, info: &CacheInfo) -> String {
        let CacheInfo {
            directory,
            bytes,
            limit_bytes,
            results,
            modules,
        } = info;
        if self.is_clearing {
            return format!(
                "cleared {} ({}) from {}\n",
                plural(*results, "result"),
                size(*bytes),
                path(directory)
            );
        }
        let lines = [
            format!("folder:  {}", path(directory)),
            format!(
                "size:    {} of at most {}",
                size(*bytes),
                size(*limit_bytes)
            ),
            format!("results: {}", number(*results)),
            format!("modules: {}", number(*modules)),
        ];
        let language = self
            .language
            .as_ref()
            .map(|spoken| format!("incan:   {} ({})\n", spoken.version, spoken.basis));
        lines.join("\n") + "\n" + &language.unwrap_or_default()
    }
}

impl Reporter for Listing {
    fn report(&mut self, event: &Event) {
        self.problems.print(event);
        let mut out = Vec::new();
        match event {
            Event::Started { .. } => {
                if let Some(seed) = self.shuffle_seed.filter(|_| !self.is_json) {
                    Stream::Stderr.write(format!("shuffle seed: {seed}\n"));
                }
            }
            Event::Language(spoken) => self.language = Some(spoken.clone()),
            Event::Filtered(filtered) => {
                let warnings = filtered
                    .causes
                    .iter()
                    .map(|cause| Diagnostic::warning(Code::Selection, cause));
                self.problems.print(&Event::Diagnostics(warnings.collect()));
            }
            Event::Listed(ids) if self.is_json => {
                ids.iter().for_each(|id| {
                    write_line(
                        &mut out,
                        &json!({ "schema_version": SCHEMA_VERSION, "id": id }),
                    )
                });
            }
            Event::Listed(ids) => {
                for id in ids {
                    out.extend(one_line(id).as_bytes());
                    out.push(b'\n');
                }
            }
            Event::Cache(info) if self.is_json => {
                let cache = json!({
                    "directory": info.directory.to_string_lossy(),
                    "bytes": info.bytes,
                    "limit_bytes": info.limit_bytes,
                    "results": info.results,
                    "modules": info.modules,
                    "cleared": self.is_clearing,
                    "language": self.language.as_ref().map(|spoken| &spoken.version),
                });
                write_line(
                    &mut out,
                    &json!({ "schema_version": SCHEMA_VERSION, "cache": cache }),
                );
            }
            Event::Cache(info) => out = self.cache(info).into_bytes(),
            _ => {}
        }
        Stream::Stdout.write(out);
    }
}

fn path(path: &Path) -> String {
    one_line(&path.to_string_lossy()).into_owned()
}

fn size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() / 10).min(3);
    let amount = format!("{:.1}", bytes as f64 / 1024_f64.powi(power as i32));
    format!(
        "{} {}",
        amount.trim_end_matches(".0"),
        ["B", "KiB", "MiB", "GiB"][power as usize]
    )
}
