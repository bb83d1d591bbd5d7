//! `sadari download` and `sadari target`

use super::{Failure, Outcome, Source, note};
use sadari_target::{Bundle, Client, ClientError, KeyFile, ProgramId, Status};
use serde_json::json;
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Link {
    /// Where sadari-target listens
    #[arg(long, value_name = "HOST:PORT")]
    target: String,
    /// engineer.key or observer.key, from the target's state folder
    #[arg(long, value_name = "KEYFILE")]
    key: PathBuf,
}

#[derive(clap::Args)]
pub(super) struct Options {
    action: Action,
    #[command(flatten)]
    link: Link,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Variables for `read`; NAME=VALUE for `write`
    #[arg(value_name = "ARG")]
    arguments: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Action {
    /// Print its mode, program and scan count
    Status,
    /// Run its program
    Start,
    /// Stop between two scans
    Stop,
    /// Print variables, all from one scan; every variable if none is named
    Read,
    /// Write variables, all between the same two scans
    Write,
}

impl Link {
    fn with<T>(&self, work: impl FnOnce(&mut Client) -> Result<T, ClientError>) -> Outcome<T> {
        let key =
            KeyFile::read(&self.key).map_err(|error| Failure::Usage(format!("{}: {error}", self.key.display())))?;
        let done = Client::connect(&self.target, &key).and_then(|mut client| work(&mut client));
        done.map_err(|error| Failure::Usage(format!("{}: {error}", self.target)))
    }
}

pub(super) fn download(source: &Source, link: &Link) -> Outcome {
    let (_, program) = source.build_deployed()?;
    let project = crate::files::project_text(&source.open()?.project).map_err(Failure::Program)?;
    link.with(|client| client.download(Bundle { image: program.image().clone(), project }))?;
    note(format_args!(
        "downloaded program {} to {}; `sadari target start` runs it",
        ProgramId::of(program.image()),
        link.target
    ));
    Ok(())
}

pub(super) fn operate(Options { action, link, json, arguments }: Options) -> Outcome {
    let text = match action {
        Action::Read => values(link.with(|client| client.read(arguments))?, json),
        Action::Write => {
            let split = |argument: &String| {
                argument.split_once('=').map(|(name, value)| (name.trim().to_owned(), value.to_owned()))
            };
            let pairs: Option<Vec<_>> = arguments.iter().map(split).collect();
            let pairs = pairs
                .filter(|pairs| !pairs.is_empty())
                .ok_or(Failure::Usage("`write` takes one or more NAME=VALUE".into()))?;
            link.with(|client| client.write(pairs.clone()))?;
            if json { values(pairs, true) } else { String::new() }
        }
        _ if !arguments.is_empty() => return Err(Failure::Usage(format!("unexpected argument `{}`", arguments[0]))),
        Action::Status => status(&link.with(Client::status)?, json),
        Action::Start => status(&link.with(|client| client.start().and_then(|()| client.status()))?, json),
        Action::Stop => status(&link.with(|client| client.stop().and_then(|()| client.status()))?, json),
    };
    Ok(io::stdout().write_all(text.as_bytes())?)
}

fn values(pairs: Vec<(String, String)>, json: bool) -> String {
    match json {
        true => format!(
            "{}\n",
            json!({ "values": pairs.into_iter().map(|(name, value)| (name, json!(value))).collect::<serde_json::Map<_, _>>() })
        ),
        false => pairs.into_iter().map(|(name, value)| format!("{name} = {value}\n")).collect(),
    }
}

fn status(status: &Status, json: bool) -> String {
    let Status { mode, program, scans, overruns, fault, .. } = status;
    if json {
        let program = program.as_ref().map(
            |program| json!({ "name": program.name, "id": program.id.to_string(), "period_us": program.period.0 }),
        );
        return format!(
            "{}\n",
            json!({ "mode": mode.to_string(), "program": program, "scans": scans, "overruns": overruns, "fault": fault })
        );
    }
    let program = program
        .as_ref()
        .map_or("none".into(), |program| format!("{} ({})\nperiod: {}", program.name, program.id, program.period));
    let fault = fault.as_ref().map(|fault| format!("fault: {fault}\n")).unwrap_or_default();
    format!("mode: {mode}\nprogram: {program}\nscans: {scans}\noverruns: {overruns}\n{fault}")
}
