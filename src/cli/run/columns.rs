//! Which columns of a log hold the time and the filter's inputs.

use anyhow::{Result, bail, ensure};

use super::header::Header;
use crate::cli::phrases::counted;
use crate::files::log::{Column, Content, Selection};

/// The word by which `--time` leaves the time out.
const NO_TIME: &str = "none";

/// What the user and the filter ask of a log.
pub struct Request<'a> {
    pub time: Option<&'a str>,
    pub columns: &'a [String],
    /// The names of the measurements and then of the known inputs.
    pub signals: &'a [String],
    pub measurements: usize,
    /// Whether the filter is discrete, so that a column that counts the samples serves as the time.
    pub is_sampled: bool,
}

impl Request<'_> {
    /// Column numbers pass over an index. They also pass over dates or names at the head of rows that are otherwise
    /// all numbers, as they do in a matrix file, unless only counting that column too makes sense of them.
    pub fn choose(&self, columns: &[Column], has_index: bool) -> Result<Selection> {
        let is_number = |column: &Column| column.content == Content::Number;
        let has_labels = !is_number(&columns[0]) && !columns[0].name.is_empty() && columns[1..].iter().all(is_number);
        let numbered = |first_number| self.choose_in(Header { columns, first_number }, has_index);
        let uses_numbers =
            self.columns.iter().map(String::as_str).chain(self.time).any(|word| word.trim().parse::<usize>().is_ok());
        match (has_index, has_labels && uses_numbers) {
            (true, _) => numbered(0),
            (false, true) => numbered(0).or_else(|_| numbered(1)),
            (false, false) => numbered(1),
        }
    }

    fn choose_in(&self, header: Header, has_index: bool) -> Result<Selection> {
        let mut inputs = header.find_all("--columns", self.columns)?;
        let namesakes = if inputs.is_empty() { self.namesakes(header) } else { Vec::new() };
        if namesakes.iter().all(|found| found.len() == 1) {
            inputs.extend(namesakes.concat());
        }
        let all = usize::from(has_index)..header.columns.len();
        let is_left_out = self.time == Some(NO_TIME) && header.find("--time", NO_TIME).is_err();
        let time = match self.time {
            Some(column) if !is_left_out => Some(header.find("--time", column)?),
            _ => self.find_time(header.columns, &inputs, has_index),
        };
        // A date is followed by its time of day.
        let is_parted = |&column: &usize| {
            matches!(&header.columns[column..], [date, clock, ..]
                if (date.content, clock.content) == (Content::Date, Content::TimeOfDay))
        };
        let time = time.map(|column| column + usize::from(is_parted(&column)));
        let mut taken_for_text = Vec::new();
        if inputs.is_empty() {
            inputs = all.filter(|&column| Some(column) != time && !header.columns[column].content.is_stamp()).collect();
            taken_for_text = self.leave_out_spare(header.columns, &mut inputs);
        }
        let known = match self.signals.len() - self.measurements {
            0 => String::new(),
            count => format!(" and then {}", counted(count, "known input")),
        };
        ensure!(
            inputs.len() == self.signals.len(),
            "the filter reads {}{known}, found {}{}; choose the columns with --columns, and the time with --time",
            counted(self.measurements, "measurement"),
            header.describe(&inputs),
            time.map_or(String::new(), |time| format!(" beside the time in {}", header.describe(&[time]))),
        );
        // By position, a column must not be read as another signal than it names.
        if let Some((found, _)) =
            namesakes.iter().zip(&inputs).find(|(found, input)| !found.is_empty() && !found.contains(input))
        {
            bail!(
                "the filter reads {} in this order, which {} does not fit; \
                 name every column as its signal, or choose them with --columns",
                self.signals.join(", "),
                header.describe(&found[..1]),
            );
        }
        Ok(Selection { time: time.filter(|_| !is_left_out), inputs, taken_for_text, first_number: header.first_number })
    }

    /// For each signal, the columns that have its name.
    fn namesakes(&self, header: Header) -> Vec<Vec<usize>> {
        let is_alone = |index: usize| {
            1 == if index < self.measurements { self.measurements } else { self.signals.len() - self.measurements }
        };
        // The only measurement may be y as well as y1, unless y is an axis.
        let has_axes = !header.called("x").is_empty();
        let matches = self.signals.iter().enumerate().map(|(index, signal)| match (header.called(signal), &**signal) {
            (none, "y1" | "u1") if none.is_empty() && is_alone(index) && !has_axes => header.called(&signal[..1]),
            (found, _) => found,
        });
        matches.collect()
    }

    /// The surest sign comes first. A column that only may be the time must be one that the filter can spare.
    fn find_time(&self, columns: &[Column], inputs: &[usize], has_index: bool) -> Option<usize> {
        let first =
            |test: &dyn Fn(&Column) -> bool| (0..columns.len()).find(|i| !inputs.contains(i) && test(&columns[*i]));
        let is_number = |column: &Column| matches!(column.content, Content::Number | Content::Missing);
        let numbers = columns[usize::from(has_index)..].iter().filter(|column| is_number(column)).count();
        let has_spare = numbers > self.signals.len();
        let is_bare = !has_index && columns.iter().all(|column| column.name.is_empty());
        let is_counter = |column: &Column| self.is_sampled && column.counts_samples();
        first(&|column| column.is_plainly_time() && is_number(column))
            .or_else(|| first(&|column| matches!(column.content, Content::DateAndTime | Content::TimeOfDay)))
            .or_else(|| first(&|column| is_counter(column) && is_number(column)))
            .or_else(|| first(&|column| has_spare && is_number(column) && column.may_be_time()))
            .or_else(|| first(&|column| column.content == Content::Date))
            .or_else(|| first(&|column| column.content == Content::Text && column.is_plainly_time()))
            .or((is_bare && inputs.is_empty() && numbers == self.signals.len() + 1).then_some(0))
            .or((has_index && self.is_sampled && columns[0].content == Content::Number).then_some(0))
    }

    /// While there are too many inputs, leaves out text, further clocks and empty columns, in this order.
    /// Returns those that must never hold a number.
    fn leave_out_spare(&self, columns: &[Column], inputs: &mut Vec<usize>) -> Vec<usize> {
        let spare: [fn(&Column) -> bool; 3] = [
            |column| column.content == Content::Text,
            // pandas names an index so once it has been saved and read again.
            |column| {
                column.is_plainly_time()
                    || column.may_be_time()
                    || column.counts_samples()
                    || column.name == "Unnamed: 0"
            },
            |column| column.content == Content::Missing,
        ];
        let mut left_out = Vec::new();
        for is_spare in spare {
            if inputs.len() > self.signals.len() {
                left_out.extend(inputs.extract_if(.., |&mut column| is_spare(&columns[column])));
            }
        }
        left_out.retain(|&column| columns[column].content != Content::Number);
        left_out
    }
}
