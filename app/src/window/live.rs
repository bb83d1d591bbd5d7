//! One scan of the simulator or of a target, as the drawings see it.

use super::background::Build;
use sadari_compiler::Trace;
use sadari_editor::view::Live;
use sadari_project::{Expression, Network};
use sadari_target::Snapshot;
use sadari_vm::{Program, Role, Scalar, Shape, Slot};
use std::ops::Range;
use std::sync::Arc;

const MOST_INSTANCES: usize = 200;

#[derive(Clone, Copy)]
pub(super) struct Scan<'a> {
    pub(super) build: &'a Build,
    pub(super) program: &'a Program,
    pub(super) state: &'a Snapshot,
    pub(super) is_target: bool,
}

/// A scan, seen from one instance of one POU.
pub(super) struct Viewpoint<'a> {
    pub(super) scan: Scan<'a>,
    /// In the compiled project.
    pou: usize,
    /// Its name and place. A function has none.
    pub(super) instance: Option<(String, Slot)>,
}

impl<'a> Scan<'a> {
    /// Every instance of a POU, by name.
    pub(super) fn instances(&self, pou: &str) -> Vec<(String, Slot)> {
        let program = self.program;
        let roots =
            program.image().roots.iter().filter_map(|root| Some((root.name.clone(), root.slot(Default::default())?)));
        let is_compound = |slot: &Slot| matches!(program.shape(slot.shape), Shape::Record { .. } | Shape::Array { .. });
        let is_it = |slot: &Slot| matches!(program.shape(slot.shape), Shape::Record { name, .. } if name.eq_ignore_ascii_case(pou));
        let mut level: Vec<_> = roots.filter(|(_, slot)| is_compound(slot)).collect();
        let is_program = level.iter().any(|(_, slot)| is_it(slot));
        let mut found = Vec::new();
        while !level.is_empty() && found.len() < MOST_INSTANCES {
            found.extend(level.iter().filter(|(_, slot)| is_it(slot)).cloned());
            let inside = |(name, slot): &(String, Slot)| {
                let parts = program.parts(*slot).take(20_000).filter(|(_, slot, _)| is_compound(slot));
                parts.map(|(suffix, slot, _)| (format!("{name}{suffix}"), slot)).collect::<Vec<_>>()
            };
            level = level.iter().filter(|_| !is_program).flat_map(inside).take(20_000).collect();
        }
        found
    }

    /// From the instance of that name, or else the first.
    pub(super) fn viewpoint(self, pou: &str, instance: Option<&String>) -> Option<Viewpoint<'a>> {
        let number = self.build.compilation.project().pous.iter().position(|own| own.name.is(pou))?;
        let chosen = instance.and_then(|name| Some((name.clone(), self.program.find_any(name).ok()?)));
        Some(Viewpoint { scan: self, pou: number, instance: chosen.or_else(|| self.instances(pou).into_iter().next()) })
    }
}

impl Viewpoint<'_> {
    fn slot(&self, operand: &str) -> Option<Slot> {
        let (program, (_, instance)) = (self.scan.program, self.instance.as_ref()?);
        program
            .find_in(*instance, operand, Some(&self.scan.state.after))
            .ok()
            .or_else(|| program.find(operand).ok().filter(|_| operand.starts_with('%')))
    }

    /// The name that the whole program knows an operand by.
    pub(super) fn full_name(&self, operand: &str) -> Option<String> {
        let name =
            if operand.starts_with('%') { operand.into() } else { format!("{}.{operand}", self.instance.as_ref()?.0) };
        self.scan.program.find(&name).is_ok().then_some(name)
    }
}

impl Live for Viewpoint<'_> {
    fn value(&self, operand: &str) -> Option<String> {
        self.slot(operand)
            .map(|slot| self.scan.program.show(slot, &self.scan.state.after))
            .filter(|value| !value.is_empty())
    }

    /// The VM is pure, so running the scan again shows exactly what happened in it.
    fn trace(&self, rungs: Range<usize>) -> Trace {
        let Scan { build, program, state, .. } = self.scan;
        let tracer = build.compilation.tracer(self.pou, self.instance.as_ref().map(|(_, slot)| slot.address), rungs);
        let Some((mut tracer, number)) = tracer.zip(state.scans.checked_sub(1)) else { return Trace::default() };
        // A slower task did not run in this scan; it is shown as it will run when next due.
        let every = program.image().schedule.iter().find(|run| {
            self.instance.as_ref().is_some_and(|(_, slot)| {
                slot.address >= run.instance
                    && slot.address.0 < run.instance.0 + program.image().routines[run.routine.0 as usize].instance_size
            })
        });
        let number = number.next_multiple_of(every.map_or(1, |run| run.every));
        // A fault is shown elsewhere; the picture is true up to it.
        let _ = program.scan_observed(&mut state.before.clone(), number, state.time, &mut tracer);
        tracer.finish()
    }

    fn runs(&self, number: usize, network: &Arc<Network>) -> bool {
        self.scan.build.compilation.project().pous[self.pou].body.networks().get(number) == Some(network)
    }

    /// Only in the simulator: a stray click must not move a machine.
    fn is_switch(&self, operand: &str) -> bool {
        let (program, name) = (self.scan.program, Expression::from(operand));
        let field = self.instance.as_ref().and_then(|(_, slot)| program.field(Some(slot.shape), name.root()));
        let is_flag = self.slot(operand).is_some_and(|slot| program.scalar(slot) == Some(Scalar::Bool));
        !self.scan.is_target && is_flag && field.is_some_and(|field| !field.written && field.role != Role::Constant)
    }
}
