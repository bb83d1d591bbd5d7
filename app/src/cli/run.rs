//! `sadari run`

use super::{Failure, Outcome, Source, inputs, vcd};
use sadari_vm::{Memory, Program, Role, Slot};
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Options {
    #[command(flatten)]
    source: Source,
    /// How many scans to run
    #[arg(long, value_name = "N")]
    scans: u64,
    /// A CSV file of values to write before scans
    #[arg(long, value_name = "IN.csv")]
    inputs: Option<PathBuf>,
    /// The variables to print, with commas between [default: the outputs]
    #[arg(long, value_name = "a,b")]
    watch: Vec<String>,
    #[arg(long, default_value = "interp", value_parser = ["interp"])]
    engine: String,
    #[arg(long, default_value = "csv")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Vcd,
}

pub(super) type Watch = (String, Slot);

/// Takes the memory at the end of each scan.
pub(super) trait Recorder {
    fn record(&mut self, scan: u64, memory: &Memory) -> io::Result<()>;
    fn finish(&mut self) -> io::Result<()>;
}

pub(super) fn run(options: &Options) -> Outcome {
    let (_, program) = options.source.build()?;
    let watches = watches(&options.watch, &program)?;
    let inputs = options.inputs.as_ref().map(|path| inputs::read(path, &program)).transpose()?.unwrap_or_default();
    let out = io::BufWriter::new(io::stdout().lock());
    let mut recorder: Box<dyn Recorder> = match options.format {
        Format::Csv => Box::new(Csv::start(out, &program, &watches)?),
        Format::Vcd => Box::new(vcd::Vcd::start(out, &program, &watches)?),
    };
    let mut memory = program.initial_memory();
    for scan in 0..options.scans {
        for assignment in inputs.get(&scan).into_iter().flatten() {
            assignment.apply(&mut memory).map_err(|cause| Failure::Program(cause.to_string()))?;
        }
        if let Err(fault) = program.scan(&mut memory, scan, program.time_of(scan)) {
            recorder.finish()?;
            return Err(Failure::Program(format!("fault in scan {scan}: {}", fault.describe(program.image()))));
        }
        recorder.record(scan, &memory)?;
    }
    Ok(recorder.finish()?)
}

fn watches(lists: &[String], program: &Program) -> Outcome<Vec<Watch>> {
    if lists.is_empty() {
        let signals = program.signals();
        let has_outputs = signals.iter().any(|signal| signal.role == Role::Output);
        let shown =
            signals.into_iter().filter(|signal| if has_outputs { signal.role == Role::Output } else { signal.written });
        let mut seen = std::collections::HashSet::new();
        return Ok(shown.filter(|signal| seen.insert(signal.slot)).map(|signal| (signal.name, signal.slot)).collect());
    }
    // The comma in `table[1,2]` separates no names.
    let mut depth = 0;
    let mut separates = |c: char| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth == 0
    };
    let joined = lists.join(",");
    let find = |name: &str| {
        Ok((name.to_owned(), program.find(name).map_err(|error| Failure::Usage(format!("--watch: {error}")))?))
    };
    joined.split(&mut separates).map(str::trim).filter(|name| !name.is_empty()).map(find).collect()
}

struct Csv<'a, W: Write> {
    writer: csv::Writer<W>,
    program: &'a Program,
    watches: &'a [Watch],
}

impl<'a, W: Write> Csv<'a, W> {
    fn start(out: W, program: &'a Program, watches: &'a [Watch]) -> io::Result<Self> {
        let mut csv = Self { writer: csv::Writer::from_writer(out), program, watches };
        csv.row(["scan".into()].into_iter().chain(watches.iter().map(|(name, _)| name.clone()))).map(|()| csv)
    }

    fn row(&mut self, cells: impl Iterator<Item = String>) -> io::Result<()> {
        // The plain conversion would hide that the error is a closed pipe.
        self.writer.write_record(cells).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
    }
}

impl<W: Write> Recorder for Csv<'_, W> {
    fn record(&mut self, scan: u64, memory: &Memory) -> io::Result<()> {
        let (program, watches) = (self.program, self.watches);
        self.row([scan.to_string()].into_iter().chain(watches.iter().map(|(_, slot)| program.show(*slot, memory))))
    }

    fn finish(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
