mod cells;
mod lines;
mod workbooks;

use super::{Columns, Layout, Series, Sheet};
use crate::options::{self, Group, Request};
use crate::support::error::Result;

type Options<'a> = &'a [(&'a str, &'a str)];

fn open(bytes: &[u8], options: Options, wanted: &[&str]) -> Result<Sheet> {
    let mut request = Request::default();
    for (key, text) in options {
        options::set(&mut request, &[Group::Layout], key, (*text).into())?;
    }
    let wanted: Vec<String> = wanted.iter().map(|name| name.to_string()).collect();
    Sheet::from_bytes("data", bytes.to_vec(), &request.fit.layout, &wanted, Default::default())
}

/// The columns `t` and `y`, as for the model `y = a*t`.
fn read(bytes: impl AsRef<[u8]>, options: Options) -> Result<Columns> {
    let sheet = open(bytes.as_ref(), options, &["t", "y", "a"])?;
    let place = |name: &str| sheet.find(name, true)?.ok_or_else(|| sheet.missing(name));
    sheet.read(&[place("t")?, place("y")?])
}

fn values(columns: &Columns) -> Vec<Vec<f64>> {
    columns.values.iter().map(|column| column.to_vec()).collect()
}

#[track_caller]
fn assert_says(texts: &[String], wanted: &str) {
    assert!(texts.iter().any(|text| text.contains(wanted)), "`{wanted}` is not in {texts:?}");
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, options: Options, cause: &str) {
    let outcome =
        read(&bytes, options).map(|columns| values(&columns)).map_err(|error| error.to_string());
    let text = String::from_utf8_lossy(bytes.as_ref());
    assert!(
        outcome.as_ref().is_err_and(|error| error.contains(cause)),
        "{text}: wanted `{cause}`, got {outcome:?}"
    );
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
        "```\n| t | y |\n|---|--:|\n| 1 | 0.5 |\n| 2.5 | -1.125 |\n| 1300 | 4 |\n```\n",
        "note, t, y\n \"a, b\", 1, 0.5\n5\" pipe, 2.5, -1.125\n\"\"\"c\"\"\", 1300, 4\n",
        "\"Run 4\nt,y\n1,0.5\n2.5,-1.125\n1300,4\n\0\0\0",
        "t y note\n1 0.5 first\n2.5 -1.125\n1300 4\n",
        "when t y\n2026-01-01 10:00:00 1 0.5\n2026-01-01 11:00:00 2.5 -1.125\n2026-01-01 12:00:00 1300 4\n",
        "t,y,,a,1.98\n1,0.5,,b,1.06\n2.5,-1.125,checked\n1300,4\n",
        "t,y\n(1),(2)\n1,0.5\n2.5,-1.125\n1300,4\n",
        "t,y\n1/s,10^3 m\n1,0.5\n2.5,-1.125\n1300,4\n(3 rows)\n",
    ] {
        let found = read(text, &[]).map(|columns| values(&columns));
        assert_eq!(found, Ok(CLEAN.map(Vec::from).to_vec()), "{text}");
    }
}

#[test]
fn reads_utf16_and_windows_1252() {
    let text = "Adsorção\nt\ty\n1\t0.5\n2.5\t-1.125\n1300\t4\n";
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let narrow = encoding_rs::WINDOWS_1252.encode(text).0.to_vec();
    for bytes in [[&[0xff, 0xfe], &wide[..]].concat(), narrow] {
        assert_eq!(values(&read(&bytes, &[]).unwrap()), CLEAN);
    }
    assert!(read(&wide, &[]).err().unwrap().to_string().contains("utf-16le"));
    assert_eq!(values(&read(&wide, &[("encoding", "utf-16le")]).unwrap()), CLEAN);
    for name in ["c (µM)", "T (°C)", "Température", "Größe", "d (Å)", "A (m²)", "cost (£)"]
    {
        let bytes = encoding_rs::WINDOWS_1252.encode(&format!("{name},y\n1,2\n")).0.to_vec();
        assert_eq!(open(&bytes, &[], &[]).unwrap().names(), [name, "y"]);
    }
    let japanese = encoding_rs::SHIFT_JIS.encode("時間,温度\n1,2\n").0;
    assert_eq!(
        open(&japanese, &[("encoding", "shift_jis")], &[]).unwrap().names(),
        ["時間", "温度"]
    );
}

