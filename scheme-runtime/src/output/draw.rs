//! Plots to pixels.

use std::error::Error;
use std::io;
use std::ops::Range;
use std::sync::Once;

use plotters::coord::Shift;
use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::plot::{Panel, Plot};
use crate::api::Convergence;
use crate::text::number;

/// A name of our own, so that a program's other use of `plotters` keeps its fonts.
pub const FONT: &str = "scheme-runtime";
pub const GRADIENT: colorous::Gradient = colorous::VIRIDIS;
pub const LINE_COLOUR: RGBColor = RGBColor(31, 100, 180);
const TITLE_HEIGHT: u32 = 40;
const BAR_WIDTH: u32 = 130;
/// Around a panel's data: left, right, top and bottom.
const MARGINS: [u32; 4] = [90, 20, 26, 50];
const BAR_MARKS: usize = 12;

pub type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
pub type Drawn = Result<(), Box<dyn Error>>;

/// Three bytes per pixel, row by row from the top.
pub struct Image {
    pub size: [u32; 2],
    pub pixels: Vec<u8>,
}

pub fn render(
    size: [u32; 2],
    title: &str,
    draw: impl FnOnce(&Area<'_>) -> Drawn,
) -> io::Result<Image> {
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        drop(plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular()))
    });
    let mut pixels: Vec<u8> = vec![255; 3 * (size[0] * size[1]) as usize];
    let paint = |pixels: &mut [u8]| -> Drawn {
        let (top, rest) = BitMapBackend::with_buffer(pixels, size.into())
            .into_drawing_area()
            .split_vertically(TITLE_HEIGHT);
        top.margin(10, 0, 0, 0).titled(title, (FONT, 22))?;
        draw(&rest)
    };
    paint(&mut pixels)
        .map_err(|error| io::Error::other(format!("cannot draw `{title}`: {error}")))?;
    Ok(Image { size, pixels })
}

/// An axis in units that make its length about one, since `plotters` places marks with absolute
/// tolerances.
#[derive(Clone, Copy)]
pub struct Scale {
    ends: [f64; 2],
    unit: f64,
}

impl Scale {
    pub fn new(ends: [f64; 2]) -> Self {
        let [low, high] =
            if ends[0] <= ends[1] { ends.map(|end| end.clamp(-1e300, 1e300)) } else { [0.0; 2] };
        let size = low.abs().max(high.abs());
        let pad = if size < 1e-290 {
            1.0
        } else if high - low < 1e-9 * size {
            1e-3 * size
        } else {
            0.0
        };
        let unit = 10f64.powf((high - low + 2.0 * pad).log10().floor());
        Self { ends: [(low - pad) / unit, (high + pad) / unit], unit }
    }

    /// Where a value lies on the axis.
    pub fn place(self, value: f64) -> f64 {
        (value / self.unit).clamp(self.ends[0], self.ends[1])
    }

    fn range(self) -> Range<f64> {
        self.ends[0]..self.ends[1]
    }

    fn label(self, mark: f64) -> String {
        let value = (mark * 100.0).round() / 100.0 * self.unit + 0.0;
        // Far from zero, neighbouring marks differ only in later digits.
        if mark.abs() < 1e3 {
            number(value)
        } else {
            format!("{value:.*e}", mark.abs().log10() as usize + 1)
        }
    }

    fn colour(self, value: f64) -> RGBColor {
        let share = (value / self.unit - self.ends[0]) / (self.ends[1] - self.ends[0]);
        let colour = GRADIENT.eval_continuous(share.clamp(0.0, 1.0));
        if share.is_nan() { WHITE } else { RGBColor(colour.r, colour.g, colour.b) }
    }
}

