//! What there is to read about a scheme, whether it is compiled or not.

use scheme_compiler::{Program, Source};

use crate::kernel::Description;

#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub enum Page {
    Source,
    Explanation,
    Latex,
    Update,
}

pub fn page(scheme: &Description, page: Page) -> String {
    if let Some(pages) = scheme.pages {
        let text = match page {
            Page::Source => pages.source,
            Page::Explanation => pages.explanation,
            Page::Latex => pages.latex,
            Page::Update => pages.update,
        };
        return text.into();
    }
    let explain = || {
        let program =
            Source::retyped(scheme.text, scheme.parameters).and_then(|own| Program::new(&own));
        program.expect("these statements have compiled before").explain()
    };
    match page {
        Page::Source => compiling_program(scheme),
        Page::Explanation => explain().text,
        Page::Latex => explain().latex,
        Page::Update => explain().update,
    }
}

/// Interpreted equations have no generated Rust. This is the program that would have it.
fn compiling_program(scheme: &Description) -> String {
    let field = |name: &&str| match KEYWORDS.split(' ').any(|keyword| keyword == *name) {
        true => format!("r#{name}: f64"),
        false if ["self", "Self", "super", "crate", "_"].contains(name) => {
            format!("{name}: f64 /* Rust forbids this name; rename it */")
        }
        false => format!("{name}: f64"),
    };
    let fields: Vec<String> = scheme.parameters.iter().map(field).collect();
    let statements = scheme.text.split(';').map(str::trim).filter(|own| !own.is_empty());
    let statements: String = statements.map(|own| format!("    {own};\n")).collect();
    format!(
        "// These equations are interpreted. This program compiles them, and runs the same case \
         files.\n\nscheme_runtime::corrected_scheme! {{\n    struct Model {{ {} }}\n{statements}}}\n\n\
         fn main() -> std::process::ExitCode {{\n    scheme_runtime::cli::run::<Model>()\n}}\n",
        fields.join(", ")
    )
}

/// These may be the names of fields only with `r#`.
const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub ref \
    return static struct trait true try type typeof unsafe unsized use virtual where while yield";
