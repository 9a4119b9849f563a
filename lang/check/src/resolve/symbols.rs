//! Module-level names.

use std::rc::Rc;

use compact_str::format_compact;
use incan_syntax::ast::{self, ItemKind};
use incan_syntax::{Diagnostic, Name};

use super::builtin_types::builtin_type;
use super::{Foreign, ModuleRef, Resolver};
use crate::diagnostics::{code, suggest};
use crate::module::{Declared, NameIndex};
use crate::{DefId, Fingerprint, INITIALIZER_NAME, ModuleId, ParsedModule, UnsupportedKind};

/// A module's top level, or its `module tests:` block.
#[derive(Clone, Copy)]
pub(crate) struct Home<'a> {
    pub module: &'a ParsedModule,
    pub inline: bool,
}

impl<'a> Home<'a> {
    pub(crate) fn items(self) -> &'a [ast::Item] {
        self.module.items(self.inline)
    }

    /// Prefer it to [`Self::items`], whose reader is checked again whenever any declaration there changes.
    pub(crate) fn item(self, declared: Declared) -> &'a ast::Item {
        self.module.item(self.inline, declared)
    }

    pub(crate) fn index(self) -> &'a NameIndex {
        if self.inline {
            &self.module.inline_names
        } else {
            &self.module.names
        }
    }

    /// This block and then the one around it.
    pub(crate) fn outward(self) -> impl Iterator<Item = Home<'a>> {
        std::iter::successors(Some(self), |home| {
            home.inline.then_some(Home {
                inline: false,
                ..*home
            })
        })
    }

    pub(crate) fn definition_name(self, name: &str) -> Name {
        if self.inline {
            format_compact!("tests.{name}")
        } else {
            name.into()
        }
    }

    pub(crate) fn id(self, name: &str) -> DefId {
        DefId::new(self.module.id, &self.definition_name(name))
    }

    pub(crate) fn initializer(self) -> DefId {
        self.id(INITIALIZER_NAME)
    }
}

pub(crate) struct Declaration<'a, T> {
    pub home: Home<'a>,
    pub ast: &'a T,
}

impl<T> Clone for Declaration<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Declaration<'_, T> {}

pub(crate) type TypeRef<'a> = Declaration<'a, ast::TypeDecl>;

impl TypeRef<'_> {
    pub(crate) fn id(self) -> DefId {
        self.home.id(&self.ast.name.name)
    }
}

impl Declaration<'_, ast::Global> {
    pub(crate) fn id(self) -> DefId {
        self.home.id(&self.ast.name.name)
    }
}

/// A function, method or property.
#[derive(Clone, Copy)]
pub(crate) struct FunctionRef<'a> {
    pub home: Home<'a>,
    pub ast: &'a ast::Function,
    pub owner: Option<&'a ast::TypeDecl>,
    pub overloaded: bool,
}

impl<'a> FunctionRef<'a> {
    pub(crate) fn name(self) -> &'a Name {
        &self.ast.signature.name.name
    }

    /// `total` or `Cart.total`.
    pub(crate) fn unqualified_name(self) -> Name {
        match self.owner {
            Some(owner) => format_compact!("{}.{}", owner.name.name, self.name()),
            None => self.name().clone(),
        }
    }

    /// Its name within its block. Overloads are told apart by signature, so that reordering them changes nothing.
    pub(crate) fn local_name(self) -> Name {
        let name = self.unqualified_name();
        if self.overloaded {
            format_compact!("{name}#{:?}", Fingerprint::of(&self.ast.signature))
        } else {
            name
        }
    }

    pub(crate) fn id(self) -> DefId {
        self.home.id(&self.local_name())
    }

    pub(crate) fn is_from(self, module_path: &str) -> bool {
        self.home.module.path == module_path
    }
}

