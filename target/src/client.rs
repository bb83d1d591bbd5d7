//! The workstation's end of the link. Calls block, each for a bounded time.

use crate::keys::KeyFile;
use crate::protocol::{self, *};
use crate::tls;
use std::io;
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
}

impl Client {
    /// The secret is sent only once the target has proved that it holds the pinned certificate.
    pub fn connect(address: &str, key: &KeyFile) -> Result<Self, ClientError> {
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
        let mut client = Self { stream, runtime };
        client.ask(&Hello { version: VERSION, secret: key.secret }, ANSWER_TIME).map(|_| client)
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

    pub fn status(&mut self) -> Result<Status, ClientError> {
        if let Response::Status(status) = self.ask(&Request::Status, ANSWER_TIME)? {
            Ok(status)
        } else {
            Err(unexpected())
        }
    }

    pub fn start(&mut self) -> Result<(), ClientError> {
        self.ask(&Request::Start, ANSWER_TIME).map(drop)
    }

    pub fn stop(&mut self) -> Result<(), ClientError> {
        self.ask(&Request::Stop, ANSWER_TIME).map(drop)
    }

    /// Replaces the program, and leaves the target stopped.
    pub fn download(&mut self, bundle: Bundle) -> Result<(), ClientError> {
        self.ask(&Request::Download(Box::new(bundle)), DOWNLOAD_TIME).map(drop)
    }

    /// Names with their values, all from one scan. With no names, every variable.
    pub fn read(&mut self, names: Vec<String>) -> Result<Vec<(String, String)>, ClientError> {
        if let Response::Values(values) = self.ask(&Request::Read(names), ANSWER_TIME)? {
            Ok(values)
        } else {
            Err(unexpected())
        }
    }

    /// Writes all the values between two scans, or none.
    pub fn write(&mut self, values: Vec<(String, String)>) -> Result<(), ClientError> {
        self.ask(&Request::Write(values), ANSWER_TIME).map(drop)
    }

    pub fn snapshot(&mut self) -> Result<Snapshot, ClientError> {
        if let Response::Snapshot(snapshot) = self.ask(&Request::Snapshot, ANSWER_TIME)? {
            Ok(snapshot)
        } else {
            Err(unexpected())
        }
    }
}

fn unexpected() -> ClientError {
    io::Error::other("it answered another question").into()
}