type Chart<'a, 'b> =
    ChartContext<'a, BitMapBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub fn axes<'a, 'b>(
    area: &'a Area<'b>,
    scales: [Scale; 2],
    names: [&str; 2],
    with_grid: bool,
) -> Result<Chart<'a, 'b>, Box<dyn Error>> {
    let [left, right, top, bottom] = MARGINS;
    let mut chart = ChartBuilder::on(area)
        .margin_left(8)
        .margin_right(right)
        .margin_top(top)
        .y_label_area_size(left - 8)
        .x_label_area_size(bottom)
        .build_cartesian_2d(scales[0].range(), scales[1].range())?;
    let (width, height) = chart.plotting_area().dim_in_pixel();
    chart
        .configure_mesh()
        .label_style((FONT, 15))
        .axis_desc_style((FONT, 18))
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(if with_grid { 0.1 } else { 0.0 }))
        .x_labels((width as usize / 65).max(3))
        .y_labels((height as usize / 45).max(3))
        .x_label_formatter(&|&mark| scales[0].label(mark))
        .y_label_formatter(&|&mark| scales[1].label(mark))
        .x_desc(names[0])
        .y_desc(names[1])
        .draw()?;
    Ok(chart)
}

pub fn plot(plot: &Plot) -> io::Result<Image> {
    let [left, right, top, bottom] = MARGINS;
    if let [panel] = &plot.panels[..]
        && panel.axes.len() == 1
    {
        return render([720, 480], &plot.title, |area| line(area, panel, plot.range));
    }
    // A map has the proportions of its domain, unless that would leave only a sliver.
    let longest = if plot.panels.len() == 1 { 480.0 } else { 320.0 };
    let size_of = |panel: &Panel| {
        let [width, height] =
            [0, 1].map(|axis| panel.axes[axis].ends[1] - panel.axes[axis].ends[0]);
        let aspect = (width / height).clamp(0.4, 2.5);
        [
            (longest * aspect.min(1.0)) as u32 + left + right,
            (longest / aspect.max(1.0)) as u32 + top + bottom,
        ]
    };
    let sizes: Vec<[u32; 2]> = plot.panels.iter().map(size_of).collect();
    let size = [
        sizes.iter().map(|size| size[0]).sum::<u32>() + BAR_WIDTH,
        sizes.iter().map(|size| size[1]).max().unwrap_or(0) + TITLE_HEIGHT,
    ];
    render(size, &plot.title, |area| {
        let (mut rest, colours) = (area.clone(), Scale::new(plot.range));
        for (panel, [width, height]) in plot.panels.iter().zip(sizes) {
            let (own, others) = rest.split_horizontally(width);
            map(&own.split_vertically(height).0, panel, colours, plot.contours)?;
            rest = others;
        }
        colour_bar(&rest, colours)
    })
}

fn line(area: &Area<'_>, panel: &Panel, [least, greatest]: [f64; 2]) -> Drawn {
    let (axis, room) = (panel.axes[0], 0.04 * greatest - 0.04 * least);
    let (across, up) = (Scale::new(axis.ends), Scale::new([least - room, greatest + room]));
    let place = |node: usize| {
        (axis.ends[0] + (axis.ends[1] - axis.ends[0]) * node as f64 / (axis.nodes - 1) as f64)
            / across.unit
    };
    let points = panel
        .values
        .iter()
        .enumerate()
        .filter(|point| point.1.is_finite())
        .map(|(node, value)| (place(node), up.place(*value)));
    axes(area, [across, up], [axis.name, ""], true)?
        .draw_series(LineSeries::new(points, LINE_COLOUR.stroke_width(2)))?;
    Ok(())
}

fn map(area: &Area<'_>, panel: &Panel, colours: Scale, with_contours: bool) -> Drawn {
    area.draw_text(&panel.caption, &(FONT, 16).into_text_style(area), (MARGINS[0] as i32, 4))?;
    let chart = axes(
        area,
        [0, 1].map(|axis| Scale::new(panel.axes[axis].ends)),
        [0, 1].map(|axis| panel.axes[axis].name),
        false,
    )?;
    let canvas = chart.plotting_area().strip_coord_spec();
    let (width, height) = canvas.dim_in_pixel();
    let value = |column: u32, row: u32| {
        panel.interpolated([
            f64::from(column) / f64::from(width - 1),
            1.0 - f64::from(row) / f64::from(height - 1),
        ])
    };
    // A level at either end of the scale would trace the round-off of a plateau.
    let is_inside = |level: &f64| {
        (level - colours.ends[0]).min(colours.ends[1] - level)
            > 0.02 * (colours.ends[1] - colours.ends[0])
    };
    let levels: Vec<f64> = RangedCoordf64::from(colours.range())
        .key_points(BAR_MARKS)
        .into_iter()
        .filter(is_inside)
        .collect();
    let band = |column: u32, row: u32| {
        let value = value(column, row) / colours.unit;
        levels.partition_point(|&level| level < value)
    };
    for (column, row) in (0..height).flat_map(|row| (0..width).map(move |column| (column, row))) {
        let on_contour = with_contours
            && [band(column.saturating_sub(1), row), band(column, row.saturating_sub(1))]
                != [band(column, row); 2];
        canvas.draw_pixel(
            (column as i32, row as i32),
            &if on_contour { WHITE } else { colours.colour(value(column, row)) },
        )?;
    }
    Ok(())
}

