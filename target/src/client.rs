//! The workstation's end of the link. Calls block, each for a bounded time.

use crate::keys::KeyFile;
use crate::protocol::{self, *};
use crate::{Details, Flight, tls};
use sadari_vm::{Carry, Program, Role};
use std::io;
use std::ops::Range;
use std::time::Duration;
use tokio::net::TcpStream;
use tokio::runtime::Runtime;
use tokio::time::timeout;
use tokio_rustls::client::TlsStream;

const CONNECT_TIME: Duration = Duration::from_secs(5);
const ANSWER_TIME: Duration = Duration::from_secs(10);
const DOWNLOAD_TIME: Duration = Duration::from_secs(300);

#[derive(Debug, thiserror::Error)]
pub enum ClientError {
    #[error("the target cannot be reached: {0}")]
    Link(#[from] io::Error),
    #[error("this key file belongs to another target: the certificates differ")]
    WrongCertificate,
    #[error("{0}")]
    Denied(String),
    #[error("{0}")]
    Failed(String),
}

/// After a [`ClientError::Link`], connect again.
pub struct Client {
    stream: TlsStream<TcpStream>,
    runtime: Runtime,
    /// The protocol that the target speaks.
    version: u32,
}

/// What an online change would do to the running program's variables.
#[derive(Clone, Debug, PartialEq)]
pub struct Preview {
    over: ProgramId,
    /// These start from their initial values.
    pub reset: Vec<String>,
    /// Outputs that nothing writes any more, which would stay as they are.
    pub abandoned: Vec<String>,
}

/// Asks, and takes the answer apart.
macro_rules! ask {
    ($client:expr, $request:expr, $kind:ident) => {
        match $client.request($request)? {
            Response::$kind(answer) => Ok::<_, ClientError>(answer),
            _ => Err(io::Error::other("it answered another question").into()),
        }
    };
}

impl Client {
    /// The secret is sent only once the target has proved that it holds the pinned certificate.
    pub fn connect(address: &str, key: &KeyFile) -> Result<Self, ClientError> {
        match Self::greet(address, key, VERSION) {
            Err(ClientError::Failed(cause)) if cause == crate::protocol::version_refusal(1, VERSION) => {
                Self::greet(address, key, 1)
            }
            connected => connected,
        }
    }

    fn greet(address: &str, key: &KeyFile, version: u32) -> Result<Self, ClientError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let connector = tls::connector(key.certificate).map_err(io::Error::other)?;
        let handshake = async {
            let stream = TcpStream::connect(address).await?;
            stream.set_nodelay(true)?;
            connector.connect(tls::SERVER_NAME.try_into().map_err(io::Error::other)?, stream).await
        };
        let stream = runtime.block_on(async { timeout(CONNECT_TIME, handshake).await? });
        let stream = stream.map_err(|error| {
            if tls::is_wrong_certificate(&error) { ClientError::WrongCertificate } else { error.into() }
        })?;
        let mut client = Self { stream, runtime, version };
        client.ask(&Hello { version, secret: key.secret }, ANSWER_TIME).map(|_| client)
    }

