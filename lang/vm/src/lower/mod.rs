//! Checked code to bytecode, in one pass.

mod assertion;
mod builder;
mod call;
mod control;
mod expr;
mod gauges;
mod looping;
mod pattern;
mod place;
mod shapes;
mod sites;
mod specialize;

use incan_check::DefId;
use incan_check::ir::{self, Body, FunctionKind, LocalId};
use rustc_hash::FxHashMap;

use crate::bytecode::{Bytecode, Content, Link, Op, Reg, Unit};
use builder::{Builder, Cleanup};
use sites::Gauge;
pub use sites::{Fork, Site};

pub fn lower(definition: &ir::Definition) -> Unit {
    lower_with(definition, &mut Gauge::Off)
}

/// Code that leaves a [`Footprint`](crate::Footprint), and its sites in the order of their numbers.
pub fn lower_marked(definition: &ir::Definition) -> (Unit, Vec<Site>) {
    let mut gauge = Gauge::Marks(Vec::new());
    let unit = lower_with(definition, &mut gauge);
    match gauge {
        Gauge::Marks(sites) => (unit, sites),
        Gauge::Off | Gauge::Steps => (unit, Vec::new()),
    }
}

/// Code that counts its calls and the rounds of its loops towards the machine's [limit](crate::Machine::limit_steps).
pub fn lower_metered(definition: &ir::Definition) -> Unit {
    lower_with(definition, &mut Gauge::Steps)
}

fn lower_with(definition: &ir::Definition, gauge: &mut Gauge) -> Unit {
    let mut links = Links::default();
    let content = match &definition.code {
        ir::Code::Function(function) => {
            Content::Function(Box::new(lower_function(function, &[], &mut links, gauge)))
        }
        ir::Code::Type(ty) => Content::Type(Box::new(ty.clone())),
        ir::Code::Static => Content::Static,
    };
    Unit {
        id: definition.id,
        links: links.list,
        content,
    }
}

/// The definitions that a unit names, each once.
#[derive(Default)]
struct Links {
    list: Vec<DefId>,
    /// Of those beyond the first few, which are quicker to search.
    positions: FxHashMap<DefId, u32>,
}

impl Links {
    const SEARCHED: usize = 16;

    fn link(&mut self, def: DefId) -> Link {
        if let Some(at) = self
            .list
            .iter()
            .take(Self::SEARCHED)
            .position(|known| *known == def)
        {
            return Link(at as u32);
        }
        let next = self.list.len() as u32;
        let at = if self.list.len() < Self::SEARCHED {
            next
        } else {
            *self.positions.entry(def).or_insert(next)
        };
        if at == next {
            self.list.push(def);
        }
        Link(at)
    }
}

fn lower_function(
    function: &ir::Function,
    captures: &[ir::Capture],
    links: &mut Links,
    gauge: &mut Gauge,
) -> Bytecode {
    let mut builder = Builder::new(function, links, gauge);
    if let Body::Code(body) = &function.body {
        builder.site(Site::Start(body.span));
        builder.count_step(function.span);
    }
    captures
        .iter()
        .for_each(|capture| builder.declare_for_good(capture.inner));
    builder.prologue(function);
    let start = builder.position();
    let result = builder.temp();
    match &function.body {
        Body::Code(body) => builder.value_into(body, result),
        Body::Native(_) => {
            builder.emit(Op::Native { dst: result }, function.span);
            if function.kind == FunctionKind::Async {
                builder.emit(Op::Await { reg: result }, function.span);
            }
        }
    }
    let end = builder.position();
    builder.restore_all(function.span);
    builder.restore_on_failure(start..end, end);
    builder.emit_return(result, function.span);
    builder.finish(
        function,
        captures
            .iter()
            .map(|capture| Reg::new(capture.inner.0 as usize))
            .collect(),
    )
}

impl<'a> Builder<'a> {
    /// Fills in defaults, and boxes the parameters that closures change.
    fn prologue(&mut self, function: &'a ir::Function) {
        for (at, param) in function.params.iter().enumerate() {
            let local = LocalId(at as u32);
            let reg = Reg::new(at);
            self.declare_for_good(local);
            if param.shared || param.name == "self" {
                self.pin(local);
            }
            if let Some(default) = &param.default {
                let given = self.label();
                self.emit(
                    Op::JumpIfPresent {
                        param: reg,
                        to: given,
                    },
                    default.span,
                );
                self.value_into(default, reg);
                self.place_label(given);
            }
            if self.is_boxed(local) {
                // The parameter's own register stays free for the value that a lender expects back in it.
                let cell = self.temp();
                self.rehome(local, cell);
                self.emit(
                    Op::MakeCell {
                        dst: cell,
                        src: reg.borrowed(),
                    },
                    function.span,
                );
                if param.shared {
                    self.on_leaving(Cleanup::Restore(Op::LoadCell { dst: reg, cell }));
                }
            }
            self.name_variable(local);
        }
    }
}
