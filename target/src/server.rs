//! Accepts connections, checks their keys, and answers their requests.

use crate::agent::log;
use crate::cycle::{Cycle, Loaded, Order};
use crate::protocol::{self, *};
use crate::store::{Access, Store};
use sadari_vm::Program;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Mutex, Semaphore};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

const HANDSHAKE_TIME: Duration = Duration::from_secs(5);
const IDLE_TIME: Duration = Duration::from_secs(600);
const MOST_CONNECTIONS: usize = 512;

pub(crate) struct Server {
    store: Store,
    acceptor: TlsAcceptor,
    plc: Mutex<Plc>,
}

struct Plc {
    cycle: Cycle,
    program: Option<(Arc<Program>, ProgramId)>,
    /// Why the stored program did not load.
    trouble: Option<String>,
}

impl Server {
    pub(crate) async fn new(store: Store, cycle: Cycle) -> Result<Arc<Self>, String> {
        let (certificate, private_key) = store.identity().map_err(|error| error.to_string())?;
        let acceptor = crate::tls::acceptor(certificate, private_key)
            .map_err(|error| format!("the certificate is unusable: {error}"))?;
        let mut plc = Plc { cycle, program: None, trouble: None };
        match store.load_program().and_then(|stored| stored.map(|bundle| validated(&bundle)).transpose()) {
            Ok(Some(program)) => plc.install(program).await?,
            Ok(None) => {}
            Err(cause) => log(format_args!("the stored program did not load: {}", plc.trouble.insert(cause))),
        }
        Ok(Arc::new(Self { store, acceptor, plc: Mutex::new(plc) }))
    }

    pub(crate) async fn accept(self: Arc<Self>, listener: TcpListener) {
        let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
        loop {
            match (listener.accept().await, room.clone().try_acquire_owned()) {
                (Ok((stream, peer)), Ok(seat)) => {
                    let server = self.clone();
                    tokio::spawn(async move {
                        match server.converse(stream, peer).await {
                            Err(error) if error.kind() != std::io::ErrorKind::UnexpectedEof => {
                                log(format_args!("{peer}: dropped: {error}"))
                            }
                            _ => drop(seat),
                        }
                    });
                }
                (Ok(_), Err(_)) => {}
                // Out of descriptors, most likely; that passes.
                (Err(_), _) => tokio::time::sleep(Duration::from_millis(100)).await,
            }
        }
    }

    async fn converse(&self, stream: TcpStream, peer: SocketAddr) -> std::io::Result<()> {
        stream.set_nodelay(true)?;
        let handshake = async {
            let mut stream = self.acceptor.accept(stream).await?;
            let hello: Hello = protocol::receive(&mut stream, HELLO_LIMIT).await?;
            let answer = match self.store.access_of(&hello.secret) {
                None => Response::Denied("the target does not accept this key".into()),
                Some(_) if hello.version != VERSION => {
                    Response::Failed(format!("the target speaks protocol {VERSION}, not {}", hello.version))
                }
                Some(_) => Response::Done,
            };
            protocol::send(&mut stream, &answer).await?;
            match answer {
                Response::Denied(cause) | Response::Failed(cause) => Err(std::io::Error::other(cause)),
                _ => Ok((stream, hello.secret)),
            }
        };
        let (mut stream, secret) = timeout(HANDSHAKE_TIME, handshake).await??;
        while let Some(access) = self.store.access_of(&secret) {
            let limit = if access == Access::Engineer { FRAME_LIMIT } else { OBSERVER_LIMIT };
            let request = timeout(IDLE_TIME, protocol::receive(&mut stream, limit)).await??;
            if self.store.access_of(&secret) != Some(access) {
                break;
            }
            let response = self.answer(request, access, peer).await.unwrap_or_else(Response::Failed);
            timeout(IDLE_TIME, protocol::send(&mut stream, &response)).await??;
        }
        Err(std::io::Error::other("its key has been revoked"))
    }

