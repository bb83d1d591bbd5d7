//! The names and types of what lies in memory, so that tools can read and write it by name.

use crate::{Address, Bits, Dimension, Memory, Program, Scalar, literal};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ShapeId(pub u32);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    Scalar(Scalar),
    Text {
        capacity: u16,
    },
    /// Held as a DINT.
    Enum {
        values: Vec<(String, i32)>,
    },
    Subrange {
        base: Scalar,
        low: i128,
        high: i128,
    },
    Array {
        dimensions: Vec<Dimension>,
        element: ShapeId,
    },
    /// A structure, or an instance of a block or program.
    Record {
        name: String,
        fields: Vec<Field>,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    pub shape: ShapeId,
    pub location: Location,
    pub role: Role,
    /// Whether any instruction stores to it.
    pub written: bool,
    pub retain: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Location {
    /// An offset into its owner.
    Inside(u32),
    Fixed(Address),
    /// Its address is stored at this offset into its owner.
    Referred(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Input,
    Output,
    Internal,
    Constant,
    /// Another name for what is listed elsewhere: an external, or a declared address.
    Alias,
    /// Made by the compiler, such as an edge memory.
    Hidden,
    Program,
}

/// A variable's place and type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub address: Address,
    pub shape: ShapeId,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NameError {
    #[error("there is no variable `{0}`")]
    Unknown(String),
    #[error("`{0}` is ambiguous; write one of {choices}", choices = .1.join(", "))]
    Ambiguous(String, Vec<String>),
    #[error("`{0}` is an array, structure or instance; name one of its elements or members")]
    Compound(String),
    #[error("`{0}` is a VAR_IN_OUT; name the variable that it stands for")]
    Reference(String),
}

/// A variable that holds one value, under its full name.
#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    pub slot: Slot,
    pub role: Role,
    pub written: bool,
}

/// Field numbers by owner and upper-case name. The roots have no owner.
pub(crate) type NameIndex = HashMap<(Option<ShapeId>, String), usize>;

impl Program {
    pub fn shape(&self, id: ShapeId) -> &Shape {
        &self.image().shapes[id.0 as usize]
    }

    fn fields(&self, owner: Option<ShapeId>) -> &[Field] {
        match owner.map(|id| self.shape(id)) {
            None => &self.image().roots,
            Some(Shape::Record { fields, .. }) => fields,
            Some(_) => &[],
        }
    }

    pub fn field(&self, owner: Option<ShapeId>, name: &str) -> Option<&Field> {
        let index = self.names.get_or_init(|| {
            let owners = (0..self.image().shapes.len() as u32).map(|id| Some(ShapeId(id))).chain([None]);
            let named = |owner| {
                self.fields(owner).iter().zip(0..).map(move |(field, at)| ((owner, field.name.to_uppercase()), at))
            };
            owners.flat_map(named).collect()
        });
        index.get(&(owner, name.trim().to_uppercase())).map(|&at| &self.fields(owner)[at])
    }

    /// Finds one value: `instance.variable`, a global, an address, or a bare name that only one
    /// variable has, with any members and elements after it.
    pub fn find(&self, path: &str) -> Result<Slot, NameError> {
        let slot = self.find_any(path.trim())?;
        match self.shape(slot.shape) {
            Shape::Array { .. } | Shape::Record { .. } => Err(NameError::Compound(path.into())),
            _ => Ok(slot),
        }
    }

    /// As [`Program::find`], but arrays, structures and instances are found too.
    pub fn find_any(&self, path: &str) -> Result<Slot, NameError> {
        if path.starts_with('%') {
            let field = self.field(None, &canonical_address(path).unwrap_or_default());
            return field.and_then(|field| field.slot(Address(0))).ok_or_else(|| NameError::Unknown(path.into()));
        }
        let (head, rest) = split_name(path);
        let root = self.field(None, head).and_then(|root| Some((root.role, root.slot(Address(0))?)));
        if let Some((_, slot)) = root.filter(|(role, _)| *role != Role::Program || rest.starts_with('.')) {
            return self.descend(slot, rest, path, None);
        }
        let mut found: Vec<(String, Slot)> = Vec::new();
        for (root, instance) in self.instances() {
            // A program's own name serves for its only instance.
            let by_type =
                matches!(self.shape(root.shape), Shape::Record { name, .. } if name.eq_ignore_ascii_case(head));
            let slot = self
                .find_in(instance, path, None)
                .or_else(|error| if by_type { self.descend(instance, rest, path, None) } else { Err(error) });
            match slot {
                Ok(slot) if found.iter().all(|(_, other)| other.address != slot.address) => {
                    found.push((
                        format!("{}{}{}", root.name, if by_type { "" } else { "." }, if by_type { rest } else { path }),
                        slot,
                    ));
                }
                Ok(_) | Err(NameError::Unknown(_)) => {}
                Err(other) => return Err(other),
            }
        }
        match found.len() {
            0 => root.map(|(_, slot)| slot).filter(|_| rest.is_empty()).ok_or_else(|| NameError::Unknown(path.into())),
            1 => Ok(found[0].1),
            _ => Err(NameError::Ambiguous(path.into(), found.into_iter().map(|(name, _)| name).collect())),
        }
    }

    /// Finds a path inside an instance. With `memory`, references are followed.
    pub fn find_in(&self, owner: Slot, path: &str, memory: Option<&Memory>) -> Result<Slot, NameError> {
        self.descend(owner, &format!(".{path}"), path, memory)
    }

    fn descend(&self, mut slot: Slot, mut rest: &str, path: &str, memory: Option<&Memory>) -> Result<Slot, NameError> {
        let unknown = || NameError::Unknown(path.into());
        while !rest.is_empty() {
            if let Some((name, tail)) = rest.strip_prefix('.').map(split_name) {
                let field = self.field(Some(slot.shape), name).ok_or_else(unknown)?;
                let referred = || {
                    let (Location::Referred(offset), Some(memory)) = (field.location, memory) else { return None };
                    let address = memory.load(Scalar::UDInt, Address(slot.address.0.saturating_add(offset))).ok()?;
                    (address != 0).then_some(Slot { address: Address(address as u32), shape: field.shape })
                };
                (slot, rest) = (
                    field.slot(slot.address).or_else(referred).ok_or_else(|| NameError::Reference(path.into()))?,
                    tail,
                );
            } else {
                let (indexes, tail) =
                    rest.strip_prefix('[').and_then(|rest| rest.split_once(']')).ok_or_else(unknown)?;
                (slot, rest) = (self.element(slot, indexes).ok_or_else(unknown)?, tail);
            }
        }
        Ok(slot)
    }

    fn element(&self, array: Slot, indexes: &str) -> Option<Slot> {
        let Shape::Array { dimensions, element } = self.shape(array.shape) else { return None };
        let mut address = array.address.0;
        for (index, dimension) in indexes.split(',').zip(dimensions) {
            let step = u32::try_from(literal::integer(index.trim())?.checked_sub(dimension.low.into())?).ok()?;
            address = address.checked_add(step.checked_mul(dimension.stride).filter(|_| step < dimension.count)?)?;
        }
        (indexes.split(',').count() == dimensions.len()).then_some(Slot { address: Address(address), shape: *element })
    }

    /// The program instances.
    pub fn instances(&self) -> impl Iterator<Item = (&Field, Slot)> {
        let programs = self.image().roots.iter().filter(|root| root.role == Role::Program);
        programs.filter_map(|root| Some((root, root.slot(Address(0))?)))
    }

    /// What lies directly inside an array, structure or instance, each with the suffix that names it.
    pub fn parts(&self, whole: Slot) -> Box<dyn Iterator<Item = (String, Slot, Option<&Field>)> + '_> {
        let Shape::Array { dimensions, element } = self.shape(whole.shape) else {
            let shown =
                self.fields(Some(whole.shape)).iter().filter(|field| !matches!(field.role, Role::Hidden | Role::Alias));
            return Box::new(
                shown.filter_map(move |field| {
                    Some((format!(".{}", field.name), field.slot(whole.address)?, Some(field)))
                }),
            );
        };
        let count = dimensions.iter().fold(1_u32, |count, dimension| count.saturating_mul(dimension.count));
        Box::new((0..count).map(move |mut number| {
            let (mut indexes, mut address) = (Vec::new(), whole.address.0);
            for dimension in dimensions.iter().rev() {
                let step = number % dimension.count;
                indexes.insert(0, dimension.low.saturating_add(step.into()).to_string());
                (address, number) =
                    (address.saturating_add(step.saturating_mul(dimension.stride)), number / dimension.count);
            }
            (format!("[{}]", indexes.join(",")), Slot { address: Address(address), shape: *element }, None)
        }))
    }

    /// Every value that the user declared in a program or as a global. Of a block's instance,
    /// only the outputs are listed.
    pub fn signals(&self) -> Vec<Signal> {
        const MOST: usize = 1_000_000;
        let roots = self.image().roots.iter().filter(|root| !matches!(root.role, Role::Hidden | Role::Alias));
        let signal = |root: &Field| {
            Some(Signal {
                name: root.name.clone(),
                slot: root.slot(Address(0))?,
                role: root.role,
                written: root.written,
            })
        };
        let mut pending: Vec<Signal> = roots.rev().filter_map(signal).collect();
        let mut signals = Vec::new();
        for _ in 0..MOST {
            let Some(whole) = pending.pop() else { break };
            if !matches!(self.shape(whole.slot.shape), Shape::Array { .. } | Shape::Record { .. }) {
                signals.push(whole);
                continue;
            }
            let is_block = whole.role != Role::Program
                && self.fields(Some(whole.slot.shape)).iter().any(|field| field.role != Role::Internal);
            let first = pending.len();
            for (suffix, slot, field) in self.parts(whole.slot).take(MOST.saturating_sub(first)) {
                let (role, written) = field
                    .filter(|_| whole.role == Role::Program)
                    .map_or((whole.role, whole.written), |field| (field.role, field.written));
                if !is_block || field.is_some_and(|field| field.role == Role::Output) {
                    pending.push(Signal { name: format!("{}{suffix}", whole.name), slot, role, written });
                }
            }
            pending[first..].reverse();
        }
        signals
    }

    /// The type that holds a slot's value, unless it is a string or compound.
    pub fn scalar(&self, slot: Slot) -> Option<Scalar> {
        self.shape(slot.shape).scalar()
    }

    pub fn load(&self, slot: Slot, memory: &Memory) -> Option<Bits> {
        memory.load(self.scalar(slot)?, slot.address).ok()
    }

    /// A value as a trace shows it; empty for a compound.
    pub fn show(&self, slot: Slot, memory: &Memory) -> String {
        match self.shape(slot.shape) {
            Shape::Text { .. } => memory.text(slot.address).map(literal::quote).unwrap_or_default(),
            shape => self.load(slot, memory).map(|bits| shape.show(bits)).unwrap_or_default(),
        }
    }

    /// Reads a literal as a value for a slot, or says what it should have been.
    pub fn assignment(&self, slot: Slot, text: &str) -> Result<Assignment, String> {
        let text = text.trim();
        let scalar = |ty, bits| Assignment { address: slot.address, value: Assigned::Scalar(ty, bits) };
        let (assignment, wanted) = match self.shape(slot.shape) {
            &Shape::Scalar(ty) => {
                (literal::parse(ty, text).map(|bits| scalar(ty, bits)), format!("a value of type {}", ty.name()))
            }
            &Shape::Subrange { base, low, high } => {
                let bits = literal::parse(base, text).filter(|&bits| (low..=high).contains(&base.integer(bits)));
                (bits.map(|bits| scalar(base, bits)), format!("an integer in {low}..{high}"))
            }
            Shape::Enum { values } => {
                let wanted = text.rsplit('#').next().unwrap_or(text).to_uppercase();
                let value = values.iter().find(|(name, _)| name.to_uppercase() == wanted);
                let names: Vec<_> = values.iter().map(|(name, _)| name.as_str()).collect();
                (value.map(|(_, number)| scalar(Scalar::DInt, *number as Bits)), format!("one of {}", names.join(", ")))
            }
            &Shape::Text { capacity } => {
                let bytes = if text.starts_with('\'') { literal::string(text) } else { Some(text.into()) };
                let value = bytes.filter(|bytes| bytes.len() <= capacity.into()).map(Assigned::Text);
                (
                    value.map(|value| Assignment { address: slot.address, value }),
                    format!("a string of at most {capacity} bytes"),
                )
            }
            Shape::Array { .. } | Shape::Record { .. } => {
                (None, "something that an array or structure can take".into())
            }
        };
        assignment.ok_or_else(|| format!("`{text}` is not {wanted}"))
    }
}

