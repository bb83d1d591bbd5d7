//! The scan thread's side of the I/O. Nothing here allocates once it is made.

use super::board::Post;
use super::plan::Station;
use sadari_project::OnLoss;
use sadari_vm::{Address, Assignment, Bits, Forces, Memory, Scalar};
use std::sync::Arc;
use std::time::Duration;

pub(crate) struct Wiring {
    pub(crate) watchdog: Duration,
    safe_memory: Vec<Assignment>,
    links: Vec<Link>,
}

struct Link {
    station: Station,
    post: Arc<Post>,
    inputs: Vec<u32>,
    outputs: Vec<u32>,
}

impl Wiring {
    pub(super) fn new(plan: super::plan::Plan, posts: &[Arc<Post>]) -> Self {
        let link = |(station, post): (Station, &Arc<Post>)| Link {
            // Not zeros, which the allocator would hand out untouched.
            inputs: vec![1; station.input_count],
            outputs: station.safe_frame.clone(),
            post: post.clone(),
            station,
        };
        let links = plan.stations.into_iter().zip(posts).map(link).collect();
        Self { watchdog: plan.watchdog, safe_memory: plan.safe_memory, links }
    }

    /// Brings the inputs into memory, and tells of each that changes.
    pub(crate) fn latch(
        &mut self,
        memory: &mut Memory,
        forces: &Forces,
        now: Duration,
        mut changed: impl FnMut(Address, Scalar, Bits),
    ) {
        let mut set = |address, ty, bits| {
            if memory.load(ty, address) != Ok(bits) && !forces.holds(address) && memory.store(ty, address, bits).is_ok()
            {
                changed(address, ty, bits);
            }
        };
        for Link { station, post, inputs, .. } in &mut self.links {
            let is_healthy = post.is_healthy(now);
            match (is_healthy, station.on_loss) {
                // The bus is half-way through a write; its values are there for the next scan.
                (true, _) if !post.inputs.read(inputs) => continue,
                (true, _) => station.inputs.iter().for_each(|input| set(input.address, input.ty, input.get(inputs))),
                (false, OnLoss::Zero) => station.inputs.iter().for_each(|input| set(input.address, input.ty, 0)),
                (false, OnLoss::Hold) => {}
            }
            station.health.into_iter().for_each(|health| set(health, Scalar::Bool, is_healthy.into()));
        }
    }

    pub(crate) fn publish(&mut self, memory: &Memory) {
        for Link { station, post, outputs, .. } in &mut self.links {
            outputs.fill(0);
            for output in &station.outputs {
                output.put(memory.load(output.ty, output.address).unwrap_or(0), outputs);
            }
            post.outputs.write(outputs);
        }
    }

    /// The devices get their safe values, whatever memory holds.
    pub(crate) fn publish_safe(&self) {
        self.links.iter().for_each(|link| link.post.outputs.write(&link.station.safe_frame));
    }

    /// So that a seal-in drops, and the machine does not jump back into motion at the next start.
    pub(crate) fn make_safe(&self, memory: &mut Memory) {
        self.publish_safe();
        self.safe_memory.iter().for_each(|safe| _ = safe.apply(memory));
    }
}
