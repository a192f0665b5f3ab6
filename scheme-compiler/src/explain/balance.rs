//! Writes one equation as the flux form reads it.

use super::sums::{Author, unbroken};
use crate::algebra::{Graph, Id, Signed};
use crate::check::Model;
use crate::derive::Balance;

impl Author<'_> {
    /// The balance, and then each flux. `-J` is written, so that diffusion is positive.
    pub fn balance(&mut self, model: &Model, field: usize, balance: &Balance) {
        let notation = self.page.notation;
        let unknown = notation.name(&model.names.unknowns[field]);
        let (mut terms, mut definitions): (Vec<Signed>, Vec<(String, Vec<Signed>)>) =
            Default::default();
        for (index, group) in balance.groups.iter().enumerate() {
            for &axis in &model.axes {
                let flux =
                    self.with_integral("", group.fluxes[axis], group.integrands[axis], &unknown);
                if flux.is_empty() {
                    continue;
                }
                let along = &model.names.axes[axis];
                let symbol = format!("J{}[{unknown}, {}]", "'".repeat(index), notation.name(along));
                let text = format!(
                    "{}{}",
                    self.as_factor(group.outer),
                    notation.subscripted(&format!("({symbol})"), along)
                );
                terms.push(Signed { is_negative: true, text });
                definitions.push((format!("-{symbol}"), flux));
            }
        }
        terms.extend(
            [balance.plain, balance.source]
                .into_iter()
                .filter(|&rest| rest != Graph::ZERO)
                .flat_map(|rest| self.printer.terms(rest)),
        );
        let mut content: Vec<Signed> = Vec::new();
        for part in &balance.storage.parts {
            let weight = self.as_factor(part.weight);
            content.extend(self.with_integral(&weight, part.content, part.capacity, &unknown));
        }
        let left = if content.is_empty() {
            format!(
                "{}{}",
                self.as_factor(balance.storage.capacity),
                notation.derivative(&model.names, field, "t")
            )
        } else {
            definitions.push((format!("W[{unknown}]"), content));
            notation.subscripted(&format!("W[{unknown}]"), "t")
        };
        self.equation(&left, &unbroken(&terms));
        definitions.iter().for_each(|(name, terms)| self.equation(name, &unbroken(terms)));
    }

    /// Ready to stand in front of something else. It is empty for the number one.
    fn as_factor(&mut self, id: Id) -> String {
        if id == Graph::ONE {
            String::new()
        } else {
            format!("{}{}", self.printer.operand(id), self.page.notation.times())
        }
    }

    /// The terms of `factor * (function + the integral of integrand over the unknown)`.
    fn with_integral(
        &mut self,
        factor: &str,
        function: Id,
        integrand: Id,
        unknown: &str,
    ) -> Vec<Signed> {
        let mut terms = match function {
            Graph::ZERO => Vec::new(),
            _ if factor.is_empty() => self.printer.terms(function),
            _ => vec![Signed {
                is_negative: false,
                text: format!("{factor}{}", self.printer.operand(function)),
            }],
        };
        if integrand != Graph::ZERO {
            let integrand = self.printer.operand(integrand);
            let integral = self.page.notation.pick(
                format!("the integral of {integrand} over {unknown}"),
                format!("\\int {integrand}\\,d{unknown}"),
            );
            terms.push(Signed { is_negative: false, text: format!("{factor}{integral}") });
        }
        terms
    }
}
