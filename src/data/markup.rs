//! What calamine does not give of a workbook: the rows that a filter hides, the merged cells of
//! OpenDocument, and whether the formulas are waiting to be calculated.

use std::io::{BufReader, Cursor, Read};
use std::ops::Range;
use std::sync::Arc;

use calamine::Dimensions;
use quick_xml::events::{BytesStart, Event};

use crate::support::limits;

pub type Bytes = Cursor<Arc<[u8]>>;

/// Rows are counted from 0.
#[derive(Default)]
pub struct Markup {
    pub filtered: Vec<Range<u32>>,
    pub merged: Vec<Dimensions>,
    /// Libraries that write formulas without working them out set this flag.
    pub is_stale: bool,
}

/// Visits the opening tags of one part of a zipped workbook.
fn tags(book: &Bytes, part: &str, mut visit: impl FnMut(&str, &BytesStart)) -> Option<()> {
    let mut archive = zip::ZipArchive::new(book.clone()).ok()?;
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(archive.by_name(part).ok()?));
    let mut buffer = Vec::new();
    loop {
        match reader.read_event_into(&mut buffer).ok()? {
            Event::Start(tag) | Event::Empty(tag) => visit(tag.local_name().as_ref(), &tag),
            Event::Eof => return Some(()),
            _ => {}
        }
        buffer.clear();
    }
}

fn attribute(tag: &BytesStart, name: &str) -> String {
    let found = tag.attributes().flatten().find(|own| own.key.local_name().as_ref() == name);
    found.map(|own| own.value.into()).unwrap_or_default()
}

/// The part that the workbook's relationship `id` leads to.
fn related(book: &Bytes, ending: &str, id: &str) -> Option<String> {
    let mut target = None;
    tags(book, &format!("xl/_rels/workbook.{ending}.rels"), |_, tag| {
        target = target.take().or((attribute(tag, "Id") == id).then(|| attribute(tag, "Target")));
    });
    target.map(|own| own.strip_prefix('/').map_or(format!("xl/{own}"), String::from))
}

fn contents(part: impl Read) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    part.take(limits::FILE_BYTES as u64).read_to_end(&mut bytes).ok().map(|_| bytes)
}

/// The little-endian number in `bytes`.
fn number(bytes: Option<&[u8]>) -> u32 {
    bytes.unwrap_or_default().iter().rev().fold(0, |high, byte| high << 8 | u32::from(*byte))
}

impl Markup {
    fn hiding(rows: Vec<u32>, has_filter: bool) -> Self {
        let filtered =
            rows.into_iter().filter(|_| has_filter).map(|row| row..row.saturating_add(1)).collect();
        Self { filtered, ..Self::default() }
    }

    pub fn of_xlsx(book: &Bytes, sheet: usize) -> Option<Self> {
        let is_set = |tag: &BytesStart, name| attribute(tag, name).starts_with(['1', 't']);
        let (mut ids, mut is_stale) = (Vec::new(), false);
        tags(book, "xl/workbook.xml", |name, tag| {
            ids.extend((name == "sheet").then(|| attribute(tag, "id")));
            is_stale |= name == "calcPr" && is_set(tag, "fullCalcOnLoad");
        });
        let (mut hidden, mut has_filter, mut row) = (Vec::new(), false, 0_u32);
        tags(book, &related(book, "xml", ids.get(sheet)?)?, |name, tag| {
            has_filter |= name == "autoFilter" || name == "tablePart";
            if name == "row" {
                row = attribute(tag, "r").parse().unwrap_or(row.saturating_add(1));
                hidden.extend(row.checked_sub(1).filter(|_| is_set(tag, "hidden")));
            }
        });
        Some(Self { is_stale, ..Self::hiding(hidden, has_filter) })
    }

