//! The steps from each cell of a time column to the next.

use std::fmt;

use super::calendar::{Calendar, DateOrder};
use super::stamp::{DAY, Stamp};
use crate::files::spelling::excerpt;

/// From here on, as in the time since 1970, a double has too few digits left for the steps.
const LARGE: f64 = 1e8;

/// A stamp with no date has passed midnight, or the hour, if that makes its step no more than this share of the cycle.
const LONGEST_WRAP: f64 = 0.25;

/// A cell of the time column.
#[derive(Clone, Debug, Default)]
pub struct Moment {
    /// The cell, if it is a stamp or a number that a double may not hold; otherwise empty.
    pub text: String,
    /// The number, or its fraction if `text` is given.
    pub number: f64,
    whole: i64,
    stamp: Option<Stamp>,
}

#[derive(Default)]
pub struct Timeline {
    pub before: Moment,
    pub now: Moment,
    /// In seconds between stamps, and in the column's own unit between numbers. `None` at the first row.
    pub step: Option<f64>,
    /// The seconds of the finest digit that the stamps have shown. `None` for numbers.
    pub resolution: Option<f64>,
    has_started: bool,
    calendar: Calendar,
    /// For each [`DateOrder`].
    is_ruled_out: [bool; 3],
}

impl Timeline {
    pub fn new(order: Option<DateOrder>) -> Self {
        let is_ruled_out = std::array::from_fn(|index| order.is_some_and(|order| order as usize != index));
        Self { is_ruled_out, ..Self::default() }
    }

    /// `number` is the value of `cell`.
    pub fn take_number(&mut self, number: f64, cell: &str) {
        self.move_on();
        (self.now.whole, self.now.number) = (0, number);
        if number.abs() >= LARGE
            && let Some((whole, fraction)) = whole_and_fraction(cell)
        {
            (self.now.whole, self.now.number) = (whole, fraction);
            match cell.split_once(',') {
                Some((whole, fraction)) => self.now.text.extend([whole, ".", fraction]),
                None => self.now.text.push_str(cell),
            }
        }
        let whole_step = self.now.whole.saturating_sub(self.before.whole) as f64;
        self.step = self.has_started.then_some(whole_step + (self.now.number - self.before.number));
        self.has_started = true;
    }

    pub fn read_stamp(&mut self, cell: &str) -> Result<(), String> {
        let stamp = Stamp::parse(cell, &mut self.calendar).ok_or_else(|| {
            format!(
                "expected a date or a time such as 2024-03-01 12:00:00.5, found `{}`; \
                 correct it, or leave the time out with --time none",
                excerpt(cell)
            )
        })?;
        self.move_on();
        self.now.text.push_str(cell);
        self.now.stamp = Some(stamp);
        self.resolution = Some(stamp.resolution.min(self.resolution.unwrap_or(f64::INFINITY)));
        for (is_ruled_out, days) in self.is_ruled_out.iter_mut().zip(stamp.days) {
            *is_ruled_out |= days.is_none();
        }
        if self.is_ruled_out == [true; 3] {
            return Err(format!("`{}` is no date in the order of the rows above, or of --date-order", self.now));
        }
        self.step = self.before.stamp.map(|before| self.step_between(before, stamp)).transpose()?;
        Ok(())
    }

    fn move_on(&mut self) {
        std::mem::swap(&mut self.before, &mut self.now);
        self.now.text.clear();
    }

    fn step_between(&mut self, before: Stamp, now: Stamp) -> Result<f64, String> {
        if before.form != now.form {
            return Err(format!(
                "`{}` and `{}` differ in form or in time zone; write all alike, with any zone as an offset",
                self.before, self.now
            ));
        }
        let within_day = now.seconds - before.seconds;
        let seconds = match now.form.cycle {
            Some(cycle) if ((within_day + cycle) as f64) < LONGEST_WRAP * cycle as f64 => within_day + cycle,
            _ if before.days == now.days => within_day,
            _ => self.across_dates(before, now)?,
        };
        Ok(seconds as f64 + (now.fraction - before.fraction))
    }

    /// The order of day and month matters only where the date changes. A step over midnight then settles it.
    fn across_dates(&mut self, before: Stamp, now: Stamp) -> Result<i64, String> {
        let steps: [Option<i64>; 3] = std::array::from_fn(|order| {
            let days = now.days[order]? - before.days[order]?;
            (!self.is_ruled_out[order]).then_some(DAY * days + now.seconds - before.seconds)
        });
        let possible = || steps.iter().flatten().copied();
        let over_midnight = possible().find(|step| (0..DAY).contains(step));
        let agreed = possible().max().filter(|&longest| longest < 0 || possible().all(|step| step == longest));
        let step = over_midnight.or(agreed).ok_or_else(|| {
            format!(
                "the step from `{}` to `{}` depends on the order of day and month; give it with --date-order",
                self.before, self.now
            )
        })?;
        self.is_ruled_out = steps.map(|other| other != Some(step));
        Ok(step)
    }
}

/// Splits a number in plain decimal notation. Both parts have its sign.
fn whole_and_fraction(cell: &str) -> Option<(i64, f64)> {
    let (whole, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
    let add_digit = |later: f64, byte: u8| byte.is_ascii_digit().then(|| (later + f64::from(byte - b'0')) / 10.0);
    let (whole, fraction): (i64, f64) = (whole.parse().ok()?, fraction.bytes().rev().try_fold(0.0, add_digit)?);
    Some((whole, if whole < 0 { -fraction } else { fraction }))
}

impl fmt::Display for Moment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.text.is_empty() { write!(formatter, "{:?}", self.number) } else { formatter.write_str(&self.text) }
    }
}
