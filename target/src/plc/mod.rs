//! The PLC as the network sees it: everything that happens between scans, and off the scan thread.

mod lifecycle;
mod persist;
mod recorder;
mod values;

pub(crate) use values::Owner;

use crate::audit::Audit;
use crate::io::{Buses, hmi::Hmi};
use crate::protocol::{Bundle, Mode, ProgramId, Running, Snapshot, Status};
use crate::scan::{Cycle, Envelope, Halt, MOST_TAPS, Order, Report, Timing};
use crate::store::{Lineage, Store};
use crate::{Channel, Details, Spread};
use recorder::Recorder;
use sadari_project::Io;
use sadari_vm::{Carry, Memory, Micros, Program};
use std::sync::Arc;
use tokio::sync::Mutex;

const SHORTEST_PERIOD: Micros = Micros(250);

pub(crate) struct Target {
    /// Held for the whole of any change that reaches the disk. It is taken before `plc`.
    disk: Mutex<persist::Disk>,
    /// Never held while state is saved, so that a slow disk delays no reader.
    pub(crate) plc: Mutex<Plc>,
    pub(crate) store: Arc<Store>,
    pub(crate) audit: Audit,
    goes_native: bool,
}

/// A program that has passed every check.
struct Installed {
    bundle: Bundle,
    program: Arc<Program>,
    io: Io,
    running: Running,
    logic: ProgramId,
    project: ProgramId,
    retained: Carry,
    channels: Vec<Channel>,
}

pub(crate) struct Plc {
    cycle: Cycle,
    report: Report,
    current: Option<Arc<Installed>>,
    previous: Option<Arc<(Bundle, Running)>>,
    lineage: Lineage,
    buses: Buses,
    hmi: Option<Hmi>,
    forces: Vec<values::Force>,
    /// Who has each tap.
    taps: [Option<Owner>; MOST_TAPS],
    recorder: Recorder,
    timing: Box<Timing>,
    /// Why it came up in FAULT, or without its program.
    trouble: Option<String>,
    /// What was found at start-up.
    notes: Vec<String>,
    /// Why the last save failed.
    disk_trouble: Option<String>,
    is_ending: bool,
    /// What only the shutdown has stopped, and so is to run again.
    resumes: Option<Lineage>,
}

impl Installed {
    fn of(bundle: Bundle) -> Result<Self, String> {
        let program = Arc::new(Program::new(bundle.image.clone()).map_err(|invalid| invalid.to_string())?);
        let io = sadari_project::ron_file::read_io(&bundle.project).map_err(|error| format!("its project: {error}"))?;
        Ok(Self {
            running: Running::of(&bundle.image),
            logic: ProgramId::of_logic(&bundle.image),
            project: ProgramId::of_text(&bundle.project),
            retained: Carry::retained(&program, &program),
            channels: crate::analog::channels(&program),
            bundle,
            program,
            io,
        })
    }
}

impl Target {
    /// With the stored program, in the mode that it was in.
    pub(crate) async fn start(
        store: Store,
        audit: Audit,
        cycle: Cycle,
        goes_native: bool,
        notes: Vec<String>,
    ) -> Result<Arc<Self>, String> {
        let (report, current, previous, lineage, buses, hmi, forces, taps, recorder, trouble, disk_trouble) =
            Default::default();
        let plc = Plc {
            cycle,
            report,
            current,
            previous,
            lineage,
            buses,
            hmi,
            forces,
            taps,
            recorder,
            timing: Timing::new(),
            trouble,
            notes,
            disk_trouble,
            is_ending: false,
            resumes: None,
        };
        let target =
            Arc::new(Self { disk: Mutex::default(), plc: Mutex::new(plc), store: Arc::new(store), audit, goes_native });
        target.resume().await?;
        tokio::spawn(target.clone().keep_house());
        Ok(target)
    }
}

/// Runs slow work beside the network's thread.
async fn aside<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, String> {
    tokio::task::spawn_blocking(work).await.map_err(|error| error.to_string())
}

impl Plc {
    fn installed(&self) -> Result<Arc<Installed>, String> {
        self.current.clone().ok_or_else(|| "the target has no program; download one first".into())
    }

