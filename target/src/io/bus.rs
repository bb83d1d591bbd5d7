//! The threads that talk to devices: one for each device, or for each serial line.

use super::board::Post;
use super::plan::{Plan, Station};
use super::{Driver, Wiring, local, modbus};
use crate::{DeviceState, os};
use sadari_project::{Device, Driver as Kind, Io};
use sadari_vm::Program;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// A device that is lost is tried again after this long, or at its own interval if that is longer.
const RETRY: Duration = Duration::from_millis(250);
/// The longest wait for the first exchanges, and for the last.
const PATIENCE: Duration = Duration::from_millis(1500);

/// The devices of one program.
#[derive(Default)]
pub(crate) struct Buses {
    devices: Vec<Device>,
    stations: Vec<Station>,
    posts: Vec<Arc<Post>>,
    threads: Vec<JoinHandle<()>>,
    must_end: Arc<AtomicBool>,
}

fn plan(io: &Io, program: &Program) -> Result<Plan, String> {
    Plan::of(io, program).map_err(|problems| format!("its I/O is wrong: {}", problems.join("; ")))
}

impl Buses {
    /// They do not run yet.
    pub(crate) fn plan(io: &Io, program: &Program) -> Result<(Self, Wiring), String> {
        let plan = plan(io, program)?;
        let posts = plan.stations.iter().map(|own| Arc::new(Post::new(own.input_count, &own.safe_frame))).collect();
        let buses = Self { devices: io.devices.clone(), stations: plan.stations.clone(), posts, ..Self::default() };
        let wiring = Wiring::new(plan, &buses.posts);
        Ok((buses, wiring))
    }

    /// Joins another program to the devices as they run.
    pub(crate) fn rewire(&self, io: &Io, program: &Program) -> Result<Wiring, String> {
        if io.devices != self.devices {
            return Err("its devices differ from the running program's; that takes a full download".into());
        }
        Ok(Wiring::new(plan(io, program)?, &self.posts))
    }

    /// Waits a moment for each device's first answer, so that the first scan has real inputs.
    pub(crate) async fn start(&mut self) {
        let line = |number: usize| match &self.devices[number].driver {
            Kind::ModbusRtu { port, .. } => Ok(port),
            _ => Err(number),
        };
        let all = 0..self.devices.len();
        for first in all.clone().filter(|&own| (0..own).all(|earlier| line(earlier) != line(own))) {
            let member = |number: usize| Member {
                unit: match self.devices[number].driver {
                    Kind::ModbusTcp { unit, .. } | Kind::ModbusRtu { unit, .. } => unit,
                    _ => 0,
                },
                station: self.stations[number].clone(),
                post: self.posts[number].clone(),
                due: Duration::ZERO,
            };
            let members = all.clone().filter(|&other| line(other) == line(first)).map(member).collect();
            let (kind, must_end) = (self.devices[first].driver.clone(), self.must_end.clone());
            match std::thread::Builder::new().name("bus".into()).spawn(move || serve(kind, members, &must_end)) {
                Ok(thread) => self.threads.push(thread),
                Err(error) => self.posts[first].report(Err(format!("its thread cannot start: {error}"))),
            }
        }
        wait(|| self.posts.iter().all(|post| post.outcome().is_some())).await;
    }

    /// Each device gets what is on its board once more.
    pub(crate) async fn end(&mut self) {
        self.must_end.store(true, Ordering::Release);
        self.threads.iter().for_each(|thread| thread.thread().unpark());
        wait(|| self.threads.iter().all(JoinHandle::is_finished)).await;
    }

    pub(crate) fn states(&self) -> Vec<DeviceState> {
        let state = |(device, post): (&Device, &Arc<Post>)| {
            let silence = || (!post.is_healthy(os::now())).then(|| "it has not answered".to_owned());
            DeviceState {
                name: device.name.to_string(),
                trouble: post.outcome().and_then(Result::err).or_else(silence),
            }
        };
        self.devices.iter().zip(&self.posts).map(state).collect()
    }
}

async fn wait(is_over: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_over() && start.elapsed() < PATIENCE {
        tokio::time::sleep(Duration::from_millis(2)).await;
    }
}

struct Member {
    unit: u8,
    station: Station,
    post: Arc<Post>,
    due: Duration,
}

fn serve(kind: Kind, mut members: Vec<Member>, must_end: &AtomicBool) {
    let mut driver: Box<dyn Driver> = match kind {
        Kind::Gpio { chip } => Box::new(local::Gpio::new(chip)),
        Kind::Iio { folder } => Box::new(local::Iio(folder.into())),
        remote => Box::new(modbus::Client::new(remote)),
    };
    // Every member of a line may time out before one's turn comes again.
    let slack = modbus::TIMEOUT * (members.len() as u32 + 1);
    while let Some(next) = members.iter_mut().min_by_key(|own| own.due).filter(|_| !must_end.load(Ordering::Acquire)) {
        match next.due.checked_sub(os::now()) {
            Some(wait) => std::thread::park_timeout(wait),
            None => next.exchange(&mut *driver, slack),
        }
    }
    members.sort_by_key(|own| !own.post.is_healthy(os::now()));
    members.iter_mut().for_each(|member| member.exchange(&mut *driver, slack));
}

impl Member {
    fn exchange(&mut self, driver: &mut dyn Driver, slack: Duration) {
        let (post, every, start) = (&self.post, self.station.every, os::now());
        let (mut inputs, mut outputs) = (vec![0; post.inputs.len()], vec![0; post.outputs.len()]);
        while !post.outputs.read(&mut outputs) {
            std::thread::yield_now();
        }
        let outcome = driver.exchange(self.unit, &self.station.blocks, &outputs, &mut inputs);
        let now = os::now();
        self.due = if outcome.is_ok() { start + every } else { now + every.max(RETRY) };
        post.report(outcome.map(|()| post.inputs.write(&inputs)).map(|()| now + every + (now - start) * 2 + slack));
    }
}
