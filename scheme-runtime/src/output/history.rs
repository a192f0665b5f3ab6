//! Curves over time, in rows of two panels.

use std::io;
use std::path::Path;

use plotters::prelude::*;

use super::draw::{Area, Drawn, FONT, Scale, axes, render};
use super::picture::write_png;

const PANEL_SIZE: [u32; 2] = [600, 340];
/// More curves than colours get no legend.
const COLOURS: [colorous::Color; 10] = colorous::CATEGORY10;

pub struct Trace {
    /// For the legend, unless it is empty.
    pub label: String,
    pub points: Vec<(f64, f64)>,
}

pub struct HistoryPanel {
    pub name: String,
    pub traces: Vec<Trace>,
}

pub fn write_histories(path: &Path, rows: &[[HistoryPanel; 2]]) -> io::Result<()> {
    let size = [2 * PANEL_SIZE[0], rows.len() as u32 * PANEL_SIZE[1] + 40];
    let image = render(size, "probes", |area| {
        let areas = area.split_evenly((rows.len(), 2));
        areas.iter().zip(rows.as_flattened()).try_for_each(|(area, panel)| draw(area, panel))
    })?;
    write_png(path, &image)
}

fn draw(area: &Area<'_>, panel: &HistoryPanel) -> Drawn {
    let ends = |of: fn(&(f64, f64)) -> f64| {
        let all = panel.traces.iter().flat_map(|trace| &trace.points).map(of);
        all.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, greatest], own| {
            [least.min(own), greatest.max(own)]
        })
    };
    let [least, greatest] = ends(|point| point.1);
    let room = (0.04 * greatest - 0.04 * least).max(0.0);
    let (across, up) =
        (Scale::new(ends(|point| point.0)), Scale::new([least - room, greatest + room]));
    let mut chart = axes(area, [across, up], ["t", &panel.name], true)?;
    let has_legend = panel.traces.len() <= COLOURS.len()
        && panel.traces.iter().any(|trace| !trace.label.is_empty());
    for (trace, colour) in panel.traces.iter().zip(COLOURS.iter().cycle()) {
        let style = RGBColor(colour.r, colour.g, colour.b).stroke_width(2);
        let points =
            trace.points.iter().map(|&(time, value)| (across.place(time), up.place(value)));
        chart
            .draw_series(LineSeries::new(points, style))?
            .label(&trace.label)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    if has_legend {
        chart
            .configure_series_labels()
            .label_font((FONT, 15))
            .background_style(WHITE.mix(0.8))
            .draw()?;
    }
    Ok(())
}
