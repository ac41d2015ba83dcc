//! Which lines are data, and the account of the others.

use std::collections::BTreeSet;

use super::{assert_refused, assert_says, read, values};

const FIVE_ROWS: &str = "id,t,y\na,1,3\nb,2,5\nc,3,7\nd,4,9\ne,5,16\n";

#[track_caller]
fn assert_uses(text: &str, lines: &[u32]) -> super::Columns {
    let found = read(text, &[]).unwrap_or_else(|error| panic!("{text}: {error}"));
    assert_eq!(*found.lines, lines, "{text}");
    found
}

#[test]
fn instruments_put_settings_above_beside_and_below() {
    let rows =
        |form: &dyn Fn(u32, u32) -> String| (1..=8).map(|t| form(t, 2 * t)).collect::<String>();
    let (commas, tabs) = (rows(&|t, y| format!("{t},{y}\n")), rows(&|t, y| format!("{t}\t{y}\n")));
    let settings: String = (0..700).map(|k| format!("Setting{k},{k}\n")).collect();
    let beside =
        |t: u32| ["Record Length,8,Points", "Interval,1e-3,s"].get(t as usize - 1).unwrap_or(&",,");
    let named = [("columns", "t,y")];
    for (text, options) in [
        (format!("t,y,Start,Increment,\nSequence,Volt,-1e-3,2e-6,\n{commas}"), &[][..]),
        (format!("Model,X1\nChannel,A\nUnits,s,V\nt,5\n\nLabel,\nt,y\n{commas}"), &[]),
        (
            format!("\"TOA5\",\"CR6\",\"12\"\n\"t\",\"y\"\n\"s\",\"mV\"\n\"\",\"Avg\"\n{commas}"),
            &[],
        ),
        (format!("t,y\n{}{commas}", "NA,NA\n".repeat(400)), &[]),
        (rows(&|t, y| format!("Key,{},,{t},{y}\n", if t < 6 { "1" } else { "CH1" })), &named),
        (format!("{settings}t,y\n{commas}"), &[]),
        (format!("{settings}{commas}"), &named),
        (
            format!("NPOINTS\t8\nYUNITS\tABS\nXYDATA\n{tabs}\n[Info]\nPoints\t8\nSlit 1\t2.0 nm\n"),
            &named,
        ),
        (
            format!(
                "Date: Mon Mar 02 10:00:00 CET 2020\nScans: 1\n>>>Begin Data<<<\n{tabs}>>>End Data<<<\n"
            ),
            &named,
        ),
        (format!("Operator,Bob\nGain,5\n{}", tabs.replace('\t', "  ")), &named),
        (format!("8,2\nDATA\n{commas}"), &named),
        (format!("id,t,y\n{}End of data\nPoints,8\n", rows(&|t, y| format!("s,{t},{y}\n"))), &[]),
        (rows(&|t, y| format!("{},{t},{y},\n", beside(t))), &named),
    ] {
        let found = read(&text, options).unwrap_or_else(|error| panic!("{text}: {error}"));
        let wanted =
            [1, 2].map(|factor| (1..=8).map(|t| f64::from(factor * t)).collect::<Vec<_>>());
        assert_eq!(values(&found), wanted, "{text}");
    }
}

#[test]
fn only_a_bare_sign_begins_a_comment() {
    assert_uses("id,t,y\na,1,3\n\"#4\",4,20\n\"% ctrl\",5,30\n#6,6,40\n", &[2, 3, 4, 5]);
    assert_uses("id,t,y\n#1,1,3\n#2,2,5\n", &[2, 3]);
    assert_says(
        &assert_uses("t,y\n1,3\n# a,\"open\n2,5\n# shut\"\n#3,7\n", &[2, 4]).notes,
        "3 comments (lines 3, 5, 6)",
    );
    assert_says(&assert_uses("id,t,y\na,1,3\n#b,2,5\n", &[2]).notes, "comment (line 3)");
    assert_uses("note,t,y\n#NAME?,1,3\n#WERT!,2,5\n", &[2, 3]);
    let errors = assert_uses("t,y\n1,\n2,3\nNA,4\n#N/A,5\n6\n#NAME?,7\n8,#SPILL!\n", &[3]);
    assert_says(&errors.notes, "6 rows with a missing value (lines 2, 4–8)");
}

#[test]
fn summaries_are_left_out_wherever_they_are() {
    for foot in [
        "Total,15,40\nSource: lab book 4\n",
        "Mean,3,8\nSD,1.58,5\n",
        "\nn,5,5\nMin,1,3\nMax,5,16\nStd. Dev.,1.58,5.00\nCV,0.5,0.6\n",
        "Summe,15,40\n",
        "Mean,3,8\n%RSD,53,62\n95% CI,1,2\nSkew,0,1\n",
        "Total (n=5),0,41\n",
        "Sum of all,15,40\n",
        ",Total,40\n",
        "Mean ± SD,3 ± 1.6,8 ± 5\n",
    ] {
        let found = assert_uses(&format!("{FIVE_ROWS}{foot}"), &[2, 3, 4, 5, 6]);
        assert_says(&found.notes, "totals or statistics");
    }
    assert_uses("id,t,y\na,1,3\nb,2,5\nMean,1.5,4\nc,3,7\nd,5,9\nMean,4,8\n", &[2, 3, 5, 6]);
    assert_uses("id,t,y\nTotal,6,15\na,1,3\nb,2,5\nc,3,7\n", &[3, 4, 5]);
    assert_uses("id t y\na 1 3\nb 2 5\nGrand Total 3 8\nStd Dev 0.7 1.4\n", &[2, 3]);
    assert_uses("t,y\n1,3\n2,5\nTotal,8\n3,7\n", &[2, 3, 5]);
}

