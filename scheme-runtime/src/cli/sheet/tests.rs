use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Column, Fault, parse};

const CLEAN: [[f64; 2]; 3] = [[0.0, 20.5], [60.0, -1.25], [1500.0, 3e-5]];

fn rows(text: &str, columns: Option<[Column; 2]>) -> Result<Vec<[f64; 2]>, Fault> {
    parse(text.into(), columns.as_ref()).map(|table| table.rows().to_vec())
}

#[test]
fn every_usual_form_reads_like_the_clean_file() {
    for text in [
        "0,20.5\n60,-1.25\n1500,3e-5",
        "\u{feff}t,T\r\n0,20.5\r\n60,-1.25\r\n1500,0.00003\r\n\u{1a}",
        "t (s),T (°C)\r0, 20.5\r60, -1.25\r1500, 3E-05\r",
        "Messung 3, Halle 2\n\nZeit;Wert\ns;°C\n0;20,5\n;\n60;−1,25\n1.500,0;3,0E-05\n;\n",
        "sep=;\n0;20.5\n60;-1.25\n1500;3e-5\n",
        "time\tvalue\n0\t20,5\n60\t-1,25\n1500\t0,00003\t\n",
        "# t T\n  0    20.5\n 60 \t -1.25 # cold\n# pause\n1.5D+03  3.0D-05\n",
        "Run 7 of 12 May\n0 20,5\n60 -1,25\n1500 3e-5\n",
        "\"t\",\"T, wall\"\n\"0\",\"20,5\"\n\"60\",\"-1,25\"\n\"1500\",\"0,00003\"\n",
        "1500|3e-5\n60|-1.25\n0|+20.5\n",
        ",,\n,t,T\n,0,20.5\n,60,-1.25\n,1500,3e-5\n",
        "Logger,4711\nRate,10\n\"time\n(s)\",T\n0,20.5,\n60,-1.25,\n1500,3e-5,\n",
        "0,\t20.5\n60,\t-1.25\n1500,\t3e-5\n",
    ] {
        assert_eq!(rows(text, None), Ok(CLEAN.to_vec()), "{text}");
    }
}

#[test]
fn every_usual_encoding_is_read() {
    let text = "t;T in °C\n0;20,5\n60;-1,25\n1500;3e-5\n";
    let marked = format!("\u{feff}{text}");
    for bytes in [
        text.chars().map(|letter| letter as u8).collect::<Vec<u8>>(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
    ] {
        assert_eq!(parse(bytes, None).unwrap().rows(), CLEAN);
    }
}

#[test]
fn columns_are_picked_by_name_or_number() {
    let named = |names: [&str; 2]| Some(names.map(|name| Column::Name(name.into())));
    let logged = "Date,Time [s],Note,Load (W)\n2024-01-31 12:00,0,on hold,20.5\n\
                  2024-01-31 12:01,60,,-1.25\n2024-01-31 12:25,1500,n/a,3e-5\n";
    assert_eq!(rows(logged, named(["time", "Load (W)"])), Ok(CLEAN.to_vec()));
    assert_eq!(rows(logged, Some([2, 4].map(Column::Number))), Ok(CLEAN.to_vec()));
    let spaced = "# T (K) p t (s)\n20.5 1 0\n-1.25 1 60\n3e-5 1 1500\n";
    assert_eq!(rows(spaced, named(["t", "T"])), Ok(CLEAN.to_vec()));
    assert!(rows(logged, named(["time", "Load (kW)"])).unwrap_err().1.contains("`Load (W)`"));
    assert!(rows("t,a,a\n0,1,2\n1,2,3", named(["t", "a"])).unwrap_err().1.contains("several"));
}

#[test]
fn what_is_broken_or_ambiguous_names_its_line() {
    for (text, line, words) in [
        ("t,T\n0,1\n\n\n1,\n2,3\n", 5, "gap"),
        ("t,T\n0,\n1,2\n2,3\n", 2, "gap"),
        ("0,n/a\n1,2\n2,3\n", 1, "gap"),
        ("t;T\n0;1\n#N/A;2\n2;3\n", 3, "gap"),
        ("t,T\n0,high\n1,2\n2,3\n", 2, "not a number"),
        ("0,1\n1,2 K\n2,3\n", 2, "not a number"),
        ("0,1\n1,2\nTotal,3\n", 3, "not a number"),
        ("t,T\n2024-01-31 12:00,1\n2024-01-31 12:05,2\n", 2, "date"),
        ("t;T\n31.01.2024;1,5\n01.02.2024;2,5\n", 2, "date"),
        ("0\t1\n1,200\t2\n", 2, "1200"),
        ("0;1,5\n1.200;2\n", 2, "1200"),
        ("0;900\n60;1.200\n", 2, "1200"),
        ("t,T\n0,1\n1,2,5\n2,3\n", 3, "3 cells"),
        ("0,5,1,5\n1,5,2,5\n", 1, "4 columns"),
        ("load,time\n1,0\n2,1\n", 2, "columns = [2, 1]"),
        ("0,1\n2,2\n1,3\n", 3, "turn back"),
        ("1.5\n2.5\n", 1, "no rows"),
        ("", 1, "no rows"),
    ] {
        let (found, reason) = rows(text, None).expect_err(text);
        assert!(found == line && reason.contains(words), "{text}: line {found}: {reason}");
    }
}

#[test]
fn a_million_rows_are_read() {
    let text: String = (0..1_200_000).map(|row| format!("{row};{},5\n", row % 7)).collect();
    let table = parse(text.into(), None).unwrap();
    assert_eq!((table.rows().len(), table.at(1_000_000.0)), (1_200_000, 1.5));
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        cases: 8 * Config::default().cases,
        ..Config::default()
    })]

    #[test]
    fn no_text_panics(
        words in prop::collection::vec(prop::sample::select(&[
            "0", "1", "25", "1,5", "1.234", ".", ",", ";", "\t", " ", "\n", "\n", "\r", "\"", "#", "t",
            "e", "-", "−", "°", ":", "sep=", "1e999", "n/a", "(", "\n2,3\n",
        ][..]), 0..24),
        columns in prop::option::of((0..4usize, "t|T|")),
    ) {
        let (text, columns) = (words.concat(), columns.map(|(number, name)| [Column::Number(number), Column::Name(name)]));
        match rows(&text, columns) {
            Ok(rows) => prop_assert!(rows.is_sorted_by(|a, b| a[0] <= b[0])),
            Err((line, _)) => prop_assert!(line <= 1 + text.matches(['\n', '\r']).count()),
        }
    }
}
