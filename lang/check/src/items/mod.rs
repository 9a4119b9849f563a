//! Checking a module's declarations, each of which becomes one or more definitions.

mod body_facts;
mod class_methods;
mod compilable;
mod conformance;
mod constants;
mod decorators;
mod derives;
mod functions;
mod imports;
mod initializer;
mod interop;
mod single;
mod static_order;
mod types;
mod validation;
mod visibility;

use incan_syntax::ast::{self, ItemKind};
use incan_syntax::{Change, Name};
use rustc_hash::FxHashMap;

pub(crate) use body_facts::BodyFacts;
pub(crate) use decorators::DecoratorKind;
pub use single::check_item;
pub(crate) use static_order::{Act, Mention};

use crate::checker::Checker;
use crate::diagnostics::code;
use crate::resolve::{Context, Declaration, FunctionRef, Home, Signature, Symbol};
use crate::{Checked, DefId, DefKind, Modules, ParsedModule, Ty, ir};

/// Needs a large stack: it recurses as deep as [`incan_syntax::MAX_DEPTH`].
pub fn check_module(module: &ParsedModule, modules: &dyn Modules) -> Checked {
    if !module.syntax_errors.is_empty() {
        // The tree lacks parts, so more errors would only be echoes of these.
        let mut checked = Checked::default();
        checked
            .summary
            .diagnostics
            .clone_from(&module.syntax_errors);
        return checked;
    }
    let mut checker = Checker::new(module, modules);
    checker.output.tests.rfc_spelling = module.uses_rfc_spelling();
    checker.check_block(Home {
        module,
        inline: false,
    });
    checker.check_const_cycles();
    if module.has_inline_tests() {
        checker.check_block(Home {
            module,
            inline: true,
        });
    }
    if let Some(&second) = module.inline_spans.get(1) {
        checker.error(
            code::DECLARATION,
            "a file can have only one `module tests:` block",
            second,
        );
    }
    tidy(checker.finish())
}

/// Removes duplicates: some syntax is checked twice, and of two declarations with one name the last wins.
fn tidy(mut checked: Checked) -> Checked {
    let summary = &mut checked.summary;
    for diagnostics in [&mut summary.diagnostics, &mut summary.inline_diagnostics] {
        diagnostics.sort_by(|a, b| (a.span, &a.message).cmp(&(b.span, &b.message)));
        diagnostics.dedup();
    }
    let definitions = summary.definitions.iter().enumerate();
    let last: FxHashMap<DefId, usize> = definitions
        .map(|(at, definition)| (definition.id, at))
        .collect();
    let mut positions = 0..;
    summary
        .definitions
        .retain(|definition| positions.next() == Some(last[&definition.id]));
    let mut positions = 0..;
    checked
        .code
        .retain(|definition| positions.next() == Some(last[&definition.id]));
    checked
}

impl<'a> Checker<'a> {
    fn check_block(&mut self, home: Home<'a>) {
        self.resolver.context = Context::at(home);
        self.open_test_scope();
        if !home.inline {
            self.refuse_in_rust_module();
        }
        let startup = self.startup_of(home);
        if !startup.is_empty() {
            self.initializers.push(home.initializer());
        }
        for item in home.items() {
            self.resolver.context = Context::at(home);
            self.check_item(home, item);
            self.resolver.context = Context::at(home);
            self.refuse_in_item(item);
            self.take_needs();
        }
        self.resolver.context = Context::at(home);
        self.warn_of_dropped_methods();
        self.define_initializer(startup);
        self.check_static_order(home);
        self.note_interop(home);
    }

    fn check_item(&mut self, home: Home<'a>, item: &'a ast::Item) {
        match &item.kind {
            ItemKind::Import(import) => self.check_import(import, item.span),
            ItemKind::Function(ast) => {
                let function = top_level_function(home, ast);
                if function.overloaded {
                    self.check_overload(function);
                } else {
                    self.check_unique(&ast.signature.name);
                }
                self.check_function(function);
            }
            ItemKind::Type(ast) => {
                self.check_unique(&ast.name);
                self.check_type(Declaration { home, ast });
            }
            ItemKind::Const(ast) => self.check_const(Declaration { home, ast }),
            ItemKind::Static(ast) => {
                self.check_unique(&ast.name);
                let ty = self.global_type(Declaration { home, ast });
                self.warn_of_trait_as_type(&ty, ast.name.span);
                self.needs.effects.holds_functions = self.resolver.opaque_part(&ty).is_some();
                self.define(
                    home.definition_name(&ast.name.name),
                    DefKind::Static,
                    ast.name.span,
                    &ast.ty,
                    ir::Code::Static,
                );
            }
            ItemKind::TypeAlias(alias) => {
                self.refuse_reserved(&alias.name.name, alias.name.span);
                self.resolver.context.type_params = &alias.type_params;
                self.resolver.annotation(&alias.target);
            }
            ItemKind::Alias(ast) => self.check_alias(Declaration { home, ast }),
            ItemKind::Tests(_) | ItemKind::Opaque(_) => {}
        }
        self.take_needs();
    }

