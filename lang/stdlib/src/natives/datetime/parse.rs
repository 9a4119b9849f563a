//! Reading ISO 8601, and reading by a pattern.

use std::ops::RangeInclusive;

use super::calendar::{
    Checked, Date, MONTHS, Moment, Shape, Time, WEEKDAYS, checked_offset, ensure,
};
use super::format::{NAMED_ZONES, Piece, check_applies, pieces};

pub(super) fn iso(shape: Shape, text: &str) -> Checked<Moment> {
    let blank = Moment::blank(shape);
    let text = text.as_bytes();
    match shape {
        Shape::Date => Ok(Moment {
            date: iso_date(text)?,
            ..blank
        }),
        Shape::Time => Ok(Moment {
            time: iso_time(text)?,
            ..blank
        }),
        Shape::DateTime => iso_date_time(text, blank),
        Shape::DateTimeOffset if let Some(local) = text.strip_suffix(b"Z") => {
            iso_date_time(local, blank)
        }
        Shape::DateTimeOffset => {
            ensure(
                text.len() >= 25,
                "expected fixed-offset datetime with offset",
            )?;
            let (local, offset) = text.split_at(text.len() - 6);
            let local = iso_date_time(local, blank)?;
            let mut input = Input(offset);
            let offset = input.offset()?;
            ensure(
                input.0.is_empty(),
                "expected fixed offset at end of datetime",
            )?;
            Ok(Moment { offset, ..local })
        }
    }
}

fn digits(text: &[u8]) -> Option<i64> {
    text.iter().try_fold(0, |value, digit| {
        digit
            .is_ascii_digit()
            .then(|| value * 10 + i64::from(digit - b'0'))
    })
}

fn nanoseconds(fraction: &[u8]) -> Option<i64> {
    Some(digits(fraction)? * 10_i64.pow(9 - fraction.len() as u32))
}

fn iso_date(text: &[u8]) -> Checked<Date> {
    let fields = || match text {
        [year @ .., b'-', m1, m2, b'-', d1, d2] if year.len() == 4 => Some(Date {
            year: digits(year)?,
            month: digits(&[*m1, *m2])?,
            day: digits(&[*d1, *d2])?,
        }),
        _ => None,
    };
    fields()
        .ok_or("expected date in YYYY-MM-DD form")?
        .checked()
}

fn iso_time(text: &[u8]) -> Checked<Time> {
    const MALFORMED: &str = "expected time in HH:MM:SS form";
    let [_, _, b':', _, _, b':', _, _, rest @ ..] = text else {
        return Err(MALFORMED);
    };
    let nanosecond = match rest {
        [] => 0,
        [b'.', fraction @ ..] => {
            ensure(
                (1..=9).contains(&fraction.len()),
                "fractional seconds must have 1 to 9 digits",
            )?;
            nanoseconds(fraction).ok_or("fractional seconds must contain only digits")?
        }
        _ => return Err("expected fractional seconds after '.'"),
    };
    let field = |at: usize| digits(&text[at..at + 2]).ok_or(MALFORMED);
    Time {
        hour: field(0)?,
        minute: field(3)?,
        second: field(6)?,
        nanosecond,
    }
    .checked()
}

fn iso_date_time(text: &[u8], blank: Moment) -> Checked<Moment> {
    ensure(
        text.len() >= 19,
        "expected datetime in YYYY-MM-DDTHH:MM:SS form",
    )?;
    ensure(
        matches!(text[10], b'T' | b' '),
        "expected T or space between date and time",
    )?;
    Ok(Moment {
        date: iso_date(&text[..10])?,
        time: iso_time(&text[11..])?,
        ..blank
    })
}

/// What is yet to be read.
struct Input<'a>(&'a [u8]);

impl Input<'_> {
    fn eat(&mut self, text: &str) -> bool {
        self.0
            .strip_prefix(text.as_bytes())
            .map(|rest| self.0 = rest)
            .is_some()
    }

    fn number(&mut self, length: RangeInclusive<usize>) -> Checked<i64> {
        let found = self
            .0
            .iter()
            .take(*length.end())
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        let (number, rest) = self.0.split_at(found);
        self.0 = rest;
        digits(number)
            .filter(|_| length.contains(&found))
            .ok_or("expected numeric strptime field")
    }

    fn short_year(&mut self) -> Checked<i64> {
        self.number(2..=2)
            .map(|year| year + if year < 70 { 2000 } else { 1900 })
    }

    fn fraction(&mut self) -> Checked<i64> {
        let before = self.0.len();
        let value = self.number(1..=9)?;
        ensure(
            !self.0.first().is_some_and(u8::is_ascii_digit),
            "fractional seconds must have at most 9 digits",
        )?;
        Ok(value * 10_i64.pow((9 + self.0.len() - before) as u32))
    }

    /// Which of the names comes next, in any case, counted from 1. No more than `length` letters of each count.
    fn name(&mut self, names: &[&str], length: usize, problem: &'static str) -> Checked<i64> {
        for (number, name) in (1..).zip(names) {
            let name = &name.as_bytes()[..length.min(name.len())];
            if let Some((found, rest)) = self.0.split_at_checked(name.len())
                && found.eq_ignore_ascii_case(name)
            {
                self.0 = rest;
                return Ok(number);
            }
        }
        Err(problem)
    }

    fn offset(&mut self) -> Checked<i64> {
        if self.eat("Z") {
            return Ok(0);
        }
        let is_behind = self.eat("-");
        ensure(is_behind || self.eat("+"), "expected fixed offset sign")?;
        let hours = self.number(2..=2)?;
        self.eat(":");
        let minutes = self.number(2..=2)?;
        ensure(hours < 24 && minutes < 60, "fixed offset is out of range")?;
        checked_offset((hours * 60 + minutes) * if is_behind { -60 } else { 60 })
    }
}

