//! Threads, time limits and progress: the options that every long computation shares.

use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::ArgMatches;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::status::catching;
use super::{interrupt, terminal};
use crate::control::Control;

/// Work that ends sooner shows no progress.
const PATIENCE: Duration = Duration::from_secs(1);
const MAX_THREADS: usize = 1024;
/// As much as a main thread has on Linux.
pub const STACK_BYTES: usize = 8 << 20;

#[derive(clap::Args)]
#[command(next_help_heading = "Effort and messages")]
pub struct Effort {
    /// Give up after this long: seconds, or a number with s, m or h
    #[arg(long, value_name = "TIME", value_parser = duration, allow_hyphen_values = true)]
    time_limit: Option<Duration>,
    /// Use at most this many threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = thread_count)]
    threads: Option<usize>,
    /// Print only data and errors
    #[arg(short, long)]
    pub quiet: bool,
    /// Print each step on stderr
    #[arg(short, long, conflicts_with = "quiet")]
    pub verbose: bool,
}

impl Effort {
    pub fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, NonZeroUsize::get))
    }

    /// A control whose time starts now.
    pub fn control(&self) -> Control {
        self.time_limit.map_or_else(Control::default, |limit| Control::default().with_time_limit(limit))
    }

    /// Runs `work` with its progress shown. `None` if it overran the time limit by more than a grace;
    /// it is then abandoned, and the caller must end the process.
    pub fn supervise<T: Send + 'static>(&self, work: impl FnOnce(&Control) -> T + Send + 'static) -> Result<Option<T>> {
        let spinner = self.progress_bar(None, "{spinner} {elapsed} {wide_msg}");
        let (shown, verbose, start) = (spinner.clone(), self.verbose, Instant::now());
        let control = self.control().with_progress(move |step| {
            if verbose {
                terminal::note(format_args!("{:7.2} s  {step}", start.elapsed().as_secs_f64()));
            } else {
                shown.set_message(terminal::printable(step));
            }
        });
        let (sender, receiver) = mpsc::channel();
        let worker = thread::Builder::new().stack_size(STACK_BYTES);
        worker.spawn(move || drop(sender.send(catching(|| work(&control))))).context("cannot start a thread")?;
        let outcome = receiver.recv_timeout(self.time_limit.map_or(Duration::MAX, with_grace)).ok();
        spinner.finish_and_clear();
        Ok(outcome.transpose()?)
    }

    /// A bar that appears on a terminal once the work has lasted a second.
    pub fn progress_bar(&self, length: Option<u64>, template: &str) -> ProgressBar {
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::with_draw_target(length, ProgressDrawTarget::hidden()).with_style(style);
        if !self.quiet && !self.verbose && std::io::stderr().is_terminal() {
            let (later, last) = (bar.clone(), bar.clone());
            interrupt::before_dying(move || last.finish_and_clear());
            let _ = thread::Builder::new().spawn(move || {
                thread::sleep(PATIENCE);
                if !later.is_finished() {
                    later.set_draw_target(ProgressDrawTarget::stderr());
                    later.enable_steady_tick(Duration::from_millis(120));
                }
            });
        }
        bar
    }
}

/// Applies a command's `--threads`. This comes before all else, since even reading a problem may start the threads.
pub fn limit_threads(command: &ArgMatches) -> Result<()> {
    if let Ok(Some(&threads)) = command.try_get_one::<usize>("threads") {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().context("--threads")?;
        set_matrix_threads(threads);
    }
    Ok(())
}

/// Sets how many threads one matrix operation may use.
pub fn set_matrix_threads(threads: usize) {
    faer::set_global_parallelism(if threads == 1 { faer::Par::Seq } else { faer::Par::rayon(threads) });
}

/// Work stops only between steps, and may then still hold a proven filter that is worth the wait.
fn with_grace(limit: Duration) -> Duration {
    limit.saturating_add((limit / 10).max(Duration::from_secs(2)))
}

fn duration(text: &str) -> Result<Duration, String> {
    let units = [("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("m", 60.0), ("h", 3600.0)];
    let with_unit = units.iter().find_map(|&(unit, seconds)| Some((text.strip_suffix(unit)?, seconds)));
    let (number, seconds) = with_unit.unwrap_or((text, 1.0));
    let number = number.trim().parse::<f64>().ok().filter(|number| *number > 0.0);
    let number = number.ok_or("expected a positive time, such as 30, 2.5s, 10m or 1h")?;
    Ok(Duration::try_from_secs_f64(number * seconds).unwrap_or(Duration::MAX))
}

fn thread_count(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|count| (1..=MAX_THREADS).contains(count));
    count.ok_or_else(|| format!("expected a whole number from 1 to {MAX_THREADS}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_take_units() {
        for (text, seconds) in [("30", 30.0), ("2.5s", 2.5), ("250ms", 0.25), ("10m", 600.0), ("1 h", 3600.0)] {
            assert_eq!(duration(text), Ok(Duration::from_secs_f64(seconds)));
        }
        assert!(["0", "-1", "nan", "soon", ""].iter().all(|text| duration(text).is_err()));
    }

    #[test]
    fn work_that_ignores_its_limit_is_abandoned() {
        let effort = Effort { time_limit: Some(Duration::from_millis(1)), threads: None, quiet: true, verbose: false };
        let (_never_sent, blocked) = mpsc::channel::<()>();
        assert!(effort.supervise(move |_| blocked.recv()).unwrap().is_none());
    }
}
