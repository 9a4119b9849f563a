//! Whether patterns cover every value of a type, at any depth.
//!
//! The patterns are the rows of a table, with a column for each part of the value that is still to be tested. The first
//! column is split by the cases of its type, until no column or no row is left.

use super::pattern::names_member;
use crate::checker::Checker;
use crate::ir::{Pattern, TypeKind, Wrapper};
use crate::{Literal, Ty};

/// How many tables are looked at before the patterns are taken to cover all: a wide one can split exponentially.
const STEPS: u32 = 2000;

type Row<'p> = Vec<&'p Pattern>;

/// One of the forms that the values of a type have.
struct Case {
    form: Form,
    /// How a pattern for it starts.
    name: String,
    parts: Vec<Ty>,
}

enum Form {
    Literal(Literal),
    Wrapped(Wrapper),
    Variant(u32),
    /// A tuple, model, class or newtype.
    Only,
    /// A member of a union, which is its own only part.
    Member,
}

enum Cases {
    These(Vec<Case>),
    /// Numbers and text, which no literals cover.
    Endless,
    Unknown,
}

impl Case {
    fn new(form: Form, name: impl Into<String>, parts: Vec<Ty>) -> Self {
        Self {
            form,
            name: name.into(),
            parts,
        }
    }

    /// The patterns for its parts, if the pattern can match this case.
    fn split<'p>(&self, pattern: &'p Pattern) -> Option<Row<'p>> {
        match (&self.form, pattern) {
            (_, Pattern::Wildcard | Pattern::Bind(_)) => {
                Some(vec![&Pattern::Wildcard; self.parts.len()])
            }
            (Form::Member, _) if !names_member(pattern, &self.parts[0]) => None,
            (Form::Member, Pattern::Instance(_, inner)) => Some(vec![&**inner]),
            (Form::Member, Pattern::Record { fields, .. }) if self.parts[0].is_number() => {
                Some(vec![fields.last()?])
            }
            (Form::Member, _) => Some(vec![pattern]),
            (Form::Literal(Literal::None), Pattern::Literal(Literal::None | Literal::Unit)) => {
                Some(Vec::new())
            }
            (Form::Literal(value), Pattern::Literal(written)) => (value == written).then(Vec::new),
            (Form::Wrapped(wrapper), Pattern::Wrapped(written, inner)) => {
                (wrapper == written).then(|| vec![&**inner])
            }
            (Form::Wrapped(Wrapper::Some), Pattern::Literal(Literal::None | Literal::Unit)) => None,
            // The engine matches any other pattern against the payload.
            (Form::Wrapped(Wrapper::Some), _) => Some(vec![pattern]),
            (Form::Variant(at), Pattern::Variant { index, payload, .. }) => {
                (at == index).then(|| payload.iter().collect())
            }
            (Form::Only, Pattern::Tuple(parts) | Pattern::Record { fields: parts, .. }) => {
                Some(parts.iter().collect())
            }
            _ => None,
        }
        .filter(|parts| parts.len() == self.parts.len())
    }

    /// Puts it in place of the first patterns of an example, which are those of its parts.
    fn rebuild(&self, mut example: Vec<String>) -> Vec<String> {
        let rest = example.split_off(self.parts.len());
        let whole = if example.is_empty() {
            self.name.clone()
        } else {
            format!("{}({})", self.name, example.join(", "))
        };
        [whole].into_iter().chain(rest).collect()
    }
}

/// Adds a row for each alternative of its first pattern. Only in a union does a test of the type say anything.
fn add_alternatives<'p>(
    first: &'p Pattern,
    rest: &[&'p Pattern],
    ty: &Ty,
    rows: &mut Vec<Row<'p>>,
) {
    match first {
        Pattern::Or(alternatives) => alternatives
            .iter()
            .for_each(|one| add_alternatives(one, rest, ty, rows)),
        Pattern::Instance(_, inner) if !matches!(ty, Ty::Union(_)) => {
            add_alternatives(inner, rest, ty, rows)
        }
        _ => rows.push([&[first], rest].concat()),
    }
}

fn matches_anything(pattern: &Pattern) -> bool {
    matches!(pattern, Pattern::Wildcard | Pattern::Bind(_))
}

