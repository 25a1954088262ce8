//! Reads OpenEXR height maps, which have either one channel of any name or red, green and blue channels.

use exr::meta::MetaData;
use exr::prelude::{AnyChannel, FlatSamples, ReadChannels, ReadLayers};

use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header, Values};
use crate::dem::files::{Bytes, Input};
use crate::dem::{Encoding, color, memory};
use crate::{Error, Result};

/// An upper bound on the compression ratio, far above any that OpenEXR reaches. A header that claims more values than
/// this for each byte of the file is refused before any memory is allocated for them.
const MAX_VALUES_PER_BYTE: u64 = 1 << 14;

pub(crate) fn matches(head: &[u8]) -> bool {
    head.starts_with(&[0x76, 0x2f, 0x31, 0x01])
}

fn damaged(bytes: &Bytes, cause: exr::error::Error) -> Error {
    if let exr::error::Error::NotSupported(feature) = &cause {
        return bytes.error(format!("the EXR image uses a feature that is not read here: {feature}"));
    }
    bytes.error(format!("the EXR image is damaged, or truncated at byte {}: {cause}", bytes.len()))
}

pub(super) fn open(input: &Input, _: &ReadContext) -> Result<Dataset> {
    let bytes = input.bytes()?;
    let meta = MetaData::read_from_buffered(bytes.reader(), false).map_err(|cause| damaged(&bytes, cause))?;
    let layer = meta.headers.iter().find(|layer| !layer.deep).ok_or_else(|| input.error("it has no flat layer"))?;
    let header = Header::new(input, [layer.layer_size.0 as u64, layer.layer_size.1 as u64], SampleType::F32)?;
    let min_bytes =
        (header.samples() / MAX_VALUES_PER_BYTE * layer.channels.list.len() as u64).max(8 * layer.chunk_count as u64);
    bytes.require(min_bytes, format_args!("at the least, {}x{} pixels", header.size[0], header.size[1]))?;

    // The decoder holds every channel in memory, and `heights` allocates up to four more arrays of that size.
    let (count, size, channels) = (header.samples() as usize, header.size, layer.channels.list.len() as u64);
    Ok(Dataset::new(header, move |context, _| {
        memory::require_grid(bytes.path(), size, size_of::<f32>() as u64 * (channels + channels.min(4)))?;
        let request = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels();
        let image = request
            .first_valid_layer()
            .all_attributes()
            .pedantic()
            .from_buffered(bytes.reader_with_progress(&context.options.progress));
        let channels = image.map_err(|cause| damaged(&bytes, cause))?.layer_data.channel_data.list;
        let values = heights(&channels, context).filter(|values| values.len() == count);
        values.map(Values::InMemory).ok_or_else(|| bytes.error("it has no channel with a value for every pixel"))
    }))
}

/// Returns the heights in the channels of one OpenEXR layer. They are the luminosity if the layer has red, green and
/// blue, and otherwise the values of the channel that most likely holds heights.
fn heights(channels: &[AnyChannel<FlatSamples>], context: &ReadContext) -> Option<Vec<f32>> {
    // A channel's name may be prefixed with the name of its OpenEXR layer, as in `layer.R`.
    let name_of = |channel: &AnyChannel<_>| channel.name.to_string().rsplit('.').next().unwrap_or("").to_lowercase();
    let named = |name: &str| channels.iter().find(|channel| name_of(channel) == name);
    let values = |channel: &AnyChannel<FlatSamples>| channel.sample_data.values_as_f32().collect::<Vec<_>>();
    if let [Some(red), Some(green), Some(blue)] = ["r", "g", "b"].map(|name| named(name).map(values)) {
        // Some terrain editors fill only the red channel.
        if green.iter().chain(&blue).all(|value| *value == 0.0) {
            return Some(red);
        }
        let colors = || red.iter().zip(&green).zip(&blue).map(|((red, green), blue)| [*red, *green, *blue]);
        color::note_luminosity(colors(), context);
        return Some(colors().map(|rgb| color::value(Encoding::Gray, rgb)).collect());
    }
    let usual = ["height", "y", "r", "z"].into_iter().find_map(named);
    usual.or(channels.iter().find(|channel| name_of(channel) != "a")).or(channels.first()).map(values)
}
