//! What a reviewer of `SOURCE` can count on. To read it takes no build of its kernels.

use std::collections::HashSet;

use quote::quote;
use syn::{Expr, ExprLit, ImplItem, Item, Lit};

const HEAT: &str = "u_t = a * (u_xx + u_yy);";
const BURGERS: &str = "u_t + (u^2 / 2)_x + (u^2 / 2)_y = a * (u_xx + u_yy);";
const FISHER: &str = "u_t = u_xx + u_yy + u * (1 - u);";
const BUCKLEY_LEVERETT: &str = "g(u) = u^2 / (u^2 + (1 - u)^2); f(u) = g(u) * (1 - 5 * (1 - u)^2);
    u_t + f(u)_x + g(u)_y = a * (u_xx + u_yy);";

fn source_on(axes: &str, statements: &str) -> String {
    let input = format!("struct S {{ a: f64, b: f64, c: f64 }} unknown u({axes}); {statements}");
    let file: syn::File = syn::parse2(crate::expand(&quote!(r), input.parse().unwrap())).unwrap();
    let members = file.items.into_iter().flat_map(|item| match item {
        Item::Impl(block) => block.items,
        Item::Macro(error) => panic!("{}", error.mac.tokens),
        _ => Vec::new(),
    });
    let mut sources = members.filter_map(|member| match member {
        ImplItem::Const(own) if own.ident == "SOURCE" => Some(own.expr),
        _ => None,
    });
    let Some(Expr::Lit(ExprLit { lit: Lit::Str(text), .. })) = sources.next() else { panic!() };
    text.value()
}

fn source(statements: &str) -> String {
    source_on("x, y", statements)
}

/// Products or multiply-adds, additions, lane shifts, and divisions or functions, per node.
fn operations(source: &str, kernel: &str) -> Vec<usize> {
    let before = source.split_once(&format!("struct {kernel}<S>")).unwrap().0;
    let counts = before.rsplit_once("Per node:").unwrap().1.split_whitespace();
    counts.filter_map(|word| word.parse().ok()).collect()
}

#[test]
fn operation_counts() {
    let plane = source("u_t = a * u_xx + b * u_yy; manufactured u = exp((x + y) / 2 - t);");
    let space = "u_t = a * u_xx + b * u_yy + c * u_zz; manufactured u = exp((x + y + z) / 2 - t);";
    assert_eq!(operations(&source(HEAT), "Compact"), [4, 2, 2, 0]);
    assert_eq!(operations(&plane, "Compact"), [6, 3, 2, 0]);
    assert_eq!(operations(&source_on("x, y, z", space), "Compact"), [13, 7, 2, 0]);
    assert_eq!(operations(&source(FISHER), "CompactSquare"), [12, 8, 2, 0]);
    assert_eq!(operations(&source(BURGERS), "CompactSquare"), [18, 11, 4, 0]);
    assert_eq!(operations(&source(BUCKLEY_LEVERETT), "Compact"), [63, 11, 4, 1]);
}

#[test]
fn a_small_change_to_the_equation_changes_few_lines() {
    let flame =
        |most: &str| source(&format!("u_t + (u^2 / 2)_x = a * (u_xx + u_yy) + u * ({most} - u);"));
    let before = flame("1");
    let known: HashSet<&str> = before.lines().collect();
    for (changed, most_percent) in [(flame("3"), 6), (flame("b"), 17)] {
        let (new, all) =
            (changed.lines().filter(|line| !known.contains(line)).count(), changed.lines().count());
        assert!(new > 0 && 100 * new < most_percent * all, "{new} of {all} lines");
    }
}

#[test]
fn no_kernel_is_repeated() {
    let sources = [HEAT, BURGERS].map(source);
    assert!(sources[0].contains("Compact::<S>::compiled().serving(Method::Conservative)"));
    for source in sources {
        let kernels = source.split("fn per_step_size").skip(1);
        let bodies: Vec<&str> = kernels.map(|rest| rest.split_once("impl<").unwrap().0).collect();
        assert_eq!(bodies.iter().collect::<HashSet<_>>().len(), bodies.len());
    }
}

#[test]
fn no_coefficient_is_known_by_a_number_and_no_difference_passes_for_a_derivative() {
    for source in [BURGERS, FISHER, BUCKLEY_LEVERETT].map(source) {
        assert!(!source.contains("coefficients[") && !source.contains("compile_error"));
        let kernels = source.split_once("pub fn description").unwrap().0;
        assert!(!kernels.contains("let u_x ") && !kernels.contains("let v1 "));
    }
}

fn assert_names(statements: &str, present: &[&str], absent: &[&str]) {
    let source = source(&format!("methods compact; {statements}"));
    let kernels = source.split_once("pub fn description").unwrap().0;
    for (names, is_wanted) in [(present, true), (absent, false)] {
        for name in names {
            assert_eq!(kernels.contains(&format!("let {name} =")), is_wanted, "{name}:\n{kernels}");
        }
    }
}

#[test]
fn a_value_has_the_name_of_a_function_only_if_it_serves_as_nothing_else() {
    // `sin(u)` is minus `g_uu` too, and `u^2` is a part of `r`.
    assert_names(
        "f(u) = u^3/3; f_u(u) = u^2; f_uu(u) = 2*u; g(u) = sin(u); g_u(u) = cos(u);
         g_uu(u) = -sin(u); r(u) = c*u/(1 + u^2); r_u(u) = c*(1 - u^2)/(1 + u^2)^2;
         u_t + f(u)_x + g(u)_y = a*u_xx + b*u_yy + r(u);",
        &["sin_u", "u2"],
        &["g", "f_u"],
    );
}

#[test]
fn a_call_says_where_it_is_taken() {
    assert_names(
        "k(u) = { u }; k_u(u) = { 1.0 }; k_uu(u) = { 0.0 };
         u_t = u_xx + u_yy + k(u) + u*k(x) + k(2*u);",
        &["k", "k_u", "k_of_x", "k_elsewhere"],
        &["k_2", "k_u_2"],
    );
}

#[test]
fn a_product_does_not_pass_for_a_derivative_nor_one_sum_for_another() {
    assert_names("u_t = u_xx + u_yy + exp(u*y) + sin(u*y);", &["y_times_u"], &["y_u", "u_y"]);
    assert_names("u_t = u_xx + u_yy + exp(u*c) + sin(u*c);", &["c_times_u"], &["c_u"]);
    assert_names(
        "u_t = u_xx + u_yy + ln(1 + 3*u);",
        &["ln_sum_one_plus_three_u"],
        &["ln_one_plus_u"],
    );
}
