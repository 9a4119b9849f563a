//! Patterns, and whether a `match` covers its subject.

use incan_syntax::ast::{self, PatternKind};
use incan_syntax::{Change, Diagnostic, Name, Span};

use super::builtin_call::{instance_pattern, wrapper_named};
use super::width_tags::{has_tags, tests_tag};
use super::{Role, plain_literal};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{LocalId, Pattern, TypeKind, Wrapper};
use crate::resolve::{Symbol, TypeInfo};
use crate::{Literal, Ty};

/// The names that a pattern has bound, so that alternatives can bind the same locals.
type Bound = Vec<(Name, LocalId)>;

/// `Name(args)` or `Type.Name(args)`.
struct Constructor<'a> {
    modules: &'a [ast::Ident],
    qualifier: Option<&'a ast::Ident>,
    name: &'a ast::Ident,
    args: &'a [ast::PatternArg],
    span: Span,
}

/// The members of a union, or of the union inside an `Option`; any other type is its own only member.
pub(super) fn members_of(ty: &Ty) -> Vec<Ty> {
    match ty {
        Ty::Union(members) => members.to_vec(),
        Ty::Option(item) => members_of(item),
        other => vec![other.clone()],
    }
}

impl<'a> Checker<'a> {
    /// Declares its bindings in the current scope.
    pub(crate) fn pattern(&mut self, written: &'a ast::Pattern, subject: &Ty) -> Pattern {
        self.subpattern(written, subject, &mut Bound::new())
    }

    fn subpattern(
        &mut self,
        written: &'a ast::Pattern,
        subject: &Ty,
        bound: &mut Bound,
    ) -> Pattern {
        let span = written.span;
        match &written.kind {
            PatternKind::Wildcard => Pattern::Wildcard,
            PatternKind::Binding(name) => {
                Pattern::Bind(match bound.iter().find(|(known, _)| known == name) {
                    Some(&(_, local)) => {
                        let first = self.frames.local(local, span).ty;
                        if !self.resolver.fits(subject, &first)
                            && !self.resolver.fits(&first, subject)
                        {
                            let message = format!(
                                "`{name}` is a `{first}` in one alternative, and a `{subject}` here"
                            );
                            self.type_error(
                                Diagnostic::error(code::TYPE_MISMATCH, message, span)
                                    .with_note("give each alternative an arm of its own"),
                            );
                        }
                        local
                    }
                    None => {
                        self.refuse_reserved(name, span);
                        let local = self.declare(name, subject.clone(), Role::Immutable);
                        // Whether it can be changed depends on what it is bound from.
                        self.frame().facts_of(local).fixed = None;
                        bound.push((name.clone(), local));
                        local
                    }
                })
            }
            PatternKind::Literal(literal) => {
                let value = self.literal(literal, false, subject, span);
                if !self.resolver.fits(&value.ty, subject) {
                    self.mismatch(value.clone(), subject);
                } else {
                    self.require_literal_kind(literal, subject, span);
                }
                plain_literal(value).map_or(Pattern::Wildcard, Pattern::Literal)
            }
            PatternKind::Tuple(items) if items.is_empty() => Pattern::Literal(Literal::Unit),
            PatternKind::Tuple(items) => {
                let types = self.unpacked_types(subject, items.len(), span);
                Pattern::Tuple(
                    items
                        .iter()
                        .zip(&types)
                        .map(|(item, ty)| self.subpattern(item, ty, bound))
                        .collect(),
                )
            }
            PatternKind::Or(alternatives) => {
                let names = bindings_of(&alternatives[0]);
                if let Some(odd) = alternatives
                    .iter()
                    .find(|alternative| bindings_of(alternative) != names)
                {
                    self.error(
                        code::DECLARATION,
                        "each alternative of a pattern must bind the same names",
                        odd.span,
                    );
                }
                Pattern::Or(
                    alternatives
                        .iter()
                        .map(|alternative| self.subpattern(alternative, subject, bound))
                        .collect(),
                )
            }
            PatternKind::Constructor {
                modules,
                qualifier,
                name,
                args,
            } => self.constructor_pattern(
                &Constructor {
                    modules,
                    qualifier: qualifier.as_ref(),
                    name,
                    args,
                    span,
                },
                subject,
                bound,
            ),
        }
    }

