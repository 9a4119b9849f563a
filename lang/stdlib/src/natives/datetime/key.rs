//! Civil values as the keys of an `OrdinalMap`.

use super::calendar::{Checked, Date, Moment, Shape, Time, checked_offset, ensure};

/// A sign byte, then the magnitude.
fn signed(number: i64) -> impl Iterator<Item = u8> {
    [u8::from(number < 0)]
        .into_iter()
        .chain(number.unsigned_abs().to_le_bytes())
}

fn little_endian(data: &[u8]) -> i64 {
    data.iter()
        .rev()
        .fold(0, |number, &byte| number << 8 | i64::from(byte))
}

fn read_signed(data: &[u8]) -> Option<i64> {
    match (data[0], little_endian(&data[1..9])) {
        (0, magnitude) => Some(magnitude),
        (1, magnitude @ 1..) => Some(-magnitude),
        _ => None,
    }
}

pub(super) fn to_bytes(
    Moment {
        shape,
        date,
        time,
        offset,
    }: Moment,
) -> Vec<u8> {
    let mut data = Vec::new();
    if shape.has_date() {
        data.extend(signed(date.year).chain([date.month as u8, date.day as u8]));
    }
    if shape.has_time() {
        data.extend([time.hour, time.minute, time.second].map(|field| field as u8));
        data.extend((time.nanosecond as u32).to_le_bytes());
    }
    if shape == Shape::DateTimeOffset {
        data.extend(signed(offset));
    }
    data
}

pub(super) fn from_bytes(shape: Shape, mut data: &[u8]) -> Checked<Moment> {
    match shape {
        Shape::Date => ensure(
            data.len() == 11,
            "Date OrdinalMap key bytes must be 11 bytes",
        ),
        Shape::Time => ensure(data.len() == 7, "Time OrdinalMap key bytes must be 7 bytes"),
        Shape::DateTime => ensure(
            data.len() == 18,
            "DateTime OrdinalMap key bytes must be 18 bytes",
        ),
        Shape::DateTimeOffset => ensure(
            data.len() == 27,
            "DateTimeOffset OrdinalMap key bytes must be 27 bytes",
        ),
    }?;
    let mut moment = Moment::blank(shape);
    if shape.has_date() {
        let year = read_signed(data)
            .ok_or("Date OrdinalMap year must use canonical signed-magnitude encoding")?;
        moment.date = Date {
            year,
            month: data[9].into(),
            day: data[10].into(),
        }
        .checked()?;
        data = &data[11..];
    }
    if shape.has_time() {
        let [hour, minute, second] = [data[0], data[1], data[2]].map(i64::from);
        moment.time = Time {
            hour,
            minute,
            second,
            nanosecond: little_endian(&data[3..7]),
        }
        .checked()?;
    }
    if shape == Shape::DateTimeOffset {
        let seconds = read_signed(&data[7..])
            .ok_or("DateTimeOffset offset must use canonical signed-magnitude encoding")?;
        moment.offset = checked_offset(seconds)?;
    }
    Ok(moment)
}