#[test]
fn a_measurement_may_have_the_label_of_a_summary() {
    for foot in ["Max,6,13\n", "SD,6,13\n"] {
        assert_uses(&format!("{FIVE_ROWS}{foot}"), &[2, 3, 4, 5, 6, 7]);
    }
    assert_uses("t,unit,y\n1,min,3\n1,min,3\n1,min,3\n", &[2, 3, 4]);
    assert_uses("t,y,rating\n1,3,good\n2,5,poor\n3,7,average\n", &[2, 3, 4]);
}

#[test]
fn a_row_that_may_be_a_summary_is_refused_until_the_user_says() {
    for (rest, line) in [
        ("Total,2,5\nf,6,13\n", 7),
        (",15,40\n", 7),
        ("Toplam,15,40\n", 7),
        ("Keskiarvo,3,8\n", 7),
        ("Mean,3,8\nGini,0.3,0.3\n", 8),
        ("Slope,3,0\n", 7),
    ] {
        let text = format!("{FIVE_ROWS}{rest}");
        assert_refused(&text, &[], &format!("line {line} could be data"));
        for choice in ["use", "skip"] {
            assert_eq!(
                read(&text, &[("totals", choice)]).unwrap().lines.contains(&line),
                choice == "use",
                "{rest}"
            );
        }
    }
}

#[test]
fn a_second_table_is_joined_only_if_asked_or_if_it_runs_on() {
    for text in [
        "t,y\n1,3\n2,5\nRun 2\n1,30\n",
        "t,y\n1,3\n2,5\nt,y\n1,30\n",
        "# t y\n1 3\n2 5\n# t y\n1 30\n",
    ] {
        assert_refused(text, &[], "--last-line 3");
        assert_eq!(*read(text, &[("join", "on")]).unwrap().lines, [2, 3, 5]);
    }
    assert_uses("t,y\ns,V\n1,3\n\nPage 2\nt,y\ns,V\n2,5\n", &[3, 8]);
}

/// The numbers in each `line 4` and `lines 4, 9–12`.
fn lines_named(note: &str) -> Vec<u32> {
    let list = |after: &str| -> String {
        after
            .trim_start_matches('s')
            .chars()
            .take_while(|c| c.is_ascii_digit() || " ,–".contains(*c))
            .collect()
    };
    let range = |item: &str| {
        let (first, last) = item.split_once('–').unwrap_or((item, item));
        Some(first.trim().parse().ok()?..=last.trim().parse().ok()?)
    };
    let lists: Vec<String> = note.split("line").skip(1).map(list).collect();
    lists.iter().flat_map(|list| list.split(',')).filter_map(range).flatten().collect()
}

#[test]
fn every_line_is_used_or_named_in_a_note() {
    let others = [
        "# remark",
        "# a,\"b",
        "",
        ",,",
        "-----",
        "Run 2",
        "x,,",
        "x,NA,1",
        "x,1,#REF!",
        "Total,1000,2000",
        "Mean,,",
        "id,t,y",
        "Gain,high,5",
        "\"two\nlines\",1,2",
        "x,1,2,note",
        "#7,1,2",
    ];
    let (mut random, mut read_count) = (fastrand::Rng::with_seed(11), 0);
    for _ in 0..2000 {
        let mut lines: Vec<String> =
            (0..6).map(|k| format!("s{k},{k},{}.5", random.u8(..))).collect();
        lines.insert(0, "id,t,y".into());
        for _ in 0..random.usize(..6) {
            lines.insert(random.usize(..=lines.len()), others[random.usize(..others.len())].into());
        }
        let text = lines.join("\n");
        let Ok(found) = read(&text, &[("join", "on"), ("totals", "use")]) else { continue };
        let named = found.notes.iter().flat_map(|note| lines_named(note));
        let known: BTreeSet<u32> = named.chain(found.lines.iter().copied()).collect();
        let numbered = || (1..).zip(text.lines());
        let silent: Vec<&str> = numbered()
            .filter(|(number, line)| !known.contains(number) && !["", ",,"].contains(line))
            .map(|(_, line)| line)
            .collect();
        assert_eq!(silent, ["id,t,y"], "{text}");
        assert!(
            numbered()
                .all(|(number, line)| !line.starts_with('s') || found.lines.contains(&number)),
            "{text}"
        );
        read_count += 1;
    }
    assert!(read_count > 1500, "{read_count}");
}
