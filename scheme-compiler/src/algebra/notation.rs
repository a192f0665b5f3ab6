//! The two ways of writing mathematics: the macro's own language, and LaTeX.

use super::{Function, Jet, Names, Number, Symbol};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    Plain,
    /// For mathematics mode, with the `amsmath` package.
    Latex,
}

/// The letters that LaTeX has a command for.
const GREEK: [(&str, char); 34] = [
    ("alpha", 'α'),
    ("beta", 'β'),
    ("gamma", 'γ'),
    ("delta", 'δ'),
    ("epsilon", 'ε'),
    ("zeta", 'ζ'),
    ("eta", 'η'),
    ("theta", 'θ'),
    ("iota", 'ι'),
    ("kappa", 'κ'),
    ("lambda", 'λ'),
    ("mu", 'μ'),
    ("nu", 'ν'),
    ("xi", 'ξ'),
    ("pi", 'π'),
    ("rho", 'ρ'),
    ("sigma", 'σ'),
    ("tau", 'τ'),
    ("upsilon", 'υ'),
    ("phi", 'φ'),
    ("chi", 'χ'),
    ("psi", 'ψ'),
    ("omega", 'ω'),
    ("Gamma", 'Γ'),
    ("Delta", 'Δ'),
    ("Theta", 'Θ'),
    ("Lambda", 'Λ'),
    ("Xi", 'Ξ'),
    ("Pi", 'Π'),
    ("Sigma", 'Σ'),
    ("Upsilon", 'Υ'),
    ("Phi", 'Φ'),
    ("Psi", 'Ψ'),
    ("Omega", 'Ω'),
];

impl Notation {
    pub fn pick<T>(self, plain: T, latex: T) -> T {
        if self == Self::Plain { plain } else { latex }
    }

    /// In LaTeX, what follows an underscore and any digits at the end become a subscript. An
    /// underscore at the end underlines the whole.
    pub fn name(self, name: &str) -> String {
        if self == Self::Plain {
            return name.to_owned();
        }
        let bare = name.trim_end_matches('_');
        let (stem, subscript) = match bare.split_once('_').filter(|(stem, _)| !stem.is_empty()) {
            Some(parts) => parts,
            None => {
                bare.split_at(bare.trim_end_matches(|letter: char| letter.is_ascii_digit()).len())
            }
        };
        let text = match subscript {
            "" => latex_word(stem),
            _ => format!("{{{}_{{{}}}}}", latex_word(stem), latex_word(subscript)),
        };
        self.marked(text, name.len() - bare.len())
    }

    fn marked(self, text: String, underscores: usize) -> String {
        (0..underscores)
            .fold(text, |text, _| self.pick(format!("{text}_"), format!("\\underline{{{text}}}")))
    }

    /// `base` with subscripts, and with the marks that `distinct` gives to that name.
    pub fn indexed(self, base: &str, letters: &str, distinct: impl Fn(&str) -> String) -> String {
        let wanted = Self::Plain.subscripted(base, letters);
        let marks = if letters.is_empty() { 0 } else { distinct(&wanted).len() - wanted.len() };
        self.marked(self.subscripted(&self.name(base), letters), marks)
    }

    /// Of an unknown. Each of the `letters` is an axis, or time.
    pub fn derivative(self, names: &Names, field: usize, letters: &str) -> String {
        self.indexed(&names.unknowns[field], letters, |name| names.derivative(name))
    }

    /// A user's function, or a derivative of it.
    pub fn function(self, names: &Names, function: &Function, orders: &[u8]) -> String {
        let name = function.name_of(orders);
        self.name(&if name == function.name { name } else { names.derivative(&name) })
    }

    pub fn builtin(self, names: &Names, name: &str) -> String {
        let text = self.pick(name.to_owned(), format!("\\operatorname{{{name}}}"));
        self.marked(text, names.builtin(name).len() - name.len())
    }

