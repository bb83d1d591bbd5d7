//! The Modbus TCP server for HMIs, with OpenPLC's address map.

use crate::plc::Target;
use sadari_project::{ModbusServer, Space};
use sadari_vm::{Assignment, Bits, Memory, Program, Scalar, Slot};
use std::net::{Shutdown, SocketAddr};
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};
use tokio::net::{TcpListener, TcpStream};
use tokio_modbus::server::{Service, tcp::Server};
use tokio_modbus::{ExceptionCode, Request, Response};

/// One more pushes out the connection that has been quiet longest.
const MOST_CONNECTIONS: usize = 32;

/// Serves until it is dropped.
pub(crate) struct Hmi {
    pub(crate) settings: ModbusServer,
    /// Why it does not listen.
    trouble: Arc<Mutex<Option<String>>>,
    task: tokio::task::JoinHandle<()>,
}

impl Hmi {
    pub(crate) fn start(settings: ModbusServer, target: Arc<Target>) -> Self {
        let trouble = Arc::<Mutex<_>>::default();
        let (own, told) = (settings.clone(), trouble.clone());
        let tell = move |trouble| *told.lock().unwrap_or_else(PoisonError::into_inner) = trouble;
        let task = tokio::spawn(async move {
            loop {
                let ended = match TcpListener::bind(&own.listen).await {
                    Ok(listener) => {
                        tell(None);
                        serve(listener, &target, own.writable).await
                    }
                    Err(error) => Err(error),
                };
                tell(ended.err().map(|error| format!("the Modbus server cannot listen on {}: {error}", own.listen)));
                tokio::time::sleep(Duration::from_millis(250)).await;
            }
        });
        Self { settings, trouble, task }
    }

