//! The flight recorder: a copy of memory, and all that the outside has done since.

use super::Plc;
use crate::flight::{Checkpoint, Event, Flight};
use crate::protocol::Mode;
use crate::scan::{Input, Order, Report};
use sadari_vm::{Assignment, Forces, Memory, Micros};
use std::collections::VecDeque;

/// A stretch ends after this long, or this many events. The one before it is kept too.
const STRETCH_TIME: Micros = Micros(30_000_000);
const STRETCH_EVENTS: usize = 32_000;

#[derive(Default)]
pub(super) struct Recorder {
    stretches: VecDeque<(Checkpoint, Vec<(u64, Event)>)>,
    /// The scan thread's counts, as far as they have been followed.
    taken: u64,
    lost: u64,
}

impl Recorder {
    pub(super) fn take_in(&mut self, ring: &mut rtrb::Consumer<Input>, report: &Report) {
        for input in
            (std::mem::replace(&mut self.taken, report.recorded)..report.recorded).map_while(|_| ring.pop().ok())
        {
            match input {
                Input::Changed { scan, address, ty, bits } => {
                    self.push(scan, Event::Write(Assignment::scalar(address, ty, bits)))
                }
                Input::Late { scan, by } => self.push(scan, Event::Delay(by)),
            }
        }
        // A record with a hole would replay to a run that never happened.
        if std::mem::replace(&mut self.lost, report.lost) != report.lost {
            self.stretches.clear();
        }
    }

    fn push(&mut self, scan: u64, event: Event) {
        if let Some((_, events)) = self.stretches.back_mut() {
            events.push((scan, event));
        }
    }

    /// What an order did, before the scan that comes after its report.
    pub(super) fn note(&mut self, report: &Report, events: impl IntoIterator<Item = Event>) {
        if report.mode == Mode::Run {
            events.into_iter().for_each(|event| self.push(report.scans, event));
        }
    }

    pub(super) fn restart(&mut self, report: &Report, memory: Memory, forces: Forces) {
        self.stretches.clear();
        self.mark(report, memory, forces);
    }

    fn mark(&mut self, report: &Report, memory: Memory, forces: Forces) {
        if report.mode == Mode::Run {
            let start =
                Checkpoint { scans: report.scans, time: report.next_time, memory, forces: forces.list().into() };
            self.stretches.drain(..self.stretches.len().saturating_sub(1));
            self.stretches.push_back((start, Vec::new()));
        }
    }
}

impl Plc {
    pub(super) async fn tend_recorder(&mut self) -> Result<(), String> {
        if !self.is_running() {
            return Ok(());
        }
        self.order(Order::Report, None).await?;
        let is_due = self.recorder.stretches.back().is_none_or(|(start, events)| {
            events.len() > STRETCH_EVENTS || self.report.time.0 - start.time.0 > STRETCH_TIME.0
        });
        if is_due {
            let (_, reply) = self.look().await?;
            self.recorder.mark(&reply.report, reply.after, self.force_set());
        }
        Ok(())
    }

    pub(super) async fn flight(&mut self) -> Result<Flight, String> {
        let (installed, reply) = self.look().await?;
        let stretches = &self.recorder.stretches;
        let start = stretches.front().map(|(start, _)| start.clone()).filter(|start| start.scans < reply.report.scans);
        Ok(Flight {
            bundle: installed.bundle.clone(),
            fault: self.fault(),
            start: start.ok_or("nothing has been recorded since the program was last started or changed")?,
            events: stretches.iter().flat_map(|(_, events)| events).cloned().collect(),
            end: reply.report.scans,
            last_start: reply.report.is_before_exact.then_some(reply.before),
        })
    }
}
