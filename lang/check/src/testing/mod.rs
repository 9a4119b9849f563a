//! Reading the declarations that tests are collected from.

mod constant;

use incan_syntax::{Name, ast};

use crate::checker::Checker;
use crate::ir::TypeKind;
use crate::resolve::{FunctionRef, Signature};
use crate::{DeclaredFunction, DeclaredParam, DefId, TestScope, TestingCall, Ty};

/// A decorator of `std.testing`.
pub(crate) struct RunnerDecorator<'a> {
    /// Its real name.
    pub name: Name,
    pub written: &'a ast::Decorator,
}

/// Whether a file of this path is a test context as a whole, or gives fixtures to some.
pub(crate) fn holds_tests(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.strip_suffix(".incn").is_some_and(|stem| {
        stem.starts_with("test_") || stem.ends_with("_test") || stem == "conftest"
    })
}

impl<'a> Checker<'a> {
    pub(crate) fn open_test_scope(&mut self) {
        let home = self.home();
        let tests = &mut self.output.tests;
        if home.inline {
            tests.inline = Some(TestScope {
                span: home.module.inline_spans[0],
                ..TestScope::default()
            });
        } else if holds_tests(&home.module.path) {
            tests.file = Some(TestScope::default());
        }
    }

    fn test_scope(&mut self) -> Option<&mut TestScope> {
        let tests = &mut self.output.tests;
        if self.resolver.context.home.inline {
            tests.inline.as_mut()
        } else {
            tests.file.as_mut()
        }
    }

    pub(crate) fn note_test_constant(&mut self, global: &'a ast::Global) {
        let name = global.name.as_str();
        if !matches!(name, "TEST_MARKS" | "TEST_MARKERS") || self.test_scope().is_none() {
            return;
        }
        let value = Some(self.constant(&global.value));
        if let Some(scope) = self.test_scope() {
            *if name == "TEST_MARKS" {
                &mut scope.default_marks
            } else {
                &mut scope.registered_markers
            } = value;
        }
    }

    pub(crate) fn note_test_function(
        &mut self,
        function: FunctionRef<'a>,
        def: DefId,
        signature: &Signature,
        yields: u32,
        decorators: &[RunnerDecorator<'a>],
    ) {
        let written = &function.ast.signature;
        let tests = &mut self.output.tests;
        if function.owner.is_some() {
            let as_test = decorators
                .iter()
                .filter(|decorator| decorator.name == "test");
            return tests
                .tests_on_methods
                .extend(as_test.map(|decorator| decorator.written.span));
        }
        if function.name() == "main" && !function.home.inline {
            tests.main = Some(def);
        }
        if self.test_scope().is_none()
            || (decorators.is_empty() && !function.name().starts_with("test_"))
        {
            return;
        }
        let params = signature
            .params
            .iter()
            .zip(&written.params)
            .map(|(param, written)| {
                let underlying = self.without_newtypes(&param.ty, 0);
                DeclaredParam {
                    name: param.name.clone(),
                    span: written.name.span,
                    has_default: written.default.is_some(),
                    underlying: (underlying != param.ty).then_some(underlying),
                    opaque_part: self.resolver.part_that_cannot_be_generated(&param.ty),
                    ty: param.ty.clone(),
                }
            });
        let params = params.collect();
        let read = |decorator: &RunnerDecorator<'a>| TestingCall {
            name: decorator.name.clone(),
            args: self.constant_arguments(decorator.written.args.as_deref().unwrap_or_default()),
            span: decorator.written.span,
        };
        let decorators = decorators.iter().map(read).collect();
        let result = match &signature.result {
            Ty::Future(output) if written.is_async => Ty::clone(output),
            other => other.clone(),
        };
        let has_opaque_result = self.resolver.opaque_part(&result).is_some();
        let name = function.name().clone();
        let span = written.name.span;
        let is_async = written.is_async;
        if let Some(scope) = self.test_scope() {
            scope.functions.push(DeclaredFunction {
                def,
                name,
                span,
                is_async,
                yields,
                params,
                result,
                has_opaque_result,
                decorators,
            });
        }
    }

    fn without_newtypes(&mut self, ty: &Ty, depth: u32) -> Ty {
        // A newtype can wrap a list of itself.
        const DEEPEST: u32 = 8;
        ty.replace(&mut |part| {
            let (info, Ty::Named(named)) = (
                self.resolver
                    .info_of(part)
                    .filter(|info| info.kind == TypeKind::Newtype)?,
                part,
            ) else {
                return None;
            };
            let wrapped = info.fields[0]
                .field
                .ty
                .substitute(&info.params, &named.args);
            Some(if depth < DEEPEST {
                self.without_newtypes(&wrapped, depth + 1)
            } else {
                Ty::Unknown
            })
        })
    }
}