    fn check_overload(&mut self, function: FunctionRef<'a>) {
        let name = &function.ast.signature.name;
        self.refuse_reserved(&name.name, name.span);
        if !self.has(Change::NoDuplicateFunctions) {
            return;
        }
        let Some(Symbol::Overloads(all)) = self.resolver.declared_symbol(function.home, &name.name)
        else {
            return;
        };
        // Functions of one signature have one id.
        let last = all.iter().rfind(|other| other.id() == function.id());
        if last.is_some_and(|last| !std::ptr::eq(last.ast, function.ast)) {
            let message = format!(
                "`{}` is declared again below, with the same signature",
                name.name
            );
            self.error(code::DECLARATION, message, name.span);
        }
    }

    /// Refuses to declare a name that the language keeps for itself.
    pub(crate) fn refuse_reserved(&mut self, name: &str, span: incan_syntax::Span) {
        if (matches!(name, "print" | "println") || name.starts_with("__incan_"))
            && self.has(Change::ReservedNames)
        {
            self.error(
                code::DECLARATION,
                format!("the name `{name}` is reserved"),
                span,
            );
        }
    }

    fn check_unique(&mut self, name: &ast::Ident) {
        self.refuse_reserved(&name.name, name.span);
        let home = self.home();
        let mut declarations = home
            .index()
            .all(&name.name)
            .map(|declared| &home.items()[declared.item as usize]);
        let first = declarations.find(|item| !matches!(item.kind, ItemKind::Import(_)));
        if first.is_some_and(|first| !first.span.contains(name.span)) {
            self.error(
                code::DECLARATION,
                format!("`{}` is declared twice", name.name),
                name.span,
            );
        }
    }

    fn check_alias(&mut self, alias: Declaration<'a, ast::Alias>) {
        let name = &alias.ast.name;
        self.check_unique(name);
        let Some(target) = self.resolver.path_symbol(&alias.ast.target) else {
            return;
        };
        if self.leads_to_itself(alias) {
            return self.error(
                code::DECLARATION,
                format!("the alias `{}` leads back to itself", name.name),
                name.span,
            );
        }
        let is_refused_static =
            matches!(target, Symbol::Static(_)) && !self.has(Change::AliasesOfStatics);
        if is_refused_static || matches!(target, Symbol::Const(_)) {
            return self.error(
                code::DECLARATION,
                "only a function or a type can have an alias",
                name.span,
            );
        }
        if let Some(presets) = &alias.ast.presets {
            let signatures: Vec<_> = self
                .callables(&target, name.span)
                .into_iter()
                .map(|callable| callable.signature)
                .collect();
            self.define_presets(&name.name, presets, &signatures);
        }
    }

    fn leads_to_itself(&self, alias: Declaration<'a, ast::Alias>) -> bool {
        let home = alias.home;
        let items = alias.home.items();
        let next = |from: &&'a ast::Alias| {
            let declared = home.index().all(&from.target[0].name).next()?;
            if let ItemKind::Alias(to) = &items[declared.item as usize].kind {
                Some(to)
            } else {
                None
            }
        };
        std::iter::successors(next(&alias.ast), next)
            .take(items.len())
            .any(|reached| std::ptr::eq(reached, alias.ast))
    }

    /// A function for each of a partial's keyword arguments.
    fn define_presets(
        &mut self,
        partial: &Name,
        presets: &'a [ast::Arg],
        targets: &[std::rc::Rc<Signature>],
    ) {
        for preset in presets {
            let ast::ArgKind::Keyword(keyword) = &preset.kind else {
                continue;
            };
            let param = targets
                .iter()
                .find_map(|target| Some((target, target.position(&keyword.name)?)));
            let open = targets.iter().any(|target| {
                target
                    .params
                    .iter()
                    .any(|param| param.kind == ir::ParamKind::KeywordRest)
            });
            if param.is_none() && !open {
                self.error(
                    code::ARGUMENTS,
                    format!("the target of `{partial}` takes no `{}`", keyword.name),
                    keyword.span,
                );
            }
            let ty = param.map_or(Ty::Unknown, |(target, at)| {
                target.params[at].ty.substitute(&target.generics, &[])
            });
            let name = Signature::preset_name(partial, &keyword.name);
            self.define_computed(&name, DefKind::Function, keyword.span, preset, |checker| {
                checker.expect_declared(&preset.value, &ty)
            });
        }
    }
}

fn top_level_function<'a>(home: Home<'a>, ast: &'a ast::Function) -> FunctionRef<'a> {
    let declarations = home.index().all(&ast.signature.name.name);
    let mut functions = declarations.filter(|declared| {
        matches!(
            home.items()[declared.item as usize].kind,
            ItemKind::Function(_)
        )
    });
    FunctionRef {
        home,
        ast,
        owner: None,
        overloaded: functions.nth(1).is_some(),
    }
}
