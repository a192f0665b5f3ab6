//! A case file as a tree in which every value knows its key and its line.

use std::fmt;
use std::io::Read;
use std::path::Path;

use scheme_compiler::Span;
use scheme_compiler::lex::{find_name, nearest_name};
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use toml::Spanned;

use super::decode;
use super::strings::place_in_source;
use crate::cli::failure::Failure;
use crate::cli::limits;
use crate::text::{MOST_MISTAKES, marked};

#[derive(Clone)]
pub enum Value {
    Number(f64),
    Flag(bool),
    Text(String),
    List(Vec<Value>),
    Table(Vec<Member>),
}

#[derive(Clone)]
pub struct Member {
    name: String,
    origin: Provenance,
    value: Value,
}

#[derive(Clone, Copy)]
enum Provenance {
    /// A byte of the file.
    File(usize),
    /// One of the `--set` options.
    Override(usize),
}

pub struct Document {
    file: String,
    text: String,
    overrides: Vec<String>,
    root: Value,
}

/// Keys of which a case has at most one, so that setting one displaces the others.
pub const STEP_KEYS: [&str; 3] = ["step", "steps", "ratio"];
pub const FRAME_KEYS: [&str; 2] = ["frames", "times"];
pub const CONDITION_KEYS: [&str; 4] = ["dirichlet", "neumann", "robin", "flux"];

impl Document {
    pub fn open(path: &Path, overrides: &[String]) -> Result<Self, Failure> {
        let (file, mut bytes): (String, Vec<u8>) = (path.display().to_string(), Vec::new());
        std::fs::File::open(path)
            .and_then(|opened| opened.take(limits::CASE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| {
                Failure::input(format!("cannot read {file}: {error}; give the path of a case file"))
            })?;
        if bytes.len() > limits::CASE_BYTES {
            return Err(Failure::input(format!(
                "{file} is larger than the limit of 1 MiB for a case file; put data in a .npy file"
            )));
        }
        Self::parse(&file, &bytes, overrides)
    }

    pub fn parse(file: &str, bytes: &[u8], overrides: &[String]) -> Result<Self, Failure> {
        let text = decode::to_toml(bytes)
            .map_err(|(line, reason)| Failure::input(format!("{file}:{line}: {reason}")))?;
        let mut document = Self {
            file: file.into(),
            text,
            overrides: overrides.to_vec(),
            root: Value::Table(Vec::new()),
        };
        document.root =
            toml::from_str(&document.text).map_err(|error| document.malformed(&error))?;
        for (index, setting) in overrides.iter().enumerate() {
            let refuse = |reason: &str| Failure::input(format!("--set {setting}: {reason}"));
            let (key, text) = setting
                .split_once('=')
                .ok_or_else(|| refuse("write KEY=VALUE, as in parameters.mu=0.02"))?;
            let path: Vec<&str> = key.split('.').map(str::trim).collect();
            if path.len() > 8 || path.contains(&"") {
                return Err(refuse("this is not a key; write one such as parameters.mu"));
            }
            // The shell may have removed the quotes of a formula or a name, so what is not TOML is
            // taken as text.
            let as_toml = decode::tidy(&format!("value = {text}"))
                .ok()
                .and_then(|line| toml::from_str::<Value>(&line).ok());
            let value = match as_toml {
                Some(Value::Table(mut members)) if members.len() == 1 => members.remove(0).value,
                _ => Value::Text(text.trim().into()),
            };
            document.root.set(&path, value, Provenance::Override(index));
        }
        Ok(document)
    }

    fn malformed(&self, error: &toml::de::Error) -> Failure {
        let (number, line) = self.line_at(error.span().map_or(0, |span| span.start));
        let (key, value) =
            line.split_once('=').map_or(("", line), |(key, value)| (key.trim(), value));
        let has_decimal_comma = value.as_bytes().windows(3).any(|three| {
            three[1] == b',' && three[0].is_ascii_digit() && three[2].is_ascii_digit()
        });
        // The parser hands a date over as a table with a key of its own, which has no place in the
        // file.
        let is_date = error.message().contains("toml_private");
        let finding = if is_date { "this is a date or a time of day" } else { error.message() };
        let hint = if is_date {
            "give a number, in the units of the equation"
        } else if has_decimal_comma && !value.trim_start().starts_with('[') {
            "a decimal comma is not understood: write `0.5` for `0,5`, and no comma between \
             thousands"
        } else if value.contains('\\') {
            "in a path, write `/` for `\\`; in a formula, leave it out"
        } else if error.message().contains("duplicate") {
            "give each key once"
        } else {
            "write `key = value`, with formulas and words in quotes"
        };
        let key = if key.is_empty() { String::new() } else { format!(" `{}`:", shortened(key)) };
        Failure::input(format!(
            "{}:{number}:{key} {}; {hint}\n    {}",
            self.file,
            finding,
            shortened(line)
        ))
    }

    fn line_at(&self, byte: usize) -> (usize, &str) {
        let index = self.text.bytes().take(byte).filter(|&byte| byte == b'\n').count();
        (index + 1, self.text.lines().nth(index).unwrap_or("").trim())
    }

    pub fn root(&self) -> Entry<'_> {
        Entry { document: self, key: String::new(), origin: None, value: &self.root }
    }
}

