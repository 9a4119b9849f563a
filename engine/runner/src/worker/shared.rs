//! Module and session fixtures: set up for the first case that needs them, and counted among the inputs of all.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use incan_check::{DefId, ModuleId};
use incan_suite::{Fixture, Plan, Scope};
use incan_vm::{Panic, PanicKind, Statics, Value};
use rustc_hash::FxHashMap;

use super::Executor;
use super::case::{Pass, blame_timeout};
use super::fixtures::Live;
use crate::host::{Layer, Trace, View};
use crate::protocol::{CaseOrder, JobId, Report};
use crate::result::{Cause, FixtureSite, Stage};
use crate::{Failure, TeardownFailure};

#[derive(Default)]
pub(super) struct SharedFixtures {
    /// In the order of setup.
    instances: Vec<Instance>,
    /// Passes that wait for teardowns, with how many.
    held: FxHashMap<JobId, (Pass, usize)>,
    /// Where the current statics go when they are reset, if a teardown will need them.
    stash: Option<Stash>,
}

type Stash = Rc<RefCell<Option<Statics>>>;

#[derive(PartialEq)]
struct Key {
    identity: u64,
    /// `None` for a session fixture.
    module: Option<ModuleId>,
    /// The fixtures whose changes to the directory or the environment it was set up under.
    under: Vec<u64>,
}

struct Instance {
    key: Key,
    site: FixtureSite,
    state: Result<Live, Failure>,
    /// Those that it was set up under, then its own.
    layers: Vec<Rc<Layer>>,
    trace: Trace,
    /// The statics that its setup left, for its teardown.
    statics: Option<Stash>,
    users: Vec<JobId>,
    /// That of its last user.
    timeout: Option<Duration>,
}

impl SharedFixtures {
    /// Gives the pass back if the case used no shared fixture.
    pub fn hold(&mut self, job: JobId, pass: Pass) -> Option<Pass> {
        match self
            .instances
            .iter()
            .filter(|instance| instance.users.last() == Some(&job))
            .count()
        {
            0 => Some(pass),
            waiting => self.held.insert(job, (pass, waiting)).and(None),
        }
    }
}

impl Executor {
    /// The value of a shared fixture. `used` are the instances of the plan's earlier shared fixtures, and gains this one.
    pub(super) fn share(
        &mut self,
        plan: &Plan,
        fixture: &Fixture,
        order: &CaseOrder<'_>,
        earlier: &[Live],
        used: &mut Vec<usize>,
    ) -> Result<Value, Failure> {
        let module = (fixture.scope == Scope::Module).then_some(plan.function.module);
        let lasting = used
            .iter()
            .map(|&at| &self.shared.instances[at])
            .filter(|other| module.is_some() || other.key.module.is_none());
        let is_needed = |other: &Instance| {
            fixture
                .arguments
                .iter()
                .any(|needed| plan.fixtures[needed.fixture as usize].identity == other.key.identity)
        };
        let is_ambient = |other: &Instance| {
            other
                .layers
                .last()
                .is_some_and(|layer| layer.changes_surroundings())
        };
        let under = lasting
            .clone()
            .filter(|other| is_ambient(other))
            .map(|other| other.key.identity)
            .collect();
        let key = Key {
            identity: fixture.identity,
            module,
            under,
        };

        let at = match self
            .shared
            .instances
            .iter()
            .rposition(|instance| instance.key == key)
        {
            Some(at) => at,
            None => {
                let below = lasting.filter(|other| is_needed(other) || is_ambient(other));
                let mut layers: Vec<Rc<Layer>> = Vec::new();
                for layer in below.flat_map(|other| &other.layers) {
                    if !layers.iter().any(|known| Rc::ptr_eq(known, layer)) {
                        layers.push(Rc::clone(layer));
                    }
                }
                let instance =
                    self.instantiate(plan, fixture, key, layers, earlier, used, order.job);
                if let Err(failure) = &instance.state
                    && failure.is_interruption()
                {
                    // The next case may have more time.
                    return Err(failure.clone());
                }
                self.shared.instances.push(instance);
                self.shared.instances.len() - 1
            }
        };
        used.push(at);
        let instance = &mut self.shared.instances[at];
        if instance.users.last() != Some(&order.job) {
            instance.users.push(order.job);
        }
        instance.timeout = order.timeout;
        let value = instance
            .state
            .as_ref()
            .map_err(Failure::clone)?
            .value
            .clone();
        if let Some(touch) = instance
            .trace
            .first_touch
            .as_ref()
            .filter(|_| order.is_hermetic)
        {
            let breach = Panic::new(
                PanicKind::Hermetic,
                format!("a hermetic test uses it, and it {touch}"),
            );
            return Err(Failure {
                stage: Stage::Setup(instance.site.clone()),
                cause: Cause::Panic(breach),
            });
        }
        let layer = instance.layers.last().cloned();
        self.host().view.inherited.extend(layer);
        Ok(value)
    }

