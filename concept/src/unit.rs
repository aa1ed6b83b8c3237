//! Units and quantities. A quantity keeps the unit it was given in and compares by meaning.

use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::{cmp::Ordering, f64::consts::PI, fmt, str::FromStr};

/// Powers of length, mass, time, current, temperature, amount, luminous intensity and angle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Dimension(pub [i8; 8]);

impl Dimension {
    pub const NONE: Self = Self([0; 8]);
    pub const LENGTH: Self = Self::of(1, 0, 0, 0);
    pub const AREA: Self = Self::of(2, 0, 0, 0);
    pub const VOLUME: Self = Self::of(3, 0, 0, 0);
    pub const MASS: Self = Self::of(0, 1, 0, 0);
    pub const TIME: Self = Self::of(0, 0, 1, 0);
    pub const CURRENT: Self = Self::of(0, 0, 0, 1);
    pub const TEMPERATURE: Self = Self([0, 0, 0, 0, 1, 0, 0, 0]);
    pub const ANGLE: Self = Self([0, 0, 0, 0, 0, 0, 0, 1]);
    pub const FORCE: Self = Self::of(1, 1, -2, 0);
    pub const PRESSURE: Self = Self::of(-1, 1, -2, 0);
    pub const ENERGY: Self = Self::of(2, 1, -2, 0);
    pub const POWER: Self = Self::of(2, 1, -3, 0);
    pub const VOLTAGE: Self = Self::of(2, 1, -3, -1);
    pub const FREQUENCY: Self = Self::of(0, 0, -1, 0);
    pub const SPEED: Self = Self::of(1, 0, -1, 0);
    pub const DENSITY: Self = Self::of(-3, 1, 0, 0);

    const fn of(length: i8, mass: i8, time: i8, current: i8) -> Self {
        Self([length, mass, time, current, 0, 0, 0, 0])
    }
}

/// What a unit's symbol means: `value * factor + offset` is the value in SI units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub dimension: Dimension,
    pub factor: f64,
    pub offset: f64,
}

type D = Dimension;

/// Units that take an SI prefix.
const METRIC: &[(&str, Dimension, f64)] = &[
    ("m", D::LENGTH, 1.0),
    ("g", D::MASS, 1e-3),
    ("s", D::TIME, 1.0),
    ("A", D::CURRENT, 1.0),
    ("K", D::TEMPERATURE, 1.0),
    ("mol", Dimension([0, 0, 0, 0, 0, 1, 0, 0]), 1.0),
    ("cd", Dimension([0, 0, 0, 0, 0, 0, 1, 0]), 1.0),
    ("lm", Dimension([0, 0, 0, 0, 0, 0, 1, 2]), 1.0),
    ("lx", Dimension([-2, 0, 0, 0, 0, 0, 1, 2]), 1.0),
    ("rad", D::ANGLE, 1.0),
    ("sr", Dimension([0, 0, 0, 0, 0, 0, 0, 2]), 1.0),
    ("l", D::VOLUME, 1e-3),
    ("L", D::VOLUME, 1e-3),
    ("N", D::FORCE, 1.0),
    ("Nm", D::ENERGY, 1.0),
    ("Pa", D::PRESSURE, 1.0),
    ("bar", D::PRESSURE, 1e5),
    ("J", D::ENERGY, 1.0),
    ("Wh", D::ENERGY, 3600.0),
    ("W", D::POWER, 1.0),
    ("Wp", D::POWER, 1.0),
    ("var", D::POWER, 1.0),
    ("Ah", D::of(0, 0, 1, 1), 3600.0),
    ("VA", D::POWER, 1.0),
    ("V", D::VOLTAGE, 1.0),
    ("Hz", D::FREQUENCY, 1.0),
    ("Ω", D::of(2, 1, -3, -2), 1.0),
];

const FOOT: f64 = 0.3048;
const POUND_FORCE: f64 = 4.448_221_615_260_5;

