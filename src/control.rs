//! The time limit and the progress reports of a long computation.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

type Listener = Arc<dyn Fn(&str) + Send + Sync>;

/// Limits the time of a design or a verification, and listens to its progress.
///
/// The default has no limit and no listener.
#[derive(Clone, Default)]
pub struct Control {
    deadline: Option<Instant>,
    listener: Option<Listener>,
}

impl Control {
    /// Gives up at the first check point after `limit`, counted from now.
    #[must_use]
    pub fn with_time_limit(mut self, limit: Duration) -> Self {
        self.deadline = Instant::now().checked_add(limit);
        self
    }

    /// Calls `listener` with a short line of text for each step. The wording is for people and may change.
    #[must_use]
    pub fn with_progress(mut self, listener: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.listener = Some(Arc::new(listener));
        self
    }

    pub(crate) fn expired(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// The same control with only `share` of the remaining time, so that later steps keep the rest.
    pub(crate) fn portion(&self, share: f64) -> Self {
        let now = Instant::now();
        let deadline = self.deadline.map(|end| now + end.saturating_duration_since(now).mul_f64(share));
        Self { deadline, listener: self.listener.clone() }
    }

    /// The same deadline with no listener, for inner loops that would drown the outer report.
    pub(crate) fn silent(&self) -> Self {
        Self { deadline: self.deadline, listener: None }
    }

    pub(crate) fn report(&self, step: impl FnOnce() -> String) {
        if let Some(listener) = &self.listener {
            listener(&step());
        }
    }
}

impl fmt::Debug for Control {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Control").field("deadline", &self.deadline).finish_non_exhaustive()
    }
}
