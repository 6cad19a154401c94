//! Rows as CSV or JSON Lines.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde_json::{Map, Value};

use super::row::{OUTCOME_COLUMNS, PLACE_COLUMNS, Row, plain, typed};
use crate::cli::output::has_extension;

/// A spreadsheet takes a cell that starts with one of these for a formula, unless an apostrophe comes first.
const NEEDS_APOSTROPHE: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum TableFormat {
    Csv,
    Jsonl,
}

impl TableFormat {
    pub fn of(path: Option<&Path>) -> Self {
        let names_json = |path| ["jsonl", "ndjson", "json"].iter().any(|extension| has_extension(path, extension));
        if path.is_some_and(names_json) { Self::Jsonl } else { Self::Csv }
    }
}

/// `keys` are the varied columns. Only a shard needs to say where its rows belong.
pub fn write(rows: &[Row], keys: &[String], is_shard: bool, format: TableFormat) -> Result<Vec<u8>> {
    let place = PLACE_COLUMNS.into_iter().filter(|_| is_shard);
    let columns: Vec<&str> = keys.iter().map(String::as_str).chain(OUTCOME_COLUMNS).chain(place).collect();
    let records = rows.iter().map(|row| -> Result<Map<String, Value>> {
        let all = serde_json::to_value(row)?;
        Ok(columns.iter().map(|&column| (column.to_owned(), all[column].clone())).collect())
    });
    let mut bytes = Vec::new();
    match format {
        TableFormat::Jsonl => {
            for record in records {
                serde_json::to_writer(&mut bytes, &record?)?;
                bytes.push(b'\n');
            }
        }
        TableFormat::Csv => {
            let mut writer = csv::Writer::from_writer(&mut bytes);
            writer.write_record(columns.iter().map(|&column| csv_cell(&column.into())))?;
            for record in records {
                writer.write_record(record?.values().map(csv_cell))?;
            }
            writer.flush()?;
        }
    }
    Ok(bytes)
}

/// Reads a shard or a journal in either format.
pub fn read(bytes: &[u8]) -> Result<Vec<Row>> {
    let records = match bytes.trim_ascii_start().first() {
        None => Vec::new(),
        Some(b'{') => serde_json::Deserializer::from_slice(bytes).into_iter().collect::<Result<_, _>>()?,
        Some(_) => csv_records(bytes)?,
    };
    let rows = records.into_iter().zip(1..).map(|(record, number): (Map<String, Value>, usize)| {
        let is_placed = PLACE_COLUMNS.iter().all(|&column| record.contains_key(column));
        ensure!(is_placed, "it lacks the columns `point` and `study`, which `dfilt sweep --shard` writes");
        let row: Row = serde_json::from_value(record.into()).with_context(|| format!("row {number} is damaged"))?;
        ensure!((1..=row.study.points).contains(&row.point), "row {number} is damaged: no point {}", row.point);
        Ok(row)
    });
    rows.collect()
}

fn csv_cell(value: &Value) -> String {
    match value {
        Value::String(text) if text.starts_with(NEEDS_APOSTROPHE) => format!("'{text}"),
        other => plain(other),
    }
}

fn csv_records(bytes: &[u8]) -> Result<Vec<Map<String, Value>>> {
    let unescaped = |cell: &str| cell.strip_prefix('\'').unwrap_or(cell).to_owned();
    let mut reader = csv::Reader::from_reader(bytes);
    let columns: Vec<String> = reader.headers()?.iter().map(unescaped).collect();
    let entry = |(column, cell): (&String, &str)| {
        let value = match cell {
            _ if column == "message" || cell.starts_with('\'') => unescaped(cell).into(),
            "" => Value::Null,
            _ => typed(cell),
        };
        (column.clone(), value)
    };
    reader.records().map(|record| Ok(columns.iter().zip(&record?).map(entry).collect())).collect()
}

#[cfg(test)]
mod tests {
    use super::super::shard::StudyTag;
    use super::*;

    fn row(value: &str, message: &str) -> Row {
        Row {
            varied: Map::from_iter([("=key".to_owned(), typed(value))]),
            gamma: Some(0.1 + 0.2),
            point: 1,
            study: StudyTag { fingerprint: 0xe5, points: 3, shards: 2 },
            ..Row::invalid(message)
        }
    }

    #[test]
    fn text_stays_text_and_numbers_stay_numbers() {
        let rows = [row("-0.5", "=1+1"), row("-pi", "a \"b\",\nc")];
        let text = String::from_utf8(write(&rows, &["=key".into()], false, TableFormat::Csv).unwrap()).unwrap();
        let expected = [
            "'=key,status,gamma,lmi_optimum,worst_case,lower_bound,seconds,message,proof",
            "-0.5,invalid,0.30000000000000004,,,,0.0,'=1+1,",
            "'-pi,invalid,0.30000000000000004,,,,0.0,\"a \"\"b\"\", c\",",
        ];
        assert_eq!(text.lines().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_shard_reads_back_exactly() {
        let rows =
            [row("1e-9", ""), row("true", "17"), row("@x", "'quoted'"), row("[1, 2]", "γ, \"a\""), row("3", "-")];
        for format in [TableFormat::Csv, TableFormat::Jsonl] {
            let bytes = write(&rows, &["=key".into()], true, format).unwrap();
            assert_eq!(read(&bytes).unwrap(), rows);
            assert!(read(&bytes[..bytes.len() - 3]).is_err(), "a cut shard is noticed");
        }
    }
}
