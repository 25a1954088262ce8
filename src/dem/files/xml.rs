//! Finds elements in the simple XML that GDAL writes to `.aux.xml` files, a TIFF's metadata tag and
//! `tilemapresource.xml`. This is not a general XML parser.

/// Returns the text that follows each `<tag`, up to the next `<tag`.
fn after_each<'a>(xml: &'a str, tag: &str) -> Vec<&'a str> {
    let ends_name = |letter: char| letter == '>' || letter.is_whitespace();
    xml.split(&format!("<{tag}")).skip(1).filter(|rest| rest.starts_with(ends_name)).collect()
}

/// Returns the attributes and the content of each `<tag>` element. Entities are not decoded.
pub(crate) fn elements<'a>(xml: &'a str, tag: &str) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
    let closing = format!("</{tag}>");
    after_each(xml, tag).into_iter().filter_map(move |rest| rest.split_once(&closing)?.0.split_once('>'))
}

/// Returns the content of the first `<tag>` element.
pub(crate) fn content<'a>(xml: &'a str, tag: &str) -> Option<&'a str> {
    elements(xml, tag).next().map(|(_, content)| content)
}

/// Returns the attributes of each `<tag>` element, including empty elements such as `<tag a="1"/>`.
pub(crate) fn start_tags<'a>(xml: &'a str, tag: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    after_each(xml, tag).into_iter().filter_map(|rest| rest.split('>').next())
}

/// Returns the value of the attribute `name`, given the text of an element's attributes. Entities are not decoded.
pub(crate) fn attribute<'a>(mut attributes: &'a str, name: &str) -> Option<&'a str> {
    loop {
        let (key, rest) = attributes.split_once('=')?;
        let mut letters = rest.trim_start().chars();
        let quote = letters.next()?;
        let (value, rest) = letters.as_str().split_once(quote)?;
        if key.trim().eq_ignore_ascii_case(name) {
            return Some(value);
        }
        attributes = rest;
    }
}
