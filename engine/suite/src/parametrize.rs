//! `@parametrize`: reading each decorator's rows, and multiplying stacked decorators into cases.

use incan_check::{
    Constant, ConstantKind, DeclaredFunction, DeclaredParam, Literal, TestingCall, Ty,
};
use incan_report::Code;
use incan_syntax::{Name, Span};
use rustc_hash::FxHashSet;

use crate::arguments::{Text, is_none};
use crate::literal::{self, Written};
use crate::marks::{Marks, Registry};
use crate::problem::{Reporter, counted};

/// Stacked decorators multiply, so a few lines can ask for more cases than any machine holds.
pub const MAX_CASES_PER_TEST: usize = 100_000;

/// One decorator.
pub(crate) struct Table {
    /// For each name, the place of its parameter in the signature, if it has one.
    pub columns: Vec<Option<usize>>,
    pub rows: Vec<Row>,
    pub span: Span,
    /// Whether the decorator lists no values, as opposed to none that could be read.
    pub written_empty: bool,
    /// Whether its values are not a list that collection can read.
    pub is_unreadable: bool,
}

pub(crate) struct Row {
    pub id: Name,
    pub toolchain_id: Name,
    /// One for each column.
    pub values: Vec<Literal>,
    pub marks: Option<Box<Marks>>,
}

/// Reads the decorators of one function.
pub(crate) struct TableReader<'a, 'r> {
    pub function: &'a DeclaredFunction,
    pub registry: &'a mut Registry,
    pub reporter: &'a mut Reporter<'r>,
}

/// An element of `argvalues`, with any `case(...)` around it taken apart.
#[derive(Default)]
struct WrittenCase<'a> {
    payload: Vec<&'a Constant>,
    id: Option<Text<'a>>,
    marks: Option<Box<Marks>>,
}

impl TableReader<'_, '_> {
    /// `earlier` are the tables of the decorators above.
    pub(crate) fn read(&mut self, call: &TestingCall, earlier: &[Table]) -> Table {
        let mut table = Table {
            columns: Vec::new(),
            rows: Vec::new(),
            span: call.span,
            written_empty: false,
            is_unreadable: false,
        };
        let [names, values, ids] = self.reporter.bind(call, ["argnames", "argvalues", "ids"]);
        let Some(names) = names.and_then(Text::of) else {
            let message =
                "`parametrize` needs the parameters' names as one string, such as \"a, b\"";
            self.reporter.error(
                Code::BadParametrize,
                names.map_or(call.span, |names| names.span),
                message,
            );
            return table;
        };
        table.columns = self.columns(names, earlier);
        let Some(values) = values else {
            self.reporter.error(
                Code::BadParametrize,
                call.span,
                "`parametrize` needs a list of values",
            );
            return table;
        };
        let ConstantKind::List(items) = &values.kind else {
            let skipped = format!("`{}` has no cases, and does not run", self.function.name);
            self.reporter
                .mismatch(values, "the values of `parametrize`", "a list")
                .note(skipped);
            table.is_unreadable = true;
            return table;
        };
        table.written_empty = items.is_empty();

        let ids = ids
            .filter(|ids| !is_none(ids))
            .map(|ids| self.ids(ids, items.len()))
            .unwrap_or_default();
        let mut taken = FxHashSet::default();
        table.rows.reserve_exact(items.len());
        for (index, item) in items.iter().enumerate() {
            let mut written = self.unwrap_case(item);
            let id = written.id.or_else(|| ids.get(index).copied().flatten());
            if let Some(id) = id {
                self.check_id(id, taken.insert(id.value));
            }
            if let Some(mut row) = self.row(&written.payload, item.span, &table.columns) {
                row.marks = written.marks.take();
                row.id = id.map_or_else(
                    || compact_str::format_compact!("{index}"),
                    |id| id.value.clone(),
                );
                if id.is_some() {
                    row.toolchain_id = row.id.clone();
                }
                table.rows.push(row);
            }
        }
        table
    }

    fn columns(&mut self, names: Text<'_>, earlier: &[Table]) -> Vec<Option<usize>> {
        let function = self.function;
        let mut columns = Vec::new();
        for name in names
            .value
            .split(',')
            .map(str::trim)
            .filter(|name| !name.is_empty())
        {
            let mut column = function.params.iter().position(|param| param.name == name);
            if column.is_none() {
                let message = format!("`{}` has no parameter `{name}`", function.name);
                let params = function.params.iter().map(|param| param.name.as_str());
                self.reporter
                    .nonconforming(Code::BadParametrize, names.span, message)
                    .suggest(name, params);
            } else if columns.contains(&column)
                || earlier.iter().any(|table| table.columns.contains(&column))
            {
                self.reporter.nonconforming(
                    Code::BadParametrize,
                    names.span,
                    format!("`{name}` is parametrized twice"),
                );
                column = None;
            }
            columns.push(column);
        }
        columns
    }