    /// The types of the `count` parts of a tuple.
    pub(crate) fn unpacked_types(&mut self, tuple: &Ty, count: usize, span: Span) -> Vec<Ty> {
        match tuple {
            Ty::Tuple(types) if types.len() == count => return types.to_vec(),
            Ty::Unknown | Ty::Never | Ty::Param(_) => {}
            other => self.type_error(Diagnostic::error(
                code::TYPE_MISMATCH,
                format!("`{other}` does not unpack into {count} values"),
                span,
            )),
        }
        vec![Ty::Unknown; count]
    }

    /// A pattern for each of `types`: a wildcard where none is written.
    fn payload(
        &mut self,
        written: &Constructor<'a>,
        types: &[Ty],
        bound: &mut Bound,
    ) -> Vec<Pattern> {
        let lacks_some = written.args.len() < types.len() && self.has(Change::NestedCoverage);
        if lacks_some
            || written.args.len() > types.len()
            || written.args.iter().any(|arg| arg.field.is_some())
        {
            let message = format!(
                "`{}` holds {} value(s), matched by position",
                written.name.name,
                types.len()
            );
            self.type_error(Diagnostic::error(code::ARGUMENTS, message, written.span));
        }
        let mut patterns = Vec::new();
        for (at, arg) in written.args.iter().enumerate() {
            patterns.push(self.subpattern(
                &arg.pattern,
                types.get(at).unwrap_or(&Ty::Unknown),
                bound,
            ));
        }
        patterns.resize(types.len(), Pattern::Wildcard);
        patterns
    }

    fn only_payload(&mut self, written: &Constructor<'a>, ty: Ty, bound: &mut Bound) -> Pattern {
        self.payload(written, &[ty], bound)
            .pop()
            .unwrap_or(Pattern::Wildcard)
    }

    fn constructor_pattern(
        &mut self,
        written: &Constructor<'a>,
        subject: &Ty,
        bound: &mut Bound,
    ) -> Pattern {
        let name = &written.name.name;
        let enum_type = match written.qualifier {
            Some(qualifier) if !written.modules.is_empty() => {
                let symbol = self
                    .resolver
                    .path_symbol(written.modules.iter().chain([qualifier]));
                let ty = symbol.and_then(|symbol| self.resolver.symbol_type(&symbol, Vec::new()));
                ty.filter(|ty| *ty != Ty::Unknown)
                    .map_or(Ty::Unknown, |ty| ty.merge(subject))
            }
            Some(qualifier) if !matches!(qualifier.as_str(), "Option" | "Result") => {
                self.pattern_type(qualifier, subject)
            }
            _ => subject.clone(),
        };
        if let (Some(info), Ty::Named(named)) = (self.resolver.info_of(&enum_type), &enum_type)
            && let Some(at) = info.variant_position(name)
        {
            if written.qualifier.is_none() && !self.has(Change::MendedCodeGeneration) {
                let cure = format!("write `{}.{name}`", info.name());
                self.warn_not_compiled(
                    "a variant in a pattern needs its enum's name",
                    &cure,
                    written.name.span,
                );
            }
            self.expect_among(&enum_type, subject, written.span);
            let types: Vec<Ty> = info.variants[at]
                .payload
                .iter()
                .map(|ty| ty.substitute(&info.params, &named.args))
                .collect();
            return Pattern::Variant {
                def: info.id,
                index: at as u32,
                payload: self.payload(written, &types, bound),
            };
        }
        if name == "None" {
            return Pattern::Literal(Literal::None);
        }
        if let Some(wrapper) = wrapper_named(name) {
            let held = match (wrapper, subject) {
                (Wrapper::Some, Ty::Option(held))
                | (Wrapper::Ok, Ty::Result(held, _))
                | (Wrapper::Err, Ty::Result(_, held)) => Ty::clone(held),
                (_, Ty::Unknown | Ty::Never | Ty::Param(_)) => Ty::Unknown,
                _ => return self.unmatchable(written, subject, bound),
            };
            return Pattern::Wrapped(wrapper, Box::new(self.only_payload(written, held, bound)));
        }
        let names_type = written.qualifier.is_none()
            && (self.resolver.symbol(name).is_some() || self.resolver.scoped_type(name).is_some());
        let ty = if names_type {
            self.pattern_type(written.name, subject)
        } else {
            Ty::Unknown
        };
        if ty == Ty::Unknown {
            return self.unmatchable(written, &enum_type, bound);
        }
        if has_tags(subject) && matches!(ty, Ty::Union(_)) {
            self.note_unsupported(
                crate::UnsupportedKind::Construct,
                "a part of a union of several integer types",
                written.span,
            );
        }
        self.expect_among(&ty, subject, written.span);
        let is_member = matches!(subject, Ty::Union(_) | Ty::Option(_) | Ty::Unknown)
            && written.args.iter().all(|arg| arg.field.is_none());
        match self
            .resolver
            .info_of(&ty)
            .filter(|info| !is_member && info.kind != TypeKind::Enum)
        {
            Some(info) => {
                let record = self.record_pattern(written, &info, &ty, bound);
                if matches!(subject, Ty::Option(_)) {
                    instance_pattern(subject, ty, record)
                } else {
                    record
                }
            }
            None => {
                let inner = self.only_payload(written, ty.clone(), bound);
                instance_pattern(subject, ty, inner)
            }
        }
    }

