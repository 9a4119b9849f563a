//! Which project a request means, and what its manifests say.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use incan_graph::{Files, Package, paths};
use incan_report::{Code, Diagnostic, RunRequest, Workspace};
use incan_syntax::Language;

use crate::features;
use crate::language::{Evidence, LanguageChoice};
use crate::manifest::{Manifest, ManifestKind};
use crate::packages::{self, ResolvedMember};
use crate::path::{IdPath, RootPath, ShownPath, relative_to};
use crate::refusal::Refusal;
use crate::requirement::Requirement;
use crate::settings::Settings;
use crate::workspace::{self, Project};

/// What one request covers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// The selected ones. A project outside any workspace is the only member.
    pub members: Vec<Member>,
    /// The files and folders to collect from.
    pub targets: Vec<RootPath>,
    /// Reports name files from here.
    pub base: RootPath,
    /// Ids name files from here. See [`Layout::id_path`].
    pub id_root: RootPath,
    /// What every id starts with, where ids start above the session's root: the way down to it.
    pub id_prefix: IdPath,
    /// Those of the first member.
    pub settings: Settings,
    /// That of the session's root, and so of every member.
    pub manifest: Option<ManifestKind>,
    /// That of the project at the session's root.
    pub name: Option<String>,
    pub language: LanguageChoice,
    /// What the user should hear of the manifests, in every run.
    pub warnings: Vec<Diagnostic>,
}

/// A selected project.
#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    pub package: Arc<Package>,
    pub settings: Settings,
}

impl Layout {
    pub fn resolve(
        root: &Path,
        request: &RunRequest,
        files: &mut dyn Files,
    ) -> Result<Self, Refusal> {
        let top = Manifest::read("", files)?;
        let all = workspace::members(top.as_ref(), files)?;
        let mut layout = Self {
            manifest: top.as_ref().map(|top| top.kind),
            name: top.as_ref().and_then(Manifest::name).map(str::to_owned),
            ..Self::default()
        };
        let selected = layout.select(root, request, top.as_ref(), &all)?;
        check_targets(root, &layout.base, &layout.targets, &all)?;

        let settings = layout.read_settings(top.as_ref(), &selected)?;
        let evidence = Evidence {
            setting: language_setting(&settings)?,
            top: top.as_ref(),
            members: selected
                .iter()
                .flat_map(|member| &member.manifest)
                .collect(),
        };
        layout.language = evidence.choose(files, &mut layout.warnings)?;

        features::check_flags(&selected, &request.package_features)?;
        let mut resolved = Vec::new();
        for member in &selected {
            resolved.push(ResolvedMember {
                root: &member.root,
                demands: features::resolve(root, member, &request.package_features, files)?,
            });
        }
        layout.check_libraries(&resolved)?;
        let packages = packages::build(root, layout.language.language, &resolved, files)?;
        layout.settings = settings[0].clone();
        layout.members = std::iter::zip(packages, settings)
            .map(|(package, settings)| Member { package, settings })
            .collect();
        Ok(layout)
    }

