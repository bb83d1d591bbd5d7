//! Asks how a target's program is to be replaced.

use super::buttons;
use crate::window::link::{Order, Proposal};
use crate::window::workspace::Workspace;
use egui::Ui;

#[derive(Clone, Copy)]
enum Way {
    Not,
    Download,
    Online,
}

pub(super) fn show(ui: &mut Ui, Proposal { bundle, preview, is_rollback }: &Proposal, work: &mut Workspace) -> bool {
    ui.heading(if *is_rollback {
        format!("Roll back to {}?", bundle.image.name)
    } else {
        "Replace the target's program?".into()
    });
    match preview {
        Ok(preview) => {
            ui.label("An online change swaps the programs between two scans:");
            let lines = crate::deploy::preview_lines(preview);
            let rows = |ui: &mut Ui, range: std::ops::Range<usize>| {
                lines[range]
                    .iter()
                    .for_each(|line| drop(ui.add(egui::Label::new(egui::RichText::new(line).monospace()).truncate())))
            };
            ui.scope(|ui| {
                ui.spacing_mut().item_spacing.y = 2.0;
                let height = ui.text_style_height(&egui::TextStyle::Monospace);
                egui::ScrollArea::vertical().max_height(200.0).auto_shrink([false, true]).show_rows(
                    ui,
                    height,
                    lines.len(),
                    rows,
                )
            });
        }
        Err(cause) => drop(ui.label(format!("An online change is not possible: {cause}."))),
    }
    ui.label("A download stops the target, and every variable starts from its initial value, RETAIN ones too.");
    let mut ways = vec![(Way::Not, "Cancel"), (Way::Download, "Stop it and download")];
    ways.extend(preview.is_ok().then_some((Way::Online, "Change online")));
    let way = buttons(ui, &ways);
    match way {
        Some(Way::Download) => work.order(Order::Send(bundle.clone().into(), None)),
        Some(Way::Online) => work.order(Order::Send(bundle.clone().into(), preview.clone().ok())),
        Some(Way::Not) | None => {}
    }
    way.is_some()
}
