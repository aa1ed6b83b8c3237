//! Units as tables write them: `[mm]`, `in.2`, `KG`, `×10⁶ mm⁴`.

use tenon_concept::{Dimension, Unit};
use unicode_normalization::UnicodeNormalization;

use super::grid::rounded;

/// The longest text that is tried as a unit, in bytes.
const LONGEST: usize = 40;

/// A unit, and the power of ten that a column's numbers are to be multiplied by.
#[derive(Clone, Debug, PartialEq)]
pub struct ScaledUnit {
    pub symbol: String,
    pub power: i32,
}

impl ScaledUnit {
    pub fn plain(symbol: &str) -> ScaledUnit {
        ScaledUnit {
            symbol: symbol.to_owned(),
            power: 0,
        }
    }

    pub fn parse(text: &str) -> Option<ScaledUnit> {
        let text = unbracketed(text.trim());
        if text.len() > LONGEST {
            return None;
        }
        // `´` is the multiplication sign in the Symbol font.
        let scaled = text
            .trim_start_matches(['×', 'x', '*', '´', ' '])
            .strip_prefix("10");
        let (power, text) = match scaled.and_then(|rest| rest.split_once(' ')) {
            Some((power, unit)) => {
                let power: String = power.trim_start_matches('^').nfkc().collect();
                (
                    power
                        .replace('−', "-")
                        .parse()
                        .ok()
                        .filter(|p| (-12..=12).contains(p))?,
                    unit,
                )
            }
            None => (0, text),
        };
        Some(ScaledUnit {
            symbol: symbol(text)?,
            power,
        })
    }

    pub fn dimension(&self) -> Option<Dimension> {
        Unit::parse(&self.symbol).map(|unit| unit.dimension)
    }

    pub fn scale(&self, number: f64) -> f64 {
        match self.power {
            0 => number,
            power => rounded(number * 10f64.powi(power)),
        }
    }
}

pub fn unbracketed(text: &str) -> &str {
    let inner = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    let inner = inner('(', ')').or(inner('[', ']')).or(inner('（', '）'));
    inner.map_or(text, str::trim)
}

/// The symbol of a known unit, as written if Tenon reads it so.
pub fn symbol(text: &str) -> Option<String> {
    let meaningful = |c: char| c.is_alphabetic() || "%°℃℉㎡㎥\"'″′”’".contains(c);
    if text.len() > LONGEST || !text.contains(meaningful) || text.starts_with(['(', '.', '*']) {
        return None;
    }
    let text = match text.trim() {
        "\"" | "″" | "”" | "''" => "in".to_owned(),
        "'" | "′" | "’" => "ft".to_owned(),
        "sq ft" | "sq. ft." | "sq.ft." => "ft2".to_owned(),
        other => other.replace("in.", "in").replace("ft.", "ft"),
    };
    let known = |symbol: &String| Unit::parse(symbol).is_some();
    let compatible = || text.nfkc().collect::<String>();
    let shouted = || ["MM", "CM", "M", "M2", "M3", "KG", "IN", "FT", "LB"].contains(&text.as_str());
    (Some(text.clone()).filter(known))
        .or_else(|| Some(compatible()).filter(known))
        .or_else(|| shouted().then(|| text.to_lowercase()))
}
