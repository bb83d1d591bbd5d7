//! Reading, writing, forcing and sampling variables.

use super::Plc;
use crate::analog::Ring;
use crate::flight::Event;
use crate::scan::{MOST_TAPS, Order, Spout, Tap};
use crate::{Forced, ProgramId};
use sadari_vm::{Assignment, Forces, Program};
use std::ops::Range;

const MOST_FORCES: usize = 256;
/// Observers cannot take these from engineers.
const RESERVED_TAPS: usize = 4;

/// One connection.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Owner(pub(crate) u64);

pub(super) struct Force {
    pub(super) told: Forced,
    assignment: Assignment,
    /// `None` if it is pinned.
    owner: Option<Owner>,
}

fn assignment(program: &Program, name: &str, text: &str) -> Result<Assignment, String> {
    let slot = program.find(name).map_err(|error| error.to_string())?;
    program.assignment(slot, text).map_err(|cause| format!("{name}: {cause}"))
}

impl Plc {
    /// With no names, every variable.
    pub(crate) async fn read(&mut self, names: Vec<String>) -> Result<Vec<(String, String)>, String> {
        let (program, memory) = self.memory().await?;
        let slots: Result<Vec<_>, _> = match names.is_empty() {
            true => Ok(program.signals().into_iter().map(|signal| (signal.name, signal.slot)).collect()),
            false => names.into_iter().map(|name| program.find(&name).map(|slot| (name, slot))).collect(),
        };
        let slots = slots.map_err(|error| error.to_string())?;
        Ok(slots.into_iter().map(|(name, slot)| (name, program.show(slot, &memory))).collect())
    }

    pub(crate) async fn write(&mut self, values: &[(String, String)]) -> Result<(), String> {
        let program = self.installed()?.program.clone();
        self.assign(values.iter().map(|(name, text)| assignment(&program, name, text)).collect::<Result<_, _>>()?).await
    }

    pub(crate) async fn assign(&mut self, writes: Vec<Assignment>) -> Result<(), String> {
        let is_written = |force: &&Force| writes.iter().any(|write| write.address() == force.assignment.address());
        if let Some(force) = self.forces.iter().find(is_written) {
            return Err(format!("`{}` is forced; release it first", force.told.name));
        }
        let reply = self.order(Order::Write(writes.clone()), None).await?;
        self.recorder.note(&reply.report, writes.into_iter().map(Event::Write));
        Ok(())
    }

    pub(super) fn force_set(&self) -> Forces {
        let mut forces = Forces::default();
        self.forces.iter().for_each(|force| forces.set(force.assignment.clone()));
        forces
    }

    /// Keeps the forces whose variables the new program has too.
    pub(super) fn carry_forces(&mut self, new: &Program) {
        self.forces.retain_mut(|force| {
            assignment(new, &force.told.name, &force.told.value).map(|moved| force.assignment = moved).is_ok()
        });
    }

    async fn send_forces(&mut self, events: Vec<Event>) -> Result<(), String> {
        let reply = self.order(Order::Forces(self.force_set()), None).await?;
        self.recorder.note(&reply.report, events);
        Ok(())
    }

    /// Without an owner they are pinned.
    pub(crate) async fn force(
        &mut self,
        values: &[(String, String)],
        owner: Option<Owner>,
        by: &str,
    ) -> Result<(), String> {
        let program = self.installed()?.program.clone();
        let force = |(name, value): &(String, String)| {
            let assignment = assignment(&program, name, value)?;
            let name = program.name_at(assignment.address()).map_or(name.clone(), |(full, _)| full);
            let told = Forced { name, value: value.trim().into(), is_pinned: owner.is_none(), by: by.into() };
            Ok(Force { told, assignment, owner })
        };
        let new: Vec<_> = values.iter().map(force).collect::<Result<_, String>>()?;
        if self.forces.len() + new.len() > MOST_FORCES {
            return Err(format!("at most {MOST_FORCES} variables can be forced"));
        }
        let events = new.iter().map(|force| Event::Force(force.assignment.clone())).collect();
        for force in new {
            self.forces.retain(|old| old.assignment.address() != force.assignment.address());
            self.forces.push(force);
        }
        self.send_forces(events).await
    }

    /// Returns their names.
    async fn release_where(&mut self, is_it: impl Fn(&Force) -> bool) -> Result<Vec<String>, String> {
        let gone: Vec<_> = self.forces.extract_if(.., |force| is_it(force)).collect();
        if !gone.is_empty() {
            self.send_forces(gone.iter().map(|force| Event::Release(force.assignment.address())).collect()).await?;
        }
        Ok(gone.into_iter().map(|force| force.told.name).collect())
    }

    /// With no names, every force.
    pub(crate) async fn release(&mut self, names: &[String]) -> Result<(), String> {
        let (program, forces) = (self.installed()?.program.clone(), self.force_set());
        let forced = |name: &String| {
            let address = program.find(name).map_err(|error| error.to_string())?.address;
            forces.holds(address).then_some(address).ok_or_else(|| format!("`{name}` is not forced"))
        };
        let addresses: Vec<_> = names.iter().map(forced).collect::<Result<_, _>>()?;
        self.release_where(|force| names.is_empty() || addresses.contains(&force.assignment.address())).await.map(drop)
    }

    pub(crate) fn has_forces_of(&self, owner: Owner) -> bool {
        self.forces.iter().any(|force| force.owner == Some(owner))
    }

    /// Ends what a connection held. Returns the names of its forces.
    pub(crate) async fn dismiss(&mut self, owner: Owner) -> Result<Vec<String>, String> {
        self.untap(owner).await?;
        self.release_where(|force| force.owner == Some(owner)).await
    }

    pub(crate) async fn untap(&mut self, owner: Owner) -> Result<(), String> {
        let Some(number) = self.taps.iter().position(|own| *own == Some(owner)) else { return Ok(()) };
        self.taps[number] = None;
        self.order(Order::Tap(number, None), None).await.map(drop)
    }

    pub(crate) async fn tap(
        &mut self,
        (owner, is_engineer): (Owner, bool),
        program: ProgramId,
        ranges: &[Range<u32>],
    ) -> Result<Spout, String> {
        let installed = self.installed().ok().filter(|own| own.running.id == program);
        let (tap, spout) =
            Tap::new(ranges, installed.ok_or("the target has another program")?.bundle.image.memory.len())?;
        let free = (if is_engineer { 0 } else { RESERVED_TAPS }..MOST_TAPS).find(|&at| self.taps[at].is_none());
        let number =
            self.taps.iter().position(|own| *own == Some(owner)).or(free).ok_or("too many clients are plotting")?;
        self.taps[number] = Some(owner);
        self.order(Order::Tap(number, Some(tap)), None).await.map(|_| spout)
    }

    pub(crate) async fn take_samples(&mut self, channel: &str) -> Result<Vec<u32>, String> {
        let (program, memory) = self.memory().await?;
        let (samples, write) = Ring::find(&program, channel, true)?.take(&memory);
        self.assign(vec![write]).await.map(|()| samples)
    }

    /// Returns how many there was room for.
    pub(crate) async fn queue_samples(&mut self, channel: &str, values: &[u32]) -> Result<u32, String> {
        let (program, memory) = self.memory().await?;
        let (count, writes) = Ring::find(&program, channel, false)?.queue(&memory, values);
        self.assign(writes).await.map(|()| count)
    }
}
