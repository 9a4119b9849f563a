//! The proleptic Gregorian calendar. A program can build a date or time with any fields, so nothing here assumes
//! that they are valid.

/// A `DateTimeError`'s detail.
pub(super) type Checked<T> = Result<T, &'static str>;

pub(super) const NANOS_PER_SECOND: i64 = 1_000_000_000;
pub(super) const SECONDS_PER_DAY: i64 = 86_400;
const DAYS_PER_400_YEARS: i64 = 146_097;

pub(super) const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub(super) const WEEKDAYS: [&str; 7] = [
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
];

pub(super) fn ensure(holds: bool, problem: &'static str) -> Checked<()> {
    if holds { Ok(()) } else { Err(problem) }
}

pub(super) fn is_leap_year(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

pub(super) fn days_in_month(year: i64, month: i64) -> i64 {
    match month {
        2 => 28 + i64::from(is_leap_year(year)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

pub(super) fn iso_weeks_in_year(year: i64) -> i64 {
    // 28 December is always in the last week.
    Date {
        year,
        month: 12,
        day: 28,
    }
    .iso_week()
    .1
}

#[derive(Clone, Copy)]
pub(super) struct Date {
    pub year: i64,
    pub month: i64,
    pub day: i64,
}

impl Date {
    pub(super) const EPOCH: Self = Self::new_year(1970);

    pub(super) const fn new_year(year: i64) -> Self {
        Self {
            year,
            month: 1,
            day: 1,
        }
    }

    pub(super) fn checked(self) -> Checked<Self> {
        ensure((1..=12).contains(&self.month), "month must be in 1..12")?;
        ensure(
            (1..=days_in_month(self.year, self.month)).contains(&self.day),
            "day is out of range for month",
        )?;
        Ok(self)
    }

    pub(super) fn from_iso_week(year: i64, week: i64, weekday: i64) -> Checked<Self> {
        ensure(
            (1..=iso_weeks_in_year(year)).contains(&week) && (1..=7).contains(&weekday),
            "invalid ISO calendar fields",
        )?;
        // 4 January is always in the first week.
        let anchor = Self {
            year,
            month: 1,
            day: 4,
        };
        Ok(anchor.plus_days((week - 1) * 7 + weekday - anchor.weekday()))
    }

    pub(super) fn day_of_year(self) -> i64 {
        self.day
            + (1..self.month.min(13))
                .map(|month| days_in_month(self.year, month))
                .sum::<i64>()
    }

    /// 1 January of the year 1 is day 1.
    pub(super) fn number(self) -> i64 {
        let past = self.year - 1;
        past * 365 + past.div_euclid(4) - past.div_euclid(100)
            + past.div_euclid(400)
            + self.day_of_year()
    }

    pub(super) fn plus_days(self, days: i64) -> Self {
        if days == 0 {
            return self;
        }
        let number = self.number() + days;
        let estimate = (i128::from(number) * 400).div_euclid(DAYS_PER_400_YEARS.into()) as i64;
        let year = (estimate..)
            .find(|&year| Self::new_year(year + 1).number() > number)
            .unwrap_or(estimate);
        let mut date = Self {
            year,
            month: 1,
            day: number - Self::new_year(year).number() + 1,
        };
        while date.day > days_in_month(year, date.month) {
            date.day -= days_in_month(year, date.month);
            date.month += 1;
        }
        date
    }

    /// Monday is 1.
    pub(super) fn weekday(self) -> i64 {
        (self.number() - 1).rem_euclid(7) + 1
    }

    /// The year and the week: those of this week's Thursday.
    pub(super) fn iso_week(self) -> (i64, i64) {
        let thursday = self.plus_days(4 - self.weekday());
        (thursday.year, (thursday.day_of_year() + 6) / 7)
    }

    /// How many days of its week come before it, if weeks start on the weekday `first`.
    pub(super) fn days_into_week(self, first: i64) -> i64 {
        (self.weekday() - first).rem_euclid(7)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Time {
    pub hour: i64,
    pub minute: i64,
    pub second: i64,
    pub nanosecond: i64,
}

impl Time {
    pub(super) fn checked(self) -> Checked<Self> {
        ensure((0..24).contains(&self.hour), "hour must be in 0..23")?;
        ensure((0..60).contains(&self.minute), "minute must be in 0..59")?;
        ensure((0..60).contains(&self.second), "second must be in 0..59")?;
        ensure(
            (0..NANOS_PER_SECOND).contains(&self.nanosecond),
            "nanosecond must be in 0..999999999",
        )?;
        Ok(self)
    }
}

pub(super) fn checked_offset(seconds: i64) -> Checked<i64> {
    ensure(
        seconds.unsigned_abs() < SECONDS_PER_DAY as u64,
        "fixed offset must be within one day",
    )?;
    ensure(
        seconds % 60 == 0,
        "fixed offset must be representable as whole minutes",
    )?;
    Ok(seconds)
}

/// Which of the four civil types.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Date,
    Time,
    DateTime,
    DateTimeOffset,
}

impl Shape {
    pub(super) fn has_date(self) -> bool {
        self != Self::Time
    }

    pub(super) fn has_time(self) -> bool {
        self != Self::Date
    }
}

/// A value of any civil type. The parts that its shape lacks mean nothing.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub shape: Shape,
    pub date: Date,
    pub time: Time,
    /// In seconds.
    pub offset: i64,
}

impl Moment {
    pub(super) fn blank(shape: Shape) -> Self {
        Self {
            shape,
            date: Date::new_year(1900),
            time: Time::default(),
            offset: 0,
        }
    }

    pub(super) fn utc(since_epoch: std::time::Duration) -> Self {
        let seconds = since_epoch.as_secs() as i64;
        let nanosecond = since_epoch.subsec_nanos().into();
        let time = Time {
            hour: seconds / 3600 % 24,
            minute: seconds / 60 % 60,
            second: seconds % 60,
            nanosecond,
        };
        Self {
            shape: Shape::DateTime,
            date: Date::EPOCH.plus_days(seconds / SECONDS_PER_DAY),
            time,
            offset: 0,
        }
    }
}
