//! Carries a rename into what names variables from outside any POU: watches, scenarios, properties and I/O.

use crate::names::Symbol;
use sadari_compiler::{TokenKind, tokens};
use sadari_project::*;

/// `project` is as it was before the rename.
pub(crate) fn rename_outside(project: &Project, renamed: &mut Project, symbol: &Symbol, new: &str) {
    let text = |text: &str| rename_in(project, text, symbol, new);
    let Project { simulation, verification, io, .. } = renamed;
    for name in simulation.plant.iter_mut().filter(|name| Symbol::new(None, name) == *symbol) {
        *name = new.into();
    }
    simulation.scenarios.iter_mut().for_each(|scenario| {
        // A step's first word is never a variable.
        let line = |line: &str| match line.trim_start().split_once(' ') {
            Some((verb, rest)) if !verb.starts_with("//") => format!("{verb} {}", text(rest)),
            _ => line.into(),
        };
        scenario.steps = scenario.steps.split_inclusive('\n').map(line).collect();
    });
    let expressions = (simulation.watch_lists.iter_mut().flat_map(|list| &mut list.watches).map(|watch| &mut watch.of))
        .chain(simulation.controls.iter_mut().map(|control| &mut control.of))
        .chain(verification.properties.iter_mut().flat_map(Property::expressions_mut))
        .chain([&mut verification.assumptions, &mut verification.free, &mut verification.fixed].into_iter().flatten())
        .chain(io.safe_values.iter_mut().map(|safe| &mut safe.of))
        .chain(io.devices.iter_mut().filter_map(|device| device.health.as_mut()));
    expressions.for_each(|expression| *expression = text(expression).into());
}

/// The POU or structure whose members follow a variable of this type.
fn owner_of(ty: &TypeSpec) -> Option<Name> {
    match ty {
        TypeSpec::Named(name) => Some(name.clone()),
        TypeSpec::Array(_, element) => owner_of(element),
        _ => None,
    }
}

fn members<'a>(project: &'a Project, owner: &str) -> &'a [Variable] {
    let of_type = || match &project.types.iter().find(|ty| ty.name.is(owner))?.definition {
        Definition::Struct(members) => Some(&members[..]),
        Definition::Alias(_) => None,
    };
    project.pou(owner).map(|pou| &pou.variables[..]).or_else(of_type).unwrap_or_default()
}

/// What the first word of a path stands for, and the owner of what may follow it.
fn head(project: &Project, word: &str, has_member: bool) -> Option<(Option<Symbol>, Option<Name>)> {
    if let Some(global) = project.globals.iter().find(|global| global.name.is(word)) {
        return Some((Some(Symbol::new(None, word)), owner_of(&global.ty)));
    }
    if let Some(instance) = project.instances.iter().find(|instance| has_member && instance.name.is(word)) {
        return Some((None, Some(instance.program.clone())));
    }
    let programs = || project.pous.iter().filter(|pou| pou.kind == PouKind::Program);
    let of_variable =
        programs().find_map(|pou| Some((Some(Symbol::new(Some(&pou.name), word)), owner_of(&pou.variable(word)?.ty))));
    of_variable.or_else(|| {
        // With no configuration, the only program is `main`.
        let program = programs().find(|pou| pou.name.is(word) || project.instances.is_empty())?;
        Some((program.name.is(word).then(|| Symbol::new(None, word)), Some(program.name.clone())))
    })
}

fn rename_in(project: &Project, text: &str, symbol: &Symbol, new: &str) -> String {
    let all: Vec<_> = tokens(text).collect();
    let (mut out, mut copied, mut owner, mut outer) = (String::new(), 0, None::<Name>, Vec::new());
    for (at, token) in all.iter().enumerate() {
        let meant = match (token.kind, token.text) {
            (_, "[") => {
                outer.push(owner.take());
                None
            }
            (_, "]") => {
                owner = outer.pop().flatten();
                None
            }
            (TokenKind::Word, word) if at > 0 && all[at - 1].text == "." => owner.take().map(|within| {
                let member = members(project, &within).iter().find(|member| member.name.is(word));
                owner = member.and_then(|member| owner_of(&member.ty));
                let is_global = member.is_some_and(|member| member.section == Section::External);
                Symbol::new(Some(&*within).filter(|_| !is_global), word)
            }),
            (TokenKind::Word, word) => {
                let meant;
                (meant, owner) =
                    head(project, word, all.get(at + 1).is_some_and(|next| next.text == ".")).unwrap_or_default();
                meant
            }
            _ => None,
        };
        if meant.as_ref() == Some(symbol) {
            out.extend([&text[copied..token.span.start as usize], new]);
            copied = token.span.end as usize;
        }
    }
    out + &text[copied..]
}
