//! Ctrl-C and SIGTERM, held back while a file is half written.

use std::sync::{Mutex, MutexGuard, PoisonError};

type Action = Box<dyn Fn() + Send>;

/// What to do before dying. Whoever holds the lock delays the death.
static LAST_ACTIONS: Mutex<Vec<Action>> = Mutex::new(Vec::new());

fn hold() -> MutexGuard<'static, Vec<Action>> {
    LAST_ACTIONS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work`, which must be short, to its end even if a signal comes. Calls must not nest.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    let _held = hold();
    work()
}

/// Runs `action` if a signal ends the process.
pub fn before_dying(action: impl Fn() + Send + 'static) {
    hold().push(Box::new(action));
}

/// Routes the signals to a thread of their own. Threads inherit the mask, so this comes before any other starts.
#[cfg(unix)]
pub fn watch() {
    use nix::sys::signal::{SigSet, Signal, raise};

    let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]);
    let listen = move || {
        while let Ok(signal) = signals.wait() {
            let actions = hold();
            // A hang-up is ignored under nohup, and otherwise nobody is left to read a message.
            if signal != Signal::SIGHUP {
                actions.iter().for_each(|action| action());
            }
            // Dying of the signal itself, not by an exit status, is what stops the loop of a calling shell.
            let _ = signals.thread_unblock().and_then(|()| raise(signal)).and_then(|()| signals.thread_block());
        }
    };
    if signals.thread_block().is_ok() && std::thread::Builder::new().spawn(listen).is_err() {
        let _ = signals.thread_unblock();
    }
}

/// Elsewhere an interrupt ends the process at once. Files still appear by renaming, so none is partial.
#[cfg(not(unix))]
pub fn watch() {}