/// What a pattern's directives have said, beyond the plain fields.
#[derive(Default)]
struct Clues {
    day_of_year: i64,
    weekday: Option<i64>,
    /// The weekday that weeks start on, and the week.
    week: Option<(i64, i64)>,
    uses_iso: bool,
    iso_year: Option<i64>,
    iso_week: i64,
    hour_of_twelve: Option<i64>,
    is_afternoon: bool,
    has_offset: bool,
}

pub(super) fn by_pattern(shape: Shape, text: &str, pattern: &str) -> Checked<Moment> {
    let mut input = Input(text.as_bytes());
    let mut moment = Moment::blank(shape);
    let mut clues = Clues::default();
    for piece in pieces(pattern)? {
        match piece {
            Piece::Literal(wanted) => ensure(
                input.eat(wanted.encode_utf8(&mut [0; 4])),
                "strptime literal mismatch",
            )?,
            Piece::Directive { letter, .. } => {
                check_applies(letter, shape)?;
                clues.read(letter, &mut input, &mut moment)?;
            }
        }
    }
    ensure(input.0.is_empty(), "trailing text after strptime parse")?;
    if let Some(hour) = clues.hour_of_twelve {
        ensure(
            (1..=12).contains(&hour),
            "12-hour clock hour must be in 1..12",
        )?;
        moment.time.hour = hour % 12 + 12 * i64::from(clues.is_afternoon);
    }
    let date = clues.date(moment.date)?.checked()?;
    let time = moment.time.checked()?;
    ensure(
        shape != Shape::DateTimeOffset || clues.has_offset,
        "DateTimeOffset.strptime requires %z or %:z",
    )?;
    Ok(Moment {
        date,
        time,
        ..moment
    })
}

impl Clues {
    fn read(
        &mut self,
        letter: char,
        input: &mut Input,
        Moment {
            date, time, offset, ..
        }: &mut Moment,
    ) -> Checked<()> {
        let name_length = if letter.is_ascii_uppercase() {
            usize::MAX
        } else {
            3
        };
        self.uses_iso |= "uGgV".contains(letter);
        match letter {
            'Y' => (date.year, self.iso_year) = (input.number(4..=4)?, None),
            'y' => (date.year, self.iso_year) = (input.short_year()?, None),
            'm' => date.month = input.number(1..=2)?,
            'b' | 'h' | 'B' => {
                date.month = input.name(&MONTHS, name_length, "expected month name")?
            }
            'd' | 'e' => {
                input.eat(" ");
                date.day = input.number(1..=2)?;
            }
            'j' => self.day_of_year = input.number(1..=3)?,
            'a' | 'A' => {
                self.weekday = Some(input.name(&WEEKDAYS, name_length, "expected weekday name")?)
            }
            'u' => {
                self.weekday = Some(within(
                    input.number(1..=1)?,
                    1..=7,
                    "ISO weekday must be in 1..7",
                )?)
            }
            'w' => {
                self.weekday = Some(
                    (within(input.number(1..=1)?, 0..=6, "weekday must be in 0..6")? + 6) % 7 + 1,
                )
            }
            'G' => self.iso_year = Some(input.number(4..=4)?),
            'g' => self.iso_year = Some(input.short_year()?),
            'V' => self.iso_week = input.number(1..=2)?,
            'U' | 'W' => {
                let week = within(
                    input.number(1..=2)?,
                    0..=53,
                    "calendar week must be in 0..53",
                )?;
                self.week = Some((if letter == 'W' { 1 } else { 7 }, week));
            }
            'H' => time.hour = input.number(1..=2)?,
            'I' => self.hour_of_twelve = Some(input.number(1..=2)?),
            'p' | 'P' => {
                self.is_afternoon = input.name(&["AM", "PM"], 2, "expected AM or PM")? == 2
            }
            'M' => time.minute = input.number(1..=2)?,
            'S' => time.second = input.number(1..=2)?,
            'f' => time.nanosecond = input.fraction()?,
            'z' => (*offset, self.has_offset) = (input.offset()?, true),
            'Z' => return Err(NAMED_ZONES),
            _ => return Err("unsupported strptime directive"),
        }
        Ok(())
    }

    fn date(&self, mut date: Date) -> Checked<Date> {
        let new_year = Date::new_year(date.year);
        if self.day_of_year != 0 {
            date = new_year.plus_days(self.day_of_year - 1);
            ensure(date.year == new_year.year, "ordinal day is out of range")?;
        }
        if let Some((first, week)) = self.week {
            ensure(
                !self.uses_iso,
                "calendar week directives cannot be combined with ISO week directives",
            )?;
            ensure(
                self.day_of_year == 0,
                "calendar week directives cannot be combined with ordinal day",
            )?;
            let weekday = self
                .weekday
                .ok_or("%U and %W parsing require a weekday directive")?;
            let days_to_first_week = (7 - new_year.days_into_week(first)) % 7;
            date = new_year
                .plus_days(days_to_first_week + (week - 1) * 7 + (weekday - first).rem_euclid(7));
        }
        if self.uses_iso {
            ensure(self.iso_week != 0, "ISO week parsing requires %V")?;
            date = Date::from_iso_week(
                self.iso_year.unwrap_or(date.year),
                self.iso_week,
                self.weekday.unwrap_or(1),
            )?;
        }
        Ok(date)
    }
}

fn within(value: i64, range: RangeInclusive<i64>, problem: &'static str) -> Checked<i64> {
    ensure(range.contains(&value), problem).map(|()| value)
}
