//! The arguments of the decorators of `std.testing`.

use incan_check::{Constant, ConstantKind, Literal, TestingCall};
use incan_report::Code;
use incan_syntax::Name;

use crate::problem::{Reported, Reporter, counted};

impl Reporter<'_> {
    /// Matches the arguments of `call` to `parameters`, by position or by keyword.
    pub(crate) fn bind<'c, const N: usize>(
        &mut self,
        call: &'c TestingCall,
        parameters: [&str; N],
    ) -> [Option<&'c Constant>; N] {
        let mut bound = [None; N];
        for (position, argument) in call.args.iter().enumerate() {
            let span = argument.value.span;
            let slot = match &argument.keyword {
                Some(keyword) => parameters.iter().position(|parameter| parameter == keyword),
                None => Some(position).filter(|&position| position < N),
            };
            match (slot, &argument.keyword) {
                (Some(slot), _) if bound[slot].is_none() => bound[slot] = Some(&argument.value),
                (Some(slot), _) => {
                    let message = format!("`{}` is given `{}` twice", call.name, parameters[slot]);
                    self.nonconforming(Code::Collection, span, message);
                }
                (None, Some(keyword)) => {
                    let message = format!("`{}` has no parameter `{keyword}`", call.name);
                    self.nonconforming(Code::Collection, span, message)
                        .suggest(keyword, parameters);
                }
                (None, None) => {
                    let message =
                        format!("`{}` takes at most {}", call.name, counted(N, "argument"));
                    self.nonconforming(Code::Collection, span, message);
                }
            }
        }
        bound
    }

    /// The only argument of `call`, a string that must be there.
    pub(crate) fn only_text<'c>(
        &mut self,
        call: &'c TestingCall,
        parameter: &str,
    ) -> Option<Text<'c>> {
        let [Some(argument)] = self.bind(call, [parameter]) else {
            self.nonconforming(
                Code::Collection,
                call.span,
                format!("`{}` needs a {parameter}", call.name),
            );
            return None;
        };
        self.text(argument, &format!("the {parameter} of `{}`", call.name))
    }

    /// `what` names the argument in an error.
    pub(crate) fn text<'c>(&mut self, constant: &'c Constant, what: &str) -> Option<Text<'c>> {
        let text = Text::of(constant);
        if text.is_none() {
            self.mismatch(constant, what, "a string");
        }
        text
    }

    pub(crate) fn list<'c>(
        &mut self,
        constant: &'c Constant,
        what: &str,
    ) -> Option<&'c [Constant]> {
        match &constant.kind {
            ConstantKind::List(items) => Some(items),
            _ => {
                self.mismatch(constant, what, "a list");
                None
            }
        }
    }

    /// The toolchain passes over an argument that it cannot use, so this is no error in a file written for it.
    pub(crate) fn mismatch(
        &mut self,
        constant: &Constant,
        what: &str,
        expected: &str,
    ) -> Reported<'_> {
        if constant.to_literal().is_some() {
            self.nonconforming(
                Code::Collection,
                constant.span,
                format!("{what} must be {expected}"),
            )
        } else {
            let message = format!("{what} cannot be evaluated at collection time");
            self.nonconforming(Code::NotConstant, constant.span, message)
                .explain_constants()
        }
    }
}

impl Reported<'_> {
    pub(crate) fn explain_constants(self) -> Self {
        self.note(
            "collection runs no code: use literals, consts, operators and collections of them",
        )
    }
}

/// A string argument.
#[derive(Clone, Copy)]
pub(crate) struct Text<'a> {
    pub value: &'a Name,
    pub span: incan_syntax::Span,
}

impl<'a> Text<'a> {
    pub(crate) fn of(constant: &'a Constant) -> Option<Self> {
        match &constant.kind {
            ConstantKind::Value(Literal::Str(value)) => Some(Self {
                value,
                span: constant.span,
            }),
            _ => None,
        }
    }
}

pub(crate) fn is_none(constant: &Constant) -> bool {
    matches!(
        constant.kind,
        ConstantKind::Value(Literal::None | Literal::Unit)
    )
}
