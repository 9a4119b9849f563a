//! A workspace's members, and which of them a request selects.

use globset::GlobBuilder;
use incan_graph::{EntryKind, Files, paths};
use incan_report::{Code, Diagnostic, Workspace};
use toml::Spanned;

use crate::manifest::{Manifest, ManifestKind};
use crate::passed_over::is_passed_over;
use crate::path::RootPath;
use crate::refusal::{Refusal, suggest};

/// A project that could be selected.
pub(crate) struct Project {
    pub root: String,
    pub manifest: Option<Manifest>,
}

impl Project {
    fn name(&self) -> Option<&str> {
        self.manifest.as_ref()?.name()
    }

    fn answers_to(&self, selector: &str) -> bool {
        self.name() == Some(selector) || self.root == paths::join("", selector)
    }
}

/// All of the workspace's members. Never empty: without a workspace, the root is the only member.
pub(crate) fn members(
    top: Option<&Manifest>,
    files: &mut dyn Files,
) -> Result<Vec<Project>, Refusal> {
    let Some(top) = top.filter(|top| top.tables.workspace.is_some()) else {
        return Ok(vec![Project {
            root: String::new(),
            manifest: top.cloned(),
        }]);
    };
    let mut members: Vec<Project> = Vec::new();
    for root in member_roots(top, files)? {
        let member = Project {
            manifest: Manifest::read_as(top.kind, &root, files)?,
            root,
        };
        if let Some(name) = member.name()
            && let Some(twin) = members.iter().find(|other| other.name() == Some(name))
        {
            let message = format!(
                "the members at `{}` and `{}` are both named `{name}`",
                twin.root, member.root
            );
            return Err(vec![Diagnostic::error(Code::Settings, message)]);
        }
        members.push(member);
    }
    if members.is_empty() {
        return Err(vec![top.error(
            0..0,
            "this workspace has no members, and no [project] of its own",
        )]);
    }
    Ok(members)
}

/// The folders of a workspace's members, sorted.
pub(crate) fn member_roots(top: &Manifest, files: &mut dyn Files) -> Result<Vec<String>, Refusal> {
    let Some(workspace) = &top.tables.workspace else {
        return Ok(Vec::new());
    };
    let manifest_name = top.kind.file_name();
    let mut excluded = Vec::new();
    for pattern in &workspace.exclude {
        excluded.extend(expand(top, pattern, files)?);
    }
    let mut roots: Vec<String> = top.tables.project.iter().map(|_| String::new()).collect();
    for pattern in &workspace.members {
        let mut found = expand(top, pattern, files)?;
        found.retain(|root| {
            !excluded
                .iter()
                .any(|excluded| paths::below(excluded, root).is_some())
        });
        for root in found {
            if files.is_file(&paths::join(&root, manifest_name)) {
                roots.push(root);
            } else if !is_glob(pattern.get_ref()) {
                return Err(vec![top.error(
                    pattern.span(),
                    format!("the member `{root}` has no {manifest_name}"),
                )]);
            }
        }
    }
    roots.sort_unstable();
    roots.dedup();
    Ok(roots)
}

fn is_glob(pattern: &str) -> bool {
    pattern.contains(['*', '?', '[', '{'])
}

/// The folders that a pattern under `[workspace]` names.
fn expand(
    top: &Manifest,
    pattern: &Spanned<String>,
    files: &mut dyn Files,
) -> Result<Vec<String>, Refusal> {
    let normal = paths::join("", pattern.get_ref());
    if paths::below("", &normal).is_none() || pattern.get_ref().starts_with('/') {
        return Err(vec![top.error(
            pattern.span(),
            "a member must lie below the workspace's root",
        )]);
    }
    let mut found = vec![String::new()];
    for part in normal.split('/') {
        // In loaf.toml no wildcard crosses a `/`.
        if part == "**" && top.kind == ManifestKind::Incan {
            let mut next = 0;
            while let Some(folder) = found.get(next).cloned() {
                found.extend(subfolders(&folder, files));
                next += 1;
            }
        } else if is_glob(part) {
            let glob = GlobBuilder::new(part)
                .build()
                .map_err(|error| vec![top.error(pattern.span(), error.to_string())]);
            let matcher = glob?.compile_matcher();
            found = found
                .iter()
                .flat_map(|folder| subfolders(folder, files))
                .collect();
            found.retain(|folder| matcher.is_match(paths::name(folder)));
        } else {
            found = found
                .iter()
                .map(|folder| paths::join(folder, part))
                .collect();
        }
    }
    Ok(found)
}

