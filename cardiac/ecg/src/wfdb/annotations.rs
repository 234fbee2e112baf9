//! Annotation files in the MIT format.

use super::Error;

/// By code. A space stands for a code that has no standard symbol.
const SYMBOLS: &[u8] = b" NLRaVFJASEj/Q~ | sT*D\"=pB^t+u?![]en@xf()r";
const BEATS: &str = "NLRBAaJSVrFejnE/fQ?";
const NOTE: u16 = 22;
const SKIP: u16 = 59;
const AUX: u16 = 63;

#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Annotation {
    pub sample: u64,
    pub symbol: char,
    /// Such as `(VT` for a change of rhythm; mostly empty.
    pub aux: String,
}

impl Annotation {
    pub fn is_beat(&self) -> bool {
        BEATS.contains(self.symbol)
    }
}

/// Leaves out the notes in which a file describes itself.
pub fn annotations(mut bytes: &[u8]) -> Result<Vec<Annotation>, Error> {
    let (mut all, mut sample) = (Vec::<Annotation>::new(), 0_i64);
    loop {
        let word = u16::from_le_bytes(take(&mut bytes)?);
        match (word >> 10, word & 0x3ff) {
            (0, 0) => break,
            (0, step) => sample = sample.saturating_add(step.into()),
            (SKIP, _) => {
                let [a, b, c, d] = take(&mut bytes)?;
                sample = sample.saturating_add(i32::from_le_bytes([c, d, a, b]).into());
            }
            (AUX, length) => {
                let length = usize::from(length);
                let text = bytes.split_off(..length.next_multiple_of(2));
                let text = &text.ok_or(Error::TruncatedAnnotations)?[..length];
                if let Some(last) = all.last_mut() {
                    last.aux = String::from_utf8_lossy(text).trim_end_matches('\0').into();
                }
            }
            // The number, subtype and channel of the last annotation.
            (60..AUX, _) => {}
            (code, step) => {
                sample = sample.saturating_add(step.into());
                all.push(Annotation {
                    sample: sample.max(0).unsigned_abs(),
                    symbol: symbol(code),
                    aux: String::new(),
                });
            }
        }
    }
    all.retain(|it| (it.sample, it.symbol) != (0, symbol(NOTE)));
    Ok(all)
}

fn symbol(code: u16) -> char {
    SYMBOLS.get(usize::from(code)).map_or(' ', |&it| it.into())
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], Error> {
    let (first, rest) = bytes
        .split_first_chunk()
        .ok_or(Error::TruncatedAnnotations)?;
    *bytes = rest;
    Ok(*first)
}
