//! Finding a type's methods and properties.

use incan_syntax::{Name, ast};

use super::builtin_types::{MethodHolder, method_holders};
use super::{FunctionRef, Resolver, Symbol, TypeRef};
use crate::Ty;
use crate::ir::TypeKind;

#[derive(Clone)]
pub(crate) struct MethodRef<'a> {
    pub function: FunctionRef<'a>,
    /// The type or trait that declares it, with the receiver's arguments.
    pub owner: Ty,
    pub owner_args: Vec<Ty>,
    pub is_property: bool,
    /// The partial that it was found through, and the type that declares that.
    pub partial: Option<(&'a ast::Alias, TypeRef<'a>)>,
}

impl MethodRef<'_> {
    pub(crate) fn is_abstract(&self) -> bool {
        let in_trait = self
            .function
            .owner
            .is_some_and(|owner| matches!(owner.kind, ast::TypeDeclKind::Trait));
        in_trait
            && self.function.ast.body.is_none()
            && !self
                .function
                .ast
                .decorators
                .iter()
                .any(|decorator| decorator.is("native"))
    }
}

impl<'a> TypeRef<'a> {
    /// Its own methods, then its properties.
    pub(crate) fn functions(self) -> impl Iterator<Item = FunctionRef<'a>> {
        let all = move || self.ast.methods.iter().chain(&self.ast.properties);
        all().map(move |ast| {
            self.function(
                ast,
                all()
                    .filter(|other| other.signature.name.name == ast.signature.name.name)
                    .count(),
            )
        })
    }

    fn function(self, ast: &'a ast::Function, namesakes: usize) -> FunctionRef<'a> {
        FunctionRef {
            home: self.home,
            ast,
            owner: Some(self.ast),
            overloaded: namesakes > 1,
        }
    }

    pub(crate) fn member_names(self) -> impl Iterator<Item = &'a Name> {
        let functions = self
            .ast
            .methods
            .iter()
            .chain(&self.ast.properties)
            .map(|function| &function.signature.name.name);
        functions.chain(self.ast.aliases.iter().map(|alias| &alias.name.name))
    }

    pub(crate) fn is_property(self, function: &ast::Function) -> bool {
        self.ast
            .properties
            .as_ptr_range()
            .contains(&(function as *const ast::Function))
    }

    /// Those declared in its own body as `name`, or as what an alias of that name leads to.
    fn own_methods(self, owner: &Ty, owner_args: &[Ty], name: &str) -> Vec<MethodRef<'a>> {
        let mut name = name;
        let mut partial = None;
        for _ in 0..self.ast.aliases.len() {
            let Some(alias) = self
                .ast
                .aliases
                .iter()
                .find(|alias| alias.name.name == name)
            else {
                break;
            };
            partial = partial.or(alias.presets.is_some().then_some((alias, self)));
            name = &alias.target[0].name;
        }
        let found: Vec<_> = self
            .ast
            .methods
            .iter()
            .chain(&self.ast.properties)
            .filter(|function| function.signature.name.name == name)
            .collect();
        let method = |ast: &&'a ast::Function| MethodRef {
            function: self.function(ast, found.len()),
            owner: owner.clone(),
            owner_args: owner_args.to_vec(),
            is_property: self.is_property(ast),
            partial,
        };
        found.iter().map(method).collect()
    }
}

/// A declaration that may hold methods for some receiver.
pub(crate) struct Holder<'a> {
    pub decl: TypeRef<'a>,
    pub ty: Ty,
    args: Vec<Ty>,
}

impl<'a> Resolver<'a> {
    /// The overloads that `name` means on a value of type `receiver`.
    pub(crate) fn methods(&mut self, receiver: &Ty, name: &str) -> Vec<MethodRef<'a>> {
        self.nearest_methods(receiver, name, true)
    }

    /// With `retarget`, an inherited alias or partial leads to the receiver's own version of its target.
    fn nearest_methods(&mut self, receiver: &Ty, name: &str, retarget: bool) -> Vec<MethodRef<'a>> {
        let concrete = !self.is_abstract_type(receiver);
        let mut from_traits = Vec::new();
        for (distance, holder) in self.holders(receiver).into_iter().enumerate() {
            let mut found = holder.decl.own_methods(&holder.ty, &holder.args, name);
            if let Some(first) = found.first()
                && retarget
                && concrete
                && distance > 0
                && first.function.name() != name
            {
                let partial = first.partial;
                found = self.nearest_methods(receiver, first.function.name(), false);
                for method in &mut found {
                    method.partial = partial;
                }
            }
            if !matches!(holder.decl.ast.kind, ast::TypeDeclKind::Trait) {
                if found.is_empty() {
                    continue;
                }
                return if from_traits.is_empty() {
                    found
                } else {
                    from_traits
                };
            }
            found.retain(|method| !(concrete && method.is_abstract()));
            // One generic trait may be adopted several times; of different traits, the nearest wins.
            let same_trait = |known: &MethodRef<'a>| {
                known
                    .function
                    .owner
                    .is_some_and(|owner| std::ptr::eq(owner, holder.decl.ast))
            };
            if from_traits.iter().all(same_trait) {
                from_traits.extend(found);
            }
        }
        from_traits
    }

    /// Whether the real type of a value is only known at run time.
    pub(crate) fn is_abstract_type(&mut self, ty: &Ty) -> bool {
        matches!(ty, Ty::Param(_))
            || self
                .info_of(ty)
                .is_some_and(|info| info.kind == TypeKind::Trait)
    }

    /// Where a receiver's methods come from, the nearest first: itself, its bases, then its traits.
    pub(crate) fn holders(&mut self, receiver: &Ty) -> Vec<Holder<'a>> {
        let types = match receiver {
            Ty::Param(name) => self.bounds_of(name),
            Ty::Named(_) => {
                let bases =
                    std::iter::successors(self.info_of(receiver), |info| info.base.clone()).skip(1);
                let bases: Vec<Ty> = bases
                    .map(|base| base.ty.substitute(&base.params, &[]))
                    .collect();
                [receiver.clone()]
                    .into_iter()
                    .chain(bases)
                    .chain(self.traits_of_declared(receiver))
                    .collect()
            }
            builtin => vec![builtin.clone()],
        };
        let mut holders = Vec::new();
        for ty in types {
            match (self.info_of(&ty), &ty) {
                (Some(info), Ty::Named(named)) => holders.push(Holder {
                    decl: info.decl,
                    args: named.args.clone(),
                    ty,
                }),
                _ => holders.extend(
                    method_holders(&ty)
                        .into_iter()
                        .filter_map(|holder| self.prelude_holder(holder, &ty)),
                ),
            }
        }
        holders
    }

    fn prelude_holder(&mut self, holder: MethodHolder, ty: &Ty) -> Option<Holder<'a>> {
        let Some(Symbol::Type(decl)) = self.prelude_item(holder.class) else {
            return None;
        };
        Some(Holder {
            decl,
            ty: ty.clone(),
            args: holder.args,
        })
    }

    /// A method that the toolchain generates, from one of the prelude's hidden classes.
    pub(crate) fn generated_methods(
        &mut self,
        class: &'static str,
        receiver: &Ty,
        name: &str,
    ) -> Vec<MethodRef<'a>> {
        let holder = self.prelude_holder(
            MethodHolder {
                class,
                args: Vec::new(),
            },
            receiver,
        );
        holder
            .map(|holder| holder.decl.own_methods(receiver, &[], name))
            .unwrap_or_default()
    }
}
