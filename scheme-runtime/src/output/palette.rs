//! The 256 colours of an animation. A palette fitted to each frame would flicker, and would spend
//! too few on the colour bar.

use std::collections::HashMap;

use super::draw::{GRADIENT, LINE_COLOUR};

const SHADES: usize = 223;
const GREYS: usize = 32;

pub struct Palette {
    colours: Vec<[u8; 3]>,
    nearest: HashMap<[u8; 3], u8>,
}

impl Palette {
    pub fn new() -> Self {
        let shades = (0..SHADES).map(|shade| GRADIENT.eval_rational(shade, SHADES).as_array());
        let greys = (0..GREYS).map(|grey| [(255 * grey / (GREYS - 1)) as u8; 3]);
        let line = [LINE_COLOUR.0, LINE_COLOUR.1, LINE_COLOUR.2];
        Self { colours: shades.chain(greys).chain([line]).collect(), nearest: HashMap::new() }
    }

    pub fn bytes(&self) -> &[u8] {
        self.colours.as_flattened()
    }

    /// The place of the nearest colour, for each pixel of three bytes.
    pub fn indices(&mut self, pixels: &[u8]) -> Vec<u8> {
        let search = |pixel: &[u8; 3]| {
            let distance = |colour: &[u8; 3]| -> u32 {
                (0..3)
                    .map(|channel| u32::from(pixel[channel].abs_diff(colour[channel])).pow(2))
                    .sum()
            };
            let places = (0..=u8::MAX).zip(&self.colours);
            places.min_by_key(|(_, colour)| distance(colour)).map_or(0, |(place, _)| place)
        };
        let pixels = pixels.as_chunks::<3>().0.iter();
        pixels.map(|&pixel| *self.nearest.entry(pixel).or_insert_with_key(search)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_colour_of_a_plot_has_a_close_match() {
        let mut palette = Palette::new();
        let shades = (0..2000).map(|shade| GRADIENT.eval_rational(shade, 2000).as_array());
        for colour in shades.chain((0..=255).map(|grey| [grey; 3])) {
            let place = usize::from(palette.indices(&colour)[0]);
            let found = palette.colours[place];
            assert!(
                (0..3).all(|at| found[at].abs_diff(colour[at]) <= 4),
                "{found:?} for {colour:?}"
            );
        }
    }
}
