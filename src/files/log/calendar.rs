//! Dates as people and loggers write them, in the Gregorian calendar.

/// The order of the fields in a date such as 01/02/03.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

/// The days since 1970-01-01 under each [`DateOrder`] that gives a real date.
pub type Days = [Option<i64>; 3];

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// For a date that states no year. In a leap year every date is real, and a wrong guess shows as a gap.
const SOME_YEAR: i64 = 2000;

/// Remembers the last date, which most rows share with the one before.
#[derive(Default)]
pub struct Calendar {
    text: String,
    later_year: Option<i64>,
    days: Option<Days>,
}

impl Calendar {
    /// See [`days`].
    pub fn days(&mut self, text: &str, later_year: Option<i64>) -> Option<Days> {
        if self.text != text || self.later_year != later_year {
            *self = Self { text: text.into(), later_year, days: days(text, later_year) };
        }
        self.days
    }
}

/// Reads `2024-03-01`, `20240301`, `1.3.2024`, `03/01/24`, `01-Mar-2024`, `Fri, March 1, 2024` and the like.
/// `later_year` is a year that follows the time of day, as C's `ctime` has it.
pub fn days(text: &str, later_year: Option<i64>) -> Option<Days> {
    let text = text.trim_end_matches([' ', 'T', '_', ',', '-']);
    let found = if text.bytes().any(|byte| byte.is_ascii_alphabetic()) {
        [with_words(text, later_year); 3]
    } else {
        in_figures(text).filter(|_| later_year.is_none())?
    };
    found.iter().any(Option::is_some).then_some(found)
}

/// A field of decimal digits, short enough that no sum of such fields overflows.
pub fn digits(text: &str) -> Option<i64> {
    let is_field = (1..=9).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    is_field.then(|| text.bytes().fold(0, |sum, byte| 10 * sum + i64::from(byte - b'0')))
}

fn in_figures(text: &str) -> Option<Days> {
    if let (8, Some(all)) = (text.len(), digits(text)) {
        return Some([day_number(all / 10_000, all / 100 % 100, all % 100); 3]);
    }
    let separator = text.chars().find(|letter| matches!(letter, '-' | '/' | '.'))?;
    let mut fields = text.split(separator);
    let texts = [fields.next()?, fields.next()?, fields.next()?];
    let [first, second, third] = [digits(texts[0])?, digits(texts[1])?, digits(texts[2])?];
    // Nobody writes the month first with points.
    let month_first = |year| day_number(year, first, second).filter(|_| separator != '.');
    match texts.map(str::len) {
        _ if fields.next().is_some() => None,
        [4, 1 | 2, 1 | 2] => Some([day_number(first, second, third); 3]),
        [1 | 2, 1 | 2, 4] => Some([day_number(third, second, first), month_first(third), None]),
        [first_length @ (1 | 2), second_length @ (1 | 2), 2] => {
            let is_padded = first_length + second_length == 4;
            let year_first = day_number(in_full(first), second, third).filter(|_| is_padded);
            let readings = [day_number(in_full(third), second, first), month_first(in_full(third)), year_first];
            // 1.2.10 is more often a version.
            (is_padded || separator == '/').then_some(readings)
        }
        _ => None,
    }
}

fn with_words(text: &str, later_year: Option<i64>) -> Option<i64> {
    let (mut month, mut figures) = (None, Vec::new());
    for word in text.split([' ', ',', '-', '/', '.']).filter(|word| !word.is_empty()) {
        let begins =
            |name: &&str| word.len() >= 3 && name.get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word));
        if let Some(index) = MONTHS.iter().position(begins).filter(|_| month.is_none()) {
            month = Some(index as i64 + 1);
        } else if !WEEKDAYS.iter().any(begins) {
            figures.push((digits(word)?, word.len()));
        }
    }
    let (year, day) = match (figures.as_slice(), later_year) {
        (&[(day, _)], year) => (year.unwrap_or(SOME_YEAR), day),
        (&[(year, 4), (day, _)] | &[(day, _), (year, 4)], None) => (year, day),
        (&[(day, _), (year, 2)], None) => (in_full(year), day),
        _ => return None,
    };
    day_number(year, month?, day)
}

/// A year of two digits, as POSIX reads it.
fn in_full(year: i64) -> i64 {
    year + if year < 69 { 2000 } else { 1900 }
}

/// `None` if there is no such day.
fn day_number(year: i64, month: i64, day: i64) -> Option<i64> {
    const EPOCH: i64 = 719_162;
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let lengths = [31, 28 + i64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let index = usize::try_from(month - 1).ok()?;
    let is_real = year >= 1 && (1..=*lengths.get(index)?).contains(&day);
    let past = year - 1;
    let before_year = 365 * past + past / 4 - past / 100 + past / 400;
    is_real.then(|| before_year + lengths[..index].iter().sum::<i64>() + day - 1 - EPOCH)
}
