//! Times the window's own work on a large project, without a GPU:
//! `cargo bench -p sadari-tests --bench window -- FILE`

use egui::{Event, Key, Modifiers, RawInput, Rect, pos2, vec2};
use sadari::Ide;
use std::time::{Duration, Instant};

struct Window {
    ctx: egui::Context,
    ide: Ide,
    start: Instant,
}

impl Window {
    /// One frame, up to the triangles. Returns its time, and whether it asked for another.
    fn frame(&mut self, events: Vec<Event>) -> (Duration, bool) {
        let screen_rect = Some(Rect::from_min_size(pos2(0.0, 0.0), vec2(1920.0, 1080.0)));
        let input =
            RawInput { screen_rect, events, time: Some(self.start.elapsed().as_secs_f64()), ..RawInput::default() };
        let start = Instant::now();
        let mut output = self.ctx.run_ui(input, |ui| self.ide.show(ui));
        std::hint::black_box(self.ctx.tessellate(std::mem::take(&mut output.shapes), 1.0));
        let result =
            (start.elapsed(), output.viewport_output.values().any(|viewport| viewport.repaint_delay < Duration::MAX));
        output.drop_without_applying_deltas();
        result
    }

    fn press(&mut self, key: Key) -> Duration {
        let event =
            |pressed| Event::Key { key, physical_key: None, pressed, repeat: false, modifiers: Modifiers::NONE };
        self.frame(vec![event(true), event(false)]).0
    }

    /// The frames that pass until the compiler has caught up, at 60 a second.
    fn settle(&mut self) -> Vec<Duration> {
        let mut frames = vec![self.frame(Vec::new()).0];
        while !self.ide.is_settled() {
            std::thread::sleep(Duration::from_millis(16));
            frames.push(self.frame(Vec::new()).0);
        }
        frames
    }
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    let at = |share: f64| times[((times.len() - 1) as f64 * share) as usize].as_secs_f64() * 1e3;
    println!(
        "{what:<36} median {:6.2} ms   p99 {:6.2} ms   max {:6.2} ms   ({} samples)",
        at(0.5),
        at(0.99),
        at(1.0),
        times.len()
    );
}

fn main() {
    let Some(path) = std::env::args().skip(1).find(|argument| !argument.starts_with('-')) else {
        return eprintln!("name a project to time");
    };
    let ctx = egui::Context::default();
    let mut window = Window { ide: Ide::new(&ctx, None), ctx, start: Instant::now() };
    window.ide.open_file(path.as_ref());
    window.settle();
    (0..5).for_each(|_| _ = window.press(Key::PageDown));

    report(
        "frame, pointer moving",
        (0..500).map(|step| window.frame(vec![Event::PointerMoved(pos2(400.0 + step as f32, 300.0))]).0).collect(),
    );
    let (pages, listings) = (0..500).map(|_| (window.press(Key::PageDown), window.frame(Vec::new()).0)).unzip();
    report("frame, a new page of rungs", pages);
    report("frame, the code of that page", listings);
    let (mut changes, mut insertions, mut compiling) = (Vec::new(), Vec::new(), Vec::new());
    for number in 0..30 {
        window.press(Key::PageDown);
        window.press(Key::ArrowRight);
        changes.push(window.press(Key::Space));
        compiling.extend(window.settle());
        insertions.push(window.press(Key::C));
        window.frame(vec![Event::Text(format!("added{number}"))]);
        // The name is taken in one frame, and shows in the next.
        insertions.push(window.press(Key::Enter) + window.frame(Vec::new()).0);
        compiling.extend(window.settle());
    }
    report("edit: change a contact's kind", changes);
    report("edit: insert, or declare a name", insertions);
    report("frame while compiling", compiling);
    std::thread::sleep(Duration::from_secs(2));
    let is_idle = (0..200).any(|_| {
        std::thread::sleep(Duration::from_millis(16));
        !window.frame(vec![]).1
    });
    println!("an idle window asks for no frames: {is_idle}");
}
