//! A Rust identifier for each thing on the page. No two things share one, and the user's things
//! have the first claim to their names.

use std::collections::{BTreeMap, BTreeSet};

use crate::algebra::{Graph, Jet, Names, Signature, Symbol};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Thing {
    Symbol(Symbol),
    Function(Signature),
    /// The closure that gives a jet at the nodes around this one.
    Around(Jet),
    /// Something of the page's own, by the name that it would like.
    Own(String),
}

/// These are identifiers only with `r#`.
const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub ref \
    return static struct trait true try type typeof unsafe unsized use virtual where while yield";
/// These cannot name a variable even then.
const UNUSABLE: [&str; 9] = ["_", "crate", "self", "Self", "super", "Some", "None", "Ok", "Err"];

pub struct Identifiers<'a> {
    graph: &'a Graph,
    names: &'a Names,
    assigned: BTreeMap<Thing, String>,
    taken: BTreeSet<String>,
    /// The things that have been asked for.
    pub used: BTreeSet<Thing>,
}

impl<'a> Identifiers<'a> {
    /// `functions` are the user's, with the derivatives that the page will name.
    pub fn new(
        graph: &'a Graph,
        names: &'a Names,
        axes: &[usize],
        functions: &[Signature],
    ) -> Self {
        let (assigned, taken, used) = Default::default();
        let mut identifiers = Self { graph, names, assigned, taken, used };
        let symbols = (0..names.unknowns.len())
            .map(|field| Symbol::Jet(Jet::value(field)))
            .chain((0..names.parameters.len()).map(Symbol::Parameter))
            .chain(axes.iter().map(|&axis| Symbol::coordinate(axis)));
        let functions = functions.iter().cloned().map(Thing::Function);
        let mut users: Vec<Thing> = symbols.map(Thing::Symbol).chain(functions).collect();
        users.sort_by_cached_key(|thing| {
            let wanted = identifiers.wanted(thing);
            let is_derivative = matches!(thing, Thing::Function(own) if own.order() > 0);
            (usable(&wanted) != wanted, is_derivative)
        });
        users.into_iter().for_each(|thing| _ = identifiers.of(thing));
        identifiers.used.clear();
        identifiers
    }

    pub fn of(&mut self, thing: Thing) -> String {
        self.used.insert(thing.clone());
        if let Some(known) = self.assigned.get(&thing) {
            return known.clone();
        }
        let name = free(&self.wanted(&thing), &self.taken);
        self.taken.insert(name.clone());
        self.assigned.insert(thing, name.clone());
        name
    }

    pub fn symbol(&mut self, symbol: Symbol) -> String {
        self.of(Thing::Symbol(symbol))
    }

    pub fn own(&mut self, name: &str) -> String {
        self.of(Thing::Own(name.into()))
    }

    pub fn all(&self) -> impl Iterator<Item = &String> {
        self.used.iter().map(|thing| &self.assigned[thing])
    }

    fn wanted(&self, thing: &Thing) -> String {
        match thing {
            Thing::Symbol(Symbol::Jet(jet)) if jet.order() > 0 => {
                self.names.derivative(&self.names.jet(*jet))
            }
            Thing::Symbol(symbol) => self.names.symbol(*symbol),
            Thing::Function(own) => self.graph.functions[own.function].name_of(&own.orders),
            Thing::Around(jet) => format!("{}_at", self.names.jet(*jet)),
            Thing::Own(name) => name.clone(),
        }
    }
}

/// The identifier nearest to `wanted` that is not `taken`.
pub fn free(wanted: &str, taken: &BTreeSet<String>) -> String {
    let mut name = usable(wanted);
    loop {
        let is_keyword = KEYWORDS.split(' ').any(|keyword| keyword == name);
        let written = if is_keyword { format!("r#{name}") } else { name.clone() };
        if !taken.contains(&written) {
            return written;
        }
        name.push('_');
    }
}

/// A text may have letters in a name that Rust does not allow, or that it takes for others: an accent
/// joins the letter before it, and the signs of ohm, kelvin and ångström are Ω, K and Å.
fn usable(name: &str) -> String {
    let letter = |(place, letter): (usize, char)| match letter {
        '_' => "_".to_owned(),
        '\u{300}'..='\u{36f}' | '\u{2126}' | '\u{212a}' | '\u{212b}' => {
            format!("_{:x}", u32::from(letter))
        }
        _ if unicode_ident::is_xid_start(letter) => letter.into(),
        _ if place > 0 && unicode_ident::is_xid_continue(letter) => letter.into(),
        _ => format!("_{:x}", u32::from(letter)),
    };
    let name: String = name.chars().enumerate().map(letter).collect();
    if UNUSABLE.contains(&name.as_str()) { name + "_" } else { name }
}
