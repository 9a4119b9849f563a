//! `requires-incan`: which toolchains a project accepts.

use std::ops::Range;

use incan_report::Diagnostic;
use incan_syntax::Language;
use semver::{Prerelease, Version, VersionReq};

use crate::manifest::Manifest;
use crate::refusal::Refusal;

/// The one toolchain that speaks a [`Language`] of another name.
const DEV_7: &str = "0.6.0-dev.7";

/// One manifest's `requires-incan`.
pub(crate) struct Requirement<'m> {
    range: VersionReq,
    /// As it is written.
    text: &'m str,
    span: Range<usize>,
    manifest: &'m Manifest,
}

impl<'m> Requirement<'m> {
    pub(crate) fn of(manifest: &'m Manifest) -> Result<Option<Self>, Refusal> {
        let project = manifest.tables.project.as_ref();
        let Some(written) = project.and_then(|project| project.requires_incan.as_ref()) else {
            return Ok(None);
        };
        let range = VersionReq::parse(written.get_ref()).map_err(|error| {
            let message = format!("`requires-incan` is not a range of versions: {error}");
            let error = manifest.error(written.span(), message);
            vec![error.help("write one such as \">=0.5, <0.7\"")]
        })?;
        Ok(Some(Self {
            range,
            text: written.get_ref(),
            span: written.span(),
            manifest,
        }))
    }

    /// Whether it accepts any toolchain that speaks `language`.
    pub(crate) fn allows(&self, language: Language) -> bool {
        [language.name(), DEV_7]
            .into_iter()
            .filter(|name| Language::named(name) == Some(language))
            .flat_map(Version::parse)
            .any(|version| self.allows_version(&version))
    }

    /// A prerelease counts as its release, unless the range names a prerelease of that release.
    pub(crate) fn allows_version(&self, version: &Version) -> bool {
        let release = Version::new(version.major, version.minor, version.patch);
        let names_a_prerelease = self.bounds().any(|bound| {
            !bound.pre.is_empty() && Version::new(bound.major, bound.minor, bound.patch) == release
        });
        self.range.matches(if names_a_prerelease {
            version
        } else {
            &release
        })
    }

    /// Whether it accepts some version after the newest that we know.
    pub(crate) fn allows_a_newer_version(&self) -> bool {
        // The lowest version in a range is one of its bounds, or lies just after one.
        let neighbours = self.bounds().flat_map(|bound| {
            [
                Version::new(bound.major, bound.minor, bound.patch),
                Version::new(bound.major, bound.minor, bound.patch.saturating_add(1)),
                Version::new(bound.major, bound.minor.saturating_add(1), 0),
                Version::new(bound.major.saturating_add(1), 0, 0),
                bound,
            ]
        });
        neighbours
            .filter(is_newer_than_known)
            .any(|version| self.allows_version(&version))
    }

    /// The versions that the range names, with a missing part as 0.
    fn bounds(&self) -> impl Iterator<Item = Version> {
        self.range.comparators.iter().map(|comparator| Version {
            pre: comparator.pre.clone(),
            ..Version::new(
                comparator.major,
                comparator.minor.unwrap_or(0),
                comparator.patch.unwrap_or(0),
            )
        })
    }

    /// `rest` ends a sentence whose subject is the requirement.
    pub(crate) fn error(&self, rest: &str) -> Diagnostic {
        self.manifest.error(self.span.clone(), self.sentence(rest))
    }

    pub(crate) fn warning(&self, rest: &str) -> Diagnostic {
        self.manifest
            .warning(self.span.clone(), self.sentence(rest))
    }

    fn sentence(&self, rest: &str) -> String {
        format!("`requires-incan = \"{}\"` {rest}", self.text)
    }
}

fn version_of(language: Language) -> Version {
    Version::parse(language.name()).expect("every language is named by a version")
}

pub(crate) fn is_newer_than_known(version: &Version) -> bool {
    version
        .cmp_precedence(&version_of(Language::NEWEST))
        .is_gt()
}

/// The nearest language to that of a toolchain: the newest that is no newer, or else the first of its release.
pub(crate) fn nearest_language(version: &Version) -> Language {
    let release = |version: &Version| Version {
        pre: Prerelease::EMPTY,
        ..Version::new(version.major, version.minor, version.patch)
    };
    let is_same_release = |language: &Language| release(&version_of(*language)) == release(version);
    let first_of_release = Language::ALL.into_iter().find(is_same_release);
    let newest_before = Language::ALL
        .into_iter()
        .rfind(|&language| version_of(language) <= *version);
    first_of_release.max(newest_before).unwrap_or_default()
}

/// The language of the toolchain that printed this for `--version`, such as `incan 0.6.0-dev.9`.
pub fn language_of_toolchain(printed: &str) -> Option<Language> {
    let mut versions = printed.split_whitespace().flat_map(Version::parse);
    versions.next().map(|version| nearest_language(&version))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_toolchain_speaks_the_nearest_language() {
        for (printed, language) in [
            ("incan 0.4.0", Language::V0_5_0),
            ("incan 0.5.0", Language::V0_5_0),
            ("incan 0.5.3 (abc)", Language::V0_5_1),
            ("incan 0.6.0-dev.2", Language::Dev6),
            ("incan 0.6.0-dev.7", Language::Dev6),
            ("oven 0.6.0-dev.8", Language::Dev8),
            ("incan 0.6.0-dev.10", Language::Dev9),
            ("incan 1.0.0", Language::Dev9),
        ] {
            assert_eq!(language_of_toolchain(printed), Some(language), "{printed}");
        }
        assert_eq!(language_of_toolchain("incan"), None);
    }
}
