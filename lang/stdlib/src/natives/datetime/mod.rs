//! `std.datetime`, and the clock and output of `std.logging`.

mod calendar;
mod format;
mod key;
mod parse;

use calendar::{Checked, Date, Moment, Shape, Time};
use incan_vm::{Args, Machine, Natives, Outcome, Panic, Stream, Value};

use super::ordinal::Refusal;
use super::support::{Fault, StdType, bytes, int_fields, result, since_epoch};

const NAIVE: &str = "std.datetime.civil.naive";
const DATE: StdType = StdType::new(NAIVE, "Date");
const TIME: StdType = StdType::new(NAIVE, "Time");
const DATE_TIME: StdType = StdType::new(NAIVE, "DateTime");
const FIXED_OFFSET: StdType = StdType::new(NAIVE, "FixedOffset");
const DATE_TIME_OFFSET: StdType = StdType::new("std.datetime.civil.offset", "DateTimeOffset");
const ERROR: StdType = StdType::new("std.datetime.error", "DateTimeError");

/// No year or count of days beyond this is computed with, so that no arithmetic overflows.
const LARGEST: u64 = 1 << 48;

/// The natives that the four civil types have alike.
macro_rules! civil_type {
    ($natives:ident, $name:literal, $shape:expr) => {
        $natives.add(concat!($name, ".isoformat"), |_, args| {
            Ok(format::iso(moment($shape, args.get(0))?).into())
        });
        $natives.add(concat!($name, ".fromisoformat"), |machine, args| {
            conclude(machine, parse::iso($shape, args.str(0)?), DateTimeError)
        });
        $natives.add(concat!($name, ".strftime"), |machine, args| {
            result(
                machine,
                format::write(moment($shape, args.get(0))?, args.str(1)?).map_err(DateTimeError),
            )
        });
        $natives.add(concat!($name, ".strptime"), |machine, args| {
            conclude(
                machine,
                parse::by_pattern($shape, args.str(0)?, args.str(1)?),
                DateTimeError,
            )
        });
        $natives.add(concat!($name, ".ordinal_bytes"), |_, args| {
            Ok(Value::bytes(key::to_bytes(moment($shape, args.get(0))?)))
        });
        $natives.add(concat!($name, ".from_ordinal_bytes"), |machine, args| {
            conclude(
                machine,
                key::from_bytes($shape, &bytes(args.get(0))?),
                Refusal::invalid_key,
            )
        });
    };
}

pub(super) fn register(natives: &mut Natives) {
    civil_type!(natives, "std.datetime.civil.naive.Date", Shape::Date);
    civil_type!(natives, "std.datetime.civil.naive.Time", Shape::Time);
    civil_type!(
        natives,
        "std.datetime.civil.naive.DateTime",
        Shape::DateTime
    );
    civil_type!(
        natives,
        "std.datetime.civil.offset.DateTimeOffset",
        Shape::DateTimeOffset
    );
    register_calendar(natives);
    natives.add(
        "std.datetime.civil.naive.Time.from_fields",
        |machine, args| {
            let time = Time {
                hour: args.int(0)?,
                minute: args.int(1)?,
                second: args.int(2)?,
                nanosecond: args.int(3)?,
            };
            conclude(
                machine,
                time.checked().map(|time| Moment {
                    time,
                    ..Moment::blank(Shape::Time)
                }),
                DateTimeError,
            )
        },
    );
    natives.add("std.datetime.civil.naive.DateTime.utc_now", |machine, _| {
        let now = Moment::utc(since_epoch(machine)?);
        value(machine, now)
    });
    natives.add(
        "std.datetime.civil.naive.FixedOffset.seconds",
        |machine, args| {
            let offset = FIXED_OFFSET.record(machine, [args.get(0).clone()])?;
            result(
                machine,
                calendar::checked_offset(args.int(0)?)
                    .map(|_| offset)
                    .map_err(DateTimeError),
            )
        },
    );
    natives.add(
        "std.datetime.civil.naive.FixedOffset.isoformat",
        |_, args| {
            let [seconds] = int_fields(args.get(0))?;
            Ok(format::iso_offset(seconds).into())
        },
    );
    natives.add("std.logging._timestamp", |machine, _| {
        Ok(format::iso(Moment {
            shape: Shape::DateTimeOffset,
            ..Moment::utc(since_epoch(machine)?)
        })
        .into())
    });
    natives.add("std.logging._write_line", |machine, args| {
        let stream = if args.bool(0)? {
            Stream::Stderr
        } else {
            Stream::Stdout
        };
        machine
            .host()
            .write(stream, format!("{}\n", args.str(1)?).as_bytes());
        Ok(Value::Unit)
    });
}

