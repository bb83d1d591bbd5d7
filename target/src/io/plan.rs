//! Judges a project's I/O against its program, and finds each variable's points.

use super::Block;
use sadari_project::{Device, Driver, Io, OnLoss, Points, Space};
use sadari_vm::{Address, Assignment, Bits, Carry, Program, Scalar, Shape, canonical_address, literal};
use std::collections::HashSet;
use std::time::Duration;

const DEFAULT_WATCHDOG: Duration = Duration::from_secs(1);
const MOST_DEVICES: usize = 256;
const MOST_POINTS: usize = 1 << 16;

pub(super) struct Plan {
    pub(super) watchdog: Duration,
    /// What memory is given outside RUN: all of `safe_outputs` that is not RETAIN.
    pub(super) safe_memory: Vec<Assignment>,
    pub(super) stations: Vec<Station>,
}

#[derive(Clone)]
pub(super) struct Station {
    pub(super) every: Duration,
    pub(super) on_loss: OnLoss,
    pub(super) health: Option<Address>,
    pub(super) blocks: Vec<Block>,
    pub(super) inputs: Vec<Binding>,
    pub(super) outputs: Vec<Binding>,
    pub(super) input_count: usize,
    /// Its output points outside RUN.
    pub(super) safe_frame: Vec<u32>,
}

/// A variable, and the points that hold it.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub(super) address: Address,
    pub(super) ty: Scalar,
    point: usize,
    packing: Packing,
}

#[derive(Clone, Copy)]
enum Packing {
    /// A point for each bit, the lowest first.
    Bits,
    /// A register for each 16 bits, the highest first.
    Registers,
    /// Part of one register, from this bit up.
    Part(u32),
    /// A signed number, limited to what the other side can hold.
    Channel,
}

impl Binding {
    pub(super) fn get(&self, points: &[u32]) -> Bits {
        let (own, width) = (&points[self.point..], self.ty.width() as usize);
        self.ty.wrap(match self.packing {
            Packing::Bits => own[..width].iter().rev().fold(0, |bits, point| bits << 1 | Bits::from(point & 1)),
            Packing::Registers => own[..width / 16].iter().fold(0, |bits, point| bits << 16 | Bits::from(*point)),
            Packing::Part(shift) => (own[0] >> shift).into(),
            Packing::Channel => self.ty.nearest((own[0] as i32).into()),
        })
    }

    /// The points are zero before.
    pub(super) fn put(&self, bits: Bits, points: &mut [u32]) {
        let (own, width) = (&mut points[self.point..], self.ty.width() as usize);
        match self.packing {
            Packing::Bits => own[..width].iter_mut().zip(0..).for_each(|(point, at)| *point = (bits >> at & 1) as u32),
            Packing::Registers => {
                let registers = own[..width / 16].iter_mut().rev().zip(0..);
                registers.for_each(|(point, at)| *point = ((bits >> (at * 16)) as u16).into())
            }
            Packing::Part(shift) => own[0] |= (bits as u32 & ((1 << width) - 1)) << shift,
            Packing::Channel => own[0] = Scalar::DInt.nearest(self.ty.real(bits)) as u32,
        }
    }
}

fn duration(text: &str) -> Result<Duration, String> {
    let micros = literal::duration(text).and_then(|micros| u64::try_from(micros.0).ok());
    let sane = micros.filter(|micros| (1..=3_600_000_000).contains(micros)).map(Duration::from_micros);
    sane.ok_or_else(|| format!("`{text}` is not a duration above zero and up to an hour, such as T#20ms"))
}

fn is_socket(text: &str) -> Result<(), String> {
    let is_one = text.rsplit_once(':').is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok());
    if is_one { Ok(()) } else { Err(format!("`{text}` is not an address with a port, such as 192.168.0.10:502")) }
}

/// `%IX0.7` is followed by `%IX1.0`, and any other address by the one with the next last number.
fn address_after(address: &str, steps: u32) -> Option<String> {
    let (head, numbers) = address.split_at(3);
    let mut numbers: Vec<u32> = numbers.split('.').map(|number| number.parse().ok()).collect::<Option<_>>()?;
    match &mut numbers[..] {
        [.., byte, bit] if head.ends_with('X') && *bit < 8 => {
            (*byte, *bit) = (byte.checked_add((*bit + steps) / 8)?, (*bit + steps) % 8)
        }
        [.., last] => *last = last.checked_add(steps)?,
        [] => return None,
    }
    Some(format!("{head}{}", numbers.iter().map(u32::to_string).collect::<Vec<_>>().join(".")))
}

