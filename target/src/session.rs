//! Answers the requests of one connection that has shown its key.

use crate::plc::{Owner, Target};
use crate::protocol::{self, *};
use crate::scan::Spout;
use crate::store::Access;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, BufReader};
use tokio::time::timeout;

const IDLE_TIME: Duration = Duration::from_secs(600);
/// A cut cable closes no connection, so one that holds forces must keep talking.
const IDLE_TIME_WITH_FORCES: Duration = Duration::from_secs(10);

pub(crate) struct Session {
    target: Arc<Target>,
    owner: Owner,
    access: Access,
    who: String,
    spout: Option<Spout>,
}

/// What a request would change, in words. `None` if it only looks.
fn change(request: &Request) -> Option<String> {
    let list = |values: &[(String, String)]| -> String {
        values.iter().map(|(name, value)| format!(" {name}={value}")).collect()
    };
    let named = |bundle: &Bundle| format!("`{}` ({})", bundle.image.name, ProgramId::of(&bundle.image));
    Some(match request {
        Request::Status | Request::Read(_) | Request::Snapshot | Request::Details | Request::Upload(_) => return None,
        Request::Watch { .. } | Request::Samples | Request::Flight { .. } | Request::Log => return None,
        Request::Start => "start".into(),
        Request::Stop => "stop".into(),
        Request::Restart(Restart::Warm) => "start warm".into(),
        Request::Restart(Restart::Cold) => "start cold".into(),
        Request::Download(bundle) => format!("download {}", named(bundle)),
        Request::Change { bundle, .. } => format!("change online to {}", named(bundle)),
        Request::Write(values) => format!("write{}", list(values)),
        Request::Force { values, is_pinned } => {
            format!("force{}{}", list(values), if *is_pinned { ", pinned" } else { "" })
        }
        Request::Release(names) if names.is_empty() => "release all forces".into(),
        Request::Release(names) => format!("release {}", names.join(" ")),
        Request::TakeSamples(channel) => format!("take samples from {channel}"),
        Request::QueueSamples(channel, _) => format!("queue samples for {channel}"),
        Request::ResetTiming => "reset the timing".into(),
    })
}

impl Session {
    pub(crate) fn new(target: Arc<Target>, owner: Owner, access: Access, peer: SocketAddr) -> Self {
        Self { target, owner, access, who: format!("{} at {peer}", access.name()), spout: None }
    }

    pub(crate) async fn converse(mut self, stream: impl AsyncRead + AsyncWrite + Unpin, secret: [u8; 32]) {
        if let Err(error) = self.exchange(BufReader::new(stream), secret).await {
            self.target.audit.refusal(&self.who, &format!("dropped: {error}"));
        }
        let released = self.target.plc.lock().await.dismiss(self.owner).await.unwrap_or_default();
        if !released.is_empty() {
            self.target
                .audit
                .note(&self.who, &format!("its connection ended, and so its forces on {}", released.join(" ")));
        }
    }

    async fn exchange(
        &mut self,
        mut stream: BufReader<impl AsyncRead + AsyncWrite + Unpin>,
        secret: [u8; 32],
    ) -> io::Result<()> {
        let limit = if self.access == Access::Engineer { FRAME_LIMIT } else { OBSERVER_LIMIT };
        // A stream of samples is logged once.
        let mut streams = std::collections::HashSet::new();
        loop {
            let has_forces = self.target.plc.lock().await.has_forces_of(self.owner);
            let patience = if has_forces { IDLE_TIME_WITH_FORCES } else { IDLE_TIME };
            if timeout(patience, stream.fill_buf()).await?.ok().is_none_or(<[u8]>::is_empty) {
                return Ok(());
            }
            let request =
                timeout(patience, protocol::receive(&mut stream, limit)).await?.map_err(|error| {
                    match error.kind() {
                        io::ErrorKind::InvalidData => error,
                        _ => io::Error::other("the link was cut in the middle of a request; nothing has changed"),
                    }
                })?;
            if self.target.store.access_of(&secret) != Some(self.access) {
                return Err(io::Error::other("its key has been revoked"));
            }
            let is_stream = matches!(request, Request::TakeSamples(_) | Request::QueueSamples(..));
            let response = match change(&request) {
                Some(change) if self.access != Access::Engineer => {
                    self.target.audit.refusal(&self.who, &format!("refused: {change}"));
                    Response::Denied(format!("an observer's key cannot {change}"))
                }
                change => {
                    let answer = self.answer(request).await;
                    match (change, &answer) {
                        (Some(change), Err(cause)) => {
                            self.target.audit.note(&self.who, &format!("failed to {change}: {cause}"))
                        }
                        (Some(change), Ok(_)) if !is_stream || streams.insert(change.clone()) => {
                            self.target.audit.note(&self.who, &change)
                        }
                        _ => {}
                    }
                    answer.unwrap_or_else(Response::Failed)
                }
            };
            timeout(patience, protocol::send(&mut stream, &response)).await??;
        }
    }

    async fn answer(&mut self, request: Request) -> Result<Response, String> {
        let (target, is_engineer) = (&self.target, self.access == Access::Engineer);
        let plc = || target.plc.lock();
        match request {
            Request::Status => {
                let status = plc().await.status(is_engineer).await?;
                target.secure(status.mode).await;
                return Ok(Response::Status(status));
            }
            Request::Details => {
                let details = plc().await.details(is_engineer).await?;
                target.secure(details.status.mode).await;
                return Ok(Response::Details(details.into()));
            }
            Request::Snapshot => return plc().await.snapshot().await.map(Response::Snapshot),
            Request::Read(names) => return plc().await.read(names).await.map(Response::Values),
            Request::Upload(version) => return plc().await.upload(version).map(|own| Response::Bundle(own.into())),
            Request::Flight { of_last_fault } => {
                return target.flight(of_last_fault).await.map(|own| Response::Flight(own.into()));
            }
            Request::Log => return Ok(Response::Lines(target.audit.lines())),
            Request::TakeSamples(channel) => return plc().await.take_samples(&channel).await.map(Response::Analog),
            Request::QueueSamples(channel, values) => {
                return plc().await.queue_samples(&channel, &values).await.map(Response::Count);
            }
            Request::Samples => {
                let samples = self.spout.as_mut().ok_or("nothing is being sampled")?.drain();
                return samples.map(Response::Samples).ok_or_else(|| "the program was changed or restarted".into());
            }
            Request::Watch { ranges, .. } if ranges.is_empty() => {
                self.spout = None;
                plc().await.untap(self.owner).await
            }
            Request::Watch { program, ranges } => {
                plc().await.tap((self.owner, is_engineer), program, &ranges).await.map(|spout| self.spout = Some(spout))
            }
            Request::Start => target.run(None).await,
            Request::Restart(restart) => target.run(Some(restart)).await,
            Request::Stop => target.stop().await,
            Request::Download(bundle) => target.deploy(*bundle, None).await,
            Request::Change { bundle, over } => target.deploy(*bundle, Some(over)).await,
            Request::Write(values) => plc().await.write(&values).await,
            Request::Force { values, is_pinned } => {
                plc().await.force(&values, (!is_pinned).then_some(self.owner), &self.who).await
            }
            Request::Release(names) => plc().await.release(&names).await,
            Request::ResetTiming => plc().await.reset_timing().await,
        }
        .map(|()| Response::Done)
    }
}
