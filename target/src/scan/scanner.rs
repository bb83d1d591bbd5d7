//! The cycle: update the time, read the inputs, run, write the outputs.

use super::{Envelope, Halt, Input, Keep, Loaded, Order, Report, Swap, Timing};
use crate::os;
use crate::protocol::Mode;
use rtrb::Producer;
use sadari_vm::{Cause, Memory, Micros};
use std::time::Duration;

/// This long before a deadline, the thread stops taking orders and sleeps up to it.
const QUIET: Duration = Duration::from_millis(2);
/// How often the inputs are read outside RUN.
const IDLE: Duration = Duration::from_millis(20);

pub(super) struct Scanner {
    loaded: Option<Loaded>,
    report: Report,
    deadline: Duration,
    /// The last scan took a whole period. The next waits for a deadline of its own, so other threads get their turn.
    is_overloaded: bool,
    timing: Box<Timing>,
    recorder: Producer<Input>,
}

fn copy(from: &Memory, to: &mut Memory) {
    if from.bytes().len() == to.bytes().len() {
        to.bytes_mut().copy_from_slice(from.bytes());
    }
}

impl Scanner {
    pub(super) fn new(recorder: Producer<Input>) -> Self {
        let (loaded, report, deadline, is_overloaded) = Default::default();
        Self { loaded, report, deadline, is_overloaded, timing: Timing::new(), recorder }
    }

    pub(super) fn open(&mut self, envelope: &mut Envelope) {
        self.obey(&mut envelope.order);
        if let Some(loaded) = &self.loaded {
            copy(&loaded.before, &mut envelope.before);
            copy(&loaded.memory, &mut envelope.after);
        }
        envelope.report = self.report;
    }

    fn obey(&mut self, order: &mut Order) {
        let report = &mut self.report;
        match (order, &mut self.loaded) {
            (Order::Swap(swap), _) => self.swap(swap),
            (Order::Timing(timing), _) => std::mem::swap(timing, &mut self.timing),
            (Order::Start, Some(_)) if report.mode == Mode::Stop => {
                (report.mode, self.deadline, self.is_overloaded) = (Mode::Run, os::now(), false)
            }
            (Order::Stop, Some(loaded)) if report.mode == Mode::Run => {
                report.mode = Mode::Stop;
                loaded.wiring.make_safe(&mut loaded.memory);
            }
            (Order::Write(assignments), Some(loaded)) => {
                assignments.iter().for_each(|assignment| _ = assignment.apply(&mut loaded.memory));
                // The cause of a fault may be a retained value, which must be open to repair.
                if report.mode == Mode::Fault {
                    assignments.iter().for_each(|assignment| _ = assignment.apply(&mut loaded.before));
                    report.is_before_exact = false;
                }
            }
            (Order::Forces(forces), Some(loaded)) => {
                std::mem::swap(forces, &mut loaded.forces);
                loaded.forces.apply(&mut loaded.memory);
            }
            (Order::Tap(number, tap), Some(loaded)) => {
                loaded.taps.get_mut(*number).into_iter().for_each(|own| std::mem::swap(own, tap))
            }
            _ => {}
        }
    }

    fn swap(&mut self, Swap { loaded, keep }: &mut Swap) {
        let (Some(mut new), report) = (loaded.take(), &mut self.report) else { return };
        let Report { recorded, lost, next_time, mode, .. } = *report;
        let stopped = Report { recorded, lost, next_time, time: next_time, ..Report::default() };
        let (carry, next) = match &*keep {
            Keep::All { all, .. } if mode != Mode::Fault => (Some(all), Report { is_before_exact: false, ..*report }),
            Keep::All { retained, .. } | Keep::Retained(retained) => (Some(retained), stopped),
            &Keep::Nothing { time, is_faulted } => {
                let mode = if is_faulted { Mode::Fault } else { Mode::Stop };
                (None, Report { mode, time, next_time: time, ..stopped })
            }
        };
        if let Some((old, carry)) = self.loaded.as_ref().zip(carry) {
            carry.apply(&old.program, if mode == Mode::Fault { &old.before } else { &old.memory }, &mut new.memory);
        }
        new.forces.apply(&mut new.memory);
        copy(&new.memory, &mut new.before);
        if next.mode != Mode::Run {
            self.loaded.iter().chain([&new]).for_each(|own| own.wiring.publish_safe());
        }
        (*report, *loaded) = (next, self.loaded.replace(new));
    }

    pub(super) fn scan_or_wait(&mut self) {
        let Some(loaded) = &mut self.loaded else { return std::thread::park() };
        let now = os::now();
        if self.report.mode != Mode::Run {
            loaded.wiring.latch(&mut loaded.memory, &loaded.forces, now, |_, _, _| {});
            return std::thread::park_timeout(IDLE);
        }
        let period = Duration::from_micros(loaded.program.image().period.0 as u64);
        let periods = |span: Duration| (span.as_nanos() / period.as_nanos()).min(u32::MAX as u128 - 1) as u32;
        let skipped = if self.is_overloaded { periods(now.saturating_sub(self.deadline)) + 1 } else { 0 };
        let due = self.deadline.saturating_add(period.saturating_mul(skipped));
        if due.saturating_sub(now) > QUIET * 2 && skipped == 0 {
            return std::thread::park_timeout(due - now - QUIET);
        }
        os::sleep_until(due);
        let start = os::now();
        self.timing.latency.saturating_record(start.saturating_sub(due).as_nanos() as u64);
        // Missed periods are dropped, not caught up, but timers see that they have passed.
        let missed = periods(start.saturating_sub(self.deadline));
        self.deadline = self.deadline.saturating_add(period.saturating_mul(missed + 1));
        self.scan(start, missed);
        let took = os::now() - start;
        self.timing.scan_time.saturating_record(took.as_nanos() as u64);
        self.is_overloaded = took >= period;
    }

