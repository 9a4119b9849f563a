//! Loaded definitions, and the state that belongs to them.

use std::ops::Deref;
use std::rc::Rc;

use incan_check::ir::{FunctionKind, ParamKind};
use incan_check::{DefId, ModuleId, Ty};
use incan_syntax::Language;
use rustc_hash::FxHashMap;

use super::Loader;
use super::initializers::Recordings;
use super::literal::scalar;
use super::traps::Traps;
use crate::bytecode::{Bytecode, Constant, Content, Link, Root};
use crate::{Native, Natives, Outcome, Panic, TypeInfo, Unit, Value, with_stack};

/// A function whose links lead to slots.
pub(crate) struct Code {
    pub def: DefId,
    bytecode: Bytecode,
    pub constants: Vec<Value>,
    pub closures: Vec<Rc<Code>>,
    pub native: Option<Native>,
    /// Whether a call is just a new frame.
    pub is_plain: bool,
    /// How many positional arguments make a call just that, if it has only plain parameters.
    pub exact: Option<usize>,
    /// How many positional arguments can be passed as they stand; `None` if it has a rest parameter.
    pub positional: Option<std::ops::RangeInclusive<usize>>,
    pub(super) traps: Traps,
}

impl Deref for Code {
    type Target = Bytecode;

    #[inline(always)]
    fn deref(&self) -> &Bytecode {
        &self.bytecode
    }
}

impl Code {
    /// A constant that lowering made from a name.
    pub(crate) fn text(&self, constant: u32) -> &str {
        self.constants[constant as usize]
            .as_str()
            .unwrap_or_default()
    }

    /// A constant that lowering made from a type.
    pub(crate) fn ty(&self, constant: u32) -> Outcome<&Ty> {
        self.constants[constant as usize].as_type()
    }
}

/// A function as a value.
pub struct Closure {
    pub(crate) code: Rc<Code>,
    pub(crate) captures: Vec<Value>,
}

impl Closure {
    /// The values that it holds of the function that made it.
    pub fn captures(&self) -> &[Value] {
        &self.captures
    }

    pub(crate) fn value(code: Rc<Code>, captures: Vec<Value>) -> Value {
        Value::Function(Rc::new(Self { code, captures }))
    }
}

/// Closures that capture each other can nest to any depth.
impl Drop for Closure {
    fn drop(&mut self) {
        if !self.captures.is_empty() {
            with_stack(|| self.captures.clear());
        }
    }
}

/// A definition's place in the machine. It stays when the definition is forgotten, as other code links to it.
pub(super) struct Slot {
    id: DefId,
    code: Option<Rc<Code>>,
    ty: Option<Rc<TypeInfo>>,
    /// Of a static or a const; of an initializer, whether it has started.
    pub value: Value,
    /// Of an initializer.
    pub failure: Option<Panic>,
    /// Of an enum: those without a payload, each made once.
    variants: Vec<Value>,
    dispatched: bool,
    /// The number of the last recording of an initializer that has met it.
    pub last_recording: u64,
}

/// The statics of one machine, and which initializers have run, set aside.
#[derive(Clone, Default)]
pub struct Statics(Vec<SavedStatic>);

#[derive(Clone)]
struct SavedStatic {
    link: Link,
    value: Value,
    failure: Option<Panic>,
}

pub(super) struct Program {
    pub language: Language,
    natives: Natives,
    loader: Loader,
    slots: Vec<Slot>,
    links: FxHashMap<DefId, Link>,
    modules: FxHashMap<ModuleId, Vec<Link>>,
    /// The statics and initializers that a reset must empty.
    pub touched: Vec<Link>,
    pub kept_consts: Vec<Link>,
    pub recordings: Recordings,
    dispatched: Vec<Link>,
    types_loaded: u64,
    /// For the unit that is being loaded.
    scratch: Vec<Link>,
}

