//! Numbers, dates and times in their spellings.

use super::{Options, assert_refused, assert_says, read, values};
use crate::data::Columns;

/// A table whose column `t` has the `cells`, which `|` parts.
fn table(heading: &str, cells: &str) -> String {
    let rows: String = cells.split('|').map(|cell| format!("{cell}\t1\n")).collect();
    format!("{heading}\ty\n{rows}")
}

#[track_caller]
fn assert_reads(heading: &str, cells: &str, options: Options, wanted: &[f64]) -> Columns {
    let found =
        read(table(heading, cells), options).unwrap_or_else(|error| panic!("{cells}: {error}"));
    let is_close = |(got, wanted): (&f64, &f64)| (got - wanted).abs() <= 1e-13 * wanted.abs();
    let got = &found.values[0];
    assert!(got.len() == wanted.len() && got.iter().zip(wanted).all(is_close), "{cells}: {got:?}");
    found
}

#[test]
fn numbers_may_be_dressed() {
    for (cells, wanted) in [
        ("5%|12.5 %|0|-3％", &[0.05, 0.125, 0.0, -0.03][..]),
        ("$3.00|4.50|-$2|$-1|($1,200.50)|$(7)", &[3.0, 4.5, -2.0, -1.0, -1200.5, -7.0]),
        ("$1,200|$950", &[1200.0, 950.0]),
        ("3,50 €|1.200 €", &[3.5, 1200.0]),
        ("2 mg/L|3e2mg/L", &[2.0, 300.0]),
        ("5 min|10 min", &[5.0, 10.0]),
        ("3.5-|1,23,456|1'234.5|2.5×10^-3|=\"007\"", &[-3.5, 123_456.0, 1234.5, 0.0025, 7.0]),
        ("1 234,567|2", &[1234.567, 2.0]),
    ] {
        assert_reads("t", cells, &[], wanted);
    }
    assert_says(&assert_reads("t", "5%", &[], &[0.05]).notes, "`5%` is 0.05");
    for cells in ["5%|7", "$3|€4", "5 mV|2 V", "1|2 s|3", "1|2021-03-01", "2021-03-01|10:00:00"] {
        assert_refused(table("t", cells), &[], "is not of the same kind as");
    }
}

#[test]
fn any_cell_can_settle_the_decimal_mark() {
    for text in [
        "t;y;temp\n1;950;20\n2;1.900;20,7\n",
        "t\ty\n1,0\t950\n2\t1.900\n",
        "t;y\n1;950,0\n2;1.900\n",
    ] {
        let found = read(text, &[]).unwrap();
        assert_eq!(values(&found)[1], [950.0, 1900.0], "{text}");
        assert_says(&found.notes, "`1.900` in `y` as 1900");
    }
    for text in [
        "t;y\n1;950\n2;1.900\n",
        "t,y\n1,950\n2,1.900\n",
        "t y host\n1 950 192.168.100.200\n2 1.900 192.168.100.201\n",
    ] {
        let found = read(text, &[]).unwrap();
        assert_eq!(values(&found)[1], [950.0, 1.9], "{text}");
        assert_says(&found.warnings, "--decimal");
        for (mark, value) in [("comma", 1900.0), ("point", 1.9)] {
            let found = read(text, &[("decimal", mark)]).unwrap();
            assert_eq!((found.values[1][1], found.warnings.len()), (value, 0), "{text}");
        }
    }
    for text in ["t,y\n2,1.900\n", "t\ty\tz\n2\t1.900\t0.5\n", "t;y\n0,5;1.900\n1;2.25\n"] {
        let found = read(text, &[]).unwrap();
        assert_eq!((found.values[1][0], found.warnings.len()), (1.9, 0), "{text}");
    }
}

