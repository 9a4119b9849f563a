//! What an import brings into scope.

use std::rc::Rc;

use compact_str::{ToCompactString, format_compact};
use incan_syntax::ast::{self, ImportNames, ItemKind, Visibility};
use incan_syntax::{Change, Diagnostic, Name, Span};

use super::{Home, Resolver, Symbol};
use crate::diagnostics::{code, suggest};
use crate::{DefId, ImportPath, ImportRoot, ImportTarget, ModuleId, ParsedModule, UnsupportedKind};

/// A module used as a name.
pub(crate) struct ModuleRef {
    importer: ModuleId,
    pub path: ImportPath,
    pub target: ImportTarget,
}

/// A name whose meaning only the toolchain knows.
pub(crate) struct Foreign {
    pub kind: UnsupportedKind,
    pub what: Name,
}

impl Foreign {
    pub(crate) fn new(kind: UnsupportedKind, what: impl Into<Name>) -> Rc<Self> {
        Rc::new(Self {
            kind,
            what: what.into(),
        })
    }
}

enum Refusal {
    Absent,
    Private,
}

/// The modules of the standard library whose helpers, with a `_` in front, the toolchain lets a program import.
const WITH_OPEN_INTERNALS: [&str; 9] = [
    "collections",
    "compression",
    "datetime",
    "encoding",
    "fs",
    "hash",
    "regex",
    "tempfile",
    "uuid",
];

/// The names of the standard library that 0.6.0-dev.9 is known to have taken away.
const WITHDRAWN: [&str; 3] = [
    "std.logging.DateTime",
    "std.logging.Serialize",
    "std.telemetry.core.Serialize",
];

