//! Questions that must be answered before work goes on.

use super::command::{Command, entries};
use super::document::Document;
use super::link::{Order, Proposal};
use super::recovery::Orphan;
use super::storage::Purpose;
use super::workspace::{Tab, Workspace};
use egui::{Button, Id, Key, Modifiers, TextEdit, Ui};
use sadari_compiler::{Origin, Place};
use sadari_editor::names::Symbol;
use sadari_editor::theme::Ink;
use sadari_project::*;
use std::sync::Arc;

const PALETTE_ROWS: usize = 12;

pub(super) enum Dialog {
    /// Unsaved work stands in the way of this command.
    Unsaved(Command),
    Recover(Box<Orphan>),
    Failure(String),
    Send(Box<Proposal>),
    Force {
        name: String,
        value: String,
    },
    Scans(String),
    HistoryLimit(String),
    /// Stands in where the desktop has no file dialog.
    Path(Purpose, String),
    Rename {
        symbol: Symbol,
        old: Name,
        new: String,
        trouble: Option<String>,
    },
    NewPou {
        name: String,
        kind: usize,
        language: usize,
    },
    Palette {
        query: String,
        chosen: usize,
    },
}

impl Dialog {
    pub(super) fn rename(symbol: Symbol, old: Name) -> Self {
        Self::Rename { symbol, new: old.to_string(), old, trouble: None }
    }

    pub(super) fn new_pou(project: &Project) -> Self {
        Self::NewPou { name: project.unused_name("unit").to_string(), kind: 1, language: 0 }
    }

    pub(super) fn palette() -> Self {
        Self::Palette { query: String::new(), chosen: 0 }
    }
}

pub(super) fn show(ctx: &egui::Context, work: &mut Workspace) {
    let Some(mut dialog) = work.dialog.take() else { return };
    let (id, is_palette) = (Id::unique("dialog"), matches!(dialog, Dialog::Palette { .. }));
    let area = egui::Modal::default_area(id).fade_in(false);
    let area = if is_palette { area.anchor(egui::Align2::CENTER_TOP, [0.0, 80.0]) } else { area };
    let modal = egui::Modal::new(id).area(area).frame(egui::Frame::popup(&ctx.global_style()).inner_margin(16)).show(
        ctx,
        |ui| {
            ui.set_width(460.0);
            ui.spacing_mut().item_spacing.y = if is_palette { 2.0 } else { 10.0 };
            contents(ui, &mut dialog, work)
        },
    );
    if modal.inner || modal.should_close() {
        ctx.memory_mut(egui::Memory::stop_text_input);
        ctx.request_repaint();
    } else {
        work.dialog = Some(dialog);
    }
}

/// A row of buttons. Enter presses the first. Returns the one that was pressed.
fn buttons(ui: &mut Ui, labels: &[&str]) -> Option<usize> {
    let pressed = ui.horizontal(|ui| {
        let is_clicked = |(number, label): (usize, &&str)| ui.add(Button::new(*label).selected(number == 0)).clicked();
        labels.iter().enumerate().map(is_clicked).collect::<Vec<_>>().iter().position(|&clicked| clicked)
    });
    pressed.inner.or(ui.input(|input| input.key_pressed(Key::Enter)).then_some(0))
}

/// A field that has the keys while nothing else in the dialog does.
fn field(ui: &mut Ui, name: &str, text: &mut String) -> egui::Response {
    let id = Id::unique(("dialog field", name));
    if !ui.memory(|memory| memory.has_focus(id)) && !ui.input(|input| input.pointer.any_down()) {
        sadari_editor::field::select(ui, id, text, 0..text.len());
        ui.memory_mut(|memory| memory.request_focus(id));
    }
    ui.add(TextEdit::singleline(text).id(id).hint_text(name).desired_width(f32::INFINITY)).accessible_name(name)
}

/// Asks for a whole number above zero.
fn number(ui: &mut Ui, name: &str, text: &mut String, take: impl FnOnce(u64)) -> Option<usize> {
    field(ui, name, text);
    let number = text.replace(['_', ' '], "").parse().ok().filter(|&number| number > 0);
    if number.is_none() {
        ui.colored_label(Ink::Error.of(ui), "✖ Write a whole number above zero");
    }
    let pressed = buttons(ui, &["OK", "Cancel"]).filter(|&pressed| pressed == 1 || number.is_some());
    if let Some(number) = number.filter(|_| pressed == Some(0)) {
        take(number);
    }
    pressed
}

