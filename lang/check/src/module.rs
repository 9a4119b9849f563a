//! One parsed file, and how the checker reaches the others.

use std::hash::Hash;
use std::sync::{Arc, OnceLock};

use incan_syntax::ast::{self, ImportNames, ItemKind};
use incan_syntax::{Change, Diagnostic, Language, Name, Span};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::resolve::{PRELUDE_TRAITS, PRELUDE_TRAITS_TRIGGER};
use crate::surface::{Part, PartKey, Surface, note};
use crate::{Fingerprint, ModuleId};

/// The modules around the one being checked.
pub trait Modules {
    /// Only asked about paths that `from` lists in [`ParsedModule::imports`].
    fn resolve(&self, from: ModuleId, path: &ImportPath) -> ImportTarget;

    /// `None` if it cannot be read. The prelude must be there.
    fn module(&self, id: ModuleId) -> Option<&ParsedModule>;
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ImportPath {
    pub root: ImportRoot,
    pub segments: Vec<Name>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ImportRoot {
    Plain,
    Crate,
    /// So many folders up.
    Super(u32),
    Std,
    /// The first segment is the crate.
    Rust,
    /// The first segment is the library.
    Pub,
    Python,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ImportTarget {
    Module(ModuleId),
    /// A library's folder: the public items of these modules, of which the first that has a name wins.
    Namespace(Vec<ModuleId>),
    /// A declared library whose source is not here.
    Foreign,
    /// The checker reports it, where that is an error.
    Missing,
}

/// A path that may name a module. `import a::b` gives two, as `b` may be a module or an item.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Import {
    pub path: ImportPath,
    /// Only `module tests:` imports it, so those who import this file do not.
    pub inline_only: bool,
}

/// Where a name is declared among a block's items.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Declared {
    pub item: u32,
    /// The position in a `from` import's list.
    pub entry: u32,
    /// The next declaration of the same name, an overload, as a position in [`NameIndex::later`].
    pub next: Option<u32>,
}

#[derive(Debug, Default)]
pub(crate) struct NameIndex {
    /// The module, unless it is embedded: then its parts are not told apart.
    file: Option<ModuleId>,
    first: FxHashMap<Name, Declared>,
    later: Vec<Declared>,
}

#[derive(Debug)]
pub struct ParsedModule {
    pub id: ModuleId,
    /// As for [`ModuleId::new`].
    pub path: Name,
    pub text: Arc<str>,
    /// The same for every module of a run.
    pub language: Language,
    /// Private, so that every read of them is [noted](crate::with_consulted).
    items: Vec<ast::Item>,
    inline_items: Vec<ast::Item>,
    /// Of each `module tests:`; only one is allowed.
    pub(crate) inline_spans: Vec<Span>,
    pub(crate) names: NameIndex,
    pub(crate) inline_names: NameIndex,
    pub(crate) syntax_errors: Vec<Diagnostic>,
    /// The argument of `rust.module("...")`.
    pub(crate) rust_module: Option<ast::Ident>,
    // Each unknown name asks for these three, so a pass over the items would make a file of such errors quadratic.
    has_library_syntax: bool,
    uses_rfc_spelling: bool,
    /// For the top level and the `module tests:` block: the position of the first enum with each variant.
    enums_by_variant: [OnceLock<FxHashMap<Name, usize>>; 2],
}

impl ParsedModule {
    /// A module of Incan 0.5.0. `features` are those enabled for the file's package.
    pub fn new(path: &str, text: Arc<str>, features: &[Name]) -> Self {
        Self::in_language(path, text, features, Language::default())
    }