fn register_calendar(natives: &mut Natives) {
    natives.add("std.datetime.civil.naive.is_leap_year", |_, args| {
        Ok(calendar::is_leap_year(args.int(0)?).into())
    });
    natives.add("std.datetime.civil.naive.days_in_month", |_, args| {
        Ok(calendar::days_in_month(args.int(0)?, args.int(1)?).into())
    });
    natives.add("std.datetime.civil.naive.iso_weeks_in_year", |_, args| {
        Ok(calendar::iso_weeks_in_year(bounded(args.int(0)?)?).into())
    });
    natives.add(
        "std.datetime.civil.naive.Date.from_fields",
        |machine, args| {
            conclude_date(
                machine,
                Date {
                    year: args.int(0)?,
                    month: args.int(1)?,
                    day: args.int(2)?,
                }
                .checked(),
            )
        },
    );
    natives.add(
        "std.datetime.civil.naive.Date.fromisocalendar",
        |machine, args| {
            conclude_date(
                machine,
                Date::from_iso_week(bounded(args.int(0)?)?, args.int(1)?, args.int(2)?),
            )
        },
    );
    natives.add("std.datetime.civil.naive.Date.add_days", |machine, args| {
        date_value(machine, receiver(&args)?.plus_days(bounded(args.int(1)?)?))
    });
    natives.add("std.datetime.civil.naive.Date.weekday", |_, args| {
        Ok(receiver(&args)?.weekday().into())
    });
    natives.add("std.datetime.civil.naive.Date.iso_week", |_, args| {
        Ok(receiver(&args)?.iso_week().1.into())
    });
    natives.add("std.datetime.civil.naive.Date.day_of_year", |_, args| {
        Ok(receiver(&args)?.day_of_year().into())
    });
    natives.add("std.datetime.civil.naive.Date._day_number", |_, args| {
        Ok(receiver(&args)?.number().into())
    });
}

struct DateTimeError(&'static str);

impl Fault for DateTimeError {
    fn into_value(self, machine: &mut Machine) -> Outcome {
        ERROR.record(machine, [self.0.into()])
    }
}

fn bounded(number: i64) -> Outcome<i64> {
    if number.unsigned_abs() <= LARGEST {
        Ok(number)
    } else {
        Err(Panic::runtime("the date is out of range"))
    }
}

fn receiver(args: &Args) -> Outcome<Date> {
    date(args.get(0))
}

fn date(value: &Value) -> Outcome<Date> {
    let [year, month, day] = int_fields(value)?;
    Ok(Date {
        year: bounded(year)?,
        month,
        day: bounded(day)?,
    })
}

fn time(value: &Value) -> Outcome<Time> {
    let [hour, minute, second, nanosecond] = int_fields(value)?;
    Ok(Time {
        hour: bounded(hour)?,
        minute,
        second,
        nanosecond,
    })
}

fn moment(shape: Shape, value: &Value) -> Outcome<Moment> {
    let blank = Moment::blank(shape);
    let fields = &value.as_record()?.fields;
    Ok(match shape {
        Shape::Date => Moment {
            date: date(value)?,
            ..blank
        },
        Shape::Time => Moment {
            time: time(value)?,
            ..blank
        },
        Shape::DateTime => Moment {
            date: date(&fields[0])?,
            time: time(&fields[1])?,
            ..blank
        },
        Shape::DateTimeOffset => {
            let [offset] = int_fields(&fields[1])?;
            Moment {
                shape,
                offset,
                ..moment(Shape::DateTime, &fields[0])?
            }
        }
    })
}

fn date_value(machine: &mut Machine, date: Date) -> Outcome {
    DATE.record(machine, [date.year, date.month, date.day].map(Value::Int))
}

fn value(machine: &mut Machine, moment: Moment) -> Outcome {
    let Moment {
        date, time, offset, ..
    } = moment;
    let mut part = |shape| value(machine, Moment { shape, ..moment });
    match moment.shape {
        Shape::Date => date_value(machine, date),
        Shape::Time => TIME.record(
            machine,
            [time.hour, time.minute, time.second, time.nanosecond].map(Value::Int),
        ),
        Shape::DateTime => {
            let fields = [part(Shape::Date)?, part(Shape::Time)?];
            DATE_TIME.record(machine, fields)
        }
        Shape::DateTimeOffset => {
            let fields = [
                part(Shape::DateTime)?,
                FIXED_OFFSET.record(machine, [offset.into()])?,
            ];
            DATE_TIME_OFFSET.record(machine, fields)
        }
    }
}

fn conclude<F: Fault>(
    machine: &mut Machine,
    moment: Checked<Moment>,
    fault: fn(&'static str) -> F,
) -> Outcome {
    match moment {
        Ok(moment) => value(machine, moment).map(Value::ok),
        Err(problem) => fault(problem).into_value(machine).map(Value::err),
    }
}

fn conclude_date(machine: &mut Machine, date: Checked<Date>) -> Outcome {
    conclude(
        machine,
        date.map(|date| Moment {
            date,
            ..Moment::blank(Shape::Date)
        }),
        DateTimeError,
    )
}
