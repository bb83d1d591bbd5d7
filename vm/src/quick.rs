//! The interpreter's fast path, for scans that nothing observes or forces.
//!
//! Most of its time would go to guessing which instruction comes next. So all relay logic is one step, driven by a truth
//! table, and the few other common steps are told apart by plain branches. The rest goes to the plain interpreter.

use crate::interpreter::{Interpreter, Registers};
use crate::*;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quick {
    /// One of the bits below, or none.
    kind: u8,
    /// For [`RELAY`], by accumulator and operand: the new accumulator in the low half, and the byte to store in the high.
    table: u8,
    /// Of a load or store, in bytes.
    size: u8,
    is_signed: bool,
    read: Place,
    write: Place,
    /// The first instruction that it stands for.
    pc: u32,
    /// A constant, a step to jump to, or a routine.
    value: u64,
}

const RELAY: u8 = 1;
const JUMP: u8 = 2;
const STORE: u8 = 4;
/// With [`STORE`], both.
const CONSTANT: u8 = 8;
const CALL: u8 = 16;
const LOAD: u8 = 32;
/// With [`LOAD`] or [`CONSTANT`] for its operand.
const WHOLE: u8 = 64;
const NOW: u8 = 128;

/// For [`WHOLE`], `table` has the outcome for less, equal and greater. That is the result, unless it has one of these.
const PICKS_OPERAND: u8 = 8;
const ADDS: u8 = 16;
const SUBTRACTS: u8 = 32;

/// An offset, whose top bit says that it is from the instance.
#[derive(Clone, Copy, Debug, Default)]
struct Place(u32);

impl Place {
    fn of(operand: Operand) -> Option<Self> {
        match operand {
            Operand::Global(at) => Some(Self(at)),
            Operand::Local(at) => (at < MAX_MEMORY).then_some(Self(at | 1 << 31)),
            _ => None,
        }
    }

    #[inline(always)]
    fn at(self, instance: u32) -> usize {
        (self.0 & !(1 << 31)) as usize + (instance & (self.0 as i32 >> 31) as u32) as usize
    }
}

impl Quick {
    #[inline(always)]
    fn combine(&self, left: Bits, right: Bits) -> Bits {
        if self.table & (ADDS | SUBTRACTS) != 0 {
            let spare = 64 - 8 * u32::from(self.size);
            let high =
                if self.table & ADDS != 0 { left.wrapping_add(right) } else { left.wrapping_sub(right) } << spare;
            return if self.is_signed { (high as i64 >> spare) as u64 } else { high >> spare };
        }
        let bias = u64::from(self.is_signed) << 63;
        let holds = self.table >> ((left ^ bias).cmp(&(right ^ bias)) as i8 + 1) & 1;
        if self.table & PICKS_OPERAND == 0 { holds.into() } else { [left, right][usize::from(holds)] }
    }
}

/// The four rows, as accumulator and operand have them.
const HELD: u8 = 0b1100;
const READ: u8 = 0b1010;

