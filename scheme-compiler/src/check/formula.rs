//! One formula of a case file, in the scope of its scheme.
//!
//! A formula sees the scheme's definitions, but of its variables only those that have a value where
//! the formula stands. Unlike the equations, it may spell a Greek letter either way.

use super::lower::Lowering;
use super::outline::Outline;
use super::scope::{OTHER_CHOICES, Scope, VECTOR_OPERATORS, derivative_named, written_otherwise};
use super::{declared, untroubled};
use crate::algebra::{Builtin, Graph, Id, Number, Symbol};
use crate::error::{Error, Result, Span};
use crate::lex::{Delimiter, Group, Ident, Token, find_name, nearest_name};
use crate::parse::{CHOICE, literal_value};

/// What has a value where a formula stands.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    /// By the scheme's parameters.
    pub parameters: Vec<Option<f64>>,
    /// Coordinates, the time, and values of unknowns.
    pub variables: Vec<Symbol>,
    /// The first so many of the scheme's given data.
    pub givens: usize,
    /// Whether `rand()` and `randn()` may be called.
    pub has_noise: bool,
    /// Whether functions that are written in Rust may be called.
    pub has_rust: bool,
}

/// A call of `rand()` or `randn()`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Draw {
    Uniform,
    Normal,
}

const DRAWS: [(&str, Draw); 2] = [("rand", Draw::Uniform), ("randn", Draw::Normal)];

pub struct Lowered {
    pub value: Id,
    /// Without spaces and in one spelling. Checkpoints store it, so it must never change.
    pub identity: String,
    /// In the order written. Each stands in `value` as the [`Symbol::Argument`] of its number.
    pub draws: Vec<Draw>,
    /// The parameters that it reads, directly or through definitions.
    pub parameters: Vec<usize>,
    /// The names that it takes for built-in ones, though the scheme defines them otherwise.
    pub overruled: Vec<String>,
}

/// Assumes a [`Graph::verbatim`], and tokens within the limits.
pub fn lower_formula(
    graph: &mut Graph,
    outline: &Outline,
    vocabulary: &Vocabulary,
    tokens: &[Token],
) -> Result<Lowered> {
    let mut speller = Speller::new(outline, vocabulary);
    let tokens = speller.respelled(tokens)?;
    let Speller { identity, draws, built_in, .. } = speller;
    let expression = outline.grammar.for_formulas().expression(&tokens, Span::Whole)?;

    let mut names: Vec<String> = (0..draws.len()).map(draw_name).collect();
    let mut lowering = Lowering::new(outline, graph);
    let mut bound = lowering.placeholders(draws.len());
    if built_in.iter().any(|name| name == "pi") {
        names.push("pi".into());
        bound.push(lowering.graph.number(Number::rounded(std::f64::consts::PI)));
    }
    let scope = Scope { built_in: &built_in, ..Scope::new(outline, &names) };
    let has_definitions = !scope.uses(&expression)?.is_empty();
    lowering.constants = &vocabulary.parameters;
    if has_definitions || vocabulary.givens > 0 {
        declared::register(&mut lowering)?;
    }
    let value = lowering.lower(&expression, &scope, &bound)?;
    untroubled(lowering.graph, Span::Whole)?;
    let is_defined = |name: &&String| outline.definitions.iter().any(|own| own.name == **name);
    let overruled = built_in.iter().filter(is_defined).cloned().collect();
    Ok(Lowered { value, identity, draws, parameters: lowering.constants_read, overruled })
}

/// No user can write such a name.
fn draw_name(number: usize) -> String {
    format!("rand#{number}")
}

/// Gives each name the spelling that the scheme has for it, or refuses it.
struct Speller<'a> {
    outline: &'a Outline,
    has_noise: bool,
    /// The values and the functions, each in two ranks. A case file keeps its meaning whatever the
    /// equations call their own things, so the scheme's definitions are in the second.
    values: [Vec<String>; 2],
    functions: [Vec<String>; 2],
    identity: String,
    draws: Vec<Draw>,
    /// The names that were taken for built-in ones.
    built_in: Vec<String>,
}

impl<'a> Speller<'a> {
    fn new(outline: &'a Outline, vocabulary: &Vocabulary) -> Self {
        let names = &outline.names;
        let known =
            names.parameters.iter().zip(&vocabulary.parameters).filter(|own| own.1.is_some());
        let mut values: Vec<String> = known.map(|own| own.0.clone()).collect();
        values.extend(vocabulary.variables.iter().map(|&variable| names.symbol(variable)));
        let mut functions: Vec<String> = Vec::new();
        for given in &outline.givens[..vocabulary.givens] {
            let is_curve = matches!(given.variables[0], Symbol::Jet(_));
            if is_curve { &mut functions } else { &mut values }.push(given.name.clone());
        }
        let [mut later_values, mut later_functions]: [Vec<String>; 2] = Default::default();
        for definition in &outline.definitions {
            let is_value = definition.arguments.is_empty();
            if is_value { &mut later_values } else { &mut later_functions }
                .push(definition.name.clone());
        }
        Self {
            outline,
            has_noise: vocabulary.has_noise,
            values: [values, later_values],
            functions: [functions, later_functions],
            identity: String::new(),
            draws: Vec::new(),
            built_in: Vec::new(),
        }
    }

