//! The binary `sadari`: the window, and the command line.

mod cli;
mod deploy;
mod drawn;
mod examples;
mod explain;
mod export;
mod files;
mod print;
mod proof;
mod scenario;
mod table;
mod trace;
mod variable_csv;
mod window;

pub use cli::main;
#[doc(hidden)]
pub use {cli::main_with, window::Ide};
