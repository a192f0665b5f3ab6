//! The names of variables in generated code.
//!
//! A name comes from what the value means, or else from what it is used for. It never comes from
//! the value's place in the code, so an edit to one term of an equation renames few others.

use proc_macro2::{Ident, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use scheme_compiler::algebra::{Depends, LANE_AXIS, Names};
use scheme_compiler::optimise::{Code, Op, Value, with_offset};

use super::meaning::Meanings;

/// The longest name that spells out a formula: in the solution, and of anything else.
const LONGEST_OF_SOLUTION: usize = 24;
const LONGEST: usize = 40;
/// The arguments of generated functions, and items that a `let` would read as patterns.
const RESERVED: [&str; 21] = [
    "at",
    "coefficients",
    "row",
    "windows",
    "out",
    "gen",
    "Some",
    "None",
    "Ok",
    "Err",
    "Classical",
    "Compact",
    "CompactSquare",
    "WideSquare",
    "Conservative",
    "Wide",
    "Sixth",
    "Flux",
    "Chebyshev",
    "ChebyshevSixth",
    "Solution",
];

/// The names of one kernel or function.
pub struct Namer<'a> {
    pub code: &'a Code,
    pub names: &'a Names,
    meanings: Meanings,
    given: FxHashMap<Value, Ident>,
    /// By name: how many values have asked for it.
    taken: FxHashMap<String, usize>,
    /// What only the user's own things and the differences may be called.
    users: FxHashSet<&'a str>,
}

/// `name`, changed as little as it takes to be a Rust identifier.
pub fn identifier(name: &str) -> Ident {
    let name = name.replace('\'', "_");
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && name.contains('_')
        && name.len() > 1;
    let is_valid = |name: &str| name != "gen" && syn::parse_str::<Ident>(name).is_ok();
    let name = match format!("{name}_") {
        _ if (is_plain && !name.starts_with(|letter: char| letter.is_ascii_digit()))
            || is_valid(&name) =>
        {
            name
        }
        marked if is_valid(&marked) => marked,
        _ => "part".to_owned(),
    };
    Ident::new(name.trim_start_matches("r#"), Span::call_site())
}

impl<'a> Namer<'a> {
    pub fn new(code: &'a Code, names: &'a Names) -> Self {
        let users = names.unknowns.iter().chain(&names.parameters).chain(&names.axes);
        let users = users.chain(code.names.values());
        Self {
            code,
            names,
            meanings: Meanings::default(),
            given: FxHashMap::default(),
            taken: RESERVED.into_iter().map(|name| (name.to_owned(), 1)).collect(),
            users: users.map(String::as_str).collect(),
        }
    }

    /// The same value always gets the same name. `role` serves if its meaning is too long for one.
    pub fn name(&mut self, value: Value, role: &str) -> Ident {
        if let Some(known) = self.given.get(&value) {
            return known.clone();
        }
        let wanted = match (self.code.names.get(&value), self.code.op(value)) {
            (Some(name), _) => name.clone(),
            (None, &Op::Shift(column, by)) => with_offset(
                &self.name(column, "column").to_string(),
                &self.names.axes[LANE_AXIS],
                by,
            ),
            (None, _) => self.spelt(value).unwrap_or_else(|| role.to_owned()),
        };
        self.assign(value, &wanted)
    }

    /// Calls a value that has no name yet `wanted`, or as near to that as is free.
    pub fn assign(&mut self, value: Value, wanted: &str) -> Ident {
        if let Some(known) = self.given.get(&value) {
            return known.clone();
        }
        let stem = identifier(wanted).to_string();
        let mut name = stem.clone();
        while self.taken.contains_key(&name) || name.starts_with("Solution") && !name.contains('_')
        {
            let count = self.taken.entry(stem.clone()).or_insert(1);
            *count += 1;
            name = format!("{stem}_{count}");
        }
        self.taken.insert(name.clone(), 1);
        self.given.entry(value).or_insert(Ident::new(&name, Span::call_site())).clone()
    }

    fn spelt(&mut self, value: Value) -> Option<String> {
        let words = self.meanings.of(self.code, value)?.words();
        let is_of_solution = self.code.depends(value).any(Depends::SOLUTION);
        match words.chars().count() {
            _ if self.users.contains(words.as_str()) => Some(format!("{words}_part")),
            length if length > LONGEST_OF_SOLUTION && is_of_solution => None,
            ..=LONGEST => Some(words),
            _ => {
                let start: String = words.chars().take(LONGEST - 4).collect();
                Some(format!("{}_etc", start.rsplit_once('_').map_or(start.as_str(), |cut| cut.0)))
            }
        }
    }

    /// What a reader should be told of a value besides its name.
    pub fn comment(&mut self, value: Value) -> Option<String> {
        if self.code.names.contains_key(&value) {
            return self.code.notes.get(&value).cloned();
        }
        self.meanings.of(self.code, value).map(|meaning| meaning.formula())
    }
}
