//! `[tool.incan-test]`.

use std::time::Duration;

use bytesize::ByteSize;
use toml::Value;

use crate::manifest::{Manifest, strings};
use crate::refusal::{Refusal, suggest};

const KEYS: [&str; 7] = [
    "cache-size",
    "env",
    "inputs",
    "remote-cache",
    "remote-read-only",
    "slow-test-threshold",
    "warnings",
];

/// Below this, the store's own bookkeeping would not fit.
const SMALLEST_CACHE: u64 = 1 << 20;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// In bytes.
    pub cache_size: u64,
    /// The variables and the globs that tests on the toolchain read. `None` until the project declares them.
    pub env: Option<Vec<String>>,
    pub inputs: Option<Vec<String>>,
    /// May hold a password: never print it.
    pub remote_cache: Option<String>,
    pub remote_read_only: bool,
    pub slow_test_threshold: Duration,
    /// Whether the checker's warnings are shown.
    pub warnings: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            cache_size: 256 << 20,
            env: None,
            inputs: None,
            remote_cache: None,
            remote_read_only: false,
            slow_test_threshold: Duration::from_millis(100),
            warnings: true,
        }
    }
}

impl Settings {
    /// These settings, but for those that the manifest sets.
    pub(crate) fn overlaid(mut self, manifest: Option<&Manifest>) -> Result<Self, Refusal> {
        let Some(manifest) = manifest else {
            return Ok(self);
        };
        let mut problems = Vec::new();
        for (key, value) in &manifest.tables.tool.incan_test {
            let name = key.get_ref().as_str();
            if !KEYS.contains(&name) {
                let error = manifest.error(
                    key.span(),
                    format!("unknown setting `{name}` under [tool.incan-test]"),
                );
                problems.push(error.help(suggest(name, "settings", &KEYS)));
            } else if let Err(expected) = self.set(name, value.get_ref()) {
                problems.push(manifest.error(value.span(), format!("`{name}` must be {expected}")));
            }
        }
        if problems.is_empty() {
            Ok(self)
        } else {
            Err(problems)
        }
    }

    /// The error says what was expected.
    fn set(&mut self, key: &str, value: &Value) -> Result<(), &'static str> {
        let flag = || value.as_bool().ok_or("true or false");
        match key {
            "cache-size" => {
                let size = size(value).filter(|&size| size >= SMALLEST_CACHE);
                self.cache_size = size.ok_or("a size of at least 1 MiB, such as \"256MiB\"")?;
            }
            "env" => {
                self.env =
                    Some(strings(value).ok_or("a list of names, such as [\"DATABASE_URL\"]")?)
            }
            "inputs" => {
                let globs = strings(value)
                    .filter(|globs| globs.iter().all(|glob| globset::Glob::new(glob).is_ok()));
                self.inputs = Some(globs.ok_or("a list of globs, such as [\"data/**\"]")?);
            }
            "remote-cache" => {
                self.remote_cache = Some(value.as_str().ok_or("a URL in quotes")?.to_owned())
            }
            "remote-read-only" => self.remote_read_only = flag()?,
            "slow-test-threshold" => {
                let duration = value
                    .as_str()
                    .and_then(|text| humantime::parse_duration(text).ok());
                self.slow_test_threshold =
                    duration.ok_or("a duration in quotes, such as \"100ms\"")?;
            }
            _ => self.warnings = flag()?,
        }
        Ok(())
    }
}

/// A number of bytes, or text such as `1.5GiB` or `500 MB`.
fn size(value: &Value) -> Option<u64> {
    let Some(text) = value.as_str() else {
        return value.as_integer()?.try_into().ok();
    };
    let text = text.trim();
    // `1M` is a mebibyte, as it is to `du` and nginx. To bytesize it would be a megabyte.
    let suffix = if text.ends_with(['k', 'K', 'm', 'M', 'g', 'G']) {
        "iB"
    } else {
        ""
    };
    let size: ByteSize = format!("{text}{suffix}").parse().ok()?;
    Some(size.as_u64())
}