    /// Runs the setup apart from the case that asked, whose directory and environment it must not see.
    #[expect(clippy::too_many_arguments)]
    fn instantiate(
        &mut self,
        plan: &Plan,
        fixture: &Fixture,
        key: Key,
        inherited: Vec<Rc<Layer>>,
        earlier: &[Live],
        used: &[usize],
        job: JobId,
    ) -> Instance {
        self.settle_trace();
        let mut trace = Trace::default();
        if self.machine.has_statics() {
            // An initializer that has run already will not show its reads again.
            trace.absorb(&self.host().view.trace);
            used.iter()
                .for_each(|&at| trace.absorb(&self.shared.instances[at].trace));
        }
        let case = std::mem::replace(
            &mut self.host().view,
            View {
                inherited,
                trace,
                ..View::default()
            },
        );
        let state = self.start(plan, fixture, earlier);
        self.machine.keep_tasks();
        self.settle_trace();
        let View {
            inherited: mut layers,
            own,
            mut trace,
            ..
        } = std::mem::replace(&mut self.host().view, case);
        layers.push(Rc::new(own));
        self.report_paths(job, &mut trace);
        trace.is_volatile |= state
            .as_ref()
            .is_ok_and(|live| holds_shared_state(&live.value));

        let has_teardown = state.as_ref().is_ok_and(|live| live.teardown.is_some());
        let statics = has_teardown.then(|| Rc::clone(self.shared.stash.get_or_insert_default()));
        Instance {
            key,
            site: FixtureSite::of(fixture),
            state,
            layers,
            trace,
            statics,
            users: Vec::new(),
            timeout: None,
        }
    }

    /// So that a retry sets them up again.
    pub(super) fn forget_failed_fixtures(&mut self) {
        self.shared
            .instances
            .retain(|instance| instance.state.is_ok());
    }

    pub(super) fn reset_statics(&mut self) {
        if let Some(stash) = self.shared.stash.take() {
            stash.replace(Some(self.machine.take_statics()));
        }
        self.machine.reset_statics();
    }

    /// Leaves nothing of the last case or group.
    pub(super) fn start_afresh(&mut self) {
        self.reset_statics();
        self.host().view = View::default();
    }

    pub(super) fn close_module(&mut self, module: ModuleId) {
        self.close(|key| key.module == Some(module));
    }

    pub(super) fn close_all(&mut self) {
        self.close(|key| key.module.is_some());
        self.close(|_| true);
        self.machine.drop_tasks();
        self.shared.held.clear();
    }

    fn close(&mut self, is_due: impl Fn(&Key) -> bool) {
        let due: Vec<Instance> = self
            .shared
            .instances
            .extract_if(.., |instance| is_due(&instance.key))
            .collect();
        for instance in due.into_iter().rev() {
            self.start_afresh();
            self.close_instance(instance);
        }
    }

    fn close_instance(&mut self, instance: Instance) {
        let Instance {
            site,
            state,
            layers,
            trace,
            statics,
            users,
            timeout,
            ..
        } = instance;
        self.host().view = View {
            inherited: layers,
            trace,
            ..View::default()
        };
        let mut failures = Vec::new();
        if let (Ok(live), Some(stash)) = (state, statics) {
            self.link.send_now(&Report::Closing(Some(site.clone())));
            self.link
                .watch_teardown(timeout.and_then(|limit| Instant::now().checked_add(limit)));
            if let Some(statics) = stash.take() {
                self.machine.restore_statics(statics);
            }
            self.shared.stash = Some(stash);
            failures.extend(self.finish(&site, live));
            self.link.send(&Report::Closing(None));
        }
        self.settle_trace();
        let mut trace = std::mem::take(&mut self.host().view.trace);
        users
            .last()
            .into_iter()
            .for_each(|&job| self.report_paths(job, &mut trace));
        let output = self.host().capture.take();
        self.start_afresh();

        if let Some(limit) = timeout.filter(|_| !failures.is_empty()) {
            blame_timeout(&mut failures, limit);
        }
        match failures.pop() {
            None => users.iter().for_each(|&job| self.release(job, &trace)),
            Some(failure) => {
                users
                    .iter()
                    .for_each(|job| drop(self.shared.held.remove(job)));
                let jobs = users.into_iter().map(|job| job as usize).collect();
                self.link
                    .send_now(&Report::TeardownFailed(Box::new(TeardownFailure {
                        failure,
                        jobs,
                        output,
                    })));
                if self.settings.exit_first {
                    self.link.stop();
                }
            }
        }
    }

    /// One of the job's shared fixtures has ended well, having done what `trace` says.
    fn release(&mut self, job: JobId, trace: &Trace) {
        let Some((pass, waiting)) = self.shared.held.get_mut(&job) else {
            return;
        };
        pass.trace.absorb(trace);
        *waiting -= 1;
        if *waiting == 0
            && let Some(evidence) = self
                .shared
                .held
                .remove(&job)
                .and_then(|(pass, _)| pass.into_evidence())
        {
            self.link.send(&Report::Reusable(job, Box::new(evidence)));
        }
    }
}

/// Whether copies of the value can affect each other, as those of a lock, a channel or an open file do. The result of a
/// case that is given one depends on which cases had it before.
fn holds_shared_state(value: &Value) -> bool {
    const UNCHANGING: [DefId; 3] = [
        DefId::constant(ModuleId::constant("std._os"), "Temporary"),
        DefId::constant(ModuleId::constant("std.collections._ordinal"), "_Table"),
        DefId::constant(ModuleId::constant("std.regex"), "_Compiled"),
    ];
    let mut pending = vec![value];
    while let Some(value) = pending.pop() {
        match value {
            Value::Handle(handle) if UNCHANGING.contains(&handle.class) => {}
            Value::Handle(_) | Value::Iterator(_) | Value::Future(_) => return true,
            Value::List(items) => pending.extend(items.iter()),
            Value::Tuple(items) => pending.extend(items.iter()),
            Value::Dict(entries) => pending.extend(entries.values()),
            Value::Record(record) => pending.extend(&record.fields),
            Value::Some(inner) | Value::Ok(inner) | Value::Err(inner) => pending.push(inner),
            _ => {}
        }
    }
    false
}