    /// The type that a name in a pattern means, with the arguments that the subject gives it.
    fn pattern_type(&mut self, name: &'a ast::Ident, subject: &Ty) -> Ty {
        let members = members_of(subject);
        // The toolchain knows a subject's type by name, even if this module does not import it.
        let namesake = members
            .iter()
            .find(|member| matches!(member, Ty::Named(named) if named.name == name.name));
        let named = match (
            self.resolver.scoped_type(&name.name),
            self.resolver.symbol(&name.name),
            namesake,
        ) {
            (Some(ty), ..) => ty,
            (_, None, Some(namesake)) => namesake.clone(),
            _ => match self.symbol_or_report(name) {
                Some(Symbol::Foreign(foreign)) => {
                    self.note_unsupported(foreign.kind, &foreign.what, name.span);
                    Ty::Unknown
                }
                Some(symbol) => self
                    .resolver
                    .symbol_type(&symbol, Vec::new())
                    .unwrap_or(Ty::Unknown),
                None => Ty::Unknown,
            },
        };
        members.iter().fold(named, |named, member| {
            if named == Ty::Unknown {
                named
            } else {
                named.merge(member)
            }
        })
    }

    fn expect_among(&mut self, ty: &Ty, subject: &Ty, span: Span) {
        if !self.resolver.fits(ty, subject) {
            self.type_error(Diagnostic::error(
                code::TYPE_MISMATCH,
                format!("a `{subject}` is never a `{ty}`"),
                span,
            ));
        }
    }

    fn unmatchable(
        &mut self,
        written: &Constructor<'a>,
        subject: &Ty,
        bound: &mut Bound,
    ) -> Pattern {
        if self.is_open(subject) {
            let what = format!(
                "the pattern `{}` on a value of unknown type",
                written.name.name
            );
            self.note_unsupported(crate::UnsupportedKind::Construct, &what, written.span);
        } else {
            self.no_member(subject, written.name, "variant", Vec::new());
        }
        for arg in written.args {
            self.subpattern(&arg.pattern, &Ty::Unknown, bound);
        }
        Pattern::Wildcard
    }

    fn record_pattern(
        &mut self,
        written: &Constructor<'a>,
        info: &TypeInfo<'a>,
        ty: &Ty,
        bound: &mut Bound,
    ) -> Pattern {
        let args = if let Ty::Named(named) = ty {
            &named.args[..]
        } else {
            &[]
        };
        let mut fields = vec![Pattern::Wildcard; info.fields.len()];
        let mut matched = Vec::new();
        for arg in written.args {
            let position = match &arg.field {
                Some(name) => info.field_position(&name.name).or_else(|| {
                    self.no_member(ty, name, "field", Vec::new());
                    None
                }),
                None if info.kind == TypeKind::Newtype => Some(0),
                None => {
                    self.error(
                        code::ARGUMENTS,
                        "match a field by name, as `field=pattern`",
                        arg.pattern.span,
                    );
                    None
                }
            };
            let field_type = position.map_or(Ty::Unknown, |at| {
                info.fields[at].field.ty.substitute(&info.params, args)
            });
            let pattern = self.subpattern(&arg.pattern, &field_type, bound);
            if let Some(at) = position {
                if matched.contains(&at) {
                    self.error(
                        code::ARGUMENTS,
                        format!("`{}` is matched twice", info.fields[at].field.name),
                        arg.pattern.span,
                    );
                }
                matched.push(at);
                self.check_privacy(info, at, arg.pattern.span);
                fields[at] = pattern;
            }
        }
        Pattern::Record {
            def: info.id,
            fields,
        }
    }