#[test]
fn dates_are_days_since_the_first() {
    // 2020 is a leap year.
    for cells in [
        "2020-02-28|2020-03-01|2021-02-28",
        "2020/2/28|2020/3/1|2021/2/28",
        "28/02/2020|01/03/2020|28/02/2021",
        "2/28/20|3/1/20|2/28/21",
        "28.02.20|01.03.20|28.02.21",
        "28-Feb-20|1-Mar-20|28-Feb-21",
        "Friday, February 28th, 2020|Mar. 1 2020|28FEB2021",
        "28. Februar 2020|1er mars 2020|28 de febrero de 2021",
        "2020年2月28日|2020. 03. 01.|2021년 2월 28일",
        "2020-02-28T23:00:00Z|2020-03-02 04:30+05:30|2021-02-28T18:00:00.000-0500",
        "Fri Feb 28 10:00:00 CET 2020|20200301T090000Z|Sun, 28 Feb 2021 09:00:00 GMT",
    ] {
        assert_says(
            &assert_reads("t", cells, &[], &[0.0, 2.0, 366.0]).notes,
            "`t` is in days since",
        );
    }
    assert_reads(
        "t",
        "3/13/2021 12:00 AM|3/13/2021 12:00 PM|3/14/2021 6:00 pm",
        &[],
        &[0.0, 0.5, 1.75],
    );
    assert_reads("t", "2021-01|Feb 2021|03/2021", &[], &[0.0, 31.0, 59.0]);
    assert_reads("t", "01.02.2021|01.03.2021", &[], &[0.0, 28.0]);
    let gap = read("t,y\n2021-03-01,\n2021-03-03,5\n", &[]).unwrap();
    assert_eq!(values(&gap), [[2.0], [5.0]]);
}

#[test]
fn a_date_with_two_readings_needs_its_order() {
    let cells = "01/02/2021|01/03/2021";
    assert_refused(table("t", cells), &[], "could be 2021-02-01 or 2021-01-02");
    assert_reads("t", cells, &[("dates", "dmy")], &[0.0, 28.0]);
    assert_reads("t", cells, &[("dates", "mdy")], &[0.0, 1.0]);
    assert_reads("t (mm/dd/yyyy)", cells, &[], &[0.0, 1.0]);
    assert_refused(table("t", "20/03/02|21/03/02"), &[], "--dates ymd");
    assert_refused(table("t", "13/01/2021|01/14/2021"), &[], "line 3");
    assert_refused(table("t", "2021-02-28|2021-02-29"), &[], "`2021-02-29` is not");
    assert_refused(table("t", "2021-02-28 10:00|2021-02-28 11:00Z"), &[], "time zone");
    let compact = "20210228|20210301";
    assert_says(
        &assert_reads("t", compact, &[], &[20_210_228.0, 20_210_301.0]).warnings,
        "--dates ymd",
    );
    assert_reads("t", compact, &[("dates", "ymd")], &[0.0, 1.0]);
}

#[test]
fn times_and_durations_are_seconds() {
    for (heading, cells, wanted) in [
        ("t", "09:00:00|9:01:30.5|10:00:00,25", &[0.0, 90.5, 3600.25][..]),
        ("t", "11:30 AM|12:30 PM|1:00 p.m.", &[0.0, 3600.0, 5400.0]),
        ("t (hh:mm)", "09:30|10:00", &[0.0, 1800.0]),
        ("t (mm:ss)", "09:30|75:00", &[570.0, 4500.0]),
        ("t", "01:30.5|59:00.0", &[90.5, 3540.0]),
        ("t", "1:00:00|26:00:00|-0:00:05", &[3600.0, 93_600.0, -5.0]),
        (
            "t",
            "0|30 s|2 min|1h 30m|PT1M30S|2 days 01:00:00",
            &[0.0, 30.0, 120.0, 5400.0, 90.0, 176_400.0],
        ),
    ] {
        let found = assert_reads(heading, cells, &[], wanted);
        assert_says(&found.notes, "seconds");
        assert_eq!(found.warnings, [""; 0], "{cells}");
    }
    let night = assert_reads("t", "23:59:00|00:01:00|00:02:00", &[], &[0.0, 120.0, 180.0]);
    assert_says(&night.warnings, "pass midnight (line 3)");
    assert_says(
        &assert_reads("t", "09:30|10:00", &[], &[0.0, 1800.0]).warnings,
        "hours and minutes",
    );
    assert_refused(table("t", "09:30|45:00"), &[], "or minutes and seconds");
}
