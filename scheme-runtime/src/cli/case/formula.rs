//! Formulas in case files. `meval` parses them; this is the only module that knows so.
//!
//! It sees only ASCII with numbered names, which mends its gaps (`.5`, `**`, `μ`, blank input).
//! Its postfix form then becomes an [`Expression`], as the factors of an equation do.

use std::sync::Arc;

use meval::tokenizer::{Operation as Operator, Token};

use super::spelling::{self, plain_symbol};
use crate::cli::limits::{FORMULA_LENGTH, FORMULA_NESTING};
use crate::expression::{Binary, Datum, Expression, Operation, Place, Unary};
use crate::grid::Domain;
use crate::problem::Noise;

/// What a name stands for.
#[derive(Clone, Copy)]
enum Meaning {
    Value(Operation),
    Unary(Unary),
    Binary(Binary),
    /// Takes the two sides of its comparison and its two branches. The comparison is `<`, but for
    /// a swap of the sides, of the branches, or of both.
    If {
        swaps_sides: bool,
        swaps_branches: bool,
    },
    Draw(Draw),
    /// Given data of this number, in position or time; and those in an unknown, which are called.
    Datum(usize),
    Curve(usize),
}

/// A call of `rand()` or `randn()`.
#[derive(Clone, Copy)]
pub enum Draw {
    Uniform,
    Normal,
}

impl Meaning {
    fn operands(self) -> usize {
        match self {
            Self::Value(_) | Self::Draw(_) | Self::Datum(_) => 0,
            Self::Unary(_) | Self::Curve(_) => 1,
            Self::Binary(_) => 2,
            Self::If { .. } => 4,
        }
    }
}

const FUNCTIONS: [(&str, Meaning); 26] = [
    ("rand", Meaning::Draw(Draw::Uniform)),
    ("randn", Meaning::Draw(Draw::Normal)),
    ("exp", Meaning::Unary(Unary::Exp)),
    ("ln", Meaning::Unary(Unary::Ln)),
    ("log", Meaning::Unary(Unary::Ln)),
    ("sqrt", Meaning::Unary(Unary::Sqrt)),
    ("abs", Meaning::Unary(Unary::Abs)),
    ("min", Meaning::Binary(Binary::Min)),
    ("max", Meaning::Binary(Binary::Max)),
    ("sin", Meaning::Unary(Unary::Sin)),
    ("cos", Meaning::Unary(Unary::Cos)),
    ("tan", Meaning::Unary(Unary::Tan)),
    ("asin", Meaning::Unary(Unary::Asin)),
    ("acos", Meaning::Unary(Unary::Acos)),
    ("atan", Meaning::Unary(Unary::Atan)),
    ("sinh", Meaning::Unary(Unary::Sinh)),
    ("cosh", Meaning::Unary(Unary::Cosh)),
    ("tanh", Meaning::Unary(Unary::Tanh)),
    ("sech", Meaning::Unary(Unary::Sech)),
    ("erf", Meaning::Unary(Unary::Erf)),
    ("erfc", Meaning::Unary(Unary::Erfc)),
    ("step", Meaning::Unary(Unary::Step)),
    ("sign", Meaning::Unary(Unary::Sign)),
    ("floor", Meaning::Unary(Unary::Floor)),
    ("mod", Meaning::Binary(Binary::Mod)),
    ("if", Meaning::If { swaps_sides: false, swaps_branches: false }),
];

const CHOICE: &str = "write `if(a < b, p, q)`, with one of `<`, `<=`, `>` and `>=`, or `step(s)`, \
                      which is 1 for `s > 0` and else 0";
/// What other tools call `if` and `step`.
const OTHER_CHOICES: [&str; 7] =
    ["heaviside", "heavyside", "unitstep", "piecewise", "where", "ifelse", "conditional"];
const DECIMAL_COMMA: &str = "if a comma is meant as a decimal point, write `0.5` for `0,5`";

