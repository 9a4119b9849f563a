//! Choosing the one version of the language that a run speaks. It never depends on what is installed.

use incan_graph::Files;
use incan_report::{Code, Diagnostic, Location};
use incan_syntax::{Change, Language};
use semver::Version;

use crate::manifest::{Manifest, ManifestKind, OVEN_LOCK};
use crate::refusal::Refusal;
use crate::requirement::{Requirement, is_newer_than_known, nearest_language};

/// The language of a run, and how it was arrived at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LanguageChoice {
    pub language: Language,
    pub basis: LanguageBasis,
}

impl LanguageChoice {
    /// Where the version is only assumed, names it on the last error in the sources, which another may not have.
    pub fn name_if_assumed(self, problems: &mut [Diagnostic]) {
        let is_in_source = |problem: &&mut Diagnostic| {
            problem.is_error() && !Code::ALL.iter().any(|code| code.as_str() == problem.code)
        };
        if self.basis == LanguageBasis::Manifest(ManifestKind::Loaf)
            && let Some(last) = problems.iter_mut().rfind(is_in_source)
        {
            last.notes.push(format!(
                "Incan {} is assumed; for an earlier version, set `language` under [tool.incan-test]",
                self.language
            ));
        }
    }
}

/// What decided a run's language.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LanguageBasis {
    #[default]
    NoManifest,
    Setting,
    Manifest(ManifestKind),
    Requirement,
    Lock,
    EarlyTables,
}

impl LanguageBasis {
    /// A few words to follow the version.
    pub fn describe(self) -> &'static str {
        match self {
            Self::NoManifest => "the default without a manifest",
            Self::Setting => "from the `language` setting",
            Self::Manifest(ManifestKind::Incan) => "the default for incan.toml",
            Self::Manifest(ManifestKind::Loaf) => "the default for loaf.toml",
            Self::Requirement => "from `requires-incan`",
            Self::Lock => "from oven.lock",
            Self::EarlyTables => "loaf.toml has tables that later versions refuse",
        }
    }
}

/// All that bears on the choice.
pub(crate) struct Evidence<'m> {
    /// The `language` setting.
    pub setting: Option<Language>,
    /// The manifest at the session's root.
    pub top: Option<&'m Manifest>,
    /// Those of the selected members.
    pub members: Vec<&'m Manifest>,
}