fn shortened(text: &str) -> String {
    text.char_indices()
        .nth(120)
        .map_or_else(|| text.into(), |(end, _)| format!("{}...", &text[..end]))
}

impl Value {
    /// Every text in it.
    pub fn texts(&self) -> Vec<&str> {
        match self {
            Self::Text(text) => vec![text],
            Self::List(items) => items.iter().flat_map(Self::texts).collect(),
            Self::Table(members) => members.iter().flat_map(|own| own.value.texts()).collect(),
            Self::Number(_) | Self::Flag(_) => Vec::new(),
        }
    }

    fn set(&mut self, path: &[&str], value: Self, origin: Provenance) {
        let Some((&name, rest)) = path.split_first() else {
            *self = value;
            return self.adopt(origin);
        };
        let mut members =
            if let Self::Table(members) = self { std::mem::take(members) } else { Vec::new() };
        if let Some(rivals) = [&STEP_KEYS[..], &FRAME_KEYS, &CONDITION_KEYS, &["file", "table"]]
            .into_iter()
            .find(|keys| keys.contains(&name))
        {
            members.retain(|member| member.name == name || !rivals.contains(&member.name.as_str()));
        }
        let names: Vec<&str> = members.iter().map(|member| member.name.as_str()).collect();
        let index = find_name(name, &names).unwrap_or(members.len());
        if index == members.len() {
            members.push(Member { name: name.into(), origin, value: Self::Table(Vec::new()) });
        }
        if rest.is_empty() {
            members[index].origin = origin;
        }
        members[index].value.set(rest, value, origin);
        *self = Self::Table(members);
    }

    fn adopt(&mut self, origin: Provenance) {
        match self {
            Self::List(values) => values.iter_mut().for_each(|value| value.adopt(origin)),
            Self::Table(members) => {
                for member in members {
                    member.origin = origin;
                    member.value.adopt(origin);
                }
            }
            _ => {}
        }
    }
}

/// A value, with what an error message needs to point at it.
#[derive(Clone)]
pub struct Entry<'a> {
    document: &'a Document,
    pub key: String,
    origin: Option<Provenance>,
    pub value: &'a Value,
}

impl<'a> Entry<'a> {
    pub fn is_from_command_line(&self) -> bool {
        matches!(self.origin, Some(Provenance::Override(_)))
    }

    pub fn error(&self, reason: impl fmt::Display) -> Failure {
        let Self { document, key, .. } = self;
        Failure::input(match self.origin {
            None => format!("{}:1: {reason}", document.file),
            Some(Provenance::Override(index)) => format!(
                "--set {}: `{}`: {reason}",
                shortened(&document.overrides[index]),
                shortened(key)
            ),
            Some(Provenance::File(byte)) => {
                let (number, line) = document.line_at(byte);
                format!(
                    "{}:{number}: `{}`: {reason}\n    {}",
                    document.file,
                    shortened(key),
                    shortened(line)
                )
            }
        })
    }

    /// The mistakes in the text that this entry holds, each with a mark under its place.
    pub fn mistakes(&self, error: &scheme_compiler::Error) -> Failure {
        let each = error.mistakes().iter().take(MOST_MISTAKES).map(|mistake| {
            let marked = match (mistake.span, self.value) {
                (Span::Bytes { start, end }, Value::Text(text)) => {
                    self.marked(text, [start, end], &mistake.message)
                }
                _ => None,
            };
            marked.unwrap_or_else(|| self.error(&mistake.message).message)
        });
        Failure::input(each.collect::<Vec<String>>().join("\nerror: "))
    }

