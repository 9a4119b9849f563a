//! From what the members need to the packages that imports are resolved in.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use incan_check::Fingerprint;
use incan_graph::{Files, Library, Package, is_source, paths};
use incan_report::{Code, Diagnostic};
use incan_syntax::Language;

use crate::features::Demands;
use crate::manifest::Manifest;
use crate::path::relative_to;
use crate::refusal::Refusal;

/// A selected member, with its features resolved.
pub(crate) struct ResolvedMember<'a> {
    pub root: &'a str,
    pub demands: Demands,
}

/// One package for each member.
///
/// Two members may need one folder in different forms. The first form keeps the modules' plain paths, and each other
/// gets a [`Package::variant`].
pub(crate) fn build(
    root: &Path,
    language: Language,
    members: &[ResolvedMember<'_>],
    files: &mut dyn Files,
) -> Result<Vec<Arc<Package>>, Refusal> {
    let mut builder = Builder {
        root,
        language,
        files,
        plain_forms: BTreeMap::new(),
        libraries: BTreeMap::new(),
        users: Vec::new(),
    };
    // Members claim the plain paths first, so that their own test files never need a variant's.
    for member in members {
        let form = without_variants(&*builder.member(member)?);
        builder.plain_forms.insert(member.root.to_owned(), form);
    }
    members
        .iter()
        .map(|member| builder.member(member))
        .collect()
}

/// Why a package is built.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// It has its test dependencies, which may depend on its other form.
    UnderTest,
    Library,
}

struct Builder<'a> {
    root: &'a Path,
    language: Language,
    files: &'a mut dyn Files,
    /// The form of each folder whose modules go by their plain paths.
    plain_forms: BTreeMap<String, Package>,
    /// Those of the current member that are built, by their roots.
    libraries: BTreeMap<String, Arc<Package>>,
    /// The libraries that are being built, outermost first.
    users: Vec<String>,
}

impl Builder<'_> {
    fn member(&mut self, member: &ResolvedMember<'_>) -> Result<Arc<Package>, Refusal> {
        self.libraries.clear();
        self.package(member.root, Role::UnderTest, &member.demands)
    }

    fn library(&mut self, root: &str, demands: &Demands) -> Result<Arc<Package>, Refusal> {
        if let Some(package) = self.libraries.get(root) {
            return Ok(Arc::clone(package));
        }
        let cycle_start = self.users.iter().position(|user| user == root);
        self.users.push(root.to_owned());
        if let Some(start) = cycle_start {
            return Err(vec![cycle(&self.users[start..])]);
        }
        let package = self.package(root, Role::Library, demands)?;
        self.users.pop();
        self.libraries.insert(root.to_owned(), Arc::clone(&package));
        Ok(package)
    }

    fn package(
        &mut self,
        root: &str,
        role: Role,
        demands: &Demands,
    ) -> Result<Arc<Package>, Refusal> {
        let demand = &demands[root];
        let mut package = Package {
            root: root.to_owned(),
            source_root: self.source_root(root, demand.manifest.as_ref()),
            features: demand.features.iter().map(Into::into).collect(),
            language: self.language,
            ..Package::default()
        };
        for (name, used) in &demand.libraries {
            if used.is_for_tests && role == Role::Library {
                continue;
            }
            let built = used.root.as_ref().map(|root| self.library(root, demands));
            let source = built.transpose()?.filter(|built| self.has_source(built));
            let library = source.map_or(Library::Compiled, Library::Source);
            package.libraries.push((name.into(), library));
        }
        let form = without_variants(&package);
        let plain_form = self.plain_forms.entry(root.to_owned());
        if *plain_form.or_insert_with(|| form.clone()) != form {
            package.variant = format!("{:?}/", Fingerprint::of(&form));
        }
        Ok(package.into())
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
        library.source_root != library.root || entries.iter().any(|entry| is_source(&entry.name))
    }
}

fn cycle(roots: &[String]) -> Diagnostic {
    let names: Vec<&str> = roots
        .iter()
        .map(|root| if root.is_empty() { "." } else { root })
        .collect();
    let message = format!(
        "these projects depend on each other: {}",
        names.join(" -> ")
    );
    Diagnostic::error(Code::Settings, message)
}

fn without_variants(package: &Package) -> Package {
    let plain = |library: &Library| match library {
        Library::Source(inner) => Library::Source(without_variants(inner).into()),
        Library::Compiled => Library::Compiled,
    };
    let libraries = package.libraries.iter();
    Package {
        libraries: libraries
            .map(|(name, library)| (name.clone(), plain(library)))
            .collect(),
        variant: String::new(),
        ..package.clone()
    }
}
