//! A stretch of a target's run, which the simulator can repeat. It is a format, on the wire and on disk.

use crate::Bundle;
use sadari_vm::{Address, Assignment, Change, History, Machine, Memory, Micros, Program};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const MAGIC: &[u8] = b"SADARI-FLIGHT";
const FORMAT: u16 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Flight {
    pub bundle: Bundle,
    /// Why the target stopped, if it faulted.
    pub fault: Option<String>,
    pub(crate) start: Checkpoint,
    /// Each with the scan that it came before.
    pub(crate) events: Vec<(u64, Event)>,
    pub(crate) end: u64,
    /// Memory as the last scan found it, for a replay to check itself against.
    pub(crate) last_start: Option<Memory>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    pub(crate) scans: u64,
    /// When the next scan is due.
    pub(crate) time: Micros,
    pub(crate) memory: Memory,
    pub(crate) forces: Vec<Assignment>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Event {
    Write(Assignment),
    Force(Assignment),
    Release(Address),
    Delay(Micros),
}

impl Flight {
    pub fn to_bytes(&self) -> Vec<u8> {
        crate::store::seal(MAGIC, FORMAT, &postcard::to_stdvec(self).unwrap_or_default())
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        match crate::store::unseal(MAGIC, FORMAT, bytes) {
            Ok((_, body)) => postcard::from_bytes(body).map_err(|_| "it is corrupt".into()),
            Err(cause) => Err(format!("it {cause}")),
        }
    }

    /// Runs the recorded scans again. `known` is used if it is the recorded program.
    pub fn replay(&self, known: Option<&Arc<Program>>) -> Result<History, String> {
        let own = || Program::new(self.bundle.image.clone()).map(Arc::new).map_err(|invalid| invalid.to_string());
        let is_same = |known: &&Arc<Program>| {
            crate::ProgramId::of_logic(known.image()) == crate::ProgramId::of_logic(&self.bundle.image)
        };
        let mut machine = Machine::new(known.filter(is_same).cloned().map_or_else(own, Ok)?);
        let Checkpoint { scans, time, memory, forces } = self.start.clone();
        if memory.bytes().len() != machine.memory.bytes().len() || self.end.saturating_sub(scans) > 100_000_000 {
            return Err("the recording does not fit its program".into());
        }
        (machine.scans, machine.time, machine.memory) = (scans, time, memory);
        forces.into_iter().for_each(|force| machine.forces.set(force));
        let (mut history, mut events) = (History::new(machine), self.events.iter().peekable());
        while history.end() < self.end && history.ended().fault.is_none() {
            while let Some((_, event)) = events.next_if(|(scan, _)| *scan <= history.end()) {
                history.change(match event.clone() {
                    Event::Write(assignment) => Change::Write(assignment),
                    Event::Force(assignment) => Change::Force(assignment),
                    Event::Release(address) => Change::Release(address),
                    Event::Delay(delay) => Change::Delay(delay),
                });
            }
            history.scan(&mut ());
        }
        let last = history.last_start().zip(self.last_start.as_ref());
        match history.end() < self.end || last.is_some_and(|(replayed, recorded)| replayed.memory != *recorded) {
            true => Err("the replay does not end where the target did".into()),
            false => Ok(history),
        }
    }
}
