//! The Modbus client, over TCP or a serial line.

use super::{Block, Driver, each_block, try_all};
use sadari_project::{Driver as Kind, Parity, Space};
use std::time::Duration;
use tokio::runtime::Runtime;
use tokio_modbus::client::{Client as _, Context, rtu, tcp};
use tokio_modbus::prelude::SlaveContext;
use tokio_modbus::{Request, Response, Slave};

/// For a connection, and for each answer besides its time on a serial line.
pub(super) const TIMEOUT: Duration = Duration::from_millis(500);
/// The most that one request may carry in either direction.
const MOST_BITS: usize = 1968;
const MOST_REGISTERS: usize = 123;

pub(super) struct Client {
    kind: Kind,
    link: Option<Context>,
    runtime: std::io::Result<Runtime>,
}

impl Client {
    pub(super) fn new(kind: Kind) -> Self {
        Self { kind, link: None, runtime: tokio::runtime::Builder::new_current_thread().enable_all().build() }
    }
}

async fn connect(kind: &Kind) -> Result<Context, String> {
    match kind {
        Kind::ModbusTcp { address, .. } => {
            let stream = tokio::time::timeout(TIMEOUT, tokio::net::TcpStream::connect(address)).await;
            let stream =
                stream.map_err(std::io::Error::from).flatten().and_then(|own| own.set_nodelay(true).map(|()| own));
            stream.map(tcp::attach).map_err(|error| format!("{address}: {error}"))
        }
        Kind::ModbusRtu { port, baud, parity, .. } => {
            let settle = |mut settings: serial2_tokio::Settings| {
                settings.set_raw();
                settings.set_baud_rate(*baud)?;
                settings.set_parity(match parity {
                    Parity::None => serial2_tokio::Parity::None,
                    Parity::Even => serial2_tokio::Parity::Even,
                    Parity::Odd => serial2_tokio::Parity::Odd,
                });
                Ok(settings)
            };
            let opened =
                serial2_tokio::SerialPort::open(port, settle).and_then(|own| own.discard_buffers().map(|()| own));
            opened.map(rtu::attach).map_err(|error| format!("{port}: {error}"))
        }
        _ => Err("it is no Modbus device".into()),
    }
}

fn request(block: &Block, first: u16, points: &[u32]) -> Request<'static> {
    let count = points.len() as u16;
    match (block.is_output, block.space) {
        (true, Space::Coils) => Request::WriteMultipleCoils(first, points.iter().map(|point| *point != 0).collect()),
        (true, _) => Request::WriteMultipleRegisters(first, points.iter().map(|point| *point as u16).collect()),
        (false, Space::Coils) => Request::ReadCoils(first, count),
        (false, Space::DiscreteInputs) => Request::ReadDiscreteInputs(first, count),
        (false, Space::InputRegisters) => Request::ReadInputRegisters(first, count),
        (false, _) => Request::ReadHoldingRegisters(first, count),
    }
}

/// Returns whether the answer is whole. Bits come padded to bytes.
fn take(response: Response, first: u16, points: &mut [u32]) -> bool {
    let (values, padded): (Vec<u32>, _) = match response {
        Response::ReadCoils(bits) | Response::ReadDiscreteInputs(bits) => {
            (bits.into_iter().map(u32::from).collect(), points.len().next_multiple_of(8))
        }
        Response::ReadInputRegisters(words) | Response::ReadHoldingRegisters(words) => {
            (words.into_iter().map(u32::from).collect(), points.len())
        }
        Response::WriteMultipleCoils(at, count) | Response::WriteMultipleRegisters(at, count) => {
            return (at, count.into()) == (first, points.len());
        }
        _ => return false,
    };
    points.iter_mut().zip(&values).for_each(|(point, value)| *point = *value);
    values.len() == padded
}

impl Driver for Client {
    fn exchange(&mut self, unit: u8, blocks: &[Block], outputs: &[u32], inputs: &mut [u32]) -> Result<(), String> {
        let runtime = self.runtime.as_ref().map_err(|error| error.to_string())?;
        let link = self.link.take().map_or_else(|| runtime.block_on(connect(&self.kind)), Ok)?;
        self.link.insert(link).set_slave(Slave(unit));
        // A frame on a serial line has up to 256 characters of 11 bits, and needs 3.5 of silence before it.
        let character = match self.kind {
            Kind::ModbusRtu { baud, .. } => Duration::from_secs(11) / baud,
            _ => Duration::ZERO,
        };
        let silence =
            if character.is_zero() { character } else { (character * 7 / 2).max(Duration::from_micros(1750)) };
        let mut outputs = outputs.to_vec();
        each_block(blocks, |block| {
            let points = &mut if block.is_output { &mut outputs[..] } else { &mut *inputs }[block.range.clone()];
            let most = if block.space.holds_bits() { MOST_BITS } else { MOST_REGISTERS };
            try_all(points.chunks_mut(most).enumerate(), |(number, points)| {
                let (link, first) =
                    (self.link.as_mut().ok_or("the link is lost")?, block.first + (number * most) as u16);
                std::thread::sleep(silence);
                let call = link.call(request(block, first, points));
                let cause =
                    match runtime.block_on(async { tokio::time::timeout(TIMEOUT + character * 270, call).await }) {
                        Ok(Ok(Ok(response))) => match take(response, first, points) {
                            true => return Ok(()),
                            false => "its answer does not fit the request".into(),
                        },
                        Ok(Ok(Err(exception))) => return Err(format!("it answered with an exception: {exception}")),
                        Ok(Err(error)) => error.to_string(),
                        Err(_) => "it did not answer in time".into(),
                    };
                // A late answer must not be taken for the next one.
                self.link = None;
                Err(cause)
            })
        })
    }
}
