//! Package features, and the libraries that they bring in. Features only ever add, so requests are united.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;

use incan_graph::Files;
use incan_report::{Code, Diagnostic, PackageFeatures};
use toml::Value;

use crate::dependencies::{Dependency, DependencyReader, Origin};
use crate::manifest::{Manifest, ManifestKind, strings};
use crate::refusal::{Refusal, suggest};
use crate::workspace::Project;

const DEFAULT: &str = "default";

/// What one selected member needs of each package, by the package's root.
pub(crate) type Demands = BTreeMap<String, Demand>;

/// What is in use of one package.
pub(crate) struct Demand {
    pub manifest: Option<Manifest>,
    pub features: BTreeSet<String>,
    /// By the name that code imports.
    pub libraries: BTreeMap<String, UsedLibrary>,
    /// All that it declares, in use or not.
    dependencies: Vec<Dependency>,
    /// The names of those in use, crates included.
    used: BTreeSet<String>,
}

pub(crate) struct UsedLibrary {
    /// `None` if its source is not here.
    pub root: Option<String>,
    pub is_for_tests: bool,
}

/// Refuses a feature on the command line that none of the members declares.
pub(crate) fn check_flags(members: &[&Project], flags: &PackageFeatures) -> Result<(), Refusal> {
    let known: Vec<&str> = members
        .iter()
        .flat_map(|member| declared(member.manifest.as_ref()))
        .collect();
    let unknown = flags
        .enabled
        .iter()
        .find(|feature| !known.contains(&feature.as_str()));
    let Some(unknown) = unknown else {
        return Ok(());
    };
    let message = format!("unknown package feature `{unknown}`");
    let error = Diagnostic::error(Code::Project, message);
    Err(vec![error.help(suggest(unknown, "features", &known))])
}

/// Resolves one member on its own, as the toolchain builds it. A flag's feature counts if the member declares it.
pub(crate) fn resolve(
    root: &Path,
    member: &Project,
    flags: &PackageFeatures,
    files: &mut dyn Files,
) -> Result<Demands, Refusal> {
    let mut resolver = Resolver {
        root,
        member: &member.root,
        files,
        demands: Demands::new(),
        unselected: BTreeMap::new(),
    };
    resolver.activate(&member.root, member.manifest.clone())?;
    for feature in declared(member.manifest.as_ref()) {
        let is_asked_for = flags.all
            || feature == DEFAULT && !flags.no_default
            || flags.enabled.iter().any(|enabled| enabled == feature);
        if is_asked_for {
            resolver.enable(&member.root, feature, None)?;
        }
    }
    match resolver.unselected.into_values().flatten().next() {
        Some(error) => Err(vec![error]),
        None => Ok(resolver.demands),
    }
}

struct Resolver<'a> {
    /// The session's root.
    root: &'a Path,
    /// The root of the package under test.
    member: &'a str,
    files: &'a mut dyn Files,
    demands: Demands,
    /// By package and optional library: the error for asking it for a feature, until a `dep:` selects it.
    unselected: BTreeMap<(String, String), Option<Diagnostic>>,
}

/// The place in a manifest that asks for a feature.
#[derive(Clone)]
struct Asker<'m> {
    manifest: &'m Manifest,
    span: Range<usize>,
}

