//! The agent's command line and start-up.

use crate::{cycle::Cycle, server::Server, store::Store};
use clap::Parser;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use tokio::net::TcpListener;

/// Sadari's soft PLC: runs the program that an engineer downloads to it.
#[derive(Parser)]
#[command(name = "sadari-target", version)]
struct Options {
    /// The folder for its keys and its program; made on first start
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
    /// Where to listen; port 0 picks a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:6113")]
    listen: String,
}

pub fn main() -> ExitCode {
    let options = Options::parse();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    match runtime.map_err(|error| error.to_string()).and_then(|runtime| runtime.block_on(serve(options))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            log(format_args!("error: {cause}"));
            ExitCode::from(2)
        }
    }
}

async fn serve(options: Options) -> Result<(), String> {
    let store =
        Store::open(&options.state).map_err(|error| format!("state folder {}: {error}", options.state.display()))?;
    let cycle = Cycle::spawn().map_err(|error| format!("the scan thread cannot start: {error}"))?;
    let server = Server::new(store, cycle).await?;
    let cannot_listen = |error| format!("cannot listen on {}: {error}", options.listen);
    let listener = TcpListener::bind(&options.listen).await.map_err(cannot_listen)?;
    let address = listener.local_addr().map_err(cannot_listen)?;
    // A closed standard output is no reason to stop a machine.
    let _ = writeln!(std::io::stdout(), "listening on {address}");
    server.accept(listener).await;
    Ok(())
}

pub(crate) fn log(line: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stderr(), "{line}");
}
