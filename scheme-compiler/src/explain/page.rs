//! Lays out headings, prose and equations, as plain text or as a LaTeX document.

use crate::algebra::Notation;

/// The widest line of an equation, in letters.
pub const WIDTH: usize = 100;
const REMARK_COLUMN: usize = 56;
const LATEX_WIDTH: usize = 62;
/// TeX holds a whole display in memory, so a long one is written as several.
const LATEX_ROWS: usize = 60;

const LATEX_OPENING: &str = "\\documentclass{article}
\\usepackage[margin=2cm]{geometry}
\\usepackage{amsmath}
\\allowdisplaybreaks
\\setlength{\\parindent}{0pt}
\\begin{document}
";

/// One term of a sum, in the pieces between which a line may break.
pub type Pieces = Vec<String>;

/// A line of an equation's right side, and how far it is indented.
pub struct Row {
    pub depth: usize,
    pub text: String,
}

pub struct Page {
    pub notation: Notation,
    text: String,
    /// The lines of the equations since the last prose.
    display: Vec<String>,
}

impl Page {
    pub fn new(notation: Notation) -> Self {
        Self { notation, text: notation.pick("", LATEX_OPENING).to_owned(), display: Vec::new() }
    }

    pub fn heading(&mut self, title: &str) {
        let underlined = format!("{title}\n{}", "-".repeat(title.len()));
        self.paragraph(&self.notation.pick(underlined, format!("\\subsection*{{{title}}}")));
    }

    /// Mathematics stands between dollar signs, already in the page's notation.
    pub fn prose(&mut self, text: &str) {
        let text = self.notation.pick(text.replace('$', ""), text.to_owned());
        self.paragraph(&filled(&text, WIDTH).join("\n"));
    }

    /// Each item is a word and a remark, in which any character stands for itself.
    pub fn list(&mut self, items: &[(String, String)]) {
        let item = |(word, remark): &(String, String)| match self.notation {
            Notation::Plain => format!("    {word:<14}{remark}"),
            Notation::Latex => format!("\\item[{word}] {}", escaped(remark)),
        };
        let items = items.iter().map(item).collect::<Vec<String>>().join("\n");
        self.paragraph(
            &self.notation.pick(
                items.clone(),
                format!("\\begin{{description}}\n{items}\n\\end{{description}}"),
            ),
        );
    }

    /// The first row goes on the line of the equals sign.
    pub fn equation(&mut self, left: &str, rows: &[Row]) {
        for (index, Row { depth, text }) in rows.iter().enumerate() {
            self.display.push(match (self.notation, index) {
                (Notation::Plain, 0) => format!("    {left} = {text}"),
                (Notation::Plain, _) => format!("{}{text}", "    ".repeat(2 + depth)),
                (Notation::Latex, 0) => format!("{left} &= {text}"),
                (Notation::Latex, _) => format!("&{} {{}}{text}", "\\quad".repeat(1 + depth)),
            });
        }
    }

    /// A definition with a remark beside it. Without `rows` it has no right side.
    pub fn remarked(&mut self, left: &str, rows: Option<&[Row]>, remark: &str) {
        let first = self.display.len();
        match rows {
            Some(rows) => self.equation(left, rows),
            None => {
                self.display.push(self.notation.pick(format!("    {left}"), format!("{left} &")))
            }
        }
        let is_one_line = self.display.len() == first + 1;
        let line = &mut self.display[first];
        match self.notation {
            _ if remark.is_empty() => {}
            Notation::Plain => *line = format!("{line:<REMARK_COLUMN$}  ({remark})"),
            Notation::Latex if is_one_line && Notation::Latex.width(line) < LATEX_WIDTH / 2 => {
                *line += &format!("\\qquad\\text{{({remark})}}");
            }
            Notation::Latex => self.display.push(format!("&\\quad\\text{{({remark})}}")),
        }
    }

