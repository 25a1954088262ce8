//! A bounds-checked reader of the binary fields of a header or a page.

/// A description of the damage to a header or a page, worded to end an error message.
pub(super) type Damage = &'static str;

/// A cursor over binary fields. It holds the bytes that have not been read yet.
pub(super) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn slice(&mut self, length: usize) -> Result<&'a [u8], Damage> {
        self.0.split_off(..length).ok_or("it ends too soon")
    }

    /// Reads the next field, and decodes it with a function such as `u32::from_le_bytes`.
    pub fn next<T, const N: usize>(&mut self, from_bytes: fn([u8; N]) -> T) -> Result<T, Damage> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.slice(N)?);
        Ok(from_bytes(bytes))
    }

    /// Reads `count` words from `planes` byte planes: the lowest byte of every word, then the next byte, and so on.
    pub fn words(&mut self, count: usize, planes: u8) -> Result<Vec<u32>, Damage> {
        let mut words = vec![0; count];
        for plane in 0..planes.min(4) {
            for (word, byte) in words.iter_mut().zip(self.slice(count)?) {
                *word |= u32::from(*byte) << (8 * plane);
            }
        }
        Ok(words)
    }
}

/// Splits words into the byte planes that [`Fields::words`] reads.
pub(super) fn byte_planes(words: &[u32], planes: u8) -> impl Iterator<Item = Vec<u8>> {
    (0..planes).map(move |plane| words.iter().map(|word| (word >> (8 * plane)) as u8).collect())
}
