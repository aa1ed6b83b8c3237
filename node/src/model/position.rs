//! Setting where an IFC element is: `placement=[x, y, z]`.

use tenon_concept::{Blobs, Component, Error, Input, Quantity, Result};
use tenon_exchange::ifc::Placement;

/// The furthest that an element may be put from the origin above it, in metres.
const FURTHEST: f64 = 1e9;

/// The placement with its origin at the input. A bare number is in the model's length unit.
pub(crate) fn moved(old: &Component, input: &Input, blobs: &dyn Blobs) -> Result<Component> {
    let placement = Placement::of(old, blobs).ok_or_else(|| {
        Error::invalid("it is placed by a grid or an alignment, and not at a point")
            .hint("move it in its design tool")
    })?;
    let unit = placement.unit();
    let length = |quantity: Quantity| Some(quantity.value_in("m")? / unit);
    let coordinate = |member: &Input| {
        let number = match member {
            Input::Integer(number) => Some(*number as f64),
            Input::Number(number) => Some(*number),
            Input::Quantity { value, unit } => length(Quantity::new(*value, unit)),
            Input::Word { word } | Input::String(word) => {
                let bare = word.trim().parse().ok();
                bare.or_else(|| length(word.parse().ok()?))
            }
            _ => None,
        };
        number.filter(|number| (number * unit).abs() <= FURTHEST)
    };
    let members = input.members(true).unwrap_or_default();
    let to: Option<Vec<f64>> = members.iter().map(coordinate).collect();
    placement.moved(to.and_then(|to| to.try_into().ok()).ok_or_else(|| {
        Error::invalid("a position is three lengths")
            .hint("write placement=[1.2m, 0, 0], measured as `tenon show` gives it")
    })?)
}
