//! Of the things that the embedded engine cannot run, which one tells the user most.

use incan_check::{Definition, UnsupportedKind};
use incan_syntax::Name;

/// Something that only the toolchain can run. The least tells the user most: an import's path says more than a
/// construct or a few words do.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Need {
    is_construct: bool,
    is_phrase: bool,
    pub what: Name,
}

impl Need {
    /// The least of a definition's own.
    pub(crate) fn first_of(definition: &Definition) -> Option<Self> {
        let all = definition.effects.as_ref()?.unsupported.iter();
        all.map(|unsupported| Self {
            is_construct: unsupported.kind != UnsupportedKind::Foreign,
            is_phrase: unsupported.what.contains(' '),
            what: unsupported.what.clone(),
        })
        .min()
    }
}
