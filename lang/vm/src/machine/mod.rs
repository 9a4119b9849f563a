//! The machine, as its users see it.

mod assertion;
mod bind;
mod call;
mod dispatch;
mod fiber;
mod initializers;
mod link;
mod literal;
mod methods;
mod place;
mod protocol;
mod quick;
mod registers;
mod running;
mod step;
mod traps;
mod unbound;
mod unwind;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use incan_check::ir::FunctionKind;
use incan_check::{DefId, ModuleId};
use incan_syntax::{Change, Language};

pub(crate) use assertion::raises_failure;
pub(crate) use fiber::{Exit, Fiber};
use link::Program;
pub use link::{Closure, Statics};

use crate::heap::{self, Allowance};
use crate::tasks::{ParkedTasks, Scheduler};
use crate::{Host, Natives, Outcome, Panic, TypeInfo, Unit, Value};

/// Asked for a definition that the machine lacks. It may give other units too; if that one is not among them, the call
/// that needed it fails.
pub type Loader = Box<dyn FnMut(DefId) -> Vec<Unit>>;

/// Links units and runs them, on one thread. A failed call leaves it ready for the next.
pub struct Machine {
    program: Program,
    pub(crate) scheduler: Scheduler,
    host: Box<dyn Host>,
    interrupt: Arc<AtomicBool>,
    /// Stacks to reuse, so that a call allocates nothing.
    spare_fibers: Vec<Fiber>,
    /// How many activations of the dispatch loop are on the real stack.
    nested_runs: usize,
    /// The one-character ASCII strings, made on first use.
    characters: Vec<Value>,
    /// The position at which a key was last found in a dict. Code often looks a key up and then uses it again.
    last_entry: usize,
    /// The traps that have been met since the footprint was last taken.
    sprung: Vec<traps::Sprung>,
    /// How many steps metered code has taken since they were last asked for.
    steps: u64,
    step_limit: u64,
}

/// A fixture that is suspended at its `yield`.
pub struct Teardown(Fiber);

/// The statics and the tasks of a case that is set aside.
pub struct Parked {
    statics: Statics,
    tasks: ParkedTasks,
}

impl Machine {
    pub fn new(natives: Natives, host: Box<dyn Host>, loader: Loader) -> Self {
        Self {
            program: Program::new(natives, loader),
            scheduler: Scheduler::default(),
            host,
            interrupt: Arc::default(),
            spare_fibers: Vec::new(),
            nested_runs: 0,
            characters: vec![Value::Absent; 128],
            last_entry: 0,
            sprung: Vec::new(),
            steps: 0,
            step_limit: u64::MAX,
        }
    }

    /// Sets the version of Incan whose rules hold; at first it is 0.5.0. A change forgets every module.
    pub fn set_language(&mut self, language: Language) {
        if language != self.program.language {
            self.drop_tasks();
            self.program.forget_all();
            self.program.language = language;
        }
    }

    pub fn language(&self) -> Language {
        self.program.language
    }

    /// Whether the machine's language has this change.
    #[inline]
    pub fn follows(&self, change: Change) -> bool {
        self.program.language.has(change)
    }

    /// Adds a definition, or replaces it.
    pub fn load(&mut self, unit: Unit) {
        self.program.load(unit);
    }

    /// Drops a module's units, and with them every value that may have come from them: consts, statics and tasks.
    pub fn forget(&mut self, module: ModuleId) {
        self.drop_tasks();
        self.program.forget(module);
    }

    /// Calls a function with one argument per parameter, and runs it to its end even if it is async.
    ///
    /// [`Value::Absent`], or a list that stops short, takes the defaults.
    pub fn call(&mut self, function: DefId, args: impl IntoIterator<Item = Value>) -> Outcome {
        self.guarded(|machine| {
            let code = machine.program.code_of(function)?;
            if !matches!(code.kind, FunctionKind::Plain | FunctionKind::Async) {
                return machine.call_value(&Closure::value(code, Vec::new()), args);
            }
            let mut fiber = machine.fiber_for(code, args)?;
            let result = machine.block_on(&mut fiber);
            machine.recycle(fiber);
            result
        })
    }

    /// Runs a fixture, sync or async, to its `yield`, or to its end if it has none.
    pub fn start_fixture(
        &mut self,
        fixture: DefId,
        args: impl IntoIterator<Item = Value>,
    ) -> Outcome<(Value, Option<Teardown>)> {
        self.guarded(|machine| {
            let code = machine.program.code_of(fixture)?;
            let must_yield = !matches!(code.kind, FunctionKind::Plain | FunctionKind::Async);
            let mut fiber = machine.fiber_for(code, args)?;
            let value = machine.block_on(&mut fiber)?;
            if !fiber.is_finished() {
                return Ok((value, Some(Teardown(fiber))));
            }
            machine.recycle(fiber);
            if must_yield {
                Err(Panic::runtime("the fixture ended without yielding a value"))
            } else {
                Ok((value, None))
            }
        })
    }

    /// Runs the rest of a fixture.
    pub fn finish_fixture(&mut self, Teardown(mut fiber): Teardown) -> Outcome<()> {
        self.guarded(|machine| {
            machine.block_on(&mut fiber)?;
            if !fiber.is_finished() {
                return Err(machine.abandon(
                    &mut fiber,
                    Panic::runtime("the fixture yielded more than once"),
                ));
            }
            machine.recycle(fiber);
            Ok(())
        })
    }

