//! Formulas in case files. `meval` parses them; this is the only module that knows so.
//!
//! It sees only ASCII with numbered names, which mends its gaps (`.5`, `**`, `μ`, blank input).
//! Its postfix form is then run by a plain loop, which unlike its closures can cross threads.

use meval::tokenizer::{Operation, Token};

use super::spelling::{self, plain_symbol};
use crate::cli::limits::{FORMULA_LENGTH, FORMULA_NESTING};
use crate::simd::Real;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

#[derive(Clone, Copy)]
enum Instruction {
    Number(f64),
    /// One of the three stored axes, or 3 for the time.
    Variable(usize),
    Unary(Unary),
    Binary(Binary),
}

const FUNCTIONS: [(&str, Instruction); 20] = [
    ("exp", Instruction::Unary(Real::exp)),
    ("ln", Instruction::Unary(Real::ln)),
    ("log", Instruction::Unary(Real::ln)),
    ("sqrt", Instruction::Unary(Real::sqrt)),
    ("abs", Instruction::Unary(Real::abs)),
    // A NaN is passed on, to be reported.
    ("min", Instruction::Binary(|a, b| if a < b || a.is_nan() { a } else { b })),
    ("max", Instruction::Binary(|a, b| if a > b || a.is_nan() { a } else { b })),
    ("sin", Instruction::Unary(Real::sin)),
    ("cos", Instruction::Unary(Real::cos)),
    ("tan", Instruction::Unary(Real::tan)),
    ("asin", Instruction::Unary(Real::asin)),
    ("acos", Instruction::Unary(Real::acos)),
    ("atan", Instruction::Unary(Real::atan)),
    ("sinh", Instruction::Unary(Real::sinh)),
    ("cosh", Instruction::Unary(Real::cosh)),
    ("tanh", Instruction::Unary(Real::tanh)),
    ("sech", Instruction::Unary(Real::sech)),
    ("erf", Instruction::Unary(Real::erf)),
    ("erfc", Instruction::Unary(Real::erfc)),
    ("step", Instruction::Unary(|s| if s.is_nan() { s } else { f64::from(s > 0.0) })),
];

const TIME: usize = 3;
const DECIMAL_COMMA: &str = "if a comma is meant as a decimal point, write `0.5` for `0,5`";