    /// A module that is parsed, and will be checked, by the rules of `language`.
    pub fn in_language(path: &str, text: Arc<str>, features: &[Name], language: Language) -> Self {
        let parsed = incan_syntax::parse_as(&text, language);
        let active = |item: &ast::Item| {
            item.features
                .iter()
                .all(|feature| features.contains(feature))
        };
        let (mut items, mut inline_items, mut inline_spans) =
            (parsed.module.items, Vec::new(), Vec::new());
        items.retain_mut(|item| match (active(item), &mut item.kind) {
            (true, ItemKind::Tests(block)) => {
                inline_items.extend(block.drain(..).filter(active));
                inline_spans.push(item.span);
                false
            }
            (active, _) => active,
        });
        let uses_rfc_spelling = imports_among(&items)
            .chain(imports_among(&inline_items))
            .any(is_rfc_testing);
        let id = ModuleId::new(path);
        let file = is_file_path(path).then_some(id);
        Self {
            id,
            path: path.into(),
            text,
            language,
            names: NameIndex::new(file, &items),
            inline_names: NameIndex::new(file, &inline_items),
            has_library_syntax: items
                .iter()
                .any(|item| matches!(item.kind, ItemKind::Opaque(_))),
            uses_rfc_spelling,
            enums_by_variant: Default::default(),
            items,
            inline_items,
            inline_spans,
            syntax_errors: parsed.errors,
            rust_module: parsed.module.rust_module,
        }
    }

    /// All items of the top level, or of the `module tests:` block.
    pub(crate) fn items(&self, inline: bool) -> &[ast::Item] {
        note(self.id, || Part::AllItems);
        self.block(inline)
    }

    /// The item that a name was found in. Of an import, only the entry of that name may be read.
    pub(crate) fn item(&self, inline: bool, declared: Declared) -> &ast::Item {
        &self.block(inline)[declared.item as usize]
    }

    /// The first enum of the top level, or of the `module tests:` block, that has a variant of this name.
    pub(crate) fn enum_with(&self, inline: bool, variant: &str) -> Option<&ast::TypeDecl> {
        let items = self.items(inline);
        let enums =
            self.enums_by_variant[usize::from(inline)].get_or_init(|| enums_by_variant(items));
        match &items[*enums.get(variant)?].kind {
            ItemKind::Type(declared) => Some(declared),
            _ => None,
        }
    }

    fn block(&self, inline: bool) -> &[ast::Item] {
        if inline {
            &self.inline_items
        } else {
            &self.items
        }
    }

    /// Whether a class method names the type that it is called on, and so does something else for a child class.
    pub(crate) fn names_own_type(&self, method: &ast::Function) -> bool {
        if method.signature.receiver != Some(ast::Receiver::Class) {
            return false;
        }
        let text = self.text.get(method.span.range()).unwrap_or_default();
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        // The first is the parameter.
        words.filter(|word| matches!(*word, "cls" | "Self")).count() > 1
    }

    pub fn has_inline_tests(&self) -> bool {
        !self.inline_spans.is_empty()
    }

    pub(crate) fn has_library_syntax(&self) -> bool {
        self.has_library_syntax
    }

    /// Whether it is a part of our own library rather than a file.
    pub fn is_embedded(&self) -> bool {
        !is_file_path(&self.path)
    }

    pub(crate) fn is_rust_stand_in(&self) -> bool {
        self.path.starts_with("rust.") && self.is_embedded()
    }

    /// The dotted name that the program knows it by.
    pub(crate) fn dotted_name(&self) -> String {
        let path = self
            .path
            .rsplit_once("src/")
            .map_or(self.path.as_str(), |(_, below)| below);
        path.trim_end_matches(".incn").replace('/', ".")
    }

    /// Without duplicates, and without the prelude.
    pub fn imports(&self) -> Vec<Import> {
        let mut found: Vec<Import> = Vec::new();
        let mut add = |path: ImportPath, inline_only: bool| {
            if !found.iter().any(|known| known.path == path) {
                found.push(Import { path, inline_only });
            }
        };
        for (items, inline_only) in [(&self.items, false), (&self.inline_items, true)] {
            for import in imports_among(items) {
                ImportPath::candidates(import)
                    .into_iter()
                    .for_each(|path| add(path, inline_only));
            }
        }
        for name in ["log", "Path", "serde.json", PRELUDE_TRAITS_TRIGGER] {
            self.implicit_import(name)
                .into_iter()
                .for_each(|path| add(path, false));
        }
        found
    }

