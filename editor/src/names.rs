//! What the names in a project's text refer to, without compiling it.

use sadari_compiler::{Signature, Span, Token, TokenKind, is_keyword, tokens};
use sadari_project::*;
use std::cell::{Cell, OnceCell};
use std::collections::HashMap;

/// Something that has a name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Symbol {
    /// The POU or structure that declares it. `None` for globals, POUs and types.
    pub owner: Option<Key>,
    pub name: Key,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Declares,
    Reads,
    Writes,
    /// Names a type or calls a function.
    Uses,
}

/// A project's variables by owner and name.
pub struct Names<'a> {
    pub(crate) project: &'a Project,
    /// An edit asks for a few names, which a search finds sooner than an index is made.
    searches: Cell<usize>,
    index: OnceCell<HashMap<Symbol, &'a Variable>>,
}

impl Symbol {
    pub fn new(owner: Option<&str>, name: &str) -> Self {
        Self { owner: owner.map(Key::of), name: Key::of(name) }
    }
}

impl<'a> Names<'a> {
    pub fn of(project: &'a Project) -> Self {
        Self { project, searches: Cell::new(0), index: OnceCell::new() }
    }

    /// Each list of variables, with its owner.
    fn lists(&self) -> impl Iterator<Item = (Option<&'a str>, &'a Vec<Variable>)> {
        let project = self.project;
        let structs = project.types.iter().filter_map(|ty| {
            if let Definition::Struct(members) = &ty.definition { Some((&ty.name, members)) } else { None }
        });
        let owned = project
            .pous
            .iter()
            .map(|pou| (&pou.name, &*pou.variables))
            .chain(structs)
            .map(|(owner, list)| (Some(&**owner), list));
        owned.chain([(None, &project.globals)])
    }

    pub fn variable(&self, symbol: &Symbol) -> Option<&'a Variable> {
        const MOST_SEARCHES: usize = 16;
        if self.searches.replace(self.searches.get() + 1) < MOST_SEARCHES {
            let own = self.lists().filter(|(owner, _)| owner.map(Key::of) == symbol.owner).flat_map(|(_, list)| list);
            return own.filter(|variable| variable.name.is(symbol.name.as_str())).last();
        }
        let all = self
            .lists()
            .flat_map(|(owner, list)| list.iter().map(move |variable| (Symbol::new(owner, &variable.name), variable)));
        self.index.get_or_init(|| all.collect()).get(symbol).copied()
    }

    /// What a bare name means inside `pou`.
    pub fn in_scope(&self, pou: Option<&str>, name: &str) -> Symbol {
        let local = Symbol::new(pou, name);
        if self.variable(&local).is_some_and(|variable| variable.section != Section::External) {
            local
        } else {
            Symbol::new(None, name)
        }
    }

    /// The type whose members follow a `.` after this symbol, or whose parameters follow a `(`.
    fn opens(&self, symbol: &Symbol) -> Key {
        let Some(mut spec) = self.variable(symbol).map(|variable| &variable.ty) else { return symbol.name.clone() };
        // Aliases may form a cycle in a broken project.
        for _ in 0..64 {
            spec = match spec {
                TypeSpec::Array(_, element) => element,
                TypeSpec::Named(name) => {
                    match self.project.types.iter().find(|ty| ty.name.is(name)).map(|ty| &ty.definition) {
                        Some(Definition::Alias(inner)) => inner,
                        _ => return name.key(),
                    }
                }
                _ => break,
            };
        }
        Key::of("")
    }

    /// Each name in a piece of code or an operand. `access` is what a plain mention does.
    pub fn mentions(&self, pou: Option<&str>, text: &str, is_il: bool, access: Access) -> Vec<(Span, Symbol, Access)> {
        let all: Vec<Token<'_>> = tokens(text).filter(|token| token.kind != TokenKind::Comment).collect();
        let (mut found, mut current, mut brackets) = (Vec::new(), Key::of(""), Vec::new());
        for (at, token) in all.iter().enumerate() {
            let (before, after) =
                (at.checked_sub(1).map(|last| all[last]), all.get(at + 1).map_or("", |next| next.text));
            let is_parameter = matches!(after, ":=" | "=>") && !brackets.is_empty();
            let starts_line = before.is_none_or(|last| {
                last.is(":") || text[last.span.end as usize..token.span.start as usize].contains('\n')
            });
            let symbol = match token.kind {
                TokenKind::Typed => {
                    let prefix = token.text.split('#').next().unwrap_or_default();
                    found.push((
                        Span { end: token.span.start + prefix.len() as u32, ..token.span },
                        Symbol::new(None, prefix),
                        Access::Uses,
                    ));
                    continue;
                }
                TokenKind::Word if is_keyword(token.text) => continue,
                TokenKind::Word if before.is_some_and(|last| last.is(".")) => {
                    Symbol { owner: Some(current.clone()), name: Key::of(token.text) }
                }
                TokenKind::Word if is_parameter => {
                    Symbol { owner: brackets.last().cloned(), name: Key::of(token.text) }
                }
                TokenKind::Word if is_il && starts_line && self.project.pou(token.text).is_none() => continue,
                TokenKind::Word => self.in_scope(pou, token.text),
                _ => {
                    match token.text {
                        "(" | "[" => brackets.push(std::mem::replace(&mut current, Key::of(""))),
                        ")" | "]" => current = brackets.pop().unwrap_or(Key::of("")),
                        _ => {}
                    }
                    continue;
                }
            };
            let is_stored = before.is_some_and(|last| {
                last.is("=>") || (is_il && ["ST", "STN", "S", "R"].iter().any(|operator| last.is(operator)))
            });
            let own = match self.variable(&symbol) {
                None => Access::Uses,
                Some(_) if is_stored || (after != "=>" && is_assigned(&all[at + 1..])) => Access::Writes,
                Some(_) if brackets.is_empty() => access,
                Some(_) => Access::Reads,
            };
            current = self.opens(&symbol);
            found.push((token.span, symbol, own));
        }
        found
    }

    /// The declared type of an operand that is a variable or a member of one.
    pub fn type_of(&self, pou: &str, operand: &str) -> Option<TypeSpec> {
        let (_, symbol, _) = self
            .mentions(Some(pou), operand, false, Access::Reads)
            .pop()
            .filter(|(span, ..)| span.end as usize == operand.len())?;
        self.variable(&symbol).map(|variable| variable.ty.clone()).or_else(|| {
            let signature = Signature::of(self.project, symbol.owner?.as_str())?;
            signature.inputs.into_iter().chain(signature.outputs).find(|pin| pin.name.key() == symbol.name)?.ty
        })
    }
}

