//! Points spread over threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use anyhow::{Context, Result};

use super::row::Row;
use crate::cli::effort::{STACK_BYTES, set_matrix_threads};

/// Designs each point and hands its row to `finish`, on this thread, as soon as it is ready.
///
/// Each worker has a pool of its own. In a shared pool, a thread that waits inside one design would start
/// another, whose time would then count against the first one's limit.
pub fn spread(
    points: &[usize],
    threads: usize,
    design: impl Fn(usize) -> Result<Row> + Sync,
    mut finish: impl FnMut(Row) -> Result<()>,
) -> Result<()> {
    let workers = threads.min(points.len()).max(1);
    let threads_each = threads / workers;
    set_matrix_threads(threads_each);
    let pool = |_| rayon::ThreadPoolBuilder::new().num_threads(threads_each).stack_size(STACK_BYTES).build();
    let pools = (0..workers).map(pool).collect::<Result<Vec<_>, _>>().context("cannot start the threads")?;
    let next = AtomicUsize::new(0);
    let work = |rows: mpsc::Sender<Result<Row>>| {
        while let Some(&point) = points.get(next.fetch_add(1, Ordering::Relaxed)) {
            if rows.send(design(point)).is_err() {
                break;
            }
        }
    };
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        for (pool, sender) in pools.iter().zip(std::iter::repeat_n(sender, workers)) {
            scope.spawn(|| pool.install(|| work(sender)));
        }
        receiver.into_iter().try_for_each(|row| finish(row?))
    })
}