    /// The cases of the subject that none of the patterns names. As in the toolchain, only the top level counts.
    pub(crate) fn uncovered(&mut self, subject: &Ty, patterns: &[&Pattern]) -> Vec<String> {
        let mut heads = Vec::new();
        patterns
            .iter()
            .for_each(|pattern| collect_alternatives(pattern, &mut heads));
        if heads
            .iter()
            .any(|head| matches!(head, Pattern::Wildcard | Pattern::Bind(_)))
        {
            return Vec::new();
        }
        let wrapped = |wanted: Wrapper| -> Vec<&Pattern> {
            heads
                .iter()
                .filter_map(|head| {
                    if let Pattern::Wrapped(wrapper, inner) = head
                        && *wrapper == wanted
                    {
                        Some(&**inner)
                    } else {
                        None
                    }
                })
                .collect()
        };
        let lacking = |name: &str, covered: bool| (!covered).then(|| name.to_owned());
        match subject {
            Ty::Result(..) => [
                lacking("Ok", !wrapped(Wrapper::Ok).is_empty()),
                lacking("Err", !wrapped(Wrapper::Err).is_empty()),
            ]
            .into_iter()
            .flatten()
            .collect(),
            Ty::Option(item) => {
                let some = wrapped(Wrapper::Some);
                let mut missing = match **item {
                    Ty::Union(_) => self.uncovered(item, &some),
                    _ => Vec::from_iter(lacking("Some", !some.is_empty())),
                };
                missing.extend(lacking(
                    "None",
                    heads.iter().any(|head| {
                        matches!(head, Pattern::Literal(Literal::None | Literal::Unit))
                    }),
                ));
                missing
            }
            Ty::Union(members) => members
                .iter()
                .filter(|member| !heads.iter().any(|head| names_member(head, member)))
                .map(Ty::to_string)
                .collect(),
            _ => {
                let Some(info) = self.resolver.info_of(subject) else {
                    return Vec::new();
                };
                let covered = |at: usize| {
                    heads.iter().any(|head| matches!(head, Pattern::Variant { index, .. } if *index as usize == at))
                };
                (0..info.variants.len())
                    .filter(|&at| !covered(at))
                    .map(|at| format!("{}.{}", info.name(), info.variants[at].name))
                    .collect()
            }
        }
    }
}

fn collect_alternatives<'p>(pattern: &'p Pattern, heads: &mut Vec<&'p Pattern>) {
    match pattern {
        Pattern::Or(alternatives) => alternatives
            .iter()
            .for_each(|alternative| collect_alternatives(alternative, heads)),
        other => heads.push(other),
    }
}

pub(super) fn names_member(pattern: &Pattern, member: &Ty) -> bool {
    match (pattern, member) {
        (Pattern::Or(alternatives), _) => alternatives
            .iter()
            .any(|alternative| names_member(alternative, member)),
        (Pattern::Record { .. }, Ty::Int(kind)) => tests_tag(pattern, *kind),
        (Pattern::Instance(ty, _), _) => members_of(ty).iter().any(|named| {
            named.merge(member) == *member || named.merge(member.thawed()) == *member.thawed()
        }),
        (Pattern::Record { def, .. } | Pattern::Variant { def, .. }, Ty::Named(named)) => {
            *def == named.def
        }
        _ => false,
    }
}

fn bindings_of(pattern: &ast::Pattern) -> Vec<&Name> {
    let mut names: Vec<&Name> = match &pattern.kind {
        PatternKind::Wildcard | PatternKind::Literal(_) => Vec::new(),
        PatternKind::Binding(name) => vec![name],
        PatternKind::Constructor { args, .. } => args
            .iter()
            .flat_map(|arg| bindings_of(&arg.pattern))
            .collect(),
        PatternKind::Tuple(items) => items.iter().flat_map(bindings_of).collect(),
        PatternKind::Or(alternatives) => {
            alternatives.iter().take(1).flat_map(bindings_of).collect()
        }
    };
    names.sort_unstable();
    names
}
