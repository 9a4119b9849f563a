//! The sets of values whose type rustc has yet to decide.

use incan_syntax::Span;

/// A set of numbers that rustc knows to be of one type.
#[derive(Clone, Copy)]
pub(super) struct Untyped(usize);

#[derive(Default)]
pub(super) struct UntypedNumbers {
    /// For each set, the set that it was joined to, or itself.
    joined: Vec<usize>,
    decided: Vec<bool>,
    /// The literals that need more than 32 bits.
    pub wide: Vec<(Untyped, Span)>,
    /// The empty collections, each of which stands for its items.
    pub empty: Vec<(Untyped, Span)>,
}

impl UntypedNumbers {
    pub(super) fn add(&mut self) -> Untyped {
        self.joined.push(self.joined.len());
        self.decided.push(false);
        Untyped(self.joined.len() - 1)
    }

    pub(super) fn add_integer(&mut self, magnitude: u128, span: Span) -> Untyped {
        let number = self.add();
        // One more than the largest, as it may be negated.
        if magnitude > u128::from(i32::MIN.unsigned_abs()) {
            self.wide.push((number, span));
        }
        number
    }

    pub(super) fn add_empty(&mut self, span: Span) -> Untyped {
        let items = self.add();
        self.empty.push((items, span));
        items
    }

    /// Whether nothing has decided it, or tied it to a literal.
    pub(super) fn is_alone(&self, items: Untyped) -> bool {
        let is_joined = |(at, &root): (usize, &usize)| (at == items.0) != (root == items.0);
        self.is_open(items) && !self.joined.iter().enumerate().any(is_joined)
    }

    fn root(&self, number: Untyped) -> usize {
        let mut at = number.0;
        while self.joined[at] != at {
            at = self.joined[at];
        }
        at
    }

    pub(super) fn decide(&mut self, number: Option<Untyped>) {
        if let Some(number) = number {
            let root = self.root(number);
            self.decided[root] = true;
        }
    }

    /// Notes that two values have one type. It is still open only if both are.
    pub(super) fn unify(&mut self, a: Option<Untyped>, b: Option<Untyped>) -> Option<Untyped> {
        let Some((kept, other)) = a.zip(b) else {
            self.decide(a.or(b));
            return None;
        };
        let kept_root = self.root(kept);
        let other_root = self.root(other);
        self.decided[kept_root] |= self.decided[other_root];
        self.joined[other_root] = kept_root;
        a
    }

    pub(super) fn is_open(&self, number: Untyped) -> bool {
        !self.decided[self.root(number)]
    }
}
