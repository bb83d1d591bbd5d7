//! IL with every name resolved and every conversion spelt out.
//!
//! This is the one waist of the compiler: every language lowers to it, the exported text is a
//! print of it, and the image is linked from it.

mod export;
mod print;

pub(crate) use export::export;
pub use export::print_variables;
pub(crate) use print::{print_body, spell_place};

use crate::Origin;
use crate::check::Function;
use crate::declare::PouId;
use crate::types::{Type, Value};
use sadari_project::Name;
use sadari_vm::{Binary, Scalar, When};

#[derive(Default)]
pub(crate) struct Code {
    pub(crate) instrs: Vec<Instr>,
    pub(crate) labels: Vec<Name>,
}

#[derive(Clone, Debug)]
pub(crate) struct Instr {
    pub(crate) op: Op,
    pub(crate) origin: Origin,
    pub(crate) probe: Option<Probe>,
}

/// Where the value on an element's output pin can be seen, for showing power flow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Probe {
    pub(crate) pin: usize,
    pub(crate) ty: Scalar,
    /// Else it is in the accumulator afterwards.
    pub(crate) is_operand: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Label(pub(crate) usize);

#[derive(Clone, Debug)]
pub(crate) enum Op {
    Label(Label),
    Load {
        negated: bool,
        value: Operand,
    },
    Store {
        negated: bool,
        target: Place<Operand>,
    },
    /// `S` if true, else `R`.
    Latch(bool, Place<Operand>),
    /// An operator or standard function. The accumulator, of type `input`, is its first argument.
    Apply {
        function: Function,
        input: Type,
        operands: Vec<Operand>,
        result: Type,
    },
    Open(Binary, Scalar),
    Close,
    /// A function leaves its result in the accumulator; a block leaves it undefined.
    Call(Box<Call<Operand, Place<Operand>>>),
    Jump(When, Label),
    Return(When),
}

/// Parameters go by their number among the callee's variables.
#[derive(Clone, Debug)]
pub(crate) struct Call<Input, Output> {
    pub(crate) callee: PouId,
    pub(crate) instance: Option<Output>,
    pub(crate) inputs: Vec<(usize, Input)>,
    pub(crate) outputs: Vec<(usize, Output)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Operand {
    Constant(Type, Value),
    Place(Place<Operand>),
}

/// A variable of the POU, or a part of one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place<Index> {
    pub(crate) var: usize,
    pub(crate) path: Vec<Selector<Index>>,
    pub(crate) ty: Type,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Selector<Index> {
    Member(usize),
    Index(Vec<Index>),
}

impl Operand {
    pub(crate) fn ty(&self) -> Type {
        match self {
            Self::Constant(ty, _) => *ty,
            Self::Place(place) => place.ty,
        }
    }
}

impl<Index> Place<Index> {
    pub(crate) fn indexes(&self) -> impl Iterator<Item = &Index> {
        self.path.iter().flat_map(|selector| match selector {
            Selector::Index(indexes) => &indexes[..],
            Selector::Member(_) => &[],
        })
    }
}
