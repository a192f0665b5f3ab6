//! The ways in which people spell names and symbols.

use rustc_hash::FxHashMap;

use super::Token;

const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
    "lambda", "mu", "nu", "xi", "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi",
    "chi", "psi", "omega",
];

/// The keyboard's form of a typeset operator or space.
pub fn plain_symbol(letter: char) -> char {
    match letter {
        '−' | '–' | '‐' | '‑' => '-',
        '×' | '·' | '⋅' | '∗' => '*',
        '÷' | '⁄' | '∕' => '/',
        '\u{a0}' | '\u{2000}'..='\u{200b}' | '\u{202f}' | '\u{3000}' | '\u{feff}' => ' ',
        _ => letter,
    }
}

/// `μ` becomes `mu`, and `Γ` `Gamma`.
pub(crate) fn spelled_out(name: &str) -> String {
    let spell = |letter: char| match letter {
        'α'..='ω' => GREEK[letter as usize - 'α' as usize].to_owned(),
        'Α'..='Ω' => {
            let (initial, rest) = GREEK[letter as usize - 'Α' as usize].split_at(1);
            initial.to_uppercase() + rest
        }
        // The micro sign, and the variant forms.
        '\u{b5}' => "mu".into(),
        'ϵ' => "epsilon".into(),
        'ϑ' => "theta".into(),
        'ϕ' => "phi".into(),
        _ => letter.into(),
    };
    name.chars().map(spell).collect()
}

/// Gives each name one spelling, so that `ρ_t` belongs to an unknown `rho`. That is the one in `fixed`,
/// or else the first in the tokens. Assumes tokens within the limits.
pub(crate) fn unify_spellings<'a>(tokens: &mut [Token], fixed: impl Iterator<Item = &'a str>) {
    fn unify(tokens: &mut [Token], chosen: &mut FxHashMap<String, String>) {
        for token in tokens {
            match token {
                Token::Group(group) => unify(&mut group.tokens, chosen),
                Token::Ident(ident) => {
                    // The longest start that is known is the name, and the rest its subscripts.
                    let text = &ident.text;
                    let ends = || text.match_indices('_').map(|own| own.0).chain([text.len()]);
                    let known = |end: usize| {
                        Some(chosen.get(&spelled_out(&text[..end]))?.clone() + &text[end..])
                    };
                    let unified = ends().rev().find_map(known).unwrap_or_else(|| text.clone());
                    ident.text = chosen.entry(spelled_out(&unified)).or_insert(unified).clone();
                }
                Token::Literal(_) | Token::Punct(..) => {}
            }
        }
    }
    let mut chosen: FxHashMap<String, String> = FxHashMap::default();
    for name in fixed {
        chosen.entry(spelled_out(name)).or_insert_with(|| name.into());
    }
    unify(tokens, &mut chosen);
}

/// Where `name` is in `known`, as written or else with Greek letters spelled out.
pub fn find_name(name: &str, known: &[impl AsRef<str>]) -> Option<usize> {
    let spelled = spelled_out(name);
    known
        .iter()
        .position(|other| other.as_ref() == name)
        .or_else(|| known.iter().position(|other| spelled_out(other.as_ref()) == spelled))
}

/// The remedy for a name that is not in `known`.
pub fn nearest_name(name: &str, known: &[impl AsRef<str>]) -> String {
    let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    let typed: String = spelled_out(name).to_lowercase().chars().take(100).collect();
    match known
        .iter()
        .min_by_key(|other| strsim::osa_distance(&typed, &spelled_out(other).to_lowercase()))
    {
        None => "remove it, since nothing belongs here".into(),
        Some(best) if known.len() == 1 => format!("did you mean `{best}`?"),
        Some(best) => format!("did you mean `{best}`? The choices are `{}`", known.join("`, `")),
    }
}
