//! The soft PLC agent `sadari-target`, its protocol, and the client that speaks it.
//!
//! This crate never knows about the compiler or the GUI. It runs only images that it has
//! validated itself, and only for a peer that holds one of its keys.

mod agent;
mod client;
mod cycle;
mod keys;
mod protocol;
mod server;
mod store;
mod tls;

pub use agent::main;
pub use client::{Client, ClientError};
pub use keys::{KeyError, KeyFile};
pub use protocol::{Bundle, Mode, ProgramId, Running, Snapshot, Status};
