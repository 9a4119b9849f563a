//! The conditions of `skipif` and `xfailif`, kept unevaluated because their probes differ from run to run.

use incan_check::ir::BinaryOp;
use incan_check::{Constant, ConstantKind, Literal};
use incan_report::Code;
use incan_syntax::Name;
use serde::{Deserialize, Serialize};

use crate::arguments::Text;
use crate::problem::Reporter;

/// What `platform()` and `feature(name)` answer in one run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Probes {
    pub platform: &'static str,
    pub features: Vec<String>,
}

impl Probes {
    /// For the platform that this program was built for.
    pub fn new(features: &[String]) -> Self {
        Self {
            platform: std::env::consts::OS,
            features: features.to_vec(),
        }
    }
}

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub(crate) enum Condition {
    Fixed(bool),
    Feature(Name),
    PlatformAmong(Vec<Name>),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Agree(Box<[Condition; 2]>),
}

impl Condition {
    pub(crate) fn holds(&self, probes: &Probes) -> bool {
        match self {
            Self::Fixed(holds) => *holds,
            Self::Feature(name) => probes.features.iter().any(|feature| feature == name),
            Self::PlatformAmong(names) => names.iter().any(|name| name == probes.platform),
            Self::Not(inner) => !inner.holds(probes),
            Self::All(parts) => parts.iter().all(|part| part.holds(probes)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(probes)),
            Self::Agree(sides) => sides[0].holds(probes) == sides[1].holds(probes),
        }
    }

    /// Makes `feature(name)` hold for these names, whatever a run's probes say.
    pub(crate) fn assume_features(&mut self, features: &[Name]) {
        let parts: &mut [Self] = match self {
            Self::Feature(name) if features.contains(name) => return *self = Self::Fixed(true),
            Self::Fixed(_) | Self::Feature(_) | Self::PlatformAmong(_) => return,
            Self::Not(inner) => std::slice::from_mut(inner),
            Self::All(parts) | Self::Any(parts) => parts,
            Self::Agree(sides) => &mut **sides,
        };
        for part in parts {
            part.assume_features(features);
        }
    }

    pub(crate) fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    pub(crate) fn read(constant: &Constant, reporter: &mut Reporter<'_>) -> Option<Self> {
        let culprit = match translate(constant) {
            Ok(condition) => return Some(condition),
            Err(culprit) => culprit,
        };
        if culprit.to_literal().is_some() || is_platform(culprit) {
            reporter.error(
                Code::Collection,
                culprit.span,
                "a condition must be a `bool`",
            );
        } else {
            reporter
                .error(Code::NotConstant, culprit.span, "this condition cannot be evaluated at collection time")
                .note("use literals, consts, `and`, `or`, `not`, comparisons, `platform()` and `feature(\"name\")`");
        }
        None
    }
}

/// The error is the part that is no condition.
fn translate(constant: &Constant) -> Result<Condition, &Constant> {
    match &constant.kind {
        ConstantKind::Value(Literal::Bool(holds)) => Ok(Condition::Fixed(*holds)),
        ConstantKind::Call(call) if call.name == "feature" => match call.args.as_slice() {
            [name] => Text::of(&name.value)
                .map(|name| Condition::Feature(name.value.clone()))
                .ok_or(constant),
            _ => Err(constant),
        },
        ConstantKind::Not(inner) => Ok(translate(inner)?.negated()),
        ConstantKind::And(left, right) => {
            Ok(Condition::All(vec![translate(left)?, translate(right)?]))
        }
        ConstantKind::Or(left, right) => {
            Ok(Condition::Any(vec![translate(left)?, translate(right)?]))
        }
        ConstantKind::Binary(BinaryOp::Equal, left, right) => equality(left, right),
        ConstantKind::Binary(BinaryOp::NotEqual, left, right) => {
            Ok(equality(left, right)?.negated())
        }
        ConstantKind::Binary(BinaryOp::In, left, right) if is_platform(left) => membership(right),
        ConstantKind::Binary(BinaryOp::NotIn, left, right) if is_platform(left) => {
            Ok(membership(right)?.negated())
        }
        _ => Err(constant),
    }
}

fn equality<'a>(left: &'a Constant, right: &'a Constant) -> Result<Condition, &'a Constant> {
    let other = match (is_platform(left), is_platform(right)) {
        (true, true) => return Ok(Condition::Fixed(true)),
        (true, false) => right,
        (false, true) => left,
        (false, false) => {
            return Ok(Condition::Agree(Box::new([
                translate(left)?,
                translate(right)?,
            ])));
        }
    };
    Text::of(other)
        .map(|name| Condition::PlatformAmong(vec![name.value.clone()]))
        .ok_or(other)
}

fn membership(names: &Constant) -> Result<Condition, &Constant> {
    let Some(Literal::List(items) | Literal::Tuple(items) | Literal::Set(items)) =
        names.to_literal()
    else {
        return Err(names);
    };
    let name = |item| {
        if let Literal::Str(name) = item {
            Ok(name)
        } else {
            Err(names)
        }
    };
    items
        .into_iter()
        .map(name)
        .collect::<Result<_, _>>()
        .map(Condition::PlatformAmong)
}

fn is_platform(constant: &Constant) -> bool {
    matches!(&constant.kind, ConstantKind::Call(call) if call.name == "platform" && call.args.is_empty())
}