/// Returns whether the dialog is done.
fn contents(ui: &mut Ui, dialog: &mut Dialog, work: &mut Workspace) -> bool {
    let pressed = match dialog {
        Dialog::Unsaved(command) => {
            ui.heading(format!("Save the changes to {}?", work.document.name()));
            buttons(ui, &["Save changes", "Discard", "Cancel"]).inspect(|pressed| match pressed {
                0 => work.save(Some(command.clone())),
                1 => work.request(Command::Confirmed(Box::new(command.clone()))),
                _ => {}
            })
        }
        Dialog::Recover(orphan) => {
            ui.heading("Recover unsaved work?");
            let name = orphan.origin.as_ref().map_or(orphan.project.name.clone(), |path| path.display().to_string());
            ui.label(format!("Sadari ended with unsaved changes to {name}."));
            buttons(ui, &["Recover", "Discard", "Ask next time"]).inspect(|pressed| match pressed {
                0 => {
                    work.recovery.iter().for_each(|recovery| recovery.adopt(orphan));
                    work.replace(Document::recovered(orphan.project.clone(), orphan.origin.clone()));
                }
                1 => orphan.discard(),
                _ => {}
            })
        }
        Dialog::Failure(cause) => {
            ui.colored_label(Ink::Error.of(ui), format!("✖ {cause}"));
            buttons(ui, &["Close"])
        }
        Dialog::Send(proposal) => send(ui, proposal, work),
        Dialog::Force { name, value } => {
            ui.heading(format!("Force {name}{}", if work.shows_target { " on the target" } else { "" }));
            ui.label("It keeps this value whatever the program stores in it, until it is released.");
            field(ui, "Forced value", value);
            if work.shows_target {
                ui.checkbox(&mut work.panes.target.pins_forces, "Pin it: keep it when this connection ends");
            }
            buttons(ui, &["Force", "Cancel"]).inspect(|&pressed| {
                if pressed == 0 {
                    work.set(name, super::debugger::Setting::Force(value.clone()));
                }
            })
        }
        Dialog::Scans(text) => {
            ui.heading("Step several scans");
            number(ui, "Scans", text, |scans| work.request(Command::Sim(super::command::Sim::Scans(scans))))
        }
        Dialog::HistoryLimit(text) => {
            ui.heading("The history's memory, in megabytes");
            let used = work.simulation.as_ref().map_or(0, |simulation| simulation.bytes());
            ui.label(format!(
                "It takes {:.1} MB now. Past the limit, the oldest scans are forgotten.",
                used as f64 / f64::from(1 << 20)
            ));
            number(ui, "Megabytes", text, |megabytes| work.settings.history_megabytes = Some(megabytes as usize))
        }
        Dialog::Path(purpose, path) => {
            ui.label("This desktop has no file dialog. Type the file's path.");
            field(ui, "Path", path);
            let overwrites = matches!(
                purpose,
                Purpose::Save(_)
                    | Purpose::Export(_)
                    | Purpose::ExportTrace(_)
                    | Purpose::SaveRecord(_)
                    | Purpose::SaveSamples(_)
            ) && std::path::Path::new(path.trim()).is_file();
            buttons(ui, &[if overwrites { "Overwrite" } else { "OK" }, "Cancel"]).inspect(|&pressed| {
                if pressed == 0 && !path.trim().is_empty() {
                    work.use_file(purpose.clone(), path.trim().as_ref());
                }
            })
        }
        Dialog::Rename { symbol, old, new, trouble } => {
            ui.heading(format!("Rename {old} everywhere"));
            field(ui, "New name", new);
            trouble.iter().for_each(|trouble| drop(ui.colored_label(Ink::Error.of(ui), format!("✖ {trouble}"))));
            buttons(ui, &["Rename", "Cancel"]).filter(|&pressed| {
                pressed == 1 || rename(work, symbol, new.trim()).map_err(|cause| *trouble = Some(cause)).is_ok()
            })
        }
        Dialog::NewPou { name, kind, language } => new_pou(ui, name, kind, language, work),
        Dialog::Palette { query, chosen } => palette(ui, query, chosen, work),
    };
    pressed.is_some()
}

fn send(ui: &mut Ui, Proposal { bundle, preview, is_rollback }: &Proposal, work: &mut Workspace) -> Option<usize> {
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
    let labels = ["Cancel", "Stop it and download", "Change online"];
    buttons(ui, &labels[..if preview.is_ok() { 3 } else { 2 }]).inspect(|&pressed| {
        if pressed > 0 {
            work.order(Order::Send(bundle.clone().into(), preview.clone().ok().filter(|_| pressed == 2)));
        }
    })
}