    fn ids<'c>(&mut self, list: &'c Constant, expected: usize) -> Vec<Option<Text<'c>>> {
        let Some(items) = self.reporter.list(list, "`ids`") else {
            return Vec::new();
        };
        if items.len() != expected {
            let message = format!(
                "`ids` has {} for {}",
                counted(items.len(), "id"),
                counted(expected, "case")
            );
            self.reporter
                .nonconforming(Code::BadParametrize, list.span, message);
        }
        items
            .iter()
            .map(|item| self.reporter.text(item, "an id"))
            .collect()
    }

    fn check_id(&mut self, id: Text<'_>, is_first_use: bool) {
        let shown = id.value.escape_debug();
        let valid = id.value.starts_with(|c: char| c.is_ascii_alphanumeric())
            && id
                .value
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '.');
        if !valid {
            self.reporter
                .nonconforming(Code::BadParametrize, id.span, format!("`{shown}` is not a valid case id"))
                .note(
                    "an id is a letter or digit, then letters, digits, `_` and `.`; `-` joins stacked decorators' ids",
                );
        }
        if !is_first_use {
            self.reporter.nonconforming(
                Code::BadParametrize,
                id.span,
                format!("duplicate case id `{shown}`"),
            );
        }
    }

    fn unwrap_case<'c>(&mut self, item: &'c Constant) -> WrittenCase<'c> {
        let call = match &item.kind {
            ConstantKind::Call(call) if call.name == "case" || call.name == "param_case" => call,
            _ => {
                return WrittenCase {
                    payload: vec![item],
                    ..WrittenCase::default()
                };
            }
        };
        let mut written = WrittenCase::default();
        for argument in &call.args {
            let value = &argument.value;
            match argument.keyword.as_deref() {
                None | Some("value") => written.payload.push(value),
                Some("id") => {
                    written.id = self
                        .reporter
                        .text(value, "an id")
                        .filter(|id| !id.value.is_empty())
                }
                Some("marks") => self.registry.add_case_marks(
                    value,
                    written.marks.get_or_insert_default(),
                    self.reporter,
                ),
                Some(other) => {
                    let message = format!("`{}` has no parameter `{other}`", call.name);
                    self.reporter
                        .nonconforming(Code::BadParametrize, value.span, message)
                        .suggest(other, ["id", "marks"]);
                }
            }
        }
        written
    }

    fn row(&mut self, payload: &[&Constant], span: Span, columns: &[Option<usize>]) -> Option<Row> {
        let params = &self.function.params;
        let takes_tuple = matches!(columns, [Some(only)] if may_be_tuple(&params[*only]));
        let unpacked: Vec<&Constant>;
        let cells = match payload {
            [
                Constant {
                    kind: ConstantKind::Tuple(items),
                    ..
                },
            ] if !takes_tuple => {
                unpacked = items.iter().collect();
                &unpacked
            }
            cells => cells,
        };
        let computed = matches!(
            cells,
            [Constant {
                kind: ConstantKind::Computed { .. },
                ..
            }]
        );
        if cells.len() != columns.len() && !computed {
            let values = counted(cells.len(), "value");
            let names = counted(columns.len(), "parameter");
            self.reporter.error(
                Code::BadParametrize,
                span,
                format!("this case has {values} for {names}"),
            );
            return None;
        }
        let values = Vec::with_capacity(columns.len());
        let mut row = Row {
            id: Name::default(),
            toolchain_id: Name::default(),
            values,
            marks: None,
        };
        for (at, (cell, column)) in cells.iter().zip(columns).enumerate() {
            let Some(written) = cell.to_literal() else {
                self.reporter
                    .error(
                        Code::NotConstant,
                        cell.span,
                        "this value cannot be evaluated at collection time",
                    )
                    .explain_constants()
                    .note("build other values in a fixture, or in the test's body");
                continue;
            };
            if at > 0 {
                row.toolchain_id.push('-');
            }
            literal::push_toolchain_id(&written, &mut row.toolchain_id);
            row.values.extend(match column {
                Some(column) => self.fit(&written, cell.span, &params[*column]),
                None => Some(written),
            });
        }
        (row.values.len() == columns.len()).then_some(row)
    }

    fn fit(&mut self, written: &Literal, span: Span, param: &DeclaredParam) -> Option<Literal> {
        let value = literal::convert(written, param.underlying.as_ref().unwrap_or(&param.ty));
        if value.is_none() {
            let DeclaredParam { name, ty, .. } = param;
            let message = format!(
                "type mismatch: `{name}` is declared as `{ty}`, but is given `{}`",
                Written(written)
            );
            self.reporter.error(Code::BadParametrize, span, message);
        }
        value
    }
}

fn may_be_tuple(param: &DeclaredParam) -> bool {
    let ty = param.underlying.as_ref().unwrap_or(&param.ty);
    ty.any(&mut |part| matches!(part, Ty::Tuple(_) | Ty::Unknown | Ty::Param(_)))
}

/// How many cases the tables make, unless that is too many to count.
pub(crate) fn case_count(tables: &[Table]) -> Option<usize> {
    if tables.iter().any(|table| table.rows.is_empty()) {
        return Some(0);
    }
    tables
        .iter()
        .try_fold(1_usize, |count, table| count.checked_mul(table.rows.len()))
}

/// The row of each table that case number `index` of `count` is made of. The top decorator varies slowest.
pub(crate) fn combination(
    tables: &[Table],
    index: usize,
    count: usize,
) -> impl Iterator<Item = (&Table, &Row)> {
    tables.iter().scan(count, move |stride, table| {
        *stride /= table.rows.len();
        Some((table, &table.rows[index / *stride % table.rows.len()]))
    })
}
