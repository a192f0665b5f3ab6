//! The affordable rows of all twelve tables, from compiled kernels.

#[path = "../examples/paper/equations.rs"]
mod equations;
#[allow(dead_code)]
#[path = "../examples/paper/rows.rs"]
mod rows;

use scheme_runtime::corrected_scheme;

use rows::Verdict;

#[test]
fn affordable_rows_agree() {
    let mut tables = std::collections::BTreeSet::new();
    for row in
        rows::all().iter().filter(|row| row.work() <= 60_000_000 && row.status != "unchecked")
    {
        let outcome = row.compute(false).unwrap();
        let expected = match row.status {
            "reproduced" => Verdict::Agrees,
            "differs" => Verdict::AgreesWithNumPy,
            _ => Verdict::BlowsUpAsPrinted,
        };
        assert_eq!(
            row.verdict(&outcome),
            expected,
            "table {} {} {} {:?}: {:e}",
            row.table,
            row.case,
            row.ratio,
            row.intervals,
            outcome.error
        );
        tables.insert(row.table);
    }
    assert_eq!(tables.len(), 12);
    assert_eq!(rows::all().len(), 388);
}

#[test]
fn a_long_run_does_not_drift() {
    let row = rows::all()
        .into_iter()
        .find(|row| (row.table, row.case, row.ratio, row.steps) == (7, "I", "1/6", 38400))
        .unwrap();
    assert_eq!(row.verdict(&row.compute(false).unwrap()), Verdict::Agrees);
}

#[test]
fn the_greatest_error_over_time_is_not_the_final_one() {
    let row = rows::all()
        .into_iter()
        .find(|row| (row.table, row.case, row.ratio) == (9, "I", "1/6"))
        .unwrap();
    let outcome = row.compute(true).unwrap();
    assert_eq!(format!("{:.1e} {:.1e}", outcome.error, outcome.greatest_error), "1.3e-13 2.0e-3");
}
