//! An image that has passed validation, and so may run.

use crate::interpreter::Interpreter;
use crate::symbols::NameIndex;
use crate::*;
use std::sync::OnceLock;

#[derive(Debug)]
pub struct Program {
    image: Image,
    pub(crate) names: OnceLock<NameIndex>,
}

impl Program {
    pub fn new(image: Image) -> Result<Self, Invalid> {
        crate::validate::validate(&image).map(|()| Self { image, names: OnceLock::new() })
    }

    pub fn image(&self) -> &Image {
        &self.image
    }

    pub fn initial_memory(&self) -> Memory {
        self.image.memory.clone().into()
    }

    /// When scan `number` runs in virtual time.
    pub fn time_of(&self, number: u64) -> Micros {
        Micros(self.image.period.0.saturating_mul(number.try_into().unwrap_or(i64::MAX)))
    }

    /// Runs the tasks that are due in scan `number`. A fault leaves memory as it was at that point.
    pub fn scan(&self, memory: &mut Memory, number: u64, now: Micros) -> Result<(), Fault> {
        self.scan_observed(memory, number, now, &mut ())
    }

    pub fn scan_observed(
        &self,
        memory: &mut Memory,
        number: u64,
        now: Micros,
        observer: &mut impl Observer,
    ) -> Result<(), Fault> {
        let image = &self.image;
        let mut interpreter = Interpreter { image, memory, observer, now, budget: image.budget };
        let mut due = image.schedule.iter().filter(|run| number.is_multiple_of(run.every));
        due.try_for_each(|run| interpreter.run(run.routine, run.instance))
    }
}