impl<'a> Resolver<'a> {
    pub(super) fn imported_symbol(
        &mut self,
        home: Home<'a>,
        import: &'a ast::Import,
        entry: u32,
    ) -> Symbol<'a> {
        let key = (import as *const ast::Import, entry);
        if let Some(known) = self.resolved.imported.get(&key) {
            return known.clone();
        }
        let symbol = self
            .follow_import(home, import, entry, Span::default())
            .unwrap_or(Symbol::Broken);
        self.resolved.imported.insert(key, symbol.clone());
        symbol
    }

    /// Resolves each name of an import, and reports those that cannot be had.
    pub(crate) fn resolve_import(&mut self, import: &'a ast::Import, span: Span) {
        let entries = match &import.names {
            ImportNames::Whole { .. } => 1,
            ImportNames::Listed(names) => names.len() as u32,
        };
        for entry in 0..entries {
            match self.follow_import(self.context.home, import, entry, span) {
                Ok(symbol) => {
                    self.resolved
                        .imported
                        .insert((import as *const ast::Import, entry), symbol);
                }
                Err(diagnostic) => self.report(diagnostic),
            }
        }
    }

    fn follow_import(
        &mut self,
        home: Home<'a>,
        import: &'a ast::Import,
        entry: u32,
        span: Span,
    ) -> Result<Symbol<'a>, Diagnostic> {
        let importer = home.module.id;
        let path = ImportPath::of(import);
        let target = match self.resolved.targets.get(&(import as *const ast::Import)) {
            Some(known) => known.clone(),
            None => self.import_target(importer, &path),
        };
        self.resolved.targets.insert(import, target.clone());
        let span = import
            .segments
            .iter()
            .map(|segment| segment.span)
            .reduce(Span::to)
            .unwrap_or(span);
        let module = ModuleRef {
            importer,
            path,
            target,
        };
        let found = match &import.names {
            ImportNames::Listed(names) => {
                self.find_in_module(&module, &names[entry as usize].name, span)
            }
            ImportNames::Whole { .. } => self.import_whole(module, import, span),
        };
        match (found, &import.root) {
            // A crate's version and features decide what the name means.
            (
                Ok(Symbol::Foreign(foreign)),
                ast::ImportRoot::Rust {
                    version: Some(version),
                    features,
                },
            ) => {
                let features = if features.is_empty() {
                    String::new()
                } else {
                    format!(" with {features:?}")
                };
                Ok(Symbol::Foreign(Foreign::new(
                    foreign.kind,
                    format!("{} @ {version:?}{features}", foreign.what),
                )))
            }
            (found, _) => found,
        }
    }

    fn import_whole(
        &mut self,
        module: ModuleRef,
        import: &'a ast::Import,
        span: Span,
    ) -> Result<Symbol<'a>, Diagnostic> {
        let is_zen = module.path.root == ImportRoot::Plain && module.path.segments == ["this"];
        if module.is_found() || module.path.segments.is_empty() || is_zen {
            return Ok(Symbol::Module(Rc::new(module)));
        }
        if let (Some(path), Some(item)) = (module.path.parent(), import.segments.last()) {
            let parent = ModuleRef {
                importer: module.importer,
                target: self.import_target(module.importer, &path),
                path,
            };
            if parent.target != ImportTarget::Missing {
                return self.find_in_module(&parent, item, span);
            }
        }
        module
            .foreign(&module.path)
            .or_else(|| self.left_out_of_library(&module.path))
            .ok_or_else(|| module.missing(span))
    }

    fn import_target(&self, importer: ModuleId, path: &ImportPath) -> ImportTarget {
        match self.modules.resolve(importer, path) {
            _ if path.root == ImportRoot::Std && path.segments == ["builtins"] => {
                ImportTarget::Module(ModuleId::PRELUDE)
            }
            ImportTarget::Missing if path.is_rfc_testing() => {
                self.modules.resolve(importer, &ImportPath::std("testing"))
            }
            target => target,
        }
    }

    /// `module.name` in an expression or a type.
    pub(crate) fn module_item(&mut self, module: &ModuleRef, name: &ast::Ident) -> Symbol<'a> {
        if module.target == ImportTarget::Module(ModuleId::PRELUDE)
            && let Some(symbol) = self.prelude_symbol(&name.name)
        {
            return symbol;
        }
        match self.find_in_module(module, name, name.span) {
            Ok(symbol) => symbol,
            // It may be a folder further down, which no import named.
            Err(diagnostic)
                if module.path.root == ImportRoot::Pub
                    && ![code::PRIVATE, code::AMBIGUOUS].contains(&diagnostic.code.as_str()) =>
            {
                Symbol::Foreign(Foreign::new(
                    UnsupportedKind::Foreign,
                    module.path.child(&name.name).to_compact_string(),
                ))
            }
            Err(diagnostic) => {
                self.report(diagnostic);
                Symbol::Broken
            }
        }
    }

    fn find_in_module(
        &mut self,
        module: &ModuleRef,
        name: &ast::Ident,
        span: Span,
    ) -> Result<Symbol<'a>, Diagnostic> {
        let mut refusal = Refusal::Absent;
        if let Some(ambiguity) = self
            .ambiguity(module, name)
            .or_else(|| self.export_named_like_module(module, name))
        {
            return Err(ambiguity);
        }
        for source in self.sources_of(module) {
            // A module that re-exports its own submodule does not mean its own import.
            if source.id == module.importer && module.path.has_submodules() {
                continue;
            }
            match self.exported(source, &name.name) {
                Ok(symbol) => return Ok(symbol),
                Err(Refusal::Private) => refusal = Refusal::Private,
                Err(Refusal::Absent) => {}
            }
        }
        let path = module.path.child(&name.name);
        if module.path.has_submodules() {
            let child = ModuleRef {
                importer: module.importer,
                target: self.import_target(module.importer, &path),
                path,
            };
            if child.is_found() {
                return Ok(Symbol::Module(Rc::new(child)));
            }
            let foreign = module
                .foreign(&child.path)
                .or_else(|| self.left_out_of_library(&child.path));
            if let Some(foreign) =
                foreign.or_else(|| self.may_be_new_in_library(module, &child.path))
            {
                return Ok(foreign);
            }
        }
        if !module.is_found() {
            return Err(module.missing(span));
        }
        Err(match refusal {
            Refusal::Private => Diagnostic::error(
                code::PRIVATE,
                format!("`{}` is private to `{}`", name.name, module.path),
                name.span,
            )
            .with_note("declare it with `pub` to import it"),
            Refusal::Absent => {
                let message = format!("`{}` has no `{}`", module.path, name.name);
                let names = self
                    .sources_of(module)
                    .into_iter()
                    .flat_map(|source| source.names.names());
                suggest(
                    Diagnostic::error(code::IMPORT, message, name.span),
                    &name.name,
                    names.map(Name::as_str),
                )
            }
        })
    }

    /// The meaning of a path into a part of the standard library that only the toolchain has.
    fn left_out_of_library(&self, path: &ImportPath) -> Option<Symbol<'a>> {
        let first = path
            .segments
            .first()
            .filter(|_| path.root == ImportRoot::Std)?;
        let exists = match first.as_str() {
            "runtime" => self.has(Change::RuntimeModule),
            "vocab" => self.has(Change::VocabModule),
            "primitives" | "features" => self.has(Change::PrimitivesModule),
            "capabilities" => !self.has(Change::PrimitivesModule),
            // A slip in our own text stays an error.
            _ if self.in_library() => false,
            other => {
                WITH_OPEN_INTERNALS.contains(&other)
                    && path.segments.iter().any(|name| name.starts_with('_'))
            }
        };
        exists.then(|| {
            Symbol::Foreign(Foreign::new(
                UnsupportedKind::Foreign,
                path.to_compact_string(),
            ))
        })
    }

    /// The meaning of a name that our copy of a standard module lacks, where the toolchain's may have it. One that is
    /// near a name of ours is taken for a slip.
    fn may_be_new_in_library(&self, module: &ModuleRef, item: &ImportPath) -> Option<Symbol<'a>> {
        let name = item.segments.last()?;
        let sources = self.sources_of(module);
        let known = sources
            .iter()
            .flat_map(|source| source.names.names())
            .map(Name::as_str);
        let is_new = self.has(Change::PrimitivesModule)
            && item.root == ImportRoot::Std
            && !sources.is_empty()
            && !name.starts_with('_')
            && !WITHDRAWN.contains(&item.to_compact_string().as_str())
            && sources.iter().all(|source| {
                source.id != ModuleId::PRELUDE && source.names.all(name).next().is_none()
            })
            && incan_syntax::did_you_mean(name, known).is_none();
        is_new.then(|| {
            Symbol::Foreign(Foreign::new(
                UnsupportedKind::Construct,
                item.to_compact_string(),
            ))
        })
    }

    /// The error for a name that two files of a library's folder declare.
    fn ambiguity(&mut self, module: &ModuleRef, name: &ast::Ident) -> Option<Diagnostic> {
        if !matches!(&module.target, ImportTarget::Namespace(files) if files.len() > 1) {
            return None;
        }
        let mut declarers = self.sources_of(module);
        declarers.retain(|source| {
            let mut items = source
                .names
                .all(&name.name)
                .map(|declared| &source.item(false, declared).kind);
            items.any(|item| is_public(item) && !matches!(item, ItemKind::Import(_)))
        });
        let [first, second, ..] = declarers[..] else {
            return None;
        };
        let message = format!(
            "`{}` of `{}` is ambiguous: `{}` and `{}` both declare it",
            name.name,
            module.path,
            first.dotted_name(),
            second.dotted_name()
        );
        Some(
            Diagnostic::error(code::AMBIGUOUS, message, name.span)
                .with_note("import it from the one that you mean"),
        )
    }

    /// The error for a name that a library both exports and has as a module.
    fn export_named_like_module(
        &mut self,
        library: &ModuleRef,
        name: &ast::Ident,
    ) -> Option<Diagnostic> {
        if library.path.root != ImportRoot::Pub
            || library.path.segments.len() != 1
            || self.has(Change::MendedChecker)
        {
            return None;
        }
        let is_exported = self.sources_of(library).iter().any(|source| {
            source
                .names
                .all(&name.name)
                .any(|declared| is_public(&source.item(false, declared).kind))
        });
        let is_module = is_exported
            && matches!(
                self.import_target(library.importer, &library.path.child(&name.name)),
                ImportTarget::Module(_) | ImportTarget::Namespace(_)
            );
        let message = || {
            format!(
                "`{}` of `{}` is ambiguous: it is both an item and a module",
                name.name, library.path
            )
        };
        is_module.then(|| {
            Diagnostic::error(code::AMBIGUOUS, message(), name.span)
                .with_note("in the library, rename one of the two")
        })
    }

    pub(crate) fn sources_of(&self, module: &ModuleRef) -> Vec<&'a ParsedModule> {
        let ids = match &module.target {
            ImportTarget::Module(id) => std::slice::from_ref(id),
            ImportTarget::Namespace(ids) => ids,
            ImportTarget::Foreign | ImportTarget::Missing => &[],
        };
        ids.iter()
            .filter_map(|&id| self.modules.module(id))
            .collect()
    }

    fn exported(&mut self, module: &'a ParsedModule, name: &str) -> Result<Symbol<'a>, Refusal> {
        let home = Home {
            module,
            inline: false,
        };
        let mut declarations = module
            .names
            .all(name)
            .map(|declared| &home.item(declared).kind)
            .peekable();
        match declarations.peek() {
            None if !module.syntax_errors.is_empty() => return Ok(Symbol::Broken),
            None if module.has_library_syntax() => {
                let what = format_compact!("`{name}`, from syntax that a library defines");
                return Ok(Symbol::Foreign(Foreign::new(
                    UnsupportedKind::Foreign,
                    what,
                )));
            }
            None => return super::symbols::bare_variant(home, name).ok_or(Refusal::Absent),
            // What a module of the library imports for its own use is not a part of it.
            Some(import @ ItemKind::Import(_))
                if module.is_embedded() && !self.in_library() && !is_public(import) =>
            {
                return Err(Refusal::Absent);
            }
            Some(ItemKind::Import(_)) => {
                let found = self.guarded(DefId::new(module.id, name), |resolver| {
                    resolver.declared_symbol(home, name)
                });
                return found.flatten().ok_or(Refusal::Absent);
            }
            Some(_) => {}
        }
        let open = module.is_embedded() && self.in_library();
        if !open && !declarations.any(is_public) {
            return Err(Refusal::Private);
        }
        self.declared_symbol(home, name).ok_or(Refusal::Absent)
    }

    /// A name that needs no import, though the prelude does not declare it.
    pub(super) fn ambient_symbol(&mut self, home: Home<'a>, name: &str) -> Option<Symbol<'a>> {
        let importer = home.module.id;
        if name == "std" {
            let path = ImportPath {
                root: ImportRoot::Std,
                segments: Vec::new(),
            };
            return Some(Symbol::Module(Rc::new(ModuleRef {
                importer,
                path,
                target: ImportTarget::Namespace(Vec::new()),
            })));
        }
        if name == "Path" {
            self.implicitly_imported(name, name)
        } else {
            None
        }
    }

    /// The `item` of the module that using the name `trigger` imports.
    pub(crate) fn implicitly_imported(&mut self, trigger: &str, item: &str) -> Option<Symbol<'a>> {
        let importer = self.context.home.module;
        let ImportTarget::Module(id) =
            self.import_target(importer.id, &importer.implicit_import(trigger)?)
        else {
            return None;
        };
        self.exported(self.modules.module(id)?, item).ok()
    }
}

