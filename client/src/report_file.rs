//! The files that `--coverage-report` and `--mutants-report` name.

use std::path::{Path, PathBuf};
use std::{fs, io};

use incan_report::{Code, Diagnostic};

/// A report that a flag asks for.
#[derive(Clone, Debug)]
pub(crate) struct ReportFile<Format> {
    pub(crate) path: PathBuf,
    pub(crate) format: Format,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum CoverageFormat {
    Lcov,
    Cobertura,
    Html,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum MutantsFormat {
    Json,
    Html,
}

impl<Format: Copy> ReportFile<Format> {
    /// The file's ending picks its format.
    fn named(path: &str, formats: &[(&str, Format)]) -> Result<Self, String> {
        let path = PathBuf::from(path);
        let ending = path.extension().unwrap_or_default();
        match formats
            .iter()
            .find(|(known, _)| ending.eq_ignore_ascii_case(known))
        {
            Some(&(_, format)) => Ok(Self { path, format }),
            None => {
                let endings = Vec::from_iter(formats.iter().map(|(known, _)| format!(".{known}")));
                Err(format!(
                    "expected a name that ends in one of {}",
                    endings.join(", ")
                ))
            }
        }
    }

    /// Returns the error, if it cannot.
    pub(crate) fn write(&self, content: io::Result<Vec<u8>>) -> Option<Diagnostic> {
        let written = content.and_then(|content| {
            fs::create_dir_all(self.path.parent().unwrap_or(Path::new("")))?;
            fs::write(&self.path, content)
        });
        let error = written.err()?;
        let message = format!("cannot write the report {}: {error}", self.path.display());
        Some(Diagnostic::error(Code::Report, message))
    }
}

pub(crate) fn coverage_report(path: &str) -> Result<ReportFile<CoverageFormat>, String> {
    use CoverageFormat::{Cobertura, Html, Lcov};
    let formats = [
        ("info", Lcov),
        ("lcov", Lcov),
        ("xml", Cobertura),
        ("html", Html),
    ];
    ReportFile::named(path, &formats)
}

pub(crate) fn mutants_report(path: &str) -> Result<ReportFile<MutantsFormat>, String> {
    ReportFile::named(
        path,
        &[("json", MutantsFormat::Json), ("html", MutantsFormat::Html)],
    )
}
