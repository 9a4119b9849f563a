//! Numbers and characters: which are likely, and in what order they count as simple.

use incan_check::FloatKind;
use incan_suite::Random;

use super::choices::{Choices, Mood};

/// As a sign and a magnitude, which holds every `i128` and every `u128`.
#[derive(Clone, Copy, Default)]
pub(super) struct Integer {
    pub is_negative: bool,
    pub magnitude: u128,
}

/// From `-lowest` to `highest`.
pub(super) fn integer(choices: &mut Choices, lowest: u128, highest: u128) -> Integer {
    let proposal = choices.propose(|random, mood| {
        let is_negative =
            lowest > 0 && (mood == Mood::Lowest || mood == Mood::Any && random.below(3) == 0);
        let limit = if is_negative { lowest } else { highest };
        let magnitude = match mood {
            Mood::Lowest => lowest,
            Mood::Highest => highest,
            Mood::Simplest | Mood::Any => magnitude(random, limit),
        };
        Integer {
            is_negative,
            magnitude,
        }
    });
    let magnitude = choices.take(lowest.max(highest), proposal.magnitude);
    let is_negative = lowest > 0 && choices.take_flag(proposal.is_negative);
    Integer {
        is_negative,
        magnitude: magnitude.min(if is_negative { lowest } else { highest }),
    }
}

fn magnitude(random: &mut Random, limit: u128) -> u128 {
    let width = (u128::BITS - limit.leading_zeros()).max(1) as usize;
    let chosen = match random.below(10) {
        0 => limit.saturating_sub(random.below(2) as u128),
        1 => (1 << random.below(width)) - random.below(2) as u128,
        2..=4 => random.below(11) as u128,
        5..=6 => random.below(256) as u128,
        _ => {
            (u128::from(random.bits()) << 64 | u128::from(random.bits()))
                >> (127 - random.below(width))
        }
    };
    chosen.min(limit)
}

/// Whole numbers are simpler than all others, which are ordered by their bits: by size, then infinity, then NaN.
pub(super) fn float(choices: &mut Choices, kind: FloatKind) -> f64 {
    let (max, tiny, epsilon) = match kind {
        FloatKind::F64 => (f64::MAX, f64::MIN_POSITIVE, f64::EPSILON),
        FloatKind::F32 => (
            f32::MAX.into(),
            f32::MIN_POSITIVE.into(),
            f32::EPSILON.into(),
        ),
    };
    let proposal = choices.propose(|random, mood| {
        let size = match (mood, random.below(10)) {
            (Mood::Highest | Mood::Lowest, _) => max,
            (_, 0..=1) => {
                [0.0, 1.0, 0.1, tiny, epsilon, max, f64::INFINITY, f64::NAN][random.below(8)]
            }
            (_, 2..=4) => random.below(1000) as f64,
            (_, 5..=7) => random.below(1_000_000) as f64 / 1000.0,
            _ => f64::from_bits(random.below(max.to_bits() as usize) as u64),
        };
        if mood == Mood::Lowest || mood == Mood::Any && random.below(3) == 0 {
            -size
        } else {
            size
        }
    });
    let size = proposal.abs();
    let is_whole = !choices.take_flag(size.fract() != 0.0 || size > u32::MAX.into());
    let code = choices.take(
        f64::NAN.to_bits().into(),
        if is_whole {
            size as u128
        } else {
            size.to_bits().into()
        },
    );
    let size = if is_whole {
        code as f64
    } else {
        f64::from_bits(code as u64)
    };
    if choices.take_flag(proposal.is_sign_negative()) {
        -size
    } else {
        size
    }
}

/// Those that tend to break text handling: blanks, quotes, controls, and every length of UTF-8.
const AWKWARD: &[char] = &[
    ' ',
    '\n',
    '\t',
    '\r',
    '\0',
    '"',
    '\'',
    '\\',
    '/',
    ',',
    '.',
    '-',
    '_',
    '@',
    '%',
    'é',
    'ß',
    'İ',
    'Ω',
    'я',
    'ש',
    '日',
    '\u{301}',
    '\u{a0}',
    '\u{feff}',
    '🦙',
    char::MAX,
];

/// Characters are ordered by code point, but that ASCII starts at `a` and wraps around.
pub(super) fn character(choices: &mut Choices) -> char {
    const ASCII: u32 = 128;
    let proposal = choices.propose(|random, mood| {
        let code = match (mood, random.below(10)) {
            (Mood::Highest, _) => '🦙'.into(),
            (Mood::Lowest, _) => 'é'.into(),
            (_, 0..=3) => u32::from(b'a') + random.below(26) as u32,
            (_, 4..=6) => u32::from(b' ') + random.below(95) as u32,
            (_, 7..=8) => AWKWARD[random.below(AWKWARD.len())].into(),
            _ => random.below(char::MAX as usize) as u32,
        };
        if code < ASCII {
            (code + ASCII - u32::from(b'a')) % ASCII
        } else {
            code
        }
    });
    let rank = choices.take(u32::from(char::MAX).into(), proposal.into()) as u32;
    let code = if rank < ASCII {
        (rank + u32::from(b'a')) % ASCII
    } else {
        rank
    };
    char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
}