impl Checker<'_> {
    /// A pattern for values of the subject that none of these matches, if there are any.
    pub(crate) fn uncovered_value(
        &mut self,
        subject: &Ty,
        patterns: &[&Pattern],
    ) -> Option<String> {
        let rows = patterns.iter().map(|&pattern| vec![pattern]).collect();
        let mut steps = STEPS;
        self.uncovered_row(std::slice::from_ref(subject), rows, &mut steps)?
            .pop()
    }

    fn uncovered_row(
        &mut self,
        columns: &[Ty],
        rows: Vec<Row<'_>>,
        steps: &mut u32,
    ) -> Option<Vec<String>> {
        *steps = steps.checked_sub(1)?;
        let Some((ty, later)) = columns.split_first().filter(|_| !rows.is_empty()) else {
            return rows.is_empty().then(|| vec!["_".to_owned(); columns.len()]);
        };
        let mut plain = Vec::new();
        for row in &rows {
            add_alternatives(row[0], &row[1..], ty, &mut plain);
        }
        let cases = if plain.iter().all(|row| matches_anything(row[0])) {
            Cases::Unknown
        } else {
            self.cases_of(ty)
        };
        let Cases::These(cases) = cases else {
            plain.retain(|row| matches!(cases, Cases::Unknown) || matches_anything(row[0]));
            let rest = plain.iter().map(|row| row[1..].to_vec()).collect();
            let mut example = self.uncovered_row(later, rest, steps)?;
            example.insert(0, "_".to_owned());
            return Some(example);
        };
        cases.iter().find_map(|case| {
            let split = plain
                .iter()
                .filter_map(|row| Some([&case.split(row[0])?, &row[1..]].concat()));
            let example =
                self.uncovered_row(&[&case.parts, later].concat(), split.collect(), steps)?;
            Some(case.rebuild(example))
        })
    }

    fn cases_of(&mut self, ty: &Ty) -> Cases {
        let wrapped = |wrapper, payload: &Ty| {
            Case::new(
                Form::Wrapped(wrapper),
                format!("{wrapper:?}"),
                vec![payload.clone()],
            )
        };
        let boolean = |value: bool| {
            Case::new(
                Form::Literal(Literal::Bool(value)),
                value.to_string(),
                Vec::new(),
            )
        };
        Cases::These(match ty.thawed() {
            Ty::Int(_) | Ty::Float(_) | Ty::Str | Ty::Bytes => return Cases::Endless,
            Ty::Bool => vec![boolean(true), boolean(false)],
            Ty::Option(item) => vec![
                wrapped(Wrapper::Some, item),
                Case::new(Form::Literal(Literal::None), "None", Vec::new()),
            ],
            Ty::Result(ok, err) => vec![wrapped(Wrapper::Ok, ok), wrapped(Wrapper::Err, err)],
            Ty::Tuple(parts) => vec![Case::new(Form::Only, "", parts.to_vec())],
            Ty::Union(members) => {
                let case =
                    |member: &Ty| Case::new(Form::Member, member.to_string(), vec![member.clone()]);
                members.iter().map(case).collect()
            }
            Ty::Named(named) => {
                let Some(info) = self.resolver.info_of(ty) else {
                    return Cases::Unknown;
                };
                let filled = |ty: &Ty| ty.substitute(&info.params, &named.args);
                match info.kind {
                    TypeKind::Trait | TypeKind::Native => return Cases::Unknown,
                    TypeKind::Enum => {
                        let variants = info.variants.iter().zip(0..).map(|(variant, at)| {
                            let name = format!("{}.{}", info.name(), variant.name);
                            Case::new(
                                Form::Variant(at),
                                name,
                                variant.payload.iter().map(filled).collect(),
                            )
                        });
                        variants.collect()
                    }
                    TypeKind::Model | TypeKind::Class | TypeKind::Newtype => {
                        let fields = info.fields.iter().map(|info| filled(&info.field.ty));
                        vec![Case::new(
                            Form::Only,
                            info.name().as_str(),
                            fields.collect(),
                        )]
                    }
                }
            }
            _ => return Cases::Unknown,
        })
    }
}
