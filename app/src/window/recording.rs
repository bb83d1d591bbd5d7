//! The values of the plotted variables over time.

use sadari_target::Snapshot;
use sadari_vm::{Program, Role, Scalar, Slot};
use std::collections::VecDeque;

/// The most changes kept of one variable; the oldest go first.
const MOST_CHANGES: usize = 100_000;
const FIRST_WATCHES: usize = 6;

pub(super) struct Watch {
    pub(super) name: String,
    pub(super) source: Option<(Slot, Scalar)>,
    /// Seconds and value, for each change.
    pub(super) changes: VecDeque<[f64; 2]>,
}

#[derive(Default)]
pub(super) struct Recording {
    pub(super) watches: Vec<Watch>,
    /// The end of the last scan, in seconds.
    pub(super) end: f64,
    /// Until the user chooses, the first inputs and outputs are plotted.
    is_chosen: bool,
}

impl Recording {
    /// Finds the variables again in a new program.
    pub(super) fn bind(&mut self, program: &Program) {
        if !self.is_chosen {
            let points = program.instances().flat_map(|(root, slot)| program.parts(slot).map(move |part| (root, part)));
            let points = points.filter(|(_, (_, slot, field))| {
                field.is_some_and(|field| matches!(field.role, Role::Input | Role::Output))
                    && program.scalar(*slot).is_some()
            });
            let names: Vec<_> =
                points.take(FIRST_WATCHES).map(|(root, (suffix, ..))| format!("{}{suffix}", root.name)).collect();
            self.watches.retain(|watch| names.contains(&watch.name));
            names
                .into_iter()
                .filter(|name| !self.has(name))
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|name| self.add(name));
        }
        for watch in &mut self.watches {
            watch.source = program.find(&watch.name).ok().and_then(|slot| Some((slot, program.scalar(slot)?)));
        }
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.watches.iter().any(|watch| watch.name.eq_ignore_ascii_case(name))
    }

    fn add(&mut self, name: String) {
        self.watches.push(Watch { name, source: None, changes: VecDeque::new() });
    }

    pub(super) fn toggle(&mut self, name: &str, program: &Program) {
        self.is_chosen = true;
        match self.has(name) {
            true => self.watches.retain(|watch| !watch.name.eq_ignore_ascii_case(name)),
            false => self.add(name.into()),
        }
        self.bind(program);
    }

    pub(super) fn clear(&mut self) {
        self.watches.iter_mut().for_each(|watch| watch.changes.clear());
        self.end = 0.0;
    }

    pub(super) fn sample(&mut self, program: &Program, scan: &Snapshot) {
        let (time, period) = (scan.time.seconds(), program.image().period.seconds());
        if time + period * 1.5 < self.end {
            self.clear();
        }
        self.end = time + period;
        for watch in &mut self.watches {
            let Some((ty, Ok(bits))) = watch.source.map(|(slot, ty)| (ty, scan.after.load(ty, slot.address))) else {
                continue;
            };
            let value = ty.real(bits) / if ty.is_temporal() { 1e6 } else { 1.0 };
            if value.is_finite() && watch.changes.back().is_none_or(|[_, last]| *last != value) {
                watch.changes.push_back([time, value]);
                watch.changes.drain(..watch.changes.len().saturating_sub(MOST_CHANGES));
            }
        }
    }
}
