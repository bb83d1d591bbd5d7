//! The binary `sadari`: the window, and the command line.

mod cli;
mod export;
mod files;
mod table;

pub use cli::main;
