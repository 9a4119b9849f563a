//! Module and session fixtures: set up for the first case that needs them, each with a trace of its own.

use std::hash::BuildHasher;
use std::rc::Rc;
use std::time::{Duration, Instant};

use incan_check::{DefId, ModuleId, is_immutable_handle};
use incan_suite::{Fixture, Plan, Scope};
use incan_vm::{Panic, PanicKind, Value};
use rustc_hash::FxBuildHasher;

use super::Executor;

use super::fixtures::{Live, SetUpSoFar};
use super::statics::Stash;
use crate::host::{Layer, Recording, View};
use crate::protocol::{CaseOrder, JobId, Report};
use crate::result::{Cause, Failure, FixtureSite, Stage, TeardownFailure, blame_timeout};
use crate::trace::{Extent, FixtureKey, InstanceId, Place, WorkerId, WriteKind};

#[derive(Default)]
pub(super) struct SharedFixtures {
    /// In the order of setup.
    instances: Vec<Instance>,
    setups: u32,
    /// Those that the current case has asked for.
    pub used: Vec<InstanceId>,
}

#[derive(PartialEq, Hash)]
struct Key {
    identity: u64,
    /// `None` for a session fixture.
    module: Option<ModuleId>,
    /// The fixtures whose changes to the directory or the environment it was set up under.
    under: Vec<u64>,
}

struct Instance {
    id: InstanceId,
    key: Key,
    site: FixtureSite,
    state: Result<Live, Failure>,
    /// Its users can affect each other through its value.
    holds_shared_state: bool,
    /// Those that it was set up under, then its own.
    layers: Vec<Rc<Layer>>,
    recording: Recording,
    /// The statics that its setup left, for its teardown.
    statics: Option<Stash>,
    users: Vec<JobId>,
    /// That of its last user.
    timeout: Option<Duration>,
}

