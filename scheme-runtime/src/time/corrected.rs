//! The corrected scheme, whose kernel takes whole steps.

use super::Integrator;
use super::clock::Stride;
use crate::error::Result;
use crate::space::System;
use crate::step::{Errors, Extent};

pub struct Corrected;

impl Integrator for Corrected {
    fn evaluations(&self) -> u64 {
        1
    }

    fn take(&self, system: &mut System, stride: &Stride) -> Result<(Extent, Errors)> {
        let System { engine, levels, .. } = system;
        let extent = engine.pass(levels, stride.step, &stride.data_times(), stride.needs_ranges);
        Ok((extent, Errors::default()))
    }
}
