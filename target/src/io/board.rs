//! Where the scan thread and a bus leave values for each other. Neither ever waits.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering, fence};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// A sequence lock, with one writer.
pub(super) struct Board {
    /// Odd while a write is under way.
    sequence: AtomicU32,
    points: Box<[AtomicU32]>,
}

impl Board {
    fn new(points: &[u32]) -> Self {
        Self { sequence: AtomicU32::new(0), points: points.iter().copied().map(AtomicU32::new).collect() }
    }

    pub(super) fn len(&self) -> usize {
        self.points.len()
    }

    pub(super) fn write(&self, points: &[u32]) {
        self.sequence.fetch_add(1, Ordering::Relaxed);
        fence(Ordering::Release);
        self.points.iter().zip(points).for_each(|(own, point)| own.store(*point, Ordering::Relaxed));
        self.sequence.fetch_add(1, Ordering::Release);
    }

    /// Returns whether the points are those of one write.
    pub(super) fn read(&self, points: &mut [u32]) -> bool {
        let before = self.sequence.load(Ordering::Acquire);
        self.points.iter().zip(points).for_each(|(own, point)| *point = own.load(Ordering::Relaxed));
        fence(Ordering::Acquire);
        before.is_multiple_of(2) && self.sequence.load(Ordering::Relaxed) == before
    }
}

/// All that is shared about one device.
pub(super) struct Post {
    pub(super) inputs: Board,
    pub(super) outputs: Board,
    /// Its inputs count until this time, in microseconds. So a bus that hangs is a loss like any other.
    good_until: AtomicU64,
    /// How its last exchange went. The scan thread never looks.
    outcome: Mutex<Option<Result<(), String>>>,
}

impl Post {
    pub(super) fn new(inputs: usize, outputs: &[u32]) -> Self {
        let (inputs, outputs) = (Board::new(&vec![0; inputs]), Board::new(outputs));
        Self { inputs, outputs, good_until: AtomicU64::new(0), outcome: Mutex::default() }
    }

    pub(super) fn is_healthy(&self, now: Duration) -> bool {
        (now.as_micros() as u64) < self.good_until.load(Ordering::Acquire)
    }

    /// A success comes with the time until which it counts.
    pub(super) fn report(&self, outcome: Result<Duration, String>) {
        self.good_until.store(outcome.as_ref().map_or(0, |until| until.as_micros() as u64), Ordering::Release);
        *self.outcome.lock().unwrap_or_else(PoisonError::into_inner) = Some(outcome.map(drop));
    }

    pub(super) fn outcome(&self) -> Option<Result<(), String>> {
        self.outcome.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
