//! The time and the peak memory of one process.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::Result;

pub struct Run {
    pub seconds: f64,
    /// The peak resident memory, where the system tells it.
    pub megabytes: Option<f64>,
    pub succeeded: bool,
    /// Its standard output and error.
    pub log: String,
}

pub enum Outcome {
    Finished(Run),
    TimedOut,
    NotInstalled,
}

pub fn measure(command: &mut Command, folder: &Path, limit: Duration) -> Result<Outcome> {
    let log_path = folder.join("log");
    let log = File::create(&log_path)?;
    command.current_dir(folder).stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
    let start = Instant::now();
    let mut child = match command.spawn() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Outcome::NotInstalled),
        child => child?,
    };
    let mut megabytes = None;
    loop {
        if let Some(status) = child.try_wait()? {
            let seconds = start.elapsed().as_secs_f64();
            let log = String::from_utf8_lossy(&fs::read(&log_path)?).into_owned();
            return Ok(Outcome::Finished(Run { seconds, megabytes, succeeded: status.success(), log }));
        }
        if start.elapsed() > limit {
            child.kill()?;
            child.wait()?;
            return Ok(Outcome::TimedOut);
        }
        megabytes = peak_megabytes(child.id()).or(megabytes);
        // Often enough to time the run to half a percent, and seldom enough to leave it the processor.
        sleep((start.elapsed() / 200).max(Duration::from_millis(1)));
    }
}

/// Linux keeps the high-water mark, so nothing between two readings is missed.
fn peak_megabytes(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(number_after(&status, "VmHWM:")? * 1024.0 / 1e6)
}

pub fn number_after(text: &str, label: &str) -> Option<f64> {
    text.split_once(label)?.1.split_whitespace().find(|word| *word != "=")?.parse().ok()
}
