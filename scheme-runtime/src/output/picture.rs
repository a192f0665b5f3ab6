//! Pixels to PNG and GIF files.

use std::io;
use std::path::Path;

use super::draw::{self, Image};
use super::file::{on_first_rank, write_atomically};
use super::palette::Palette;
use super::plot::Plot;
use crate::api::Convergence;

const HUNDREDTHS_PER_FRAME: u16 = 10;

impl Plot {
    /// Writes a PNG file.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        on_first_rank(self.ranks(), || write_png(path.as_ref(), &draw::plot(self)?))
    }
}

pub fn write_png(path: &Path, image: &Image) -> io::Result<()> {
    write_atomically(path, |out| {
        let mut encoder = png::Encoder::new(out, image.size[0], image.size[1]);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&image.pixels)?;
        Ok(writer.finish()?)
    })
}

/// Writes a PNG plot of error against intervals, on logarithmic axes.
///
/// # Errors
///
/// If the file cannot be written.
pub fn write_convergence_plot(path: impl AsRef<Path>, study: &Convergence) -> io::Result<()> {
    write_png(path.as_ref(), &draw::convergence(study)?)
}

/// Writes plots of one grid as an animation, with one scale for all of them.
///
/// # Errors
///
/// If there are no plots, they are of different grids, or the file cannot be written.
pub fn write_gif(path: impl AsRef<Path>, plots: &[Plot]) -> io::Result<()> {
    let first = plots.first().ok_or_else(|| {
        io::Error::new(io::ErrorKind::InvalidInput, "an animation needs at least one plot")
    })?;
    on_first_rank(first.ranks(), || {
        write_animation(path.as_ref(), &|| Box::new(plots.iter().cloned()))
    })
}

/// Goes through the plots twice, so that they need not all be in memory.
pub fn write_animation<'a>(
    path: &Path,
    plots: &dyn Fn() -> Box<dyn Iterator<Item = Plot> + 'a>,
) -> io::Result<()> {
    let range = plots().fold([f64::INFINITY, f64::NEG_INFINITY], |[least, greatest], plot| {
        [least.min(plot.range[0]), greatest.max(plot.range[1])]
    });
    let mut images = plots().map(|mut plot| {
        plot.range = range;
        draw::plot(&plot)
    });
    let Some(first) = images.next().transpose()? else { return Ok(()) };
    let (size, [width, height]) = (first.size, first.size.map(|length| length as u16));
    write_atomically(path, |out| {
        let mut palette = Palette::new();
        let mut encoder =
            gif::Encoder::new(out, width, height, palette.bytes()).map_err(io::Error::other)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(io::Error::other)?;
        for image in std::iter::once(Ok(first)).chain(images) {
            let image = image?;
            if image.size != size {
                return Err(io::Error::new(
                    io::ErrorKind::InvalidInput,
                    "the plots are of different grids",
                ));
            }
            let frame = gif::Frame {
                delay: HUNDREDTHS_PER_FRAME,
                ..gif::Frame::from_indexed_pixels(
                    width,
                    height,
                    palette.indices(&image.pixels),
                    None,
                )
            };
            encoder.write_frame(&frame).map_err(io::Error::other)?;
        }
        encoder.into_inner().map(drop).map_err(io::Error::other)
    })
}
