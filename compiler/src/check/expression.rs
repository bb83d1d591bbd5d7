//! Names, members, elements and operators; and making a value fit a type.

use super::{Function, Kind, Typed};
use crate::declare::{Author, Constant, Storage, Var, address_type, negate};
use crate::diagnostic::{Code, Origin, Problem};
use crate::il::{Place, Selector};
use crate::lower::Builder;
use crate::syntax::expression::{Expr, ExprKind, Literal, parse_expression};
use crate::types::{Compound, Type, Untyped, Value, widens};
use sadari_project::{Name, Qualifier, Section, TypeSpec, Variable};
use sadari_vm::{Binary, Scalar, Unary};

/// Looking for near names is slow, and past this many errors no one reads them.
const MOST_SUGGESTIONS: usize = 200;

impl Builder<'_> {
    /// Checks the text of an operand in a drawing.
    pub(crate) fn check_text(&mut self, text: &str, origin: Origin) -> Typed {
        let outer = self.anchor.replace(origin);
        let typed = match parse_expression(text) {
            _ if text.is_empty() => {
                self.fail(origin, Problem::new(Code::Undeclared, "this element has no variable yet"))
            }
            Ok(expr) => self.check(&expr),
            Err(problem) => self.fail(origin, problem),
        };
        self.anchor = outer;
        typed
    }

    pub(crate) fn check(&mut self, expr: &Expr) -> Typed {
        let origin = self.origin(expr.span);
        match &expr.kind {
            ExprKind::Literal(literal) => self.literal(literal.clone(), origin),
            ExprKind::Name(name) => self.name(name, origin),
            ExprKind::Address(address) => self.address(address, origin),
            ExprKind::Qualified(..) => match self.world.constant(expr, Some(self.pou)) {
                Ok(constant @ Constant::Enumerator(Some(ty), _)) => self.fitted(&constant, ty, origin),
                Ok(_) => Typed::error(),
                Err(problem) => self.fail(origin, problem),
            },
            ExprKind::Member(owner, name) => {
                let owner = self.check(owner);
                self.member(owner, name, origin)
            }
            ExprKind::Index(array, indexes) => {
                let array = self.check(array);
                let indexes = indexes.iter().map(|index| self.check(index)).collect();
                self.element(array, indexes, origin)
            }
            ExprKind::Not(inner) => {
                let inner = self.check(inner);
                self.apply(Function::Unary(Unary::Not), vec![inner], origin)
            }
            ExprKind::Negate(inner) => {
                let inner = self.check(inner);
                if let Kind::Untyped(Constant::Literal(literal)) = &inner.kind
                    && let Some(negated) = negate(literal)
                {
                    return self.literal(negated, origin);
                }
                if inner.ty.elementary().is_some_and(|ty| !ty.is_signed() && !ty.is_real()) {
                    return self.fail(
                        origin,
                        Problem::new(Code::Mismatch, format!("{} has no negative values", self.world.spell(inner.ty))),
                    );
                }
                let minus_one = self.literal(Literal::Integer(-1), origin);
                self.binary(Binary::Mul, inner, minus_one, origin)
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.check(left), self.check(right));
                self.binary(*op, left, right, origin)
            }
            ExprKind::Call(callee, arguments) => {
                let arguments = self.arguments(arguments);
                match &callee.kind {
                    ExprKind::Name(name) => self.call_function(name, arguments, origin),
                    _ => self.fail(
                        origin,
                        Problem::new(Code::UnknownCallee, "only a function can be called in an expression"),
                    ),
                }
            }
        }
    }

    pub(crate) fn literal(&mut self, literal: Literal, origin: Origin) -> Typed {
        match literal.ty() {
            ty @ Type::Untyped(_) => Typed::new(ty, Kind::Untyped(Constant::Literal(literal)), origin),
            ty => self.fitted(&Constant::Literal(literal), ty, origin),
        }
    }

    pub(crate) fn fitted(&mut self, constant: &Constant, ty: Type, origin: Origin) -> Typed {
        match self.world.fit(constant, ty) {
            Ok(value) => Typed::new(self.world.types.value_type(ty), Kind::Constant(value), origin),
            Err(problem) => self.fail(origin, problem),
        }
    }

    pub(crate) fn variable(&self, var: usize, origin: Origin) -> Typed {
        self.place(Place { var, path: Vec::new(), ty: self.info().vars[var].ty }, origin)
    }

    fn place(&self, place: Place<Typed>, origin: Origin) -> Typed {
        Typed::new(self.world.types.value_type(place.ty), Kind::Place(place), origin)
    }

    fn name(&mut self, name: &Name, origin: Origin) -> Typed {
        let key = name.key();
        if let Some(&var) = self.info().numbers.get(&key).filter(|&&var| self.info().vars[var].author != Author::Hidden)
        {
            return self.variable(var, origin);
        }
        if let Some(&global) = self.world.global_numbers.get(&key) {
            let var = self.external(global);
            return self.variable(var, origin);
        }
        match self.world.enumerators.get(&key).map(Vec::as_slice) {
            Some(&[(ty, number)]) => Typed::bits(ty, number as u64, origin),
            Some(_) => {
                Typed::new(Type::Untyped(Untyped::Any), Kind::Untyped(Constant::Enumerator(None, name.clone())), origin)
            }
            None => {
                let known =
                    self.info().vars.iter().chain(&self.world.globals).filter(|var| var.author != Author::Hidden);
                let known = known
                    .map(|var| &*var.declared.name)
                    .take_while(|_| self.world.diagnostics.len() < MOST_SUGGESTIONS);
                self.fail(
                    origin,
                    Problem::new(Code::Undeclared, format!("`{name}` is not declared")).suggest(name, known),
                )
            }
        }
    }

    /// This POU's name for a global, declared here if the user left that out.
    pub(crate) fn external(&mut self, global: usize) -> usize {
        let own = self.world.globals[global].clone();
        self.info().number_of(&own.declared.name).unwrap_or_else(|| {
            let qualifier =
                if own.declared.qualifier == Qualifier::Constant { Qualifier::Constant } else { Qualifier::Plain };
            let declared =
                Variable { qualifier, ..Variable::new(&*own.declared.name, own.declared.ty, Section::External) };
            let author = if own.author == Author::Hidden { Author::Hidden } else { Author::Compiler };
            self.world[self.pou].add(Var { declared, initial: Vec::new(), author, ..own })
        })
    }

    pub(crate) fn address(&mut self, address: &Name, origin: Origin) -> Typed {
        let var = self.info().number_of(address).unwrap_or_else(|| {
            let ty = address_type(address);
            let declared = Variable::new(&**address, TypeSpec::named(ty.name()), Section::Local);
            let storage = Storage::Located(address.clone());
            self.world[self.pou].add(Var {
                declared,
                ty: Type::Scalar(ty),
                storage,
                initial: Vec::new(),
                author: Author::Language,
            })
        });
        self.variable(var, origin)
    }

    pub(crate) fn member(&mut self, owner: Typed, name: &str, origin: Origin) -> Typed {
        let (Kind::Place(mut place), Some(members)) = (owner.kind, self.world.members(owner.ty)) else {
            let problem = Problem::new(Code::Mismatch, format!("{} has no members", self.world.spell(owner.ty)));
            return if owner.ty == Type::Error { Typed::error() } else { self.fail(origin, problem) };
        };
        let ty = self.world.spell(owner.ty);
        let Some(number) = members.iter().position(|member| member.declared.name.is(name)) else {
            let problem = Problem::new(Code::Undeclared, format!("{ty} has no member `{name}`"));
            return self.fail(origin, problem.suggest(name, members.iter().map(|member| &*member.declared.name)));
        };
        if matches!(owner.ty, Type::Block(_))
            && !matches!(members[number].declared.section, Section::Input | Section::Output)
        {
            return self.fail(
                origin,
                Problem::new(
                    Code::Access,
                    format!("`{name}` is not an input or output of {ty}, so only {ty} can use it"),
                ),
            );
        }
        place.path.push(Selector::Member(number));
        place.ty = members[number].ty;
        self.place(place, origin)
    }

    fn element(&mut self, array: Typed, indexes: Vec<Typed>, origin: Origin) -> Typed {
        let (Kind::Place(mut place), Some(Compound::Array(dimensions, element))) =
            (array.kind, self.world.types.compound(array.ty).cloned())
        else {
            let problem = Problem::new(Code::Mismatch, format!("{} is not an array", self.world.spell(array.ty)));
            return if array.ty == Type::Error { Typed::error() } else { self.fail(origin, problem) };
        };
        if indexes.len() != dimensions.len() {
            return self.fail(
                origin,
                Problem::new(
                    Code::Arguments,
                    format!("this array takes {} indexes, not {}", dimensions.len(), indexes.len()),
                ),
            );
        }
        let indexes: Vec<_> = indexes.into_iter().map(|index| self.whole_number(index)).collect();
        for (index, (low, high)) in indexes.iter().zip(dimensions) {
            if let (Kind::Constant(Value::Bits(bits)), Type::Scalar(ty)) = (&index.kind, index.ty)
                && !(low.into()..=high.into()).contains(&ty.integer(*bits))
            {
                return self.fail(
                    index.origin,
                    Problem::new(
                        Code::OutOfRange,
                        format!("index {} is out of range {low}..{high}", ty.integer(*bits)),
                    ),
                );
            }
        }
        place.path.push(Selector::Index(indexes));
        place.ty = element;
        self.place(place, origin)
    }

    /// An index, a count or a selector.
    pub(crate) fn whole_number(&mut self, value: Typed) -> Typed {
        match self.settle(value) {
            value
                if value.is_error()
                    || value
                        .ty
                        .elementary()
                        .is_some_and(|ty| ty.is_integer() || (ty.is_bits() && ty != Scalar::Bool)) =>
            {
                value
            }
            other => self.fail(
                other.origin,
                Problem::new(Code::Mismatch, format!("expected an integer, found {}", self.world.spell(other.ty))),
            ),
        }
    }

    /// The same value, if it may be stored to.
    pub(crate) fn writable(&mut self, target: Typed) -> Typed {
        let Kind::Place(place) = &target.kind else {
            return if target.is_error() {
                target
            } else {
                self.fail(target.origin, Problem::new(Code::Access, "this must be a variable, as it is written to"))
            };
        };
        let var = &self.info().vars[place.var];
        let global = self
            .world
            .global_numbers
            .get(&var.declared.name.key())
            .filter(|_| var.declared.section == Section::External);
        let is_constant = |var: &Var| var.declared.qualifier == Qualifier::Constant;
        let mut refusal = (is_constant(var) || global.is_some_and(|&global| is_constant(&self.world.globals[global])))
            .then(|| format!("`{}` is a constant", var.declared.name));
        let mut ty = var.ty;
        for selector in &place.path {
            match (selector, self.world.members(ty), self.world.types.compound(ty)) {
                (Selector::Member(number), Some(members), _) => {
                    let member = &members[*number].declared;
                    if member.section == Section::Output {
                        refusal = Some(format!(
                            "`{}` is an output of {}, which alone can write it",
                            member.name,
                            self.world.spell(ty)
                        ));
                    }
                    ty = members[*number].ty;
                }
                (_, _, Some(Compound::Array(_, element))) => ty = *element,
                _ => {}
            }
        }
        match refusal {
            Some(message) => self.fail(target.origin, Problem::new(Code::Access, message)),
            None => target,
        }
    }

    /// Gives a value that still has no type the default one.
    pub(crate) fn settle(&mut self, value: Typed) -> Typed {
        match value.ty {
            Type::Untyped(Untyped::Any) if let Kind::Untyped(Constant::Enumerator(_, name)) = &value.kind => {
                let problem = Problem::new(Code::Mismatch, format!("several enumerations have a value `{name}`"));
                self.fail(value.origin, problem.help(format!("name the type, as in `Type#{name}`")))
            }
            Type::Untyped(_) => {
                let ty = default_type(std::slice::from_ref(&value));
                self.coerce(value, ty)
            }
            _ => value,
        }
    }

    /// Makes a value fit `wanted`, by a conversion if that cannot lose anything.
    pub(crate) fn coerce(&mut self, value: Typed, wanted: Type) -> Typed {
        let (origin, pin, to) = (value.origin, value.pin, self.world.types.value_type(wanted));
        let coerced = match (value.ty, to, value.kind) {
            (Type::Error, ..) | (_, Type::Error, _) => return Typed::error(),
            (_, _, Kind::Untyped(constant)) => self.fitted(&constant, wanted, origin),
            (Type::Scalar(from), _, Kind::Constant(Value::Bits(bits))) => {
                self.fitted(&Constant::Literal(Literal::Typed(from, bits)), wanted, origin)
            }
            (_, Type::String(_), Kind::Constant(Value::Text(text))) => {
                self.fitted(&Constant::Literal(Literal::Text(text)), wanted, origin)
            }
            (_, _, Kind::Wire(unknown)) => {
                self.wire_types.entry(unknown).or_insert(to);
                return Typed::error();
            }
            (Type::Untyped(_), _, Kind::After(code, inner)) => {
                let inner = self.coerce(*inner, wanted);
                Typed::new(inner.ty, Kind::After(code, Box::new(inner)), origin)
            }
            (Type::Untyped(_), _, Kind::Apply(Function::Trunc, arguments)) => {
                let whole = Type::Scalar(to.elementary().filter(|ty| ty.is_integer()).unwrap_or(Scalar::DInt));
                return self
                    .coerce(Typed { ty: whole, kind: Kind::Apply(Function::Trunc, arguments), origin, pin }, wanted);
            }
            (Type::Untyped(_), _, Kind::Apply(function, arguments)) => {
                let arguments = arguments
                    .into_iter()
                    .map(|argument| if argument.ty.is_untyped() { self.coerce(argument, to) } else { argument })
                    .collect();
                let applied = self.apply(function, arguments, origin);
                self.coerce(applied, wanted)
            }
            (from @ Type::String(_), Type::String(_), kind) => Typed::new(from, kind, origin),
            (from, _, kind) if from == to => Typed::new(from, kind, origin),
            (from @ Type::Scalar(narrow), Type::Scalar(wide), kind) if widens(narrow, wide) => {
                return Typed::new(
                    to,
                    Kind::Apply(Function::Convert(from, to), vec![Typed { ty: from, kind, origin, pin }]),
                    origin,
                );
            }
            (from, ..) => return self.fail(origin, self.world.mismatch(from, wanted)),
        };
        Typed { pin, ..coerced }
    }
}

/// The type for values of which none has one.
pub(crate) fn default_type(values: &[Typed]) -> Type {
    let holds = |ty: &Scalar| {
        values.iter().all(|value| match (&value.kind, value.ty) {
            (Kind::Untyped(Constant::Literal(Literal::Integer(number))), _) => {
                (ty.range().0..=ty.range().1).contains(number)
            }
            (_, other) => other != Type::Untyped(Untyped::Real),
        })
    };
    let are_flags = values.iter().all(|value| value.ty == Type::Untyped(Untyped::Any));
    Type::Scalar(if are_flags {
        Scalar::Bool
    } else {
        [Scalar::DInt, Scalar::LInt, Scalar::ULInt].into_iter().find(holds).unwrap_or(Scalar::LReal)
    })
}