impl Resolver<'_> {
    fn demand(&mut self, package: &str) -> &mut Demand {
        self.demands.get_mut(package).expect("it is active")
    }

    /// Takes a package into use, with the dependencies that are not optional.
    fn activate(&mut self, package: &str, manifest: Option<Manifest>) -> Result<(), Refusal> {
        let mut dependencies = Vec::new();
        if let Some(manifest) = &manifest {
            refuse_cycles(manifest)?;
            let mut reader = DependencyReader {
                root: self.root,
                manifest,
                files: self.files,
            };
            dependencies = reader.own()?;
            if package == self.member {
                dependencies.extend(reader.for_tests()?);
            }
        }
        let required: Vec<String> = dependencies
            .iter()
            .filter(|dependency| !dependency.is_optional)
            .map(|dependency| dependency.name.clone())
            .collect();
        let demand = Demand {
            manifest,
            features: BTreeSet::new(),
            libraries: BTreeMap::new(),
            dependencies,
            used: BTreeSet::new(),
        };
        self.demands.insert(package.to_owned(), demand);
        required
            .iter()
            .try_for_each(|name| self.use_dependency(package, name))
    }

    /// Takes every entry of that name into use: `[envs.test]` may repeat one to add features.
    fn use_dependency(&mut self, package: &str, name: &str) -> Result<(), Refusal> {
        let demand = self.demand(package);
        if !demand.used.insert(name.to_owned()) {
            return Ok(());
        }
        let mut entries = demand.dependencies.clone();
        entries.retain(|entry| entry.name == name && entry.origin != Origin::Crate);
        for entry in entries {
            let root = self.find_library(&entry)?;
            let library = UsedLibrary {
                root: root.clone(),
                is_for_tests: entry.is_for_tests,
            };
            let libraries = &mut self.demand(package).libraries;
            libraries.entry(entry.name.clone()).or_insert(library);
            if let Some(root) = root {
                self.use_library(&root, &entry)?;
            }
        }
        Ok(())
    }

    /// The library's root, if its source is here. Incan 0.5 can do without; 0.6 builds every library itself.
    fn find_library(&mut self, entry: &Dependency) -> Result<Option<String>, Refusal> {
        let Origin::Folder(root) = &entry.origin else {
            return Ok(None);
        };
        if !self.files.list(root).is_empty() {
            return Ok(Some(root.clone()));
        }
        if entry.declared_in.kind == ManifestKind::Incan {
            return Ok(None);
        }
        let message = format!("there is no library `{}` at {root}", entry.name);
        let error = entry.declared_in.error(entry.span.clone(), message);
        Err(vec![error.help(
            "its `path` must name a folder that holds a loaf.toml",
        )])
    }

    fn use_library(&mut self, root: &str, entry: &Dependency) -> Result<(), Refusal> {
        let asker = Asker {
            manifest: &entry.declared_in,
            span: entry.span.clone(),
        };
        if !self.demands.contains_key(root) {
            let kind = entry.declared_in.kind;
            let manifest = Manifest::read_as(kind, root, self.files)?;
            if manifest.is_none()
                && let Some(other) = ManifestKind::in_folder(root, self.files)
            {
                let message = format!(
                    "the library `{}` has {} and no {}",
                    entry.name,
                    other.file_name(),
                    kind.file_name()
                );
                let error = asker.manifest.error(asker.span, message);
                return Err(vec![error.help(
                    "Incan 0.5 reads only incan.toml, and 0.6 only loaf.toml: a library for both has both",
                )]);
            }
            self.activate(root, manifest)?;
        }
        let has_default = declared(self.demand(root).manifest.as_ref()).any(|name| name == DEFAULT);
        let default = (entry.default_features && has_default).then_some(DEFAULT);
        let features = entry.features.iter().map(String::as_str);
        features
            .chain(default)
            .try_for_each(|feature| self.enable(root, feature, Some(asker.clone())))
    }

    fn enable(
        &mut self,
        package: &str,
        feature: &str,
        asker: Option<Asker<'_>>,
    ) -> Result<(), Refusal> {
        let demand = self.demand(package);
        let is_new = demand.features.insert(feature.to_owned());
        let Some(manifest) = demand.manifest.clone().filter(|_| is_new) else {
            return Ok(());
        };
        let project = manifest.tables.project.as_ref();
        let declaration = project.and_then(|project| project.features.get_key_value(feature));
        let Some((name, declaration)) = declaration else {
            return Err(vec![undeclared(feature, &manifest, asker)]);
        };
        let asker = Asker {
            manifest: &manifest,
            span: name.span(),
        };
        let references = references(declaration).ok_or_else(|| {
            let message = format!("the feature `{feature}` must be a list of names");
            vec![manifest.error(name.span(), message)]
        })?;
        references
            .iter()
            .try_for_each(|reference| self.follow(package, reference, asker.clone()))
    }

    /// Enables what one entry of a feature names: `other`, `dep:library` or `library/feature`.
    fn follow(&mut self, package: &str, reference: &str, asker: Asker<'_>) -> Result<(), Refusal> {
        let (name, inner) = match (reference.strip_prefix("dep:"), reference.split_once('/')) {
            (Some(name), _) => (name, None),
            (None, Some((name, inner))) => (name, Some(inner)),
            (None, None) => return self.enable(package, reference, Some(asker)),
        };
        let dependencies = &self.demand(package).dependencies;
        if !dependencies.iter().any(|entry| entry.name == name) {
            let message = format!("`{name}` is not under [dependencies]");
            return Err(vec![asker.manifest.error(asker.span, message)]);
        }
        let mut entries = dependencies.iter().filter(|entry| entry.name == name);
        if entries.all(|entry| entry.is_optional && entry.origin != Origin::Crate) {
            let key = (package.to_owned(), name.to_owned());
            let error = self.unselected.entry(key).or_insert_with(|| {
                let message = format!(
                    "`{reference}` is asked for, but no active feature selects the optional `{name}`"
                );
                let error = asker.manifest.error(asker.span.clone(), message);
                Some(error.help(format!("add \"dep:{name}\" to this feature")))
            });
            error.take_if(|_| inner.is_none());
        }
        self.use_dependency(package, name)?;
        let library = self.demand(package).libraries.get(name);
        match (library.and_then(|library| library.root.clone()), inner) {
            (Some(root), Some(inner)) => self.enable(&root, inner, Some(asker)),
            _ => Ok(()),
        }
    }
}

