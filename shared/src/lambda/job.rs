//! Functions that run on a schedule.

use std::cell::Cell;
use std::process::ExitCode;
use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{run_json, to_json};
use crate::metrics::Metric;
use crate::{Aws, Result, input};

/// One run of a job.
pub struct Tick {
    /// The event's time rather than the clock's, so that a job can be run as if at any date.
    pub now: Timestamp,
    pub budget: Budget,
    detail: Value,
}

impl Tick {
    /// Options for a run by hand, from the event's `detail`. A scheduled run has none.
    pub fn options<T: DeserializeOwned>(&self) -> Result<T> {
        input::typed("detail", &self.detail)
    }
}

/// Tells long work when to stop. What is left must be found again from stored state by the next run.
pub struct Budget {
    stop_at: SystemTime,
    steps_left: Cell<Option<u64>>,
    cut_off: Cell<bool>,
}

impl Budget {
    /// Keeps the last fifth of the time for the step that is under way.
    pub(super) fn until(deadline: SystemTime, max_steps: Option<u64>) -> Self {
        let now = SystemTime::now();
        let left = match deadline.duration_since(SystemTime::UNIX_EPOCH) {
            // `cargo lambda watch` sends the timeout where Lambda sends a time.
            Ok(timeout) if timeout < Duration::from_hours(24) => timeout,
            _ => deadline.duration_since(now).unwrap_or_default(),
        };
        Self { stop_at: now + left * 4 / 5, steps_left: Cell::new(max_steps), cut_off: Cell::new(false) }
    }

    /// Whether another step may begin. Once refused, the run's summary says `"finished": false`.
    pub fn step(&self) -> bool {
        let allowed = self.steps_left.get() != Some(0) && self.has(Duration::ZERO);
        self.steps_left.update(|left| left.map(|left| left.saturating_sub(1)));
        self.cut_off.update(|cut_off| cut_off || !allowed);
        allowed
    }

    /// Whether there is time for a step that is known to be long.
    pub fn has(&self, needed: Duration) -> bool {
        let enough = SystemTime::now() + needed < self.stop_at;
        self.cut_off.update(|cut_off| cut_off || !enough);
        enough
    }
}

#[derive(Deserialize)]
struct Event {
    time: Timestamp,
    #[serde(default)]
    detail: Detail,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Detail {
    /// Stops a run by hand early, as the deadline would.
    max_steps: Option<u64>,
    #[serde(flatten)]
    options: Map<String, Value>,
}

#[derive(Serialize)]
struct Summary<S> {
    #[serde(flatten)]
    work: S,
    finished: bool,
}

/// Runs `handler`, which must be idempotent, and answers with the summary that it returns.
pub fn job<S: Serialize>(handler: impl AsyncFn(&Aws, &Tick) -> Result<S>) -> ExitCode {
    run_json(&|aws, event, context| {
        let handler = &handler;
        Box::pin(async move {
            let Event { time, detail } = input::typed("event", event)?;
            let budget = Budget::until(context.deadline(), detail.max_steps);
            let tick = Tick { now: time, budget, detail: detail.options.into() };
            let work = handler(aws, &tick).await?;
            Metric::JobsCutOff.add(tick.budget.cut_off.get().into());
            let summary = to_json(Summary { work, finished: !tick.budget.cut_off.get() })?;
            tracing::info!(%summary, "job ran");
            Ok(summary)
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_ends_with_its_steps_or_its_time() {
        let budget = Budget::until(SystemTime::now() + Duration::from_secs(600), Some(2));
        assert_eq!([budget.step(), budget.step(), budget.cut_off.get()], [true, true, false]);
        assert_eq!([budget.step(), budget.cut_off.get()], [false, true]);
        assert!(!Budget::until(SystemTime::now(), None).step());
    }
}
