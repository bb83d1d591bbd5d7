//! Real inputs and outputs. Each bus has a thread of its own, which meets the scan thread only on boards.

mod board;
mod bus;
pub(crate) mod hmi;
mod local;
mod modbus;
mod plan;
mod wiring;

pub(crate) use bus::Buses;
pub(crate) use wiring::Wiring;

use sadari_project::{Io, Space};
use sadari_vm::Program;

/// A run of a device's points that is read or written as one.
#[derive(Clone, Debug, PartialEq)]
struct Block {
    space: Space,
    first: u16,
    is_output: bool,
    /// Where its points lie among the device's inputs or outputs.
    range: std::ops::Range<usize>,
}

/// One way to reach devices. A point is a bit, a register or a channel's raw value.
trait Driver {
    /// Writes every output and reads every input. After an error, the next exchange starts afresh.
    fn exchange(&mut self, unit: u8, blocks: &[Block], outputs: &[u32], inputs: &mut [u32]) -> Result<(), String>;
}

/// Goes on after an error, so that a point which is refused keeps no other from its safe value. Gives the first.
fn try_all<T>(all: impl Iterator<Item = T>, each: impl FnMut(T) -> Result<(), String>) -> Result<(), String> {
    all.map(each).reduce(Result::and).unwrap_or(Ok(()))
}

/// Does every block, outputs first.
fn each_block(blocks: &[Block], mut exchange: impl FnMut(&Block) -> Result<(), String>) -> Result<(), String> {
    let ordered = blocks.iter().filter(|block| block.is_output).chain(blocks.iter().filter(|block| !block.is_output));
    let named = |block: &Block| {
        exchange(block).map_err(|cause| format!("{} from {}: {cause}", block.space.label(), block.first))
    };
    try_all(ordered, named)
}

/// What a target would refuse in a project's I/O. It touches no device.
pub fn check(io: &Io, program: &Program) -> Result<(), Vec<String>> {
    plan::Plan::of(io, program).map(drop)
}
