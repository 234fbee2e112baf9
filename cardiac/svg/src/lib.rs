//! What the plots have in common.

use std::ops::Range;

const STYLE: &str =
    "text{font:12px sans-serif;fill:#333}.middle{text-anchor:middle}.end{text-anchor:end}";

/// Maps values to places on the page.
#[derive(Clone, Debug)]
pub struct Scale {
    values: Range<f64>,
    places: Range<f64>,
}

impl Scale {
    /// A single value is placed in the middle.
    pub fn new(values: Range<f64>, places: Range<f64>) -> Self {
        let values = match values.is_empty() {
            true => values.start - 1.0..values.start + 1.0,
            false => values,
        };
        Self { values, places }
    }

    pub fn place(&self, value: f64) -> f64 {
        let share = (value - self.values.start) / (self.values.end - self.values.start);
        self.places.start + (self.places.end - self.places.start) * share
    }

    /// At most about `count` round numbers among its values.
    pub fn ticks(&self, count: f64) -> Vec<f64> {
        let Range { start, end } = self.values;
        let least = (end - start) / count;
        let decade = 10_f64.powf(least.log10().floor());
        let mut steps = [1.0, 2.0, 5.0].into_iter().map(|it| it * decade);
        let step = steps.find(|&it| it >= least).unwrap_or(10.0 * decade);
        let numbers = (start / step).ceil() as i64..=(end / step).floor() as i64;
        // Dividing keeps 0.3 from becoming 0.30000000000000004.
        let value = |it: i64| match step < 1.0 {
            true => it as f64 / step.recip().round(),
            false => it as f64 * step,
        };
        numbers.take(2 * count as usize).map(value).collect()
    }
}

/// Of a white page. `title` is plain text.
pub fn opening((width, height): (f64, f64), title: &str, style: &str) -> String {
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' role='img'>\n\
         <title>{}</title><style>{STYLE}{style}</style>\n\
         <rect width='100%' height='100%' fill='white'/>\n",
        escaped(title)
    )
}

pub fn text((x, y): (f64, f64), class: &str, markup: &str) -> String {
    format!("<text class='{class}' x='{x:.1}' y='{y:.1}'>{markup}</text>\n")
}

pub fn escaped(text: &str) -> String {
    let text = text.replace(char::is_control, " ").replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;")
}
