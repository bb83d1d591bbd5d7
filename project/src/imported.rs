//! What comes of reading another tool's project.

use crate::{ElementId, Name, Project};

#[derive(Debug)]
pub struct Imported {
    pub project: Project,
    pub differences: Vec<Difference>,
}

/// An element that Beremiz and OpenPLC run in another order, which can change the result.
#[derive(Clone, Debug, PartialEq)]
pub struct Difference {
    pub pou: Name,
    pub rung: usize,
    pub element: Option<ElementId>,
    pub message: String,
}
