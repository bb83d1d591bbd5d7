//! `sadari target` and `sadari discover`

use super::{Failure, Outcome, deploy, emit, note, status, stream};
use sadari_target::{Client, ClientError, KeyFile, Restart, Version};
use serde_json::json;
use std::path::PathBuf;
use std::time::Duration;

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
    /// What the action takes
    #[arg(value_name = "ARG")]
    arguments: Vec<String>,
    /// start: all but the RETAIN variables take their initial values
    #[arg(long, conflicts_with = "cold")]
    warm: bool,
    /// start: all variables take their initial values. rollback: stop and download, instead of an online change
    #[arg(long)]
    cold: bool,
    /// force: stay connected, and let the forces end with this command
    #[arg(long)]
    hold: bool,
    /// upload: the project that a rollback would bring back
    #[arg(long)]
    previous: bool,
    /// record: what led up to the last fault
    #[arg(long)]
    fault: bool,
    /// trace, samples: end after this many [default: never]
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// upload, record: the file to write, instead of standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Action {
    /// Print its mode, program, timing, devices and forces
    Status,
    /// Run its program
    Start,
    /// Stop between two scans, with the outputs safe
    Stop,
    /// Print variables, all from one scan; every variable if none is named
    Read,
    /// Write each NAME=VALUE, all between the same two scans
    Write,
    /// Hold each NAME=VALUE until it is released
    Force,
    /// End the forces on some variables, or on all
    Release,
    /// Print its whole project
    Upload,
    /// Go back to the previous program
    Rollback,
    /// Print variables or expressions after every scan, as CSV
    Trace,
    /// Save the flight recorder, for `run`, `why`, `step` or the window
    Record,
    /// Print the latest lines of the audit log
    Log,
    /// Print the samples of an AIO_ADC as they come
    Samples,
    /// Queue values for an AIO_DAC: its name, then the values
    Queue,
    /// Start the timing figures afresh
    ResetTiming,
}

impl From<ClientError> for Failure {
    fn from(error: ClientError) -> Self {
        Self::Usage(error.to_string())
    }
}

impl Link {
    pub(super) fn connect(&self) -> Outcome<Client> {
        let key =
            KeyFile::read(&self.key).map_err(|error| Failure::Usage(format!("{}: {error}", self.key.display())))?;
        Client::connect(&self.target, &key).map_err(|error| Failure::Usage(format!("{}: {error}", self.target)))
    }
}

impl Options {
    /// A flag that is passed over in silence could leave a machine in a state that nobody asked for.
    fn check(&self) -> Outcome {
        use Action::*;
        let uses: [(_, _, &[Action]); 8] = [
            ("--warm", self.warm, &[Start]),
            ("--cold", self.cold, &[Start, Rollback]),
            ("--hold", self.hold, &[Force]),
            ("--previous", self.previous, &[Upload]),
            ("--fault", self.fault, &[Record]),
            ("--count", self.count.is_some(), &[Trace, Samples]),
            ("--output", self.output.is_some(), &[Upload, Record]),
            (
                self.arguments.first().map_or("", |first| first),
                !self.arguments.is_empty(),
                &[Read, Write, Force, Release, Trace, Samples, Queue],
            ),
        ];
        let unused = uses.iter().find(|(_, is_given, actions)| *is_given && !actions.contains(&self.action));
        unused.map_or(Ok(()), |(word, ..)| Err(Failure::Usage(format!("unexpected argument `{word}`"))))
    }

    fn pairs(&self) -> Outcome<Vec<(String, String)>> {
        let split =
            |text: &String| text.split_once('=').map(|(name, value)| (name.trim().to_owned(), value.to_owned()));
        let pairs: Option<Vec<_>> = self.arguments.iter().map(split).collect();
        pairs.filter(|pairs| !pairs.is_empty()).ok_or(Failure::Usage("this takes one or more NAME=VALUE".into()))
    }
}

pub(super) fn operate(options: Options) -> Outcome {
    options.check()?;
    let Options { action, json, arguments, count, output, .. } = &options;
    let (client, output) = (&mut options.link.connect()?, output.as_deref());
    let print = |text: String| emit(text.as_bytes(), None);
    match (action, &arguments[..]) {
        (Action::Read, _) => return print(status::values(client.read(arguments.clone())?, *json)),
        (Action::Write | Action::Force, _) => {
            let pairs = options.pairs()?;
            if *action == Action::Write {
                client.write(pairs.clone())
            } else {
                client.force(pairs.clone(), !options.hold)
            }?;
            print(if *json { status::values(pairs, true) } else { String::new() })?;
            if *action == Action::Force {
                note(if options.hold {
                    "forced until this command ends"
                } else {
                    "forced until `sadari target release`"
                });
            }
            while options.hold && !client.details()?.forces.is_empty() {
                std::thread::sleep(Duration::from_secs(1));
            }
            return Ok(());
        }
        (Action::Upload, _) => {
            let project = client.upload(if options.previous { Version::Previous } else { Version::Current })?.project;
            return emit(project.as_bytes(), output);
        }
        (Action::Record, _) => {
            let output = output.ok_or(Failure::Usage("name the file to write, with -o NAME.flight".into()))?;
            return emit(&client.flight(options.fault)?.to_bytes(), Some(output));
        }
        (Action::Log, _) if *json => return print(format!("{}\n", json!({ "lines": client.log()? }))),
        (Action::Log, _) => return print(client.log()?.into_iter().map(|line| line + "\n").collect()),
        (Action::Trace, _) => return stream::trace(client, arguments, *count),
        (Action::Samples, [channel]) => return stream::samples(client, channel, *count),
        (Action::Queue, [channel, values @ ..]) => return stream::queue(client, channel, values),
        (Action::Samples | Action::Queue, _) => return Err(Failure::Usage("name one analog block".into())),
        (Action::Status, _) => {}
        (Action::Start, _) if options.warm => client.restart(Restart::Warm)?,
        (Action::Start, _) if options.cold => client.restart(Restart::Cold)?,
        (Action::Start, _) => client.start()?,
        (Action::Stop, _) => client.stop()?,
        (Action::Release, _) => client.release(arguments.clone())?,
        (Action::ResetTiming, _) => client.reset_timing()?,
        (Action::Rollback, _) => {
            let previous = client.upload(Version::Previous)?;
            deploy::send(client, previous, !options.cold)?
        }
    }
    let details = client.details()?;
    print(if *json { format!("{}\n", status::json(&details)) } else { status::text(&details) })
}

pub(super) fn discover(json: bool) -> Outcome {
    let found = sadari_target::find(Duration::from_secs(2)).map_err(Failure::Usage)?;
    let text = if json {
        let targets: Vec<_> = found.iter().map(|own| json!({ "name": own.name, "address": own.address })).collect();
        format!("{}\n", json!({ "targets": targets }))
    } else {
        found.iter().map(|own| format!("{} {}\n", own.address, own.name)).collect()
    };
    emit(text.as_bytes(), None)
}
