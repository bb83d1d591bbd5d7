//! The program image, its validation, and the interpreter that runs it.
//!
//! The VM is pure: time is an argument, and all state is one flat block of memory. It never
//! knows about source languages, clocks or I/O, and a scan never allocates.

mod arithmetic;
mod carry;
mod fault;
mod image;
mod interpreter;
pub mod literal;
mod memory;
mod program;
mod scalar;
mod symbols;
mod text;
mod validate;

pub use arithmetic::{binary, convert, unary};
pub use fault::{Cause, Fault};
pub use image::*;
pub use interpreter::{Observer, Step};
pub use memory::Memory;
pub use program::Program;
pub use scalar::{Bits, Micros, Scalar};
pub use symbols::*;
pub use text::MAX_TEXT;
pub use validate::{Invalid, MAX_CALL_DEPTH, MAX_MEMORY};
