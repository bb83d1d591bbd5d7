//! Carries state from one version of a program to the next.

use crate::{Address, Field, Memory, Program, Role, Shape, ShapeId, Slot};

struct Carrier<'a> {
    old: &'a Program,
    old_memory: &'a Memory,
    new: &'a Program,
    memory: Memory,
}

impl Program {
    /// This program's initial memory, with the values that `old` has under the same name and type.
    ///
    /// A value that `old` never moved from its initial one takes the new initial value.
    pub fn carry_from(&self, old: &Program, old_memory: &Memory) -> Memory {
        let mut carrier = Carrier { old, old_memory, new: self, memory: self.initial_memory() };
        carrier.fields(&self.image().roots, Address(0), None, Address(0));
        carrier.memory
    }
}

impl Carrier<'_> {
    fn fields(&mut self, fields: &[Field], owner: Address, old_shape: Option<ShapeId>, old_owner: Address) {
        for field in fields.iter().filter(|field| !matches!(field.role, Role::Constant | Role::Alias)) {
            let old = self.old.field(old_shape, &field.name).and_then(|old| old.slot(old_owner));
            field.slot(owner).zip(old).into_iter().for_each(|(new, old)| self.value(new, old));
        }
    }

    fn value(&mut self, new: Slot, old: Slot) {
        let size = match (self.new.shape(new.shape), self.old.shape(old.shape)) {
            (Shape::Record { name, fields }, Shape::Record { name: old_name, .. })
                if name.eq_ignore_ascii_case(old_name) =>
            {
                return self.fields(fields, new.address, Some(old.shape), old.address);
            }
            (Shape::Array { dimensions, .. }, Shape::Array { dimensions: old_dimensions, .. }) => {
                let bounds = |dimensions: &[crate::Dimension]| {
                    dimensions.iter().map(|dimension| (dimension.low, dimension.count)).collect::<Vec<_>>()
                };
                let pairs = self
                    .new
                    .parts(new)
                    .zip(self.old.parts(old))
                    .filter(|_| bounds(dimensions) == bounds(old_dimensions));
                return pairs.for_each(|((_, new, _), (_, old, _))| self.value(new, old));
            }
            (shape, old_shape) if shape != old_shape => return,
            (Shape::Text { capacity }, _) => Memory::text_size(*capacity),
            _ => self.new.scalar(new).map_or(0, crate::Scalar::size),
        };
        let stretch = old.address.0 as usize..old.address.0 as usize + size as usize;
        let moved = self
            .old_memory
            .bytes()
            .get(stretch.clone())
            .filter(|&bytes| Some(bytes) != self.old.image().memory.get(stretch));
        // Both programs are valid, so the slot lies inside memory.
        moved.into_iter().for_each(|bytes| _ = self.memory.put(new.address, bytes));
    }
}
