use fastrand::Rng;

use super::calendar::days;
use super::{Content, DateOrder, Log, Selection, Timeline};
use crate::files::FileError;
use crate::files::testing::{assert_refused, encodings, mutated};

fn step(before: &str, now: &str, order: Option<DateOrder>) -> Result<f64, String> {
    let mut timeline = Timeline::new(order);
    timeline.read_stamp(before)?;
    timeline.read_stamp(now)?;
    Ok(timeline.step.unwrap())
}

#[test]
fn the_calendar_counts_every_day_once() {
    let all = (1970..2370).flat_map(|year| (1..=12).flat_map(move |month| (1..=31).map(move |day| (year, month, day))));
    let found: Vec<i64> =
        all.filter_map(|(year, month, day)| days(&format!("{year}-{month}-{day}"), None)?[0]).collect();
    assert!(found.into_iter().eq(0..146_097));
    // `date -ud 2024-03-01 +%s` prints 1709251200.
    for text in ["2024/03/01", "20240301", "1.3.2024", "01-Mar-2024", "1-MAR-24", "Fri, March 1, 2024", "1 Mar 2024"] {
        assert_eq!(days(text, None).unwrap()[0], Some(1_709_251_200 / 86_400), "{text}");
    }
}

#[test]
fn stamps_of_many_forms_give_their_step() {
    for (before, now, seconds) in [
        ("2024-02-28T23:59:59.75Z", "2024-03-01T00:00:00Z", 86_400.25),
        ("2023-12-31 23:59:59,5", "2024-01-01 00:00:00,000000001", 0.500_000_001),
        ("2024-03-31T01:59:59+01:00", "2024-03-31T03:00:00+0200", 1.0),
        ("2024-03-01 18:29:59 -05:30", "2024-03-02 00:00:00 UTC", 1.0),
        ("20240301T120000.5Z", "20240301T120001Z", 0.5),
        ("3/1/2024 11:59:59 AM", "3/1/2024 12:00:00 PM", 1.0),
        ("3/1/2024 11:59:59 PM", "3/2/2024 12:00:01 AM", 2.0),
        ("01/03/24 23:59", "02/03/24 00:00", 60.0),
        ("13/01/2024", "13/02/2024", 31.0 * 86_400.0),
        ("01.02.2024", "01.03.2024", 29.0 * 86_400.0),
        ("Fri Mar  1 12:00:00 CET 2024", "Sat Mar  2 12:00:00 CET 2024", 86_400.0),
        ("23:59:59.990", "00:00:00.010", 0.02),
        ("[12:00:00:250]", "[12:00:00:750]", 0.5),
        ("12:00:01", "12:00:00", -1.0),
        ("59:59.9", "00:00.1", 0.2),
        ("23:59:59", "24:00:01", 2.0),
        ("0 days 23:59:59.5", "1 days 00:00:00", 0.5),
    ] {
        let found = step(before, now, None).unwrap();
        assert!((found - seconds).abs() < 1e-12, "{before} to {now}: {found}");
    }
}

#[test]
fn a_doubtful_step_is_refused() {
    for (before, now, phrase) in [
        ("01/02/2024", "01/03/2024", "--date-order"),
        ("13/01/2024 10:00", "01/14/2024 10:00", "no date in the order"),
        ("2024-03-01 12:00:00", "2024-03-01 12:00:01Z", "time zone"),
        ("2024-03-31 01:59:59 CET", "2024-03-31 03:00:00 CEST", "time zone"),
        ("2023-02-28", "2023-02-29", "expected a date"),
        ("12:30", "12:31", "expected a date"),
        ("-00:00:02", "-00:00:01", "expected a date"),
    ] {
        assert!(step(before, now, None).unwrap_err().contains(phrase), "{before}");
    }
    assert_eq!(step("01/02/2024", "01/03/2024", Some(DateOrder::MonthDayYear)), Ok(86_400.0));
}

/// The last column of numbers, with the first column as the time if it holds stamps.
fn samples(bytes: impl AsRef<[u8]>) -> Result<Vec<f64>, FileError> {
    let mut log = Log::new(bytes.as_ref(), "log")?;
    let input = log.columns().iter().rposition(|column| column.content == Content::Number).unwrap_or(0);
    let time = log.columns().iter().rposition(|column| column.content.is_stamp());
    log.select(&Selection { time, inputs: vec![input], taken_for_text: Vec::new(), first_number: 1 }, None, false);
    let mut found = Vec::new();
    while let Some(row) = log.next_row()? {
        found.push(row[input]);
    }
    Ok(found)
}

const LOGS: &[&str] = &[
    "y\nV\n1.5\n2\n-3\n",
    "Bench 4\nRate,100\nGain,2\n\ntime,y,state\n(ms),(V),\n0,1.5,OK\n10,2,\n20,-3,\"hot, dry\"\n",
    "t,y,remark\n0,1.5,start\n1,2\n2,-3,hot, dry\n",
    "Datum;Zeit;y\n01.03.2024;23:59:59,5;1,5\n02.03.2024;00:00:00,0;2\n02.03.2024;00:00:00,5;-3\n",
    "stamp y\n2024-03-01 12:00:00 1.5\n2024-03-01 12:00:01 2\n2024-03-01 12:00:02 -3\n",
    "12:00:00.123 -> 1.5\n12:00:00.223 -> 2\n12:00:00.323 -> -3\n",
    ",0\n2024-03-01 12:00:00,1.5\n2024-03-01 12:00:01,2\n2024-03-01 12:00:02,-3\n",
    "timestamp,0\n2024-03-01T12:00:00Z,1.5\n2024-03-01T12:00:01Z,2\n2024-03-01T12:00:02Z,-3\n",
    "Length,3,,0,1.5,\nSource,CH1,,1,2,\n,,,2,-3,\n",
    "\"y\"\n\"first\" 1.5\n\"second\" 2\n\"third\" -3\n",
];

#[test]
fn one_log_in_many_forms_and_encodings() {
    for log in LOGS {
        for bytes in encodings(log) {
            assert_eq!(samples(bytes), Ok(vec![1.5, 2.0, -3.0]), "{log}");
        }
    }
}

#[test]
fn a_failed_sample_at_the_start_is_not_taken_for_a_heading() {
    for (log, phrase) in [
        ("y\nERR\n1\n2\n", "line 2"),
        ("y\nwait\nwait\n1\n", "line 2"),
        ("y\nV\nsensor timeout\n1\n", "line 3"),
        ("y\n\"\"\n1\n", "line 2"),
        ("ERR\n1\n2\n", "line 1"),
        ("a,b\nOVF,OVF\n1,2\n", "line 2"),
        ("t,y\n2024-03-01T12:00:00,\n2024-03-01T12:00:01,1\n", "line 2"),
        ("t,y,state\n0,1.5,7\n1,2.", "expected 3 cells"),
    ] {
        assert_refused(samples(log), phrase);
    }
}

#[test]
fn mutated_logs_are_read_or_refused() {
    let rng = &mut Rng::with_seed(4);
    let refused = LOGS.iter().cycle().take(20_000).filter(|log| samples(mutated(rng, log.as_bytes())).is_err()).count();
    assert!((1000..19_000).contains(&refused), "{refused}");
}
