//! A Python module that needs only NumPy.

use super::{Export, row_lines};

const STEPPING: &str = r#"

class Filter:
    """The filter with its state `x`, which starts at rest."""

    def __init__(self):
        self.x = np.zeros(A.shape[0])

    def settle(self, y):
        """Take the state that this sample would have led to, had it always been there."""
        y = np.asarray(y, dtype=float).reshape(D.shape[1])
        self.x = np.linalg.solve(np.eye(A.shape[0]) - A, B @ y)

    def step(self, y):
        """Return the estimate for this sample, and move on to the next."""
        y = np.asarray(y, dtype=float).reshape(D.shape[1])
        z = C @ self.x + D @ y
        self.x = A @ self.x + B @ y
        return z


def run(samples, start="rest"):
    """Return a row of estimates for each row of samples. `start` is "rest", or "steady" on the first sample."""
    if start not in ("rest", "steady"):
        raise ValueError('start is "rest" or "steady"')
    running, samples = Filter(), list(samples)
    if start == "steady" and samples:
        running.settle(samples[0])
    return np.array([running.step(y) for y in samples]).reshape(-1, D.shape[0])
"#;

pub fn code(export: &Export) -> String {
    let (usage, stepping, unstated_period) = if export.is_discrete() {
        ("Filter().step(y) takes one sample, and run(samples) an array with a row for each.", STEPPING, "True")
    } else {
        ("For code that steps through samples, export the filter again with --dt.", "", "0")
    };
    let preamble = export.preamble("", &[usage.into(), "system() returns a python-control system.".into()]);
    let arrays = export.system.named().map(|(letter, matrix)| {
        if matrix.is_empty() {
            format!("{letter} = np.zeros({:?})\n", matrix.shape())
        } else {
            format!("{letter} = np.array([\n{}])\n", row_lines(matrix, "[", "", "],"))
        }
    });
    let (name, arrays) = (export.name, arrays.concat());
    let period = export.sample_time().map_or(unstated_period.into(), |period| format!("{period:?}"));
    format!(
        r#""""{preamble}"""

import numpy as np

{arrays}
# The sample time as python-control writes it: 0 is continuous time, and True a period that is not stated.
DT = {period}
{stepping}

def system():
    """Return the filter as a python-control system. Only this function needs that package."""
    import control

    return control.ss(A, B, C, D, DT, name="{name}")
"#
    )
}
