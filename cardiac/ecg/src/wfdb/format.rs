//! How a signal file packs its numbers.

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Format {
    Differences8,
    Offset8,
    Little16,
    Big16,
    Offset16,
    Little24,
    Little32,
    Packed212,
    Packed310,
    Packed311,
}

impl Format {
    pub(super) fn from_number(number: u32) -> Option<Self> {
        Some(match number {
            8 => Self::Differences8,
            16 => Self::Little16,
            24 => Self::Little24,
            32 => Self::Little32,
            61 => Self::Big16,
            80 => Self::Offset8,
            160 => Self::Offset16,
            212 => Self::Packed212,
            310 => Self::Packed310,
            311 => Self::Packed311,
            _ => return None,
        })
    }

    /// The bytes and the samples in the smallest whole group.
    pub(super) fn group(self) -> (usize, usize) {
        match self {
            Self::Differences8 | Self::Offset8 => (1, 1),
            Self::Little16 | Self::Big16 | Self::Offset16 => (2, 1),
            Self::Little24 => (3, 1),
            Self::Little32 => (4, 1),
            Self::Packed212 => (3, 2),
            Self::Packed310 | Self::Packed311 => (4, 3),
        }
    }

    /// The last group of a file may be cut short.
    pub(super) fn samples_in(self, bytes: u64) -> u64 {
        let (size, samples) = self.group();
        let rest = match (self, bytes % size as u64) {
            (Self::Packed311, 3) => 2,
            (Self::Packed212 | Self::Packed310 | Self::Packed311, 2..) => 1,
            _ => 0,
        };
        bytes / size as u64 * samples as u64 + rest
    }

    /// The value that marks a sample as invalid.
    pub(super) fn invalid(self) -> i32 {
        match self {
            Self::Offset8 => -(1 << 7),
            Self::Packed310 | Self::Packed311 => -(1 << 9),
            Self::Packed212 => -(1 << 11),
            Self::Little16 | Self::Big16 | Self::Offset16 => -(1 << 15),
            Self::Little24 => -(1 << 23),
            Self::Little32 | Self::Differences8 => i32::MIN,
        }
    }

    /// Replaces `out` with the samples of the whole groups in `bytes`.
    pub(super) fn decode(self, bytes: &[u8], out: &mut Vec<i32>) {
        let word = |low, high| i32::from(u16::from_le_bytes([low, high]));
        match self {
            Self::Differences8 => each(bytes, out, |[a]| [signed(a.into(), 8)]),
            Self::Offset8 => each(bytes, out, |[a]| [i32::from(a) - 128]),
            Self::Little16 => each(bytes, out, |it| [i16::from_le_bytes(it).into()]),
            Self::Big16 => each(bytes, out, |it| [i16::from_be_bytes(it).into()]),
            Self::Offset16 => each(bytes, out, |[a, b]| [word(a, b) - 32768]),
            Self::Little24 => each(bytes, out, |[a, b, c]| {
                [i32::from_le_bytes([0, a, b, c]) >> 8]
            }),
            Self::Little32 => each(bytes, out, |it| [i32::from_le_bytes(it)]),
            Self::Packed212 => each(bytes, out, |[a, b, c]| {
                [signed(word(a, b), 12), signed(word(c, b >> 4), 12)]
            }),
            Self::Packed310 => each(bytes, out, |[a, b, c, d]| {
                let (one, two) = (word(a, b), word(c, d));
                [one >> 1, two >> 1, (one >> 11) | ((two >> 11) << 5)].map(|it| signed(it, 10))
            }),
            Self::Packed311 => each(bytes, out, |it| {
                [0, 10, 20].map(|shift| signed(i32::from_le_bytes(it) >> shift, 10))
            }),
        }
    }
}

/// One of two signals in format 212, the commonest layout, without unpacking the other.
pub(super) fn decode_half_of_212(bytes: &[u8], is_second: bool, out: &mut Vec<i32>) {
    let high = |bits: u8| i32::from(bits.cast_signed()) >> 4 << 8;
    match is_second {
        false => each(bytes, out, |[a, b, _]| [high(b << 4) | i32::from(a)]),
        true => each(bytes, out, |[_, b, c]| [high(b) | i32::from(c)]),
    }
}

fn each<const BYTES: usize, const SAMPLES: usize>(
    bytes: &[u8],
    out: &mut Vec<i32>,
    unpack: impl Fn([u8; BYTES]) -> [i32; SAMPLES],
) {
    let groups = bytes.as_chunks().0;
    out.resize(groups.len() * SAMPLES, 0);
    for (samples, &group) in out.as_chunks_mut().0.iter_mut().zip(groups) {
        *samples = unpack(group);
    }
}

/// The lowest `bits`, in two's complement.
fn signed(value: i32, bits: u32) -> i32 {
    (value << (32 - bits)) >> (32 - bits)
}
