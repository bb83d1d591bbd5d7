//! The binary `sadari`: the window, and the command line.

mod cli;
mod examples;
mod export;
mod files;
mod print;
mod table;
mod variable_csv;
mod window;

pub use cli::main;
#[doc(hidden)]
pub use window::Ide;