pub(crate) fn is_public(item: &ItemKind) -> bool {
    let visibility = match item {
        ItemKind::Import(import) => import.visibility,
        ItemKind::Const(global) | ItemKind::Static(global) => global.visibility,
        ItemKind::Function(function) => function.signature.visibility,
        ItemKind::Type(decl) => decl.visibility,
        ItemKind::TypeAlias(alias) => alias.visibility,
        ItemKind::Alias(alias) => alias.visibility,
        ItemKind::Tests(_) | ItemKind::Opaque(_) => Visibility::Private,
    };
    visibility == Visibility::Public
}

impl ModuleRef {
    fn is_found(&self) -> bool {
        matches!(
            self.target,
            ImportTarget::Module(_) | ImportTarget::Namespace(_)
        )
    }

    /// The meaning of `path`, at or below this module, if not finding it is no error.
    fn foreign<'a>(&self, path: &ImportPath) -> Option<Symbol<'a>> {
        let outside = match path.root {
            ImportRoot::Rust | ImportRoot::Python => true,
            ImportRoot::Std => path
                .segments
                .first()
                .is_some_and(|first| first == "web" || first == "interop"),
            _ => self.target == ImportTarget::Foreign,
        };
        outside.then(|| {
            Symbol::Foreign(Foreign::new(
                UnsupportedKind::Foreign,
                path.to_compact_string(),
            ))
        })
    }

    fn missing(&self, span: Span) -> Diagnostic {
        let diagnostic =
            Diagnostic::error(code::IMPORT, format!("no module `{}`", self.path), span);
        match self.path.root {
            ImportRoot::Pub => {
                diagnostic.with_note("a library must be under `[dependencies]` in incan.toml")
            }
            _ => diagnostic,
        }
    }
}