/// Units that take no prefix, each with its spellings.
const PLAIN: &[(&[&str], Dimension, f64)] = &[
    (&["in", "inch", "inches", "\""], D::LENGTH, 0.0254),
    (&["ft", "foot", "feet", "'"], D::LENGTH, FOOT),
    (&["yd"], D::LENGTH, 0.9144),
    (&["mi"], D::LENGTH, 1609.344),
    (&["ha"], D::AREA, 1e4),
    (&["sqm"], D::AREA, 1.0),
    (&["SF", "sf", "sqft"], D::AREA, FOOT * FOOT),
    (&["CF"], D::VOLUME, FOOT * FOOT * FOOT),
    (
        &["CFM", "cfm"],
        D::of(3, 0, -1, 0),
        FOOT * FOOT * FOOT / 60.0,
    ),
    (&["oz"], D::MASS, 0.453_592_37 / 16.0),
    (&["psf"], D::PRESSURE, POUND_FORCE / (FOOT * FOOT)),
    (&["plf"], D::of(0, 1, -2, 0), POUND_FORCE / FOOT),
    (&["Btu", "BTU"], D::ENERGY, 1_055.055_852_62),
    (&["hp"], D::POWER, 550.0 * FOOT * POUND_FORCE),
    (&["rpm"], D::FREQUENCY, 1.0 / 60.0),
    // In building, `W/mK` is per metre and kelvin, never per millikelvin.
    (&["mK"], Dimension([1, 0, 0, 0, 1, 0, 0, 0]), 1.0),
    (&["acre"], D::AREA, 4_046.856_422_4),
    (&["gal"], D::VOLUME, 0.003_785_411_784),
    (&["t"], D::MASS, 1e3),
    (&["lb", "lbs"], D::MASS, 0.453_592_37),
    (&["min"], D::TIME, 60.0),
    (&["h"], D::TIME, 3600.0),
    (&["d", "day", "days"], D::TIME, 86_400.0),
    (&["deg", "°"], D::ANGLE, PI / 180.0),
    (&["lbf"], D::FORCE, POUND_FORCE),
    (&["kip", "kips"], D::FORCE, POUND_FORCE * 1e3),
    (&["psi"], D::PRESSURE, POUND_FORCE / (0.0254 * 0.0254)),
    (&["ksi"], D::PRESSURE, POUND_FORCE * 1e3 / (0.0254 * 0.0254)),
    (&["°C", "degC"], D::TEMPERATURE, 1.0),
    (&["°F", "degF"], D::TEMPERATURE, 5.0 / 9.0),
    (&["%"], D::NONE, 0.01),
];

const PREFIXES: &[(&str, f64)] = &[
    ("G", 1e9),
    ("M", 1e6),
    ("k", 1e3),
    ("h", 1e2),
    ("da", 1e1),
    ("d", 1e-1),
    ("c", 1e-2),
    ("m", 1e-3),
    ("µ", 1e-6),
    ("μ", 1e-6),
    ("u", 1e-6),
    ("n", 1e-9),
];

fn simple(symbol: &str) -> Option<(Dimension, f64)> {
    let metric = |symbol: &str| {
        METRIC
            .iter()
            .find(|unit| unit.0 == symbol)
            .map(|u| (u.1, u.2))
    };
    let plain = || {
        PLAIN
            .iter()
            .find(|unit| unit.0.contains(&symbol))
            .map(|u| (u.1, u.2))
    };
    let prefixed = |(prefix, scale): &(&str, f64)| {
        metric(symbol.strip_prefix(prefix)?).map(|(dimension, factor)| (dimension, factor * scale))
    };
    metric(symbol)
        .or_else(plain)
        .or_else(|| PREFIXES.iter().find_map(prefixed))
}

impl Unit {
    /// Reads `mm`, `m2`, `cm^4`, `kg/m³` or `W/(m2 K)`. All that follows a slash divides.
    pub fn parse(symbol: &str) -> Option<Self> {
        let superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().zip("0123456789-".chars());
        let plain = |letter| {
            superscripts
                .clone()
                .find(|s| s.0 == letter)
                .map_or(letter, |s| s.1)
        };
        let text: String = symbol
            .trim()
            .chars()
            .map(plain)
            .filter(|l| *l != '^')
            .collect();
        let offset = match text.as_str() {
            "°C" | "degC" => 273.15,
            "°F" | "degF" => 459.67 * 5.0 / 9.0,
            _ => 0.0,
        };
        let mut unit = Self {
            dimension: Dimension::NONE,
            factor: 1.0,
            offset,
        };
        for (side, product) in text.split('/').enumerate() {
            let joins = |letter| " ()·*.".contains(letter);
            let mut rest = product.trim();
            match rest {
                _ if rest.chars().all(joins) => return None,
                "1" if side == 0 && text.contains('/') => continue,
                _ => {}
            }
            while !rest.trim_start_matches(joins).is_empty() {
                rest = rest.trim_start_matches(joins);
                let numeral = |letter: char| letter.is_ascii_digit() || letter == '-';
                let (name, after) =
                    rest.split_at(rest.find(|l| numeral(l) || joins(l)).unwrap_or(rest.len()));
                let (power, after) =
                    after.split_at(after.find(|l| !numeral(l)).unwrap_or(after.len()));
                let power: i8 = if power.is_empty() {
                    1
                } else {
                    power.parse().ok()?
                };
                if power == 0 || !(-9..=9).contains(&power) {
                    return None;
                }
                let power = if side == 0 { power } else { -power };
                let (dimension, factor) = simple(name)?;
                unit.factor *= factor.powi(power.into());
                for (sum, part) in unit.dimension.0.iter_mut().zip(dimension.0) {
                    *sum = sum.checked_add(part.checked_mul(power)?)?;
                }
                rest = after;
            }
        }
        Some(unit)
    }
}

