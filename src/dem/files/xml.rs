//! Finds elements in the simple XML that GDAL writes, in `.aux.xml` files and in a TIFF's metadata tag.

/// The attributes and the content of each `<tag>`. Entities are not decoded.
pub(crate) fn elements<'a>(xml: &'a str, tag: &str) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
    let closing = format!("</{tag}>");
    let pieces: Vec<_> = xml.split(&format!("<{tag}")).skip(1).filter(|rest| rest.starts_with([' ', '>'])).collect();
    pieces.into_iter().filter_map(move |rest| rest.split_once(&closing)?.0.split_once('>'))
}