/// The names that a formula may use.
#[derive(Clone, Default)]
pub struct Scope {
    values: Vec<(&'static str, Meaning)>,
    /// Besides the built-in ones.
    functions: Vec<(&'static str, Meaning)>,
    data: Vec<Arc<Datum>>,
    has_noise: bool,
}

impl Scope {
    pub fn with_number(self, name: &'static str, value: f64) -> Self {
        self.with_variable(name, Operation::Number(value))
    }

    pub fn with_variable(mut self, name: &'static str, variable: Operation) -> Self {
        self.values.push((name, Meaning::Value(variable)));
        self
    }

    /// Adds the axes and the time.
    pub fn with_coordinates(self, domain: &Domain) -> Self {
        let axes = domain.names.iter().zip(domain.used());
        let scope = axes.fold(self, |scope, (name, &axis)| {
            scope.with_variable(name, Operation::Coordinate(axis))
        });
        scope.with_variable("t", Operation::Time)
    }

    pub fn with_unknowns(self, names: &[&'static str]) -> Self {
        names
            .iter()
            .enumerate()
            .fold(self, |scope, (field, name)| scope.with_variable(name, Operation::Unknown(field)))
    }

    pub fn with_datum(mut self, name: &'static str, datum: Datum) -> Self {
        match datum.variables {
            [Operation::Unknown(_)] => self.functions.push((name, Meaning::Curve(self.data.len()))),
            _ => self.values.push((name, Meaning::Datum(self.data.len()))),
        }
        self.data.push(datum.into());
        self
    }

    /// Allows `rand()` and `randn()`. They take the places of the unknowns, so the scope has none.
    pub fn with_noise(self) -> Self {
        Self { has_noise: true, ..self }
    }
}

#[derive(Clone)]
pub struct Formula {
    pub expression: Expression,
    /// Without spaces and in one spelling, to tell whether two cases are the same.
    pub text: String,
    /// In the order in which they are written.
    pub draws: Vec<Draw>,
}

impl Formula {
    pub fn constant(value: f64) -> Self {
        Self {
            expression: Expression::constant(value),
            text: format!("{value:?}"),
            draws: Vec::new(),
        }
    }

    /// The error is a reason, with its remedy.
    pub fn parse(written: &str, scope: &Scope) -> Result<Self, String> {
        if written.len() > FORMULA_LENGTH {
            return Err(format!(
                "a formula may have at most {FORMULA_LENGTH} characters; shorten it, or give the \
                 data as a .npy file"
            ));
        }
        let scope = scope.clone().with_number("pi", std::f64::consts::PI);
        let Respelled { ascii, text, meanings, .. } = respell(written, &scope)?;
        let tokens = meval::tokenizer::tokenize(&ascii).map_err(|_| malformed())?;
        let expression = Expression::with_data(scope.data.clone());
        let (mut formula, mut stack) = (Self { expression, text, draws: Vec::new() }, Vec::new());
        for token in meval::shunting_yard::to_rpn(&tokens).map_err(|_| malformed())? {
            let Some(meaning) = meaning_of(token, &meanings)? else { continue };
            let first = stack.len().checked_sub(meaning.operands()).ok_or_else(malformed)?;
            let operands = stack.split_off(first);
            stack.push(formula.append(meaning, &operands, &scope));
            if stack.len() > FORMULA_NESTING {
                return Err(too_deep());
            }
        }
        if stack.len() == 1 { Ok(formula) } else { Err(malformed()) }
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.expression.as_constant()
    }

    pub fn evaluate(&self, position: [f64; 3], time: f64) -> f64 {
        self.expression.evaluate(&Place::new(position, time))
    }

    pub fn evaluate_with(&self, noise: &mut Noise, position: [f64; 3], time: f64) -> f64 {
        let drawn = self.draws.iter().map(|draw| match draw {
            Draw::Uniform => noise.uniform(),
            Draw::Normal => noise.normal(),
        });
        self.expression.evaluate(&Place { position, time, values: &drawn.collect::<Vec<f64>>() })
    }

    fn append(&mut self, meaning: Meaning, operands: &[usize], scope: &Scope) -> usize {
        let expression = &mut self.expression;
        // Generated code has its lists of operands as constants. These few must last as long.
        let operation = match meaning {
            Meaning::Value(operation) => operation,
            Meaning::Unary(function) => Operation::Unary(function, operands[0]),
            Meaning::Binary(function) => Operation::Binary(function, operands[0], operands[1]),
            Meaning::If { swaps_sides, swaps_branches } => {
                let (side, branch) = (usize::from(swaps_sides), usize::from(swaps_branches));
                let lead = Operation::Binary(Binary::Subtract, operands[1 - side], operands[side]);
                let lead = expression.push(lead);
                let holds = expression.push(Operation::Unary(Unary::Step, lead));
                Operation::Select(holds, operands[2 + branch], operands[3 - branch])
            }
            Meaning::Draw(draw) => {
                self.draws.push(draw);
                Operation::Unknown(self.draws.len() - 1)
            }
            Meaning::Datum(index) => {
                let arguments = scope.data[index].variables.iter().map(|&own| expression.push(own));
                Operation::Given(index, [0; 3], arguments.collect::<Vec<usize>>().leak())
            }
            Meaning::Curve(index) => Operation::Given(index, [0; 3], operands.to_vec().leak()),
        };
        expression.push(operation)
    }
}

/// `None` for a token that does nothing.
fn meaning_of(token: Token, meanings: &[(&str, Meaning)]) -> Result<Option<Meaning>, String> {
    let named = |name: &str| {
        let index: Option<usize> = name[1..].parse().ok();
        index.and_then(|index| meanings.get(index).copied()).ok_or_else(malformed)
    };
    Ok(Some(match token {
        Token::Var(name) => named(&name)?.1,
        Token::Func(name, count) => match named(&name)? {
            (_, function) if count == Some(function.operands()) => function,
            (_, Meaning::If { .. }) => {
                return Err(format!("`if` takes a comparison and two values; {CHOICE}"));
            }
            (name, Meaning::Unary(_) | Meaning::Curve(_)) => {
                return Err(format!("`{name}` takes one argument; {DECIMAL_COMMA}"));
            }
            (name, _) => return Err(format!("`{name}` takes two arguments; {DECIMAL_COMMA}")),
        },
        Token::Unary(Operator::Minus) => Meaning::Unary(Unary::Negate),
        Token::Binary(Operator::Plus) => Meaning::Binary(Binary::Add),
        Token::Binary(Operator::Minus) => Meaning::Binary(Binary::Subtract),
        Token::Binary(Operator::Times) => Meaning::Binary(Binary::Multiply),
        Token::Binary(Operator::Div) => Meaning::Binary(Binary::Divide),
        Token::Binary(Operator::Pow) => Meaning::Binary(Binary::Pow),
        _ => return Ok(None),
    }))
}

fn malformed() -> String {
    "this is not a whole formula; look for an operator without its operand, or a missing `*`".into()
}

fn too_deep() -> String {
    format!("a formula may be nested at most {FORMULA_NESTING} deep; simplify it")
}

#[derive(Default)]
struct Respelled {
    /// With `n0`, `n1`, ... for each name and number, and a comma for each comparison.
    ascii: String,
    text: String,
    meanings: Vec<(&'static str, Meaning)>,
    open: Vec<Bracket>,
    /// Whether the last token was the name of a function.
    is_in_call: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bracket {
    Group,
    Arguments,
    /// Of an `if` that still lacks its comparison, with its place among the meanings.
    Condition(usize),
}

fn respell(written: &str, scope: &Scope) -> Result<Respelled, String> {
    let plain = spelling::plain_powers(&written.chars().map(plain_symbol).collect::<String>())
        .replace('≤', "<=")
        .replace('≥', ">=");
    let (mut rest, mut result) = (plain.trim(), Respelled::default());
    if rest.is_empty() {
        return Err("the formula is empty; write one, such as \"0\"".into());
    }
    while let Some(first) = rest.chars().next() {
        let is_name = first.is_alphabetic() || first == '_';
        let (token, after) = rest.split_at(match first {
            _ if is_name => name_length(rest),
            '<' | '>' if rest[1..].starts_with('=') => 2,
            _ => number_length(rest).max(first.len_utf8()),
        });
        rest = after.trim_start();
        match first {
            _ if is_name => {
                let (name, meaning) = look_up(token, rest.starts_with('('), scope)?;
                if let Meaning::Draw(_) = meaning {
                    rest = after_draw(name, rest, scope)?;
                }
                result.push_operand(name, name, meaning);
            }
            '0'..='9' | '.' => result.push_number(token, rest)?,
            _ => result.push_symbol(token)?,
        }
        result.is_in_call = is_name;
    }
    if result.open.is_empty() {
        Ok(result)
    } else {
        Err("a `(` is never closed; add its `)`".into())
    }
}

/// What follows the brackets of `rand()`, since `meval` knows no call without arguments.
fn after_draw<'a>(name: &str, brackets: &'a str, scope: &Scope) -> Result<&'a str, String> {
    if !scope.has_noise {
        return Err(format!(
            "`{name}()` gives one number per node, so it belongs in initial data or in given data \
             of position"
        ));
    }
    let rest = brackets[1..].trim_start().strip_prefix(')').map(str::trim_start);
    rest.filter(|rest| !rest.starts_with('('))
        .ok_or(format!("`{name}` takes no arguments; write `a + b*{name}()`"))
}

impl Respelled {
    fn push_operand(&mut self, name: &'static str, text: &str, meaning: Meaning) {
        self.ascii += &format!(" n{}", self.meanings.len());
        self.meanings.push((name, meaning));
        self.text += text;
    }

    fn push_number(&mut self, token: &str, rest: &str) -> Result<(), String> {
        if name_length(rest) > 0 || rest.starts_with('(') {
            let next = &rest[..name_length(rest).max(1)];
            return Err(format!("a product needs its `*`: write `{token}*{next}`"));
        }
        let value: f64 = (token.replace('_', "").parse().ok())
            .filter(|value: &f64| value.is_finite())
            .ok_or(format!("`{token}` is not a number that f64 can hold"))?;
        self.push_operand("", &format!("{value:?}"), Meaning::Value(Operation::Number(value)));
        Ok(())
    }

    fn push_symbol(&mut self, token: &str) -> Result<(), String> {
        let mut ascii = token;
        match (token, self.open.last().copied()) {
            ("(", _) if self.open.len() == FORMULA_NESTING => return Err(too_deep()),
            ("(", _) => self.open.push(match self.meanings.last() {
                _ if !self.is_in_call => Bracket::Group,
                Some((_, Meaning::If { .. })) => Bracket::Condition(self.meanings.len() - 1),
                _ => Bracket::Arguments,
            }),
            (")", None) => return Err("a `)` has no `(`; remove it".into()),
            (")", Some(_)) => drop(self.open.pop()),
            (",", Some(Bracket::Arguments)) | ("+" | "-" | "*" | "/" | "^", _) => {}
            (",", Some(Bracket::Condition(_))) => {
                return Err(format!("`if` starts with a comparison; {CHOICE}"));
            }
            (",", _) => {
                return Err(format!(
                    "a comma belongs only between a function's arguments; {DECIMAL_COMMA}"
                ));
            }
            ("<" | "<=" | ">" | ">=", Some(Bracket::Condition(call))) => {
                self.meanings[call].1 = Meaning::If {
                    swaps_sides: token == ">" || token == "<=",
                    swaps_branches: token.ends_with('='),
                };
                self.open.pop();
                self.open.push(Bracket::Arguments);
                ascii = ",";
            }
            _ => {
                return Err(format!(
                    "`{token}` has no meaning here; use `+ - * / ^`, and for a condition {CHOICE}"
                ));
            }
        }
        self.ascii += ascii;
        self.text += token;
        Ok(())
    }
}

fn name_length(text: &str) -> usize {
    text.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let digits = |text: &str| {
        text.find(|letter: char| !letter.is_ascii_digit() && !"._".contains(letter))
            .unwrap_or(text.len())
    };
    let mantissa = digits(text);
    let exponent = text[mantissa..]
        .strip_prefix(['e', 'E'])
        .map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    exponent
        .filter(|rest| mantissa > 0 && digits(rest) > 0)
        .map_or(mantissa, |rest| text.len() - rest.len() + digits(rest))
}

fn look_up(name: &str, is_called: bool, scope: &Scope) -> Result<(&'static str, Meaning), String> {
    let functions = [&scope.functions[..], &FUNCTIONS].concat();
    let (wanted, other) =
        if is_called { (&functions, &scope.values) } else { (&scope.values, &functions) };
    let names = |entries: &[(&'static str, Meaning)]| {
        entries.iter().map(|entry| entry.0).collect::<Vec<&str>>()
    };
    match (spelling::find(name, &names(wanted)), spelling::find(name, &names(other))) {
        (Some(index), _) => Ok(wanted[index]),
        (None, Some(index)) if matches!(other[index].1, Meaning::Datum(_)) => {
            Err(format!("`{name}` has its arguments from the macro; write it without brackets"))
        }
        (None, Some(_)) if is_called => {
            Err(format!("`{name}` is not a function; write `{name}*( ... )` to multiply"))
        }
        (None, Some(_)) => Err(format!("`{name}` is a function; call it, as in `{name}(x)`")),
        (None, None) if OTHER_CHOICES.contains(&name.to_lowercase().as_str()) => {
            Err(format!("`{name}` is not understood; {CHOICE}"))
        }
        (None, None) => Err(format!(
            "unknown {} `{name}`; {}",
            if is_called { "function" } else { "name" },
            spelling::nearest(name, &names(wanted))
        )),
    }
}
