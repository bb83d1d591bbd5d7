//! Symbolic LD: a rung as `front ⋈ rear`.

mod parse;
mod print;
mod split;

pub use parse::{SyntaxError, read_rungs};
pub(crate) use parse::{declare_names, parse};
pub use print::{print_rung, print_rungs};
pub use split::{SymbolicRung, front_of, split};

use sadari_project::{CoilKind, ContactKind};

const CONTACTS: [(&str, ContactKind); 4] = [
    ("contact", ContactKind::Open),
    ("contactn", ContactKind::Closed),
    ("rising", ContactKind::Rising),
    ("falling", ContactKind::Falling),
];

const COILS: [(&str, CoilKind); 6] = [
    ("coil", CoilKind::Normal),
    ("coiln", CoilKind::Negated),
    ("set", CoilKind::Set),
    ("reset", CoilKind::Reset),
    ("coilp", CoilKind::Rising),
    ("coilf", CoilKind::Falling),
];
