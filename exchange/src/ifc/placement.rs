//! The arithmetic of placements.

use super::schema::Schema;
use crate::step::{File, Instance};

pub(super) type Vector = [f64; 3];

/// An origin and three axes, within a parent frame.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub origin: Vector,
    pub axes: [Vector; 3],
}

fn dot(a: Vector, b: Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn normal(vector: Vector) -> Option<Vector> {
    let length = dot(vector, vector).sqrt();
    (length > 1e-12).then(|| vector.map(|part| part / length))
}

pub(super) fn distance(a: Vector, b: Vector) -> f64 {
    let gap = std::array::from_fn(|axis| a[axis] - b[axis]);
    dot(gap, gap).sqrt()
}

impl Frame {
    /// The frame of an IfcLocalPlacement.
    pub fn of(file: &File, schema: &Schema, placement: Instance) -> Option<Self> {
        let axes = Some(file.follow(placement.at(1)))
            .filter(|_| schema.is_a(placement, "IfcLocalPlacement"))?;
        let entity = schema.entity(axes.name)?;
        let vector = |attribute| {
            let mut parts = file
                .get(axes.at(entity.position(attribute)?).target()?)
                .at(0)
                .items();
            Some(std::array::from_fn(|_| {
                parts.next().and_then(|part| part.number()).unwrap_or(0.0)
            }))
        };
        let z = vector("Axis").and_then(normal).unwrap_or([0.0, 0.0, 1.0]);
        let across = |x: Vector| normal(std::array::from_fn(|axis| x[axis] - dot(x, z) * z[axis]));
        let x = vector("RefDirection")
            .into_iter()
            .chain([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]])
            .find_map(across)?;
        let y = std::array::from_fn(|i| {
            z[(i + 1) % 3] * x[(i + 2) % 3] - z[(i + 2) % 3] * x[(i + 1) % 3]
        });
        Some(Self {
            origin: vector("Location")?,
            axes: [x, y, z],
        })
    }

    /// The same frame, seen from the parent of its parent.
    pub fn within(self, parent: Self) -> Self {
        let turn = |v: Vector| -> Vector {
            std::array::from_fn(|i| dot(v, parent.axes.map(|axis| axis[i])))
        };
        let offset = turn(self.origin);
        Self {
            origin: std::array::from_fn(|i| parent.origin[i] + offset[i]),
            axes: self.axes.map(turn),
        }
    }
}

/// A number with at most six decimals, as people read it.
pub(super) fn rounded(number: f64) -> f64 {
    (number * 1e6).round() / 1e6 + 0.0
}
