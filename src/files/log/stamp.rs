//! One time stamp: a date, a time of day, both, or a duration such as `0 days 00:00:01.5`.

use super::calendar::{Calendar, Days, digits};

pub const HOUR: i64 = 3600;
pub const DAY: i64 = 24 * HOUR;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    pub days: Days,
    /// Since the start of the day, less the zone's offset.
    pub seconds: i64,
    pub fraction: f64,
    /// The seconds that the last digit stands for.
    pub resolution: f64,
    pub form: Form,
}

/// Only stamps of the same form can be compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form {
    /// The seconds after which a stamp with no date starts again.
    pub cycle: Option<i64>,
    zone: Zone,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Zone {
    Unstated,
    /// UTC, or an offset from it.
    Known,
    /// Such as CET. The names are ambiguous, but a step within one zone needs no offset.
    Named([u8; 5]),
}

/// What follows the time of day.
struct Suffix {
    is_afternoon: Option<bool>,
    zone: Zone,
    offset: i64,
    year: Option<i64>,
}

impl Stamp {
    pub fn parse(text: &str, calendar: &mut Calendar) -> Option<Self> {
        let text = text.trim_matches(['[', ']', ' ']);
        let Some(colon) = text.bytes().position(|byte| byte == b':') else {
            return Self::without_colons(text, calendar);
        };
        let date = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
        let (first, rest) = (digits(&text[date.len()..colon])?, &text[colon..]);
        let (second, rest) = sixtieths(rest)?;
        let (third, rest) = sixtieths(rest).map_or((None, rest), |(third, rest)| (Some(third), rest));
        let (fraction, resolution, rest) = fraction(rest);
        let suffix = Suffix::parse(rest)?;
        if date.is_empty() && third.is_none() && suffix.is_afternoon.is_none() {
            // A spreadsheet shortens a time to 59:58.5. With no fraction, 12:30 may be hours or minutes.
            let form = Form { cycle: Some(HOUR), zone: Zone::Unstated };
            let stamp = Self { days: [Some(0); 3], seconds: 60 * first + second, fraction, resolution, form };
            return (resolution < 1.0 && rest.is_empty()).then_some(stamp);
        }
        let hours = match suffix.is_afternoon {
            Some(is_afternoon) if (1..=12).contains(&first) => first % 12 + 12 * i64::from(is_afternoon),
            None if date.is_empty() || first <= 24 => first,
            _ => return None,
        };
        let resolution = if third.is_some() { resolution } else { (resolution == 1.0).then_some(60.0)? };
        let seconds = HOUR * hours + 60 * second + third.unwrap_or(0) - suffix.offset;
        let elapsed_days = date.trim_end_matches([' ', ',', 's']).strip_suffix(" day").and_then(digits);
        let days = match elapsed_days {
            None if !date.is_empty() => calendar.days(date, suffix.year)?,
            _ if suffix.year.is_some() => return None,
            count => [count.or(Some(0)); 3],
        };
        let form = Form { cycle: date.is_empty().then_some(DAY), zone: suffix.zone };
        Some(Self { days, seconds, fraction, resolution, form })
    }

    /// A date alone, or `20240301T120000.5Z`. Eight digits alone are a number.
    fn without_colons(text: &str, calendar: &mut Calendar) -> Option<Self> {
        if let Some((date, time)) = text.split_once(['T', '_'])
            && digits(time.get(..6).unwrap_or_default()).is_some()
        {
            return Self::parse(&format!("{date} {}:{}:{}", &time[..2], &time[2..4], &time[4..]), calendar);
        }
        let days = calendar.days(text, None).filter(|_| digits(text).is_none())?;
        let form = Form { cycle: None, zone: Zone::Unstated };
        Some(Self { days, seconds: 0, fraction: 0.0, resolution: DAY as f64, form })
    }

    pub fn is_date_alone(&self) -> bool {
        self.resolution == DAY as f64
    }
}

/// Splits the leading digits off.
fn leading_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Reads `:MM`. A leap second is 60.
fn sixtieths(text: &str) -> Option<(i64, &str)> {
    let (field, rest) = leading_digits(text.strip_prefix(':')?);
    digits(field).filter(|&value| value <= 60 && field.len() <= 2).map(|value| (value, rest))
}

/// Reads `.25`, `,25` or the milliseconds of `:250`, and what its last digit stands for.
fn fraction(text: &str) -> (f64, f64, &str) {
    let (field, rest) = leading_digits(text.strip_prefix(['.', ',', ':']).unwrap_or_default());
    let to_nanoseconds = &field[..field.len().min(9)];
    match digits(to_nanoseconds) {
        Some(value) if field.len() == 3 || !text.starts_with(':') => {
            let parts = 10u32.pow(to_nanoseconds.len() as u32);
            (value as f64 / f64::from(parts), f64::from(parts).recip(), rest)
        }
        _ => (0.0, 1.0, text),
    }
}

impl Suffix {
    fn parse(text: &str) -> Option<Self> {
        let mut suffix = Self { is_afternoon: None, zone: Zone::Unstated, offset: 0, year: None };
        for word in text.split_ascii_whitespace() {
            let is = |other: &str| word.eq_ignore_ascii_case(other);
            let offset = ["UTC", "GMT", "Z", "z"].iter().find_map(|name| word.strip_prefix(name)).unwrap_or(word);
            if is("am") || is("pm") {
                suffix.is_afternoon = Some(is("pm"));
            } else if offset.is_empty() {
                suffix.zone = Zone::Known;
            } else if offset.starts_with(['+', '-']) {
                (suffix.zone, suffix.offset) = (Zone::Known, seconds_east(offset)?);
            } else if word.len() == 4 && digits(word).is_some() {
                suffix.year = digits(word);
            } else if (3..=5).contains(&word.len()) && word.ends_with('T') {
                let mut name = [0; 5];
                name[..word.len()].copy_from_slice(word.as_bytes());
                suffix.zone = if suffix.zone == Zone::Known { Zone::Known } else { Zone::Named(name) };
            } else {
                return None;
            }
        }
        Some(suffix)
    }
}

/// Reads `+01:00`, `-0530` or `+1`.
fn seconds_east(offset: &str) -> Option<i64> {
    let (sign, size) = offset.split_at(1);
    let parted = size.split_once(':').or_else(|| size.split_at_checked(2).filter(|_| size.len() == 4));
    let (hours, minutes) = parted.unwrap_or((size, "0"));
    let (hours, minutes) = (digits(hours)?, digits(minutes)?);
    (hours <= 14 && minutes < 60).then(|| (HOUR * hours + 60 * minutes) * if sign == "-" { -1 } else { 1 })
}
