//! Reads the fields of a part of a file, one after another, and never past its end.

/// What is wrong with a part of a file.
pub(super) type Damage = &'static str;

/// The bytes that are still to be read.
pub(super) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn slice(&mut self, length: usize) -> Result<&'a [u8], Damage> {
        self.0.split_off(..length).ok_or("it ends too soon")
    }

    /// The next field, through a `from_le_bytes`.
    pub fn next<T, const N: usize>(&mut self, from_bytes: fn([u8; N]) -> T) -> Result<T, Damage> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.slice(N)?);
        Ok(from_bytes(bytes))
    }

    /// `count` words from `planes` planes: the lowest byte of each word, then the next of each, and so on.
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

/// The planes that [`Fields::words`] reads.
pub(super) fn planes_of(words: &[u32], planes: u8) -> impl Iterator<Item = Vec<u8>> {
    (0..planes).map(move |plane| words.iter().map(|word| (word >> (8 * plane)) as u8).collect())
}