/// A checked value for one slot.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Assignment {
    address: Address,
    value: Assigned,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Assigned {
    Scalar(Scalar, Bits),
    Text(Vec<u8>),
}

impl Assignment {
    /// `bits` is cut to the type's width.
    pub fn scalar(address: Address, ty: Scalar, bits: Bits) -> Self {
        Self { address, value: Assigned::Scalar(ty, ty.wrap(bits)) }
    }

    pub fn address(&self) -> Address {
        self.address
    }

    pub(crate) fn bytes(&self) -> std::ops::Range<u32> {
        let size = match &self.value {
            Assigned::Scalar(ty, _) => ty.size(),
            Assigned::Text(text) => Memory::text_size(text.len() as u16),
        };
        self.address.0..self.address.0.saturating_add(size)
    }

    pub(crate) fn moved_to(&self, address: Address) -> Self {
        Self { address, value: self.value.clone() }
    }

    pub fn apply(&self, memory: &mut Memory) -> Result<(), crate::Cause> {
        match &self.value {
            Assigned::Scalar(ty, bits) => memory.store(*ty, self.address, *bits),
            Assigned::Text(text) => memory.store_text(self.address, text.len() as u16, text),
        }
    }
}

impl Shape {
    /// The type that holds its value, unless it is a string or compound.
    pub fn scalar(&self) -> Option<Scalar> {
        match self {
            Self::Scalar(ty) | Self::Subrange { base: ty, .. } => Some(*ty),
            Self::Enum { .. } => Some(Scalar::DInt),
            _ => None,
        }
    }

