use super::{Layout, Sheet};
use crate::error::Result;

fn read(text: &[u8], layout: &Layout) -> Result<(Vec<Vec<f64>>, String)> {
    let wanted = ["t", "y", "a"].map(String::from);
    let sheet = Sheet::from_bytes("data", text.to_vec(), layout, &wanted, Default::default())?;
    let place = |name: &str| sheet.find(name, true)?.ok_or_else(|| sheet.missing(name));
    let columns = sheet.read(&[place("t")?, place("y")?])?;
    Ok((columns.values.iter().map(|column| column.to_vec()).collect(), columns.notes.join(" ")))
}

const CLEAN: [[f64; 3]; 2] = [[1.0, 2.5, 1300.0], [0.5, -1.125, 4.0]];

#[test]
fn reads_the_same_table_however_it_is_saved() {
    for text in [
        "t,y\n1,0.5\n2.5,-1.125\n1300,4",
        "\u{feff}T , Y\r\n1, 0.5\r\n\r\n2.5, -1.125\r\n,\r\n1.3e3, 4\r\n",
        "t;y\n1;0,5\n2,5;-1,125\n1.300,0;4\n",
        "sep=;\nt;y;\n1;0,5;\n2,5;−1,125;\n1 300;4;\n",
        "t\ty\n1\t0,5\n2,5\t-1,125\n1300\t4\n",
        "# y = a*t\n#  t   y\n 1   0.5\n2.5  -1.125 # doubtful\n1.3D3 4\n",
        "Run 4, bench 2\nOperator,7\n\nt (s),y [mV],note\n1,0.5,\"a, b\"\n2.5,-1.125,\"two\nlines\"\n\"1,300\",4,\n",
        "t,y\ns,mV\n1,0.5\n2.5,-1.125\n1300,4\nEnd of data\n",
        "day,t,y\n2026-01-01,1,0.5\n2026-01-02,2.5,-1.125\n2026-01-03,1300,4\n",
        "\"t\",\"y\"\n\"1\",\"0,5\"\n\"2,5\",\"-1,125\"\n\"1300\",\"4\"\n",
        "\"t\" \"y\"\n\"1\" 1 0.5\n\"2\" 2.5 -1.125\n\"3\" 1300 4\n",
        "site name   t     y\nold mill    1     0.5\nnew mill    2.5   -1.125\nweir        1300  4\n",
        "t (s) y (m)\n1 0.5\n2.5 -1.125\n1300 4\n",
        "id,t,y\na,1,0.5\nb,2.5,-1.125\nc,１３００,4\nTotal,1303.5,3.375\n",
        "t|y\n1|0.5\n2.5|-1.125\n1300|4\n",
    ] {
        let found = read(text.as_bytes(), &Layout::default()).map(|(values, _)| values);
        assert_eq!(found, Ok(CLEAN.map(Vec::from).to_vec()), "{text}");
    }
}

#[test]
fn reads_utf16_and_windows_1252() {
    let text = "Adsorção\nt\ty\n1\t0.5\n2.5\t-1.125\n1300\t4\n";
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let narrow = encoding_rs::WINDOWS_1252.encode(text).0.to_vec();
    for bytes in [[&[0xff, 0xfe], &wide[..]].concat(), wide, narrow] {
        assert_eq!(read(&bytes, &Layout::default()).unwrap().0, CLEAN);
    }
}

#[test]
fn reads_the_sheet_that_has_the_columns() {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write(0, 0, "About this file").unwrap();
    let sheet = book.add_worksheet();
    for (column, (name, values)) in (1..).zip(["t", "y"].into_iter().zip(CLEAN)) {
        sheet.write(2, column, name).unwrap().write_column(3, column, values).unwrap();
    }
    let (values, notes) = read(&book.save_to_buffer().unwrap(), &Layout::default()).unwrap();
    assert_eq!(values, CLEAN);
    assert!(notes.contains("Sheet2"), "{notes}");
}

#[test]
fn counts_the_rows_that_it_skips() {
    let (values, notes) = read(b"t,y\n1,\n2,3\nNA,4\n#N/A,5\n6\n", &Layout::default()).unwrap();
    assert_eq!(values, [[2.0], [3.0]]);
    assert!(notes.contains("4 rows with a missing value (lines 2, 4, 5, 6)"), "{notes}");
}

#[test]
fn names_what_it_cannot_read() {
    for (text, cause) in [
        ("t,y\n1,2\n\n3,4x\n5,6\n", "line 4: column `y`: `4x` is not a number"),
        ("t,y\n1O,2O\n3,4\n", "line 2"),
        ("t,y\n1,2\nab,cd\n3,4\n", "line 3"),
        ("t,y\n1,2\n3,inf\n", "`inf` is not a number"),
        ("t\ty\n1,234\t2\n3\t4\n", "could be 1.234 or 1234"),
        ("t;y\n1.234;2,5\n3;4\n", "could be 1.234 or 1234"),
        ("t,y\n1,5,2,5\n3,5,4,5\n", "4 cells"),
        ("1,2\n3,4\n", "no header"),
        ("t,y,y\n1,2,3\n", "column 2 or column 3"),
        ("t,y,note\n1,2,\"open\n3,4,b\n", "never closed"),
        ("t,y\n", "no complete row"),
        ("", "no rows"),
    ] {
        let error = read(text.as_bytes(), &Layout::default()).unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn options_settle_what_is_ambiguous() {
    let columns = Some(vec!["y".into(), "t".into()]);
    let layout = Layout { columns, decimal: Some("comma".into()), ..Layout::default() };
    assert_eq!(read(b"1,234\t2\n3\t4\n", &layout).unwrap().0, [[2.0, 4.0], [1.234, 3.0]]);
}