    fn marked(&self, text: &str, place: [usize; 2], reason: &str) -> Option<String> {
        let Some(Provenance::File(key)) = self.origin else {
            return Some(format!(
                "{}\n{}",
                self.error(reason).message,
                marked(text, place[0]..place[1]).1
            ));
        };
        let Document { file, text: source, .. } = self.document;
        let [start, end] = place.map(|offset| place_in_source(source.get(key..)?, text, offset));
        let (line, quote) = marked(source, key + start?..key + end?);
        Some(format!("{file}:{line}: `{}`: {reason}\n{quote}", shortened(&self.key)))
    }

    fn child(&self, member: &'a Member) -> Self {
        let key = if self.key.is_empty() {
            member.name.clone()
        } else {
            format!("{}.{}", self.key, member.name)
        };
        Self { document: self.document, key, origin: Some(member.origin), value: &member.value }
    }

    /// The members with their names, in the order written.
    pub fn all_members(&self) -> Result<Vec<(&'a str, Self)>, Failure> {
        let Value::Table(members) = self.value else {
            return Err(self.error("expected a table, such as { a = ... }"));
        };
        Ok(members.iter().map(|member| (member.name.as_str(), self.child(member))).collect())
    }

    /// The member for each of `known`. Any other member is an error.
    pub fn members(&self, known: &[&str]) -> Result<Vec<Option<Self>>, Failure> {
        let Value::Table(members) = self.value else {
            return Err(self.error(format!(
                "expected a table, such as {{ {} = ... }}",
                known.first().unwrap_or(&"key")
            )));
        };
        let mut found: Vec<Option<Self>> = vec![None; known.len()];
        for member in members {
            let entry = self.child(member);
            let index = find_name(&member.name, known).ok_or_else(|| {
                entry.error(format!("unknown key; {}", nearest_name(&member.name, known)))
            })?;
            if let Some(twin) = &found[index] {
                return Err(entry.error(format!("this is the same as `{}`; keep one", twin.key)));
            }
            found[index] = Some(entry);
        }
        Ok(found)
    }

    pub fn table<const N: usize>(&self, known: [&str; N]) -> Result<[Option<Self>; N], Failure> {
        let mut members = self.members(&known)?.into_iter();
        Ok(std::array::from_fn(|_| members.next().flatten()))
    }

    /// `example` shows how to write the member that is missing from this table.
    pub fn require(
        &self,
        member: Option<Self>,
        name: &str,
        example: &str,
    ) -> Result<Self, Failure> {
        member.ok_or_else(|| self.error(format!("`{name}` is missing; add `{example}`")))
    }

    pub fn list(&self) -> Result<Vec<Self>, Failure> {
        let Value::List(values) = self.value else {
            return Err(self.error("expected a list, in square brackets"));
        };
        Ok(values.iter().map(|value| Self { value, ..self.clone() }).collect())
    }

    /// Where the text is in `known`.
    pub fn choice(&self, known: &[&str]) -> Result<usize, Failure> {
        let Value::Text(text) = self.value else {
            return Err(self.error(format!("expected one of \"{}\"", known.join("\", \""))));
        };
        known.iter().position(|name| name.eq_ignore_ascii_case(text.trim())).ok_or_else(|| {
            self.error(format!("\"{}\" is unknown; {}", shortened(text), nearest_name(text, known)))
        })
    }

    pub fn says(&self, word: &str) -> bool {
        matches!(self.value, Value::Text(text) if text.trim() == word)
    }

    /// The member called `name`, if this is a table that has it.
    pub fn member(&self, name: &str) -> Option<Self> {
        let Value::Table(members) = self.value else { return None };
        members
            .iter()
            .find(|member| find_name(&member.name, &[name]).is_some())
            .map(|member| self.child(member))
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue)
    }
}

struct AnyValue;

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a number, a text, a list or a table")
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Flag(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(Value::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(Value::Number(number as f64))
    }

    fn visit_i128<E>(self, number: i128) -> Result<Value, E> {
        Ok(Value::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::Number(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(Value::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let member = |(name, value): (Spanned<String>, Value)| Member {
            origin: Provenance::File(name.span().start),
            name: name.into_inner(),
            value,
        };
        std::iter::from_fn(|| entries.next_entry().transpose())
            .map(|entry| entry.map(member))
            .collect::<Result<_, _>>()
            .map(Value::Table)
    }
}
