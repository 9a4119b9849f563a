//! `std.testing`, and the failures that the prelude's own code raises.

use incan_check::Ty;

use crate::machine::raises_failure;
use crate::panic::is_raised_as;
use crate::{Args, Machine, Natives, Outcome, Panic, PanicKind, Value};

pub(super) fn register(natives: &mut Natives) {
    for name in ["std.testing.fail", "std.testing.fail_t"] {
        natives.add(name, |_, args| {
            Err(Panic::verbatim(PanicKind::Assertion, args.str(0)?))
        });
    }
    natives.add("std.builtins._panic", |_, args| {
        Err(named_by_text(args.str(0)?))
    });
    natives.add("std.builtins._unsupported", |_, args| {
        Err(Panic::unsupported(args.str(0)?))
    });
    natives.add("std.testing.assert_raises", assert_raises);
    natives.add("std.testing.platform", |_, _| {
        Ok(std::env::consts::OS.into())
    });
    natives.add("std.testing.feature", |machine, args| {
        Ok(machine.host().feature(args.str(0)?).into())
    });
    natives.add("std.testing.TestEnv.get", |machine, args| {
        Ok(machine.host().env_var(args.str(1)?)?.into())
    });
    natives.add("std.testing.TestEnv.set", |machine, args| {
        Ok(machine
            .host()
            .set_env_var(args.str(1)?, Some(args.str(2)?))?
            .into())
    });
    natives.add("std.testing.TestEnv.unset", |machine, args| {
        Ok(machine.host().set_env_var(args.str(1)?, None)?.into())
    });
}

/// A panic of the kind that its message opens with.
fn named_by_text(message: &str) -> Panic {
    use PanicKind as K;
    let kinds = [
        K::Assertion,
        K::ValueError,
        K::TypeError,
        K::ZeroDivisionError,
        K::IndexError,
        K::KeyError,
    ];
    let mut kinds = kinds
        .into_iter()
        .chain([K::JsonDecodeError, K::ValidationError]);
    let kind = kinds.find(|kind| kind.name().is_some_and(|name| is_raised_as(message, name)));
    Panic::verbatim(kind.unwrap_or(K::Runtime), message)
}

fn assert_raises(machine: &mut Machine, args: Args<'_>) -> Outcome {
    let Ty::Named(kind) = args.ty(2)? else {
        return Err(Panic::unsupported("`assert_raises` of this kind of error"));
    };
    match machine.call_value(args.get(0), []) {
        Ok(_) => Err(raises_failure(&kind.name, None, args.get(1))),
        Err(panic) if !panic.kind.is_catchable() => Err(panic),
        Err(panic) if is_raised_as(&panic.message, &kind.name) => Ok(Value::Unit),
        Err(panic) => Err(raises_failure(
            &kind.name,
            Some(&panic.message),
            args.get(1),
        )),
    }
}
