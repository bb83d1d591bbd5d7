//! Accepts connections and checks their keys. Strangers can crowd out only each other.

use crate::plc::{Owner, Target};
use crate::protocol::{self, HELLO_LIMIT, Hello, Response, VERSION};
use crate::session::Session;
use crate::store::Access;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::AbortHandle;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

const HANDSHAKE_TIME: Duration = Duration::from_secs(5);
/// One more pushes out the oldest from the address that has most.
const MOST_HANDSHAKES: usize = 128;
/// For each key.
const MOST_SESSIONS: usize = 64;

struct Door {
    target: Arc<Target>,
    acceptor: TlsAcceptor,
    engineers: Arc<Semaphore>,
    observers: Arc<Semaphore>,
}

pub(crate) async fn accept(listener: TcpListener, acceptor: TlsAcceptor, target: Arc<Target>) {
    let [engineers, observers] = [(); 2].map(|()| Arc::new(Semaphore::new(MOST_SESSIONS)));
    let door = Arc::new(Door { target, acceptor, engineers, observers });
    let mut handshakes: Vec<(IpAddr, AbortHandle)> = Vec::new();
    for number in 0.. {
        let Ok((stream, peer)) = listener.accept().await else {
            // Out of descriptors, most likely; that passes.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        handshakes.retain(|(_, task)| !task.is_finished());
        if handshakes.len() >= MOST_HANDSHAKES {
            let share = |at: &usize| handshakes.iter().filter(|(ip, _)| *ip == handshakes[*at].0).count();
            let oldest = (0..handshakes.len()).rev().max_by_key(share).unwrap_or(0);
            handshakes.remove(oldest).1.abort();
        }
        let door = door.clone();
        let task = tokio::spawn(async move {
            match timeout(HANDSHAKE_TIME, door.admit(stream, peer, Owner(number))).await.map_err(Into::into).flatten() {
                Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
                    door.target.audit.refusal(&peer.to_string(), &format!("refused: {error}"))
                }
                _ => {}
            }
        });
        handshakes.push((peer.ip(), task.abort_handle()));
        tokio::task::yield_now().await;
    }
}

impl Door {
    async fn admit(&self, stream: TcpStream, peer: SocketAddr, owner: Owner) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let mut stream = self.acceptor.accept(stream).await?;
        let Hello { version, secret } = protocol::receive(&mut stream, HELLO_LIMIT).await?;
        let seat = |access| {
            if access == Access::Engineer { &self.engineers } else { &self.observers }.clone().try_acquire_owned()
        };
        let (cause, refusal): (String, fn(String) -> Response) = match self.target.store.access_of(&secret) {
            None => ("the target does not accept this key".into(), Response::Denied),
            Some(_) if !(1..=VERSION).contains(&version) => {
                (protocol::version_refusal(VERSION, version), Response::Failed)
            }
            Some(access) if let Ok(seat) = seat(access) => {
                protocol::send(&mut stream, &Response::Done).await?;
                let session = Session::new(self.target.clone(), owner, access, peer);
                tokio::spawn(async move {
                    session.converse(stream, secret).await;
                    drop(seat);
                });
                return Ok(());
            }
            Some(_) => (format!("the target has {MOST_SESSIONS} connections with this key already"), Response::Failed),
        };
        protocol::send(&mut stream, &refusal(cause.clone())).await?;
        Err(io::Error::other(cause))
    }
}
