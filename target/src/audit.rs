//! The log of who changed what, and of what befell the target. It goes to `audit.log` and standard error.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

const MOST_LINES: usize = 500;
const LONGEST_LINE: usize = 1000;
/// Past this size the file becomes `audit.log.1`.
const MOST_BYTES: u64 = 4 << 20;
/// Strangers must not be able to push the record of changes out of the log.
const REFUSALS_PER_MINUTE: u32 = 10;

pub(crate) struct Audit(Mutex<Inner>);

struct Inner {
    path: PathBuf,
    recent: VecDeque<String>,
    /// A reader of standard error that has stalled must stall nothing else.
    console: SyncSender<String>,
    minute: Instant,
    refusals: u32,
}

impl Audit {
    pub(crate) fn open(folder: &Path) -> Self {
        let path = folder.join("audit.log");
        let old = String::from_utf8_lossy(&fs::read(&path).unwrap_or_default()).into_owned();
        let mut recent: VecDeque<_> = old.lines().rev().take(MOST_LINES).map(String::from).collect();
        recent.make_contiguous().reverse();
        let (console, lines) = mpsc::sync_channel::<String>(256);
        let echo = move || lines.into_iter().for_each(|line| _ = writeln!(std::io::stderr(), "{line}"));
        let _ = std::thread::Builder::new().name("console".into()).spawn(echo);
        Self(Mutex::new(Inner { path, recent, console, minute: Instant::now(), refusals: 0 }))
    }

    fn inner(&self) -> std::sync::MutexGuard<'_, Inner> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn note(&self, who: &str, what: &str) {
        self.inner().append(who, what);
    }

    pub(crate) fn refusal(&self, who: &str, what: &str) {
        let mut inner = self.inner();
        if inner.minute.elapsed() > Duration::from_secs(60) {
            (inner.minute, inner.refusals) = (Instant::now(), 0);
        }
        inner.refusals = inner.refusals.saturating_add(1);
        match inner.refusals {
            ..REFUSALS_PER_MINUTE => inner.append(who, what),
            REFUSALS_PER_MINUTE => {
                inner.append(who, &format!("{what}; further refusals in this minute are not logged"))
            }
            _ => {}
        }
    }

    pub(crate) fn lines(&self) -> Vec<String> {
        self.inner().recent.iter().cloned().collect()
    }
}

impl Inner {
    fn append(&mut self, who: &str, what: &str) {
        let seconds = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let time = chrono::DateTime::from_timestamp(seconds as i64, 0).unwrap_or_default();
        // A value must not be able to forge a line.
        let what = what.chars().map(|c| if c.is_control() { '\u{fffd}' } else { c }).take(LONGEST_LINE);
        let line = format!("{time:?} {who}: {}", what.collect::<String>());
        if fs::metadata(&self.path).is_ok_and(|file| file.len() > MOST_BYTES) {
            let _ = fs::rename(&self.path, self.path.with_added_extension("1"));
        }
        // A full disk is no reason to refuse a stop. The line still reaches the console and clients.
        let file = File::options().create(true).append(true).open(&self.path);
        let _ = file.and_then(|mut file| file.write_all(format!("{line}\n").as_bytes()));
        let _ = self.console.try_send(line.clone());
        self.recent.push_back(line);
        self.recent.drain(..self.recent.len().saturating_sub(MOST_LINES));
    }
}