    async fn answer(&self, request: Request, access: Access, peer: SocketAddr) -> Result<Response, String> {
        let change = match &request {
            Request::Status | Request::Read(_) | Request::Snapshot => None,
            Request::Start => Some("start"),
            Request::Stop => Some("stop"),
            Request::Download(_) => Some("download"),
            Request::Write(_) => Some("write"),
        };
        match change {
            Some(change) if access != Access::Engineer => {
                return Ok(Response::Denied(format!("an observer's key cannot {change}")));
            }
            Some(change) => log(format_args!("{peer}: {change}")),
            None => {}
        }
        let mut plc = self.plc.lock().await;
        let order = match request {
            Request::Status => return plc.status(access).await.map(Response::Status),
            Request::Snapshot => return plc.snapshot().await.map(Response::Snapshot),
            Request::Read(names) => return plc.read(names).await.map(Response::Values),
            Request::Download(bundle) => {
                let program = validated(&bundle)?;
                self.store.save_program(&bundle).map_err(|error| format!("the program cannot be stored: {error}"))?;
                return plc.install(program).await.map(|()| Response::Done);
            }
            Request::Start => plc.program().map(|_| Order::Start)?,
            Request::Stop => Order::Stop,
            Request::Write(values) => {
                let (program, _) = plc.program()?;
                let assignment = |(name, text): &(String, String)| {
                    let slot = program.find(name).map_err(|error| error.to_string())?;
                    program.assignment(slot, text).map_err(|cause| format!("{name}: {cause}"))
                };
                Order::Write(values.iter().map(assignment).collect::<Result<_, _>>()?)
            }
        };
        plc.cycle.order(order).await.map(|_| Response::Done)
    }
}

fn validated(bundle: &Bundle) -> Result<Arc<Program>, String> {
    Program::new(bundle.image.clone()).map(Arc::new).map_err(|invalid| invalid.to_string())
}

impl Plc {
    fn program(&self) -> Result<(Arc<Program>, ProgramId), String> {
        self.program.clone().ok_or_else(|| "the target has no program; download one first".into())
    }

    async fn install(&mut self, program: Arc<Program>) -> Result<(), String> {
        self.cycle.order(Order::Install(Some(Loaded::new(program.clone())))).await?;
        let id = ProgramId::of(program.image());
        (self.program, self.trouble) = (Some((program, id)), None);
        Ok(())
    }

    async fn status(&mut self, access: Access) -> Result<Status, String> {
        let (_, report) = self.cycle.order(Order::Report).await?;
        let loaded = self.program.as_ref().map(|(program, id)| (program.image(), *id));
        Ok(Status {
            mode: report.mode,
            program: loaded.map(|(image, id)| Running { name: image.name.clone(), id, period: image.period }),
            scans: report.scans,
            overruns: report.overruns,
            fault: report
                .fault
                .zip(loaded)
                .map(|(fault, (image, _))| fault.describe(image))
                .or_else(|| self.trouble.clone()),
            may_change: access == Access::Engineer,
        })
    }

    async fn snapshot(&mut self) -> Result<Snapshot, String> {
        let (program, id) = self.program()?;
        let blank = Snapshot {
            program: id,
            before: program.initial_memory(),
            after: program.initial_memory(),
            ..Snapshot::default()
        };
        match self.cycle.order(Order::Snapshot(Box::new(blank))).await? {
            (Order::Snapshot(snapshot), _) => Ok(*snapshot),
            _ => Err("the scan thread gave the wrong reply".into()),
        }
    }

    /// With no names, every variable.
    async fn read(&mut self, names: Vec<String>) -> Result<Vec<(String, String)>, String> {
        let (program, _) = self.program()?;
        let slots: Vec<_> = match names.is_empty() {
            true => program.signals().into_iter().map(|signal| (signal.name, signal.slot)).collect(),
            false => names
                .into_iter()
                .map(|name| program.find(&name).map(|slot| (name, slot)))
                .collect::<Result<_, _>>()
                .map_err(|error| error.to_string())?,
        };
        let memory = self.snapshot().await?.after;
        Ok(slots.into_iter().map(|(name, slot)| (name, program.show(slot, &memory))).collect())
    }
}
