//! The embedded VM, in virtual time.

use super::background::Build;
use super::recording::Recording;
use sadari_target::Snapshot;
use sadari_vm::{Assignment, Micros, Program};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The most that scans may take of one frame.
const FRAME_SHARE: Duration = Duration::from_millis(8);

pub(super) struct Simulation {
    pub(super) build: Arc<Build>,
    pub(super) program: Arc<Program>,
    pub(super) state: Snapshot,
    pub(super) fault: Option<String>,
    /// While it runs: up to when real time has been turned into scans.
    caught_up: Option<Instant>,
}

impl Simulation {
    pub(super) fn new(build: Arc<Build>) -> Option<Self> {
        let program = build.compilation.program()?.clone();
        let state =
            Snapshot { before: program.initial_memory(), after: program.initial_memory(), ..Snapshot::default() };
        Some(Self { build, program, state, fault: None, caught_up: None })
    }

    /// The same run, going on with an edited program.
    pub(super) fn continued(&self, build: Arc<Build>) -> Option<Self> {
        let fresh = Self::new(build)?;
        if self.fault.is_some() {
            return Some(fresh);
        }
        let [before, after] = [&self.state.before, &self.state.after].map(|memory| {
            if self.state.scans == 0 && *memory == self.program.initial_memory() {
                fresh.program.initial_memory()
            } else {
                fresh.program.carry_from(&self.program, memory)
            }
        });
        Some(Self { state: Snapshot { before, after, ..self.state }, caught_up: self.caught_up, ..fresh })
    }

    pub(super) fn is_running(&self) -> bool {
        self.caught_up.is_some()
    }

    pub(super) fn set_running(&mut self, is_running: bool) {
        self.caught_up = (is_running && self.fault.is_none()).then(Instant::now);
    }

    pub(super) fn write(&mut self, assignment: &Assignment) {
        // An assignment made for this program lies inside its memory.
        let _ = assignment.apply(&mut self.state.after);
    }

    pub(super) fn step(&mut self, recording: &mut Recording) {
        if self.fault.is_some() {
            return;
        }
        let (state, image) = (&mut self.state, self.program.image());
        state.time = Micros(if state.scans == 0 { 0 } else { state.time.0.saturating_add(image.period.0) });
        state.before.bytes_mut().copy_from_slice(state.after.bytes());
        if let Err(fault) = self.program.scan(&mut state.after, state.scans, state.time) {
            (self.fault, self.caught_up) =
                (Some(format!("Fault in scan {}: {}", state.scans, fault.describe(image))), None);
        }
        state.scans += 1;
        recording.sample(&self.program, state);
    }

    /// Runs the scans that real time has made due. What does not fit a frame is dropped, so a
    /// heavy program runs slow but the window does not.
    pub(super) fn catch_up(&mut self, recording: &mut Recording) {
        let (start, period) = (Instant::now(), Duration::from_micros(self.program.image().period.0 as u64));
        while let Some(due) = self.caught_up.filter(|&due| due <= start) {
            self.caught_up = Some(if start.elapsed() > FRAME_SHARE { start + period } else { due + period });
            self.step(recording);
        }
    }
}
