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
        assert_refused(text, &[], "--decimal");
        for (mark, value) in [("comma", 1900.0), ("point", 1.9)] {
            let found = read(text, &[("decimal", mark)]).unwrap();
            assert_eq!(found.values[1][1], value, "{text}");
        }
    }
    for text in [
        "t,y\n2,1.900\n",
        "t\ty\n1\t1.900\n2\t3.800\n",
        "t;y\n1;1,900\n",
        "t\ty\tz\n2\t1.900\t0.5\n",
        "t;y\n0,5;1.900\n1;2.25\n",
    ] {
        let found = read(text, &[]).unwrap();
        assert_eq!((found.values[1][0], found.notes.len()), (1.9, 0), "{text}");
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
    for (compact, days) in
        [("20210228|20210301", 1.0), ("202012|202101", 31.0), ("202102281200|202103010000", 0.5)]
    {
        assert_refused(table("t", compact), &[], "--dates ymd");
        assert_reads("t", compact, &[("dates", "ymd")], &[0.0, days]);
    }
    assert_reads("t", "20210228|20210301", &[("dates", "none")], &[20_210_228.0, 20_210_301.0]);
}

#[test]
fn years_of_two_digits_lie_close_together() {
    assert_reads("t", "1-Jan-67|1-Jan-68|1-Jan-69|1-Jan-70", &[], &[0.0, 365.0, 731.0, 1096.0]);
    // From 1960, there are 10 leap days to 2000, and 15 to 2020.
    assert_reads("t", "1.1.60|1.1.80|1.1.00|1.1.20", &[], &[0.0, 7305.0, 14_610.0, 21_915.0]);
    assert_refused(table("t", "1.1.00|1.1.50"), &[], "two centuries");
}

#[test]
fn columns_of_times_share_their_origin() {
    let gaps = |text: &str| {
        let found = read(text, &[]).unwrap_or_else(|error| panic!("{text}: {error}"));
        Vec::from_iter(
            found.values[0].iter().zip(&*found.values[1]).map(|(start, stop)| stop - start),
        )
    };
    assert_eq!(gaps("t,y\n10:00:00,10:05:00\n10:10:00,10:20:00\n"), [300.0, 600.0]);
    assert_eq!(gaps("t,y\n23:50:00,00:10:00\n00:30:00,00:35:00\n"), [1200.0, 300.0]);
    assert_eq!(gaps("t,y\n2021-03-01,2021-03-04\n2021-03-02,2021-04-02\n"), [3.0, 31.0]);
    // The date says when the day ends, so the clock does not say it again.
    let both = read("t,y\n2021-03-01,23:00:00\n2021-03-02,01:00:00\n", &[]).unwrap();
    assert_eq!(values(&both), [[0.0, 1.0], [82_800.0, 3600.0]]);
    assert_refused("t,y\n22:00:00,06:00:00\n23:00:00,07:00:00\n", &[], "--times");
    assert_refused("t,y\n2021-03-01,12:30:00\n2021-03-01,01:00:00\n", &[], "12-hour clock");
}

#[test]
fn a_mark_for_a_gap_is_no_value() {
    for (above, mark) in [
        ("", "-9999"),
        ("", "-999.9"),
        ("", "***"),
        ("# -1 marks missing data\n", "-1"),
        ("# Missing: M\n", "M"),
    ] {
        let found =
            read(format!("{above}{}", table("t", &format!("350|{mark}|352|353"))), &[]).unwrap();
        assert_eq!(values(&found)[0], [350.0, 352.0, 353.0], "{mark}");
    }
    for mark in ["9999", "-99", "9.9e37"] {
        let cells = format!("1|{mark}|2");
        assert_refused(table("t", &cells), &[], "--missing");
        assert_reads("t", &cells, &[("missing", "none")], &[1.0, mark.parse().unwrap(), 2.0]);
    }
    assert_reads("t", "5|ND|6|77", &[("missing", "ND,77")], &[5.0, 6.0]);
    assert_reads("t", "9|99|999|9999", &[], &[9.0, 99.0, 999.0, 9999.0]);
    assert_reads("t", "-999|-500|0", &[], &[-999.0, -500.0, 0.0]);
    let counted = read(format!("# 1 value is missing\n{}", table("t", "1|2|3")), &[]).unwrap();
    assert_eq!(values(&counted)[0], [1.0, 2.0, 3.0]);
}

#[test]
fn times_and_durations_are_seconds() {
    for (heading, cells, wanted) in [
        ("t", "09:00:00|9:01:30.5|10:00:00,25", &[0.0, 90.5, 3600.25][..]),
        ("t", "11:30 AM|12:30 PM|1:00 p.m.", &[0.0, 3600.0, 5400.0]),
        ("t (hh:mm)", "09:30|10:00", &[0.0, 1800.0]),
        ("t (mm:ss)", "09:30|75:00", &[570.0, 4500.0]),
        ("t", "09:30|10:00", &[0.0, 1800.0]),
        ("t", "00:00:10|00:00:20", &[10.0, 20.0]),
        ("t", "1:00:00|2:00:00|4:00:00", &[3600.0, 7200.0, 14_400.0]),
        ("t", "3:10:00|2:20:00", &[11_400.0, 8400.0]),
        ("t (elapsed)", "3:10:00|3:20:00", &[11_400.0, 12_000.0]),
        ("t", "11:30:00|12:30:00|1:00:00", &[0.0, 3600.0, 5400.0]),
        ("t", "23:59:00|00:01:00|00:02:00", &[0.0, 120.0, 180.0]),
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
    }
    for cells in ["00:10|00:20", "3:10:00|3:20:00", "08:00:00|22:00:00|08:00:00|22:00:00"] {
        assert_refused(table("t", cells), &[], "--times");
    }
    assert_reads("t", "00:10|00:20", &[("times", "mm:ss")], &[10.0, 20.0]);
    assert_reads("t", "00:10|00:20", &[("times", "elapsed")], &[600.0, 1200.0]);
    assert_reads("t", "3:10:00|3:20:00", &[("times", "clock")], &[0.0, 600.0]);
    assert_refused(table("t", "09:30|45:00"), &[], "or minutes and seconds");
}
