//! Files as people save them give the same result as clean ones.

use crate::support::{PLANE, Workshop, npy_file};

#[test]
fn encodings_and_spellings() {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{PLANE}")
            .replace('\n', "\r\n")
            .encode_utf16()
            .flat_map(bytes)
            .collect::<Vec<u8>>()
    };
    let variants: [Vec<u8>; 14] = [
        format!("\u{feff}{PLANE}").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        PLANE.replace('\n', "\r\n").into(),
        PLANE.replace('\n', "\r").into(),
        [b"# Viskosit\xe4t in m\xb2/s, \"\x93quoted\n", PLANE.as_bytes()].concat(),
        PLANE.replace('^', "**").into(),
        PLANE.replace("0.5", ".5").replace("0.05", ".5e-1").replace("1.0", "1.").into(),
        PLANE.replace('-', "−").into(),
        PLANE.replace("mu", "μ").replace("pi", "π").replace("-1.0", "\"-20*µ\"").into(),
        PLANE.replace(" = ", "\u{a0}=\u{a0}").replace("\"0\"", "“0”").into(),
        PLANE.replace("^2", "²").replace(" * ", " × ").into(),
        PLANE.replace("[20, 16]", "[20.0, \"4^2\"]").replace("0.25\n", "\"1/4\"\n").into(),
    ];
    let shop = Workshop::new("plane", PLANE);
    shop.run("run case.toml --out clean").succeeds();
    for (index, variant) in variants.iter().enumerate() {
        shop.write("case.toml", variant);
        shop.run(&format!("run case.toml --out {index}")).succeeds();
        shop.assert_same_results("clean", &index.to_string());
    }
    shop.write("case.toml", [PLANE.as_bytes(), b"exact = \"\xb5\"\n"].concat());
    shop.run("check case.toml").fails(2, &["case.toml:13:", "UTF-8"]);
}

#[test]
fn initial_arrays_of_any_real_type_and_order() {
    let shop = Workshop::new(
        "solid",
        "domain = { x = [0, 1], y = [0, 1], z = [0, 1] }\nintervals = [7, 8, 9]\nend_time = \
         0\nfields.u = { initial.file = 'u0.npy', boundary.all = 'periodic' }",
    );
    let value = |i: i32, j: i32, k: i32| i + 7 * j - 11 * k;
    let last_fastest: Vec<i32> = (0..504).map(|n| value(n / 72, n / 9 % 8, n % 9)).collect();
    let first_fastest: Vec<i32> = (0..504).map(|n| value(n % 7, n / 7 % 8, n / 56)).collect();
    type Encode = fn(i32) -> Vec<u8>;
    let types: [(&str, Encode); 6] = [
        ("<f8", |v| f64::from(v).to_le_bytes().into()),
        (">f8", |v| f64::from(v).to_be_bytes().into()),
        ("<f4", |v| (v as f32).to_le_bytes().into()),
        (">i2", |v| (v as i16).to_be_bytes().into()),
        ("<i8", |v| i64::from(v).to_le_bytes().into()),
        ("|i1", |v| vec![v as u8]),
    ];
    for ((descr, encode), is_fortran) in
        types.into_iter().flat_map(|kind| [(kind, false), (kind, true)])
    {
        let data: Vec<u8> = if is_fortran { &first_fastest } else { &last_fastest }
            .iter()
            .copied()
            .flat_map(encode)
            .collect();
        shop.write("u0.npy", npy_file(descr, is_fortran, "(7, 8, 9)", &data));
        shop.run("run case.toml --out out --force").succeeds();
        assert!(
            shop.npy("out/u.npy").into_iter().eq(last_fastest.iter().map(|&v| f64::from(v))),
            "{descr}"
        );
    }
}
