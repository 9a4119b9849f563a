//! What names mean, in this module and in those that it imports. Nothing here reads a function's body.

mod abilities;
mod annotations;
mod builtin_types;
mod imports;
mod members;
mod relations;
mod resolver;
mod shadowed_types;
mod signature;
mod symbols;
mod type_bounds;
mod type_info;
mod written_types;

use incan_syntax::{Name, ast};

pub(crate) use abilities::Ability;
pub(crate) use annotations::union_of;
pub(crate) use builtin_types::{DERIVES, PANIC_KINDS, builtin_type};
pub(crate) use imports::{Foreign, ModuleRef, is_public};
pub(crate) use members::MethodRef;
pub(crate) use relations::{Inference, RUST_STRING, widens};
pub(crate) use resolver::Resolver;
pub(crate) use signature::{Bound, Fallback, Parameter, Signature};
pub(crate) use symbols::{Declaration, FunctionRef, Home, Symbol, TypeRef};
pub(crate) use type_info::TypeInfo;
pub(crate) use written_types::{PRELUDE_TRAITS, PRELUDE_TRAITS_TRIGGER};

use crate::Ty;

/// Where the code being read stands, which decides what its names mean.
#[derive(Clone)]
pub(crate) struct Context<'a> {
    pub home: Home<'a>,
    pub owner: Option<&'a ast::TypeDecl>,
    /// The function's own type parameters; the owner may have more.
    pub type_params: &'a [ast::TypeParam],
    /// What `Self` stands for, if it is not left as a parameter.
    pub self_ty: Option<Ty>,
    /// Whether syntax that a library defines came earlier in the function, and may have declared names.
    pub after_library_syntax: bool,
}

impl<'a> Context<'a> {
    pub(crate) fn at(home: Home<'a>) -> Self {
        Self {
            home,
            owner: None,
            type_params: &[],
            self_ty: None,
            after_library_syntax: false,
        }
    }

    pub(crate) fn in_type(decl: TypeRef<'a>) -> Self {
        Self {
            owner: Some(decl.ast),
            ..Self::at(decl.home)
        }
    }

    pub(crate) fn in_function(function: FunctionRef<'a>) -> Self {
        Self {
            owner: function.owner,
            type_params: &function.ast.signature.type_params,
            ..Self::at(function.home)
        }
    }

    pub(crate) fn owner(&self) -> Option<TypeRef<'a>> {
        self.owner.map(|ast| Declaration {
            home: self.home,
            ast,
        })
    }

    pub(crate) fn type_param(&self, name: &str) -> Option<&'a ast::TypeParam> {
        let owners = self.owner.map_or(&[][..], |owner| &owner.type_params);
        self.type_params
            .iter()
            .chain(owners)
            .find(|param| param.name.name == name)
    }
}

fn param_names(params: &[ast::TypeParam]) -> Vec<Name> {
    params.iter().map(|param| param.name.name.clone()).collect()
}