fn subfolders(folder: &str, files: &mut dyn Files) -> Vec<String> {
    let entries = files.list(folder);
    let folders = entries
        .iter()
        .filter(|entry| entry.kind == EntryKind::Folder && !is_passed_over(&entry.name));
    folders
        .map(|entry| paths::join(folder, &entry.name))
        .collect()
}

/// The innermost member that holds `path`.
pub(crate) fn owner(members: &[Project], path: &str) -> Option<usize> {
    let holders = members
        .iter()
        .enumerate()
        .filter(|(_, member)| paths::below(&member.root, path).is_some());
    holders
        .max_by_key(|(_, member)| member.root.len())
        .map(|(at, _)| at)
}

/// Where a command was typed, and what it named.
pub(crate) struct Scope<'a> {
    pub top: Option<&'a Manifest>,
    pub members: &'a [Project],
    pub here: &'a RootPath,
    pub targets: &'a [RootPath],
}

impl Scope<'_> {
    /// The positions of the members that the flags select: sorted, and at least one.
    pub(crate) fn select(
        &self,
        flags: &Workspace,
        excluded: &[String],
    ) -> Result<Vec<usize>, Refusal> {
        let is_workspace = self.top.is_some_and(|top| top.tables.workspace.is_some());
        if !is_workspace {
            return match (flags, excluded) {
                (Workspace::Default, []) => Ok(vec![0]),
                (Workspace::Default, _) => {
                    Err(vec![self.no_workspace("--exclude needs").note(
                        "to leave out files, list them under `exclude` in [tool.incan-test]",
                    )])
                }
                _ => Err(vec![self.no_workspace("--workspace and --member need")]),
            };
        }
        let mut selected = match flags {
            Workspace::All => Vec::new(),
            Workspace::Members(selectors) => self.find_all(selectors)?,
            Workspace::Default => self.by_default()?,
        };
        if selected.is_empty() {
            selected.extend(0..self.members.len());
        }
        let excluded = self.find_all(excluded)?;
        selected.retain(|member| !excluded.contains(member));
        if selected.is_empty() {
            let error = Diagnostic::error(Code::Project, "--exclude leaves no member to test");
            return Err(vec![match flags {
                Workspace::Default => error.help("add `--workspace` to test all the others"),
                _ => error,
            }]);
        }
        selected.sort_unstable();
        selected.dedup();
        Ok(selected)
    }

    fn no_workspace(&self, flags_need: &str) -> Diagnostic {
        let kind = self.top.map_or(ManifestKind::Incan, |top| top.kind);
        let message = format!("{flags_need} a workspace, and this project is not in one");
        Diagnostic::error(Code::Project, message).help(format!(
            "list it under [workspace] members, in the {} of a folder above it",
            kind.file_name()
        ))
    }

    /// The members that the command line names.
    fn find_all(&self, selectors: &[String]) -> Result<Vec<usize>, Refusal> {
        let error = |message| Diagnostic::error(Code::Project, message);
        selectors
            .iter()
            .map(|selector| self.find(selector, error))
            .collect()
    }

    fn find(&self, selector: &str, error: impl Fn(String) -> Diagnostic) -> Result<usize, Refusal> {
        self.members
            .iter()
            .position(|member| member.answers_to(selector))
            .ok_or_else(|| {
                let names: Vec<&str> = self
                    .members
                    .iter()
                    .map(|member| member.name().unwrap_or(&member.root))
                    .collect();
                vec![
                    error(format!("the workspace has no member `{selector}`"))
                        .help(suggest(selector, "members", &names)),
                ]
            })
    }

    /// The members that the paths lead to; or the one that the command was typed in; or the default ones.
    fn by_default(&self) -> Result<Vec<usize>, Refusal> {
        let named = self
            .targets
            .iter()
            .filter(|target| !target.is_empty())
            .flat_map(|target| {
                let inside = (0..self.members.len())
                    .filter(|&at| paths::below(target, &self.members[at].root).is_some());
                let inside: Vec<usize> = inside.collect();
                if inside.is_empty() {
                    Vec::from_iter(owner(self.members, target))
                } else {
                    inside
                }
            });
        let named: Vec<usize> = named.collect();
        let current = owner(self.members, self.here);
        let Some(top) = self.top.filter(|_| named.is_empty()) else {
            return Ok(named);
        };
        let defaults = top
            .tables
            .workspace
            .iter()
            .flat_map(|workspace| &workspace.default_members);
        if current.is_some_and(|at| !self.members[at].root.is_empty())
            || defaults.clone().next().is_none()
        {
            return Ok(Vec::from_iter(current));
        }
        defaults
            .map(|name| self.find(name.get_ref(), |message| top.error(name.span(), message)))
            .collect()
    }
}
