//! Tells from their names which of a table's columns, or of a NetCDF file's variables, holds the heights.

use crate::dem::context::ReadContext;
use crate::dem::crs::length_unit;
use crate::dem::files::text::{excerpt, is_among};

const HEIGHTS: &str = "z h height heights hgt elev elevation elevations el ele alt altitude dem dtm dsm topo topography \
                       bathy bathymetry relief ground surface terrain bed bedrock rl zcoord hoehe höhe hoogte cota altura";
const DEPTHS: &str = "depth depths sounding soundings waterdepth tiefe profondeur";
/// The names that programs give to the value of any raster.
const GENERIC: &str = "value values val band data gridcode code v";
/// Words that say nothing about which quantity it is.
const NEUTRAL: &str = "above amsl asl coord coordinate coordinates deg degree degrees dd egm ellipsoid ellipsoidal \
                       floor geoid grid in international level local masl mean msl navd ngvd of orthometric point pos \
                       position projection relative sea survey the to us utm water wgs";
/// Words that mark another quantity, even beside a word for height, as in `snow_depth` and `z_error`.
const OTHERS: &str = "accuracy anomaly aspect b blue canopy class classification col column count date diff err error \
                      errors fid flag g green id idx index intensity mask name no number objectid quality r red row \
                      sd sid sigma slope snow source std stddev thickness tid time tree uncertainty unnamed weight";

/// The words of a name, in lower case. `pointX_ft` has three.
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
    words
}

/// Whether a word only qualifies the quantity, as a unit or a datum does.
pub(super) fn is_neutral(word: &str) -> bool {
    is_among(word, NEUTRAL) || length_unit(word).is_some()
}

/// The metres in the unit that a name holds, as `elev_ft` and `Height (US survey feet)` do.
pub(super) fn unit(name: &str) -> Option<f64> {
    let words = words(name);
    let runs =
        (0..words.len()).flat_map(|start| (start + 1..=words.len().min(start + 3)).rev().map(move |end| start..end));
    runs.filter(|_| words.len() > 1).find_map(|run| length_unit(&words[run].concat()))
}

/// How surely a name stands for the height of the ground.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    Other,
    Unknown,
    /// Such as `value`, or `lidar_height`.
    Possible,
    Depth,
    Height,
}

impl Rank {
    pub fn of(name: &str) -> Self {
        let words = words(name);
        let telling = || words.iter().filter(|word| !is_neutral(word));
        let any = |list: &str| telling().any(|word| is_among(word, list));
        let is_plain = telling().all(|word| [HEIGHTS, DEPTHS, GENERIC].iter().any(|list| is_among(word, list)));
        match () {
            () if any(OTHERS) || words.is_empty() => Self::Other,
            () if any(DEPTHS) && is_plain => Self::Depth,
            () if any(HEIGHTS) && is_plain => Self::Height,
            () if any(HEIGHTS) || any(DEPTHS) || any(GENERIC) => Self::Possible,
            () => Self::Unknown,
        }
    }
}

/// Whether a name stands for the depth of the ground. The depth of snow does not.
pub(super) fn is_depth(name: &str) -> bool {
    Rank::of(name) > Rank::Other && words(name).iter().any(|word| is_among(word, DEPTHS))
}

/// Whether values that are only named depths count downwards. Many files call negative heights so. Adds a note if not.
pub(super) fn are_depths(values: impl Iterator<Item = f64>, context: &ReadContext) -> bool {
    let balance: f64 = values.filter(|value| value.abs() < 9999.0 && *value != 0.0).map(f64::signum).sum();
    if balance < 0.0 && context.options.z_scale.is_none() {
        context.note("the depths are negative, so they are taken as heights; `OpenOptions::z_scale` -1 negates them");
    }
    balance >= 0.0
}

/// The one that holds the heights.
pub(super) struct Choice {
    pub index: usize,
    /// What to tell the user, if it is a guess.
    pub note: Option<String>,
}

/// Chooses among names and their ranks, or takes the one that the user `asked` for. `kind` is "column" or "variable".
/// The error is a message.
pub(super) fn choose(names: &[(&str, Rank)], asked: Option<&str>, kind: &str) -> Result<Choice, String> {
    let list = || names.iter().take(12).map(|(name, _)| format!("`{}`", excerpt(name))).collect::<Vec<_>>().join(", ");
    if let Some(asked) = asked {
        let position = |matches: &dyn Fn(&str) -> bool| names.iter().position(|(name, _)| matches(name));
        let index = position(&|name| name == asked).or_else(|| {
            position(&|name| name.split(['(', '[']).next().is_some_and(|it| it.trim().eq_ignore_ascii_case(asked)))
        });
        let missing = || format!("it has no {kind} `{asked}` for `OpenOptions::variable`, but {}", list());
        return index.map(|index| Choice { index, note: None }).ok_or_else(missing);
    }
    let best = names.iter().map(|(_, rank)| *rank).max().ok_or_else(|| format!("it has no {kind} of heights"))?;
    let index = names.iter().position(|(_, rank)| *rank == best).unwrap_or(0);
    let is_tied = names.iter().filter(|(_, rank)| *rank == best).count() > 1;
    if is_tied && best <= Rank::Unknown {
        return Err(format!("any {kind} of {} may hold the heights; name one with `OpenOptions::variable`", list()));
    }
    let is_guess = is_tied || best == Rank::Other || (best <= Rank::Possible && names.len() > 1);
    let name = excerpt(names[index].0);
    let note =
        is_guess.then(|| format!("the {kind} `{name}` is taken as the heights; `OpenOptions::variable` names another"));
    Ok(Choice { index, note })
}
