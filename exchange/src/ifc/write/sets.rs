//! Property sets, gathered from an object's components.

use std::collections::BTreeMap;

use tenon_concept::{Result, name_parts};

use super::fresh::{reference, references, text};
use super::individual::Named;
use super::{Individual, Writer};
use crate::ifc::custom::OWN_SET;
use crate::ifc::form::SetForm;
use crate::ifc::fragment::{Claim, Origin};
use crate::ifc::meaning::mix;
use crate::step::token::Token;

/// A property that has been written, and waits for its set.
struct Member<'a> {
    name: &'a str,
    index: u32,
    is_quantity: bool,
}

impl Writer<'_> {
    /// Writes the sets, and gives those that the object must list itself.
    pub(super) fn sets(
        &mut self,
        individual: &Individual,
        object: u32,
        guid: &str,
        properties: &[Named],
    ) -> Result<Vec<u32>> {
        let mut groups: BTreeMap<&[u8], Vec<Member>> = BTreeMap::new();
        let forms: Vec<(Origin, SetForm)> = individual
            .form
            .iter()
            .flat_map(|form| {
                form.sets
                    .items()
                    .filter_map(SetForm::of)
                    .map(|set| (form.origin, set))
            })
            .collect();
        for &(name, component, ready) in properties {
            let dot = name.bytes().position(|byte| byte == b'.');
            let (prefix, own) = dot.map_or((OWN_SET, name), |dot| (&name[..dot], &name[dot + 1..]));
            let wants_quantity = || prefix.starts_with("Qto_") || prefix.ends_with("Quantities");
            let written = match ready {
                Some(link) => Some(self.out.native(link)?),
                None => self.property(own, component, wants_quantity(), dot.is_none())?,
            };
            match written {
                Some(index) => {
                    let is_quantity = self
                        .schema
                        .is_a(self.out.file.get(index), "IfcPhysicalQuantity");
                    groups.entry(prefix.as_bytes()).or_default().push(Member {
                        name,
                        index,
                        is_quantity,
                    });
                }
                None => self.warn(
                    individual.object,
                    format!(
                        "{name} is left out: {} cannot hold its value",
                        individual.entity.name
                    ),
                ),
            }
        }
        let can_list = individual.entity.position("HasPropertySets").is_some();
        let is_retyped = self.retyped.contains(&individual.id);
        let mut listed = Vec::new();
        // A repeated set names its members, so it chooses before the first of its name.
        for (origin, form) in forms.iter().rev() {
            let Some(set) =
                self.imported_set(*origin, form, groups.entry(form.prefix).or_default())?
            else {
                continue;
            };
            if is_retyped && (can_list || form.relationships.items().count() == 0) {
                self.give(set, object, guid, can_list.then_some(&mut listed));
                continue;
            }
            listed.extend(std::iter::repeat_n(set, form.listed));
            for link in form.relationships.items() {
                let holder = self
                    .out
                    .filled(*origin, link, &reference(Some(set)), set.into())?;
                self.out.claims.extend(holder.map(|holder| Claim {
                    member: object,
                    holder,
                    position: 0,
                }));
            }
        }
        listed.reverse();
        for (prefix, members) in groups {
            let name: String = name_parts(&String::from_utf8_lossy(prefix)).collect();
            for (entity, attribute, quantities) in [
                ("IfcPropertySet", "HasProperties", false),
                ("IfcElementQuantity", "Quantities", true),
            ] {
                let own: Vec<u32> = members
                    .iter()
                    .filter(|m| m.is_quantity == quantities)
                    .map(|m| m.index)
                    .collect();
                if !own.is_empty() {
                    let set = self.fresh_root(
                        entity,
                        &[guid, &name],
                        &[("Name", text(&name)), (attribute, references(own))],
                    );
                    self.give(set, object, guid, can_list.then_some(&mut listed));
                }
            }
        }
        Ok(listed)
    }

    /// Writes a set with those of `waiting` that are its own. Objects go on sharing a set only
    /// while they share its members.
    fn imported_set(
        &mut self,
        origin: Origin,
        form: &SetForm,
        waiting: &mut Vec<Member>,
    ) -> Result<Option<u32>> {
        let names = form.members.items();
        let is_named = |member: &Member| {
            names.count() == 0 || { names }
                .any(|name| name.head() == Token::Text(member.name.as_bytes()))
        };
        let belongs = |member: &mut Member| {
            !form.empty && is_named(member) && (member.is_quantity == form.quantities || form.mixed)
        };
        let mut own: Vec<u32> = waiting
            .extract_if(.., belongs)
            .map(|member| member.index)
            .collect();
        if own.is_empty() && !form.empty {
            return Ok(None);
        }
        let slot = references(own.iter().copied());
        own.sort_unstable();
        self.out.filled(
            origin,
            form.set,
            &slot,
            own.into_iter().map(u64::from).fold(0, mix),
        )
    }

    /// Gives an object a set: in its own list if it has one, else by a new relationship.
    fn give(&mut self, set: u32, object: u32, guid: &str, listed: Option<&mut Vec<u32>>) {
        if let Some(listed) = listed {
            return listed.push(set);
        }
        let own = self
            .out
            .file
            .get(set)
            .text(0)
            .unwrap_or_default()
            .into_owned();
        let given = [
            ("RelatedObjects", references([object])),
            ("RelatingPropertyDefinition", reference(Some(set))),
        ];
        let holder = self.fresh_root("IfcRelDefinesByProperties", &[guid, &own], &given);
        self.out.claims.push(Claim {
            member: object,
            holder,
            position: 0,
        });
    }
}
