//! Reading and writing frames whose parts have no fixed places.

/// Copies as many bytes as both have. Unlike `copy_from_slice`, it brings no panic into a firmware.
#[inline]
pub fn copy(to: &mut [u8], from: &[u8]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}

/// Takes fields from the front of a frame. Each gives `None` if the frame is too short for it.
#[derive(Clone, Copy, Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
    is_big: bool,
}

impl<'a> Reader<'a> {
    pub const fn new(rest: &'a [u8], is_big: bool) -> Self {
        Self { rest, is_big }
    }

    pub const fn little(bytes: &'a [u8]) -> Self {
        Self::new(bytes, false)
    }

    pub const fn big(bytes: &'a [u8]) -> Self {
        Self::new(bytes, true)
    }

    pub const fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub const fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn take(&mut self, count: impl Into<usize>) -> Option<&'a [u8]> {
        self.rest.split_off(..count.into())
    }

    /// The next `count` bytes as a frame of their own.
    pub fn part(&mut self, count: impl Into<usize>) -> Option<Self> {
        Some(Self { rest: self.take(count)?, ..*self })
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    pub fn u16(&mut self) -> Option<u16> {
        self.array().map(if self.is_big { u16::from_be_bytes } else { u16::from_le_bytes })
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.array().map(if self.is_big { u32::from_be_bytes } else { u32::from_le_bytes })
    }
}

/// Adds fields to a frame. What does not fit is counted but dropped, and then there is no frame.
#[derive(Debug)]
pub struct Writer<'a> {
    buffer: &'a mut [u8],
    length: usize,
    is_big: bool,
}

impl<'a> Writer<'a> {
    pub const fn new(buffer: &'a mut [u8], is_big: bool) -> Self {
        Self { buffer, length: 0, is_big }
    }

    pub const fn little(buffer: &'a mut [u8]) -> Self {
        Self::new(buffer, false)
    }

    pub const fn big(buffer: &'a mut [u8]) -> Self {
        Self::new(buffer, true)
    }

    /// How many bytes have been added.
    pub const fn position(&self) -> usize {
        self.length
    }

    /// Takes back what was added after `position`.
    pub fn truncate(&mut self, position: usize) -> &mut Self {
        self.length = self.length.min(position);
        self
    }

    /// Adds `count` zeros, and returns them.
    pub fn space(&mut self, count: usize) -> &mut [u8] {
        let start = self.length;
        self.length = start.saturating_add(count);
        let space = self.buffer.get_mut(start..self.length).unwrap_or_default();
        space.fill(0);
        space
    }

    pub fn zeros(&mut self, count: usize) -> &mut Self {
        self.space(count);
        self
    }

    /// Adds zeros up to `position`.
    pub fn pad_to(&mut self, position: usize) -> &mut Self {
        self.zeros(position.saturating_sub(self.length))
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        copy(self.space(bytes.len()), bytes);
        self
    }

    pub fn u8(&mut self, value: u8) -> &mut Self {
        self.bytes(&[value])
    }

    pub fn u16(&mut self, value: u16) -> &mut Self {
        self.bytes(&if self.is_big { value.to_be_bytes() } else { value.to_le_bytes() })
    }

    pub fn u32(&mut self, value: u32) -> &mut Self {
        self.bytes(&if self.is_big { value.to_be_bytes() } else { value.to_le_bytes() })
    }

    /// `text` as `width` visible characters of ASCII, cut short or filled with `filler`.
    pub fn text(&mut self, text: &str, width: usize, filler: u8) -> &mut Self {
        let mut characters = text.chars().map(|it| super::text::visible(it) as u8);
        self.space(width).fill_with(|| characters.next().unwrap_or(filler));
        self
    }

    /// Writes over what was added at `position`.
    pub fn at(&mut self, position: usize) -> Writer<'_> {
        Writer::new(self.buffer.get_mut(position..).unwrap_or_default(), self.is_big)
    }

    /// A length of 16 bits, and then the bytes that it counts.
    pub fn counted<T>(&mut self, content: impl FnOnce(&mut Self) -> T) -> T {
        let start = self.u16(0).length;
        let result = content(self);
        let length = self.length.saturating_sub(start);
        self.at(start - 2).u16(length as u16);
        result
    }

    /// The frame, unless it has not fitted.
    pub fn finish(self) -> Option<&'a [u8]> {
        self.buffer.get(..self.length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_counts_what_follows_it() {
        let mut buffer = [0xFF; 8];
        let mut writer = Writer::big(&mut buffer);
        writer.u8(7).counted(|it| _ = it.text("é", 3, b' '));
        assert_eq!(writer.finish(), Some(&[7, 0, 3, b'?', b' ', b' '][..]));
    }

    #[test]
    fn what_does_not_fit_is_no_frame() {
        let mut buffer = [0; 3];
        let mut writer = Writer::little(&mut buffer);
        writer.u16(1).counted(|it| _ = it.u8(2));
        assert_eq!(writer.finish(), None);
        assert_eq!(Reader::little(&buffer).u32(), None);
    }
}