/// A number with its unit. A unit that [`Unit::parse`] does not know compares only with itself.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(from = "(f64, String)")]
pub struct Quantity {
    pub value: f64,
    pub unit: String,
}

impl Quantity {
    pub fn new(value: f64, unit: impl Into<String>) -> Self {
        Self {
            value,
            unit: unit.into(),
        }
    }

    pub fn dimension(&self) -> Option<Dimension> {
        Unit::parse(&self.unit).map(|unit| unit.dimension)
    }

    /// The value in another unit of the same dimension.
    pub fn value_in(&self, symbol: &str) -> Option<f64> {
        if self.unit == symbol {
            return Some(self.value);
        }
        let (from, to) = (Unit::parse(&self.unit)?, Unit::parse(symbol)?);
        let value = (self.value * from.factor + from.offset - to.offset) / to.factor;
        // Fourteen digits hide the binary noise of the factors: 0.9 m is 900 mm exactly.
        (from.dimension == to.dimension).then(|| format!("{value:.13e}").parse().unwrap_or(value))
    }

    /// Orders two quantities of one dimension, calling them equal if only conversion parts them.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        let theirs = other.value_in(&self.unit)?;
        match (self.value - theirs).abs() <= 1e-12 * self.value.abs().min(theirs.abs()) {
            true => Some(Ordering::Equal),
            false => self.value.partial_cmp(&theirs),
        }
    }
}

impl FromStr for Quantity {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let numeral = |letter: char| letter.is_ascii_digit() || "+-.eE".contains(letter);
        let longest = text.find(|letter| !numeral(letter)).unwrap_or(text.len());
        let number = |end: usize| Some((text[..end].parse::<f64>().ok()?, text[end..].trim()));
        let example = "write a number and its unit, such as 900 mm, 2.5 m2 or 12 kg/m";
        match (longest.saturating_sub(2)..=longest).rev().find_map(number) {
            Some((value, unit)) if value.is_finite() && Unit::parse(unit).is_some() => {
                Ok(Self::new(value, unit))
            }
            Some((_, "")) => Err(Error::invalid(format!("{text} has no unit")).hint(example)),
            Some((_, unit)) => {
                Err(Error::invalid(format!("`{unit}` in `{text}` is not a unit")).hint(example))
            }
            None => Err(Error::invalid(format!("`{text}` is not a quantity")).hint(example)),
        }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.value, self.unit)
    }
}

impl From<(f64, String)> for Quantity {
    fn from((value, unit): (f64, String)) -> Self {
        Self { value, unit }
    }
}

impl Serialize for Quantity {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        (self.value, &self.unit).serialize(to)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_compare_by_meaning() {
        let same = [
            ("0.9 m", "900mm"),
            ("1 ft", "12 in"),
            ("1 m²", "1e4 cm2"),
            ("1 N/mm2", "1 MPa"),
            ("1 W/mK", "1 W/(m K)"),
            ("144 psf", "1 psi"),
            ("9 SF", "1 yd2"),
            ("212 °F", "100 degC"),
            ("1 W/(m2 K)", "1 W/m2K"),
        ];
        for (a, b) in same {
            let (a, b): (Quantity, Quantity) = (a.parse().unwrap(), b.parse().unwrap());
            assert_eq!(a.compare(&b), Some(Ordering::Equal), "{a} against {b}");
        }
        assert_eq!(
            Quantity::new(1.0, "m").compare(&Quantity::new(1.0, "kg")),
            None
        );
    }

    #[test]
    fn what_is_no_quantity_is_refused() {
        for text in [
            "900",
            "wide",
            "9 parsecs",
            "1e999 m",
            "",
            "1 m/",
            "3-4",
            "1 m99",
            "4*",
            "1.2.",
            "3)",
        ] {
            assert!(text.parse::<Quantity>().is_err(), "{text}");
        }
    }
}