#[test]
fn names_what_it_cannot_read() {
    for (text, cause) in [
        ("t,y\n1,2\n\n3,4x\n5,6\n", "line 4: column `y`: `4x` is not a number"),
        ("t,y\n1O,2O\n3,4\n", "line 2"),
        ("t,y\n1,2\nab,cd\n3,4\n", "line 3"),
        ("t,y\n1,2\n3,inf\n", "`inf` is not a number"),
        ("t\ty\n1,234\t2\n3\t4\n", "could be 1.234 or 1234"),
        ("t;y\n1,234;2.5\n3;4\n", "could be 1.234 or 1234"),
        ("t,y\n1,2\n3,overload\n", "line 3"),
        ("t,y\n1,2\nl0,4\n", "`l0` is not a number"),
        ("t,y\n1,2\n3,<0.05\n", "`<0.05` is not a number"),
        ("id,t,y\na,1,2\nb,lost,4\n", "`lost` is not a number"),
        ("t,y\nabc,def\n", "`abc` is not a number"),
        ("t y\n1 5 mV\n2 1 V\n", "3 cells"),
        ("t,y,note\n1,2,a\n1,5,2,b\n3,4,c\n", "4 cells"),
        ("t,y,note\n1,2,\"\n3,4,\"\n5,6,b\n", "never closed"),
        ("t,y\n1,2\n3,4\n\npeak,height\n5,6\n", "more rows follow on line 6"),
        ("t,y\n1,5,2,5\n3,5,4,5\n", "4 cells"),
        ("1,2\n3,4\n", "no header"),
        ("t,y,y\n1,2,3\n", "column 2 or column 3"),
        ("t,y,note\n1,2,\"open\n3,4,b\n", "never closed"),
        ("t,y\n", "no complete row"),
        ("", "no rows"),
    ] {
        assert_refused(text, &[], cause);
    }
}

#[test]
fn options_settle_what_is_ambiguous() {
    let found = read("1,234\t2\n3\t4\n", &[("columns", "y,t"), ("decimal", "comma")]).unwrap();
    assert_eq!(values(&found), [[2.0, 4.0], [1.234, 3.0]]);
}

#[test]
fn options_choose_the_lines() {
    let text = "t,y\n1,2\n3,4\n\nt,y\n0,0\n5,6\n7,8\n";
    for (options, lines) in [
        (&[("last_line", "3")][..], &[2, 3][..]),
        (&[("skip", "3")], &[6, 7, 8]),
        (&[("header", "5")], &[6, 7, 8]),
        (&[("header", "5"), ("skip", "6")], &[7, 8]),
        (&[("header", "0"), ("skip", "6"), ("columns", "t,y")], &[7, 8]),
    ] {
        let found = read(text, options).unwrap();
        assert_eq!(*found.lines, lines, "{options:?}");
        assert_says(&found.notes, "as asked");
    }
    let numbered = read("400,500\n1,2\n", &[("header", "1"), ("columns", "t,y")]).unwrap();
    assert_eq!(values(&numbered), [[1.0], [2.0]]);
    assert_refused(text, &[("header", "4")], "no header on line 4");
    assert_refused(text, &[("header", "40")], "no header on line 40");
    assert_refused(text, &[("skip", "40")], "no rows after the first 40 lines");
    assert_refused(text, &[("skip", "-1")], "whole number");
}

#[test]
fn a_raised_token_stops_the_reading() {
    let cancel = crate::support::cancel::Cancel::watching(std::sync::Arc::new(true.into()));
    let outcome = Sheet::from_bytes("data", b"t\n1\n".to_vec(), &Layout::default(), &[], cancel);
    assert!(outcome.is_err_and(|error| error.message().contains("Ctrl-C")));
}

#[test]
fn all_the_columns_are_found_without_a_model() {
    for (text, names) in [
        ("Operator,Bob\nt,y\n1,2\n3,4\n", &["t", "y"][..]),
        ("t,y\ns,mV\n1,2\n3,4\n", &["t", "y"]),
        ("# t y\n1 2\n3 4\n", &["t", "y"]),
        ("t;y\n1,0;2\n3,0;4\n", &["t", "y"]),
        ("t,450,500\n1,2,0\n3,4,0\n", &["t", "450", "500"]),
        ("UNITS\tnm\nXYDATA\n1\t2\n3\t4\n", &["col1", "col2"]),
    ] {
        let sheet = open(text.as_bytes(), &[], &[]).unwrap();
        assert_eq!(sheet.names(), names, "{text}");
        assert_eq!(whole(&sheet)[..2], ["[1.0, 3.0]", "[2.0, 4.0]"], "{text}");
    }
    let text = b"id,day,y,when\na,2021-03-01,1,01/02/2021\nb,,2,01/03/2021\nc,2021-03-04,,\n";
    assert_eq!(
        whole(&open(text, &[], &[]).unwrap()),
        ["a b c", "[0.0, NaN, 3.0]", "[1.0, 2.0, NaN]", "01/02/2021 01/03/2021 "]
    );
}

fn whole(sheet: &Sheet) -> Vec<String> {
    let shown = |series| match series {
        Series::Numbers(values) => format!("{values:?}"),
        Series::Texts(texts, _) => texts.join(" "),
    };
    sheet.read_all().unwrap().0.into_iter().map(shown).collect()
}
