//! The scan thread. It runs on absolute deadlines, and takes orders between scans.
//!
//! An order travels to it through a ring and comes back through another, carrying whatever it
//! replaced. So the thread never allocates, frees, locks or waits for the network.

use crate::protocol::{Mode, Snapshot};
use rtrb::{Consumer, Producer, RingBuffer};
use sadari_vm::{Assignment, Fault, Memory, Micros, Program};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) struct Loaded {
    program: Arc<Program>,
    memory: Memory,
    /// Memory as the last scan found it.
    before: Memory,
}

pub(crate) enum Order {
    Report,
    /// Stops, and swaps this for the present program.
    Install(Option<Loaded>),
    Start,
    Stop,
    Write(Vec<Assignment>),
    /// Its memories have the program's size already.
    Snapshot(Box<Snapshot>),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Report {
    pub(crate) mode: Mode,
    pub(crate) scans: u64,
    pub(crate) overruns: u64,
    pub(crate) fault: Option<Fault>,
    /// The program's time in its last scan. It stands still outside [`Mode::Run`].
    time: Micros,
}

/// The network's end of the rings.
pub(crate) struct Cycle {
    orders: Producer<Order>,
    replies: Consumer<(Order, Report)>,
    thread: std::thread::JoinHandle<()>,
}

struct Scanner {
    loaded: Option<Loaded>,
    report: Report,
    deadline: Instant,
    next_time: Micros,
}

impl Loaded {
    pub(crate) fn new(program: Arc<Program>) -> Self {
        Self { memory: program.initial_memory(), before: program.initial_memory(), program }
    }
}

impl Cycle {
    pub(crate) fn spawn() -> std::io::Result<Self> {
        let ((orders, mut inbox), (mut outbox, replies)) = (RingBuffer::new(1), RingBuffer::new(1));
        let thread = std::thread::Builder::new().name("scan".into()).spawn(move || {
            let mut scanner =
                Scanner { loaded: None, report: Report::default(), deadline: Instant::now(), next_time: Micros(0) };
            while !inbox.is_abandoned() {
                if let Ok(mut order) = inbox.pop() {
                    scanner.obey(&mut order);
                    // One order is out at a time, so there is room.
                    let _ = outbox.push((order, scanner.report));
                }
                scanner.scan_or_wait();
            }
        })?;
        Ok(Self { orders, replies, thread })
    }

    /// Must be awaited to its end, or the next order would get this one's reply.
    pub(crate) async fn order(&mut self, order: Order) -> Result<(Order, Report), String> {
        let ended = || "the scan thread has ended".to_owned();
        self.orders.push(order).map_err(|_| ended())?;
        self.thread.thread().unpark();
        while !self.thread.is_finished() {
            if let Ok(reply) = self.replies.pop() {
                return Ok(reply);
            }
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        Err(ended())
    }
}

impl Scanner {
    fn obey(&mut self, order: &mut Order) {
        match (order, &mut self.loaded) {
            (Order::Install(new), old) => {
                std::mem::swap(new, old);
                (self.report, self.next_time) = Default::default();
            }
            (Order::Start, Some(loaded)) if self.report.mode != Mode::Run => {
                // A fault leaves memory half-way through a scan, so the program starts afresh.
                if self.report.fault.is_some() {
                    loaded.memory.bytes_mut().copy_from_slice(&loaded.program.image().memory);
                    (self.report, self.next_time) = Default::default();
                }
                (self.report.mode, self.deadline) = (Mode::Run, Instant::now());
            }
            (Order::Stop, _) if self.report.mode == Mode::Run => self.report.mode = Mode::Stop,
            (Order::Write(assignments), Some(loaded)) => {
                assignments.iter().for_each(|assignment| _ = assignment.apply(&mut loaded.memory))
            }
            (Order::Snapshot(snapshot), Some(loaded)) => {
                (snapshot.scans, snapshot.time) = (self.report.scans, self.report.time);
                snapshot.before.bytes_mut().copy_from_slice(loaded.before.bytes());
                snapshot.after.bytes_mut().copy_from_slice(loaded.memory.bytes());
            }
            _ => {}
        }
    }

    fn scan_or_wait(&mut self) {
        let Some(Loaded { program, memory, before }) = self.loaded.as_mut().filter(|_| self.report.mode == Mode::Run)
        else {
            return std::thread::park();
        };
        let Some(late) = Instant::now().checked_duration_since(self.deadline) else {
            return std::thread::park_timeout(self.deadline.saturating_duration_since(Instant::now()));
        };
        // Missed periods are dropped, not caught up, but timers see that they have passed.
        let period = program.image().period.0 as u64;
        let missed = late.as_micros() as u64 / period;
        let report = &mut self.report;
        report.overruns += missed;
        report.time = Micros(self.next_time.0.saturating_add_unsigned(missed * period));
        before.bytes_mut().copy_from_slice(memory.bytes());
        report.fault = program.scan(memory, report.scans, report.time).err();
        report.scans += 1;
        self.next_time = Micros(report.time.0.saturating_add_unsigned(period));
        self.deadline += Duration::from_micros((missed + 1) * period);
        if report.fault.is_some() {
            report.mode = Mode::Fault;
        }
    }
}
