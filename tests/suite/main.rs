//! Tests across crates, as one binary so that they link once.

mod blocks;
mod cli;
mod diagnostics;
mod drawings;
mod edits;
mod engines;
mod exercise;
mod formats;
mod functions;
mod hostile;
mod import;
mod languages;
mod openplc;
mod pitfalls;
mod random;
mod random_text;
mod rungs;
mod scenarios;
mod search;
mod simulator;
mod support;
mod target;
mod timeline;
mod verdicts;
mod verifier;
mod window;