/// The names that a formula may use.
#[derive(Clone, Default)]
pub struct Scope(Vec<(&'static str, Instruction)>);

impl Scope {
    pub fn with_number(mut self, name: &'static str, value: f64) -> Self {
        self.0.push((name, Instruction::Number(value)));
        self
    }

    /// Adds the axes, given as names and stored axes, and the time.
    pub fn with_variables(mut self, axes: impl Iterator<Item = (&'static str, usize)>) -> Self {
        self.0.extend(
            axes.chain([("t", TIME)])
                .map(|(name, variable)| (name, Instruction::Variable(variable))),
        );
        self
    }
}

#[derive(Clone)]
pub struct Formula {
    program: Vec<Instruction>,
    /// Without spaces and in one spelling, to tell whether two cases are the same.
    pub text: String,
}

impl Formula {
    pub fn constant(value: f64) -> Self {
        Self { program: vec![Instruction::Number(value)], text: format!("{value:?}") }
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
        let Respelled { ascii, text, meanings } = respell(written, &scope)?;
        let malformed = |_| {
            "this is not a whole formula; look for an operator without its operand, or a missing \
             `*`"
            .to_owned()
        };
        let tokens =
            meval::tokenizer::tokenize(&ascii).map_err(|error| malformed(error.to_string()))?;
        let mut formula = Self { program: Vec::new(), text };
        let mut height: usize = 0;
        for token in
            meval::shunting_yard::to_rpn(&tokens).map_err(|error| malformed(error.to_string()))?
        {
            let meaning = |name: &str| {
                name[1..]
                    .parse()
                    .ok()
                    .and_then(|index: usize| meanings.get(index).copied())
                    .ok_or_else(|| malformed(String::new()))
            };
            let instruction = match token {
                Token::Var(name) => meaning(&name)?.1,
                Token::Func(name, count) => match (meaning(&name)?, count) {
                    ((_, function @ Instruction::Unary(_)), Some(1))
                    | ((_, function @ Instruction::Binary(_)), Some(2)) => function,
                    ((name, Instruction::Unary(_)), _) => {
                        return Err(format!("`{name}` takes one argument; {DECIMAL_COMMA}"));
                    }
                    ((name, _), _) => {
                        return Err(format!("`{name}` takes two arguments; {DECIMAL_COMMA}"));
                    }
                },
                Token::Unary(Operation::Minus) => Instruction::Unary(|a| -a),
                Token::Binary(Operation::Plus) => Instruction::Binary(|a, b| a + b),
                Token::Binary(Operation::Minus) => Instruction::Binary(|a, b| a - b),
                Token::Binary(Operation::Times) => Instruction::Binary(|a, b| a * b),
                Token::Binary(Operation::Div) => Instruction::Binary(|a, b| a / b),
                Token::Binary(Operation::Pow) => {
                    Instruction::Binary(|a, b| if b == 2.0 { a * a } else { a.powf(b) })
                }
                _ => continue,
            };
            height = formula.push(instruction, height).ok_or_else(|| malformed(String::new()))?;
            if height > FORMULA_NESTING {
                return Err(too_deep());
            }
        }
        if height == 1 { Ok(formula) } else { Err(malformed(String::new())) }
    }

    /// Folds constants on the way, and gives the new height of the stack.
    fn push(&mut self, instruction: Instruction, height: usize) -> Option<usize> {
        let (operands, folded) = match (instruction, &self.program[..]) {
            (Instruction::Unary(function), [.., Instruction::Number(a)]) => (1, Some(function(*a))),
            (
                Instruction::Binary(function),
                [.., Instruction::Number(a), Instruction::Number(b)],
            ) => (2, Some(function(*a, *b))),
            (Instruction::Unary(_), _) => (1, None),
            (Instruction::Binary(_), _) => (2, None),
            _ => (0, None),
        };
        self.program.truncate(self.program.len() - folded.map_or(0, |_| operands));
        self.program.push(folded.map_or(instruction, Instruction::Number));
        Some(height.checked_sub(operands)? + 1)
    }

    pub fn as_constant(&self) -> Option<f64> {
        if let [Instruction::Number(value)] = self.program[..] { Some(value) } else { None }
    }

    pub fn depends_on_time(&self) -> bool {
        self.program.iter().any(|instruction| matches!(instruction, Instruction::Variable(TIME)))
    }

    pub fn evaluate(&self, [x, y, z]: [f64; 3], time: f64) -> f64 {
        // The top of the stack is kept apart, in a register.
        let (mut stack, mut height, mut top) = ([0.0; FORMULA_NESTING], 0, 0.0);
        for &instruction in &self.program {
            match instruction {
                Instruction::Number(value) => {
                    (stack[height], height, top) = (top, height + 1, value)
                }
                Instruction::Variable(variable) => {
                    (stack[height], height, top) = (top, height + 1, [x, y, z, time][variable])
                }
                Instruction::Unary(function) => top = function(top),
                Instruction::Binary(function) => {
                    (height, top) = (height - 1, function(stack[height - 1], top))
                }
            }
        }
        top
    }
}

fn too_deep() -> String {
    format!("a formula may be nested at most {FORMULA_NESTING} deep; simplify it")
}

#[derive(Default)]
struct Respelled {
    /// With `n0`, `n1`, ... for each name and number.
    ascii: String,
    text: String,
    meanings: Vec<(&'static str, Instruction)>,
}

fn respell(written: &str, scope: &Scope) -> Result<Respelled, String> {
    let plain: String = written
        .chars()
        .map(plain_symbol)
        .collect::<String>()
        .replace("**", "^")
        .replace('²', "^2")
        .replace('³', "^3");
    let (mut rest, mut result) = (plain.trim(), Respelled::default());
    // For each open bracket, whether it holds a function's arguments.
    let (mut brackets, mut after_function): (Vec<bool>, bool) = (Vec::new(), false);
    if rest.is_empty() {
        return Err("the formula is empty; write one, such as \"0\"".into());
    }
    while let Some(first) = rest.chars().next() {
        let is_name = first.is_alphabetic() || first == '_';
        let (token, after) = rest.split_at(if is_name {
            name_length(rest)
        } else {
            number_length(rest).max(first.len_utf8())
        });
        rest = after.trim_start();
        let (meaning, text) = match first {
            _ if is_name => look_up(token, rest.starts_with('('), scope)
                .map(|meaning| (Some(meaning), meaning.0.to_owned()))?,
            '0'..='9' | '.' if name_length(rest) > 0 || rest.starts_with('(') => {
                return Err(format!(
                    "a product needs its `*`: write `{token}*{}`",
                    &rest[..name_length(rest).max(1)]
                ));
            }
            '0'..='9' | '.' => {
                let value: f64 = token
                    .replace('_', "")
                    .parse()
                    .ok()
                    .filter(|value: &f64| value.is_finite())
                    .ok_or(format!("`{token}` is not a number that f64 can hold"))?;
                (Some(("", Instruction::Number(value))), format!("{value:?}"))
            }
            '(' if brackets.len() == FORMULA_NESTING => return Err(too_deep()),
            ')' if brackets.pop().is_none() => return Err("a `)` has no `(`; remove it".into()),
            ',' if brackets.last() != Some(&true) => {
                return Err(format!(
                    "a comma belongs only between a function's arguments; {DECIMAL_COMMA}"
                ));
            }
            '(' | ')' | ',' | '+' | '-' | '*' | '/' | '^' => (None, token.to_owned()),
            _ => {
                return Err(format!(
                    "`{first}` has no meaning in a formula; use `+ - * / ^`, and `step(s)` for a \
                     comparison"
                ));
            }
        };
        if first == '(' {
            brackets.push(after_function);
        }
        after_function = is_name;
        result.ascii +=
            &meaning.map_or_else(|| text.clone(), |_| format!(" n{}", result.meanings.len()));
        result.meanings.extend(meaning);
        result.text += &text;
    }
    if brackets.is_empty() { Ok(result) } else { Err("a `(` is never closed; add its `)`".into()) }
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

fn look_up(
    name: &str,
    is_called: bool,
    scope: &Scope,
) -> Result<(&'static str, Instruction), String> {
    let (wanted, other): (&[_], &[_]) =
        if is_called { (&FUNCTIONS, &scope.0) } else { (&scope.0, &FUNCTIONS) };
    let names = |entries: &[(&'static str, Instruction)]| {
        entries.iter().map(|entry| entry.0).collect::<Vec<&str>>()
    };
    match (spelling::find(name, &names(wanted)), spelling::find(name, &names(other))) {
        (Some(index), _) => Ok(wanted[index]),
        (None, Some(_)) if is_called => {
            Err(format!("`{name}` is not a function; write `{name}*( ... )` to multiply"))
        }
        (None, Some(_)) => Err(format!("`{name}` is a function; call it, as in `{name}(x)`")),
        (None, None) => Err(format!(
            "unknown {} `{name}`; {}",
            if is_called { "function" } else { "name" },
            spelling::nearest(name, &names(wanted))
        )),
    }
}