    pub fn of_ods(book: &Bytes, sheet: usize) -> Option<Self> {
        let (mut own, mut tables, mut rows, mut column) = (Self::default(), 0, 0..0_u32, 0_u32);
        tags(book, "content.xml", |name, tag| {
            let count = |name| attribute(tag, name).parse().unwrap_or(1_u32).max(1);
            tables += usize::from(name == "table");
            match name {
                _ if tables != sheet + 1 => {}
                "table-row" => {
                    (rows, column) =
                        (rows.end..rows.end.saturating_add(count("number-rows-repeated")), 0);
                    own.filtered
                        .extend((attribute(tag, "visibility") == "filter").then(|| rows.clone()));
                }
                "table-cell" | "covered-table-cell" => {
                    let (start, last) = ((rows.start, column), |first: u32, name| {
                        first.saturating_add(count(name) - 1)
                    });
                    let end = (
                        last(rows.start, "number-rows-spanned"),
                        last(column, "number-columns-spanned"),
                    );
                    own.merged.extend((end != start).then_some(Dimensions { start, end }));
                    column = column.saturating_add(count("number-columns-repeated"));
                }
                _ => {}
            }
        });
        Some(own)
    }

    /// By the records BoundSheet8, Row, FilterMode and AutoFilterInfo of [MS-XLS].
    pub fn of_xls(book: &Bytes, sheet: usize) -> Option<Self> {
        let stream =
            contents(cfb::CompoundFile::open(book.clone()).ok()?.open_stream("Workbook").ok()?)?;
        let from = |mut at: usize| {
            let stream = &stream;
            let records = std::iter::from_fn(move || {
                let (kind, length) = (
                    number(stream.get(at..at + 2)),
                    number(Some(stream.get(at + 2..at + 4)?)) as usize,
                );
                at += 4 + length;
                Some((kind, stream.get(at - length..at)?))
            });
            records.take_while(|(kind, _)| *kind != 0x0a)
        };
        let start =
            number(from(0).filter(|(kind, _)| *kind == 0x85).nth(sheet)?.1.get(..4)) as usize;
        let hidden = from(start)
            .filter(|(kind, data)| *kind == 0x208 && number(data.get(12..13)) & 0x20 != 0);
        let has_filter = from(start).any(|(kind, _)| kind == 0x9b || kind == 0x9d);
        Some(Self::hiding(hidden.map(|(_, data)| number(data.get(..2))).collect(), has_filter))
    }

    /// By the records BrtBundleSh, BrtRowHdr, BrtBeginAFilter and BrtListPart of [MS-XLSB].
    pub fn of_xlsb(book: &Bytes, sheet: usize) -> Option<Self> {
        let part =
            |name: &str| contents(zip::ZipArchive::new(book.clone()).ok()?.by_name(name).ok()?);
        let index = part("xl/workbook.bin")?;
        let (_, entry) = records(&index).filter(|(kind, _)| *kind == 156).nth(sheet)?;
        let id = entry.get(12..12 + 2 * number(entry.get(8..12)) as usize)?;
        let cells = part(&related(book, "bin", &encoding_rs::UTF_16LE.decode(id).0)?)?;
        let hidden = records(&cells)
            .filter(|(kind, data)| *kind == 0 && number(data.get(11..12)) & 0x10 != 0);
        let has_filter = records(&cells).any(|(kind, _)| kind == 161 || kind == 661);
        Some(Self::hiding(hidden.map(|(_, data)| number(data.get(..4))).collect(), has_filter))
    }
}

/// The records of a part of an xlsb workbook. Their kinds and lengths have 7 bits to a byte.
fn records(mut rest: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    std::iter::from_fn(move || {
        let mut next = || {
            let digits = rest.split_off(..=rest.iter().take(4).position(|byte| *byte < 0x80)?)?;
            Some(digits.iter().rev().fold(0, |high, byte| high << 7 | usize::from(byte & 0x7f)))
        };
        let (kind, length) = (next()?, next()?);
        Some((kind, rest.split_off(..length)?))
    })
}