    fn respelled(&mut self, mut rest: &[Token]) -> Result<Vec<Token>> {
        let (mut tokens, mut follows_operand): (Vec<Token>, bool) = Default::default();
        let has_negation = self.outline.grammar.has_negation();
        while let [token, after @ ..] = rest {
            rest = after;
            let brackets = rest.first().and_then(|next| next.group(Delimiter::Parenthesis));

            // After an operand, a word is a joint of conditions, a subscript or a mistake.
            let is_grammar = matches!(token, Token::Ident(_))
                && (follows_operand || has_negation && token.is_word("not"));
            let is_subscript = matches!(token, Token::Ident(word) if word.text.starts_with('_'));
            follows_operand = !matches!(token, Token::Punct(..)) && (!is_grammar || is_subscript);
            tokens.push(match token {
                Token::Ident(word) if is_grammar => {
                    self.identity += &format!(" {word} ");
                    token.clone()
                }
                Token::Ident(written) => {
                    let mut text = self.look_up(written, brackets.is_some())?;
                    self.identity += &text;
                    if let Some(brackets) = brackets
                        && let Some(draw) = DRAWS.into_iter().find(|own| own.0 == text)
                        && self.built_in.contains(&text)
                    {
                        (text, rest) = (self.draw(draw, brackets)?, &rest[1..]);
                    }
                    Token::Ident(Ident { text, span: written.span })
                }
                Token::Literal(literal) => {
                    self.identity += &format!("{:?}", literal_value(literal)?);
                    token.clone()
                }
                Token::Punct('*', span) if rest.first().is_some_and(|next| next.is_punct('*')) => {
                    rest = &rest[1..];
                    self.identity.push('^');
                    Token::Punct('^', *span)
                }
                Token::Punct(symbol, _) => {
                    self.identity.push(*symbol);
                    token.clone()
                }
                Token::Group(group) => {
                    self.identity.push('(');
                    let tokens = self.respelled(&group.tokens)?;
                    self.identity.push(')');
                    Token::Group(Group { tokens, ..*group })
                }
            });
        }
        Ok(tokens)
    }

    fn draw(&mut self, (name, draw): (&str, Draw), brackets: &Group) -> Result<String> {
        if !self.has_noise {
            let message = format!(
                "`{name}()` gives one number per node, so it belongs in initial data or in given \
                 data of position"
            );
            return Err(Error::new(brackets.span, message));
        }
        if !brackets.tokens.is_empty() {
            let message = format!("`{name}` takes no arguments; write `a + b*{name}()`");
            return Err(Error::new(brackets.span, message));
        }
        self.draws.push(draw);
        Ok(draw_name(self.draws.len() - 1))
    }

    /// The names that a formula can use as a value, or can call, in the order in which they hide
    /// each other. Those that are built in come with `true`.
    fn choices(&self, is_called: bool) -> Vec<(&str, bool)> {
        let own = if is_called { &self.functions } else { &self.values };
        let [first, later] =
            own.each_ref().map(|names| names.iter().map(|name| (name.as_str(), false)));
        let (mut hiding, mut hidden): (Vec<&str>, Vec<&str>) = (vec!["pi"], Vec::new());
        if is_called {
            let builtins = Builtin::CALLABLE.iter().filter(|own| own.1 != Builtin::Atan2);
            hiding =
                builtins.map(|own| own.0).chain(["if"]).chain(DRAWS.map(|own| own.0)).collect();
            hidden = VECTOR_OPERATORS.iter().map(|own| own.0).chain(["atan2"]).collect();
        }
        let [hiding, hidden] =
            [hiding, hidden].map(|names| names.into_iter().map(|name| (name, true)));
        first.chain(hiding).chain(later).chain(hidden).collect()
    }

    fn look_up(&mut self, written: &Ident, is_called: bool) -> Result<String> {
        let (name, choices) = (written.name(), self.choices(is_called));
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        // Rank by rank, so that a definition called `π` does not take the place of `pi`.
        let ends = (1..=names.len())
            .filter(|&end| choices.get(end).is_none_or(|next| choices[end - 1].1 && !next.1));
        if let Some(index) = ends.into_iter().find_map(|end| find_name(&name, &names[..end])) {
            let (found, is_built_in) = (names[index].to_owned(), choices[index].1);
            self.built_in.extend(is_built_in.then(|| found.clone()));
            return Ok(found);
        }
        let others: Vec<&str> = self.choices(!is_called).iter().map(|choice| choice.0).collect();
        let is_given = |name: &str| self.outline.givens.iter().any(|given| given.name == name);
        let message = match find_name(&name, &others).map(|index| others[index]) {
            Some(other) if is_given(other) => return Ok(other.to_owned()),
            Some(_) if is_called => {
                format!("`{name}` is not a function; write `{name}*( ... )` to multiply")
            }
            Some(_) => format!("`{name}` is a function; call it, as in `{name}(x)`"),
            None if self.is_derivative(written, is_called) => return Ok(name),
            None if let Some(remedy) = written_otherwise(&name) => remedy,
            None if OTHER_CHOICES.contains(&name.to_lowercase().as_str()) => {
                format!("`{name}` is not understood; {CHOICE}")
            }
            None => {
                let kind = if is_called { "function" } else { "name" };
                format!("unknown {kind} `{name}`; {}", nearest_name(&name, &names))
            }
        };
        Err(Error::new(written.span, message))
    }

    /// Such as `f_u(1)`, or `w_x` of a named expression.
    fn is_derivative(&self, written: &Ident, is_called: bool) -> bool {
        if is_called {
            return derivative_named(self.outline, &written.name()).is_some();
        }
        let meaning = Scope::new(self.outline, &[]).value(written);
        meaning.is_ok_and(|(_, variables)| !variables.is_empty())
    }
}