    /// The module that gives this file `name` though no import asks for it.
    pub(crate) fn implicit_import(&self, name: &str) -> Option<ImportPath> {
        match name {
            "log" if !self.is_embedded() && self.calls_a_logger() => {
                Some(ImportPath::std("logging"))
            }
            "Path" if self.uses_rfc_spelling() && self.text.contains("Path") => {
                Some(ImportPath::std("fs"))
            }
            // `from std import serde` reaches its submodule.
            "serde.json" if self.has_own(Change::QualifiedDerives) && self.text.contains(name) => {
                Some(ImportPath::std("serde").child(&"json".into()))
            }
            PRELUDE_TRAITS_TRIGGER
                if self.has_own(Change::PreludeTraitsAsBounds) && self.may_name_prelude_trait() =>
            {
                Some(ImportPath::std("traits"))
            }
            _ => None,
        }
    }

    /// Whether a change holds for this module. Our own library is written by 0.5's rules.
    fn has_own(&self, change: Change) -> bool {
        self.language.has(change) && !self.is_embedded()
    }

    fn may_name_prelude_trait(&self) -> bool {
        let lines = self.text.lines().filter(|line| line.contains(" with "));
        lines
            .into_iter()
            .any(|line| PRELUDE_TRAITS.iter().any(|name| line.contains(name)))
    }

    fn calls_a_logger(&self) -> bool {
        const METHODS: [&str; 9] = [
            "trace",
            "debug",
            "info",
            "warn",
            "error",
            "critical",
            "bind",
            "child",
            "is_enabled",
        ];
        // The first search is many times quicker than the second.
        self.text.contains("log.")
            && self
                .text
                .split("log.")
                .skip(1)
                .any(|rest| METHODS.iter().any(|method| rest.starts_with(method)))
    }

    pub(crate) fn uses_rfc_spelling(&self) -> bool {
        self.uses_rfc_spelling
    }

    /// A hash of all that checking another module can read of this one.
    pub fn surface(&self) -> Fingerprint {
        Surface::of(self).fingerprint()
    }
}

/// Whether it imports from `testing`, as the RFC spells `std.testing`.
fn is_rfc_testing(import: &ast::Import) -> bool {
    let root = import.segments.first();
    import.root == ast::ImportRoot::Plain && root.is_some_and(|root| root.name == "testing")
}

fn enums_by_variant(items: &[ast::Item]) -> FxHashMap<Name, usize> {
    let mut enums = FxHashMap::default();
    for (position, item) in items.iter().enumerate() {
        if let ItemKind::Type(declared) = &item.kind
            && let ast::TypeDeclKind::Enum { variants, .. } = &declared.kind
        {
            for variant in variants {
                enums.entry(variant.name.name.clone()).or_insert(position);
            }
        }
    }
    enums
}

fn is_file_path(path: &str) -> bool {
    path.ends_with(".incn") || path.ends_with(".incan")
}

/// A type's declaration without its methods.
pub(crate) fn type_heading(decl: &ast::TypeDecl) -> impl Hash {
    let ast::TypeDecl {
        decorators,
        visibility,
        name,
        type_params,
        kind,
        traits,
        fields,
        ..
    } = decl;
    (
        decorators,
        visibility,
        name,
        type_params,
        kind,
        traits,
        fields,
    )
}

pub(crate) fn imports_among(items: &[ast::Item]) -> impl Iterator<Item = &ast::Import> {
    items.iter().filter_map(|item| match &item.kind {
        ItemKind::Import(import) => Some(import),
        _ => None,
    })
}

impl ImportPath {
    pub(crate) fn std(name: &str) -> Self {
        Self {
            root: ImportRoot::Std,
            segments: vec![name.into()],
        }
    }

    pub(crate) fn of(import: &ast::Import) -> Self {
        let root = match import.root {
            ast::ImportRoot::Plain => ImportRoot::Plain,
            ast::ImportRoot::Crate => ImportRoot::Crate,
            ast::ImportRoot::Super(levels) => ImportRoot::Super(levels),
            ast::ImportRoot::Std => ImportRoot::Std,
            ast::ImportRoot::Rust { .. } => ImportRoot::Rust,
            ast::ImportRoot::Pub => ImportRoot::Pub,
            ast::ImportRoot::Python => ImportRoot::Python,
        };
        Self {
            root,
            segments: import
                .segments
                .iter()
                .map(|segment| segment.name.clone())
                .collect(),
        }
    }

    pub(crate) fn child(&self, name: &Name) -> Self {
        Self {
            root: self.root,
            segments: self.segments.iter().chain([name]).cloned().collect(),
        }
    }