/// One step for the instructions at the start of `code`, and how many those are. No jump leads between them.
fn step(image: &Image, code: &[Instr], pc: u32) -> Option<(Quick, usize)> {
    use Scalar::Bool;
    let plain = Quick { pc, ..Quick::default() };
    let (table, from) = match *code {
        [Instr::Load(ty, Operand::Constant(index)), ref rest @ ..] => {
            let constant =
                Quick { kind: CONSTANT, value: image.constants[index as usize], size: ty.size() as u8, ..plain };
            return Some(match rest {
                &[Instr::Store(own, to), ..] if let Some(write) = Place::of(to).filter(|_| own == ty) => {
                    (Quick { kind: CONSTANT | STORE, write, ..constant }, 2)
                }
                _ => (constant, 1),
            });
        }
        [Instr::Load(Bool, from), ..] => (READ, from),
        [Instr::LoadNot(Bool, from), ..] => (!READ, from),
        [Instr::Binary(op, Bool, from), ..] => match op {
            Binary::And => (HELD & READ, from),
            Binary::AndNot => (HELD & !READ, from),
            Binary::Or => (HELD | READ, from),
            Binary::OrNot => (HELD | !READ, from),
            Binary::Xor => (HELD ^ READ, from),
            _ => return None,
        },
        [instr @ (Instr::Store(Bool, to) | Instr::StoreNot(Bool, to) | Instr::Latch(_, to)), ..] => {
            let stored = match instr {
                Instr::Store(..) => HELD,
                Instr::StoreNot(..) => !HELD,
                Instr::Latch(true, _) => READ | HELD,
                _ => READ & !HELD,
            };
            return Some((
                Quick { kind: RELAY, table: HELD | stored << 4, read: Place::of(to)?, write: Place::of(to)?, ..plain },
                1,
            ));
        }
        [Instr::Load(ty, from), ..] => {
            return Some((
                Quick { kind: LOAD, size: ty.size() as u8, is_signed: ty.is_signed(), read: Place::of(from)?, ..plain },
                1,
            ));
        }
        [Instr::Store(ty, to), ..] => {
            return Some((Quick { kind: STORE, size: ty.size() as u8, write: Place::of(to)?, ..plain }, 1));
        }
        [Instr::Point(instance), Instr::Call(callee), ..] => {
            return Some((Quick { kind: CALL, read: Place::of(instance)?, value: callee.0.into(), ..plain }, 2));
        }
        [Instr::Now, ..] => return Some((Quick { kind: NOW, ..plain }, 1)),
        [Instr::Binary(op, ty, with), ..] if !ty.is_real() => {
            let table = match op {
                Binary::Lt => 0b001,
                Binary::Le => 0b011,
                Binary::Eq => 0b010,
                Binary::Ne => 0b101,
                Binary::Ge => 0b110,
                Binary::Gt => 0b100,
                Binary::Min => 0b100 | PICKS_OPERAND,
                Binary::Max => 0b001 | PICKS_OPERAND,
                Binary::Add => ADDS,
                Binary::Sub => SUBTRACTS,
                _ => return None,
            };
            let (load, _) = step(image, &[Instr::Load(ty, with)], pc)?;
            return Some((Quick { kind: load.kind | WHOLE, table, is_signed: ty.is_signed(), ..load }, 1));
        }
        [Instr::Jump(when, target), ..] if target > pc => {
            return Some((Quick { kind: JUMP, table: [0b11, 0b10, 0b01][when as usize], ..plain }, 1));
        }
        _ => return None,
    };
    let (read, table) = (Place::of(from)?, table & 0xF);
    // With nothing to store, it writes back what it read.
    Some(match code {
        &[_, Instr::Store(Bool, to), ..] if let Some(write) = Place::of(to) => {
            (Quick { kind: RELAY, table: table | table << 4, read, write, ..plain }, 2)
        }
        _ => (Quick { kind: RELAY, table: table | READ << 4, read, write: read, ..plain }, 1),
    })
}

pub(crate) fn decode(image: &Image, routine: &Routine) -> Vec<Quick> {
    let (code, mut steps, mut pc) = (&routine.code, Vec::new(), 0);
    let mut is_target = vec![false; code.len() + 1];
    code.iter().for_each(|instr| {
        if let Instr::Jump(_, target) = instr {
            is_target[*target as usize] = true
        }
    });
    while pc < code.len() {
        let own = &code[pc..(pc + if is_target[pc + 1] { 1 } else { 2 }).min(code.len())];
        let (quick, count) = step(image, own, pc as u32).unwrap_or((Quick { pc: pc as u32, ..Quick::default() }, 1));
        steps.push(quick);
        pc += count;
    }
    for at in 0..steps.len() {
        if let Instr::Jump(_, target) = code[steps[at].pc as usize] {
            steps[at].value = steps.partition_point(|step| step.pc < target) as u64;
        }
    }
    steps
}

