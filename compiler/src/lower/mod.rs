//! Lowers each POU's body, in whatever language, to IL.

mod block;
mod emit;
mod instruction;
mod latch;
mod rung;
mod statement;

use crate::check::{Typed, Unknown};
use crate::declare::{Author, PouId, PouInfo, Schedule, Storage, Var, World};
use crate::diagnostic::{Code, Origin, Problem, Span};
use crate::il::{self, Instr, Label, Op};
use crate::syntax::parser::Parser;
use crate::types::Type;
use crate::{rtsp, sld};
use sadari_project::*;
use std::collections::{HashMap, HashSet};

pub(crate) struct Builder<'w> {
    pub(crate) world: &'w mut World,
    pub(crate) pou: PouId,
    /// Stands in for the spans inside an element's operand.
    pub(crate) anchor: Option<Origin>,
    /// Where each piece of generated ST came from.
    generated: Option<Vec<(Span, Origin)>>,
    pub(crate) wire_types: HashMap<Unknown, Type>,
    code: il::Code,
    label_names: HashSet<Key>,
    /// Every temporary so far, and those now in use.
    temps: Vec<usize>,
    busy: Vec<usize>,
    latches: Vec<latch::Latched>,
    /// The last number given to a hidden name, by its stem.
    serials: HashMap<String, usize>,
}

/// Lowers the project's POUs, and the library blocks that they bring in.
pub(crate) fn lower_all(world: &mut World, schedule: &mut Schedule) {
    let mut shared = Vec::new();
    let mut next = 0;
    while next < world.pous.len() {
        let mut builder = Builder::new(world, PouId(next));
        builder.body();
        builder.restore_latches(&mut shared);
        builder.finish();
        next += 1;
    }
    latch::restore_shared(world, schedule, shared);
}

/// The type of an expression in the project's first POU. Its errors go to the world.
pub(crate) fn type_of(world: &mut World, text: &str) -> Type {
    let mut builder = Builder::new(world, PouId(0));
    let value = builder.check_text(text, Origin::Nowhere);
    builder.settle(value).ty
}

impl<'w> Builder<'w> {
    fn new(world: &'w mut World, pou: PouId) -> Self {
        let (wire_types, code, label_names, temps, busy, latches, serials) = Default::default();
        Self { world, pou, anchor: None, generated: None, wire_types, code, label_names, temps, busy, latches, serials }
    }

    fn finish(self) {
        self.world[self.pou].code = self.code;
    }

    fn body(&mut self) {
        let source = self.info().source.clone();
        if let Some(eno) = self.info().eno() {
            self.assign(self.variable(eno, Origin::Nowhere), Typed::bits(Type::BOOL, 1, Origin::Nowhere));
        }
        for foreign in source.foreign.iter().filter(|foreign| foreign.effect == Effect::Essential) {
            self.fail(
                Origin::Nowhere,
                Problem::new(Code::Unsupported, format!("it has {}, which Sadari keeps but cannot run", foreign.what)),
            );
        }
        match &source.body {
            Body::Ladder(networks) | Body::Fbd(networks) => {
                let headings = networks
                    .iter()
                    .enumerate()
                    .map(|(number, network)| (number, &network.heading, Origin::Rung(number)));
                self.rungs(
                    headings.collect(),
                    networks.iter().enumerate().map(|(number, network)| sld::split(network, number)),
                );
            }
            Body::Text(Language::Sld, text) => {
                let (rungs, errors) = sld::parse(text);
                self.report_syntax(errors);
                self.rungs(
                    rungs.iter().map(|rung| (rung.number, &rung.heading, rung.origin)).collect(),
                    rungs.iter().cloned(),
                );
            }
            Body::Text(Language::St, text) => {
                let statements = self.parse(text, Parser::statement_body);
                self.statements(&statements, None);
            }
            Body::Text(Language::Il, text) => {
                let lines = self.parse(text, Parser::instruction_body);
                self.instructions(&lines);
            }
            Body::Text(Language::Rtsp, text) => self.rules(text),
            Body::Foreign(foreign) => {
                let message =
                    format!("`{}` is written in {}, which Sadari keeps but cannot run", source.name, foreign.what);
                self.fail(Origin::Nowhere, Problem::new(Code::Unsupported, message));
            }
        }
    }

    fn parse<'t, T>(&mut self, text: &'t str, read: impl FnOnce(&mut Parser<'t>) -> T) -> T {
        let mut parser = Parser::new(text);
        let parsed = read(&mut parser);
        self.report_syntax(parser.errors);
        parsed
    }

    fn report_syntax(&mut self, errors: Vec<(Span, Problem)>) {
        errors.into_iter().for_each(|(span, problem)| drop(self.fail(self.origin(span), problem)));
    }

