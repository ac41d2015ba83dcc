use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};

use super::{assert_refused, assert_says, read, values};

/// t = 1, 2, 3 and y = `slope`·t, from B3.
fn fill(sheet: &mut Worksheet, slope: f64) -> &mut Worksheet {
    sheet.write_row(2, 1, ["t", "y"]).unwrap();
    sheet
        .write_column(3, 1, [1, 2, 3])
        .unwrap()
        .write_column(3, 2, [slope, 2.0 * slope, 3.0 * slope])
        .unwrap()
}

fn book(change: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut book = Workbook::new();
    change(fill(book.add_worksheet(), 2.0));
    book.save_to_buffer().unwrap()
}

const LINE: [[f64; 3]; 2] = [[1.0, 2.0, 3.0], [2.0, 4.0, 6.0]];

#[test]
fn the_first_visible_sheet_with_the_columns_is_read() {
    let mut book = Workbook::new();
    book.add_worksheet().write(0, 0, "About this file").unwrap();
    fill(book.add_worksheet(), 7.0).set_hidden(true);
    fill(book.add_worksheet(), 2.0);
    fill(book.add_worksheet(), 9.0);
    let bytes = book.save_to_buffer().unwrap();
    let found = read(&bytes, &[]).unwrap();
    assert_eq!(values(&found), LINE);
    assert_says(&found.notes, "Sheet3");
    assert_eq!(read(&bytes, &[("sheet", "sheet2")]).unwrap().values[1][0], 7.0);
}

#[test]
fn what_lies_around_the_table_does_not_matter() {
    let bytes = book(|sheet| {
        sheet
            .write_blank(1_048_575, 16_383, &Format::new().set_background_color("FFFF00"))
            .unwrap();
        sheet.write(0, 0, "Run 4").unwrap().write(900_000, 9000, "stray").unwrap();
        sheet.write(2, 4, "a").unwrap().write(2, 5, 1.98).unwrap().write(3, 3, 17).unwrap();
        sheet.write(5, 4, "Mean").unwrap().write(5, 5, 4).unwrap();
        sheet.write(6, 1, Formula::new("SUM(B4:B6)")).unwrap();
        sheet.write(6, 2, Formula::new("SUM(C4:C6)").set_result("12")).unwrap();
    });
    let found = read(bytes, &[]).unwrap();
    assert_eq!(values(&found), LINE);
    assert_says(&found.notes, "beside the table (lines 3, 4, 6, 900001)");
    assert_says(&found.notes, "totals or statistics (line 7)");
}

#[test]
fn a_cell_that_begins_with_a_hash_is_data() {
    let bytes = book(|sheet| {
        sheet.write_column(2, 0, ["id", "#a", "% b", "// c", "# no numbers here"]).unwrap();
    });
    assert_eq!(values(&read(bytes, &[]).unwrap()), LINE);
}

#[test]
fn a_formula_needs_its_result() {
    let with_results = |results: [&str; 2]| {
        book(|sheet| {
            for (row, result) in (4..).zip(results) {
                sheet.write(row, 2, Formula::new("B5-2").set_result(result)).unwrap();
            }
        })
    };
    assert_refused(
        with_results(["", ""]),
        &[],
        "line 5: column `y`: `=B5-2` is a formula that was never calculated",
    );
    assert_eq!(values(&read(with_results(["0", "1"]), &[]).unwrap())[1], [2.0, 0.0, 1.0]);
    assert_says(&read(with_results(["#NAME?", "1"]), &[]).unwrap().notes, "missing value (line 5)");
}

#[test]
fn the_format_of_a_cell_tells_dates_from_times() {
    for (format, stored, wanted) in [
        ("mm/dd/yy", [45_292.0, 45_293.5, 45_323.0], [0.0, 1.5, 31.0]),
        ("h:mm", [0.5, 0.75, 0.875], [0.0, 21_600.0, 32_400.0]),
        ("[h]:mm:ss", [0.25, 0.5, 1.5], [21_600.0, 43_200.0, 129_600.0]),
        ("0%", [0.05, 0.5, 1.125], [0.05, 0.5, 1.125]),
    ] {
        let bytes = book(|sheet| {
            sheet
                .write_column_with_format(3, 1, stored, &Format::new().set_num_format(format))
                .unwrap();
        });
        let found = read(bytes, &[]).unwrap();
        assert_eq!((&found.values[0][..], found.warnings.len()), (&wanted[..], 0), "{format}");
    }
}
