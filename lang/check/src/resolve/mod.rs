//! What names mean, in this module and in those that it imports. Nothing here reads a function's body.

mod annotations;
mod builtin_types;
mod imports;
mod members;
mod relations;
mod signature;
mod symbols;
mod type_info;

use std::rc::Rc;

use incan_syntax::{Name, ast};
use rustc_hash::FxHashMap;

pub(crate) use annotations::union_of;
pub(crate) use builtin_types::{DERIVES, PANIC_KINDS};
pub(crate) use imports::{Foreign, ModuleRef};
pub(crate) use members::MethodRef;
pub(crate) use relations::{Inference, RUST_STRING, widens};
pub(crate) use signature::{Bound, Fallback, Parameter, Signature};
pub(crate) use symbols::{Declaration, FunctionRef, Home, Symbol, TypeRef};
pub(crate) use type_info::TypeInfo;

use crate::{DefId, ImportTarget, Ty};

/// Where the code being read stands, which decides what its names mean.
#[derive(Clone)]
pub(crate) struct Context<'a> {
    pub home: Home<'a>,
    pub owner: Option<&'a ast::TypeDecl>,
    /// The function's own; the owner has more.
    pub type_params: &'a [ast::TypeParam],
    /// What `Self` stands for, if it is not left as a parameter.
    pub self_ty: Option<Ty>,
}

impl<'a> Context<'a> {
    pub fn at(home: Home<'a>) -> Self {
        Self {
            home,
            owner: None,
            type_params: &[],
            self_ty: None,
        }
    }

    pub fn in_type(decl: TypeRef<'a>) -> Self {
        Self {
            owner: Some(decl.ast),
            ..Self::at(decl.home)
        }
    }

    pub fn in_function(function: FunctionRef<'a>) -> Self {
        Self {
            owner: function.owner,
            type_params: &function.ast.signature.type_params,
            ..Self::at(function.home)
        }
    }

    pub fn owner(&self) -> Option<TypeRef<'a>> {
        self.owner.map(|ast| Declaration {
            home: self.home,
            ast,
        })
    }

    pub fn type_param(&self, name: &str) -> Option<&'a ast::TypeParam> {
        let owners = self.owner.map_or(&[][..], |owner| &owner.type_params);
        self.type_params
            .iter()
            .chain(owners)
            .find(|param| param.name.name == name)
    }
}

/// What has been looked up so far.
#[derive(Default)]
pub(crate) struct Resolved<'a> {
    /// By the import's address and the position in its list.
    imported: FxHashMap<(*const ast::Import, u32), Symbol<'a>>,
    targets: FxHashMap<*const ast::Import, ImportTarget>,
    declarations: FxHashMap<DefId, TypeRef<'a>>,
    types: FxHashMap<DefId, Rc<TypeInfo<'a>>>,
    signatures: FxHashMap<*const ast::Function, Rc<Signature>>,
    /// Of consts, statics and decorated functions.
    pub value_types: FxHashMap<DefId, Ty>,
    /// The aliases, imports and types being resolved, so that a cycle ends.
    underway: Vec<DefId>,
}

impl Resolved<'_> {
    /// Among the definitions that checked code has mentioned.
    pub fn is_type(&self, def: DefId) -> bool {
        self.declarations.contains_key(&def)
    }
}

impl<'a> crate::checker::Checker<'a> {
    /// Runs `work`, unless it is already running for `id`, or too many such steps are.
    pub(crate) fn guarded<T>(&mut self, id: DefId, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        const LONGEST_CHAIN: usize = 500;
        if self.resolved.underway.len() > LONGEST_CHAIN || self.resolved.underway.contains(&id) {
            return None;
        }
        self.resolved.underway.push(id);
        let result = work(self);
        self.resolved.underway.pop();
        Some(result)
    }
}

fn param_names(params: &[ast::TypeParam]) -> Vec<Name> {
    params.iter().map(|param| param.name.name.clone()).collect()
}
