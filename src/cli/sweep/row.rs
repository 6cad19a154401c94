//! The outcome of one point of a study.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::shard::StudyTag;
use crate::model::Design;
use crate::synthesis::DesignError;

/// The columns after the varied keys.
pub const OUTCOME_COLUMNS: [&str; 8] =
    ["status", "gamma", "lmi_optimum", "worst_case", "lower_bound", "seconds", "message", "proof"];
/// The further columns of a shard or a journal.
pub const PLACE_COLUMNS: [&str; 2] = ["point", "study"];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Row {
    #[serde(flatten)]
    pub varied: Map<String, Value>,
    pub status: String,
    pub gamma: Option<f64>,
    pub lmi_optimum: Option<f64>,
    pub worst_case: Option<f64>,
    pub lower_bound: Option<f64>,
    pub seconds: f64,
    pub message: String,
    pub proof: Option<String>,
    pub point: usize,
    pub study: StudyTag,
}

impl Row {
    const DESIGNED: &str = "ok";

    pub fn designed(design: &Design) -> Self {
        Self {
            gamma: Some(design.gamma),
            lmi_optimum: design.lmi_optimum,
            worst_case: Some(design.worst_case.value),
            lower_bound: design.lower_bound,
            proof: Some(design.proof.to_string()),
            ..Self::without_figures(Self::DESIGNED, &design.warnings.join("; "))
        }
    }

    pub fn failed(error: &DesignError) -> Self {
        let status = match error {
            DesignError::Assumption(_) => "assumption",
            DesignError::Infeasible(_) => "infeasible",
            DesignError::Invalid(_) => return Self::invalid(&error.to_string()),
            DesignError::TooLarge(_) => "too-large",
            DesignError::Undecided(_) => "undecided",
            DesignError::TimeLimit => "time-limit",
        };
        Self::without_figures(status, &error.to_string())
    }

    pub fn invalid(message: &str) -> Self {
        Self::without_figures("invalid", message)
    }

    pub fn is_designed(&self) -> bool {
        self.status == Self::DESIGNED
    }

    /// The message is put on one line, so that tools that count lines count rows.
    fn without_figures(status: &str, message: &str) -> Self {
        let words = message.split(|letter: char| letter.is_whitespace() || letter.is_control());
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        Self { status: status.into(), message: words.join(" "), ..Self::default() }
    }
}

pub fn is_reserved(column: &str) -> bool {
    OUTCOME_COLUMNS.contains(&column) || PLACE_COLUMNS.contains(&column)
}

/// A number or a truth value where the text is one.
pub fn typed(text: &str) -> Value {
    let whole = text.parse::<i64>().ok().map(Value::from);
    let number = || text.parse::<f64>().ok().filter(|number| number.is_finite()).map(Value::from);
    whole.or_else(number).or_else(|| text.parse::<bool>().ok().map(Value::from)).unwrap_or_else(|| text.into())
}

/// The inverse of [`typed`].
pub fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// Such as `alpha = 1, design.order = 2`.
pub fn settings<'a>(cells: impl IntoIterator<Item = (&'a String, &'a Value)>) -> String {
    cells.into_iter().map(|(key, value)| format!("{key} = {}", plain(value))).collect::<Vec<_>>().join(", ")
}