    /// Sets the targets and the folders that names start from, and gives the members that the request selects.
    fn select<'p>(
        &mut self,
        root: &Path,
        request: &RunRequest,
        top: Option<&Manifest>,
        all: &'p [Project],
    ) -> Result<Vec<&'p Project>, Refusal> {
        let here = RootPath::of(root, &request.cwd);
        let from_root = |path| RootPath::of(root, &request.cwd.join(path));
        self.targets = request.paths.iter().map(from_root).collect();
        let scope = workspace::Scope {
            top,
            members: all,
            here: &here,
            targets: &self.targets,
        };
        let selected = scope.select(&request.workspace, &request.excluded_members)?;
        if request.workspace != Workspace::Default {
            let typed = request.paths.iter().zip(&self.targets);
            self.targets = typed
                .flat_map(|(typed, target)| in_members(root, typed, target, all, &selected))
                .collect();
        }

        let is_single = match selected[..] {
            [only] if request.workspace == Workspace::Default => {
                workspace::owner(all, &here) == Some(only) || !self.targets.is_empty()
            }
            _ => false,
        };
        if is_single {
            self.base = RootPath::new(&all[selected[0]].root);
        }
        match self.targets.as_slice() {
            [only] if (is_single || all.len() == 1) && root.join(only).is_dir() => {
                self.id_root = only.clone();
            }
            _ if top.is_some() => self.id_root = self.base.clone(),
            _ if paths::below("", &here).is_some() => self.id_root = here.clone(),
            _ => self.id_prefix = IdPath::new(relative_to(&request.cwd, root)),
        }

        let selected: Vec<&Project> = selected.into_iter().map(|at| &all[at]).collect();
        if request.paths.is_empty() {
            // With no manifest, a root that lies further up than `tests/..` is too much of a guess to search whole.
            self.targets = if top.is_none() && here.contains('/') {
                vec![here]
            } else {
                selected
                    .iter()
                    .map(|member| RootPath::new(&member.root))
                    .collect()
            };
        }
        Ok(selected)
    }

    /// The settings of each selected member.
    fn read_settings(
        &mut self,
        top: Option<&Manifest>,
        selected: &[&Project],
    ) -> Result<Vec<Settings>, Refusal> {
        let shared = Settings::default().overlaid(top, &mut self.warnings)?;
        let own = |member: &&Project| {
            let manifest = member.manifest.as_ref().filter(|_| !member.root.is_empty());
            shared.clone().overlaid(manifest, &mut self.warnings)
        };
        selected.iter().map(own).collect()
    }

    /// Warns of each library that rules out the run's language. The members have had their say in choosing it.
    fn check_libraries(&mut self, members: &[ResolvedMember<'_>]) -> Result<(), Refusal> {
        let language = self.language.language;
        let demands = members.iter().flat_map(|member| &member.demands);
        let libraries = demands.filter(|(root, _)| members.iter().all(|m| m.root != *root));
        for manifest in libraries.flat_map(|(_, demand)| &demand.manifest) {
            if let Some(requirement) = Requirement::of(manifest)?
                && !requirement.allows(language)
            {
                let rest = format!("rules out Incan {language}, which this library is used with");
                let warning = requirement.warning(&rest);
                if !self.warnings.contains(&warning) {
                    self.warnings.push(warning);
                }
            }
        }
        Ok(())
    }

    /// A file's path as its tests' ids spell it.
    pub fn id_path(&self, path: &RootPath) -> IdPath {
        if self.id_prefix.is_empty() {
            IdPath::new(paths::relative(&self.id_root, path))
        } else {
            self.id_prefix.join(path)
        }
    }

    pub fn packages(&self) -> Vec<Arc<Package>> {
        self.members
            .iter()
            .map(|member| Arc::clone(&member.package))
            .collect()
    }

    pub fn describe_targets(&self) -> String {
        let shown = self.targets.iter().map(|target| self.shown(target));
        shown
            .map(|path| {
                if path.is_empty() {
                    "this project".to_owned()
                } else {
                    path.into()
                }
            })
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// A path as reports show it.
    pub fn shown(&self, path: &RootPath) -> ShownPath {
        ShownPath::new(paths::relative(&self.base, path))
    }
}

/// The `language` that the selected members set, if any does.
fn language_setting(settings: &[Settings]) -> Result<Option<Language>, Refusal> {
    let mut languages = settings.iter().filter_map(|settings| settings.language);
    let Some(first) = languages.next() else {
        return Ok(None);
    };
    let Some(other) = languages.find(|&other| other != first) else {
        return Ok(Some(first));
    };
    let message = format!("the selected members set `language` to both {first} and {other}");
    let help = "a run speaks one version: test them apart, with `--member`";
    Err(vec![Diagnostic::error(Code::Settings, message).help(help)])
}

/// What a PATH means beside `--member` or `--workspace`: as on the toolchain, it may start from each member.
///
/// `target` is what it means from the working directory.
fn in_members(
    root: &Path,
    typed: &Path,
    target: &RootPath,
    all: &[Project],
    selected: &[usize],
) -> Vec<RootPath> {
    let inner: Vec<RootPath> = selected
        .iter()
        .map(|&at| RootPath::of(root, &root.join(&all[at].root).join(typed)))
        .filter(|inner| root.join(inner).exists())
        .collect();
    let is_in_selected = workspace::owner(all, target).is_some_and(|at| selected.contains(&at));
    let names_another =
        is_in_selected && !inner.iter().any(|inner| inner == target) && root.join(target).exists();
    if inner.is_empty() || names_another {
        vec![target.to_owned()]
    } else {
        inner
    }
}

fn check_targets(
    root: &Path,
    base: &RootPath,
    targets: &[RootPath],
    all: &[Project],
) -> Result<(), Refusal> {
    let problems = targets.iter().filter_map(|target| {
        let path = root.join(target);
        let shown = paths::relative(base, target);
        let holder = path
            .ancestors()
            .find(|folder| ManifestKind::on_disk(folder).is_some());
        let is_ours = |holder: &Path| {
            holder == root || all.iter().any(|member| root.join(&member.root) == holder)
        };
        if !path.exists() {
            Some(Diagnostic::error(
                Code::Project,
                format!("no such file or folder: {shown}"),
            ))
        } else if paths::below("", target).is_none() || !holder.is_none_or(is_ours) {
            let message = format!("{shown} is not in the project at {}", root.display());
            Some(
                Diagnostic::error(Code::Project, message)
                    .help("test each project with a command of its own"),
            )
        } else {
            None
        }
    });
    let problems: Refusal = problems.collect();
    if problems.is_empty() {
        Ok(())
    } else {
        Err(problems)
    }
}

/// Where the store lives.
pub fn state_directory(root: &Path, request: &RunRequest) -> PathBuf {
    match request
        .var("INCAN_TEST_CACHE_DIR")
        .filter(|moved| !moved.is_empty())
    {
        Some(moved) => request.cwd.join(moved),
        None => root.join(".incan/test"),
    }
}