/// Refuses features that include each other, active or not.
fn refuse_cycles(manifest: &Manifest) -> Result<(), Refusal> {
    let mut seen = BTreeSet::new();
    let mut names = manifest.tables.feature_names();
    names.try_for_each(|name| visit_feature(manifest, name, &mut Vec::new(), &mut seen))
}

/// `path` has the features that lead to this one.
fn visit_feature(
    manifest: &Manifest,
    feature: &str,
    path: &mut Vec<String>,
    seen: &mut BTreeSet<String>,
) -> Result<(), Refusal> {
    let project = manifest.tables.project.as_ref();
    let Some((name, declaration)) = project.and_then(|it| it.features.get_key_value(feature))
    else {
        return Ok(());
    };
    if let Some(start) = path.iter().position(|earlier| earlier == feature) {
        let cycle = path[start..].join(" -> ");
        let message = format!("features include each other: {cycle} -> {feature}");
        return Err(vec![manifest.error(name.span(), message)]);
    }
    if seen.insert(feature.to_owned()) {
        path.push(feature.to_owned());
        for included in references(declaration).unwrap_or_default() {
            visit_feature(manifest, &included, path, seen)?;
        }
        path.pop();
    }
    Ok(())
}

fn undeclared(feature: &str, manifest: &Manifest, asker: Option<Asker<'_>>) -> Diagnostic {
    let asker = asker.unwrap_or(Asker {
        manifest,
        span: 0..0,
    });
    let place = match manifest.folder() {
        folder if folder == asker.manifest.folder() => "here".to_owned(),
        "" => "by the root project".to_owned(),
        folder => format!("by {folder}"),
    };
    let message = format!("the feature `{feature}` is asked for, but not declared {place}");
    let known: Vec<&str> = manifest.tables.feature_names().collect();
    let error = asker.manifest.error(asker.span, message);
    error.help(suggest(feature, "features", &known))
}

fn declared(manifest: Option<&Manifest>) -> impl Iterator<Item = &str> {
    manifest
        .into_iter()
        .flat_map(|manifest| manifest.tables.feature_names())
}

/// A feature's declaration in the compact form, or `None` if it has neither form.
fn references(declaration: &Value) -> Option<Vec<String>> {
    let Some(table) = declaration.as_table() else {
        return strings(declaration);
    };
    let list = |key: &str| table.get(key).map_or(Some(Vec::new()), strings);
    let mut references = list("includes")?;
    let optional = list("optional-dependencies")?;
    references.extend(optional.iter().map(|name| format!("dep:{name}")));
    if let Some(by_dependency) = table.get("dependency-features") {
        for (name, features) in by_dependency.as_table()? {
            let features = strings(features)?;
            references.extend(features.iter().map(|feature| format!("{name}/{feature}")));
        }
    }
    Some(references)
}
