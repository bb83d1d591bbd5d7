//! What SMV and Verilog share: safe names, and the choice of which terms get a line of their own.

use crate::term::{Op, Term, Terms};
use rustc_hash::{FxHashMap, FxHashSet};

const LONGEST_EXPRESSION: usize = 100;
/// Of both languages, as far as a variable is likely to be named so.
const RESERVED: &str = "always and assert assign assume automatic before begin bit bool boolean break buf byte case cell class config \
    const context continue count cover cross default design disable dist do edge else end enum esac event expect extend final for force \
    forever fork function generate if in include init initial inout input inside instance int integer interface join large let \
    library local logic matches max medium min mod module nand new next nor not null of or output package parameter priority process program \
    property pull0 pull1 pure rand real ref reg release repeat resize restrict return self sequence signed small soft solve static string strong super \
    table task this time tri type union unique unsigned use var void wait wand weak while wire with within wor word xnor xor abs array \
    A E F G H O S T U V X Y Z AF AG AX EF EG EX BU MAX MIN IN VAR";

#[derive(Default)]
pub(super) struct Names(FxHashSet<String>);

impl Names {
    /// A new identifier that is like a variable's name.
    pub(super) fn coin(&mut self, name: &str) -> String {
        let plain: String =
            name.trim_end_matches(']').chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        let plain = if plain.starts_with(|c: char| c.is_ascii_alphabetic()) { plain } else { format!("v{plain}") };
        let mut candidates = [plain.clone()].into_iter().chain((2..).map(|number| format!("{plain}_{number}")));
        candidates
            .find(|own| !RESERVED.split(' ').any(|word| word == own) && self.0.insert(own.clone()))
            .unwrap_or_default()
    }
}

pub(super) struct Netlist {
    /// For each term, its name or its expression in parentheses.
    pub(super) texts: FxHashMap<Term, String>,
    /// In order, with their expressions. One without may have any value.
    pub(super) wires: Vec<(Term, Option<String>)>,
}

impl Netlist {
    /// `texts` names the variables, and `hints` what a term is best called.
    pub(super) fn of(
        terms: &Terms,
        roots: &[Term],
        (mut texts, hints): (FxHashMap<Term, String>, &FxHashMap<Term, String>),
        names: &mut Names,
        spell: impl Fn(Term, [&str; 3]) -> String,
    ) -> Self {
        let cone =
            terms.cone_by(roots.iter().copied(), |term| (!matches!(terms[term].op, Op::Opaque(_))).then_some(term));
        let (mut uses, mut wires) = (FxHashMap::<Term, usize>::default(), Vec::new());
        for node in cone.iter().map(|term| terms[*term]) {
            // Bits can be taken only from a name.
            let weight = if matches!(node.op, Op::Slice(_) | Op::Extend(crate::term::Sign::Signed)) {
                usize::MAX / 4
            } else {
                1
            };
            node.arguments()
                .iter()
                .for_each(|arg| *uses.entry(*arg).or_default() = uses.get(arg).unwrap_or(&0).saturating_add(weight));
        }
        roots.iter().for_each(|root| *uses.entry(*root).or_default() = uses.get(root).unwrap_or(&0).saturating_add(1));
        for term in cone.into_iter().filter(|term| !texts.contains_key(term)).collect::<Vec<_>>() {
            let (node, count) = (terms[term], uses[&term]);
            let is_free = matches!(node.op, Op::Opaque(_) | Op::Var(..));
            let text = (!is_free).then(|| spell(term, node.args.map(|arg| texts.get(&arg).map_or("", |own| own))));
            let is_slight = |text: &String| {
                matches!(node.op, Op::Const(_)) || (node.op == Op::Not && !text.contains(' ') && count < usize::MAX / 4)
            };
            let own = match text {
                Some(text) if is_slight(&text) => text,
                Some(text) if count == 1 && text.len() < LONGEST_EXPRESSION => {
                    if node.op == Op::Not {
                        text
                    } else {
                        format!("({text})")
                    }
                }
                text => {
                    wires.push((term, text));
                    names.coin(
                        &hints
                            .get(&term)
                            .cloned()
                            .unwrap_or_else(|| format!("{}{}", if is_free { "any" } else { "n" }, wires.len())),
                    )
                }
            };
            texts.insert(term, own);
        }
        Self { texts, wires }
    }

    /// Without the outer parentheses.
    pub(super) fn bare(&self, term: Term) -> &str {
        let text = &self.texts[&term];
        text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(text)
    }
}
