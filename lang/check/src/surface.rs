//! What checking one module can read of another, and which parts of that it did read.
//!
//! A summary holds while its module's text, its imports' targets and those parts are unchanged. So a new type for one
//! const checks again only the modules that looked that const up, and a new literal in its value only those that also
//! checked or evaluated an expression of its module.

use std::cell::RefCell;
use std::hash::{BuildHasher, Hash};

use incan_syntax::Change;
use incan_syntax::ast::{self, ImportNames, ItemKind};
use rustc_hash::{FxBuildHasher, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::module::{for_each_declared, type_heading};
use crate::written::for_each_descendant;
use crate::{
    Fingerprint, Fingerprinter, ImportPath, ImportTarget, ModuleId, Modules, ParsedModule,
};

/// A part of one module that the checking of another has read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Consulted {
    pub module: ModuleId,
    pub part: Part,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Part {
    /// That it can be read, and what holds of the file as a whole. Of an embedded module, everything.
    General,
    AllItems,
    /// The declarations of a name, or that there are none. It leaves out the next.
    Name(PartKey),
    /// The literals in the value of a const or static of this name, or in the decorators of such a function.
    Literals(PartKey),
    /// Where an import leads.
    Import(PartKey),
}

/// A short hash of a name or of an import's path. Those that happen to share one count as one part.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PartKey(u32);

impl PartKey {
    pub(crate) fn of_name(name: &str) -> Self {
        Self(FxBuildHasher.hash_one(name) as u32)
    }

    pub fn of_import(path: &ImportPath) -> Self {
        Self(FxBuildHasher.hash_one(path) as u32)
    }
}

/// A hash of each part of a module that its own text decides.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Surface {
    general: u64,
    all_items: Fingerprint,
    /// A hash for each declaration: by name, and in source order within a name.
    names: Vec<(PartKey, u64)>,
    /// The same with the literals, for the declarations that leave some out.
    literals: Vec<(PartKey, u64)>,
}

impl Surface {
    pub fn of(module: &ParsedModule) -> Self {
        let mut hasher = Fingerprinter::default();
        let mut all_items = Fingerprinter::default();
        let mut names = Vec::new();
        let mut literals = Vec::new();
        for item in module.items(false) {
            let ItemHash {
                outline,
                literals: of_literals,
            } = ItemHash::of(item, module, &mut hasher);
            (outline, of_literals).hash(&mut all_items);
            if module.is_embedded() {
                continue;
            }
            add_names(item, outline, &mut names, &mut hasher);
            if let Some(hash) = of_literals {
                add_names(item, hash, &mut literals, &mut hasher);
            }
        }
        names.sort_by_key(|&(name, _)| name);
        literals.sort_by_key(|&(name, _)| name);
        let all_items = all_items.take_fingerprint();

        module.syntax_errors.is_empty().hash(&mut hasher);
        module.has_library_syntax().hash(&mut hasher);
        module.uses_rfc_spelling().hash(&mut hasher);
        module.implicit_import("Path").hash(&mut hasher);
        module.implicit_import("log").hash(&mut hasher);
        module.is_embedded().then_some(all_items).hash(&mut hasher);
        Self {
            general: hasher.take_short_hash(),
            all_items,
            names,
            literals,
        }
    }

    pub(crate) fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&(self.general, self.all_items))
    }

    /// Hashes one part. The text does not decide where an import leads, so that adds nothing.
    pub fn hash_part(&self, part: Part, hasher: &mut Fingerprinter) {
        match part {
            Part::General => self.general.hash(hasher),
            Part::AllItems => self.all_items.hash(hasher),
            Part::Name(key) => with_key(&self.names, key).hash(hasher),
            Part::Literals(key) => with_key(&self.literals, key).hash(hasher),
            Part::Import(_) => {}
        }
    }
}

fn with_key(sorted: &[(PartKey, u64)], key: PartKey) -> &[(PartKey, u64)] {
    let rest = &sorted[sorted.partition_point(|&(name, _)| name < key)..];
    &rest[..rest.partition_point(|&(name, _)| name == key)]
}

/// What other modules can read of an item.
struct ItemHash {
    /// All but the next.
    outline: u64,
    /// The part that holds its [literals](Part::Literals), if it has such a part.
    literals: Option<u64>,
}

impl ItemHash {
    fn of(item: &ast::Item, module: &ParsedModule, hasher: &mut Fingerprinter) -> Self {
        hash_outline(item, module, hasher);
        let outline = hasher.take_short_hash();
        match &item.kind {
            ItemKind::Const(global) | ItemKind::Static(global) => global.value.hash(hasher),
            ItemKind::Function(function) if !function.decorators.is_empty() => {
                function.decorators.hash(hasher)
            }
            _ => {
                return Self {
                    outline,
                    literals: None,
                };
            }
        }
        Self {
            outline,
            literals: Some(hasher.take_short_hash()),
        }
    }
}

fn hash_outline(item: &ast::Item, module: &ParsedModule, hasher: &mut Fingerprinter) {
    std::mem::discriminant(&item.kind).hash(hasher);
    match &item.kind {
        ItemKind::Const(global) | ItemKind::Static(global) => {
            let ast::Global {
                visibility,
                name,
                ty,
                value,
            } = &**global;
            (visibility, name, ty).hash(hasher);
            hash_without_literals(value, &module.text, hasher);
        }
        ItemKind::Function(function) => {
            function.decorators.len().hash(hasher);
            for decorator in &function.decorators {
                let ast::Decorator {
                    path,
                    type_args,
                    args,
                    typed_args,
                    span: _,
                } = decorator;
                (path, type_args, typed_args, args.as_ref().map(Vec::len)).hash(hasher);
                for arg in args.iter().flatten() {
                    arg.kind.hash(hasher);
                    hash_without_literals(&arg.value, &module.text, hasher);
                }
            }
            hash_heading(function, module, hasher);
        }
        ItemKind::Type(decl) => {
            type_heading(decl).hash(hasher);
            (decl.methods.len(), decl.properties.len(), &decl.aliases).hash(hasher);
            for method in decl.methods.iter().chain(&decl.properties) {
                method.decorators.hash(hasher);
                hash_heading(method, module, hasher);
            }
        }
        other => other.hash(hasher),
    }
}