    fn scan(&mut self, start: Duration, missed: u32) {
        let Some(Loaded { program, memory, before, forces, wiring, taps }) = &mut self.loaded else { return };
        let (scan, report, period) = (self.report.scans, &mut self.report, program.image().period.0);
        let mut record = |input| match self.recorder.push(input) {
            Ok(()) => report.recorded += 1,
            Err(_) => report.lost += 1,
        };
        let late = Micros(period.saturating_mul(missed.into()));
        if missed > 0 {
            record(Input::Late { scan, by: late });
        }
        wiring.latch(memory, forces, start, |address, ty, bits| record(Input::Changed { scan, address, ty, bits }));
        forces.apply(memory);
        copy(memory, before);
        report.time = Micros(report.next_time.0.saturating_add(late.0));
        report.next_time = Micros(report.time.0.saturating_add(period));
        (report.scans, report.overruns, report.is_before_exact) = (scan + 1, report.overruns + u64::from(missed), true);

        let limit = wiring.watchdog;
        let is_overdue = || os::now() - start > limit;
        report.halt = match program.run_watched(memory, scan, report.time, forces, &is_overdue).0 {
            Err(fault) if fault.cause == Cause::Budget && is_overdue() => Some(Halt::Watchdog(limit, Some(fault))),
            Err(fault) => Some(Halt::Fault(fault)),
            Ok(()) => is_overdue().then_some(Halt::Watchdog(limit, None)),
        };
        if report.halt.is_some() {
            report.mode = Mode::Fault;
            return wiring.make_safe(memory);
        }
        wiring.publish(memory);
        taps.iter_mut().flatten().for_each(|tap| tap.sample(scan, report.time, memory));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::Buses;
    use crate::scan::Tap;
    use sadari_vm::{Carry, Forces, Program};
    use std::sync::Arc;

    const SOURCE: &str = "PROGRAM p VAR
        start AT %IX0.0 : BOOL := TRUE; motor AT %QX0.0 : BOOL; n, d : INT := 1; t : TON; s : STRING; a : ARRAY [0..9] OF INT;
        END_VAR VAR RETAIN kept : DINT; END_VAR
        t(IN := NOT t.Q, PT := T#2ms, Q => motor); kept := kept + 1; s := CONCAT('n = ', DINT_TO_STRING(kept));
        FOR n := 0 TO 9 DO a[n] := n / d; END_FOR; start := TRUE;
        END_PROGRAM
        CONFIGURATION c RESOURCE r ON PLC TASK t(INTERVAL := T#250us); PROGRAM main WITH t : p; END_RESOURCE END_CONFIGURATION";
    const IO: &str = r#"(devices: [(name: "d", driver: Gpio(chip: "/none"), every: "T#1ms", points: [
        (at: "%IX0.0", count: 1, space: Lines, first: 0), (at: "%QX0.0", count: 1, space: Lines, first: 1)])])"#;

    #[test]
    fn scans_orders_and_faults_allocate_nothing() {
        let project = sadari_compiler::read_source(SOURCE, sadari_project::Language::St).project;
        let program: Arc<Program> = sadari_compiler::compile(&project, &Default::default()).program().unwrap().clone();
        program.go_native(None);
        let set = |name, value| program.assignment(program.find(name).unwrap(), value).unwrap();
        let swap = |keep| {
            let (_, wiring) = Buses::plan(&sadari_project::ron_file::read_part(IO).unwrap(), &program).unwrap();
            Order::Swap(Box::new(Swap { loaded: Some(Loaded::new(program.clone(), wiring, Forces::default())), keep }))
        };
        let (tap, mut spout) = Tap::new(&[8..12, 12..13], program.image().memory.len()).unwrap();
        let (retained, mut forces) = (Carry::retained(&program, &program), Forces::default());
        forces.set(set("motor", "TRUE"));
        let orders = [
            swap(Keep::Nothing { time: Micros(0), is_faulted: false }),
            Order::Start,
            Order::Tap(0, Some(tap)),
            Order::Forces(forces),
            swap(Keep::All { all: Carry::between(&program, &program), retained: retained.clone() }),
            Order::Timing(Timing::new()),
            Order::Write(vec![set("d", "0")]),
            swap(Keep::Retained(retained)),
            Order::Start,
            Order::Stop,
        ];
        let blank = || program.initial_memory();
        let mut envelopes =
            orders.map(|order| Envelope { order, before: blank(), after: blank(), report: Report::default() });
        // So small that it overflows.
        let (recorder, _inputs) = rtrb::RingBuffer::new(8);
        let mut scanner = Scanner::new(recorder);
        let counted = allocation_counter::measure(|| {
            for envelope in &mut envelopes {
                scanner.open(envelope);
                (0..if envelope.report.mode == Mode::Run { 5 } else { 1 }).for_each(|_| scanner.scan_or_wait());
            }
        });
        assert_eq!((counted.count_total, counted.count_current), (0, 0), "nothing is allocated or freed");
        let kept = |envelope: &Envelope| program.show(program.find("kept").unwrap(), &envelope.after);
        assert_eq!(
            (kept(&envelopes[7]), kept(&envelopes[9])),
            ("25".into(), "30".into()),
            "the faulted scan is undone"
        );
        assert!(spout.drain().unwrap().len() == 10 && envelopes[9].report.lost > 0);
    }
}
