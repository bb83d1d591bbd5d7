//! The agent's command line and start-up.

use crate::audit::Audit;
use crate::plc::Target;
use crate::scan::Cycle;
use crate::store::{self, Access, Store};
use crate::{discovery, os, server};
use clap::Parser;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use tokio::net::TcpListener;

/// Sadari's soft PLC: runs the program that an engineer downloads to it.
#[derive(Parser)]
#[command(name = "sadari-target", version)]
struct Options {
    /// The folder for its keys, its programs and its retained values; made on first start
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
    /// Where to listen; port 0 picks a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:6113")]
    listen: String,
    /// The scan thread's SCHED_FIFO priority; 0 leaves it an ordinary thread, and memory unlocked
    #[arg(long, value_name = "N", default_value_t = 80, value_parser = clap::value_parser!(u8).range(..=99))]
    priority: u8,
    /// Keep the scan thread on this processor
    #[arg(long, value_name = "N")]
    cpu: Option<usize>,
    /// What runs the program: native code where this machine has a back end, or the interpreter
    #[arg(long, default_value = "jit", value_parser = ["jit", "interp"])]
    engine: String,
    /// Let the IDE find it on the local network under this name, by multicast DNS
    #[arg(long, value_name = "NAME")]
    announce: Option<String>,
    /// Replace a key and exit; a running agent drops the old one at once
    #[arg(long, value_name = "KEY")]
    rotate: Option<Access>,
}

pub fn main() -> ExitCode {
    main_with(std::env::args_os().collect())
}

/// For the fuzzer, which must stay in one process.
pub fn main_with(arguments: Vec<std::ffi::OsString>) -> ExitCode {
    let options = Options::parse_from(arguments);
    match options.rotate.map_or_else(|| run(&options), |access| rotate(&options, access)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            let _ = writeln!(std::io::stderr(), "error: {cause}");
            ExitCode::from(2)
        }
    }
}

impl Options {
    fn in_folder(&self, error: std::io::Error) -> String {
        format!("state folder {}: {error}", self.state.display())
    }
}

fn rotate(options: &Options, access: Access) -> Result<(), String> {
    let path = store::make_key(&options.state, access).map_err(|error| options.in_folder(error))?;
    Audit::open(&options.state).note("console", &format!("made {}", path.display()));
    Ok(())
}

fn run(options: &Options) -> Result<(), String> {
    // Before there are threads, whose whole stacks would be read in too.
    let unlocked = (options.priority > 0).then(os::lock_memory).and_then(Result::err);
    let _awake = (options.priority > 0).then(os::stay_awake);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(2).build();
    let runtime = runtime.map_err(|error| error.to_string())?;
    let outcome = runtime.block_on(serve(options, unlocked.into_iter().collect()));
    runtime.shutdown_background();
    outcome
}

async fn serve(options: &Options, mut notes: Vec<String>) -> Result<(), String> {
    let termination = os::termination().map_err(|error| format!("signals cannot be caught: {error}"))?;
    let (store, made) = Store::open(&options.state).map_err(|error| options.in_folder(error))?;
    let audit = Audit::open(&options.state);
    made.iter().for_each(|key| audit.note("target", &format!("made {}", key.display())));
    let (certificate, private_key) = store.identity().map_err(|error| options.in_folder(error))?;
    let acceptor = crate::tls::acceptor(certificate, private_key)
        .map_err(|error| format!("the certificate is unusable: {error}"))?;
    // A machine does not start unless it can be told to stop.
    let cannot_listen = |error| format!("cannot listen on {}: {error}", options.listen);
    let listener = TcpListener::bind(&options.listen).await.map_err(cannot_listen)?;
    let address = listener.local_addr().map_err(cannot_listen)?;
    let unannounced = options.announce.as_ref().and_then(|name| discovery::announce(name, address).err());
    notes.extend(unannounced.map(|cause| format!("the target is not announced: {cause}")));
    let cycle = Cycle::spawn(os::Realtime { priority: options.priority, cpu: options.cpu })
        .map_err(|error| format!("the scan thread cannot start: {error}"))?;
    let target = Target::start(store, audit, cycle, options.engine == "jit", notes).await?;
    // A closed standard output is no reason to stop a machine.
    let _ = writeln!(std::io::stdout(), "listening on {address}");
    tokio::spawn(server::accept(listener, acceptor, target.clone()));
    termination.await;
    target.shut_down().await;
    target.audit.note("target", "ended, with its outputs safe");
    Ok(())
}
