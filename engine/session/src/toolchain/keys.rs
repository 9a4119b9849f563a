//! The part of a toolchain case's key that its project gives: the [`Footprint`].

use std::path::PathBuf;

use incan_check::Fingerprint;
use incan_toolchain::{Declared, Footprint, FootprintError, Toolchain};
use rustc_hash::FxHashMap;

use crate::context::Context;
use crate::ids::MemberId;
use crate::pass::CaseKey;

/// The members' footprints, and the keys that were made with them.
#[derive(Default)]
pub(super) struct Footprints {
    /// This run's.
    current: FxHashMap<MemberId, MemberFootprint>,
    /// By the member's root: those of the last run that was completed, to say what has changed since.
    earlier: FxHashMap<PathBuf, Footprint>,
    /// For each key of this run, its other part. The toolchain rewrites lock files as it runs, and keys must follow.
    code_parts: FxHashMap<CaseKey, Fingerprint>,
}

struct MemberFootprint {
    root: PathBuf,
    footprint: Footprint,
    digest: [u8; 32],
    /// The name of something in it that is not what it was in the last run.
    change: Option<String>,
}

impl Footprints {
    pub(super) fn begin_run(&mut self) {
        self.current.clear();
        self.code_parts.clear();
    }

    pub(super) fn end_run(&mut self) {
        let members = self.current.drain().map(|(_, member)| member);
        self.earlier
            .extend(members.map(|member| (member.root, member.footprint)));
    }

    /// The key of a case of `member`, of which `code_part` is all that the project's Incan sources give.
    pub(super) fn key(
        &mut self,
        toolchain: &Toolchain,
        context: &Context<'_>,
        member: MemberId,
        code_part: Fingerprint,
    ) -> Result<CaseKey, FootprintError> {
        if !self.current.contains_key(&member) {
            let footprint = take(toolchain, context, member)?;
            let mut paths = footprint.paths().map(PathBuf::from);
            context.job.observer.paths_read(&mut paths);
            drop(paths);
            let root = context.member_root(member);
            let changes = self
                .earlier
                .get(&root)
                .map(|earlier| footprint.changes_since(earlier));
            let taken = MemberFootprint {
                change: changes.and_then(|mut names| Some(names.pop_first()?.to_owned())),
                digest: footprint.digest(),
                root,
                footprint,
            };
            self.current.insert(member, taken);
        }
        let key = self.current[&member].key(code_part);
        self.code_parts.insert(key, code_part);
        Ok(key)
    }

    /// The name of something in the member's footprint that has changed since the last run.
    pub(super) fn change(&self, member: MemberId) -> Option<&str> {
        self.current.get(&member)?.change.as_deref()
    }

    /// Takes the member's footprint again, after the toolchain has run. Tells whether all that changed can be the
    /// toolchain's doing: if not, nobody knows which files its verdicts are of.
    pub(super) fn follow(
        &mut self,
        toolchain: &Toolchain,
        context: &Context<'_>,
        member: MemberId,
        may_have_relocked: bool,
    ) -> bool {
        let Some(known) = self.current.get_mut(&member) else {
            return false;
        };
        match take(toolchain, context, member) {
            Ok(now) if now.follows_from(&known.footprint, may_have_relocked) => {
                known.digest = now.digest();
                known.footprint = now;
                true
            }
            _ => false,
        }
    }

    /// What a key of this run has become, with the footprint as it was last [followed](Self::follow). `None` if it is
    /// the embedded engine's.
    pub(super) fn followed_key(&self, member: MemberId, key: CaseKey) -> Option<CaseKey> {
        Some(self.current.get(&member)?.key(*self.code_parts.get(&key)?))
    }
}

impl MemberFootprint {
    fn key(&self, code_part: Fingerprint) -> CaseKey {
        Fingerprint::of(&(code_part, self.digest)).into()
    }
}

fn take(
    toolchain: &Toolchain,
    context: &Context<'_>,
    member: MemberId,
) -> Result<Footprint, FootprintError> {
    let settings = &context.member(member).settings;
    let declared = Declared {
        inputs: settings.inputs.as_deref(),
        env: settings.env.as_deref(),
    };
    let root = context.member_root(member);
    Footprint::take(toolchain, context.request, &root, declared)
}