struct Planner<'a> {
    program: &'a Program,
    /// Memory with every output at its safe value.
    safe: sadari_vm::Memory,
    fed: HashSet<Address>,
    points: usize,
}

impl Plan {
    pub(super) fn of(io: &Io, program: &Program) -> Result<Self, Vec<String>> {
        let mut problems = Vec::new();
        let period = Duration::from_micros(program.image().period.0 as u64);
        let watchdog = io.watchdog.as_ref().map_or(Ok(DEFAULT_WATCHDOG.max(period)), |text| duration(text));
        let watchdog = watchdog.map_err(|cause| problems.push(format!("the watchdog: {cause}"))).unwrap_or_default();
        let server = io.modbus_server.as_ref().and_then(|server| is_socket(&server.listen).err());
        problems.extend(server.map(|cause| format!("the Modbus server: {cause}")));

        let outputs = program.image().roots.iter().filter(|root| root.name.starts_with("%Q"));
        let zeros = outputs.filter_map(|root| {
            let slot = root.slot(Address(0))?;
            Some((Assignment::scalar(slot.address, program.scalar(slot)?, 0), root.written))
        });
        let mut safe_outputs: Vec<_> = zeros.collect();
        for safe in &io.safe_values {
            let slot = program.find(&safe.of).map_err(|error| error.to_string());
            match slot.and_then(|slot| program.assignment(slot, &safe.value)) {
                Ok(assignment) => safe_outputs.push((assignment, true)),
                Err(cause) => problems.push(format!("the safe value of `{}`: {cause}", safe.of)),
            }
        }
        let mut planner = Planner { program, safe: program.initial_memory(), fed: HashSet::new(), points: 0 };
        safe_outputs.iter().for_each(|(assignment, _)| _ = assignment.apply(&mut planner.safe));
        // An output that the program never writes is a setting of an HMI's, which a stop must not wipe.
        let retained: Vec<_> = Carry::retained(program, program).sources().collect();
        safe_outputs.retain(|(own, is_driven)| {
            *is_driven && !retained.iter().any(|range| range.contains(&(own.address().0 as usize)))
        });

        problems.extend((io.devices.len() > MOST_DEVICES).then(|| format!("there are over {MOST_DEVICES} devices")));
        let mut stations = Vec::new();
        for (number, device) in io.devices.iter().enumerate().take(MOST_DEVICES) {
            match clash(device, &io.devices[..number]).and_then(|()| planner.station(device)) {
                Ok(station) => stations.push(station),
                Err(cause) => problems.push(format!("device `{}`: {cause}", device.name)),
            }
        }
        let safe_memory = safe_outputs.into_iter().map(|(assignment, _)| assignment).collect();
        if problems.is_empty() { Ok(Self { watchdog, safe_memory, stations }) } else { Err(problems) }
    }
}

fn clash(device: &Device, earlier: &[Device]) -> Result<(), String> {
    earlier.iter().try_for_each(|other| match (&device.driver, &other.driver) {
        _ if other.name.is(&device.name) => Err("another device has this name".into()),
        (Driver::ModbusRtu { port, baud, parity, .. }, Driver::ModbusRtu { port: a, baud: b, parity: c, .. })
            if port == a && (baud, parity) != (b, c) =>
        {
            Err(format!("`{}` uses the same port at another speed or parity", other.name))
        }
        _ => Ok(()),
    })
}

