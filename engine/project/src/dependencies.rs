//! What a manifest's dependency entries mean, with what they inherit from a workspace.

use std::ops::Range;
use std::path::Path;

use incan_graph::Files;
use toml::{Spanned, Value};

use crate::manifest::{Dependencies, Environment, Manifest, ManifestKind, strings};
use crate::path::relative_to;
use crate::refusal::Refusal;

/// The environment whose dependencies tests get.
const TEST_ENVIRONMENT: &str = "test";
/// How `extends` names a fragment of the workspace.
const SHARED_PREFIX: &str = "workspace:";

/// One entry of a table of dependencies.
#[derive(Clone)]
pub(crate) struct Dependency {
    /// What code imports it as.
    pub name: String,
    pub origin: Origin,
    pub is_optional: bool,
    pub default_features: bool,
    pub features: Vec<String>,
    /// It comes from `[envs.test]`, so the project's users do not get it.
    pub is_for_tests: bool,
    /// The manifest that says where it is, and the entry's name in it.
    pub declared_in: Manifest,
    pub span: Range<usize>,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Origin {
    /// An Incan library in this folder.
    Folder(String),
    /// An Incan library that has no folder.
    Elsewhere,
    /// A Rust crate, local or not, which only the toolchain can use.
    Crate,
}

/// Reads the dependencies of one project.
pub(crate) struct DependencyReader<'a> {
    /// The session's root.
    pub root: &'a Path,
    pub manifest: &'a Manifest,
    pub files: &'a mut dyn Files,
}

impl DependencyReader<'_> {
    /// Those under `[dependencies]`.
    pub(crate) fn own(&mut self) -> Result<Vec<Dependency>, Refusal> {
        let manifest = self.manifest;
        self.read_table(manifest, &manifest.tables.dependencies)
    }

    /// Those under `[envs.test.dependencies]`, and of the environments that it extends.
    pub(crate) fn for_tests(&mut self) -> Result<Vec<Dependency>, Refusal> {
        let mut found = Vec::new();
        if self.manifest.kind != ManifestKind::Loaf {
            return Ok(found);
        }
        let mut names = vec![TEST_ENVIRONMENT.to_owned()];
        let mut next = 0;
        while let Some(name) = names.get(next).cloned() {
            next += 1;
            let holder = if name.starts_with(SHARED_PREFIX) {
                self.workspace()?
            } else {
                Some(self.manifest.clone())
            };
            let Some(holder) = holder else {
                continue;
            };
            let Some(environment) = environment(&holder, &name) else {
                continue;
            };
            found.extend(self.read_table(&holder, &environment.dependencies)?);
            for parent in &environment.extends {
                if !names.contains(parent) {
                    names.push(parent.clone());
                }
            }
        }
        for dependency in &mut found {
            dependency.is_for_tests = true;
        }
        Ok(found)
    }

    fn read_table(
        &mut self,
        holder: &Manifest,
        table: &Dependencies,
    ) -> Result<Vec<Dependency>, Refusal> {
        let read = |(name, value)| {
            let own = Fields::read(holder, name, value)?;
            if own.is_inherited {
                self.inherit(holder, name, own)
            } else {
                self.locate(holder, name, own)
            }
        };
        table.iter().map(read).collect()
    }

    /// A member adds features to those of the workspace's entry, and may make it optional.
    fn inherit(
        &mut self,
        holder: &Manifest,
        name: &Spanned<String>,
        own: Fields,
    ) -> Result<Dependency, Refusal> {
        let undeclared = || {
            let name_text = name.get_ref();
            let message = format!("`{name_text}` is not declared under [workspace.dependencies]");
            vec![holder.error(name.span(), message)]
        };
        let top = self.workspace()?.ok_or_else(undeclared)?;
        let shared = top.tables.workspace.as_ref();
        let (shared_name, value) = shared
            .and_then(|workspace| workspace.dependencies.get_key_value(name))
            .ok_or_else(undeclared)?;
        let mut fields = Fields::read(&top, shared_name, value)?;
        fields.features.extend(own.features);
        fields.optional = own.optional.or(fields.optional);
        self.locate(&top, shared_name, fields)
    }

    fn locate(
        &self,
        holder: &Manifest,
        name: &Spanned<String>,
        fields: Fields,
    ) -> Result<Dependency, Refusal> {
        let origin = match (fields.path, holder.kind) {
            _ if fields.is_crate => Origin::Crate,
            (Some(path), _) => {
                let folder = self.root.join(holder.folder()).join(path);
                Origin::Folder(relative_to(self.root, &folder))
            }
            (None, ManifestKind::Incan) => Origin::Elsewhere,
            (None, ManifestKind::Loaf) => {
                let alias = name.get_ref();
                let error = holder.error(name.span(), format!("`{alias}` has no `path` or `loaf`"));
                return Err(vec![error.help(format!(
                    "a library is `{alias} = {{ path = \"../{alias}\" }}`, and a Rust crate \
                     `{alias} = {{ loaf = \"crates-io/{alias}\", version = \"1\" }}`"
                ))]);
            }
        };
        Ok(Dependency {
            name: name.get_ref().clone(),
            origin,
            is_optional: fields.optional.unwrap_or(false),
            default_features: fields.default_features.unwrap_or(true),
            features: fields.features,
            is_for_tests: false,
            declared_in: holder.clone(),
            span: name.span(),
        })
    }

    /// The nearest workspace at or above the project. A library's may be another than the session's.
    fn workspace(&mut self) -> Result<Option<Manifest>, Refusal> {
        let project = crate::path::without_dots(&self.root.join(self.manifest.folder()));
        for folder in project.ancestors() {
            let folder = relative_to(self.root, folder);
            let manifest = Manifest::read_as(self.manifest.kind, &folder, self.files)?;
            if let Some(top) = manifest.filter(|found| found.tables.workspace.is_some()) {
                return Ok(Some(top));
            }
        }
        Ok(None)
    }
}

fn environment<'m>(holder: &'m Manifest, name: &str) -> Option<&'m Environment> {
    match name.strip_prefix(SHARED_PREFIX) {
        Some(fragment) => holder.tables.workspace.as_ref()?.envs.get(fragment),
        None => holder.tables.envs.get(name),
    }
}

/// An entry as it is written.
#[derive(Default)]
struct Fields {
    path: Option<String>,
    is_crate: bool,
    is_inherited: bool,
    optional: Option<bool>,
    default_features: Option<bool>,
    features: Vec<String>,
}

impl Fields {
    fn read(holder: &Manifest, name: &Spanned<String>, value: &Value) -> Result<Self, Refusal> {
        // A crate may have one entry for each target.
        let entries = value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice);
        let mut fields = Self::default();
        for (key, value) in entries.iter().filter_map(Value::as_table).flatten() {
            fields.set(key, value).map_err(|expected| {
                let message = format!("`{key}` of `{}` must be {expected}", name.get_ref());
                vec![holder.error(name.span(), message)]
            })?;
        }
        Ok(fields)
    }

    /// The error says what was expected.
    fn set(&mut self, key: &str, value: &Value) -> Result<(), &'static str> {
        let flag = || value.as_bool().ok_or("true or false");
        match key {
            "path" => self.path = Some(value.as_str().ok_or("a path in quotes")?.to_owned()),
            "loaf" => self.is_crate = true,
            "workspace" => self.is_inherited = flag()?,
            "optional" => self.optional = Some(flag()?),
            "default-features" => self.default_features = Some(flag()?),
            "features" => self.features = strings(value).ok_or("a list of names")?,
            _ => {}
        }
        Ok(())
    }
}
