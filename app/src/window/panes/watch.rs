//! Every variable of the running program: its value, a way to set it, and a way to plot it.

use super::{ROW, filter_field};
use crate::window::workspace::Workspace;
use egui::{Align, Id, Layout, RichText, Sense, Ui, WidgetInfo, vec2};
use sadari_editor::field::Cell;
use sadari_editor::theme::Ink;
use sadari_vm::{Program, Role, Scalar, Signal};
use std::sync::{Arc, Weak};

const DIGIT: f32 = 7.6;

#[derive(Default)]
pub(super) struct State {
    filter: String,
    /// Inputs first, then outputs, then the rest; and the program that they are of.
    signals: Vec<Signal>,
    program: Weak<Program>,
}

fn group(signal: &Signal) -> (u8, &'static str) {
    match signal.role {
        Role::Input => (0, "Inputs"),
        Role::Internal if !signal.written => (0, "Inputs"),
        Role::Output => (1, "Outputs"),
        _ => (2, "Internal"),
    }
}

pub(super) fn show(ui: &mut Ui, work: &mut Workspace) {
    let Some(program) =
        work.simulation.as_ref().map(|simulation| simulation.program.clone()).filter(|_| work.scan().is_some())
    else {
        ui.weak(if work.shows_target {
            "The target is not running this program."
        } else {
            "Values appear once the project has no errors."
        });
        return;
    };
    let mut state = std::mem::take(&mut work.panes.watch);
    if !Weak::ptr_eq(&state.program, &Arc::downgrade(&program)) {
        (state.signals, state.program) = (program.signals(), Arc::downgrade(&program));
        state.signals.sort_by_key(group);
    }
    filter_field(ui, "Filter values", &mut state.filter, f32::INFINITY);
    let filter = state.filter.to_lowercase();
    let mut rows = Vec::new();
    for signal in
        state.signals.iter().filter(|signal| filter.is_empty() || signal.name.to_lowercase().contains(&filter))
    {
        if rows.last().is_none_or(|last: &Result<&Signal, _>| last.is_ok_and(|last| group(last) != group(signal))) {
            rows.push(Err(group(signal).1));
        }
        rows.push(Ok(signal));
    }
    ui.spacing_mut().item_spacing.y = 1.0;
    egui::ScrollArea::vertical().auto_shrink(false).show_rows(ui, ROW, rows.len(), |ui, range| {
        for entry in &rows[range] {
            ui.allocate_ui_with_layout(
                vec2(ui.available_width() - 6.0, ROW),
                Layout::left_to_right(Align::Center),
                |ui| {
                    ui.set_height(ROW);
                    match entry {
                        Ok(signal) => row(ui, work, &program, signal),
                        Err(heading) => drop(ui.label(RichText::new(*heading).small().weak())),
                    }
                },
            );
        }
    });
    work.panes.watch = state;
}

/// A name without the instance before it, where there is only one.
pub(super) fn short_name<'a>(program: &Program, name: &'a str) -> &'a str {
    let mut instances = program.instances();
    let only = instances.next().filter(|_| instances.next().is_none());
    only.and_then(|(root, _)| name.strip_prefix(&root.name)?.strip_prefix('.')).unwrap_or(name)
}

fn row(ui: &mut Ui, work: &mut Workspace, program: &Program, signal: &Signal) {
    let (value, name) = (
        work.scan().map(|scan| program.show(signal.slot, &scan.state.after)).unwrap_or_default(),
        short_name(program, &signal.name),
    );
    if program.scalar(signal.slot).is_some() {
        let mut is_plotted = work.recording.has(&signal.name);
        if ui.checkbox(&mut is_plotted, "").accessible_name(format!("Plot {name}")).on_hover_text("Plot it").changed() {
            work.recording.toggle(&signal.name, program);
        }
    }
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        let written = match program.scalar(signal.slot) {
            Some(Scalar::Bool) => flag(ui, name, value == "1", group(signal).0 == 0)
                .then(|| if value == "1" { "FALSE" } else { "TRUE" }.to_owned()),
            _ => Cell {
                id: Id::unique(("value", &signal.name)),
                name: &format!("Value of {name}"),
                hint: "",
                // A number cut short would read as another number.
                width: (value.chars().count() as f32 * DIGIT + 12.0).min(ui.available_width() - 24.0).max(84.0),
            }
            .show(ui, &value),
        };
        written.into_iter().for_each(|text| work.write(&signal.name, &text));
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.add(egui::Label::new(RichText::new(name).monospace()).truncate())
        });
    });
}

/// A switch for an input, a lamp for anything else. Returns whether it was clicked.
fn flag(ui: &mut Ui, name: &str, is_on: bool, is_switch: bool) -> bool {
    let (rect, response) = ui.allocate_exact_size(vec2(30.0, 16.0), Sense::click());
    response.widget_info(|| WidgetInfo::selected(egui::Role::Switch, true, is_on, format!("Value of {name}")));
    let (fill, ink) = if is_on { (Ink::Power, Ink::Paper) } else { (Ink::Box, Ink::Muted) };
    let outline = if response.hovered() || response.has_focus() { Ink::Accent } else { Ink::Rule };
    let body = if is_switch { rect } else { rect.with_min_x(rect.right() - 16.0) };
    ui.painter().rect(body, 8.0, fill.of(ui), (1.0, outline.of(ui)), egui::StrokeKind::Inside);
    if is_switch {
        ui.painter().circle_filled(rect.center() + vec2(if is_on { 7.0 } else { -7.0 }, 0.0), 5.5, ink.of(ui));
    } else {
        ui.painter().text(
            body.center(),
            egui::Align2::CENTER_CENTER,
            u8::from(is_on),
            egui::FontId::monospace(10.0),
            ink.of(ui),
        );
    }
    response.clicked()
}