    /// Assumes that it is not negative.
    pub fn number(self, number: Number) -> String {
        let text = if number.reads_as_decimal() {
            format!("{:?}", number.value())
        } else {
            number.to_string()
        };
        match (self, text.split_once('/'), text.split_once('e')) {
            (Self::Latex, Some((top, bottom)), _) => format!("\\tfrac{{{top}}}{{{bottom}}}"),
            (Self::Latex, _, Some((digits, exponent))) => {
                format!("{digits}\\cdot 10^{{{exponent}}}")
            }
            _ => text,
        }
    }

    pub fn symbol(self, names: &Names, symbol: Symbol) -> String {
        match symbol {
            Symbol::Jet(jet) | Symbol::Difference(jet) => {
                self.derivative(names, jet.field, &names.subscripts(jet))
            }
            _ => self.name(&names.symbol(symbol)),
        }
    }

    /// The least central difference quotient that stands for the jet.
    pub fn quotient(self, names: &Names, jet: Jet) -> String {
        let unknown = self.name(&names.unknowns[jet.field]);
        let operator = self.subscripted(self.pick("D", "\\mathrm{D}"), &names.subscripts(jet));
        self.pick(format!("{operator}[{unknown}]"), format!("{operator}{unknown}"))
    }

    /// Each of the `letters` is an axis, or time.
    pub fn subscripted(self, base: &str, letters: &str) -> String {
        match self {
            _ if letters.is_empty() => base.to_owned(),
            Self::Plain => format!("{base}_{letters}"),
            Self::Latex => {
                format!("{base}_{{{}}}", letters.chars().map(latex_letter).collect::<String>())
            }
        }
    }

    pub fn power(self, base: &str, exponent: &str) -> String {
        self.pick(format!("{base}^{exponent}"), format!("{base}^{{{exponent}}}"))
    }

    pub fn times(self) -> &'static str {
        self.pick("*", "\\,")
    }

    pub fn over(self, top: &str, bottom: &[String]) -> String {
        match self {
            _ if bottom.is_empty() => top.to_owned(),
            Self::Plain => format!("{top}/{}", bottom.join("/")),
            Self::Latex => format!("\\frac{{{top}}}{{{}}}", bottom.join(self.times())),
        }
    }

    pub fn bracketed(self, text: &str) -> String {
        match self {
            Self::Latex if text.contains("\\frac") => format!("\\left({text}\\right)"),
            _ => format!("({text})"),
        }
    }

    /// About how many letters wide `text` looks.
    pub fn width(self, text: &str) -> usize {
        if self == Self::Plain {
            return text.chars().count();
        }
        // A command shows as one letter at most, and braces show as none.
        let shown =
            |piece: &str| piece.chars().filter(|letter| !"{}^_, ".contains(*letter)).count();
        let mut pieces = text.split('\\');
        let first = pieces.next().map_or(0, shown);
        first
            + pieces
                .map(|piece| {
                    1 + shown(piece.trim_start_matches(|letter: char| letter.is_ascii_alphabetic()))
                })
                .sum::<usize>()
    }
}

fn latex_word(word: &str) -> String {
    let letters: String = word.chars().map(latex_letter).collect();
    match GREEK.iter().find(|(name, _)| *name == word) {
        Some((name, _)) => format!("\\{name} "),
        None if word.chars().count() == 1 || word.bytes().all(|byte| byte.is_ascii_digit()) => {
            letters
        }
        None => format!("\\mathit{{{letters}}}"),
    }
}

/// A letter that LaTeX may lack is shown by its code.
fn latex_letter(letter: char) -> String {
    match GREEK.iter().find(|(_, greek)| *greek == letter) {
        Some((name, _)) => format!("\\{name} "),
        None if letter.is_ascii_alphanumeric() => letter.into(),
        None if letter == '_' => "\\_".into(),
        None => format!("\\mbox{{\\tiny U+{:04X}}}", u32::from(letter)),
    }
}