impl<O: Observer, const FORCED: bool> Interpreter<'_, O, FORCED> {
    pub(crate) fn run_quickly(&mut self, all: &[Vec<Quick>], id: RoutineId, instance: u32) -> Result<(), Fault> {
        let (steps, mut at, mut held, mut pointer) = (&all[id.0 as usize][..], 0, 0, 0);
        'steps: while let Some(mut step) = steps.get(at) {
            let bytes = self.memory.bytes_mut();
            // An access outside memory leaves this loop, for the plain interpreter to report.
            loop {
                let (kind, read, write) = (step.kind, step.read.at(instance), step.write.at(instance));
                at += 1;
                if kind & RELAY != 0 {
                    let Some(operand) = bytes.get(read).copied().filter(|_| write < bytes.len()) else { break };
                    let row = step.table >> ((held as u8 & 1) * 2 + (operand & 1));
                    (held, bytes[write]) = ((row & 1).into(), row >> 4 & 1);
                } else if kind & JUMP != 0 {
                    if step.table >> u8::from(held != 0) & 1 != 0 {
                        at = step.value as usize;
                    }
                } else if kind & (STORE | CONSTANT) != 0 {
                    let value = if kind & CONSTANT != 0 { step.value } else { held };
                    if kind & STORE != 0 {
                        let Some(room) = bytes.get_mut(write..write + usize::from(step.size)) else { break };
                        if step.size & 1 != 0 {
                            room[0] = value as u8;
                        } else if step.size & 8 != 0 {
                            room[..8].copy_from_slice(&value.to_le_bytes());
                        } else if step.size & 4 != 0 {
                            room[..4].copy_from_slice(&(value as u32).to_le_bytes());
                        } else {
                            room[..2].copy_from_slice(&(value as u16).to_le_bytes());
                        }
                    }
                    held = if kind & WHOLE != 0 { step.combine(held, value) } else { value };
                } else if kind & LOAD != 0 {
                    let Some(room) = bytes.get(read..read + usize::from(step.size)) else { break };
                    let spare = 64 - 8 * u32::from(step.size);
                    let high = match room {
                        _ if let Some(whole) = room.first_chunk() => u64::from_le_bytes(*whole),
                        _ if let Some(half) = room.first_chunk() => u32::from_le_bytes(*half).into(),
                        _ => room.first_chunk().map_or(room[0].into(), |quarter| u16::from_le_bytes(*quarter).into()),
                    } << spare;
                    let value = if step.is_signed { (high as i64 >> spare) as u64 } else { high >> spare };
                    held = if kind & WHOLE != 0 { step.combine(held, value) } else { value };
                } else if kind & NOW != 0 {
                    held = self.now.0 as u64;
                } else {
                    break;
                }
                let Some(next) = steps.get(at) else { break 'steps };
                step = next;
            }
            let end = steps.get(at).map_or(self.image.routines[id.0 as usize].code.len() as u32, |next| next.pc);
            if step.kind & CALL != 0 {
                let (callee, pc) = (RoutineId(step.value as u32), step.pc + 1);
                pointer = step.read.at(instance).min(u32::MAX as usize) as u32;
                self.spend(self.image.routines[callee.0 as usize].call_cost()).map_err(|cause| Fault {
                    cause,
                    routine: id,
                    pc,
                    library: None,
                })?;
                self.run_quickly(all, callee, pointer).map_err(|fault| fault.out_of_call(self.image, id, pc))?;
                continue;
            }
            let mut registers = Registers { accumulator: held, operand: 0, pointer, instance };
            let next = self.run_plainly(id, &mut registers, step.pc..end)?;
            (held, pointer) = (registers.accumulator, registers.pointer);
            if next != end {
                at = if next == u32::MAX { steps.len() } else { step.value as usize };
            }
        }
        Ok(())
    }

    /// One step's instructions. A jump back ends it too.
    #[inline(never)]
    fn run_plainly(
        &mut self,
        id: RoutineId,
        registers: &mut Registers,
        span: std::ops::Range<u32>,
    ) -> Result<u32, Fault> {
        let instr = &self.image.routines[id.0 as usize].code[span.start as usize];
        let fault = |cause| Fault { cause, routine: id, pc: span.start, library: None };
        match *instr {
            Instr::Jump(when, target)
                if when == When::Always || (when == When::True) == (registers.accumulator != 0) =>
            {
                self.spend((span.end - target).into()).map(|()| target).map_err(fault)
            }
            _ if span.len() > 1 || matches!(instr, Instr::Call(_) | Instr::Return(_)) => {
                self.run_span(id, registers, span, 0)
            }
            _ => self.execute(instr, registers).map(|_| span.end).map_err(fault),
        }
    }
}