    fn ask(&mut self, message: &impl serde::Serialize, patience: Duration) -> Result<Response, ClientError> {
        let exchange = async {
            protocol::send(&mut self.stream, message).await?;
            protocol::receive(&mut self.stream, FRAME_LIMIT).await
        };
        match self.runtime.block_on(async { timeout(patience, exchange).await? }) {
            Ok(Response::Denied(cause)) => Err(ClientError::Denied(cause)),
            Ok(Response::Failed(cause)) => Err(ClientError::Failed(cause)),
            Ok(response) => Ok(response),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err(io::Error::other("it closed the connection").into())
            }
            Err(error) => Err(error.into()),
        }
    }

    fn request(&mut self, request: Request) -> Result<Response, ClientError> {
        let suits_version_1 = match &request {
            Request::Download(bundle) => {
                // An older target would take it, and drive nothing.
                self.version > 1
                    || sadari_project::ron_file::read_io(&bundle.project).is_ok_and(|io| io == Default::default())
            }
            Request::Status
            | Request::Start
            | Request::Stop
            | Request::Read(_)
            | Request::Write(_)
            | Request::Snapshot => true,
            _ => false,
        };
        if self.version == 1 && !suits_version_1 {
            return Err(ClientError::Failed("that needs a newer sadari-target on the target".into()));
        }
        let is_large = matches!(
            request,
            Request::Download(_) | Request::Change { .. } | Request::Upload(_) | Request::Flight { .. }
        );
        self.ask(&request, if is_large { DOWNLOAD_TIME } else { ANSWER_TIME })
    }

    pub fn status(&mut self) -> Result<Status, ClientError> {
        ask!(self, Request::Status, Status)
    }

    pub fn details(&mut self) -> Result<Details, ClientError> {
        if self.version == 1 {
            self.status().map(Details::of_status)
        } else {
            ask!(self, Request::Details, Details).map(|own| *own)
        }
    }

    /// Goes on from a stop; starts warm after a fault.
    pub fn start(&mut self) -> Result<(), ClientError> {
        self.request(Request::Start).map(drop)
    }

    pub fn restart(&mut self, restart: Restart) -> Result<(), ClientError> {
        self.request(Request::Restart(restart)).map(drop)
    }

    pub fn stop(&mut self) -> Result<(), ClientError> {
        self.request(Request::Stop).map(drop)
    }

    /// Replaces the program, and leaves the target stopped.
    pub fn download(&mut self, bundle: Bundle) -> Result<(), ClientError> {
        self.request(Request::Download(Box::new(bundle))).map(drop)
    }

    pub fn upload(&mut self, version: Version) -> Result<Bundle, ClientError> {
        ask!(self, Request::Upload(version), Bundle).map(|own| *own)
    }

    /// Changes nothing.
    pub fn preview(&mut self, bundle: &Bundle) -> Result<Preview, ClientError> {
        let valid = |image| Program::new(image).map_err(|invalid| ClientError::Failed(invalid.to_string()));
        let (old, new) = (valid(self.upload(Version::Current)?.image)?, valid(bundle.image.clone())?);
        let was_written: std::collections::HashSet<_> =
            old.signals().into_iter().filter(|signal| signal.written).map(|signal| signal.name).collect();
        let idle = new.signals().into_iter().filter(|signal| signal.role == Role::Output && !signal.written);
        Ok(Preview {
            over: ProgramId::of(old.image()),
            reset: Carry::between(&old, &new).reset().into(),
            abandoned: idle.map(|signal| signal.name).filter(|name| was_written.contains(name)).collect(),
        })
    }

    /// Swaps programs between two scans. It is refused if the target's program is no longer the one previewed.
    pub fn change(&mut self, bundle: Bundle, preview: &Preview) -> Result<(), ClientError> {
        self.request(Request::Change { bundle: Box::new(bundle), over: preview.over }).map(drop)
    }

    /// Names with their values, all from one scan. With no names, every variable.
    pub fn read(&mut self, names: Vec<String>) -> Result<Vec<(String, String)>, ClientError> {
        ask!(self, Request::Read(names), Values)
    }

    /// Writes all the values between two scans, or none.
    pub fn write(&mut self, values: Vec<(String, String)>) -> Result<(), ClientError> {
        self.request(Request::Write(values)).map(drop)
    }

    /// Unless they are pinned, they end with this connection, which must then ask something every 10 s.
    pub fn force(&mut self, values: Vec<(String, String)>, is_pinned: bool) -> Result<(), ClientError> {
        self.request(Request::Force { values, is_pinned }).map(drop)
    }

    /// With no names, every force.
    pub fn release(&mut self, names: Vec<String>) -> Result<(), ClientError> {
        self.request(Request::Release(names)).map(drop)
    }

    pub fn snapshot(&mut self) -> Result<Snapshot, ClientError> {
        ask!(self, Request::Snapshot, Snapshot)
    }

    /// Has the target sample these bytes of a program's memory after every scan.
    pub fn watch(&mut self, program: ProgramId, ranges: Vec<Range<u32>>) -> Result<(), ClientError> {
        self.request(Request::Watch { program, ranges }).map(drop)
    }

    /// Those since the last call. It fails once the program has been changed or restarted.
    pub fn samples(&mut self) -> Result<Vec<Sample>, ClientError> {
        ask!(self, Request::Samples, Samples)
    }

    /// The recent past, or what led up to the last fault.
    pub fn flight(&mut self, of_last_fault: bool) -> Result<Flight, ClientError> {
        ask!(self, Request::Flight { of_last_fault }, Flight).map(|own| *own)
    }

    /// The latest lines of the audit log.
    pub fn log(&mut self) -> Result<Vec<String>, ClientError> {
        ask!(self, Request::Log, Lines)
    }

    /// Empties the ring buffer of an `AIO_ADC`.
    pub fn take_samples(&mut self, channel: &str) -> Result<Vec<u32>, ClientError> {
        ask!(self, Request::TakeSamples(channel.into()), Analog)
    }

    /// Adds to the ring buffer of an `AIO_DAC`. Returns how many values there was room for.
    pub fn queue_samples(&mut self, channel: &str, values: &[u32]) -> Result<usize, ClientError> {
        let values = values.iter().copied().take(crate::analog::CAPACITY as usize).collect();
        ask!(self, Request::QueueSamples(channel.into(), values), Count).map(|count| count as usize)
    }

    pub fn reset_timing(&mut self) -> Result<(), ClientError> {
        self.request(Request::ResetTiming).map(drop)
    }
}
