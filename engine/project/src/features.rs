//! Package features, and the libraries that they bring in. Features only ever add, so requests are united.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use incan_check::Fingerprint;
use incan_graph::{Files, Library, Package, paths};
use incan_report::{Code, Diagnostic, PackageFeatures};
use toml::Value;

use crate::manifest::{Manifest, strings};
use crate::refusal::{Refusal, suggest};
use crate::root::relative_to;
use crate::workspace::Listed;

const DEFAULT: &str = "default";

pub(crate) struct Resolver<'a> {
    root: &'a Path,
    top: Option<&'a Manifest>,
    files: &'a mut dyn Files,
    /// The form of each folder whose modules go by their plain paths.
    plain: BTreeMap<String, Package>,
}

/// What one selected member needs of each package, by the package's root.
type Demands = BTreeMap<String, Demand>;

#[derive(Default)]
struct Demand {
    manifest: Option<Manifest>,
    features: BTreeSet<String>,
    /// The dependencies in use, with their roots. One without a root has no source here.
    libraries: BTreeMap<String, Option<String>>,
}

/// One line of `[dependencies]`.
struct Dependency {
    root: Option<String>,
    is_optional: bool,
    default_features: bool,
    features: Vec<String>,
}

impl<'a> Resolver<'a> {
    pub fn new(root: &'a Path, top: Option<&'a Manifest>, files: &'a mut dyn Files) -> Self {
        Self {
            root,
            top,
            files,
            plain: BTreeMap::new(),
        }
    }