impl Evidence<'_> {
    /// A requirement that the choice does not meet is an error, or is among the `warnings`.
    pub(crate) fn choose(
        &self,
        files: &mut dyn Files,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<LanguageChoice, Refusal> {
        let mut requirements = Vec::new();
        for manifest in &self.members {
            requirements.extend(Requirement::of(manifest)?);
        }
        let choice = match (self.setting, self.top.map(|top| top.kind)) {
            (Some(language), _) => LanguageChoice {
                language,
                basis: LanguageBasis::Setting,
            },
            (None, None) => LanguageChoice::default(),
            (None, Some(ManifestKind::Incan)) => for_incan_manifest(&requirements)?,
            (None, Some(ManifestKind::Loaf)) => {
                self.for_loaf_manifest(&requirements, files, warnings)?
            }
        };
        let unmet = requirements
            .iter()
            .find(|requirement| !requirement.allows(choice.language));
        warnings.extend(unmet.map(|requirement| unmet_warning(requirement, choice)));
        Ok(choice)
    }

    fn for_loaf_manifest(
        &self,
        requirements: &[Requirement<'_>],
        files: &mut dyn Files,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<LanguageChoice, Refusal> {
        if let Some(language) = locked_language(requirements, files, warnings) {
            return Ok(LanguageChoice {
                language,
                basis: LanguageBasis::Lock,
            });
        }
        let mut manifests = self.members.iter().copied().chain(self.top);
        if manifests.any(|manifest| manifest.tables.has_early_tables()) {
            return Ok(LanguageChoice {
                language: Language::Dev6,
                basis: LanguageBasis::EarlyTables,
            });
        }
        let newest_first = Language::ALL.into_iter().rev();
        let Some(language) = first_allowed(newest_first, requirements) else {
            let wants_newer = |requirement: &Requirement<'_>| requirement.allows_a_newer_version();
            if !requirements.iter().all(wants_newer) {
                return Err(none_allowed(&Language::ALL, requirements));
            }
            return Ok(LanguageChoice {
                language: Language::NEWEST,
                basis: LanguageBasis::Requirement,
            });
        };
        let rules_out_newest = requirements
            .iter()
            .find(|requirement| !requirement.allows(Language::NEWEST));
        if let Some(requirement) = rules_out_newest
            && !language.has(Change::LoafManifest)
        {
            let rest = format!(
                "rules out Incan 0.6, and no earlier toolchain reads loaf.toml; the tests run by the rules of {language}"
            );
            warnings.push(requirement.warning(&rest));
        }
        let basis = match rules_out_newest {
            Some(_) => LanguageBasis::Requirement,
            None => LanguageBasis::Manifest(ManifestKind::Loaf),
        };
        Ok(LanguageChoice { language, basis })
    }
}

fn for_incan_manifest(requirements: &[Requirement<'_>]) -> Result<LanguageChoice, Refusal> {
    let candidates: Vec<Language> = Language::ALL
        .into_iter()
        .filter(|language| !language.has(Change::LoafManifest))
        .collect();
    let language = first_allowed(candidates.iter().copied(), requirements)
        .ok_or_else(|| none_allowed(&candidates, requirements))?;
    let basis = if language == Language::default() {
        LanguageBasis::Manifest(ManifestKind::Incan)
    } else {
        LanguageBasis::Requirement
    };
    Ok(LanguageChoice { language, basis })
}

fn first_allowed(
    mut candidates: impl Iterator<Item = Language>,
    requirements: &[Requirement<'_>],
) -> Option<Language> {
    candidates.find(|&language| {
        requirements
            .iter()
            .all(|requirement| requirement.allows(language))
    })
}

/// The errors for requirements that leave none of the `candidates`, alone or together.
fn none_allowed(candidates: &[Language], requirements: &[Requirement<'_>]) -> Refusal {
    let allows_any = |requirement: &&Requirement<'_>, languages: &[Language]| {
        languages.iter().any(|&known| requirement.allows(known))
    };
    let hopeless = requirements
        .iter()
        .find(|requirement| !allows_any(requirement, candidates));
    let Some(requirement) = hopeless else {
        let error = |requirement: &Requirement<'_>| {
            requirement
                .error("has no version in common with the other selected members")
                .help("a run speaks one version: test them apart, with `--member`")
        };
        let narrowing = requirements
            .iter()
            .filter(|requirement| !candidates.iter().all(|&known| requirement.allows(known)));
        return narrowing.map(error).collect();
    };
    let names: Vec<&str> = candidates.iter().map(|known| known.name()).collect();
    let error = requirement.error(&format!("rules out Incan {}", names.join(", ")));
    let wants_loaf =
        allows_any(&requirement, &Language::ALL) || requirement.allows_a_newer_version();
    vec![error.help(if wants_loaf {
        "a project on Incan 0.6 names its manifest loaf.toml; or set `language` under [tool.incan-test]"
    } else {
        "widen the range, or set `language` under [tool.incan-test]"
    })]
}

fn unmet_warning(requirement: &Requirement<'_>, choice: LanguageChoice) -> Diagnostic {
    let LanguageChoice { language, basis } = choice;
    if basis == LanguageBasis::Requirement {
        let rest = format!(
            "asks for a newer Incan than this runner knows; the tests run by the rules of {language}"
        );
        return requirement
            .warning(&rest)
            .help("upgrade the runner, or check the results with `--engine both`");
    }
    requirement.warning(&format!(
        "rules out Incan {language}, by whose rules the tests run ({})",
        basis.describe()
    ))
}

/// The language of the toolchain that wrote oven.lock, if the requirements allow that toolchain.
fn locked_language(
    requirements: &[Requirement<'_>],
    files: &mut dyn Files,
    warnings: &mut Vec<Diagnostic>,
) -> Option<Language> {
    let lock = files.is_file(OVEN_LOCK).then(|| files.read(OVEN_LOCK))??;
    let warning = |message: String| {
        Diagnostic::warning(Code::Settings, message).located(Location::of(OVEN_LOCK, "", 0))
    };
    if let Some(problem) = lock.problem {
        let message = format!("{OVEN_LOCK} tells no version: {}", problem.message);
        warnings.push(warning(message).help("write it again with `oven lock`"));
        return None;
    }
    let version = Version::parse(&lock.text).ok()?;
    let language = nearest_language(&version);
    let is_allowed = |requirement: &Requirement<'_>| requirement.allows_version(&version);
    if !language.has(Change::LoafManifest) || !requirements.iter().all(is_allowed) {
        return None;
    }
    // A requirement that is not met gets the one warning, and says more.
    let is_met = |requirement: &Requirement<'_>| requirement.allows(language);
    if !requirements.iter().all(is_met) {
        return None;
    }
    if is_newer_than_known(&version) {
        warnings.push(warning(format!(
            "{OVEN_LOCK} was written by Incan {version}, which is newer than this runner knows; the tests run by the rules of {language}"
        )));
    }
    Some(language)
}

/// The toolchain's version in the text of an oven.lock: empty if it names none, and an error if it is not TOML.
pub(crate) fn version_in_lock(text: &str) -> Result<String, String> {
    let lock: toml::Table =
        toml::from_str(text).map_err(|error| error.message().trim().to_owned())?;
    // Up to dev.7 the lock has the layout of incan.lock.
    let version = [("toolchain", "version"), ("incan", "incan-version")]
        .into_iter()
        .find_map(|(table, key)| lock.get(table)?.get(key)?.as_str());
    Ok(version.unwrap_or_default().to_owned())
}
