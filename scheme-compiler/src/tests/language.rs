//! The macro's half of the one expression language.

use super::formulas::{MU, X, assert_read_as_mathematics};
use crate::algebra::{Graph, Symbol};
use crate::{check, parse};

#[test]
fn formulas_read_as_in_a_case_file() {
    assert_read_as_mathematics(|text| {
        let source = format!("struct S {{ mu: f64 }} unknown u(x); u_t = 0; exact u = {text};");
        let (header, body) = parse::header(source.parse().unwrap()).unwrap();
        let mut graph = Graph::new();
        let model =
            check::check(&mut graph, &header, &parse::statements(&body).unwrap()).expect(text);
        let point = |symbol: Symbol| if symbol == Symbol::Parameter(0) { MU } else { X };
        graph.evaluate(model.exact[0], &point, &mut |value| value)
    });
}