pub(super) fn rename(work: &mut Workspace, symbol: &Symbol, new: &str) -> Result<(), String> {
    let renamed = sadari_editor::search::rename(work.project(), symbol, new)?;
    work.document.history.edit(Place::Project, |project| *project = renamed);
    for tab in work.tabs.iter_mut().chain([&mut work.active]) {
        if matches!(tab, Tab::Pou(name) if Symbol::new(None, name) == *symbol) {
            *tab = Tab::Pou(new.into());
        }
    }
    Ok(())
}

fn new_pou(
    ui: &mut Ui,
    name: &mut String,
    kind: &mut usize,
    language: &mut usize,
    work: &mut Workspace,
) -> Option<usize> {
    let kinds = [
        ("Program", PouKind::Program),
        ("Function block", PouKind::FunctionBlock),
        ("Function", PouKind::Function(TypeSpec::named("BOOL"))),
    ];
    let text = |language| Body::Text(language, String::new());
    let bodies = [
        Body::Ladder(vec![Arc::default()]),
        Body::Fbd(vec![Arc::default()]),
        text(Language::St),
        text(Language::Il),
        text(Language::Sld),
        text(Language::Rtsp),
    ];
    ui.heading("New POU");
    field(ui, "Name", name);
    ui.horizontal(|ui| {
        kinds.iter().enumerate().for_each(|(number, (label, _))| drop(ui.radio_value(kind, number, *label)))
    });
    ui.horizontal(|ui| {
        bodies
            .iter()
            .enumerate()
            .for_each(|(number, body)| drop(ui.radio_value(language, number, body.language_name())))
    });
    let name = Name::from(&*name);
    let is_usable = Name::is_identifier(&name)
        && work.project().unused_name(&name) == name
        && sadari_compiler::Signature::of(work.project(), &name).is_none();
    if !is_usable {
        ui.colored_label(Ink::Error.of(ui), "✖ This name is taken, or is not a name");
    }
    let pressed = buttons(ui, &["Create", "Cancel"]).filter(|&pressed| pressed == 1 || is_usable);
    if pressed == Some(0) {
        let pou = Pou::new(name.clone(), kinds[*kind].1.clone(), bodies[*language].clone());
        work.document.history.edit(Place::Body { pou: name.clone(), origin: Origin::Nowhere }, |project| {
            super::panes::project::add_pou(project, pou)
        });
        work.open_tab(Tab::Pou(name));
    }
    pressed
}

fn palette(ui: &mut Ui, query: &mut String, chosen: &mut usize, work: &mut Workspace) -> Option<usize> {
    let steps = [Key::ArrowDown, Key::ArrowUp]
        .map(|key| ui.input_mut(|input| input.count_and_consume_key(Modifiers::NONE, key)));
    if field(ui, "Type a command", query).changed() {
        *chosen = 0;
    }
    ui.add_space(6.0);
    let commands = entries()
        .iter()
        .filter(|entry| work.allows(&entry.command))
        .map(|entry| (entry.label.clone(), entry.keys(ui.ctx()), entry.command.clone()));
    let pous = work
        .project()
        .pous
        .iter()
        .map(|pou| (format!("Open POU {}", pou.name), String::new(), Command::OpenTab(Tab::Pou(pou.name.clone()))));
    let query = query.to_lowercase();
    let mut found: Vec<_> = commands
        .chain(pous)
        .filter(|(label, ..)| query.split_whitespace().all(|word| label.to_lowercase().contains(word)))
        .collect();
    found.sort_by_key(|(label, ..)| !label.to_lowercase().starts_with(&query));
    *chosen = (*chosen + steps[0]).saturating_sub(steps[1]).min(found.len().saturating_sub(1));
    let mut pressed = ui.input(|input| input.key_pressed(Key::Enter)).then_some(*chosen);
    for (number, (label, keys, _)) in
        found.iter().enumerate().skip((*chosen + 1).saturating_sub(PALETTE_ROWS)).take(PALETTE_ROWS)
    {
        let row = Button::selectable(number == *chosen, label)
            .shortcut_text(keys)
            .min_size(egui::vec2(ui.available_width(), 22.0));
        pressed = ui.add(row).clicked().then_some(number).or(pressed);
    }
    if found.is_empty() {
        ui.weak("No command has these words");
    }
    pressed.and_then(|number| found.get(number)).map(|(.., command)| work.request(command.clone())).and(pressed)
}
