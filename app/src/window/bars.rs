//! The menu bar, the toolbar and the status bar.

use super::command::{self, Command, entries};
use super::dock::Pane;
use super::workspace::Workspace;
use egui::{Align, Button, Layout, RichText, Ui};
use sadari_editor::theme::Ink;

pub(super) fn menus(ui: &mut Ui, work: &mut Workspace) {
    static MENUS: std::sync::LazyLock<Vec<command::Menu>> = std::sync::LazyLock::new(command::menus);
    egui::MenuBar::new().ui(ui, |ui| {
        for (name, groups) in MENUS.iter() {
            ui.menu_button(*name, |ui| {
                for (number, group) in groups.iter().enumerate() {
                    if number > 0 {
                        ui.separator();
                    }
                    for entry in group {
                        let is_on = entry.command
                            == Command::Theme(ui.ctx().options(|options| options.theme_preference))
                            || (entry.command == Command::TintSplit && work.settings.tints_split);
                        let keys = if is_on { "✔".into() } else { entry.keys(ui.ctx()) };
                        if ui
                            .add_enabled(work.allows(&entry.command), Button::new(&entry.label).shortcut_text(keys))
                            .clicked()
                        {
                            work.request(entry.command.clone());
                        }
                    }
                }
            });
        }
    });
}

/// A button for a command, which tells its full name and keys on hover.
pub(super) fn button(ui: &mut Ui, work: &mut Workspace, text: &str, command: Command) {
    let mut response = ui.add_enabled(work.allows(&command), Button::new(text));
    if let Some(entry) = entries().iter().find(|entry| entry.command == command) {
        response = response.on_hover_text(format!("{}  {}", entry.label, entry.keys(ui.ctx())));
    }
    if response.clicked() {
        work.request(command);
    }
}

pub(super) fn toolbar(ui: &mut Ui, work: &mut Workspace) {
    let is_running = work.simulation.as_ref().is_some_and(|simulation| simulation.is_running());
    let groups = [
        vec![("New", Command::New), ("Open", Command::Open), ("Save", Command::Save)],
        vec![("Undo", Command::Undo), ("Redo", Command::Redo)],
        vec![
            (if is_running { "⏸ Pause" } else { "▶ Run" }, Command::Run),
            ("⏭ Step", Command::Step),
            ("⏮ Reset", Command::Reset),
        ],
        vec![("⬇ Download", Command::Download)],
    ];
    ui.horizontal(|ui| {
        for group in groups {
            group.into_iter().for_each(|(text, command)| button(ui, work, text, command));
            ui.separator();
        }
        if work.link.is_some() {
            ui.weak("Values from");
            for (text, is_target) in [("Simulator", false), ("The target", true)] {
                if ui.selectable_label(work.shows_target == is_target, text).clicked() {
                    work.show_target(is_target);
                }
            }
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| button(ui, work, "🔍 Commands", Command::Palette));
    });
    ui.add_space(2.0);
}

pub(super) fn status(ui: &mut Ui, work: &mut Workspace) {
    ui.horizontal(|ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let errors = work.diagnostics().filter(|found| found.is_error()).count();
            let (text, ink) = match (errors, work.diagnostics().count() - errors) {
                _ if work.build.is_none() => ("Compiling…".into(), Ink::Muted),
                (0, 0) => ("✔ No problems".into(), Ink::Muted),
                (errors, warnings) => {
                    (format!("✖ {errors}  ⚠ {warnings}"), if errors > 0 { Ink::Error } else { Ink::Warning })
                }
            };
            if ui.add(Button::new(RichText::new(text).color(ink.of(ui))).frame(false)).clicked() {
                work.request(Command::Show(Pane::Problems));
            }
            ui.separator();
            let (text, ink) = run_state(work, errors > 0);
            ui.label(RichText::new(text).color(ink.of(ui)));
            let fault = work
                .simulation
                .as_ref()
                .and_then(|simulation| simulation.fault.as_ref())
                .filter(|_| !work.shows_target);
            let (text, ink) = match (&work.message, work.active_view().and_then(|view| view.drawing.hint()), fault) {
                (Some((text, true)), ..) | (None, None, Some(text)) => (format!("✖ {text}"), Ink::Error),
                (Some((text, false)), ..) => (text.clone(), Ink::Text),
                (None, hint, _) => (hint.unwrap_or_default().into(), Ink::Muted),
            };
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.add(egui::Label::new(RichText::new(text).color(ink.of(ui))).truncate())
            });
        });
    });
}

fn run_state(work: &Workspace, has_errors: bool) -> (String, Ink) {
    let Some(scan) = work.scan() else {
        let is_connected = work.link.as_ref().is_some_and(|link| link.status.is_some());
        let text = if is_connected { "The target does not have this program" } else { "The target is not connected" };
        return (if work.shows_target { text.into() } else { String::new() }, Ink::Warning);
    };
    let progress = format!("{} scans, {:.2} s", scan.state.scans, scan.state.time.seconds());
    let stale = if has_errors { ", of the last program without errors" } else { "" };
    match (work.link.as_ref().and_then(|link| link.status.as_ref()).filter(|_| scan.is_target), &work.simulation) {
        (Some(status), _) => (format!("TARGET {}: {progress}{stale}", status.mode), Ink::Value),
        (_, Some(simulation)) if simulation.is_running() => (format!("Simulating: {progress}{stale}"), Ink::Power),
        _ if scan.state.scans > 0 => (format!("Paused: {progress}{stale}"), Ink::Text),
        _ => (format!("Ready; a scan every {}", &scan.program.image().period.to_string()[2..]), Ink::Muted),
    }
}

pub(super) fn disk_notice(ui: &mut Ui, work: &mut Workspace) {
    let Some(path) = work.document.path.clone().filter(|_| work.document.has_changed_on_disk()) else { return };
    egui::Panel::top("disk").show(ui, |ui| {
        ui.horizontal(|ui| {
            let what = if path.exists() { "has changed on disk" } else { "is gone from the disk" };
            ui.colored_label(Ink::Warning.of(ui), format!("⚠ {} {what}.", work.document.name()));
            if ui.add_enabled(path.exists(), Button::new("Reload")).clicked() {
                work.request(Command::OpenPath(path.clone()));
            }
            if ui.add_enabled(path.exists(), Button::new("Compare")).clicked() {
                work.use_file(super::storage::Purpose::Compare, &path);
            }
            if ui.button("Keep mine").clicked() {
                work.document.overrule_disk();
            }
        });
    });
}
