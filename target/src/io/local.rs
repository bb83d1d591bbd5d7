//! The PC's own I/O: GPIO lines, and analog channels through Linux IIO.

use super::{Block, Driver, each_block, try_all};
use crate::os::Lines;
use sadari_project::Space;
use std::io::Write;
use std::path::PathBuf;

/// Each point of a block, with its number on the device and its place among the inputs or outputs.
fn points(block: &Block) -> impl Iterator<Item = (u32, usize)> {
    (block.first.into()..).zip(block.range.clone())
}

pub(super) struct Gpio {
    chip: String,
    lines: Option<Lines>,
}

impl Gpio {
    pub(super) fn new(chip: String) -> Self {
        Self { chip, lines: None }
    }
}

impl Driver for Gpio {
    fn exchange(&mut self, _: u8, blocks: &[Block], outputs: &[u32], inputs: &mut [u32]) -> Result<(), String> {
        let request = || {
            let wanted = blocks.iter().flat_map(|block| {
                let is_low = block.space == Space::ActiveLowLines;
                points(block).map(move |(line, at)| (line, is_low, block.is_output.then(|| outputs[at] != 0)))
            });
            Lines::request(&self.chip, &wanted.collect::<Vec<_>>())
        };
        let lines = self.lines.take().map_or_else(request, Ok)?;
        each_block(blocks, |block| {
            try_all(points(block), |(line, at)| match block.is_output {
                true => lines.set(line, outputs[at] != 0),
                false => lines.get(line).map(|value| inputs[at] = value.into()),
            })
        })?;
        self.lines = Some(lines);
        Ok(())
    }
}

/// A device's folder in sysfs. Reading a channel's file converts it.
pub(super) struct Iio(pub(super) PathBuf);

impl Driver for Iio {
    fn exchange(&mut self, _: u8, blocks: &[Block], outputs: &[u32], inputs: &mut [u32]) -> Result<(), String> {
        each_block(blocks, |block| {
            let kind = if block.space == Space::Currents { "current" } else { "voltage" };
            try_all(points(block), |(channel, at)| {
                let path = self.0.join(format!("{}_{kind}{channel}_raw", if block.is_output { "out" } else { "in" }));
                let done = match block.is_output {
                    true => (std::fs::File::options().write(true).truncate(true).open(&path))
                        .and_then(|mut file| file.write_all(format!("{}\n", outputs[at] as i32).as_bytes())),
                    false => std::fs::read_to_string(&path).and_then(|text| {
                        let value = text.trim().parse::<i32>().map_err(|_| std::io::Error::other("it holds no number"));
                        value.map(|value| inputs[at] = value as u32)
                    }),
                };
                done.map_err(|error| format!("{}: {error}", path.display()))
            })
        })
    }
}
