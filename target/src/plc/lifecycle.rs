//! Downloads, online changes, starts and stops.

use super::{Installed, Plc, Target, aside};
use crate::io::{Buses, Wiring, hmi::Hmi};
use crate::protocol::{Bundle, Mode, ProgramId, Restart, Version};
use crate::scan::{Keep, Loaded, Order, Swap};
use crate::store::Programs;
use sadari_vm::{Carry, Memory, Micros};
use std::sync::Arc;

const COLD: Keep = Keep::Nothing { time: Micros(0), is_faulted: false };

impl Plc {
    /// `memory` stands in for the initial values.
    pub(super) async fn swap(
        &mut self,
        new: Arc<Installed>,
        wiring: Wiring,
        keep: Keep,
        memory: Option<Memory>,
    ) -> Result<(), String> {
        self.carry_forces(&new.program);
        let mut loaded = Loaded::new(new.program.clone(), wiring, self.force_set());
        memory.into_iter().for_each(|memory| loaded.memory = memory);
        let order = Order::Swap(Box::new(Swap { loaded: Some(loaded), keep }));
        let reply = self.order(order, Some(&new.program)).await?;
        (self.current, self.taps, self.trouble) = (Some(new), Default::default(), None);
        self.recorder.restart(&reply.report, reply.after, self.force_set());
        Ok(())
    }

    pub(super) async fn run(&mut self) -> Result<(), String> {
        if self.is_ending {
            return Err("the target is shutting down".into());
        }
        let (installed, was_running) = (self.installed()?, self.is_running());
        let reply = self.order(Order::Start, Some(&installed.program)).await?;
        if !was_running {
            self.recorder.restart(&reply.report, reply.after, self.force_set());
        }
        Ok(())
    }

    pub(crate) fn upload(&self, version: Version) -> Result<Bundle, String> {
        match version {
            Version::Current => self.installed().map(|installed| installed.bundle.clone()),
            Version::Previous => self
                .previous
                .as_ref()
                .map(|own| own.0.clone())
                .ok_or_else(|| "the target has no previous program".into()),
        }
    }

    /// The old devices get their safe values, and give up their ports, before the new ones start.
    pub(super) async fn replace_buses(&mut self, new: Buses) {
        std::mem::replace(&mut self.buses, new).end().await;
        self.buses.start().await;
    }

    pub(super) fn serve_hmi(&mut self, target: &Arc<Target>) {
        let wanted = self.current.as_ref().and_then(|installed| installed.io.modbus_server.clone());
        if self.hmi.as_ref().map(|hmi| &hmi.settings) != wanted.as_ref() {
            self.hmi = wanted.map(|settings| Hmi::start(settings, target.clone()));
        }
    }
}

impl Target {
    /// With `over`, an online change of that program. The new one is checked and stored before anything changes.
    pub(crate) async fn deploy(self: &Arc<Self>, bundle: Bundle, over: Option<ProgramId>) -> Result<(), String> {
        let (earlier, goes_native) = (self.plc.lock().await.current.clone(), self.goes_native);
        let compile =
            move |new: &Installed| _ = goes_native && new.program.go_native(earlier.as_ref().map(|own| &*own.program));
        let new = Arc::new(aside(move || Installed::of(bundle).inspect(compile)).await??);
        let mut disk = self.disk.lock().await;
        let (old, previous, lineage, buses, wiring) = {
            let plc = self.plc.lock().await;
            let (buses, wiring) = match over {
                Some(over) if plc.installed()?.running.id != over => {
                    return Err("the target's program has changed meanwhile; look again".into());
                }
                Some(_) => (None, plc.buses.rewire(&new.io, &new.program)?),
                None => Buses::plan(&new.io, &new.program).map(|(buses, wiring)| (Some(buses), wiring))?,
            };
            let lineage = if over.is_some() { plc.lineage } else { plc.lineage.next() };
            (plc.current.clone(), plc.previous.clone(), lineage, buses, wiring)
        };
        // The state on disk must be of one of the two stored programs, and a fault's record must not be lost.
        self.catch_up(&mut disk).await.or_else(|cause| if over.is_some() { Err(cause) } else { Ok(()) })?;
        let (store, stored) = (self.store.clone(), new.clone());
        let (keep, previous) = aside(move || {
            let previous = match old.as_ref().filter(|old| old.bundle != stored.bundle) {
                Some(old) => Some(Arc::new((old.bundle.clone(), old.running.clone()))),
                None => previous,
            };
            let programs = Programs { lineage, current: &stored.bundle, previous: previous.as_ref().map(|own| &own.0) };
            store.save_programs(&programs).map_err(|error| format!("the program cannot be stored: {error}"))?;
            let keep = old.filter(|_| over.is_some()).map_or(COLD, |old| Keep::All {
                all: Carry::between(&old.program, &stored.program),
                retained: Carry::retained(&old.program, &stored.program),
            });
            Ok::<_, String>((keep, previous))
        })
        .await??;
        let mut plc = self.plc.lock().await;
        if over.is_none() {
            plc.forces.clear();
        }
        plc.swap(new, wiring, keep, None).await?;
        (plc.previous, plc.lineage) = (previous, lineage);
        plc.serve_hmi(self);
        if let Some(buses) = buses {
            plc.replace_buses(buses).await;
            plc.reset_timing().await?;
        }
        drop(plc);
        self.settle(&mut disk).await;
        Ok(())
    }

    /// Without a restart it goes on from a stop, and starts warm after a fault.
    pub(crate) async fn run(&self, restart: Option<Restart>) -> Result<(), String> {
        let mut disk = self.disk.lock().await;
        self.settle(&mut disk).await;
        let mut plc = self.plc.lock().await;
        let installed = plc.installed()?;
        if let Some(restart) = restart.or((plc.report.mode == Mode::Fault).then_some(Restart::Warm)) {
            let keep = if restart == Restart::Warm { Keep::Retained(installed.retained.clone()) } else { COLD };
            let wiring = plc.buses.rewire(&installed.io, &installed.program)?;
            plc.swap(installed, wiring, keep, None).await?;
            // A fault in the very first scan is a new one.
            disk.knows_fault = false;
        }
        plc.run().await?;
        drop(plc);
        disk.is_stale |= restart.is_some();
        self.settle(&mut disk).await;
        Ok(())
    }

    pub(crate) async fn stop(&self) -> Result<(), String> {
        // The outputs do not wait for the disk.
        let mut plc = self.plc.lock().await;
        plc.resumes = None;
        plc.order(Order::Stop, None).await?;
        drop(plc);
        let mut disk = self.disk.lock().await;
        disk.is_stale = true;
        self.settle(&mut disk).await;
        Ok(())
    }

    /// Makes the outputs safe and saves the state. The next start resumes the mode.
    pub(crate) async fn shut_down(&self) {
        // The outputs do not wait for the disk.
        let mut plc = self.plc.lock().await;
        let was_running = plc.is_running();
        let _ = plc.order(Order::Stop, None).await;
        (plc.is_ending, plc.resumes) = (true, (was_running && plc.report.mode == Mode::Stop).then_some(plc.lineage));
        plc.buses.end().await;
        drop(plc);
        let mut disk = self.disk.lock().await;
        self.settle(&mut disk).await;
        let mut plc = self.plc.lock().await;
        if let Ok(retained) = plc.retained().await
            && let Err(error) = self.store.save_retained(&retained)
        {
            self.audit.note("target", &format!("retained values cannot be saved: {error}"));
        }
        // Nothing may change from here to the exit.
        std::mem::forget((disk, plc));
    }
}
