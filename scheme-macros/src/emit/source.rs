//! The text of `SOURCE`, and the lines that introduce its notation.

use proc_macro2::TokenStream;
use quote::quote;
use scheme_compiler::algebra::Names;
use syn::Result;

use super::leaf::numberings;

/// What every kernel relies on: a key to the names, the numbering, and two macros.
pub fn preamble(names: &Names) -> TokenStream {
    let (u, x) = (
        &names.unknowns[0],
        names.axes.iter().find(|axis| !axis.is_empty()).map_or("x", String::as_str),
    );
    let key = [
        " `tau` is the step and `h_` a spacing. The kernels work in differences, not in derivatives:".to_owned(),
        format!("   {u}_{x}p1, {u}_{x}m1: the values one node up and one node down along {x};"),
        format!("   d{x}_{u} = {u}_{x}p1 - {u}_{x}m1, which is about 2*h_{x}*{u}_{x};"),
        format!("   d{x}{x}_{u} = {u}_{x}p1 - 2*{u} + {u}_{x}m1, which is about h_{x}^2*{u}_{x}{x};"),
        " and a higher difference applies the second to these. A coefficient is named after its formula.".to_owned(),
        " `a_and_b` adds up multiples of the two, and `with_a` is a sum that `a` multiplies.".to_owned(),
        " `UPDATE` and `EXPLANATION` have the updates multiplied out.".to_owned(),
    ];
    let numberings = numberings(names);
    quote! {
        #(#![doc = #key])*

        #numberings

        /// A sum from left to right, in which a product is rounded once, together with its
        /// addition.
        macro_rules! fused {
            (-$first:tt $($rest:tt)*) => { fused!((-$first) $($rest)*) };
            ($sum:tt + $a:tt * $b:tt $($rest:tt)*) => { fused!(($a.mul_add($b, $sum)) $($rest)*) };
            ($sum:tt - $a:tt * $b:tt $($rest:tt)*) => { fused!(((-$a).mul_add($b, $sum)) $($rest)*) };
            ($sum:tt $operator:tt $a:tt $($rest:tt)*) => { fused!(($sum $operator $a) $($rest)*) };
            ($sum:tt) => { $sum };
        }

        /// Names the coefficients, each as a vector.
        macro_rules! on_all_lanes {
            ($at:ident, $all:ident: $($name:ident),*) => { let [$($name),*] = *$all; $(let $name = $at.splat($name);)* };
        }
    }
}

/// The formatter keeps only documentation, so the comments on statements pass through it as that.
pub fn formatted(items: TokenStream) -> Result<String> {
    let text = prettyplease::unparse(&syn::parse2(items)?);
    let text = with_one_coefficient_per_line(&text);
    let lines: Vec<&str> = text.lines().collect();
    let mut source = String::with_capacity(text.len());
    for (index, line) in lines.iter().enumerate() {
        let starts = |index: usize, start: &str| {
            lines.get(index).is_some_and(|line| line.trim_start().starts_with(start))
        };
        let follows_item = index > 0 && lines[index - 1].trim_start() == "}";
        if follows_item
            && ["///", "#[", "fn ", "pub fn ", "impl", "const "]
                .iter()
                .any(|start| starts(index, start))
        {
            source.push('\n');
        }
        source += &if starts(index + 1, "let ") && starts(index, "///") {
            line.replacen("///", "//", 1)
        } else {
            (*line).to_owned()
        };
        source.push('\n');
    }
    Ok(source)
}

/// The formatter fills the lines of a long list, so one new name would move all those after it.
fn with_one_coefficient_per_line(text: &str) -> String {
    const OPENING: &str = "on_all_lanes!(\n";
    let mut pieces = text.split(OPENING);
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (list, rest) = piece.split_at(piece.find(')').unwrap_or(0));
        let indent = &list[..list.len() - list.trim_start().len()];
        let names: Vec<&str> =
            list.split_once(':').map_or(list, |parts| parts.1).split(',').map(str::trim).collect();
        let (names, closing) =
            (names.join(&format!(",\n{indent}")), &list[list.trim_end().len()..]);
        result += &format!("{OPENING}{indent}at, coefficients:\n{indent}{names}{closing}{rest}");
    }
    result.replace("coefficients : ", "coefficients: ")
}