    /// `copies` is the program whose memory is wanted back with the reply.
    async fn order(&mut self, order: Order, copies: Option<&Program>) -> Result<Envelope, String> {
        let blank = || copies.map(Program::initial_memory).unwrap_or_default();
        let reply = self.cycle.order(Envelope { order, before: blank(), after: blank(), report: self.report }).await?;
        self.report = reply.report;
        self.recorder.take_in(&mut self.cycle.inputs, &reply.report);
        Ok(reply)
    }

    async fn look(&mut self) -> Result<(Arc<Installed>, Envelope), String> {
        let installed = self.installed()?;
        self.order(Order::Report, Some(&installed.program)).await.map(|reply| (installed, reply))
    }

    /// The values between two scans.
    pub(crate) async fn memory(&mut self) -> Result<(Arc<Program>, Memory), String> {
        self.look().await.map(|(installed, reply)| (installed.program.clone(), reply.after))
    }

    pub(crate) async fn snapshot(&mut self) -> Result<Snapshot, String> {
        let (installed, Envelope { before, after, report, .. }) = self.look().await?;
        Ok(Snapshot { program: installed.running.id, scans: report.scans, time: report.time, before, after })
    }

    fn fault(&self) -> Option<String> {
        let halt = self.report.halt.zip(self.current.as_ref()).map(|(halt, installed)| match halt {
            Halt::Fault(fault) => fault.describe(&installed.bundle.image),
            Halt::Watchdog(limit, fault) => {
                let place = fault.map(|fault| fault.place(&installed.bundle.image) + ": ").unwrap_or_default();
                format!("{place}the scan took longer than the watchdog's {}", Micros(limit.as_micros() as i64))
            }
        });
        halt.or_else(|| self.trouble.clone())
    }

    fn last_status(&self, may_change: bool) -> Status {
        let Report { mode, scans, overruns, .. } = self.report;
        let program = self.current.as_ref().map(|installed| installed.running.clone());
        Status { mode, program, scans, overruns, fault: self.fault(), may_change }
    }

    pub(crate) async fn status(&mut self, may_change: bool) -> Result<Status, String> {
        self.order(Order::Report, None).await.map(|_| self.last_status(may_change))
    }

    async fn gather_timing(&mut self) -> Result<(), String> {
        if let Order::Timing(recent) = self.order(Order::Timing(Timing::new()), None).await?.order {
            // They have the same bounds, so adding cannot fail.
            let _ = self.timing.scan_time.add(&recent.scan_time).and(self.timing.latency.add(&recent.latency));
        }
        Ok(())
    }

    pub(crate) async fn reset_timing(&mut self) -> Result<(), String> {
        self.gather_timing().await.map(|()| self.timing = Timing::new())
    }

    pub(crate) async fn details(&mut self, may_change: bool) -> Result<Details, String> {
        self.gather_timing().await?;
        let current = self.current.as_deref();
        let is_hasty = current.is_some_and(|own| own.running.period < SHORTEST_PERIOD);
        let hasty = is_hasty.then(|| format!("a period under {SHORTEST_PERIOD} is unlikely to be held"));
        let passing = [self.hmi.as_ref().and_then(Hmi::trouble), self.disk_trouble.clone(), hasty];
        Ok(Details {
            status: self.last_status(may_change),
            logic: current.map(|own| own.logic),
            project: current.map(|own| own.project),
            previous: self.previous.as_ref().map(|previous| previous.1.clone()),
            is_native: current.is_some_and(|own| own.program.is_native()),
            scan_time: Spread::of(&self.timing.scan_time),
            latency: Spread::of(&self.timing.latency),
            notes: self
                .cycle
                .refusals
                .iter()
                .chain(&self.notes)
                .cloned()
                .chain(passing.into_iter().flatten())
                .collect(),
            forces: self.forces.iter().map(|force| force.told.clone()).collect(),
            devices: self.buses.states(),
            channels: current.map(|own| own.channels.clone()).unwrap_or_default(),
        })
    }

    fn is_running(&self) -> bool {
        self.report.mode == Mode::Run
    }
}
