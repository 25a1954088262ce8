//! Parses the syntax of well-known text (WKT), which is a tree of keywords, each followed by a list of items in
//! brackets.

const MAX_DEPTH: u32 = 16;

/// A node of a WKT tree. It is either `KEYWORD[item, ...]`, or a leaf such as a word, a number or a quoted string.
pub(super) struct Node<'a> {
    pub word: &'a str,
    pub items: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    /// Parses one node from the start of `text`, and advances `text` past it. `depth` is the number of enclosing nodes.
    pub fn parse(text: &mut &'a str, depth: u32) -> Option<Self> {
        *text = text.trim_start();
        if let Some(quoted) = text.strip_prefix('"') {
            let (word, mut rest) = quoted.split_once('"')?;
            while let Some(more) = rest.strip_prefix('"') {
                rest = more.split_once('"')?.1;
            }
            *text = rest;
            return Some(Self { word, items: Vec::new() });
        }
        let (word, rest) = text.split_at(text.find([',', '[', ']', '(', ')'])?);
        let mut node = Self { word: word.trim_end(), items: Vec::new() };
        *text = rest;
        if rest.starts_with(['[', '(']) && depth < MAX_DEPTH {
            while !text.starts_with([']', ')']) {
                *text = text.strip_prefix(['[', '(', ','])?;
                node.items.push(Self::parse(text, depth + 1)?);
                *text = text.trim_start();
            }
            *text = &text[1..];
        }
        Some(node)
    }

    pub fn is(&self, keywords: &[&str]) -> bool {
        !self.items.is_empty() && keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(self.word))
    }

    pub fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.items.iter().find(|item| item.is(keywords))
    }

    /// Returns the first node that has one of the keywords, searching this node and then its descendants, depth first.
    pub fn find(&self, keywords: &[&str]) -> Option<&Self> {
        if self.is(keywords) { Some(self) } else { self.items.iter().find_map(|item| item.find(keywords)) }
    }

    pub fn name(&self) -> &str {
        self.items.first().map_or("", |item| item.word)
    }

    pub fn number(&self, index: usize) -> Option<f64> {
        self.items.get(index)?.word.parse().ok().filter(|number: &f64| number.is_finite())
    }
}
