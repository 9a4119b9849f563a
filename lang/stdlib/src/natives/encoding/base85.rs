//! Four bytes as five characters, in three alphabets.

use super::{Flaw, digit, require};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flavor {
    Adobe,
    Git,
    ZeroMq,
}

pub(super) fn without_markers(text: &str) -> &str {
    text.strip_prefix("<~")
        .and_then(|rest| rest.strip_suffix("~>"))
        .unwrap_or(text)
}

impl Flavor {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Adobe => "base85.a85",
            Self::Git => "base85.b85",
            Self::ZeroMq => "base85.z85",
        }
    }

    fn digits(self) -> String {
        let numerals = '0'..='9';
        let upper = 'A'..='Z';
        let lower = 'a'..='z';
        match self {
            Self::Adobe => ('!'..='u').collect(),
            Self::Git => numerals
                .chain(upper)
                .chain(lower)
                .chain("!#$%&()*+-;<=>?@^_`{|}~".chars())
                .collect(),
            Self::ZeroMq => numerals
                .chain(lower)
                .chain(upper)
                .chain(".-:+=^!/*?&<>()[]{}@%$#".chars())
                .collect(),
        }
    }

    pub(super) fn encode(self, data: &[u8]) -> Result<String, Flaw> {
        let fits = self != Self::ZeroMq || data.len().is_multiple_of(4);
        require(
            fits,
            data.len(),
            "invalid_length",
            "z85 input bytes must be a multiple of 4",
        )?;
        let digits = self.digits().into_bytes();
        let mut text = String::new();
        for group in data.chunks(4) {
            if self == Self::Adobe && group == [0; 4] {
                text.push('z');
                continue;
            }
            let value = u32::from_be_bytes(std::array::from_fn(|at| {
                group.get(at).copied().unwrap_or(0)
            }));
            let places = (0..5).rev().take(group.len() + 1);
            text.extend(
                places.map(|place| char::from(digits[(value / 85_u32.pow(place) % 85) as usize])),
            );
        }
        Ok(text)
    }

    pub(super) fn decode(self, text: &str) -> Result<Vec<u8>, Flaw> {
        let fits = self != Self::ZeroMq || text.len().is_multiple_of(5);
        require(
            fits,
            text.len(),
            "invalid_length",
            "z85 text length must be a multiple of 5",
        )?;
        let digits = self.digits();
        let mut data = Vec::new();
        let mut group = Vec::new();
        for (at, character) in text.chars().enumerate() {
            if self == Self::Adobe && character == 'z' {
                require(
                    group.is_empty(),
                    at,
                    "invalid_character",
                    "ascii85 z shortcut must appear between quanta",
                )?;
                data.extend([0; 4]);
                continue;
            }
            group.push(digit(&digits, character, at, "selected base85")?);
            if group.len() == 5 {
                unpack(&std::mem::take(&mut group), at - 4, &mut data)?;
            }
        }
        let start = text.len() - group.len();
        require(
            group.len() != 1,
            start,
            "invalid_length",
            "base85 trailing quantum cannot contain exactly one character",
        )?;
        if !group.is_empty() {
            unpack(&group, start, &mut data)?;
        }
        Ok(data)
    }
}

/// A short group is filled up with the highest digit, and gives one byte less than its length.
fn unpack(group: &[u32], position: usize, data: &mut Vec<u8>) -> Result<(), Flaw> {
    let value = (0..5).fold(0, |value, at| {
        value * 85 + u64::from(group.get(at).copied().unwrap_or(84))
    });
    let value = u32::try_from(value)
        .map_err(|_| Flaw::at(position, "overflow", "base85 quantum overflows 32 bits"))?;
    data.extend(&value.to_be_bytes()[..group.len() - 1]);
    Ok(())
}
