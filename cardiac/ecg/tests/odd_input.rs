//! No input may cause a panic, or events out of order.

use interlock_ecg::csv::Table;
use interlock_ecg::wfdb::{self, Header, Lead};
use interlock_ecg::{Detector, TraceWriter};

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (self.0 >> 33) as usize % limit
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn text(&mut self, words: &[&str], most: usize) -> String {
        (0..self.below(most)).map(|_| self.one_of(words)).collect()
    }
}

#[test]
fn odd_signals_give_ordered_events() {
    let mut random = Random(1);
    for _ in 0..300 {
        let rate = random.one_of(&[100.0, 218.7, 219.0, 360.0, 1000.0, 9000.0]);
        let (mut detector, mut events) =
            (Detector::new(rate).unwrap().with_all_waves(), Vec::new());
        for _ in 0..random.below(30) {
            let size = random.one_of(&[0.0, 0.01, 1.0, 1.0, 5.0, 9e5, f32::MAX, f32::NAN]);
            let (length, period) = (random.below(rate as usize), 1 + random.below(150));
            let (width, noise) = (1 + random.below(12), random.one_of(&[0.0, 0.0001, 0.01]));
            let sample = |it| f32::from(it % period < width) + noise * random.below(100) as f32;
            let samples: Vec<f32> = (0..length).map(sample).map(|it| it * size).collect();
            detector.push(&samples, &mut events);
        }
        detector.finish(&mut events);
        assert!(events.is_sorted_by(|a, b| a.millis <= b.millis));
        let mut trace = TraceWriter::new(std::io::sink());
        events.iter().for_each(|it| trace.event(it).unwrap());
    }
}

#[test]
fn odd_files_are_read_or_refused() {
    let mut random = Random(2);
    let formats = [
        "8",
        "16",
        "212",
        "310",
        "311x2",
        "24:5",
        "80+9",
        "212x65535",
        "32:99",
    ];
    for _ in 0..3000 {
        let bytes: Vec<u8> = (0..random.below(200))
            .map(|_| random.below(256) as u8)
            .collect();
        let _ = wfdb::annotations(&bytes);
        let rest = random.text(&[" ", " 1", "0", "(", ")", "-", "/uV", "2147483647"], 6);
        let signal = format!("a.dat {} {rest}\n", random.one_of(&formats));
        let header = Header::parse(&format!("a 2 360 {}\n{signal}{signal}", random.below(40)));
        let _ = header.and_then(|it| Lead::new(&it, 1, &bytes[..])?.read_to_end());

        let words = [
            "time", "\n", "\n", ",", ";", " ", "0", "1", "4", ".", "\"", "e99", ":", "é",
        ];
        let (text, rate) = (random.text(&words, 30), random.one_of(&[None, Some(250.0)]));
        let _ = Table::new(text.as_bytes(), 0, rate).and_then(|mut it| it.read(&mut Vec::new()));
    }
}
