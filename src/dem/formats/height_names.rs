//! Uses names to determine which column of a table, variable of a NetCDF file or array of an `.npz` file holds the
//! heights. A name can also reveal the unit, and whether the values are depths.

use crate::dem::context::ReadContext;
use crate::dem::crs::length_unit;
use crate::dem::files::text::{excerpt, is_among};
use crate::naming::Note;
use crate::naming::OptionName::{Variable, ZScale};

const HEIGHTS: &str = "z h height heights hgt elev elevation elevations el ele alt altitude dem dtm dsm topo \
                       topography bathy bathymetry relief ground surface terrain bed bedrock rl zcoord hoehe höhe \
                       hoogte cota altura orog orography hsurf";
const DEPTHS: &str = "depth depths sounding soundings waterdepth tiefe profondeur profundidad diepte below";
/// The generic names that programs give to the values of any raster.
const GENERIC: &str = "value values val band data gridcode code sample v";
/// Words that do not identify a quantity, such as prepositions and the names of datums.
const NEUTRAL: &str = "above amsl asl coord coordinate coordinates deg degree degrees dd egm ellipsoid ellipsoidal \
                       floor geoid grid in international level local masl mean msl navd ngvd of ortho orthometric \
                       point pos position projection relative sea survey the to us utm water wgs";
/// Words that mark a quantity other than the ground's height, even next to a word for height or depth, as in
/// `snow_depth` and `z_error`.
const OTHERS: &str = "accuracy anomaly aspect b blue bottom right canopy class classification col column count date \
                      diff err error errors fid flag g green id idx index intensity mask name no number objectid \
                      quality r red row sd sid sigma slope snow source std stddev thickness tid time tree uncertainty \
                      unnamed weight";

/// Splits a name into lower-case words, at non-letters and at camel-case boundaries. For example, `pointX_ft` becomes
/// `point`, `x` and `ft`.
pub(super) fn words(name: &str) -> Vec<String> {
    let (mut words, mut previous) = (Vec::<String>::new(), ' ');
    for letter in name.chars() {
        if letter.is_alphabetic() {
            if !previous.is_alphabetic() || (previous.is_lowercase() && letter.is_uppercase()) {
                words.push(String::new());
            }
            words.last_mut().into_iter().for_each(|word| word.extend(letter.to_lowercase()));
        }
        previous = letter;
    }
    // Names in capitals may append the unit without a separator, as in `ELEVFT`.
    let with_unit_apart =
        |word: String| match word.strip_suffix("ft").filter(|rest| is_among(rest, HEIGHTS) || is_among(rest, DEPTHS)) {
            Some(rest) => vec![rest.to_owned(), "ft".to_owned()],
            None => vec![word],
        };
    words.into_iter().flat_map(with_unit_apart).collect()
}

/// Returns whether a word merely qualifies a quantity, as a unit or a datum does, without identifying it.
pub(super) fn is_neutral(word: &str) -> bool {
    is_among(word, NEUTRAL) || length_unit(word).is_some()
}

/// Removes a resolution from a name, such as the `30m` of `dem_30m`, so that it is not mistaken for the unit of the
/// heights. The year of a datum is not a resolution, so `NAVD88 ft` keeps its `ft`.
fn without_resolution(name: &str) -> String {
    let (mut kept, mut rest) = (String::new(), name);
    while let Some(at) = rest.find(|letter: char| letter.is_ascii_digit()) {
        let after = rest[at..].trim_start_matches(|letter: char| letter.is_ascii_digit()).trim_start();
        let word = after.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or("");
        let is_year = words(&rest[..at]).last().is_some_and(|datum| is_among(datum, "egm navd ngvd wgs"));
        kept = kept + &rest[..at] + " ";
        rest = if length_unit(word).is_some() && !is_year { &after[word.len()..] } else { after };
    }
    kept + rest
}

/// Finds a unit of length in a name such as `elev_ft` or `Height (US survey feet)`, and returns its size in metres.
pub(super) fn unit(name: &str) -> Option<f64> {
    let words = words(&without_resolution(name));
    let runs =
        (0..words.len()).flat_map(|start| (start + 1..=words.len().min(start + 3)).rev().map(move |end| start..end));
    runs.filter(|_| words.len() > 1).find_map(|run| length_unit(&words[run].concat()))
}

/// Parses the unit that a file declares for its heights, such as `feet above NAVD88`, and returns its size in metres.
/// If the unit is unknown, adds a note for the user and returns `None`.
pub(super) fn declared_unit(text: &str, context: &ReadContext) -> Option<f64> {
    let meters = length_unit(text).or_else(|| unit(text).filter(|_| !text.contains(['/', '*', '^', '-'])));
    if meters.is_none() && text.contains(char::is_alphabetic) && context.options.z_scale.is_none() {
        let unit = excerpt(text);
        let before =
            format!("the unit `{unit}` is not a known length, so the values are taken as metres; if not, give ");
        context.note(Note::new(before, ZScale, ""));
    }
    meters
}