impl Program {
    pub(super) fn new(natives: Natives, loader: Loader) -> Self {
        Self {
            language: Language::default(),
            natives,
            loader,
            slots: Vec::new(),
            links: FxHashMap::default(),
            modules: FxHashMap::default(),
            touched: Vec::new(),
            kept_consts: Vec::new(),
            recordings: Recordings::default(),
            dispatched: Vec::new(),
            types_loaded: 0,
            scratch: Vec::new(),
        }
    }

    pub(super) fn link(&mut self, id: DefId) -> Link {
        *self.links.entry(id).or_insert_with(|| {
            let link = Link(self.slots.len() as u32);
            let value = Value::Absent;
            self.slots.push(Slot {
                id,
                code: None,
                ty: None,
                value,
                failure: None,
                variants: vec![],
                dispatched: false,
                last_recording: 0,
            });
            self.modules.entry(id.module).or_default().push(link);
            link
        })
    }

    #[inline(always)]
    pub(super) fn slot(&mut self, link: Link) -> &mut Slot {
        &mut self.slots[link.0 as usize]
    }

    pub(super) fn load(&mut self, unit: Unit) {
        let link = self.link(unit.id);
        if self.slot(link).code.is_some() || self.slot(link).ty.is_some() {
            self.drop_kept_results();
        }
        match unit.content {
            // A call of it then fails as that of any function that could not be loaded.
            _ if !unit.is_well_formed() => self.slot(link).code = None,
            Content::Function(bytecode) => {
                let mut links = std::mem::take(&mut self.scratch);
                links.clear();
                links.extend(unit.links.iter().map(|&id| self.link(id)));
                self.slot(link).code = Some(self.link_code(unit.id, *bytecode, &links));
                self.scratch = links;
            }
            Content::Type(def) => {
                self.types_loaded += 1;
                let ty = Rc::new(TypeInfo::new(
                    unit.id,
                    *def,
                    link,
                    self.types_loaded,
                    self.language,
                ));
                let slot = self.slot(link);
                slot.variants = vec![Value::Absent; ty.def.variants.len().max(1)];
                slot.ty = Some(ty);
            }
            Content::Static => {}
        }
    }

    fn link_code(&self, def: DefId, mut bytecode: Bytecode, links: &[Link]) -> Rc<Code> {
        let statics = bytecode
            .tables
            .places
            .iter_mut()
            .filter_map(|place| match &mut place.root {
                Root::Static(link) => Some(link),
                _ => None,
            });
        for link in bytecode
            .ops
            .iter_mut()
            .filter_map(|op| op.link_mut())
            .chain(statics)
        {
            *link = links[link.0 as usize];
        }
        let traps = Traps::set(&mut bytecode);
        let constants = std::mem::take(&mut bytecode.tables.constants)
            .into_iter()
            .map(|constant| match constant {
                Constant::Literal(literal) => {
                    scalar(&literal, self.language).map_or(Value::Absent, Value::hashed)
                }
                Constant::Type(ty) => ty.into(),
            });
        let closures = std::mem::take(&mut bytecode.tables.closures).into_iter();
        let visible = || {
            bytecode
                .params
                .iter()
                .filter(|param| param.kind != ParamKind::Type)
        };
        let required = bytecode
            .params
            .iter()
            .rposition(|param| !param.has_default)
            .map_or(0, |at| at + 1);
        let is_plain = bytecode.kind == FunctionKind::Plain && bytecode.native_name.is_none();
        let is_exact = is_plain
            && bytecode
                .params
                .iter()
                .all(|param| param.kind == ParamKind::Plain);
        Rc::new(Code {
            def,
            constants: constants.collect(),
            closures: closures
                .map(|closure| self.link_code(def, closure, links))
                .collect(),
            native: bytecode
                .native_name
                .as_ref()
                .and_then(|name| self.natives.get(name)),
            is_plain,
            exact: is_exact.then_some(bytecode.params.len()),
            positional: visible()
                .all(|param| param.kind == ParamKind::Plain)
                .then(|| required..=visible().count()),
            traps,
            bytecode,
        })
    }

    pub(super) fn forget(&mut self, module: ModuleId) {
        self.reset_statics();
        self.drop_kept_results();
        for link in self.modules.get(&module).into_iter().flatten() {
            let slot = &mut self.slots[link.0 as usize];
            slot.code = None;
            slot.ty = None;
            slot.variants = Vec::new();
        }
    }