    pub(crate) fn parent(&self) -> Option<Self> {
        let (_, rest) = self.segments.split_last()?;
        (!rest.is_empty()).then(|| Self {
            root: self.root,
            segments: rest.to_vec(),
        })
    }

    /// Whether `from path import name` can name a module.
    pub(crate) fn has_submodules(&self) -> bool {
        matches!(
            self.root,
            ImportRoot::Std | ImportRoot::Rust | ImportRoot::Pub
        ) || self.segments.is_empty()
    }

    pub(crate) fn is_rfc_testing(&self) -> bool {
        self.root == ImportRoot::Plain && self.segments == ["testing"]
    }

    fn candidates(import: &ast::Import) -> Vec<Self> {
        let path = Self::of(import);
        let mut paths = match &import.names {
            ImportNames::Whole { .. } => path.parent().into_iter().collect(),
            ImportNames::Listed(names) if path.has_submodules() => names
                .iter()
                .map(|listed| path.child(&listed.name.name))
                .collect(),
            ImportNames::Listed(_) => Vec::new(),
        };
        paths.insert(0, path);
        if paths.iter().any(Self::is_rfc_testing) {
            paths.push(Self::std("testing"));
        }
        paths
    }
}

impl std::fmt::Display for ImportPath {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (root, separator) = match self.root {
            ImportRoot::Plain => (String::new(), "."),
            ImportRoot::Crate => ("crate.".into(), "."),
            ImportRoot::Super(levels) => ("super::".repeat(levels as usize), "::"),
            ImportRoot::Std => ("std.".into(), "."),
            ImportRoot::Rust => ("rust::".into(), "::"),
            ImportRoot::Pub => ("pub::".into(), "."),
            ImportRoot::Python => ("python ".into(), "."),
        };
        let text = format!("{root}{}", self.segments.join(separator));
        f.write_str(text.trim_end_matches(['.', ':']))
    }
}

/// Gives each name that an item declares, with its position in a `from` import's list, from the last to the first.
pub(crate) fn for_each_declared(item: &ast::Item, mut visit: impl FnMut(&ast::Ident, usize)) {
    match &item.kind {
        ItemKind::Import(import) => match &import.names {
            ImportNames::Whole { alias } => {
                if let Some(name) = alias.as_ref().or(import.segments.last()) {
                    visit(name, 0);
                }
            }
            ImportNames::Listed(names) => {
                for (entry, listed) in names.iter().enumerate().rev() {
                    visit(listed.alias.as_ref().unwrap_or(&listed.name), entry);
                }
            }
        },
        ItemKind::Const(global) | ItemKind::Static(global) => visit(&global.name, 0),
        ItemKind::Function(function) => visit(&function.signature.name, 0),
        ItemKind::Type(decl) => visit(&decl.name, 0),
        ItemKind::TypeAlias(alias) => visit(&alias.name, 0),
        ItemKind::Alias(alias) => visit(&alias.name, 0),
        ItemKind::Tests(_) | ItemKind::Opaque(_) => {}
    }
}

impl NameIndex {
    fn new(file: Option<ModuleId>, items: &[ast::Item]) -> Self {
        let mut index = Self {
            file,
            first: FxHashMap::with_capacity_and_hasher(items.len(), Default::default()),
            later: Vec::new(),
        };
        // Backwards, so that each declaration can point at the one after it.
        for (item, declaration) in items.iter().enumerate().rev() {
            for_each_declared(declaration, |name, entry| {
                let next = index.first.get(&name.name).map(|later| {
                    index.later.push(*later);
                    index.later.len() as u32 - 1
                });
                let declared = Declared {
                    item: item as u32,
                    entry: entry as u32,
                    next,
                };
                index.first.insert(name.name.clone(), declared);
            });
        }
        index
    }

    /// In source order.
    pub(crate) fn all(&self, name: &str) -> impl Iterator<Item = Declared> + use<'_> {
        if let Some(file) = self.file {
            note(file, || Part::Name(PartKey::of_name(name)));
        }
        std::iter::successors(self.first.get(name).copied(), |one| {
            one.next.map(|at| self.later[at as usize])
        })
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &Name> {
        if let Some(file) = self.file {
            note(file, || Part::AllItems);
        }
        self.first.keys()
    }
}
