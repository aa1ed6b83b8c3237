//! The value of one property or quantity.

use tenon_concept::Value;

use super::scalar::Scalars;
use super::schema::Entity;
use super::units;
use crate::step::{File, Instance};

/// The attributes that hold a property's value, in the order of the value's members. None for a
/// property that is kept as bulk: a table, a reference or a complex one.
pub(super) fn value_positions(entity: &Entity) -> Option<&'static [usize]> {
    match entity.name {
        "IfcPropertySingleValue" | "IfcPropertyEnumeratedValue" | "IfcPropertyListValue" => {
            Some(&[2])
        }
        "IfcPropertyBoundedValue" => Some(&[3, 2, 5]),
        _ => entity.is_a("IfcPhysicalSimpleQuantity").then_some(&[3]),
    }
}

/// The symbol of the unit that a property names for itself.
pub(super) fn own_unit(file: &File, scalars: Scalars, property: Instance) -> Option<String> {
    let entity = scalars.schema.entity(property.name)?;
    let unit = match entity.position("Unit") {
        Some(position) => property.at(position),
        None => file
            .follow(property.at(entity.position("EnumerationReference")?))
            .at(2),
    };
    units::symbol(file, scalars.schema, file.get(unit.target()?))
}

/// A bounded value is the list of its lower bound, its upper bound and any set point.
pub(super) fn value(file: &File, scalars: Scalars, property: Instance) -> Option<Value> {
    let entity = scalars.schema.entity(property.name)?;
    let unit = own_unit(file, scalars, property);
    let scalars = Scalars {
        unit: unit.as_deref(),
        ..scalars
    };
    let decode = |&position: &usize| scalars.decode(property.at(position), entity.sort(position));
    Some(match value_positions(entity)? {
        [position] => match decode(position)? {
            Value::List(mut one)
                if one.len() == 1 && entity.name == "IfcPropertyEnumeratedValue" =>
            {
                one.pop()?
            }
            value => value,
        },
        bounds => {
            let mut bounds: Vec<Value> = bounds.iter().map(decode).collect::<Option<_>>()?;
            bounds.pop_if(|set_point| *set_point == Value::Empty);
            Value::List(bounds)
        }
    })
}
