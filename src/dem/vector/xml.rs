//! Walks through the elements of an XML document for the readers of GPX and KML. It builds no tree, so a long track
//! needs little memory, and it does not recurse, so deep nesting cannot overflow the stack.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use crate::dem::files::text::{excerpt, line_at};

/// The maximum depth to which elements may be nested.
const MAX_DEPTH: usize = 1000;

/// An element that has just ended. Names are given without their namespace prefix.
pub(super) struct Element<'a> {
    /// The start tags from the root's to this element's.
    path: &'a [BytesStart<'a>],
    /// The text after the element's last child, trimmed. For an element without children, that is all of its text.
    pub text: &'a str,
}

impl Element<'_> {
    /// Returns the name of the element `levels` above this element, or an empty name above the root.
    pub fn name(&self, levels: usize) -> &[u8] {
        self.path.iter().nth_back(levels).map_or(b"", |tag| tag.local_name().into_inner())
    }

    /// Returns an attribute of the element `levels` above this element. Entities are not decoded.
    pub fn attribute(&self, levels: usize, name: &str) -> Option<Cow<'_, str>> {
        let mut attributes = self.path.iter().nth_back(levels)?.attributes();
        let is_named = |key: quick_xml::name::QName<'_>| key.local_name().as_ref() == name.as_bytes();
        Some(match attributes.with_checks(false).map_while(Result::ok).find(|it| is_named(it.key))?.value {
            Cow::Borrowed(value) => String::from_utf8_lossy(value),
            Cow::Owned(value) => String::from_utf8_lossy(&value).into_owned().into(),
        })
    }
}

/// Returns the name of the document's root element, without its namespace prefix.
pub(super) fn root_name(document: &str) -> Option<String> {
    let mut reader = Reader::from_str(document);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                return Some(String::from_utf8_lossy(tag.local_name().as_ref()).into_owned());
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// Calls `visit` at the end of each element, so children are visited before their parent. If the document is malformed
/// or `visit` fails, returns a message for the user that names the line.
pub(super) fn walk(document: &str, mut visit: impl FnMut(&Element<'_>) -> Result<(), String>) -> Result<(), String> {
    let mut reader = Reader::from_str(document);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let (mut path, mut text) = (Vec::new(), String::new());
    let cause = loop {
        match reader.read_event() {
            Ok(Event::Start(_)) if path.len() == MAX_DEPTH => {
                break format!("elements are nested more than {MAX_DEPTH} deep");
            }
            Ok(Event::Start(tag)) => {
                path.push(tag);
                text.clear();
            }
            Ok(Event::End(_)) => {
                if let Err(cause) = visit(&Element { path: &path, text: text.trim() }) {
                    break cause;
                }
                path.pop();
                text.clear();
            }
            Ok(Event::Text(piece)) => text += &String::from_utf8_lossy(&piece),
            Ok(Event::CData(piece)) => text += &String::from_utf8_lossy(&piece),
            Ok(Event::GeneralRef(entity)) => {
                let name = String::from_utf8_lossy(&entity);
                match (entity.resolve_char_ref(), resolve_predefined_entity(&name)) {
                    (Ok(Some(letter)), _) => text.push(letter),
                    (_, Some(replacement)) => text += replacement,
                    _ => text += &format!("&{name};"),
                }
            }
            Ok(Event::Eof) => match path.last() {
                Some(tag) => {
                    let name = excerpt(&String::from_utf8_lossy(tag.name().as_ref()));
                    break format!("the file is truncated inside <{name}>");
                }
                None => return Ok(()),
            },
            Ok(_) => {}
            Err(error) => {
                let error: String = error.to_string().chars().filter(|it| !it.is_control()).take(200).collect();
                break format!("the XML is damaged or truncated: {error}");
            }
        }
    };
    let offset = (reader.buffer_position() as usize).min(document.len());
    Err(format!("line {}: {cause}", line_at(1, document, offset)))
}