#[derive(Clone)]
pub(crate) enum Symbol<'a> {
    Function(FunctionRef<'a>),
    Overloads(Rc<[FunctionRef<'a>]>),
    Partial(Declaration<'a, ast::Alias>),
    Type(TypeRef<'a>),
    TypeAlias(Declaration<'a, ast::TypeAlias>),
    /// `int`, `List`, `Clone` and so on.
    BuiltinType(Name),
    /// A variant, named without its enum.
    Variant(TypeRef<'a>, Name),
    Const(Declaration<'a, ast::Global>),
    Static(Declaration<'a, ast::Global>),
    Module(Rc<ModuleRef>),
    Foreign(Rc<Foreign>),
    /// Its declaration or import has an error, which is reported there.
    Broken,
}

impl Symbol<'_> {
    /// Whether it is our stand-in for an item of Rust's.
    pub(crate) fn is_from_rust(&self) -> bool {
        match self {
            Self::Function(FunctionRef { home, .. }) | Self::Type(Declaration { home, .. }) => {
                home.module.is_rust_stand_in()
            }
            Self::Module(module) => module.path.root == crate::ImportRoot::Rust,
            _ => false,
        }
    }
}

/// The variant of that name in one of the block's enums.
pub(super) fn bare_variant<'a>(home: Home<'a>, name: &str) -> Option<Symbol<'a>> {
    let ast = home.module.enum_with(home.inline, name)?;
    Some(Symbol::Variant(Declaration { home, ast }, name.into()))
}

impl<'a> Resolver<'a> {
    /// What `name` means at module level here, the prelude included.
    pub(crate) fn symbol(&mut self, name: &str) -> Option<Symbol<'a>> {
        let home = self.context.home;
        self.own_symbol(name)
            .or_else(|| self.prelude_symbol(name))
            .or_else(|| self.ambient_symbol(home, name))
    }

    /// What `name` means by a declaration or import of this module.
    pub(crate) fn own_symbol(&mut self, name: &str) -> Option<Symbol<'a>> {
        self.context
            .home
            .outward()
            .find_map(|home| self.declared_symbol(home, name))
    }

    pub(crate) fn prelude_symbol(&mut self, name: &str) -> Option<Symbol<'a>> {
        if builtin_type(name, &[]).is_some() {
            return Some(Symbol::BuiltinType(name.into()));
        }
        let hidden = name.starts_with('_') || name == "FieldInfo";
        if hidden && !self.in_library() {
            None
        } else {
            self.prelude_item(name)
        }
    }

    /// An item of the prelude, hidden ones too.
    pub(crate) fn prelude_item(&mut self, name: &str) -> Option<Symbol<'a>> {
        let known = self.resolved.prelude;
        let module = known.or_else(|| self.modules.module(ModuleId::PRELUDE))?;
        self.resolved.prelude = Some(module);
        self.declared_symbol(
            Home {
                module,
                inline: false,
            },
            name,
        )
    }

    pub(crate) fn declared_symbol(&mut self, home: Home<'a>, name: &str) -> Option<Symbol<'a>> {
        let mut declarations = home.index().all(name);
        let first = declarations.next()?;
        if first.next.is_none() {
            return Some(self.symbol_at(home, first));
        }
        let mut functions = Vec::new();
        let mut last = first;
        for declared in std::iter::once(first).chain(declarations) {
            if let ItemKind::Function(ast) = &home.item(declared).kind {
                functions.push(FunctionRef {
                    home,
                    ast,
                    owner: None,
                    overloaded: true,
                });
            }
            last = declared;
        }
        Some(if functions.len() > 1 {
            Symbol::Overloads(functions.into())
        } else {
            self.symbol_at(home, last)
        })
    }

    fn symbol_at(&mut self, home: Home<'a>, declared: Declared) -> Symbol<'a> {
        match &home.item(declared).kind {
            ItemKind::Import(import) => self.imported_symbol(home, import, declared.entry),
            ItemKind::Const(ast) => Symbol::Const(Declaration { home, ast }),
            ItemKind::Static(ast) => Symbol::Static(Declaration { home, ast }),
            ItemKind::Function(ast) => Symbol::Function(FunctionRef {
                home,
                ast,
                owner: None,
                overloaded: false,
            }),
            ItemKind::Type(ast) => Symbol::Type(Declaration { home, ast }),
            ItemKind::TypeAlias(ast) => Symbol::TypeAlias(Declaration { home, ast }),
            ItemKind::Alias(ast) if ast.presets.is_some() => {
                Symbol::Partial(Declaration { home, ast })
            }
            ItemKind::Alias(ast) => self
                .alias_target(Declaration { home, ast })
                .unwrap_or(Symbol::Broken),
            ItemKind::Tests(_) | ItemKind::Opaque(_) => Symbol::Broken,
        }
    }

    /// `None` if it names nothing, or leads back to itself.
    pub(crate) fn alias_target(
        &mut self,
        alias: Declaration<'a, ast::Alias>,
    ) -> Option<Symbol<'a>> {
        let context = super::Context::at(alias.home);
        self.guarded(alias.home.id(&alias.ast.name.name), |resolver| {
            resolver.peek(context, |resolver| resolver.path_symbol(&alias.ast.target))
        })?
    }

    /// What a dotted path means. It reports a path that means nothing.
    pub(crate) fn path_symbol(
        &mut self,
        path: impl IntoIterator<Item = &'a ast::Ident>,
    ) -> Option<Symbol<'a>> {
        let mut path = path.into_iter();
        let first = path.next()?;
        let mut symbol = self.symbol_or_report(first)?;
        for segment in path {
            symbol = match symbol {
                Symbol::Module(module) => self.module_item(&module, segment),
                Symbol::Foreign(_) | Symbol::Broken => symbol,
                _ => {
                    self.error(
                        code::UNKNOWN_NAME,
                        format!("`{}` is not a module", first.name),
                        first.span,
                    );
                    return None;
                }
            };
        }
        Some(symbol)
    }

    pub(super) fn symbol_or_report(&mut self, name: &ast::Ident) -> Option<Symbol<'a>> {
        self.symbol_or_suggest(name, std::iter::empty())
    }

    /// What a name means. It reports an unknown one, with the nearest of the module's names and of `variables`.
    pub(crate) fn symbol_or_suggest<'n>(
        &mut self,
        name: &ast::Ident,
        variables: impl Iterator<Item = &'n Name>,
    ) -> Option<Symbol<'a>> {
        let home = self.context.home;
        let found = self.symbol(&name.name).or_else(|| {
            home.outward()
                .find_map(|home| bare_variant(home, &name.name))
        });
        if found.is_some() || self.diagnostics.muted {
            return found;
        }
        // Syntax that we cannot read may declare names, and a library may bring some into scope.
        if home.module.has_library_syntax() || self.context.after_library_syntax {
            return Some(Symbol::Foreign(Foreign::new(
                UnsupportedKind::Foreign,
                "syntax that a library defines",
            )));
        }
        let prelude = self.modules.module(ModuleId::PRELUDE).map(|module| Home {
            module,
            inline: false,
        });
        let globals = home
            .outward()
            .chain(prelude)
            .flat_map(|home| home.index().names());
        let diagnostic = Diagnostic::error(
            code::UNKNOWN_NAME,
            format!("unknown name `{}`", name.name),
            name.span,
        );
        let diagnostic = match usual_import(&name.name) {
            Some(module) => {
                diagnostic.with_note(format!("add `from {module} import {}`", name.name))
            }
            None if self.diagnostics.may_search_names() => suggest(
                diagnostic,
                &name.name,
                globals
                    .map(Name::as_str)
                    .chain(variables.map(|name| name.as_str())),
            ),
            None => diagnostic,
        };
        self.report(diagnostic);
        None
    }
}

/// The module of a name that people often use without importing it.
fn usual_import(name: &str) -> Option<&'static str> {
    const TESTING: [&str; 15] = [
        "param_case",
        "resource",
        "serial",
        "skipif",
        "xfailif",
        "TestEnv",
        "fail",
        "fixture",
        "mark",
        "parametrize",
        "skip",
        "slow",
        "test",
        "timeout",
        "xfail",
    ];
    match name {
        _ if name.starts_with("assert_") || TESTING.contains(&name) => Some("std.testing"),
        "Path" => Some("std.fs"),
        "FieldInfo" => Some("std.reflection"),
        _ => None,
    }
}
