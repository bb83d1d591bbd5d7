//! All that differs between operating systems. Only Linux has a realtime cycle.

pub(crate) use system::*;

/// How the scan thread is to be scheduled.
#[derive(Clone, Copy, Default)]
pub(crate) struct Realtime {
    /// 0 leaves it an ordinary thread.
    pub(crate) priority: u8,
    pub(crate) cpu: Option<usize>,
}

#[cfg(target_os = "linux")]
mod system {
    use super::Realtime;
    use rustix::mm::{MlockAllFlags, mlockall};
    use rustix::process::{Resource, geteuid, getrlimit};
    use rustix::thread::{CpuSet, clock_nanosleep_absolute, sched_setaffinity};
    use rustix::time::{ClockId, Timespec, clock_gettime};
    use std::io::Write;
    use std::time::Duration;
    use tokio::signal::unix::{SignalKind, signal};

    /// The monotonic clock.
    pub(crate) fn now() -> Duration {
        clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default()
    }

    pub(crate) fn sleep_until(deadline: Duration) {
        let Ok(deadline) = Timespec::try_from(deadline) else { return };
        while clock_nanosleep_absolute(ClockId::Monotonic, &deadline) == Err(rustix::io::Errno::INTR) {}
    }

    /// For the calling thread. Returns what was refused.
    #[allow(unsafe_code, reason = "no safe crate sets a thread's scheduling policy")]
    pub(crate) fn enter(Realtime { priority, cpu }: Realtime) -> Vec<String> {
        let mut refusals = Vec::new();
        // An ordinary thread's sleeps are otherwise rounded up by 50 µs.
        let _ = rustix::thread::set_current_timer_slack(std::num::NonZeroU64::new(1));
        if let Some(cpu) = cpu {
            let mut set = CpuSet::new();
            (cpu < CpuSet::MAX_CPU).then(|| set.set(cpu));
            refusals.extend(sched_setaffinity(None, &set).err().map(|error| format!("CPU {cpu} was refused: {error}")));
        }
        if priority > 0 {
            // SAFETY: the structure holds only integers, for which zero is valid. The call reads it and
            // nothing else, and `pthread_self` names a thread that is alive.
            let error = unsafe {
                let mut parameters: libc::sched_param = std::mem::zeroed();
                parameters.sched_priority = priority.into();
                libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters)
            };
            let error = (error != 0).then(|| std::io::Error::from_raw_os_error(error));
            refusals.extend(error.map(|error| format!("realtime priority (SCHED_FIFO) was refused: {error}")));
        }
        refusals
    }

    /// The code is read in now; what is allocated later is locked as it is first touched.
    pub(crate) fn lock_memory() -> Result<(), String> {
        // Under a limit, locking what is to come would make some later allocation fail.
        if !geteuid().is_root() && getrlimit(Resource::Memlock).current.is_some() {
            return Err("memory is not locked: the limit on locked memory (memlock) is not unlimited".into());
        }
        let locked =
            mlockall(MlockAllFlags::CURRENT).and_then(|()| mlockall(MlockAllFlags::FUTURE | MlockAllFlags::ONFAULT));
        locked.map_err(|error| format!("locking memory was refused: {error}"))
    }

    /// Keeps the processors out of their deep sleeps while the file is open.
    pub(crate) fn stay_awake() -> Option<std::fs::File> {
        let mut file = std::fs::File::options().write(true).open("/dev/cpu_dma_latency").ok()?;
        file.write_all(&0_i32.to_ne_bytes()).ok().map(|()| file)
    }

    /// Ends when the process is asked to. The signals are caught from the call on.
    pub(crate) fn termination() -> std::io::Result<impl Future<Output = ()>> {
        let [terminate, interrupt, hangup] =
            [SignalKind::terminate(), SignalKind::interrupt(), SignalKind::hangup()].map(signal);
        let (mut terminate, mut interrupt, mut hangup) = (terminate?, interrupt?, hangup?);
        Ok(async move {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = interrupt.recv() => {}
                _ = hangup.recv() => {}
            }
        })
    }

    /// A set of GPIO lines that this process holds.
    pub(crate) struct Lines(gpiocdev::Request);

    impl Lines {
        /// Each line has its number, whether it is active low, and its first value if it is an output.
        pub(crate) fn request(chip: &str, lines: &[(u32, bool, Option<bool>)]) -> Result<Self, String> {
            let mut builder = gpiocdev::Request::builder();
            builder.on_chip(chip).with_consumer("sadari-target");
            for &(line, is_active_low, output) in lines {
                builder.with_line(line);
                if is_active_low {
                    builder.as_active_low()
                } else {
                    builder.as_active_high()
                };
                match output {
                    Some(value) => builder.as_output(value.into()),
                    None => builder.as_input(),
                };
            }
            builder.request().map(Self).map_err(|error| format!("{chip}: {error}"))
        }

        pub(crate) fn get(&self, line: u32) -> Result<bool, String> {
            self.0.value(line).map(Into::into).map_err(|error| error.to_string())
        }

        pub(crate) fn set(&self, line: u32, value: bool) -> Result<(), String> {
            self.0.set_value(line, value.into()).map_err(|error| error.to_string())
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::time::{Duration, Instant};

    pub(crate) fn now() -> Duration {
        static START: std::sync::LazyLock<Instant> = std::sync::LazyLock::new(Instant::now);
        START.elapsed()
    }

    pub(crate) fn sleep_until(deadline: Duration) {
        std::thread::sleep(deadline.saturating_sub(now()));
    }

    pub(crate) fn enter(super::Realtime { priority, cpu }: super::Realtime) -> Vec<String> {
        (priority > 0 || cpu.is_some()).then(|| "realtime scheduling needs Linux".into()).into_iter().collect()
    }

    pub(crate) fn lock_memory() -> Result<(), String> {
        Err("locking memory needs Linux".into())
    }

    pub(crate) fn stay_awake() -> Option<std::fs::File> {
        None
    }

    pub(crate) fn termination() -> std::io::Result<impl Future<Output = ()>> {
        Ok(async { drop(tokio::signal::ctrl_c().await) })
    }

    pub(crate) enum Lines {}

    impl Lines {
        pub(crate) fn request(_: &str, _: &[(u32, bool, Option<bool>)]) -> Result<Self, String> {
            Err("GPIO needs Linux".into())
        }

        pub(crate) fn get(&self, _: u32) -> Result<bool, String> {
            match *self {}
        }

        pub(crate) fn set(&self, _: u32, _: bool) -> Result<(), String> {
            match *self {}
        }
    }
}
