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
    let with_results = |formula: &str, results: [&str; 2]| {
        book(|sheet| {
            for (row, result) in (4..).zip(results) {
                sheet.write(row, 2, Formula::new(formula).set_result(result)).unwrap();
            }
        })
    };
    assert_refused(
        with_results("B5-1", ["", ""]),
        &[],
        "line 5: column `y`: `=B5-1` is a formula that was never calculated",
    );
    // B5 is 2, so this 0 is right.
    assert_eq!(values(&read(with_results("B5-2", ["0", "1"]), &[]).unwrap())[1], [2.0, 0.0, 1.0]);
    let partly = book(|sheet| {
        sheet
            .write(4, 2, Formula::new("2*B5").set_result("4"))
            .unwrap()
            .write(5, 2, Formula::new("2*B6"))
            .unwrap();
    });
    assert_refused(
        partly,
        &[],
        "line 6: column `y`: `=2*B6` is a formula that was never calculated",
    );
    assert_says(
        &read(with_results("B5-2", ["#NAME?", "1"]), &[]).unwrap().notes,
        "missing value (line 5)",
    );
}

#[test]
fn the_format_of_a_cell_tells_dates_from_times() {
    for (format, stored, wanted) in [
        ("mm/dd/yy", [45_292.0, 45_293.5, 45_323.0], [0.0, 1.5, 31.0]),
        ("h:mm", [0.5, 0.75, 0.875], [0.0, 21_600.0, 32_400.0]),
        ("[h]:mm:ss", [0.25, 0.5, 1.5], [21_600.0, 43_200.0, 129_600.0]),
        ("mm:ss", [0.25 / 24.0, 0.5 / 24.0, 0.75 / 24.0], [900.0, 1800.0, 2700.0]),
        ("0%", [0.05, 0.5, 1.125], [0.05, 0.5, 1.125]),
    ] {
        let bytes = book(|sheet| {
            sheet
                .write_column_with_format(3, 1, stored, &Format::new().set_num_format(format))
                .unwrap();
        });
        let found = read(bytes, &[]).unwrap();
        assert_eq!(found.values[0][..], wanted, "{format}");
    }
}

#[test]
fn a_merged_cell_holds_for_each_of_its_rows() {
    let bytes = book(|sheet| {
        sheet.merge_range(0, 1, 0, 2, "Run 4", &Format::new()).unwrap();
        sheet.merge_range(6, 1, 7, 1, "", &Format::new()).unwrap().write(6, 1, 5).unwrap();
        sheet.write_column(6, 2, [9, 11]).unwrap();
    });
    assert_eq!(
        values(&read(bytes, &[]).unwrap()),
        [[1.0, 2.0, 3.0, 5.0, 5.0], [2.0, 4.0, 6.0, 9.0, 11.0]]
    );
}

#[track_caller]
fn assert_filters_the_second_row(bytes: &[u8]) {
    assert_refused(bytes, &[], "hidden by a filter");
    assert_eq!(values(&read(bytes, &[("hidden", "use")]).unwrap()), LINE);
    assert_eq!(values(&read(bytes, &[("hidden", "skip")]).unwrap()), [[1.0, 3.0], [2.0, 6.0]]);
}

#[test]
fn rows_that_a_filter_hides_need_a_choice() {
    assert_filters_the_second_row(&book(|sheet| {
        sheet.autofilter(2, 1, 5, 2).unwrap().set_row_hidden(4).unwrap();
    }));
    let folded = book(|sheet| {
        sheet.set_row_hidden(4).unwrap();
    });
    assert_eq!(values(&read(folded, &[]).unwrap()), LINE);
}

fn zipped(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in parts {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut archive, bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A sheet in OpenDocument, with the header `t`, `y` over the `rows`: their attributes, and those of their cells.
fn open_document(rows: &[(&str, [&str; 2])]) -> Vec<u8> {
    let cell = |own: &str| match own {
        "" => "<table:covered-table-cell/>".into(),
        _ if own.starts_with(char::is_numeric) => {
            format!("<table:table-cell office:value-type='float' office:value='{own}'/>")
        }
        _ if own.len() == 1 => {
            format!("<table:table-cell office:value-type='string' office:string-value='{own}'/>")
        }
        _ => format!("<table:table-cell table:{own}/>"),
    };
    let row = |(own, cells): &(&str, [&str; 2])| {
        format!("<table:table-row {own}>{}</table:table-row>", cells.map(cell).concat())
    };
    let rows: String = [("", ["t", "y"])].iter().chain(rows).map(row).collect();
    let content = format!(
        "<office:document-content><table:table table:name='S'>{rows}</table:table></office:document-content>"
    );
    let kind = b"application/vnd.oasis.opendocument.spreadsheet";
    zipped(&[
        ("mimetype", kind),
        ("META-INF/manifest.xml", b"<manifest/>"),
        ("content.xml", content.as_bytes()),
    ])
}

#[test]
fn open_document_has_the_same_traps() {
    let (first, last) = (("", ["1", "2"]), ("", ["3", "6"]));
    assert_filters_the_second_row(&open_document(&[
        first,
        ("table:visibility='filter'", ["2", "4"]),
        last,
    ]));
    let merged =
        open_document(&[("", ["1' table:number-rows-spanned='2", "2"]), ("", ["", "3"]), last]);
    assert_eq!(values(&read(merged, &[]).unwrap()), [[1.0, 1.0, 3.0], [2.0, 3.0, 6.0]]);
    let mean = ("", ["9", "4' table:formula='of:=AVERAGE([.B2:.B4])"]);
    assert_eq!(
        values(&read(open_document(&[first, ("", ["2", "4"]), last, mean]), &[]).unwrap()),
        LINE
    );
    assert_refused(
        open_document(&[first, ("", ["2", "formula='of:=2*[.A3]'"]), last]),
        &[],
        "never calculated",
    );
}

#[test]
fn the_binary_formats_tell_their_filtered_rows() {
    use crate::data::markup::Markup;
    let rows =
        |markup: Option<Markup>| Vec::from_iter(markup.unwrap().filtered.into_iter().flatten());
    let biff =
        |kind: u16, data: &[u8]| [&kind.to_le_bytes()[..], &[data.len() as u8, 0], data].concat();
    let row = |number: u8, flags: u8| {
        biff(0x208, &[number, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, flags, 1, 0, 0])
    };
    let stream = [
        biff(0x85, &[12, 0, 0, 0]),
        biff(0x0a, &[]),
        biff(0x9b, &[]),
        row(1, 0),
        row(2, 0x20),
        biff(0x0a, &[]),
    ];
    let mut file = cfb::CompoundFile::create(std::io::Cursor::new(Vec::new())).unwrap();
    std::io::Write::write_all(&mut file.create_stream("Workbook").unwrap(), &stream.concat())
        .unwrap();
    assert_eq!(
        rows(Markup::of_xls(&std::io::Cursor::new(file.into_inner().into_inner().into()), 0)),
        [2]
    );

    let row = |number: u8, flags: u8| [0, 12, number, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, flags];
    let book = zipped(&[
        ("xl/workbook.bin", &[0x9c, 1, 14, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, b'r', 0]),
        ("xl/_rels/workbook.bin.rels", b"<Relationship Id='r' Target='s.bin'/>"),
        ("xl/s.bin", &[&row(1, 0)[..], &row(3, 0x10), &[0xa1, 1, 0]].concat()),
    ]);
    assert_eq!(rows(Markup::of_xlsb(&std::io::Cursor::new(book.into()), 0)), [3]);
}