    /// A value of a scalar shape, as a trace shows it.
    pub fn show(&self, bits: Bits) -> String {
        match self {
            Self::Enum { values } if let Some((name, _)) = values.iter().find(|(_, own)| *own == bits as i32) => {
                name.clone()
            }
            _ => self.scalar().map(|ty| literal::show(ty, bits)).unwrap_or_default(),
        }
    }
}

impl Field {
    /// `None` for a reference, whose place is known only at run time.
    pub fn slot(&self, owner: Address) -> Option<Slot> {
        let address = match self.location {
            Location::Inside(offset) => Address(owner.0.saturating_add(offset)),
            Location::Fixed(address) => address,
            Location::Referred(_) => return None,
        };
        Some(Slot { address, shape: self.shape })
    }
}

fn split_name(path: &str) -> (&str, &str) {
    path.split_at(path.find(['.', '[']).unwrap_or(path.len()))
}

/// One spelling for each address: `%i0.01` is `%IX0.1`. `None` if it is no address.
pub fn canonical_address(text: &str) -> Option<String> {
    let mut letters = text.strip_prefix('%')?.chars();
    let area = letters.next().map(|c| c.to_ascii_uppercase()).filter(|c| "IQM".contains(*c))?;
    let rest = letters.as_str();
    let (size, numbers) = match letters.next()?.to_ascii_uppercase() {
        size if "XBWDL".contains(size) => (size, letters.as_str()),
        _ => ('X', rest),
    };
    let number =
        |part: &str| part.parse::<u32>().ok().filter(|_| !part.starts_with('+')).map(|number| number.to_string());
    Some(format!("%{area}{size}{}", numbers.split('.').map(number).collect::<Option<Vec<_>>>()?.join(".")))
}