    pub(crate) fn trouble(&self) -> Option<String> {
        self.trouble.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Drop for Hmi {
    fn drop(&mut self) {
        self.task.abort();
    }
}

struct Seat {
    target: Arc<Target>,
    peer: SocketAddr,
    is_writable: bool,
    socket: std::net::TcpStream,
    last_use: Mutex<Instant>,
}

async fn serve(listener: TcpListener, target: &Arc<Target>, is_writable: bool) -> std::io::Result<()> {
    let seats = Mutex::new(Vec::<Weak<Seat>>::new());
    let admit = |stream: TcpStream, peer| -> std::io::Result<_> {
        stream.set_nodelay(true)?;
        let (socket, last_use) = (stream.into_std()?, Mutex::new(Instant::now()));
        let stream = TcpStream::from_std(socket.try_clone()?)?;
        let seat = Arc::new(Seat { target: target.clone(), peer, is_writable, socket, last_use });
        let mut seats = seats.lock().unwrap_or_else(PoisonError::into_inner);
        let mut taken: Vec<_> = seats.iter().filter_map(Weak::upgrade).collect();
        taken.sort_by_key(|own| std::cmp::Reverse(*own.last_use.lock().unwrap_or_else(PoisonError::into_inner)));
        taken.drain(taken.len().min(MOST_CONNECTIONS - 1)..).for_each(|own| _ = own.socket.shutdown(Shutdown::Both));
        *seats = taken.iter().chain([&seat]).map(Arc::downgrade).collect();
        Ok((Connection(seat), stream))
    };
    Server::new(listener).serve(&|stream, peer| std::future::ready(Ok(admit(stream, peer).ok())), drop).await
}

struct Connection(Arc<Seat>);

impl Service for Connection {
    type Request = Request<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Pin<Box<dyn Future<Output = Result<Response, ExceptionCode>> + Send>>;

    fn call(&self, request: Request<'static>) -> Self::Future {
        let seat = self.0.clone();
        *seat.last_use.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
        // A task of its own, so that an order is seen through even if the connection goes.
        let task = tokio::spawn(async move { seat.answer(request).await });
        Box::pin(async { task.await.unwrap_or(Err(ExceptionCode::ServerDeviceFailure)) })
    }
}

/// The address that holds a point, and the bit at which the point starts in it.
fn located(space: Space, point: u32) -> Option<(String, u32)> {
    Some(match (space, point) {
        (Space::DiscreteInputs, ..8192) => (format!("%IX{}.{}", point / 8, point % 8), 0),
        (Space::Coils, ..8192) => (format!("%QX{}.{}", point / 8, point % 8), 0),
        (Space::InputRegisters, ..1024) => (format!("%IW{point}"), 0),
        (Space::HoldingRegisters, ..1024) => (format!("%QW{point}"), 0),
        (Space::HoldingRegisters, ..2048) => (format!("%MW{}", point - 1024), 0),
        (Space::HoldingRegisters, ..4096) => (format!("%MD{}", (point - 2048) / 2), 16 * (1 - point % 2)),
        (Space::HoldingRegisters, ..8192) => (format!("%ML{}", (point - 4096) / 4), 16 * (3 - point % 4)),
        _ => return None,
    })
}

/// A point's address, its variable if the program has one there, and its first bit.
type Place = (String, Option<(Slot, Scalar)>, u32);

fn places(program: &Program, space: Space, first: u16, count: usize) -> Result<Vec<Place>, ExceptionCode> {
    if !(1..=if space.holds_bits() { 2000 } else { 125 }).contains(&count) {
        return Err(ExceptionCode::IllegalDataValue);
    }
    let place = |point| {
        let (name, shift) = located(space, point).ok_or(ExceptionCode::IllegalDataAddress)?;
        let variable = program.find(&name).ok().and_then(|slot| Some((slot, program.scalar(slot)?)));
        Ok((name, variable, shift))
    };
    (u32::from(first)..).take(count).map(place).collect()
}

impl Seat {
    async fn answer(&self, request: Request<'static>) -> Result<Response, ExceptionCode> {
        let bits = |words: Vec<u16>| words.into_iter().map(|word| word != 0).collect();
        Ok(match request {
            Request::ReadCoils(first, count) => Response::ReadCoils(bits(self.read(Space::Coils, first, count).await?)),
            Request::ReadDiscreteInputs(first, count) => {
                Response::ReadDiscreteInputs(bits(self.read(Space::DiscreteInputs, first, count).await?))
            }
            Request::ReadInputRegisters(first, count) => {
                Response::ReadInputRegisters(self.read(Space::InputRegisters, first, count).await?)
            }
            Request::ReadHoldingRegisters(first, count) => {
                Response::ReadHoldingRegisters(self.read(Space::HoldingRegisters, first, count).await?)
            }
            Request::WriteSingleCoil(at, bit) => {
                self.write(Space::Coils, at, &[bit.into()]).await.map(|()| Response::WriteSingleCoil(at, bit))?
            }
            Request::WriteMultipleCoils(first, bits) => {
                self.write(Space::Coils, first, &bits.iter().map(|bit| u16::from(*bit)).collect::<Vec<_>>()).await?;
                Response::WriteMultipleCoils(first, bits.len() as u16)
            }
            Request::WriteSingleRegister(at, word) => self
                .write(Space::HoldingRegisters, at, &[word])
                .await
                .map(|()| Response::WriteSingleRegister(at, word))?,
            Request::WriteMultipleRegisters(first, words) => {
                self.write(Space::HoldingRegisters, first, &words).await?;
                Response::WriteMultipleRegisters(first, words.len() as u16)
            }
            _ => return Err(ExceptionCode::IllegalFunction),
        })
    }

    /// A point with no variable reads as zero, so that an HMI can poll across gaps.
    async fn read(&self, space: Space, first: u16, count: u16) -> Result<Vec<u16>, ExceptionCode> {
        let (program, memory) = self.target.plc.lock().await.memory().await.map_err(failure)?;
        let value = |(_, variable, shift): Place| {
            variable.and_then(|(slot, _)| program.load(slot, &memory)).map_or(0, |bits| (bits >> shift) as u16)
        };
        Ok(places(&program, space, first, count.into())?.into_iter().map(value).collect())
    }

    async fn write(&self, space: Space, first: u16, words: &[u16]) -> Result<(), ExceptionCode> {
        let who = format!("Modbus client {}", self.peer);
        if !self.is_writable {
            self.target.audit.refusal(&who, "refused a write: the server is read-only");
            return Err(ExceptionCode::IllegalFunction);
        }
        let mut plc = self.target.plc.lock().await;
        let (program, before) = plc.memory().await.map_err(failure)?;
        let (mut after, mut variables) = (before.clone(), Vec::new());
        for ((name, variable, shift), word) in places(&program, space, first, words.len())?.into_iter().zip(words) {
            let (slot, ty) = variable.ok_or(ExceptionCode::IllegalDataAddress)?;
            let bits = program.load(slot, &after).unwrap_or(0) & !(0xFFFF << shift) | Bits::from(*word) << shift;
            Assignment::scalar(slot.address, ty, bits).apply(&mut after).map_err(failure)?;
            variables.push((name, slot));
        }
        variables.dedup();
        let shown = |memory: &Memory, slot: &Slot| program.show(*slot, memory);
        // Through text, a subrange or an enumeration is checked as for any other write.
        let checked = |(_, slot): &(String, Slot)| {
            program.assignment(*slot, &shown(&after, slot)).map_err(|_| ExceptionCode::IllegalDataValue)
        };
        plc.assign(variables.iter().map(checked).collect::<Result<_, _>>()?).await.map_err(failure)?;
        let changed = variables.iter().filter(|(_, slot)| shown(&before, slot) != shown(&after, slot));
        let changed: Vec<_> = changed.map(|(name, slot)| format!("{name}={}", shown(&after, slot))).collect();
        if !changed.is_empty() {
            self.target.audit.note(&who, &format!("write {}", changed.join(" ")));
        }
        Ok(())
    }
}

fn failure<T>(_: T) -> ExceptionCode {
    ExceptionCode::ServerDeviceFailure
}
