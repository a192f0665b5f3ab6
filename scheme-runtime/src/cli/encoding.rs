//! Text files in the encodings that editors and spreadsheets write.

/// With `\n` as the only line end, and without a byte-order mark or the padding at the end of a
/// file. UTF-16 and UTF-32 show by that mark, or by the zeros in a first ASCII letter. `legacy`
/// decodes what is none of these, nor UTF-8.
pub fn decode(bytes: Vec<u8>, legacy: fn(&[u8]) -> String) -> String {
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let letters = bytes.as_chunks().0.iter().map(|&four| char::from_u32(unit(four)));
        letters.map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let letters = char::decode_utf16(bytes.as_chunks().0.iter().map(|&two| unit(two)));
        letters.map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let text: String = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| legacy(error.as_bytes())),
    };
    let inner = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    if inner.len() == text.len() && !text.contains('\r') {
        return text;
    }
    inner.replace("\r\n", "\n").replace('\r', "\n")
}

/// The code pages of Western Europe, which agree on letters and on `°`, `µ` and `²`.
pub fn latin1(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}
