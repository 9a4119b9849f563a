//! Arguments that Python's built-ins take, and that the 0.5 toolchain accepts and leaves out of the program.

use incan_syntax::ast::ArgKind;

use super::CallSite;
use crate::Ty;
use crate::checker::Checker;

/// A built-in that reads only its first arguments.
pub(super) struct Shortened {
    kept: usize,
    /// What it then does, in place of what Python does.
    effect: &'static str,
    cure: &'static str,
}

impl Shortened {
    const fn new(kept: usize, effect: &'static str, cure: &'static str) -> Option<Self> {
        Some(Self { kept, effect, cure })
    }

    pub(super) fn function(name: &str) -> Option<Self> {
        match name {
            "enumerate" => Self::new(1, "it counts from 0", "add the start to the index yourself"),
            "sum" => Self::new(1, "it starts from 0", "add the start to the result"),
            "int" => Self::new(1, "it reads base 10", "convert the digits in a loop"),
            "print" | "println" => Self::new(
                1,
                "it prints the first alone, and a newline",
                "print one f-string",
            ),
            _ => None,
        }
    }

    pub(super) fn method(receiver: &Ty, name: &str) -> Option<Self> {
        match (receiver.thawed(), name) {
            (Ty::List(_), "pop") => Self::new(
                0,
                "it takes the last item",
                "read `items[i]`, and then call `items.remove(i)`",
            ),
            (Ty::Str, "strip") => {
                Self::new(0, "it strips white space", "use `replace`, or a slice")
            }
            (Ty::Str, "split") => Self::new(
                1,
                "it splits at every separator",
                "join the later parts again, as `sep.join(parts[1:])`",
            ),
            (Ty::Str, "replace") => Self::new(
                2,
                "it replaces every occurrence",
                "split the text, and join the parts",
            ),
            (Ty::Str, "startswith" | "endswith") => {
                Self::new(1, "it tests the whole text", "test a slice of the text")
            }
            _ => None,
        }
    }
}

impl<'a> Checker<'a> {
    /// Takes out of a call what the toolchain would, with a warning. What is dropped is checked, and never runs.
    pub(super) fn drop_extra_arguments(
        &mut self,
        builtin: Option<Shortened>,
        name: &str,
        site: &mut CallSite<'a>,
    ) {
        let Some(builtin) = builtin
            .filter(|builtin| site.args.len() > builtin.kept && self.models_generated_rust())
        else {
            return;
        };
        if site
            .args
            .iter()
            .any(|arg| matches!(arg.kind, ArgKind::Spread | ArgKind::KeywordSpread))
        {
            return;
        }
        let dropped = site.args.split_off(builtin.kept);
        let how = format!("it drops this argument of `{name}`, so {}", builtin.effect);
        self.warn_miscompiled(&how, builtin.cure, dropped[0].value.span());
        self.stray_arguments(dropped);
    }
}