    /// Each member is resolved on its own, as the toolchain builds it. With several, a flag's feature goes to those
    /// that declare it.
    pub fn resolve<'m>(
        &mut self,
        members: impl Iterator<Item = &'m Listed> + Clone,
        flags: &PackageFeatures,
    ) -> Result<Vec<Arc<Package>>, Refusal> {
        let known: Vec<&str> = members
            .clone()
            .flat_map(|member| declared(member.manifest.as_ref()))
            .collect();
        if let Some(unknown) = flags
            .enabled
            .iter()
            .find(|feature| !known.contains(&feature.as_str()))
        {
            let error = Diagnostic::error(
                Code::Project,
                format!("unknown package feature `{unknown}`"),
            );
            return Err(vec![error.help(suggest(unknown, "features", &known))]);
        }
        let mut all = Vec::new();
        for member in members {
            let mut demands = Demands::new();
            self.activate(&member.root, &mut demands)?;
            for feature in declared(member.manifest.as_ref()) {
                if flags.all
                    || feature == DEFAULT && !flags.no_default
                    || flags.enabled.iter().any(|f| f == feature)
                {
                    self.enable(&member.root, feature, &mut demands)?;
                }
            }
            all.push((member, demands));
        }
        // Members first, so that their own test files never need a variant's path.
        for (member, demands) in &all {
            let package =
                self.build(&member.root, demands, &mut Vec::new(), &mut BTreeMap::new())?;
            self.plain
                .insert(member.root.clone(), without_variants(&package));
        }
        all.iter()
            .map(|(member, demands)| {
                self.build(&member.root, demands, &mut Vec::new(), &mut BTreeMap::new())
            })
            .collect()
    }

    fn activate(&mut self, root: &str, demands: &mut Demands) -> Result<(), Refusal> {
        if demands.contains_key(root) {
            return Ok(());
        }
        let manifest = Manifest::read(root, self.files)?;
        demands.insert(
            root.to_owned(),
            Demand {
                manifest: manifest.clone(),
                ..Demand::default()
            },
        );
        for name in manifest
            .iter()
            .flat_map(|manifest| manifest.tables.dependencies.keys())
        {
            if !self
                .dependency(root, name.get_ref(), demands)?
                .is_some_and(|dependency| dependency.is_optional)
            {
                self.use_library(root, name.get_ref(), demands)?;
            }
        }
        Ok(())
    }

    fn dependency(
        &mut self,
        root: &str,
        name: &str,
        demands: &Demands,
    ) -> Result<Option<Dependency>, Refusal> {
        let Some(manifest) = &demands[root].manifest else {
            return Ok(None);
        };
        let Some((key, own)) = manifest.tables.dependencies.get_key_value(name) else {
            return Ok(None);
        };
        let (base, line) = if own.get("workspace").and_then(Value::as_bool) == Some(true) {
            let shared = self
                .top
                .and_then(|top| top.tables.workspace.as_ref()?.dependencies.get(name));
            let message = format!("`{name}` is not declared under [workspace.dependencies]");
            (
                "",
                shared.ok_or_else(|| vec![manifest.error(key.span(), message)])?,
            )
        } else {
            (root, own)
        };
        let path = line.get("path").and_then(Value::as_str);
        let path = path.map(|path| relative_to(self.root, &self.root.join(base).join(path)));
        Ok(Some(Dependency {
            root: path,
            is_optional: own
                .get("optional")
                .or(line.get("optional"))
                .and_then(Value::as_bool)
                .unwrap_or(false),
            default_features: line
                .get("default-features")
                .and_then(Value::as_bool)
                .unwrap_or(true),
            features: line.get("features").and_then(strings).unwrap_or_default(),
        }))
    }

    /// The library's root, if it is declared and its source is here.
    fn use_library(
        &mut self,
        root: &str,
        name: &str,
        demands: &mut Demands,
    ) -> Result<Option<String>, Refusal> {
        let Some(dependency) = self.dependency(root, name, demands)? else {
            return Ok(None);
        };
        let library = dependency
            .root
            .filter(|library| !self.files.list(library).is_empty());
        let libraries = &mut demands.get_mut(root).expect("it is active").libraries;
        if libraries.insert(name.to_owned(), library.clone()).is_none()
            && let Some(library) = &library
        {
            self.activate(library, demands)?;
            let has_default =
                declared(demands[library].manifest.as_ref()).any(|feature| feature == DEFAULT);
            let default = (dependency.default_features && has_default).then_some(DEFAULT);
            for feature in dependency
                .features
                .iter()
                .map(String::as_str)
                .chain(default)
            {
                self.enable(library, feature, demands)?;
            }
        }
        Ok(library)
    }

    fn enable(&mut self, root: &str, feature: &str, demands: &mut Demands) -> Result<(), Refusal> {
        let demand = demands.get_mut(root).expect("it is active");
        let Some(manifest) = demand
            .manifest
            .clone()
            .filter(|_| demand.features.insert(feature.to_owned()))
        else {
            return Ok(());
        };
        let Some(declaration) = manifest
            .tables
            .project
            .as_ref()
            .and_then(|project| project.features.get(feature))
        else {
            let known: Vec<&str> = declared(Some(&manifest)).collect();
            let error = manifest.error(
                0..0,
                format!("the feature `{feature}` is asked for, but not declared here"),
            );
            return Err(vec![error.help(suggest(feature, "features", &known))]);
        };
        for reference in references(declaration.get_ref()) {
            let (name, inner) = match (reference.strip_prefix("dep:"), reference.split_once('/')) {
                (Some(name), _) => (name, None),
                (None, Some((name, inner))) => (name, Some(inner)),
                (None, None) => {
                    self.enable(root, &reference, demands)?;
                    continue;
                }
            };
            if !manifest.tables.dependencies.contains_key(name) {
                return Err(vec![manifest.error(
                    declaration.span(),
                    format!("`{name}` is not under [dependencies]"),
                )]);
            }
            if let (Some(library), Some(inner)) = (self.use_library(root, name, demands)?, inner) {
                self.enable(&library, inner, demands)?;
            }
        }
        Ok(())
    }

    fn build(
        &mut self,
        root: &str,
        demands: &Demands,
        users: &mut Vec<String>,
        built: &mut BTreeMap<String, Arc<Package>>,
    ) -> Result<Arc<Package>, Refusal> {
        if let Some(package) = built.get(root) {
            return Ok(Arc::clone(package));
        }
        let is_cycle = users.iter().any(|user| user == root);
        users.push(root.to_owned());
        if is_cycle {
            let names: Vec<&str> = users
                .iter()
                .map(|user| if user.is_empty() { "." } else { user })
                .collect();
            let message = format!(
                "these projects depend on each other: {}",
                names.join(" -> ")
            );
            return Err(vec![Diagnostic::error(Code::Settings, message)]);
        }
        let demand = &demands[root];
        let mut package = Package {
            root: root.to_owned(),
            source_root: self.source_root(root, demand.manifest.as_ref()),
            features: demand.features.iter().map(Into::into).collect(),
            ..Package::default()
        };
        for (name, library) in &demand.libraries {
            let library = library
                .as_ref()
                .map(|library| self.build(library, demands, users, built))
                .transpose()?;
            let library = library.filter(|library| self.has_source(library));
            package.libraries.push((
                name.into(),
                library.map_or(Library::Compiled, Library::Source),
            ));
        }
        users.pop();
        let form = without_variants(&package);
        if *self
            .plain
            .entry(root.to_owned())
            .or_insert_with(|| form.clone())
            != form
        {
            package.variant = format!("{:?}/", Fingerprint::of(&form));
        }
        Ok(Arc::clone(
            built.entry(root.to_owned()).or_insert(package.into()),
        ))
    }

    fn source_root(&mut self, root: &str, manifest: Option<&Manifest>) -> String {
        let conventional = paths::join(root, "src");
        match manifest.and_then(|manifest| manifest.tables.build.source_root.as_deref()) {
            Some(chosen) => relative_to(self.root, &self.root.join(root).join(chosen)),
            None if self.files.is_folder(&conventional) => conventional,
            None => root.to_owned(),
        }
    }

    fn has_source(&mut self, library: &Package) -> bool {
        let entries = self.files.list(&library.source_root);
        library.source_root != library.root
            || entries
                .iter()
                .any(|entry| incan_graph::is_source(&entry.name))
    }
}

fn without_variants(package: &Package) -> Package {
    let libraries = package
        .libraries
        .iter()
        .map(|(name, library)| match library {
            Library::Source(inner) => (
                name.clone(),
                Library::Source(without_variants(inner).into()),
            ),
            Library::Compiled => (name.clone(), Library::Compiled),
        });
    Package {
        libraries: libraries.collect(),
        variant: String::new(),
        ..package.clone()
    }
}

fn declared(manifest: Option<&Manifest>) -> impl Iterator<Item = &str> {
    let project = manifest.and_then(|manifest| manifest.tables.project.as_ref());
    project
        .into_iter()
        .flat_map(|project| project.features.keys().map(String::as_str))
}

/// A feature's declaration in the compact form: `other`, `dep:library` and `library/feature`.
fn references(declaration: &Value) -> Vec<String> {
    strings(declaration).unwrap_or_else(|| {
        let list = |key: &str| declaration.get(key).and_then(strings).unwrap_or_default();
        let mut references = list("includes");
        references.extend(
            list("optional-dependencies")
                .iter()
                .map(|name| format!("dep:{name}")),
        );
        for (name, features) in declaration
            .get("dependency-features")
            .and_then(Value::as_table)
            .into_iter()
            .flatten()
        {
            references.extend(
                strings(features)
                    .iter()
                    .flatten()
                    .map(|feature| format!("{name}/{feature}")),
            );
        }
        references
    })
}
