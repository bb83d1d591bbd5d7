//! Edits with undo, layout, and the drawing and text widgets.
//!
//! This crate never knows about files or the network. Edits are pure functions of the model, so
//! they are tested without a window.

pub mod code;
pub mod debug;
pub mod diff;
pub mod edit;
pub mod field;
mod follow;
mod highlight;
mod history;
pub mod layout;
mod listing;
pub mod names;
mod offers;
pub mod picture;
pub mod search;
pub mod theme;
pub mod view;

pub use history::History;