/// Hashes an expression's text, with only the kind of each literal. All else counts, since a rule may look at the form
/// of an expression without checking it.
fn hash_without_literals(value: &ast::Expr, text: &str, hasher: &mut Fingerprinter) {
    let mut from = value.span.start as usize;
    for_each_descendant(value, &mut |part| {
        if let ast::ExprKind::Literal(literal) = &part.kind
            && let Some(before) = text.get(from..part.span.start as usize)
        {
            (before, part.parenthesized, std::mem::discriminant(literal)).hash(hasher);
            from = part.span.end as usize;
        }
    });
    text.get(from..value.span.end as usize).hash(hasher);
}

/// Whether one of its parameters is written with a function type.
pub(crate) fn takes_function(function: &ast::Function) -> bool {
    let mut params = function.signature.params.iter();
    params.any(|param| matches!(param.ty.kind, ast::TypeKind::Function(..)))
}

/// Without the decorators.
fn hash_heading(function: &ast::Function, module: &ParsedModule, hasher: &mut Fingerprinter) {
    function.signature.hash(hasher);
    function.body.is_some().hash(hasher);
    // A child class gets a copy of such a class method, and a caller learns from the body what a callback is lent.
    if module.names_own_type(function) || takes_function(function) {
        function.body.hash(hasher);
    }
    // What a caller may pass depends on whether the body changes a `mut` parameter, or has a type parameter as a key.
    let has_mut = function.signature.params.iter().any(|param| param.mutable);
    let is_generic = !function.signature.type_params.is_empty();
    if (has_mut && module.language.has(Change::ChangesNeedMut))
        || (is_generic && module.language.has(Change::KeysNeedHash))
    {
        function.body.hash(hasher);
    }
}

/// Adds the names that an item declares. Each name of a `from` import has a hash that leaves out the others.
fn add_names(
    item: &ast::Item,
    hash: u64,
    names: &mut Vec<(PartKey, u64)>,
    hasher: &mut Fingerprinter,
) {
    for_each_declared(item, |name, entry| {
        let hash = match &item.kind {
            ItemKind::Import(ast::Import {
                visibility,
                root,
                segments,
                names: ImportNames::Listed(listed),
            }) => {
                (visibility, root, segments, &listed[entry]).hash(hasher);
                hasher.take_short_hash()
            }
            _ => hash,
        };
        names.push((PartKey::of_name(&name.name), hash));
    });
}

/// What has been read on behalf of one module.
struct Log {
    checked: ModuleId,
    consulted: FxHashSet<Consulted>,
    /// The modules of which an expression was checked or evaluated.
    evaluated: FxHashSet<ModuleId>,
}

thread_local! {
    /// Trees are reached from all over the checker, so they note their own readers, here.
    static LOG: RefCell<Option<Log>> = const { RefCell::new(None) };
}

/// Notes a read, if it is for [`with_consulted`]. Reads of the checked module itself do not count.
pub(crate) fn note(module: ModuleId, part: impl FnOnce() -> Part) {
    LOG.with_borrow_mut(|log| {
        if let Some(log) = log.as_mut().filter(|log| log.checked != module) {
            log.consulted.insert(Consulted {
                module,
                part: part(),
            });
        }
    });
}

/// Notes that an expression of this module is checked or evaluated. The [literals](Part::Literals) of every name that is
/// looked up there then count as read.
pub(crate) fn note_evaluation(module: ModuleId) {
    LOG.with_borrow_mut(|log| {
        if let Some(log) = log.as_mut().filter(|log| log.checked != module) {
            log.evaluated.insert(module);
        }
    });
}

/// Runs `work`, which checks one module on this thread, and gives the parts that it read of `modules`, sorted.
pub fn with_consulted<T>(
    checked: ModuleId,
    modules: &dyn Modules,
    work: impl FnOnce(&dyn Modules) -> T,
) -> (T, Vec<Consulted>) {
    LOG.set(Some(Log {
        checked,
        consulted: FxHashSet::default(),
        evaluated: FxHashSet::default(),
    }));
    let result = work(&Noting(modules));
    let log = LOG.take().expect("checks do not nest");
    let literals = log.consulted.iter().filter_map(|read| match read.part {
        Part::Name(key) if log.evaluated.contains(&read.module) => Some(Consulted {
            part: Part::Literals(key),
            ..*read
        }),
        _ => None,
    });
    let mut consulted = Vec::from_iter(log.consulted.iter().copied().chain(literals));
    consulted.sort_unstable();
    (result, consulted)
}

/// Modules that note each question.
struct Noting<'a>(&'a dyn Modules);

impl Modules for Noting<'_> {
    fn resolve(&self, from: ModuleId, path: &ImportPath) -> ImportTarget {
        note(from, || Part::Import(PartKey::of_import(path)));
        self.0.resolve(from, path)
    }

    fn module(&self, id: ModuleId) -> Option<&ParsedModule> {
        note(id, || Part::General);
        self.0.module(id)
    }
}