impl Planner<'_> {
    fn station(&mut self, device: &Device) -> Result<Station, String> {
        match &device.driver {
            Driver::ModbusTcp { address, .. } => is_socket(address)?,
            Driver::ModbusRtu { unit: 0 | 248.., .. } => return Err("a unit on a serial line is 1 to 247".into()),
            Driver::ModbusRtu { baud: ..300, .. } => return Err("the speed is under 300 baud".into()),
            Driver::ModbusRtu { port: path, .. } | Driver::Gpio { chip: path } | Driver::Iio { folder: path } => {
                path.starts_with('/').then_some(()).ok_or(format!("`{path}` is not an absolute path"))?
            }
        }
        let health = device.health.as_ref().map(|name| {
            let slot = self.program.find(name).map_err(|error| format!("its health variable: {error}"))?;
            match self.program.scalar(slot) {
                Some(Scalar::Bool) => self.feed(slot.address, name),
                _ => Err(format!("its health variable `{name}` is not a BOOL")),
            }
        });
        let (blocks, inputs, outputs, input_count, safe_frame) = Default::default();
        let (every, on_loss, health) = (duration(&device.every)?, device.on_loss, health.transpose()?);
        let mut station = Station { every, on_loss, health, blocks, inputs, outputs, input_count, safe_frame };
        if device.points.is_empty() {
            return Err("it has no points".into());
        }
        for points in &device.points {
            self.run(points, &device.driver, &mut station).map_err(|cause| format!("`{}`: {cause}", points.at))?;
        }
        for output in &station.outputs {
            output.put(self.safe.load(output.ty, output.address).unwrap_or(0), &mut station.safe_frame);
        }
        Ok(station)
    }

    fn feed(&mut self, address: Address, name: &str) -> Result<Address, String> {
        self.fed.insert(address).then_some(address).ok_or_else(|| format!("`{name}` is already fed from elsewhere"))
    }

    fn run(&mut self, points: &Points, driver: &Driver, station: &mut Station) -> Result<(), String> {
        let Points { count, space, first, .. } = *points;
        let start = canonical_address(points.at.trim()).filter(|address| !address.starts_with("%M"));
        let start = start.ok_or("it is not an input or output address, such as %IX0.0 or %QW2")?;
        let (is_output, count) = (start.starts_with("%Q"), usize::from(count));
        if !driver.spaces().contains(&space) {
            return Err(format!("this kind of device has no {}", space.label()));
        } else if is_output && matches!(space, Space::DiscreteInputs | Space::InputRegisters) {
            return Err(format!("{} cannot be written", space.label()));
        }
        let width = [1, 8, 16, 32, 64]["XBWDL".find(&start[2..3]).unwrap_or(0)];
        let locate = |step: usize| match space {
            Space::Voltages | Space::Currents => (step, Packing::Channel),
            _ if space.holds_bits() => (step * width, Packing::Bits),
            _ if width >= 16 => (step * width / 16, Packing::Registers),
            _ => (step * width / 16, Packing::Part((step * width % 16) as u32)),
        };
        let size = match locate(count) {
            (whole, Packing::Part(1..)) => whole + 1,
            (whole, _) => whole,
        };
        self.points += size;
        if count == 0 || usize::from(first) + size > 1 << 16 || self.points > MOST_POINTS {
            return Err(format!("the count is zero, or takes it past point 65535 or {MOST_POINTS} points in all"));
        }
        let is_gpio = matches!(driver, Driver::Gpio { .. });
        let collides = |other: &&Block| {
            let (own, its) = (usize::from(first), usize::from(other.first));
            (is_gpio || (is_output && other.is_output && other.space == space))
                && own < its + other.range.len()
                && its < own + size
        };
        if let Some(other) = station.blocks.iter().find(collides) {
            return Err(format!("it overlaps the {} from {}", other.space.label(), other.first));
        }
        let base = if is_output { station.safe_frame.len() } else { station.input_count };
        station.blocks.push(Block { space, first, is_output, range: base..base + size });
        if is_output {
            station.safe_frame.resize(base + size, 0)
        } else {
            station.input_count += size
        }
        for step in 0..count {
            let name = address_after(&start, step as u32).ok_or("its addresses run out")?;
            // A point that the program does not use is spare.
            let Ok(slot) = self.program.find_any(&name) else { continue };
            let (point, packing) = locate(step);
            let ty = match self.program.shape(slot.shape) {
                &Shape::Scalar(ty) if ty.width() as usize == width => ty,
                _ => return Err(format!("`{name}` must have an elementary type of {width} bits")),
            };
            let binding = Binding { address: slot.address, ty, point: base + point, packing };
            match is_output {
                true => station.outputs.push(binding),
                false => self.feed(slot.address, &name).map(|_| station.inputs.push(binding))?,
            }
        }
        Ok(())
    }
}
