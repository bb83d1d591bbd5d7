//! The window's link to a target. A thread talks to it, so that no frame waits for the network.

use sadari_target::{Bundle, Client, ClientError, KeyFile, Snapshot, Status};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

const POLL: Duration = Duration::from_millis(30);
const RETRY: Duration = Duration::from_secs(1);

pub(super) enum Order {
    Download(Box<Bundle>),
    Start,
    Stop,
    Set(String, super::debugger::Setting),
}

pub(super) enum News {
    Seen(Box<(Status, Option<Snapshot>)>),
    Lost(String),
    Done(&'static str),
    Failed(String),
}

pub(super) struct Link {
    orders: Sender<Order>,
    news: Receiver<News>,
    pub(super) status: Option<Status>,
    pub(super) snapshot: Option<Snapshot>,
    /// Why there is no connection.
    pub(super) trouble: Option<String>,
    pub(super) forces: sadari_vm::Forces,
    pub(super) recording: crate::trace::Recording,
}

impl Link {
    /// The link lasts until it is dropped, and reconnects by itself.
    pub(super) fn open(address: String, key: KeyFile, ctx: egui::Context) -> Self {
        let ((orders, inbox), (outbox, news)) = (mpsc::channel(), mpsc::channel());
        let tell = move |news| {
            let _ = outbox.send(news);
            ctx.request_repaint();
        };
        std::thread::spawn(move || {
            while let Err(error) = Client::connect(&address, &key).and_then(|client| converse(client, &inbox, &tell)) {
                tell(News::Lost(error.to_string()));
                // An order must not wait for the link and then move a machine by surprise.
                let waited = inbox.recv_timeout(RETRY);
                if waited.is_ok() {
                    tell(News::Failed("The target is not connected".into()));
                }
                if !matches!(error, ClientError::Link(_)) || matches!(waited, Err(RecvTimeoutError::Disconnected)) {
                    break;
                }
            }
        });
        Self {
            orders,
            news,
            status: None,
            snapshot: None,
            trouble: None,
            forces: Default::default(),
            recording: Default::default(),
        }
    }

    pub(super) fn order(&self, order: Order) {
        let _ = self.orders.send(order);
    }

    pub(super) fn follow(&mut self, _: &[sadari_project::Watch], _: &std::sync::Arc<super::background::Build>) {}
    /// Takes in what has happened, and returns the answers to orders.
    pub(super) fn poll(&mut self) -> Vec<Result<&'static str, String>> {
        let mut answers = Vec::new();
        for news in self.news.try_iter() {
            match news {
                News::Seen(seen) => {
                    (self.status, self.snapshot, self.trouble) = (Some(seen.0), seen.1, None);
                }
                News::Lost(cause) => (self.status, self.snapshot, self.trouble) = (None, None, Some(cause)),
                News::Done(what) => answers.push(Ok(what)),
                News::Failed(cause) => answers.push(Err(cause)),
            }
        }
        answers
    }
}

fn converse(mut client: Client, orders: &Receiver<Order>, tell: &dyn Fn(News)) -> Result<(), ClientError> {
    orders.try_iter().for_each(|_| tell(News::Failed("The target was not connected".into())));
    let mut last = None;
    loop {
        let status = client.status()?;
        let snapshot = status.program.is_some().then(|| client.snapshot()).transpose()?;
        let seen = Some((status, snapshot));
        if seen != last {
            seen.iter().for_each(|seen| tell(News::Seen(Box::new(seen.clone()))));
            last = seen;
        }
        let done = match orders.recv_timeout(POLL) {
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            Ok(Order::Download(bundle)) => client.download(*bundle).map(|()| "Downloaded; the target is stopped"),
            Ok(Order::Start) => client.start().map(|()| "The target runs"),
            Ok(Order::Stop) => client.stop().map(|()| "The target is stopped"),
            Ok(Order::Set(_, super::debugger::Setting::Release)) => continue,
            Ok(Order::Set(name, super::debugger::Setting::Write(value) | super::debugger::Setting::Force(value))) => {
                client.write(vec![(name, value)]).map(|()| "Written to the target")
            }
        };
        match done {
            Err(error @ ClientError::Link(_)) => return Err(error),
            done => tell(done.map_or_else(|error| News::Failed(error.to_string()), News::Done)),
        }
    }
}
