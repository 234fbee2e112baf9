//! One signal's samples, out of a file that interleaves several.

use std::io::{self, Read};
use std::ops::Range;

use super::format::{Format, decode_half_of_212};
use super::{Error, Header};

const BLOCK_SAMPLES: usize = 8192;
const MAX_FRAME_SAMPLES: usize = 65536;

pub struct Lead<R> {
    input: R,
    format: Format,
    rate: f64,
    offset: u64,
    /// The samples of all signals in a frame, and which of them are this lead's.
    width: usize,
    columns: Range<usize>,
    baseline: i32,
    millivolts_per_step: f32,
    /// The running sum, in a format that stores differences.
    level: i32,
    frames: Option<u64>,
    frames_read: u64,
    skew: u64,
    /// Frames that the skew has dropped from the start. As many invalid ones end the lead.
    dropped: u64,
    bytes: Vec<u8>,
    numbers: Vec<i32>,
    picked: Vec<i32>,
}

impl<R: Read> Lead<R> {
    /// `input` is the file that the header names for this lead.
    pub fn new(header: &Header, lead: usize, mut input: R) -> Result<Self, Error> {
        let signal = header.signal(lead)?;
        let format = Format::from_number(signal.format)
            .ok_or_else(|| Error::Unsupported(format!("signal format {}", signal.format)))?;
        let unit = crate::millivolts_in(&signal.units).ok_or_else(|| Error::NotVoltage {
            lead,
            units: signal.units.clone(),
        })?;
        let (mut width, mut first, mut offset) = (0, 0, None);
        for (number, other) in header.signals.iter().enumerate() {
            if other.file != signal.file {
                continue;
            }
            if other.format != signal.format {
                return Err(Error::Unsupported("a file of mixed formats".into()));
            }
            if number == lead {
                first = width;
            }
            offset.get_or_insert(other.offset);
            width += usize::from(other.per_frame);
        }
        if width > MAX_FRAME_SAMPLES {
            return Err(Error::Unsupported(format!("a frame of {width} samples")));
        }
        let offset = offset.unwrap_or(0);
        io::copy(&mut input.by_ref().take(offset), &mut io::sink())?;
        Ok(Self {
            input,
            format,
            rate: header.rate * f64::from(signal.per_frame),
            offset,
            width,
            columns: first..first + usize::from(signal.per_frame),
            baseline: signal.baseline,
            millivolts_per_step: (unit / signal.gain) as f32,
            level: signal.initial,
            frames: header.frames,
            frames_read: 0,
            skew: signal.skew.into(),
            dropped: 0,
            bytes: Vec::new(),
            numbers: Vec::new(),
            picked: Vec::new(),
        })
    }

    /// Samples a second.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// Replaces `block` with the next samples, in millivolts, where NaN is an invalid one.
    /// Gives `false` at the end.
    pub fn read(&mut self, block: &mut Vec<f32>) -> Result<bool, Error> {
        block.clear();
        while block.is_empty() {
            let frames = self.read_frames()?;
            if frames == 0 {
                let padding = self.dropped.min(self.block_frames() as u64);
                (self.dropped, self.skew) = (self.dropped - padding, 0);
                block.resize(padding as usize * self.columns.len(), f32::NAN);
                break;
            }
            self.pick(frames);
            self.convert(block);
            let early = self.skew.min(frames as u64);
            block.drain(..early as usize * self.columns.len());
            (self.skew, self.dropped) = (self.skew - early, self.dropped + early);
        }
        Ok(!block.is_empty())
    }

    /// All that is left, for a record that is known to fit in memory.
    pub fn read_to_end(&mut self) -> Result<Vec<f32>, Error> {
        let (mut all, mut block) = (Vec::new(), Vec::new());
        while self.read(&mut block)? {
            all.extend_from_slice(&block);
        }
        Ok(all)
    }

    pub(super) fn check_size(&self, bytes: u64) -> Result<(), Error> {
        let samples = self.format.samples_in(bytes.saturating_sub(self.offset));
        self.check_total(samples / self.width as u64)
    }

    fn check_total(&self, found: u64) -> Result<(), Error> {
        match self.frames {
            Some(expected) if found < expected => Err(Error::Truncated { found, expected }),
            _ => Ok(()),
        }
    }

    /// A multiple of 6, so that a block holds whole groups in every format.
    fn block_frames(&self) -> usize {
        (BLOCK_SAMPLES / self.columns.len() / 6).clamp(1, MAX_FRAME_SAMPLES / self.width) * 6
    }

    fn read_frames(&mut self) -> Result<usize, Error> {
        let (size, samples) = self.format.group();
        let wanted = self.block_frames() * self.width / samples * size;
        self.bytes.clear();
        self.bytes.reserve(wanted);
        let mut input = self.input.by_ref().take(wanted as u64);
        let length = input.read_to_end(&mut self.bytes)?;
        let found = self.format.samples_in(length as u64) / self.width as u64;
        if length < wanted {
            self.check_total(self.frames_read + found)?;
        }
        self.bytes.resize(length.next_multiple_of(size), 0);
        let frames = found.min(self.frames.unwrap_or(u64::MAX) - self.frames_read);
        self.frames_read += frames;
        Ok(frames as usize)
    }

    /// Leaves this lead's numbers in `picked`.
    fn pick(&mut self, frames: usize) {
        let Range { start, end } = self.columns;
        if (self.format, self.width, end - start) == (Format::Packed212, 2, 1) {
            decode_half_of_212(&self.bytes, start == 1, &mut self.picked);
        } else {
            self.format.decode(&self.bytes, &mut self.numbers);
            self.picked.clear();
            let frames = self.numbers.chunks_exact(self.width);
            match end - start {
                1 => self.picked.extend(frames.map(|it| it[start])),
                _ => self.picked.extend(frames.flat_map(|it| &it[start..end])),
            }
        }
        self.picked.truncate(frames * (end - start));
        if self.format == Format::Differences8 {
            for number in &mut self.picked {
                self.level = self.level.wrapping_add(*number);
                *number = self.level;
            }
        }
    }

    fn convert(&self, block: &mut Vec<f32>) {
        let (invalid, baseline) = (self.format.invalid(), self.baseline as f32);
        let step = self.millivolts_per_step;
        block.extend(self.picked.iter().map(|&number| match number == invalid {
            true => f32::NAN,
            false => (number as f32 - baseline) * step,
        }));
    }
}
