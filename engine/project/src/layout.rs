//! Which project a request means, and what its manifests say.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use incan_graph::{Files, Package, paths};
use incan_report::{Code, Diagnostic, RunRequest, Workspace};

use crate::manifest::{MANIFEST, Manifest};
use crate::refusal::Refusal;
use crate::root::relative_to;
use crate::settings::Settings;
use crate::{features, workspace};

/// What one request covers. Its paths are from the session's root: the workspace's if there is one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// The selected ones. A project outside any workspace is the only member.
    pub members: Vec<Member>,
    /// The files and folders to collect from.
    pub targets: Vec<String>,
    /// Reports name files from here.
    pub base: String,
    /// Ids name files from here.
    pub id_root: String,
    /// Those of the first member.
    pub settings: Settings,
}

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
        let here = relative_to(root, &request.cwd);
        let mut targets: Vec<String> = request
            .paths
            .iter()
            .map(|path| relative_to(root, &request.cwd.join(path)))
            .collect();
        let scope = workspace::Scope {
            top: top.as_ref(),
            members: &all,
            here: &here,
            targets: &targets,
        };
        let selected = scope.select(&request.workspace)?;

        // As on the toolchain, a path that is given with `--member` or `--workspace` may start from the member.
        if request.workspace != Workspace::Default {
            let is_inside = |target: &str| {
                workspace::owner(&all, target).is_some_and(|at| selected.contains(&at))
            };
            let mut widened = Vec::new();
            for (typed, target) in request.paths.iter().zip(targets) {
                let inner = selected
                    .iter()
                    .map(|&at| relative_to(root, &root.join(&all[at].root).join(typed)));
                let inner: Vec<String> = inner.filter(|inner| root.join(inner).exists()).collect();
                let keep = inner.is_empty()
                    || is_inside(&target)
                        && !inner.contains(&target)
                        && root.join(&target).exists();
                widened.extend(if keep { vec![target] } else { inner });
            }
            targets = widened;
        }
        let owns_cwd = selected.len() == 1 && workspace::owner(&all, &here) == Some(selected[0]);
        let is_single = request.workspace == Workspace::Default
            && (owns_cwd || selected.len() == 1 && !targets.is_empty());
        let base = if is_single {
            all[selected[0]].root.clone()
        } else {
            String::new()
        };
        let id_root = match targets.as_slice() {
            [only] if (is_single || all.len() == 1) && root.join(only).is_dir() => only.clone(),
            _ if top.is_none()
                && targets
                    .iter()
                    .all(|target| paths::below(&here, target).is_some()) =>
            {
                here.clone()
            }
            _ => base.clone(),
        };
        if request.paths.is_empty() {
            targets = selected.iter().map(|&at| all[at].root.clone()).collect();
        }
        check_targets(root, &base, &targets, &all)?;

        let mut resolver = features::Resolver::new(root, top.as_ref(), files);
        let packages = resolver.resolve(
            selected.iter().map(|&at| &all[at]),
            &request.package_features,
        )?;
        let shared = Settings::default().overlaid(top.as_ref())?;
        let mut members = Vec::new();
        for (&at, package) in selected.iter().zip(packages) {
            members.push(Member {
                package,
                settings: shared.clone().overlaid(all[at].manifest.as_ref())?,
            });
        }
        Ok(Self {
            settings: members[0].settings.clone(),
            members,
            targets,
            base,
            id_root,
        })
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
                    path
                }
            })
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// A path as reports show it.
    pub fn shown(&self, path: &str) -> String {
        paths::relative(&self.base, path)
    }
}

fn check_targets(
    root: &Path,
    base: &str,
    targets: &[String],
    all: &[workspace::Listed],
) -> Result<(), Refusal> {
    let problems = targets.iter().filter_map(|target| {
        let (path, shown) = (root.join(target), paths::relative(base, target));
        let holder = path
            .ancestors()
            .find(|folder| folder.join(MANIFEST).is_file());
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