    /// Lines that stand as they are, in plain text.
    pub fn quote(&mut self, statements: &[String]) {
        for statement in statements {
            let lines = filled(statement, WIDTH - 8).into_iter().enumerate();
            self.display.extend(lines.map(|(index, line)| {
                format!("{}{line}", if index > 0 { "        " } else { "    " })
            }));
        }
    }

    /// Rows of LaTeX that hold their own equals sign.
    pub fn display(&mut self, rows: &[Row]) {
        let indent = |index: usize| if index > 0 { "\\quad {}" } else { "" };
        let rows = rows.iter().enumerate();
        self.display.extend(rows.map(|(index, row)| format!("&{}{}", indent(index), row.text)));
    }

    /// Whether all the terms fit on one line, beside so many other letters.
    pub fn fits(&self, terms: &[Pieces], beside: usize) -> bool {
        let width: usize = terms.iter().flatten().map(|piece| 1 + self.notation.width(piece)).sum();
        width + beside <= self.notation.pick(WIDTH, LATEX_WIDTH)
    }

    /// Plain text has a line for each term of a long sum, so that a change to one shows as one in a
    /// diff.
    pub fn rows(&self, terms: &[Pieces], depth: usize) -> Vec<Row> {
        let width = |piece: &str| self.notation.width(piece);
        if self.notation == Notation::Latex || self.fits(terms, 16 + 4 * depth) {
            let lines = fill(&terms.concat(), width, self.notation.pick(WIDTH, LATEX_WIDTH));
            return lines.into_iter().map(|text| Row { depth, text }).collect();
        }
        let of_term =
            |term: &Pieces| fill(term, width, WIDTH - 12 - 4 * depth).into_iter().enumerate();
        terms
            .iter()
            .flat_map(of_term)
            .map(|(index, text)| Row { depth: depth + usize::from(index > 0), text })
            .collect()
    }

    fn paragraph(&mut self, text: &str) {
        self.end_display();
        self.text += &format!("{text}\n\n");
    }

    fn end_display(&mut self) {
        let lines = std::mem::take(&mut self.display);
        if self.notation == Notation::Plain && !lines.is_empty() {
            self.text += &format!("{}\n\n", lines.join("\n"));
        }
        for part in lines.chunks(LATEX_ROWS).filter(|_| self.notation == Notation::Latex) {
            // An empty line before a display would start a paragraph.
            self.text.truncate(self.text.trim_end().len());
            self.text +=
                &format!("\n\\begin{{align*}}\n{}\n\\end{{align*}}\n", part.join(" \\\\\n"));
        }
    }

    pub fn finish(mut self) -> String {
        self.end_display();
        format!("{}\n{}", self.text.trim_end(), self.notation.pick("", "\\end{document}\n"))
    }
}

/// Breaks a text between its words.
pub fn filled(text: &str, most: usize) -> Vec<String> {
    let words: Pieces = text.split(' ').map(str::to_owned).collect();
    fill(&words, |word| word.chars().count(), most)
}

/// Joins the pieces by spaces, into lines no wider than `most` unless one piece is.
fn fill(pieces: &[String], width: impl Fn(&str) -> usize, most: usize) -> Vec<String> {
    let (mut lines, mut used): (Vec<String>, usize) = (Vec::new(), 0);
    for piece in pieces {
        used += 1 + width(piece);
        match lines.last_mut() {
            Some(line) if used <= most => *line += &format!(" {piece}"),
            _ => {
                lines.push(piece.clone());
                used = width(piece);
            }
        }
    }
    lines
}

fn escaped(text: &str) -> String {
    let letter = |letter: char| match letter {
        '`' => String::new(),
        _ if letter.is_ascii_alphanumeric() || " .,;:()=+-*/'".contains(letter) => letter.into(),
        _ if letter.is_ascii() => format!("\\texttt{{\\char{}}}", u32::from(letter)),
        _ => format!("${}$", Notation::Latex.name(&letter.to_string())),
    };
    text.chars().map(letter).collect()
}