    pub(super) fn forget_all(&mut self) {
        let modules: Vec<ModuleId> = self.modules.keys().copied().collect();
        for module in modules {
            self.forget(module);
        }
    }

    /// Drops what code has computed for good, since that code may have changed.
    pub(super) fn drop_kept_results(&mut self) {
        self.recordings.clear();
        while let Some(link) = self.kept_consts.pop() {
            self.slot(link).value = Value::Absent;
        }
    }

    pub(super) fn reset_statics(&mut self) {
        while let Some(link) = self.touched.pop() {
            let slot = self.slot(link);
            slot.value = Value::Absent;
            slot.failure = None;
        }
    }

    pub(super) fn take_statics(&mut self) -> Statics {
        let take = |link: Link| {
            let slot = &mut self.slots[link.0 as usize];
            let value = std::mem::replace(&mut slot.value, Value::Absent);
            (!matches!(value, Value::Absent)).then(|| SavedStatic {
                link,
                value,
                failure: slot.failure.take(),
            })
        };
        Statics(self.touched.drain(..).filter_map(take).collect())
    }

    pub(super) fn restore_statics(&mut self, Statics(saved): Statics) {
        self.reset_statics();
        for SavedStatic {
            link,
            value,
            failure,
        } in saved
        {
            let slot = self.slot(link);
            slot.value = value;
            slot.failure = failure;
            self.touched.push(link);
        }
    }

    #[inline(always)]
    pub(super) fn loaded_code(&self, link: Link) -> Option<&Rc<Code>> {
        self.slots.get(link.0 as usize)?.code.as_ref()
    }

    #[inline]
    pub(super) fn code(&mut self, link: Link) -> Outcome<Rc<Code>> {
        if self.slot(link).code.is_none() {
            self.fetch(link);
        }
        let slot = self.slot(link);
        slot.code
            .clone()
            .ok_or_else(|| missing("function", slot.id))
    }

    pub(super) fn code_of(&mut self, id: DefId) -> Outcome<Rc<Code>> {
        let link = self.link(id);
        self.code(link)
    }

    #[inline(always)]
    pub(super) fn ty(&mut self, link: Link) -> Outcome<&Rc<TypeInfo>> {
        if self.slot(link).ty.is_none() {
            self.fetch(link);
        }
        let slot = self.slot(link);
        slot.ty.as_ref().ok_or_else(|| missing("type", slot.id))
    }

    pub(super) fn type_of(&mut self, id: DefId) -> Outcome<Rc<TypeInfo>> {
        let link = self.link(id);
        self.ty(link).cloned()
    }

    /// A variant without a payload, or a record without fields.
    pub(super) fn bare_variant(&mut self, link: Link, index: u32) -> Outcome {
        if let Some(made @ Value::Record(_)) = self.slot(link).variants.get(index as usize) {
            return Ok(made.clone());
        }
        let value = self.ty(link)?.variant(index, []);
        if let Some(kept) = self.slot(link).variants.get_mut(index as usize) {
            *kept = value.clone();
        }
        Ok(value)
    }

    #[cold]
    fn fetch(&mut self, link: Link) {
        let id = self.slot(link).id;
        for unit in (self.loader)(id) {
            self.load(unit);
        }
    }

    #[inline]
    pub(super) fn note_dispatch(&mut self, method: Link) {
        if self.recordings.is_recording() {
            self.record_dispatch(method);
        }
        if !std::mem::replace(&mut self.slot(method).dispatched, true) {
            self.dispatched.push(method);
        }
    }

    pub(super) fn take_dispatched(&mut self) -> Vec<DefId> {
        let forget = |link: Link| {
            let slot = &mut self.slots[link.0 as usize];
            slot.dispatched = false;
            slot.id
        };
        self.dispatched.drain(..).map(forget).collect()
    }
}

#[cold]
fn missing(what: &str, id: DefId) -> Panic {
    Panic::internal(format!("the {what} {id:?} could not be loaded"))
}