/// Adds a note for the user if a unit other than metres was inferred from a name. `source` says what kind of name it
/// was, such as "heading".
pub(super) fn note_named_unit(meters: Option<f64>, source: &str, context: &ReadContext) {
    if let Some(meters) = meters.filter(|meters| *meters != 1.0 && context.options.z_scale.is_none()) {
        let before = format!("by their {source}, the heights are in units of {} m; ", meters as f32);
        context.note(Note::new(before, ZScale, " overrides that"));
    }
}

/// How likely it is that a name refers to the height of the ground, from the least likely to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// The name refers to some other quantity, as `slope` does.
    Other,
    Unknown,
    /// The name is generic, as `value` is, or it combines a word for height with an unknown word, as `lidar_height`
    /// does.
    Possible,
    Depth,
    Height,
}

impl Rank {
    pub fn of(name: &str) -> Self {
        let words = words(name);
        let significant = || words.iter().filter(|word| !is_neutral(word));
        let any = |list: &str| significant().any(|word| is_among(word, list));
        let is_plain = significant().all(|word| [HEIGHTS, DEPTHS, GENERIC].iter().any(|list| is_among(word, list)));
        match () {
            () if any(OTHERS) || words.first().is_none_or(|first| first == "geoid") => Self::Other,
            () if any(DEPTHS) && is_plain => Self::Depth,
            () if any(HEIGHTS) && is_plain => Self::Height,
            () if any(HEIGHTS) || any(DEPTHS) || any(GENERIC) => Self::Possible,
            () => Self::Unknown,
        }
    }
}

/// The direction in which values increase, as far as their name reveals it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Direction {
    Up,
    /// The values may be heights or depths. Both conventions are used for bathymetry.
    Either,
    Down,
}

impl Direction {
    /// Infers the direction from a name. A depth that is not the ground's, such as `snow_depth`, counts as up, and so
    /// does a name such as `height above or below sea level`.
    pub fn of(name: &str) -> Self {
        let any = |list: &str| Rank::of(name) > Rank::Other && words(name).iter().any(|word| is_among(word, list));
        match () {
            () if any("above altitude elev elevation height relief topo topography") => Self::Up,
            () if any(DEPTHS) => Self::Down,
            () if any("bathy bathymetry") => Self::Either,
            () => Self::Up,
        }
    }

    /// Returns whether `values` are depths, which increase downwards. Unless this direction is `Up`, the answer depends
    /// on how many of the values are positive and how many are negative.
    ///
    /// Many files use the name "depth" for negative heights. Such values are treated as heights, and a note says so.
    pub fn are_depths(self, values: impl Iterator<Item = f64>, context: &ReadContext) -> bool {
        if self == Self::Up {
            return false;
        }
        let values = values.filter(|value| value.abs() < 9999.0 && *value != 0.0);
        let (positive, negative) =
            values.fold((0u64, 0u64), |(up, down), it| if it > 0.0 { (up + 1, down) } else { (up, down + 1) });
        if self == Self::Down && negative > positive && context.options.z_scale.is_none() {
            let before = "the depths are negative, so they are taken as heights; ";
            context.note(Note::new(before, ZScale, " -1 negates them"));
        }
        (self == Self::Down && positive >= negative) || (self == Self::Either && positive > 20 * negative)
    }
}

/// The column, variable or array that was chosen as the heights.
pub(super) struct Choice {
    pub index: usize,
    /// A note for the user, if the choice is a guess.
    pub note: Option<Note>,
}

/// Chooses the name that the user `asked` for, or else the name with the highest rank. Returns an error message if no
/// choice is possible. `kind` is the noun that messages use, such as "column", "variable" or "array".
pub(super) fn choose(names: &[(&str, Rank)], asked: Option<&str>, kind: &str) -> Result<Choice, String> {
    let list = || names.iter().take(12).map(|(name, _)| format!("`{}`", excerpt(name))).collect::<Vec<_>>().join(", ");
    if let Some(asked) = asked {
        let position = |matches: &dyn Fn(&str) -> bool| names.iter().position(|(name, _)| matches(name));
        let index = position(&|name| name == asked).or_else(|| {
            position(&|name| name.split(['(', '[']).next().is_some_and(|it| it.trim().eq_ignore_ascii_case(asked)))
        });
        let missing = || format!("it has no {kind} `{asked}` for {Variable}, but {}", list());
        return index.map(|index| Choice { index, note: None }).ok_or_else(missing);
    }
    let best = names.iter().map(|(_, rank)| *rank).max().ok_or_else(|| format!("it has no {kind} of heights"))?;
    let index = names.iter().position(|(_, rank)| *rank == best).unwrap_or(0);
    let is_tied = names.iter().filter(|(_, rank)| *rank == best).count() > 1;
    if is_tied && best <= Rank::Unknown {
        return Err(format!("any {kind} of {} may hold the heights; name one with {Variable}", list()));
    }
    let is_guess = is_tied || best == Rank::Other || (best <= Rank::Possible && names.len() > 1);
    let before = format!("the {kind} `{}` is taken as the heights; ", excerpt(names[index].0));
    Ok(Choice { index, note: is_guess.then(|| Note::new(before, Variable, " names another")) })
}
