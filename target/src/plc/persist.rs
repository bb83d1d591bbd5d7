//! Keeps the disk up with the PLC, and brings the PLC back from the disk.

use super::{Installed, Plc, Target, aside};
use crate::io::Buses;
use crate::protocol::{Mode, ProgramId, Running};
use crate::scan::{Keep, Order};
use crate::store::{Lineage, Programs, Retained};
use crate::{DeviceState, Flight};
use sadari_vm::{Carry, Memory, Micros, Program};
use std::sync::Arc;
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(25);
/// The most that a power cut takes from the RETAIN variables, besides the disk's own time.
const RETAIN_INTERVAL: Duration = Duration::from_millis(500);
/// How long the news of a fault waits for the disk. A client waits longer for its answer.
const FAULT_PATIENCE: Duration = Duration::from_secs(5);

/// What the disk is known to hold.
#[derive(Default)]
pub(super) struct Disk {
    retained: Option<Retained>,
    /// Whether the retained values are due to be looked at.
    pub(super) is_stale: bool,
    running: Option<Lineage>,
    /// Whether the present fault has been logged and recorded.
    pub(super) knows_fault: bool,
}

impl Plc {
    pub(super) async fn retained(&mut self) -> Result<Retained, String> {
        let (installed, reply) = self.look().await?;
        let is_faulted = reply.report.mode == Mode::Fault;
        let memory = if is_faulted { reply.before } else { reply.after };
        let values =
            installed.retained.sources().filter_map(|at| Some((at.start as u32, memory.bytes().get(at)?.into())));
        Ok(Retained {
            lineage: self.lineage,
            program: installed.running.id,
            fault: self.fault().filter(|_| is_faulted),
            time: reply.report.next_time,
            values: values.collect(),
        })
    }
}

/// The initial memory of `programs.current`, with what was retained of it or of the program that it was changed from.
fn restored(retained: &Retained, programs: &Programs, current: &Program) -> Option<Memory> {
    let stored = [&programs.current].into_iter().chain(&programs.previous);
    let owner = stored.map(|bundle| &bundle.image).find(|image| ProgramId::of(image) == retained.program)?;
    let owner = Program::new(owner.clone()).ok()?;
    let (mut old, mut new) = (owner.initial_memory(), current.initial_memory());
    for (at, bytes) in &retained.values {
        old.bytes_mut().get_mut(*at as usize..)?.get_mut(..bytes.len())?.copy_from_slice(bytes);
    }
    Carry::retained(&owner, current).apply(&owner, &old, &mut new);
    Some(new)
}

impl Target {
    pub(super) async fn resume(self: &Arc<Self>) -> Result<(), String> {
        let (mut disk, mut plc) = (self.disk.lock().await, self.plc.lock().await);
        let loaded = self.store.load_programs(&mut plc.notes).and_then(|programs| {
            let Some(programs) = programs else { return Ok(None) };
            let installed = Installed::of(programs.current.clone())?;
            self.goes_native.then(|| installed.program.go_native(None));
            Buses::plan(&installed.io, &installed.program).map(|io| Some((programs, Arc::new(installed), io)))
        });
        match loaded {
            Err(cause) => plc.trouble = Some(format!("{cause}; download the program again")),
            Ok(None) => {}
            Ok(Some((programs, installed, (buses, wiring)))) => {
                let own = self.store.load_retained(&mut plc.notes).and_then(|retained| {
                    let Some(retained) = retained.filter(|own| own.lineage == programs.lineage) else {
                        return Ok(None);
                    };
                    let memory = restored(&retained, &programs, &installed.program);
                    memory.map(|memory| Some((retained, memory))).ok_or("retained.bin is of another program".to_owned())
                });
                // To run on with values that have quietly gone back to their first ones could do harm.
                let (fault, time, memory) = match own {
                    Ok(Some((retained, memory))) => (retained.fault, retained.time, Some(memory)),
                    Ok(None) => (None, Micros(0), None),
                    Err(cause) => (Some(format!("the retained values are lost: {cause}")), Micros(0), None),
                };
                plc.swap(installed, wiring, Keep::Nothing { time, is_faulted: fault.is_some() }, memory).await?;
                plc.replace_buses(buses).await;
                plc.serve_hmi(self);
                disk.running = Some(programs.lineage).filter(|lineage| self.store.was_running(*lineage));
                if fault.is_none() && disk.running.is_some() {
                    plc.run().await?;
                }
                plc.previous =
                    programs.previous.map(|own| (Running::of(&own.image), own)).map(|(id, own)| (own, id).into());
                (plc.lineage, disk.knows_fault, plc.trouble) = (programs.lineage, fault.is_some(), fault);
            }
        }
        self.audit.note("target", &format!("started in {}", plc.report.mode));
        plc.cycle
            .refusals
            .iter()
            .chain(&plc.notes)
            .chain(&plc.trouble)
            .for_each(|note| self.audit.note("target", note));
        Ok(())
    }

