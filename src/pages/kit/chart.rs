//! Bar and line charts as SVG, in integer arithmetic.
//!
//! The drawing stretches to its box, and the labels are HTML beside it, so they stay legible on a
//! phone. Each chart also holds its figures as a table.

use maud::{Markup, html};

use super::parts;
use crate::domain::money::Amount;

const WIDTH: i128 = 10_000;
const HEIGHT: i128 = 1_000;
/// As many as `kit.css` has colours.
const COLOURS: usize = 6;

pub struct Series {
    pub name: String,
    /// One for each label. A value below zero is drawn as zero.
    pub values: Vec<Amount>,
}

pub struct Chart<'a> {
    /// What it shows, for those who cannot see it.
    pub title: &'a str,
    pub labels: Vec<String>,
    pub series: Vec<Series>,
    /// Writes a value, such as [`super::words::dollars_roughly`].
    pub format: &'a dyn Fn(Amount) -> String,
}

impl Series {
    fn at(&self, index: usize) -> i128 {
        self.values.get(index).map_or(0, |value| value.picos().max(0))
    }
}

impl Chart<'_> {
    /// One bar for each label, with the series stacked.
    pub fn bars(&self) -> Markup {
        let below = |count: usize, index| -> i128 {
            self.series.iter().take(count).map(|series| series.at(index)).sum()
        };
        let totals = (0..self.labels.len()).map(|index| below(self.series.len(), index));
        let top = round_top(totals.max().unwrap_or(0));
        let slots = self.labels.len().max(1) as i128;
        let width = (WIDTH * 7 / 10 / slots).clamp(1, WIDTH / 12);
        let drawing = html! {
            @for (index, label) in self.labels.iter().enumerate() {
                @let x = WIDTH * (2 * index as i128 + 1) / (2 * slots) - width / 2;
                @for (number, series) in self.series.iter().enumerate() {
                    @if series.at(index) > 0 {
                        @let base = y(below(number, index), top);
                        // The smallest value still shows.
                        @let height = (base - y(below(number + 1, index), top)).max(6);
                        rect class=(colour(number)) x=(x) y=(base - height) width=(width) height=(height) {
                            title { (label) ", " (series.name) ": " (self.write(series.at(index))) }
                        }
                    }
                }
            }
        };
        self.figure(top, drawing)
    }

    /// One line for each series. A series with fewer values than labels stops early.
    pub fn lines(&self) -> Markup {
        let values = self.series.iter().flat_map(|series| &series.values);
        let top = round_top(values.map(|value| value.picos()).max().unwrap_or(0));
        let x = |index: usize| WIDTH * index as i128 / (self.labels.len().max(2) as i128 - 1);
        let drawing = html! {
            @for (number, series) in self.series.iter().enumerate() {
                @if let Some(last) = series.values.len().checked_sub(1) {
                    @let point = |index| format!("{},{}", x(index), y(series.at(index), top));
                    // The last point is repeated, so that a lone one shows as a dot.
                    @let points = (0..=last).chain([last]).map(point).collect::<Vec<_>>().join(" ");
                    polygon class=(colour(number)) points={ "0," (HEIGHT) " " (points) " " (x(last)) "," (HEIGHT) } {}
                    polyline class=(colour(number)) points=(points) {}
                }
            }
        };
        self.figure(top, drawing)
    }

    fn write(&self, picos: i128) -> String {
        (self.format)(Amount::from_picos(picos))
    }

    fn figure(&self, top: i128, drawing: Markup) -> Markup {
        let count = self.labels.len();
        let is_marked = |index: usize| count <= 4 || [0, count / 2, count - 1].contains(&index);
        html! {
            figure.chart {
                div.plot {
                    div.y-axis aria-hidden="true" {
                        @for value in [top, top / 2, 0] { span { (self.write(value)) } }
                    }
                    svg role="img" aria-label=(self.title) viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } preserveAspectRatio="none" {
                        @for y in [0, HEIGHT / 2, HEIGHT] { line x1="0" x2=(WIDTH) y1=(y) y2=(y) {} }
                        (drawing)
                    }
                    div.x-axis.few[count <= 4] aria-hidden="true" {
                        @for (index, label) in self.labels.iter().enumerate() {
                            @if is_marked(index) { span { (label) } }
                        }
                    }
                }
                @if self.series.len() > 1 {
                    ul.legend {
                        @for (number, series) in self.series.iter().enumerate() {
                            li class=(colour(number)) { (series.name) }
                        }
                    }
                }
                details { summary { "Show as a table" } (self.table()) }
            }
        }
    }

    fn table(&self) -> Markup {
        let names: Vec<String> = self.series.iter().map(|it| format!(">{}", it.name)).collect();
        let headings: Vec<&str> =
            ["_Label"].into_iter().chain(names.iter().map(String::as_str)).collect();
        let rows = html! {
            @for (index, label) in self.labels.iter().enumerate() {
                tr {
                    th scope="row" { (label) }
                    @for series in &self.series {
                        td.num { @if let Some(value) = series.values.get(index) { ((self.format)(*value)) } }
                    }
                }
            }
        };
        parts::table(self.title, &headings, rows)
    }
}

fn colour(number: usize) -> String {
    format!("series-{}", number % COLOURS)
}

fn y(value: i128, top: i128) -> i128 {
    HEIGHT - value * HEIGHT / top
}

/// The top of the scale: a round number, not below `max`, whose half is round too.
fn round_top(max: i128) -> i128 {
    if max <= 0 {
        return Amount::whole(2).picos();
    }
    let power = 10i128.pow(max.ilog10());
    [1, 2, 4, 6, 8].into_iter().map(|it| it * power).find(|it| *it >= max).unwrap_or(10 * power)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chart(values: &[i64]) -> Chart<'static> {
        let labels = values.iter().map(i64::to_string).collect();
        let values = values.iter().copied().map(Amount::whole).collect();
        let series = vec![Series { name: "<b>".into(), values }];
        Chart { title: "Usage", labels, series, format: &super::super::words::dollars }
    }

    #[test]
    fn bars_are_in_proportion_to_a_round_top() {
        let svg = chart(&[10, 0, 35]).bars().into_string();
        assert!(svg.contains("<span>$40.00</span><span>$20.00</span>"), "{svg}");
        assert!(svg.contains(r#"height="250""#) && svg.contains(r#"height="875""#), "{svg}");
        assert_eq!(svg.matches("<rect").count(), 2);
        assert!(!svg.contains("<b>"));
    }

    #[test]
    fn nothing_to_draw_is_an_empty_frame() {
        for values in [&[][..], &[0], &[-5]] {
            assert!(!chart(values).bars().into_string().contains("<rect"));
            assert!(chart(values).lines().into_string().contains("<svg"));
        }
    }
}
