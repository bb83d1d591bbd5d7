//! The plotted variables over time: a lane for each BOOL, and curves for numbers.

use super::watch::short_name;
use crate::window::recording::Watch;
use crate::window::workspace::Workspace;
use egui::{Id, Ui};
use egui_plot::{Corner, GridMark, Legend, Line, Plot, PlotUi};
use sadari_editor::theme::{Ink, series};
use sadari_vm::Scalar;
use std::ops::RangeInclusive;

const LANE_FILL: f64 = 0.6;
const AXIS_WIDTH: f32 = 96.0;
/// The fewest scans and the most seconds in view while following.
const LEAST_SCANS: f64 = 20.0;
const MOST_SECONDS: f64 = 20.0;

#[derive(Default)]
pub(super) struct State {
    /// The user has moved the view, so it no longer follows the run.
    is_held: bool,
}

pub(super) fn show(ui: &mut Ui, work: &mut Workspace) {
    let (recording, state) = (&work.recording, &mut work.panes.plots);
    let plotted = recording.watches.iter().filter(|watch| watch.source.is_some());
    let (digital, analog): (Vec<_>, Vec<_>) =
        plotted.partition(|watch| watch.source.is_some_and(|(_, ty)| ty == Scalar::Bool));
    let Some(program) =
        work.simulation.as_ref().map(|simulation| &simulation.program).filter(|_| digital.len() + analog.len() > 0)
    else {
        ui.weak("Tick variables in the Watch panel, or press F8 on an element, to plot them.");
        return;
    };
    let (whole, end) = (ui.available_rect_before_wrap(), recording.end);
    let shown = end.min(MOST_SECONDS).max(program.image().period.seconds() * LEAST_SCANS);
    let following = (!state.is_held).then(|| (end - shown).max(0.0)..=end.max(shown));
    let share = match (digital.len(), analog.len()) {
        (0, _) => 0.0,
        (_, 0) => 1.0,
        (lanes, _) => (lanes as f32 * 20.0 / whole.height()).min(0.55),
    };
    let rule = Ink::Muted.of(ui).gamma_multiply(0.35);
    let base = |name: &'static str, height: f32, has_time_axis: bool| {
        let plot = Plot::new(name)
            .height(height)
            .link_axis(Id::unique("time"), [true, false])
            .link_cursor(Id::unique("time"), [true, false]);
        let plot = plot
            .allow_zoom([true, false])
            .allow_drag([true, false])
            .allow_scroll([true, false])
            .allow_boxed_zoom(false)
            .min_size(egui::vec2(40.0, 16.0));
        plot.grid_color(rule)
            .show_axes([has_time_axis, true])
            .y_axis_min_width(AXIS_WIDTH)
            .x_axis_formatter(|mark, _| format!("{} s", (mark.value * 1e6).round() / 1e6))
    };
    let view = |plot: &mut PlotUi<'_>| {
        following.iter().for_each(|range| plot.set_plot_bounds_x(range.clone()));
        following.clone().unwrap_or_else(|| plot.plot_bounds().range_x())
    };
    let mut responses = Vec::new();
    if !digital.is_empty() {
        let (lanes, power) = (digital.len() as f64, Ink::Power.of(ui));
        let floor = |number: usize| lanes - 1.0 - number as f64;
        let marks = |_| {
            (0..digital.len())
                .map(|number| GridMark { value: floor(number) + LANE_FILL / 2.0, step_size: 1e3 })
                .collect()
        };
        let label = |mark: GridMark, _: &RangeInclusive<f64>| {
            digital
                .get((lanes - mark.value) as usize)
                .map(|watch| sadari_editor::picture::clipped(short_name(program, &watch.name), 14))
                .unwrap_or_default()
        };
        let plot = base("lanes", whole.height() * share, analog.is_empty())
            .y_grid_spacer(marks)
            .y_axis_formatter(label)
            .show_grid([true, false])
            .show_y(false);
        responses.push(
            plot.show(ui, |plot| {
                let range = view(plot);
                plot.set_plot_bounds_y(-0.25..=lanes - 0.15);
                for (number, watch) in digital.iter().enumerate() {
                    let points: Vec<_> = steps(watch, &range, end)
                        .map(|[time, value]| [time, floor(number) + value * LANE_FILL])
                        .collect();
                    plot.line(
                        Line::new(short_name(program, &watch.name), points)
                            .allow_band(false)
                            .color(power)
                            .width(1.5)
                            .fill(floor(number) as f32)
                            .fill_alpha(0.18),
                    );
                }
            })
            .response,
        );
    }
    if !analog.is_empty() {
        let colours: Vec<_> = (0..analog.len()).map(|number| series(number, ui)).collect();
        let plot = base("curves", ui.available_height(), true).legend(Legend::default().position(Corner::LeftTop));
        responses.push(
            plot.show(ui, |plot| {
                let range = view(plot);
                let curves: Vec<Vec<_>> = analog.iter().map(|watch| steps(watch, &range, end).collect()).collect();
                let (low, high) = curves
                    .iter()
                    .flatten()
                    .fold((0.0_f64, 0.0_f64), |(low, high), [_, value]| (low.min(*value), high.max(*value)));
                let margin = ((high - low) * 0.08).max(0.1);
                plot.set_plot_bounds_y(low - margin..=high + margin);
                analog.iter().zip(curves).zip(colours).for_each(|((watch, points), colour)| {
                    plot.line(
                        Line::new(short_name(program, &watch.name), points).allow_band(false).color(colour).width(1.5),
                    )
                });
            })
            .response,
        );
    }
    let is_scrolled = ui.input(|input| input.zoom_delta() != 1.0 || input.smooth_scroll_delta.x != 0.0);
    state.is_held |= responses.into_iter().any(|response| {
        (response.dragged() || (response.hovered() && is_scrolled)) | response.accessible_name("Plot").double_clicked()
    });
    let corner = egui::Rect::from_min_size(whole.right_top() + egui::vec2(-74.0, 4.0), egui::vec2(70.0, 20.0));
    state.is_held &= !(state.is_held && ui.place(corner, egui::Button::new("Follow")).clicked());
}

/// The corners of a variable's curve within a stretch of time.
fn steps<'a>(watch: &'a Watch, range: &RangeInclusive<f64>, end: f64) -> impl Iterator<Item = [f64; 2]> + 'a {
    let changes = &watch.changes;
    let first = changes.partition_point(|[time, _]| time <= range.start()).saturating_sub(1);
    let last = changes.partition_point(|[time, _]| time <= range.end());
    (first..last)
        .flat_map(move |at| [changes[at], [changes.get(at + 1).map_or(end, |[next, _]| *next), changes[at][1]]])
}