impl Executor {
    /// The value of a shared fixture, which is added to `earlier`.
    pub(super) fn share(
        &mut self,
        plan: &Plan,
        fixture: &Fixture,
        order: &CaseOrder<'_>,
        earlier: SetUpSoFar<'_>,
    ) -> Result<Value, Failure> {
        let module = (fixture.scope == Scope::Module).then_some(plan.function.module);
        let used = earlier.shared.iter().map(|&at| &self.shared.instances[at]);
        // A session fixture must not see what a module fixture did.
        let lasting = used.filter(|other| module.is_some() || other.key.module.is_none());
        let is_needed = |other: &Instance| {
            let mut needed = fixture.arguments.iter();
            needed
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
                let instance = self.instantiate(plan, fixture, key, layers, &earlier);
                if let Err(failure) = &instance.state
                    && failure.is_interruption()
                {
                    // The next case may have more time.
                    self.shared.used.push(instance.id);
                    return Err(failure.clone());
                }
                self.shared.instances.push(instance);
                self.shared.instances.len() - 1
            }
        };
        earlier.shared.push(at);
        self.use_instance(at, order)
    }

    fn use_instance(&mut self, at: usize, order: &CaseOrder<'_>) -> Result<Value, Failure> {
        let instance = &mut self.shared.instances[at];
        if instance.users.last() != Some(&order.job) {
            instance.users.push(order.job);
        }
        if !self.shared.used.contains(&instance.id) {
            self.shared.used.push(instance.id);
        }
        instance.timeout = order.timeout;
        let value = instance
            .state
            .as_ref()
            .map_err(Failure::clone)?
            .value
            .clone();
        if let Some(touch) = instance
            .recording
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
        let meeting_place = instance
            .holds_shared_state
            .then_some(Place::FixtureValue(instance.id.fixture));
        let view = &mut self.host().view;
        view.inherited.extend(layer);
        if let Some(place) = meeting_place {
            view.recording.look(place.clone(), Extent::Itself);
            view.recording.write(place, WriteKind::Patch);
        }
        Ok(value)
    }

    /// Runs the setup apart from the case that asked, whose directory and environment it must not see.
    fn instantiate(
        &mut self,
        plan: &Plan,
        fixture: &Fixture,
        key: Key,
        inherited: Vec<Rc<Layer>>,
        earlier: &SetUpSoFar<'_>,
    ) -> Instance {
        self.shared.setups += 1;
        let id = InstanceId {
            fixture: FixtureKey(FxBuildHasher.hash_one(&key)),
            worker: WorkerId(std::process::id()),
            number: self.shared.setups,
            scope: fixture.scope,
        };
        self.update_recording();
        let mut recording = Recording::default();
        if self.machine.has_statics() {
            // An initializer that has run already will not show its reads again.
            recording.absorb(&self.statics.reads);
            recording.absorb(&self.host().view.recording);
            for &at in earlier.shared.iter() {
                recording.absorb(&self.shared.instances[at].recording);
            }
        }
        let view = View {
            inherited,
            recording,
            fixture: Some(id.fixture),
            ..View::default()
        };
        let case_view = std::mem::replace(&mut self.host().view, view);
        let state = self.start(plan, fixture, earlier.values);
        self.machine.keep_tasks();
        self.update_recording();
        let view = std::mem::replace(&mut self.host().view, case_view);
        let View {
            inherited: mut layers,
            mut own,
            recording,
            ..
        } = view;
        own.owner = Some(id.fixture);
        layers.push(Rc::new(own));
        self.link.send(&Report::FixtureStarted(
            id,
            Box::new(recording.clone().into_observation()),
        ));

        let has_teardown = state.as_ref().is_ok_and(|live| live.teardown.is_some());
        Instance {
            id,
            key,
            site: FixtureSite::of(fixture),
            holds_shared_state: state
                .as_ref()
                .is_ok_and(|live| holds_shared_state(&live.value)),
            state,
            layers,
            recording,
            statics: has_teardown.then(|| Rc::clone(self.statics.stash.get_or_insert_default())),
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

    pub(super) fn close_module(&mut self, module: ModuleId) {
        self.close(|key| key.module == Some(module));
    }

    pub(super) fn close_all(&mut self) {
        self.close(|key| key.module.is_some());
        self.close(|_| true);
        self.machine.drop_tasks();
    }

    fn close(&mut self, is_due: impl Fn(&Key) -> bool) {
        if self.link.is_stopped() {
            self.end_groups();
        }
        let due = self
            .shared
            .instances
            .extract_if(.., |instance| is_due(&instance.key));
        for instance in due.collect::<Vec<_>>().into_iter().rev() {
            self.leave_statics();
            self.close_instance(instance);
        }
    }

    fn close_instance(&mut self, instance: Instance) {
        let Instance {
            id,
            site,
            state,
            layers,
            recording,
            statics,
            users,
            timeout,
            ..
        } = instance;
        let host = self.host();
        host.view = View {
            inherited: layers,
            recording,
            fixture: Some(id.fixture),
            ..View::default()
        };
        host.job = users.last().copied().unwrap_or_default();
        let mut failures = Vec::new();
        if let (Ok(live), Some(stash)) = (state, statics) {
            self.link.send_now(&Report::Closing(Some(site.clone())));
            self.link
                .watch_teardown(timeout.and_then(|limit| Instant::now().checked_add(limit)));
            if let Some(statics) = stash.take() {
                self.machine.restore_statics(statics);
            }
            self.statics.stash = Some(stash);
            failures.extend(self.finish(&site, live));
            self.link.send(&Report::Closing(None));
        }
        self.update_recording();
        let mut recording = std::mem::take(&mut self.host().view.recording);
        let output = self.host().capture.take();
        self.leave_statics();

        if let Some(limit) = timeout.filter(|_| !failures.is_empty()) {
            blame_timeout(&mut failures, limit);
        }
        if !failures.is_empty() {
            recording.mark_volatile("used a fixture whose teardown failed");
        }
        self.link.send(&Report::FixtureEnded(
            id,
            Box::new(recording.into_observation()),
        ));
        if let Some(failure) = failures.pop() {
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

/// Whether copies of the value can affect each other, as those of a lock, a channel or an open file do.
fn holds_shared_state(value: &Value) -> bool {
    // Those who share a temporary folder meet in its files, which traces show.
    const TEMPORARY: DefId = DefId::constant(ModuleId::constant("std._os"), "Temporary");
    let mut pending = vec![value];
    while let Some(value) = pending.pop() {
        match value {
            Value::Handle(handle)
                if handle.class == TEMPORARY || is_immutable_handle(handle.class) => {}
            Value::Handle(_) | Value::Iterator(_) | Value::Future(_) => return true,
            Value::Function(closure) => pending.extend(closure.captures()),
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
