//! Whether two files hold the same instance graph. It works on the parsed files alone, so that it
//! can check the rest of this module.

use tenon_concept::{Error, Result};

use super::meaning::{mix, mix_bytes, mix_name, next};
use super::schema::VOCABULARY;
use super::source::Source;
use crate::step::token::Token;

/// Succeeds if the two are the same up to `#ids`, line order, the order of sets and the spelling of
/// values; else names an instance that only one has.
pub fn same_graph(a: &Source, b: &Source) -> Result<()> {
    if a.identifier != b.identifier {
        return Err(Error::invalid(format!(
            "the schemas differ: {} and {}",
            a.identifier, b.identifier
        )));
    }
    let mut colours = [a, b].map(|source| vec![0; source.file.spans.len()]);
    let mut distinct = 0;
    loop {
        colours = [refined(a, &colours[0]), refined(b, &colours[1])];
        let [mut first, second] = colours.clone().map(|mut colours| {
            colours.sort_unstable();
            colours
        });
        if first != second {
            let count = |all: &[u64], colour: u64| {
                all.partition_point(|c| *c <= colour) - all.partition_point(|c| *c < colour)
            };
            let sides = [
                ("first", a, &colours[0], &first, &second),
                ("second", b, &colours[1], &second, &first),
            ];
            let odd = sides
                .into_iter()
                .filter_map(|(which, source, colours, own, other)| {
                    let index = colours
                        .iter()
                        .position(|&colour| count(own, colour) > count(other, colour))?
                        as u32;
                    let (entity, line) = (
                        VOCABULARY.word(source.file.get(index).name),
                        source.file.line(index),
                    );
                    Some(format!(
                        "only the {which} file has the {entity} on its line {line}"
                    ))
                });
            return Err(Error::invalid(odd.collect::<Vec<_>>().join("; ")));
        }
        first.dedup();
        if std::mem::replace(&mut distinct, first.len()) == first.len() {
            return Ok(());
        }
    }
}

/// Colours each instance by its values, and by the colours of its targets and its referrers.
fn refined(source: &Source, colours: &[u64]) -> Vec<u64> {
    let leaf = |token: Token| match token {
        Token::Ref(target) => mix(1, colours[target as usize]),
        _ => mix_bytes(2, &super::fragment::encoded([token])),
    };
    let mut refined = vec![0u64; colours.len()];
    for (index, colour) in (0..).zip(colours) {
        let instance = source.file.get(index);
        let (entity, mut values) = (source.schema.entity(instance.name), instance.values);
        let unordered = |position| entity.is_some_and(|entity| entity.sort(position).unordered);
        let own = (0..)
            .map_while(|position| next(&mut values, unordered(position), &leaf))
            .fold(mix_name(*colour, instance.name), mix);
        refined[index as usize] = refined[index as usize].wrapping_add(own);
        if *colour != 0 {
            instance.targets().for_each(|target| {
                refined[target as usize] = refined[target as usize].wrapping_add(mix(3, *colour))
            });
        }
    }
    refined
}
