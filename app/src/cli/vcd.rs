//! A trace as a value change dump, for waveform viewers.

use super::run::{Recorder, Watch};
use sadari_vm::{Bits, Memory, Program, Scalar};
use std::io::{self, Write};
use vcd::{IdCode, TimescaleUnit, Value, VarType};

pub(super) struct Vcd<'a, W: Write> {
    writer: vcd::Writer<W>,
    program: &'a Program,
    /// Each watch, its code, and the value last written.
    signals: Vec<(&'a Watch, IdCode, Option<String>)>,
    scans: u64,
}

impl<'a, W: Write> Vcd<'a, W> {
    pub(super) fn start(out: W, program: &'a Program, watches: &'a [Watch]) -> io::Result<Self> {
        let mut writer = vcd::Writer::new(out);
        writer.timescale(1, TimescaleUnit::US)?;
        writer.add_module("sadari")?;
        let mut declare = |watch: &'a Watch| {
            let (kind, width) = match program.scalar(watch.1) {
                Some(ty) if ty.is_real() => (VarType::Real, 64),
                Some(ty) => (VarType::Wire, ty.width()),
                None => (VarType::String, 1),
            };
            let name = watch.0.replace('[', "(").replace(']', ")").replace(char::is_whitespace, "");
            Ok((watch, writer.add_var(kind, width, &name, None)?, None))
        };
        let signals = watches.iter().map(&mut declare).collect::<io::Result<_>>()?;
        writer.upscope()?;
        writer.enddefinitions()?;
        Ok(Self { writer, program, signals, scans: 0 })
    }
}

impl<W: Write> Recorder for Vcd<'_, W> {
    fn record(&mut self, scan: u64, memory: &Memory) -> io::Result<()> {
        let mut time = Some(self.program.time_of(scan).0 as u64);
        self.scans = scan + 1;
        for ((_, slot), code, last) in &mut self.signals {
            let text = self.program.show(*slot, memory);
            if last.as_ref() == Some(&text) {
                continue;
            }
            time.take().map_or(Ok(()), |time| self.writer.timestamp(time))?;
            let bit = |bits: Bits, number: u32| Value::from(bits >> number & 1 == 1);
            match self.program.scalar(*slot).zip(self.program.load(*slot, memory)) {
                Some((Scalar::Bool, bits)) => self.writer.change_scalar(*code, bit(bits, 0))?,
                Some((ty, bits)) if ty.is_real() => self.writer.change_real(*code, ty.real(bits))?,
                Some((ty, bits)) => {
                    self.writer.change_vector(*code, (0..ty.width()).rev().map(|number| bit(bits, number)))?
                }
                None => self.writer.change_string(*code, &text.replace(char::is_whitespace, "$20"))?,
            }
            *last = Some(text);
        }
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        self.writer.timestamp(self.program.time_of(self.scans).0 as u64)?;
        self.writer.flush()
    }
}
