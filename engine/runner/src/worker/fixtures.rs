//! Setting fixtures up for a case, and tearing down those that are its own.

use incan_suite::{Builtin, Fixture, Injection, Plan, Provider, Scope};
use incan_vm::{Outcome, Panic, Teardown, Value};

use super::Executor;

use crate::Failure;
use crate::protocol::CaseOrder;
use crate::result::{Cause, FixtureSite, Stage};

/// A fixture that is set up.
pub(super) struct Live {
    /// For a built-in fixture, the text of its path, if it has one.
    pub value: Value,
    pub teardown: Option<Teardown>,
}

/// What a plan has set up before one of its fixtures.
pub(super) struct SetUpSoFar<'a> {
    pub values: &'a [Live],
    /// The places, among the worker's instances, of those that are shared.
    pub shared: &'a mut Vec<usize>,
}

impl Executor {
    /// Adds to `live` one entry for each fixture of the plan, until one fails.
    pub(super) fn set_up(
        &mut self,
        plan: &Plan,
        order: &CaseOrder<'_>,
        live: &mut Vec<Live>,
    ) -> Result<(), Failure> {
        let mut instances = Vec::new();
        for fixture in &plan.fixtures {
            live.push(match fixture.scope {
                Scope::Function => self.start(plan, fixture, live)?,
                Scope::Module | Scope::Session => Live {
                    value: self.share(
                        plan,
                        fixture,
                        order,
                        SetUpSoFar {
                            values: live,
                            shared: &mut instances,
                        },
                    )?,
                    teardown: None,
                },
            });
        }
        Ok(())
    }

    /// `earlier` are the plan's fixtures before this one.
    pub(super) fn start(
        &mut self,
        plan: &Plan,
        fixture: &Fixture,
        earlier: &[Live],
    ) -> Result<Live, Failure> {
        let started = match fixture.provider {
            Provider::Builtin(builtin) => self.start_builtin(builtin).map(|value| (value, None)),
            Provider::Function { def, .. } => {
                let arguments = fixture
                    .arguments
                    .iter()
                    .map(|&injection| self.inject(plan, injection, earlier));
                arguments
                    .collect::<Outcome<Vec<_>>>()
                    .and_then(|arguments| self.machine.start_fixture(def, arguments))
            }
        };
        match started {
            Ok((value, teardown)) => Ok(Live { value, teardown }),
            Err(panic) => Err(Failure {
                stage: Stage::Setup(FixtureSite::of(fixture)),
                cause: Cause::Panic(panic),
            }),
        }
    }

    /// Their teardown is the dropping of the host's layer.
    fn start_builtin(&mut self, builtin: Builtin) -> Outcome {
        if builtin == Builtin::Env {
            return Ok(Value::Unit);
        }
        let host = self.host();
        let folder = host.make_temp_folder();
        let folder = folder.map_err(|error| {
            Panic::runtime(format!("cannot create a temporary folder: {error}"))
        })?;
        let value = Value::from(&*folder.to_string_lossy());
        if builtin == Builtin::TmpWorkdir {
            host.view.own.directory = Some(folder);
        }
        Ok(value)
    }

    pub(super) fn inject(&mut self, plan: &Plan, injection: Injection, live: &[Live]) -> Outcome {
        let at = injection.fixture as usize;
        let value = live[at].value.clone();
        let Provider::Builtin(builtin) = plan.fixtures[at].provider else {
            return Ok(value);
        };
        let ty = match (injection.builtin_type, builtin) {
            (Some(ty), _) => self.machine.type_info(ty),
            (None, Builtin::Env) => self.machine.std_type("std.testing", "TestEnv"),
            (None, Builtin::TmpPath | Builtin::TmpWorkdir) => {
                self.machine.std_type("std.fs", "Path")
            }
        };
        Ok(ty?.record((builtin != Builtin::Env).then_some(value)))
    }

    /// In reverse order, and each whether or not the one before it failed.
    pub(super) fn tear_down(&mut self, plan: &Plan, live: Vec<Live>, failures: &mut Vec<Failure>) {
        self.link.begin_teardown();
        for (fixture, live) in plan.fixtures.iter().zip(live).rev() {
            failures.extend(self.finish(&FixtureSite::of(fixture), live));
        }
        self.link.end_teardown();
    }

    pub(super) fn finish(&mut self, site: &FixtureSite, live: Live) -> Option<Failure> {
        drop(live.value);
        let panic = self.machine.finish_fixture(live.teardown?).err()?;
        Some(Failure {
            stage: Stage::Teardown(site.clone()),
            cause: Cause::Panic(panic),
        })
    }
}

impl FixtureSite {
    pub(super) fn of(fixture: &Fixture) -> Self {
        let definition = match fixture.provider {
            Provider::Function { def, span, .. } => Some((def, span)),
            Provider::Builtin(_) => None,
        };
        Self {
            name: fixture.name.clone(),
            definition,
        }
    }
}
