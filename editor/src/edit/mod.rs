//! Edits of a drawing. Each takes a sound network and gives another; none needs a position on
//! the screen.

mod declare;
mod piece;
mod rung;
mod typed;

pub use declare::{declare_new_names, operand_at, set_operand, wanted_type};
pub use piece::{Piece, add_input, change_kind, remove_input, toggle_enable};
pub use rung::{connect, copy, delete, disconnect, insert, lifted, move_element, shift_order};
pub use typed::read_rung;

use sadari_project::{ElementId, Port};
use std::ops::RangeInclusive;

/// Elements that follow each other in the running order.
pub type Span = RangeInclusive<ElementId>;

/// Where something can be put.
#[derive(Clone, Debug, PartialEq)]
pub enum Position {
    Before(Span),
    After(Span),
    /// In parallel with.
    Beside(Span),
    /// Feeding this pin.
    Input(Port),
    /// Fed by this pin.
    Output(Port),
    /// Where it belongs in the rung as a whole: before the outputs, or among them.
    End,
}

/// What a cursor can be on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Spot {
    #[default]
    Rung,
    Element(ElementId),
    /// A pin of a block.
    Input(Port),
    Output(Port),
}

impl Spot {
    pub fn element(self) -> Option<ElementId> {
        match self {
            Self::Rung => None,
            Self::Element(id) => Some(id),
            Self::Input(port) | Self::Output(port) => Some(port.element),
        }
    }
}