fn colour_bar(area: &Area<'_>, colours: Scale) -> Drawn {
    let mut chart = ChartBuilder::on(area)
        .margin_top(MARGINS[2])
        .margin_bottom(MARGINS[3])
        .right_y_label_area_size(BAR_WIDTH - 22)
        .build_cartesian_2d(0.0..1.0, colours.range())?;
    chart
        .configure_mesh()
        .disable_mesh()
        .label_style((FONT, 15))
        .y_labels(BAR_MARKS)
        .y_label_formatter(&|&mark| format!("  {}", colours.label(mark)))
        .draw()?;
    let canvas = chart.plotting_area().strip_coord_spec();
    let (width, height) = canvas.dim_in_pixel();
    for row in 0..height as i32 {
        let mark = colours.ends[1]
            - (colours.ends[1] - colours.ends[0]) * f64::from(row) / f64::from(height - 1);
        canvas.draw(&Rectangle::new(
            [(0, row), (width as i32, row + 1)],
            colours.colour(mark * colours.unit).filled(),
        ))?;
    }
    Ok(())
}

/// Error against intervals, beside a line of the expected slope.
pub fn convergence(study: &Convergence) -> io::Result<Image> {
    let has_error = |point: &(f64, f64)| point.1.is_normal();
    let points: Vec<(f64, f64)> = study
        .levels()
        .iter()
        .filter_map(|level| Some((level.intervals[0] as f64, level.error?)))
        .filter(has_error)
        .collect();
    let order = study.levels().first().map_or(4, |level| level.plan.order());
    let (first, last) =
        (points.first().copied().unwrap_or((1.0, 1.0)), points.last().map_or(2.0, |point| point.0));
    let guide = [first.0, last]
        .map(|intervals| (intervals, 0.4 * first.1 * (first.0 / intervals).powi(order as i32)));
    let errors = points.iter().chain(&guide).map(|point| point.1.clamp(1e-300, 1e300));
    let (least, greatest) =
        (errors.clone().fold(f64::INFINITY, f64::min), errors.fold(0.0, f64::max));
    let title =
        study.order().map_or("convergence".into(), |order| format!("observed order {order:.2}"));
    render([720, 520], &title, |area| {
        let across = (first.0 / 1.2..last * 1.2)
            .log_scale()
            .with_key_points(points.iter().map(|point| point.0).collect());
        let mut chart = ChartBuilder::on(area)
            .margin(15)
            .y_label_area_size(80)
            .x_label_area_size(45)
            .build_cartesian_2d(across, (least / 4.0..greatest * 4.0).log_scale())?;
        chart
            .configure_mesh()
            .label_style((FONT, 15))
            .axis_desc_style((FONT, 18))
            .light_line_style(TRANSPARENT)
            .x_label_formatter(&|intervals| format!("{intervals:.0}"))
            .y_label_formatter(&|error| format!("{error:.0e}"))
            .x_desc("intervals along x")
            .y_desc(if study.against_exact {
                "greatest error"
            } else {
                "difference from the finer grid"
            })
            .draw()?;
        let grey = RGBColor(140, 140, 140);
        chart
            .draw_series(LineSeries::new(guide, grey))?
            .label(format!("order {order}"))
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], grey));
        chart.draw_series(
            LineSeries::new(points.iter().copied(), LINE_COLOUR.filled().stroke_width(2))
                .point_size(4),
        )?;
        chart
            .configure_series_labels()
            .label_font((FONT, 16))
            .position(SeriesLabelPosition::UpperRight)
            .draw()?;
        Ok(())
    })
}
