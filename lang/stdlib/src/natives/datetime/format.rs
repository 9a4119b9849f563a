//! Patterns such as `%Y-%m-%d`, and writing by them.

use super::calendar::{Checked, MONTHS, Moment, Shape, WEEKDAYS, ensure};

const DATE_DIRECTIVES: &str = "YymdejaAbhBwuUWVGg";
const TIME_DIRECTIVES: &str = "HIMSfpP";

#[derive(Clone, Copy)]
pub(super) enum Piece {
    Literal(char),
    Directive {
        letter: char,
        modifier: Option<char>,
    },
}

/// Shorthands such as `%F` are spelled out.
pub(super) fn pieces(pattern: &str) -> Checked<Vec<Piece>> {
    let mut found = Vec::new();
    let mut characters = pattern.chars().peekable();
    while let Some(character) = characters.next() {
        if character != '%' {
            found.push(Piece::Literal(character));
            continue;
        }
        let modifier = characters.next_if(|next| "-_0:".contains(*next));
        match characters
            .next()
            .ok_or("unexpected end of strftime format")?
        {
            '%' => found.push(Piece::Literal('%')),
            'n' => found.push(Piece::Literal('\n')),
            't' => found.push(Piece::Literal('\t')),
            letter if let Some(longhand) = longhand(letter) => {
                ensure(
                    modifier.is_none(),
                    "padding modifiers are not supported on compound strftime aliases",
                )?;
                found.extend(pieces(longhand)?);
            }
            letter => found.push(Piece::Directive { letter, modifier }),
        }
    }
    Ok(found)
}

fn longhand(letter: char) -> Option<&'static str> {
    Some(match letter {
        'F' => "%Y-%m-%d",
        'D' | 'x' => "%m/%d/%y",
        'R' => "%H:%M",
        'T' | 'X' => "%H:%M:%S",
        'r' => "%I:%M:%S %p",
        'c' => "%a %b %_d %H:%M:%S %Y",
        _ => return None,
    })
}

pub(super) const NAMED_ZONES: &str = "named timezone directives are not supported by std.datetime";

/// Refuses a directive for a part that the shape lacks.
pub(super) fn check_applies(letter: char, shape: Shape) -> Checked<()> {
    ensure(
        shape.has_date() || !DATE_DIRECTIVES.contains(letter),
        "date directive requires Date or DateTime",
    )?;
    ensure(
        shape.has_time() || !TIME_DIRECTIVES.contains(letter),
        "time directive requires Time or DateTime",
    )?;
    ensure(
        shape == Shape::DateTimeOffset || !"zZ".contains(letter),
        "timezone offset directive requires DateTimeOffset",
    )
}

pub(super) fn write(moment: Moment, pattern: &str) -> Checked<String> {
    let written = pieces(pattern)?.into_iter().map(|piece| match piece {
        Piece::Literal(character) => Ok(character.into()),
        Piece::Directive { letter, modifier } => directive(moment, letter, modifier),
    });
    written.collect()
}

fn directive(
    Moment {
        shape,
        date,
        time,
        offset,
    }: Moment,
    letter: char,
    modifier: Option<char>,
) -> Checked<String> {
    ensure(
        letter != 'Z' || !shape.has_date() || !shape.has_time(),
        NAMED_ZONES,
    )?;
    check_applies(letter, shape)?;
    let padded = |value: i64, width: usize| match modifier.or((letter == 'e').then_some('_')) {
        Some('-') => value.to_string(),
        Some('_') => format!("{value:>width$}"),
        _ => format!("{value:0>width$}"),
    };
    let month = || {
        MONTHS
            .get((date.month as usize).wrapping_sub(1))
            .unwrap_or(&MONTHS[11])
    };
    let weekday = || WEEKDAYS[date.weekday() as usize - 1];
    let week_from = |first| (date.day_of_year() + 6 - date.days_into_week(first)) / 7;
    Ok(match letter {
        'Y' => padded(date.year, 4),
        'y' => padded(date.year.rem_euclid(100), 2),
        'm' => padded(date.month, 2),
        'd' | 'e' => padded(date.day, 2),
        'j' => padded(date.day_of_year(), 3),
        'a' => weekday()[..3].into(),
        'A' => weekday().into(),
        'b' | 'h' => month()[..3].into(),
        'B' => month().to_string(),
        'w' => (date.weekday() % 7).to_string(),
        'u' => date.weekday().to_string(),
        'U' => padded(week_from(7), 2),
        'W' => padded(week_from(1), 2),
        'V' => padded(date.iso_week().1, 2),
        'G' => padded(date.iso_week().0, 4),
        'g' => padded(date.iso_week().0.rem_euclid(100), 2),
        'H' => padded(time.hour, 2),
        'I' => padded((time.hour + 11).rem_euclid(12) + 1, 2),
        'M' => padded(time.minute, 2),
        'S' => padded(time.second, 2),
        'f' => format!("{:09}", time.nanosecond),
        'p' => if time.hour < 12 { "AM" } else { "PM" }.into(),
        'P' => if time.hour < 12 { "am" } else { "pm" }.into(),
        'z' => signed_offset(offset, if modifier == Some(':') { ":" } else { "" }),
        _ => return Err("unsupported strftime directive"),
    })
}

fn signed_offset(seconds: i64, separator: &str) -> String {
    let sign = if seconds < 0 { '-' } else { '+' };
    let minutes = seconds.unsigned_abs() / 60;
    format!("{sign}{:02}{separator}{:02}", minutes / 60, minutes % 60)
}

pub(super) fn iso_offset(seconds: i64) -> String {
    if seconds == 0 {
        "Z".into()
    } else {
        signed_offset(seconds, ":")
    }
}

/// A fraction has nine digits, or is left out.
pub(super) fn iso(
    Moment {
        shape,
        date,
        time,
        offset,
    }: Moment,
) -> String {
    let date = format!("{:0>4}-{:02}-{:02}", date.year, date.month, date.day);
    let fraction = if time.nanosecond == 0 {
        String::new()
    } else {
        format!(".{:09}", time.nanosecond)
    };
    let time = format!(
        "{:02}:{:02}:{:02}{fraction}",
        time.hour, time.minute, time.second
    );
    match shape {
        Shape::Date => date,
        Shape::Time => time,
        Shape::DateTime => format!("{date}T{time}"),
        Shape::DateTimeOffset => format!("{date}T{time}{}", iso_offset(offset)),
    }
}
