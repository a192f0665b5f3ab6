//! The ways in which people spell names and symbols.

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
fn spelled_out(name: &str) -> String {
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
