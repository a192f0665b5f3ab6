//! What the readers of `[given]` and `[fields]` share.

use std::collections::BTreeMap;

use super::data_file::DataFiles;
use super::document::Entry;
use super::formula::Scope;
use crate::cli::failure::Failure;
use crate::grid::Domain;
use crate::problem::Request;

pub struct Reader<'a> {
    pub request: &'a mut Request<'static>,
    pub identity: &'a mut BTreeMap<String, String>,
    /// The request's, with its periodic axes marked.
    pub domain: Domain,
    /// The parameters, the axes, the time, and the given data that have been read.
    pub variables: Scope,
    pub data_files: DataFiles<'a>,
    pub seed: u64,
}

impl Reader<'_> {
    /// For a formula at `entry` that draws random numbers. Only then does the seed identify the
    /// case.
    pub fn seed_for(&mut self, entry: &Entry<'_>) -> Result<u64, Failure> {
        if !self.request.has_own_grid {
            return Err(
                entry.error("random numbers belong to the nodes of one grid; give its `intervals`")
            );
        }
        self.identity.insert("seed".into(), self.seed.to_string());
        Ok(self.seed)
    }
}
