//! PLCopen XML (TC6), in and out.

mod codesys;
mod read;
mod read_drawing;
mod read_types;
mod write;
mod write_drawing;
mod xml;

pub use crate::imported::{Difference, Imported};
pub use read::read;
pub use write::{NoSuchLanguage, write};

/// What a project holds beyond IEC 61131-3.
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Extras {
    /// The instances that the configuration leaves out.
    plant: Vec<crate::Instance>,
    io: crate::Io,
    simulation: crate::Simulation,
    verification: crate::Verification,
}

/// Names the `addData` that holds what TC6 has no place for.
const OWN_DATA: &str = "urn:sadari:plcopen:1";

#[derive(Debug, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct XmlError {
    place: String,
    cause: String,
}

/// Where a network's elements go on the sheet; the caller works it out.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    pub elements: Vec<Placed>,
    pub width: i32,
    pub height: i32,
}

#[derive(Clone, Debug, Default)]
pub struct Placed {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
    /// The room to each side for a block's operands.
    pub margins: (i32, i32),
    /// How far below `y` the first pin is, and the distance between pins.
    pub first_pin: i32,
    pub pitch: i32,
}