    /// RTSP rules go by way of ST, each piece of which keeps the span of its rule.
    fn rules(&mut self, text: &str) {
        if self.info().source.kind != PouKind::Program {
            self.fail(Origin::Nowhere, Problem::new(Code::Unsupported, "RTSP rules can only be the body of a program"));
            return;
        }
        let translation = rtsp::translate(text, &self.world.project);
        self.report_syntax(translation.errors);
        let place = self.world.place_in(self.pou, Origin::Nowhere);
        for declared in translation.variables {
            if self.info().number_of(&declared.name).is_some() {
                self.fail(
                    Origin::Nowhere,
                    Problem::new(Code::Duplicate, format!("the rules declare `{}` themselves", declared.name)),
                );
            }
            let var = self.world.variable(&declared, Some(self.pou), &|_| place.clone());
            self.world[self.pou].add(Var { author: Author::Compiler, ..var });
        }
        let mut parser = Parser::new(&translation.st.text);
        let statements = parser.statement_body();
        self.generated = Some(translation.st.spans.clone());
        self.report_syntax(parser.errors);
        self.statements(&statements, None);
        self.generated = None;
        for var in self.world[self.pou]
            .vars
            .iter_mut()
            .filter(|var| var.author == Author::Compiler && var.declared.name.starts_with('_'))
        {
            var.author = Author::Hidden;
        }
    }

    pub(crate) fn info(&self) -> &PouInfo {
        &self.world[self.pou]
    }

    pub(crate) fn origin(&self, span: Span) -> Origin {
        match &self.generated {
            Some(pieces) => pieces
                .get(pieces.partition_point(|(piece, _)| piece.end <= span.start))
                .map_or(Origin::Nowhere, |(_, origin)| *origin),
            None => self.anchor.unwrap_or(Origin::Text(span)),
        }
    }

    /// Reports a problem, and gives a value that causes no further ones.
    pub(crate) fn fail(&mut self, origin: Origin, problem: Problem) -> Typed {
        let place = self.world.place_in(self.pou, origin);
        self.world.diagnostics.push(problem.at(place));
        Typed::error()
    }

    fn push(&mut self, op: Op, origin: Origin) {
        self.code.instrs.push(Instr { op, origin, probe: None });
    }

    /// `stem`, or `stem_2` and so on if that is taken.
    fn fresh_name(&mut self, stem: &str, is_taken: impl Fn(&Self, &Key) -> bool) -> Name {
        let mut serial = self.serials.get(stem).copied().unwrap_or(0);
        let name = loop {
            serial += 1;
            let name = if serial == 1 { Name::from(stem) } else { format!("{stem}_{serial}").into() };
            if !is_taken(self, &name.key()) {
                break name;
            }
        };
        self.serials.insert(stem.into(), serial);
        name
    }

    /// Other tools refuse a label that is also the name of a variable.
    fn label(&mut self, stem: &str) -> Label {
        let name = self.fresh_name(stem, |builder, key| {
            builder.label_names.contains(key) || builder.info().numbers.contains_key(key)
        });
        self.label_names.insert(name.key());
        self.code.labels.push(name);
        Label(self.code.labels.len() - 1)
    }

    /// Declares a variable of the compiler's own. Its name is made from `words`, so that it
    /// stays the same when other rungs change.
    fn hidden(&mut self, words: &str, ty: Type, storage: Storage) -> usize {
        let parts: Vec<_> =
            words.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()).take(6).collect();
        let is_taken = |builder: &Self, key: &Key| {
            builder.info().numbers.contains_key(key) || builder.world.global_numbers.contains_key(key)
        };
        let name = self.fresh_name(&format!("_{}", parts.join("_")), is_taken);
        let is_temp = storage == Storage::Scratch && self.info().result().is_none();
        let declared =
            Variable::new(&*name, self.world.spell(ty), if is_temp { Section::Temp } else { Section::Local });
        self.world[self.pou].add(Var { declared, ty, storage, initial: Vec::new(), author: Author::Hidden })
    }

    /// A hidden variable that keeps its value from scan to scan.
    fn memory(&mut self, words: &str, ty: Type, origin: Origin) -> Typed {
        if self.info().result().is_some() {
            return self.fail(
                origin,
                Problem::new(Code::Declaration, "a function has no memory, so it cannot see an edge or feed back"),
            );
        }
        let var = self.hidden(words, ty, Storage::Member);
        self.variable(var, origin)
    }

    /// A temporary, in use until the enclosing [`Builder::scoped`] ends.
    fn temp(&mut self, ty: Type, origin: Origin) -> Typed {
        if ty == Type::Error {
            return Typed::error();
        }
        let free = self.temps.iter().copied().find(|var| self.info().vars[*var].ty == ty && !self.busy.contains(var));
        let var = free.unwrap_or_else(|| {
            let var = self.hidden(&format!("t{}", self.temps.len() + 1), ty, Storage::Scratch);
            self.temps.push(var);
            var
        });
        self.busy.push(var);
        self.variable(var, origin)
    }

    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let busy = self.busy.len();
        let result = inside(self);
        self.busy.truncate(busy);
        result
    }

    /// Runs `attempt`, and takes back all that it did if it returns false.
    fn tentatively(&mut self, attempt: impl FnOnce(&mut Self) -> bool) -> bool {
        let (instrs, temps, latches) = (self.code.instrs.len(), self.temps.len(), self.latches.len());
        let (vars, diagnostics) = (self.info().vars.len(), self.world.diagnostics.len());
        if attempt(self) {
            return true;
        }
        self.code.instrs.truncate(instrs);
        self.temps.truncate(temps);
        self.latches.truncate(latches);
        self.serials.retain(|stem, _| !stem.starts_with('_'));
        self.world.diagnostics.truncate(diagnostics);
        let info = &mut self.world[self.pou];
        for var in info.vars.split_off(vars) {
            info.numbers.remove(&var.declared.name.key());
        }
        false
    }
}