    /// Writes whatever has changed: the mode, a fault's record, and the retained values if they are due.
    pub(super) async fn catch_up(&self, disk: &mut Disk) -> Result<(), String> {
        let mut plc = self.plc.lock().await;
        let Ok(installed) = plc.installed() else { return Ok(()) };
        plc.order(Order::Report, None).await?;
        let (running, is_faulted) =
            (plc.is_running().then_some(plc.lineage).or(plc.resumes), plc.report.mode == Mode::Fault);
        let fault_has_changed = std::mem::replace(&mut disk.knows_fault, is_faulted) != is_faulted;
        let mut flight = None;
        if fault_has_changed && is_faulted {
            self.audit.note("target", &format!("fault: {}", plc.fault().unwrap_or_default()));
            flight = Some(
                plc.flight()
                    .await
                    .inspect_err(|cause| self.audit.note("target", &format!("it has no record: {cause}")))
                    .ok(),
            );
        }
        let is_own = |own: &Retained| (own.lineage, own.program) == (plc.lineage, installed.running.id);
        let is_due =
            std::mem::take(&mut disk.is_stale) || fault_has_changed || !disk.retained.as_ref().is_some_and(is_own);
        let retained = if is_due { Some(plc.retained().await?) } else { None };
        drop(plc);
        // Time alone is no change. A retained timer that runs changes its own values.
        let retained = retained
            .filter(|new| disk.retained.as_ref().is_none_or(|old| Retained { time: old.time, ..new.clone() } != *old));
        let (store, was_running, saved) = (self.store.clone(), disk.running, retained.clone());
        if running == was_running && retained.is_none() && flight.is_none() {
            return Ok(());
        }
        let [mode, values, record] = aside(move || {
            let mode = if running == was_running { Ok(()) } else { store.set_running(running) };
            // Before the values, which hold the fault: a power cut must not pair it with an older fault's record.
            let record = flight.map_or(Ok(()), |flight| store.save_flight(flight.map(|own| own.to_bytes())));
            [mode, saved.map_or(Ok(()), |saved| store.save_retained(&saved)), record]
        })
        .await?;
        disk.running = if mode.is_ok() { running } else { was_running };
        disk.retained = retained.filter(|_| values.is_ok()).or(disk.retained.take());
        let outcome =
            mode.and(values).and(record).map_err(|error| format!("the target's state cannot be saved: {error}"));
        let trouble = outcome.clone().err();
        if std::mem::replace(&mut self.plc.lock().await.disk_trouble, trouble.clone()) != trouble {
            self.audit.note("target", trouble.as_deref().unwrap_or("the target's state is saved again"));
        }
        outcome
    }

    /// As [`Target::catch_up`]. A failure shows in the status, and stops no machine.
    pub(super) async fn settle(&self, disk: &mut Disk) {
        let _ = self.catch_up(disk).await;
    }

    /// Comes before a client is told `mode`, so that no power cut undoes a fault that someone has seen.
    pub(crate) async fn secure(self: &Arc<Self>, mode: Mode) {
        if mode == Mode::Fault {
            let target = self.clone();
            // A task of its own, since an order to the scan thread must not be dropped halfway.
            let saving = tokio::spawn(async move { target.settle(&mut *target.disk.lock().await).await });
            let _ = tokio::time::timeout(FAULT_PATIENCE, saving).await;
        }
    }

    pub(super) async fn keep_house(self: Arc<Self>) {
        let (mut saved, mut devices) = (Instant::now(), Vec::new());
        loop {
            tokio::time::sleep(TICK).await;
            let mut plc = self.plc.lock().await;
            let _ = plc.tend_recorder().await;
            let states = plc.buses.states();
            drop(plc);
            for DeviceState { name, trouble } in &states {
                let is_known = |old: &DeviceState| old.name == *name && old.trouble.is_some() == trouble.is_some();
                if !devices.iter().any(is_known) {
                    self.audit.note(&format!("device {name}"), trouble.as_deref().unwrap_or("answers"));
                }
            }
            devices = states;
            if let Ok(mut disk) = self.disk.try_lock() {
                if saved.elapsed() >= RETAIN_INTERVAL {
                    (saved, disk.is_stale) = (Instant::now(), true);
                }
                self.settle(&mut disk).await;
            }
        }
    }

    pub(crate) async fn flight(&self, of_last_fault: bool) -> Result<Flight, String> {
        if !of_last_fault {
            return self.plc.lock().await.flight().await;
        }
        self.settle(&mut *self.disk.lock().await).await;
        let bytes = self.store.load_flight().map_err(|_| "no fault has been recorded")?;
        Flight::from_bytes(&bytes).map_err(|cause| format!("the last fault's record: {cause}"))
    }
}