/// Whether these tokens, after any members and indexes, assign to or call what came before them.
fn is_assigned(rest: &[Token<'_>]) -> bool {
    let mut depth = 0;
    for (at, token) in rest.iter().enumerate() {
        depth += i32::from(token.is("[")) - i32::from(token.is("]"));
        if depth < 0 || (depth == 0 && !token.is("]") && !token.is(".") && (at == 0 || !rest[at - 1].is("."))) {
            return depth == 0 && (token.is(":=") || token.is("("));
        }
    }
    false
}

/// A name to offer, and a word on what it is.
#[derive(Clone, Debug, PartialEq)]
pub struct Offer {
    pub text: String,
    pub detail: String,
}

/// The variables that `pou` can see, with the outputs of its instances, that hold `word`.
/// With `wanted`, only those of that type. Those that start with the word come first.
pub fn offers(project: &Project, pou: &Pou, word: &str, wanted: Option<&TypeSpec>) -> Vec<Offer> {
    let word = word.to_lowercase();
    let root = word.split('.').next().unwrap_or_default();
    let visible =
        pou.variables.iter().chain(project.globals.iter().filter(|global| pou.variable(&global.name).is_none()));
    let mut found = Vec::new();
    for variable in visible.filter(|variable| variable.name.to_lowercase().contains(root)).take(200) {
        let name = variable.ty.to_string();
        let members: Vec<(Name, TypeSpec)> =
            match project.types.iter().find(|ty| ty.name.is(&name)).map(|ty| &ty.definition) {
                Some(Definition::Struct(members)) => {
                    members.iter().map(|member| (member.name.clone(), member.ty.clone())).collect()
                }
                _ => Signature::of(project, &name)
                    .into_iter()
                    .flat_map(|block| block.outputs)
                    .filter_map(|pin| Some((pin.name, pin.ty?)))
                    .collect(),
            };
        let members = members.into_iter().map(|(member, ty)| (format!("{}.{member}", variable.name), ty));
        for (text, ty) in [(variable.name.to_string(), variable.ty.clone())].into_iter().chain(members) {
            if text.to_lowercase().contains(&word)
                && wanted.is_none_or(|wanted| wanted.to_string().eq_ignore_ascii_case(&ty.to_string()))
            {
                found.push(Offer {
                    text,
                    detail: format!("{ty}  {}", variable.comment.lines().next().unwrap_or_default()),
                });
            }
        }
    }
    found.sort_by_key(|offer| !offer.text.to_lowercase().starts_with(&word));
    found
}

/// The functions and blocks whose name holds `word`.
pub fn block_offers(project: &Project, word: &str) -> Vec<Offer> {
    let word = word.to_uppercase();
    let matching = Signature::all(project).into_iter().filter(|block| block.name.to_uppercase().contains(&word));
    let mut found: Vec<_> = matching.map(|block| Offer { text: block.name.to_string(), detail: block.about }).collect();
    found.sort_by_key(|offer| (!offer.text.to_uppercase().starts_with(&word), offer.text.len()));
    found
}
