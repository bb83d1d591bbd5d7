//! Carries state from one version of a program to the next.

use crate::{Address, Field, Location, Memory, Program, Role, Shape, ShapeId, Slot};

/// One value that both versions have.
#[derive(Clone, Copy, Debug)]
struct Move {
    from: u32,
    to: u32,
    size: u32,
    /// Whether the two versions give it different initial values.
    is_restated: bool,
}

/// What an edit keeps, by name and type. Applying it allocates nothing, so it can run between two scans.
#[derive(Clone, Debug, Default)]
pub struct Carry {
    moves: Vec<Move>,
    reset: Vec<String>,
}

struct Planner<'a> {
    old: &'a Program,
    new: &'a Program,
    carry: Carry,
    /// Whether only RETAIN variables are wanted.
    wants_retained: bool,
}

/// Where a walk through both versions has got to.
#[derive(Clone, Copy)]
struct Trail<'a> {
    name: &'a dyn Fn() -> Option<String>,
    is_wanted: bool,
}

impl Program {
    /// This program's initial memory, with the values that `old` has under the same name and type.
    ///
    /// A value that `old` never moved from its initial one takes the new initial value.
    pub fn carry_from(&self, old: &Program, old_memory: &Memory) -> Memory {
        let mut memory = self.initial_memory();
        Carry::between(old, self).apply(old, old_memory, &mut memory);
        memory
    }
}

impl Carry {
    pub fn between(old: &Program, new: &Program) -> Self {
        Planner { old, new, carry: Self::default(), wants_retained: false }.plan()
    }

    /// Keeps only what is RETAIN in `new`, as a warm start does.
    pub fn retained(old: &Program, new: &Program) -> Self {
        Planner { old, new, carry: Self::default(), wants_retained: true }.plan()
    }

    /// The variables that start from their initial values: those that are new, or have another type.
    pub fn reset(&self) -> &[String] {
        &self.reset
    }

    /// The stretches of the old memory that it reads.
    pub fn sources(&self) -> impl Iterator<Item = std::ops::Range<usize>> + '_ {
        self.moves.iter().map(|kept| kept.from as usize..kept.from as usize + kept.size as usize)
    }

    /// `memory` is the new program's initial memory.
    pub fn apply(&self, old: &Program, old_memory: &Memory, memory: &mut Memory) {
        for (kept, source) in self.moves.iter().zip(self.sources()) {
            let has_moved = |bytes: &&[u8]| !kept.is_restated || Some(*bytes) != old.image().memory.get(source.clone());
            let bytes = old_memory.bytes().get(source.clone()).filter(has_moved);
            bytes.into_iter().for_each(|bytes| _ = memory.put(Address(kept.to), bytes));
        }
    }
}

impl Planner<'_> {
    fn plan(mut self) -> Carry {
        let trail = Trail { name: &|| Some(String::new()), is_wanted: !self.wants_retained };
        self.fields(&self.new.image().roots, Address(0), None, Address(0), trail);
        self.carry
    }

    fn fields(
        &mut self,
        fields: &[Field],
        owner: Address,
        old_shape: Option<ShapeId>,
        old_owner: Address,
        trail: Trail<'_>,
    ) {
        for field in fields.iter().filter(|field| !matches!(field.role, Role::Constant | Role::Alias)) {
            let name = || {
                let dot = if old_shape.is_some() { "." } else { "" };
                Some(format!("{}{dot}{}", (trail.name)()?, field.name)).filter(|_| field.role != Role::Hidden)
            };
            let trail = Trail { name: &name, is_wanted: trail.is_wanted || field.retain };
            let old = self.old.field(old_shape, &field.name).and_then(|old| old.slot(old_owner));
            match (field.slot(owner), old) {
                _ if matches!(field.location, Location::Referred(_)) => {}
                (Some(new), Some(old)) => self.value(new, old, trail),
                _ => self.lose(trail),
            }
        }
    }

    fn lose(&mut self, trail: Trail<'_>) {
        self.carry.reset.extend((trail.name)().filter(|_| trail.is_wanted));
    }

    fn value(&mut self, new: Slot, old: Slot, trail: Trail<'_>) {
        let bounds = |dimensions: &[crate::Dimension]| {
            dimensions.iter().map(|dimension| (dimension.low, dimension.count)).collect::<Vec<_>>()
        };
        match (self.new.shape(new.shape), self.old.shape(old.shape)) {
            (Shape::Record { name, fields }, Shape::Record { name: old_name, .. })
                if name.eq_ignore_ascii_case(old_name) =>
            {
                self.fields(fields, new.address, Some(old.shape), old.address, trail)
            }
            (Shape::Array { element, .. }, _) if !trail.is_wanted && self.new.shape(*element).scalar().is_some() => {}
            (Shape::Array { dimensions, .. }, Shape::Array { dimensions: old_dimensions, .. })
                if bounds(dimensions) == bounds(old_dimensions) =>
            {
                // What the first element loses, all do.
                for (number, ((_, new, _), (_, old, _))) in self.new.parts(new).zip(self.old.parts(old)).enumerate() {
                    let name = || Some(format!("{}[…]", (trail.name)().filter(|_| number == 0)?));
                    self.value(new, old, Trail { name: &name, ..trail });
                }
            }
            (Shape::Record { .. } | Shape::Array { .. }, _) => self.lose(trail),
            (shape, old_shape) if shape != old_shape => self.lose(trail),
            _ if trail.is_wanted => self.keep(new.address.0, old.address.0, self.new.size(new)),
            _ => {}
        }
    }

    fn keep(&mut self, to: u32, from: u32, size: u32) {
        let [new, old] = [(self.new, to as usize), (self.old, from as usize)]
            .map(|(program, at)| program.image().memory.get(at..at + size as usize));
        let is_restated = new != old;
        match self.carry.moves.last_mut() {
            Some(last)
                if !is_restated && !last.is_restated && (last.from + last.size, last.to + last.size) == (from, to) =>
            {
                last.size += size
            }
            _ => self.carry.moves.push(Move { from, to, size, is_restated }),
        }
    }
}
