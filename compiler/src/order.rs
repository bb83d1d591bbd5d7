//! Puts POUs in an order where each comes after what it needs, and finds recursion.

use crate::declare::{PouId, Schedule, World};
use crate::diagnostic::{Code, Problem};
use crate::usage::Usage;
use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Reversed};
use sadari_vm::MAX_CALL_DEPTH;

/// The POUs to link. One that Sadari cannot run is left out if nothing runs it, and is then
/// worth only a warning.
pub(crate) fn link_order(world: &mut World, usage: &Usage, schedule: &Schedule) -> Vec<PouId> {
    let node = |id: PouId| NodeIndex::new(id.0);
    let mut graph = DiGraph::<(), ()>::new();
    world.pous.iter().for_each(|_| _ = graph.add_node(()));
    for (user, needs) in usage.needs.iter().enumerate() {
        graph.extend_with_edges(needs.keys().map(|&needed| (NodeIndex::new(user), node(needed))));
    }

    let mut runs = Dfs::empty(&graph);
    runs.stack.extend(schedule.runs.iter().map(|run| node(run.program)));
    runs.stack.extend(world.globals.iter().flat_map(|global| world.blocks_in(global.ty)).map(node));
    while runs.next(&graph).is_some() {}
    let mut left_out = Dfs::empty(Reversed(&graph));
    for id in (0..world.project.pous.len()).filter(|&id| !runs.discovered.contains(id)) {
        let name = world.project.pous[id].name.clone();
        for found in world
            .diagnostics
            .iter_mut()
            .filter(|found| found.code == Code::Unsupported && found.place.pou() == Some(&name))
        {
            (found.code, found.help) = (Code::NotRun, Some("nothing uses this POU, so the project still runs".into()));
            left_out.stack.push(NodeIndex::new(id));
        }
    }
    while left_out.next(Reversed(&graph)).is_some() {}

    let (mut order, mut depths) = (Vec::new(), vec![0; world.pous.len()]);
    for group in kosaraju_scc(&graph) {
        let Some(&first) = group.iter().min() else { continue };
        let (id, needs) = (first.index(), &usage.needs[first.index()]);
        depths[id] = 1 + needs.keys().map(|needed| depths[needed.0]).max().unwrap_or(0);
        if let Some((&next, place)) = needs.iter().find(|(needed, _)| group.contains(&node(**needed))) {
            let way_back =
                astar(&graph, node(next), |at| at == first, |_| 1, |_| 0).map(|(_, path)| path).unwrap_or_default();
            let names: Vec<_> =
                [first].iter().chain(&way_back).map(|at| world.pous[at.index()].source.name.to_string()).collect();
            let message = format!("memory is static, so POUs cannot use themselves: {}", names.join(" → "));
            world.diagnostics.push(Problem::new(Code::Recursion, message).at(place.clone()));
        } else if depths[id] == MAX_CALL_DEPTH + 1 {
            let place = world.place_in(PouId(id), crate::Origin::Nowhere);
            world
                .diagnostics
                .push(Problem::new(Code::TooLarge, format!("calls nest more than {MAX_CALL_DEPTH} deep")).at(place));
        }
        order.extend((!left_out.discovered.contains(id)).then_some(PouId(id)));
    }
    order
}
