//! The scan thread. It runs on absolute deadlines, and takes orders between scans.
//!
//! An order travels to it through a ring and comes back through another, carrying whatever it
//! replaced. So the thread never allocates, frees, locks, logs or waits for the network.

mod order;
mod scanner;
mod tap;

pub(crate) use order::{Envelope, Halt, Input, Keep, Loaded, Order, Report, Swap, Timing};
pub(crate) use tap::{MOST_TAPS, Spout, Tap};

use crate::os::{self, Realtime};
use rtrb::{Consumer, Producer, RingBuffer};
use scanner::Scanner;
use std::time::Duration;

/// Input changes that may wait for the flight recorder.
const INPUT_RING: usize = 1 << 14;

/// The network's end of the rings.
pub(crate) struct Cycle {
    orders: Producer<Envelope>,
    replies: Consumer<Envelope>,
    pub(crate) inputs: Consumer<Input>,
    /// What the system refused the thread.
    pub(crate) refusals: Vec<String>,
    thread: std::thread::JoinHandle<()>,
}

/// A ring whose pages have all been touched.
fn warm_ring<T: Copy>(capacity: usize, filler: T) -> (Producer<T>, Consumer<T>) {
    let (mut producer, mut consumer) = RingBuffer::new(capacity);
    while producer.push(filler).is_ok() {}
    while consumer.pop().is_ok() {}
    (producer, consumer)
}

impl Cycle {
    pub(crate) fn spawn(realtime: Realtime) -> std::io::Result<Self> {
        let ((orders, mut inbox), (mut outbox, replies)) = (RingBuffer::<Envelope>::new(1), RingBuffer::new(1));
        let (recorder, inputs) = warm_ring(INPUT_RING, Input::Late { scan: 0, by: Default::default() });
        let (mut scanner, (tell, told)) = (Scanner::new(recorder), std::sync::mpsc::channel());
        let thread = std::thread::Builder::new().name("scan".into()).spawn(move || {
            let _ = tell.send(os::enter(realtime));
            touch_stack();
            while !inbox.is_abandoned() {
                if let Ok(mut envelope) = inbox.pop() {
                    scanner.open(&mut envelope);
                    // One order is out at a time, so there is room.
                    let _ = outbox.push(envelope);
                }
                scanner.scan_or_wait();
            }
        })?;
        Ok(Self { orders, replies, inputs, refusals: told.recv().unwrap_or_default(), thread })
    }

    /// Must be awaited to its end, or the next order would get this one's reply.
    pub(crate) async fn order(&mut self, envelope: Envelope) -> Result<Envelope, String> {
        let ended = || "the scan thread has ended".to_owned();
        self.orders.push(envelope).map_err(|_| ended())?;
        self.thread.thread().unpark();
        while !self.thread.is_finished() {
            if let Ok(reply) = self.replies.pop() {
                return Ok(reply);
            }
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        Err(ended())
    }
}

/// More than the deepest calls need.
#[inline(never)]
fn touch_stack() {
    std::hint::black_box(&mut [1_u8; 256 << 10]);
}
