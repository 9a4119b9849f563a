//! Import statements.

use incan_syntax::{Span, ast};

use crate::checker::Checker;
use crate::testing::holds_tests;
use crate::{ImportPath, ImportTarget};

impl<'a> Checker<'a> {
    pub(super) fn check_import(&mut self, import: &'a ast::Import, span: Span) {
        self.warn_of_self_import(import);
        if let (ast::ImportRoot::Std, [], ast::ImportNames::Listed(names)) =
            (&import.root, &import.segments[..], &import.names)
            && let Some(first) = names.first()
            && self.models_generated_rust()
        {
            self.warn_not_compiled(
                "it takes this `std` for Rust's",
                &format!("write `import std.{}`", first.name.name),
                first.name.span,
            );
        }
        if matches!(import.root, ast::ImportRoot::Super(_))
            && self.models_generated_rust()
            && holds_tests(&self.home().module.path)
        {
            self.warn_not_compiled(
                "it makes a test file the root of a crate, which has no `..`",
                "keep the module under the source root, and import it by its path from there",
                span,
            );
        }
        // Only a warning, as the toolchain is also content with a `src` above the project.
        let under_src = self.home().module.path.split('/').any(|name| name == "src");
        if import.visibility == ast::Visibility::Public && !under_src {
            self.warn_not_compiled(
                "it allows `pub from` only under src/",
                "leave out `pub`",
                span,
            );
        }
        let names = match &import.names {
            ast::ImportNames::Whole { alias } => alias.iter().collect(),
            ast::ImportNames::Listed(names) => Vec::from_iter(
                names
                    .iter()
                    .map(|listed| listed.alias.as_ref().unwrap_or(&listed.name)),
            ),
        };
        for name in names {
            self.refuse_reserved(&name.name, name.span);
        }
        self.resolver.resolve_import(import, span);
    }

    fn warn_of_self_import(&mut self, import: &ast::Import) {
        let module = self.home().module;
        let [name] = &import.segments[..] else { return };
        let own_name = module
            .path
            .rsplit('/')
            .next()
            .and_then(|file| file.strip_suffix(".incn"));
        if import.root == ast::ImportRoot::Plain
            && own_name == Some(name.as_str())
            && self
                .resolver
                .modules
                .resolve(module.id, &ImportPath::of(import))
                != ImportTarget::Missing
        {
            let cure = format!(
                "write `crate.{}` for the module in the source root",
                name.name
            );
            self.warn_not_compiled("it takes this import for the file itself", &cure, name.span);
        }
    }
}
