//! The digits of a number, with either decimal mark and with groups of thousands.

/// Characters that only ever part thousands.
pub const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
pub const MINUS_SIGNS: [char; 4] = ['-', '−', '–', '－'];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

impl Mark {
    pub const BOTH: [Self; 2] = [Self::Point, Self::Comma];

    pub fn sign(self) -> char {
        ['.', ','][self as usize]
    }
}

/// What a number's digits say about the decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    Neutral,
    Proves {
        mark: Mark,
        is_grouped: bool,
    },
    /// Such as `1.900`, where this mark may part thousands.
    Doubtful(Mark),
}

/// What the cells that can be read only one way say about the decimal mark.
#[derive(Clone, Copy, Default)]
pub struct Proofs {
    /// By mark.
    pub proven: [bool; 2],
    /// Whether a cell has commas between thousands beyond doubt.
    pub groups_by_comma: bool,
}

impl Proofs {
    pub fn learn(&mut self, spelling: Spelling) {
        if let Spelling::Proves { mark, is_grouped } = spelling {
            self.proven[mark as usize] = true;
            self.groups_by_comma |= is_grouped && mark == Mark::Point;
        }
    }

    pub fn and(self, other: Self) -> Self {
        let proven = [0, 1].map(|mark| self.proven[mark] || other.proven[mark]);
        Self { proven, groups_by_comma: self.groups_by_comma || other.groups_by_comma }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Numeral {
    /// If the spelling is doubtful, with its mark taken as the decimal one.
    pub value: f64,
    pub spelling: Spelling,
}

impl Numeral {
    /// A number as programs write it. Nearly every cell is one, so this is kept fast.
    #[inline]
    pub fn plain(text: &str) -> Option<Self> {
        let value = text.parse().ok().filter(|value: &f64| value.is_finite())?;
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text).as_bytes();
        let spelling = match digits.iter().position(|byte| *byte == b'.') {
            None => Spelling::Neutral,
            Some(at @ 1..=3)
                if digits.len() == at + 4
                    && digits[0] != b'0'
                    && digits[at + 1..].iter().all(u8::is_ascii_digit) =>
            {
                Spelling::Doubtful(Mark::Point)
            }
            Some(_) => Spelling::Proves { mark: Mark::Point, is_grouped: false },
        };
        Some(Self { value, spelling })
    }

    pub fn parse(text: &str) -> Option<Self> {
        // Fortran writes its exponents with D.
        let mut text = narrowed(text).replace(MINUS_SIGNS, "-").replace(['D', 'd', 'E'], "e");
        if let Some((mantissa, power)) = text.split_once("10^") {
            text =
                format!("{}e{power}", mantissa.trim().strip_suffix(['×', 'x', '*', '·'])?.trim());
        }
        let proves = |mark, is_grouped| Spelling::Proves { mark, is_grouped };
        let (value, spelling) = match Mark::BOTH.map(|mark| spelt(&text, mark.sign())) {
            [None, None] => return None,
            [Some((value, is_grouped)), None] => (value, proves(Mark::Point, is_grouped)),
            [None, Some((value, is_grouped))] => (value, proves(Mark::Comma, is_grouped)),
            [Some((a, _)), Some((b, _))] if a == b => (a, Spelling::Neutral),
            [Some((small, false)), Some(_)] => (small, Spelling::Doubtful(Mark::Point)),
            [Some(_), Some((small, _))] => (small, Spelling::Doubtful(Mark::Comma)),
        };
        Some(Self { value, spelling })
    }
}

/// The value of `text` if `mark` is the decimal mark, and whether it groups thousands.
fn spelt(text: &str, mark: char) -> Option<(f64, bool)> {
    let is_separator = |c: char| SPACERS.contains(&c) || c != mark && matches!(c, '.' | ',');
    let (whole, rest) = text.split_at(text.find([mark, 'e']).unwrap_or(text.len()));
    let separator = whole.chars().find(|c| is_separator(*c));
    let whole = match separator {
        Some(separator) if rest.contains('e') || !is_grouped_by(whole, separator) => return None,
        Some(separator) => whole.replace(separator, ""),
        None => whole.into(),
    };
    if mark == ',' && (rest == "," || rest.contains('.')) {
        return None;
    }
    let value: f64 = (whole + &rest.replacen(mark, ".", 1)).parse().ok()?;
    value.is_finite().then_some((value, separator.is_some()))
}

/// In threes, or in India's twos before the last three.
fn is_grouped_by(whole: &str, separator: char) -> bool {
    let groups: Vec<&str> = whole.trim_start_matches(['+', '-']).split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else { return false };
    let is_in = |size: usize| {
        (1..=size).contains(&first.len()) && middle.iter().all(|group| group.len() == size)
    };
    groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && !first.starts_with('0')
        && last.len() == 3
        && (is_in(3) || separator == ',' && is_in(2))
}

/// Text with its full-width forms, as East Asian keyboards type them, in ASCII.
pub fn narrowed(text: &str) -> String {
    let narrow = |c: char| {
        if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c }
    };
    text.chars().map(narrow).collect()
}
