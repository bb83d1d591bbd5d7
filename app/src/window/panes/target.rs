//! The link to a target: its address and key, its state, and what can be done to it.

use super::filter_field;
use crate::window::bars::button;
use crate::window::command::Command;
use crate::window::storage::Purpose;
use crate::window::workspace::Workspace;
use egui::{RichText, Ui};
use sadari_editor::theme::Ink;
use sadari_target::Mode;

pub(super) fn show(ui: &mut Ui, work: &mut Workspace) {
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.horizontal_wrapped(|ui| {
            ui.add_enabled_ui(work.link.is_none(), |ui| address_and_key(ui, work));
            button(ui, work, if work.link.is_some() { "Disconnect" } else { "Connect" }, Command::Connect);
        });
        ui.add_space(4.0);
        let Some(status) = work.link.as_ref().and_then(|link| link.status.clone()) else {
            match work.link.as_ref().map(|link| &link.trouble) {
                None => ui.weak(
                    "Start `sadari-target --state DIR` on the industrial PC, and copy DIR/engineer.key to this one.",
                ),
                Some(None) => ui.weak("Connecting…"),
                Some(Some(trouble)) => ui.colored_label(Ink::Error.of(ui), format!("✖ {trouble}")),
            };
            return;
        };
        ui.horizontal(|ui| {
            let ink = match status.mode {
                Mode::Run => Ink::Power,
                Mode::Stop => Ink::Warning,
                Mode::Fault => Ink::Error,
            };
            ui.label(RichText::new(format!("{:<5}", status.mode.to_string())).monospace().size(16.0).color(ink.of(ui)));
            ui.add_enabled_ui(status.may_change, |ui| button(ui, work, "Download this project", Command::Download));
            button(ui, work, "Start", Command::StartTarget);
            button(ui, work, "Stop", Command::StopTarget);
            if !status.may_change {
                ui.weak("An observer's key can only watch.");
            }
        });
        match &status.program {
            None => drop(ui.label("It has no program.")),
            Some(program) => {
                let (text, ink) = if work.target_matches() {
                    ("✔ It has this project", Ink::Text)
                } else {
                    ("⚠ Its program differs from this project", Ink::Warning)
                };
                ui.colored_label(ink.of(ui), text);
                ui.weak(format!(
                    "{} ({}), every {}; {} scans, {} overruns",
                    program.name,
                    program.id,
                    &program.period.to_string()[2..],
                    status.scans,
                    status.overruns
                ));
            }
        }
        status.fault.iter().for_each(|fault| drop(ui.colored_label(Ink::Error.of(ui), format!("✖ {fault}"))));
    });
}

fn address_and_key(ui: &mut Ui, work: &mut Workspace) {
    let settings = &mut work.settings;
    let before = settings.address.trim().to_owned();
    filter_field(ui, "Address, as HOST:PORT", &mut settings.address, 170.0);
    let address = settings.address.trim().to_owned();
    // A key that was given before the address was complete goes along with it.
    if let Some(key) = settings.keys.get(&before).filter(|_| before != address).cloned() {
        settings.keys.retain(|known, _| known.rsplit_once(':').is_some_and(|(_, port)| port.len() > 3));
        settings.keys.entry(address.clone()).or_insert(key);
    }
    let mut path = settings.keys.get(&address).map(|path| path.display().to_string()).unwrap_or_default();
    if filter_field(ui, "Key file", &mut path, 260.0).changed() {
        settings.keys.insert(address, path.into());
    }
    if ui.button("Browse…").clicked() {
        work.choose(Purpose::Key);
    }
}