    /// Empties every static, so that initializers run again, and drops the tasks that earlier calls left running.
    ///
    /// Running one again costs little, unless it uses the host or a value with shared mutable insides: the machine
    /// gives its statics what it gave them before.
    pub fn reset_statics(&mut self) {
        self.scheduler.drop_unkept_tasks();
        self.program.reset_statics();
    }

    /// Whether an initializer has run since the statics were last emptied.
    pub fn has_statics(&self) -> bool {
        !self.program.touched.is_empty()
    }

    /// Empties every static, and gives what they held. Tasks are left alone.
    pub fn take_statics(&mut self) -> Statics {
        self.program.take_statics()
    }

    /// Replaces the statics with ones that were taken from this machine.
    pub fn restore_statics(&mut self, statics: Statics) {
        self.program.restore_statics(statics);
    }

    /// Sets aside the statics and the tasks that are not kept, and leaves the machine as [`Self::reset_statics`] does.
    pub fn park(&mut self) -> Parked {
        Parked {
            tasks: self.scheduler.park_unkept_tasks(),
            statics: self.take_statics(),
        }
    }

    /// Replaces the statics, and the tasks that are not kept, with ones that were parked on this machine.
    pub fn resume(&mut self, parked: Parked) {
        self.scheduler.drop_unkept_tasks();
        self.restore_statics(parked.statics);
        self.scheduler.resume(parked.tasks);
    }

    /// Lets the tasks that exist now, such as those of a shared fixture, outlive [`Self::reset_statics`].
    pub fn keep_tasks(&mut self) {
        self.scheduler.keep_tasks();
    }

    /// Drops every task, kept or not.
    pub fn drop_tasks(&mut self) {
        self.scheduler.drop_all_tasks();
    }

    /// The methods that were chosen by a value's type at run time since this was last asked.
    pub fn take_dispatched_methods(&mut self) -> Vec<DefId> {
        self.program.take_dispatched()
    }

    /// With this many steps taken, [metered](crate::lower_metered) code fails as if it were interrupted.
    pub fn limit_steps(&mut self, limit: u64) {
        self.step_limit = limit;
    }

    /// How many steps were taken since this was last asked. It is the limit itself if that has been reached.
    pub fn take_steps(&mut self) -> u64 {
        std::mem::take(&mut self.steps)
    }

    /// While it is set, loops, calls and sleeps fail as [`PanicKind::Interrupted`](crate::PanicKind). The machine
    /// clears it only where it has set it itself, for a call that passed the cap on memory.
    pub fn interrupt_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.interrupt)
    }

    /// For a native that loops for as long as the program likes.
    #[inline]
    pub fn check_interrupt(&self) -> Outcome<()> {
        if self.interrupt.load(Ordering::Relaxed) {
            Err(Panic::interrupted())
        } else {
            Ok(())
        }
    }

    /// Blocks every task.
    pub fn sleep(&mut self, duration: Duration) -> Outcome<()> {
        self.wait(duration)?;
        self.scheduler.time_passed(duration);
        Ok(())
    }

    pub(crate) fn wait(&mut self, mut duration: Duration) -> Outcome<()> {
        const SLICE: Duration = Duration::from_millis(10);
        while !duration.is_zero() {
            self.check_interrupt()?;
            self.host().sleep(duration.min(SLICE));
            duration = duration.saturating_sub(SLICE);
        }
        self.check_interrupt()
    }

    pub fn host(&mut self) -> &mut dyn Host {
        self.program.recordings.abandon();
        &mut *self.host
    }

    /// The host as the type that it was made from.
    pub fn host_as<H: Host>(&mut self) -> Option<&mut H> {
        (self.host() as &mut dyn Any).downcast_mut()
    }

    /// A type's definition, from which its values can be built.
    pub fn type_info(&mut self, ty: DefId) -> Outcome<Rc<TypeInfo>> {
        self.program.type_of(ty)
    }

    /// A type of an embedded module: `("std.fs", "Path")`.
    pub fn std_type(&mut self, module: &str, name: &str) -> Outcome<Rc<TypeInfo>> {
        self.type_info(DefId::new(ModuleId::new(module), name))
    }

    /// A function as a value, for [`Self::call_value`].
    pub fn function(&mut self, function: DefId) -> Outcome {
        Ok(Closure::value(self.program.code_of(function)?, Vec::new()))
    }

    /// A string of one character.
    #[inline]
    pub(crate) fn character(&mut self, character: char) -> Value {
        let make = || Value::from(&*character.encode_utf8(&mut [0; 4]));
        let Some(kept) = self.characters.get_mut(character as usize) else {
            return make();
        };
        if matches!(kept, Value::Absent) {
            *kept = make().hashed();
        }
        kept.clone()
    }

    /// Holds this one call to the cap on memory, and turns a Rust panic in the engine or in a native into its failure.
    fn guarded<T>(&mut self, action: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let nested_runs = self.nested_runs;
        let _allowance = Allowance::begin(&self.interrupt);
        let capped = || match action(self) {
            // It ended before it next looked at the interrupt flag.
            Ok(_) if heap::is_exceeded() => Err(Panic::out_of_memory()),
            outcome => outcome,
        };
        catch_unwind(AssertUnwindSafe(capped)).unwrap_or_else(|payload| {
            self.nested_runs = nested_runs;
            self.program.recordings.abandon();
            let text = payload.downcast_ref::<String>().map(String::as_str);
            Err(Panic::internal(
                text.or(payload.downcast_ref::<&str>().copied())
                    .unwrap_or("a panic"),
            ))
        })
    }
}
