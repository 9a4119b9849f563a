//! `[tool.incan-test]`.

use std::time::Duration;

use bytesize::ByteSize;
use incan_report::Diagnostic;
use incan_syntax::Language;
use semver::Version;
use toml::{Spanned, Value};

use crate::exclusions::Exclusions;
use crate::manifest::{Manifest, strings};
use crate::refusal::{Refusal, suggest};
use crate::requirement::is_newer_than_known;

const KEYS: [&str; 11] = [
    "cache-size",
    "confirm",
    "env",
    "exclude",
    "inputs",
    "language",
    "remote-cache",
    "remote-read-only",
    "slow-test-threshold",
    "timeout",
    "warnings",
];

/// Below this, the store's own bookkeeping would not fit.
const SMALLEST_CACHE: u64 = 1 << 20;

/// A project's settings, over those of its workspace.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// In bytes.
    pub cache_size: u64,
    /// Whether the dashboard has the toolchain confirm the embedded engine's verdicts.
    pub confirm: bool,
    /// The variables and the globs that tests on the toolchain read. `None` until the project declares them.
    pub env: Option<Vec<String>>,
    pub inputs: Option<Vec<String>>,
    /// Where no tests are looked for.
    pub exclude: Exclusions,
    pub language: Option<Language>,
    /// May hold a password: never print it.
    pub remote_cache: Option<String>,
    pub remote_read_only: bool,
    pub slow_test_threshold: Duration,
    /// The limit for a test when neither `@timeout` nor `--timeout` gives one.
    pub timeout: Option<Duration>,
    /// Whether the checker's warnings are shown.
    pub warnings: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            cache_size: 256 << 20,
            confirm: true,
            env: None,
            inputs: None,
            exclude: Exclusions::default(),
            language: None,
            remote_cache: None,
            remote_read_only: false,
            slow_test_threshold: Duration::from_millis(100),
            timeout: None,
            warnings: true,
        }
    }
}

impl Settings {
    /// These settings, but for those that the manifest sets.
    pub(crate) fn overlaid(
        mut self,
        manifest: Option<&Manifest>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Refusal> {
        let Some(manifest) = manifest else {
            return Ok(self);
        };
        warnings.extend(manifest.misnamed_settings());
        let mut problems = Vec::new();
        for (key, value) in &manifest.tables.tool.incan_test {
            let name = key.get_ref().as_str();
            if !KEYS.contains(&name) {
                let message = format!("unknown setting `{name}` under [tool.incan-test]");
                let error = manifest.error(key.span(), message);
                problems.push(error.help(suggest(name, "settings", &KEYS)));
            } else if name == "language" {
                match language(manifest, value, warnings) {
                    Ok(language) => self.language = Some(language),
                    Err(errors) => problems.extend(errors),
                }
            } else if let Err(expected) = self.set(name, value.get_ref(), manifest.folder()) {
                problems.push(manifest.error(value.span(), format!("`{name}` must be {expected}")));
            }
        }
        if problems.is_empty() {
            Ok(self)
        } else {
            Err(problems)
        }
    }

    /// `folder` holds the manifest. The error says what was expected.
    fn set(&mut self, key: &str, value: &Value, folder: &str) -> Result<(), &'static str> {
        let flag = || value.as_bool().ok_or("true or false");
        match key {
            "cache-size" => {
                let size = size(value).filter(|&size| size >= SMALLEST_CACHE);
                self.cache_size = size.ok_or("a size of at least 1 MiB, such as \"256MiB\"")?;
            }
            "confirm" => self.confirm = flag()?,
            "env" => {
                let names = strings(value);
                self.env = Some(names.ok_or("a list of names, such as [\"DATABASE_URL\"]")?);
            }
            "exclude" => {
                let globs = strings(value).and_then(|globs| Exclusions::new(folder, globs).ok());
                self.exclude = globs.ok_or("a list of globs, such as [\"examples/**\"]")?;
            }
            "inputs" => {
                let globs = strings(value)
                    .filter(|globs| globs.iter().all(|glob| globset::Glob::new(glob).is_ok()));
                self.inputs = Some(globs.ok_or("a list of globs, such as [\"data/**\"]")?);
            }
            "remote-cache" => {
                self.remote_cache = Some(value.as_str().ok_or("a URL in quotes")?.to_owned());
            }
            "remote-read-only" => self.remote_read_only = flag()?,
            "slow-test-threshold" => {
                let duration = value
                    .as_str()
                    .and_then(|text| humantime::parse_duration(text).ok());
                self.slow_test_threshold =
                    duration.ok_or("a duration in quotes, such as \"100ms\"")?;
            }
            "timeout" => {
                let limit = timeout(value).filter(|limit| !limit.is_zero());
                self.timeout = Some(limit.ok_or("a duration above zero, such as \"30s\"")?);
            }
            _ => self.warnings = flag()?,
        }
        Ok(())
    }
}

/// A version that is newer than any we know stands for our newest.
fn language(
    manifest: &Manifest,
    value: &Spanned<Value>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Language, Refusal> {
    let name = value.get_ref().as_str().unwrap_or_default();
    if let Some(language) = Language::named(name) {
        return Ok(language);
    }
    if Version::parse(name).is_ok_and(|version| is_newer_than_known(&version)) {
        let message = format!(
            "`language = \"{name}\"` is a newer Incan than this runner knows; the tests run by the rules of {}",
            Language::NEWEST
        );
        warnings.push(manifest.warning(value.span(), message));
        return Ok(Language::NEWEST);
    }
    let known = Language::ALL.map(|language| format!("\"{language}\""));
    let message = format!("`language` must be one of {}", known.join(", "));
    Err(vec![manifest.error(value.span(), message)])
}

/// As `--timeout` takes it: a bare number is seconds.
fn timeout(value: &Value) -> Option<Duration> {
    match value {
        Value::String(text) => incan_suite::parse_duration(text),
        Value::Integer(_) | Value::Float(_) => incan_suite::parse_duration(&value.to_string()),
        _ => None,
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
