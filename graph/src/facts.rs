//! What a definition, or anything that it reaches, does that an edge cannot express.

use std::sync::Arc;

use incan_check::DefId;
use incan_syntax::Name;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Fact {
    /// It uses a module that has this initializer.
    Loads(DefId),
    /// It calls a method of this name on a value of unknown type.
    Dispatches(Name),
    Reads(DefId),
    Writes(DefId),
    /// The embedded engine cannot run this definition.
    Unsupported(DefId),
    /// It makes a function value, and this holds of whoever calls that.
    Defers(Box<Fact>),
}

impl Fact {
    /// `None` for a fact that does not bear on which statics a test shares.
    pub fn deferred(self) -> Option<Self> {
        matches!(self, Self::Dispatches(_) | Self::Reads(_) | Self::Writes(_))
            .then(|| Self::Defers(self.into()))
    }
}

/// A sorted set. Callers mostly have the same facts as one of their callees, and then share its storage.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Facts(Option<Arc<[Fact]>>);

impl Facts {
    pub fn new(mut facts: Vec<Fact>) -> Self {
        facts.sort_unstable();
        facts.dedup();
        Self((!facts.is_empty()).then(|| facts.into()))
    }

    pub fn as_slice(&self) -> &[Fact] {
        self.0.as_deref().unwrap_or_default()
    }

    pub fn extend(&mut self, other: &Self) {
        if self.contains_all(other) {
        } else if other.contains_all(self) {
            *self = other.clone();
        } else {
            *self = Self::new([self.as_slice(), other.as_slice()].concat());
        }
    }

    fn contains_all(&self, other: &Self) -> bool {
        let (all, some) = (self.as_slice(), other.as_slice());
        std::ptr::eq(all, some)
            || some.len() <= all.len() && some.iter().all(|fact| all.binary_search(fact).is_ok())
    }
}
