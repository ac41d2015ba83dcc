//! The LaTeX of a note as MathML, and as a line of plain text.

use std::convert::Infallible;

use pulldown_latex::config::DisplayMode;
use pulldown_latex::event::{
    Content, EnvironmentFlow, Font, Grouping, ScriptPosition, ScriptType, StateChange, Visual,
};
use pulldown_latex::{Event, Parser, RenderConfig, Storage, push_mathml};

/// Groups, fractions and scripts inside one another.
const DEEPEST: usize = 64;
/// Characters, and their raised or lowered forms.
const RAISED: [&str; 2] = ["0123456789+−=()nikjmpT⊤∗*′″", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᵏʲᵐᵖᵀᵀ**′″"];
const LOWERED: [&str; 2] = ["0123456789+−=()aehijklmnoprstuvx", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ"];
const ACCENTS: [&str; 2] = ["^~‾¯˙¨→", "\u{302}\u{303}\u{304}\u{304}\u{307}\u{308}\u{20d7}"];
const DOUBLE_STRUCK: [&str; 2] = ["CNQRZ", "ℂℕℚℝℤ"];
/// Stands for the space after the name of a function, which goes if a bracket follows.
const FUNCTION_GAP: char = '\u{2061}';
/// Stands for a `\quad`.
const WIDE_GAP: char = '\u{2003}';

/// The parser gives the micro sign for `\mu`, and "parallel to" for the bars of a norm.
fn usual_sign(sign: char) -> char {
    match sign {
        '\u{b5}' => 'μ',
        '∥' => '‖',
        other => other,
    }
}

fn events<'a>(latex: &'a str, storage: &'a Storage) -> Option<Vec<Event<'a>>> {
    let usual = |mut event| {
        if let Event::Content(
            Content::Ordinary { content, .. } | Content::Delimiter { content, .. },
        ) = &mut event
        {
            *content = usual_sign(*content);
        }
        event
    };
    Parser::new(latex, storage).map(|event| event.map(usual)).collect::<Result<_, _>>().ok()
}

/// None if the formula does not parse.
pub fn to_mathml(latex: &str, is_display: bool) -> Option<String> {
    let storage = Storage::new();
    let events = events(latex, &storage)?;
    Reader { events: events.iter(), ..Reader::default() }.sequence(0)?;
    // The writer escapes text, but neither the name of an operator nor a single sign.
    let safe = events.into_iter().map(|event| match event {
        Event::Content(Content::Function(name)) if name.contains(['<', '>', '&']) => {
            Event::Content(Content::Text(name))
        }
        other => other,
    });
    let display_mode = if is_display { DisplayMode::Block } else { DisplayMode::Inline };
    let (mut mathml, config) = (String::new(), RenderConfig { display_mode, ..Default::default() });
    push_mathml(&mut mathml, safe.map(Ok::<_, Infallible>), config).ok()?;
    let signs = [("><<", ">&lt;<"), ("><\u{338}", ">≮"), (">&<", ">&amp;<")];
    Some(signs.iter().fold(mathml, |mathml, (sign, escaped)| mathml.replace(sign, escaped)))
}

/// In a display, each row of aligned equations has a line. None if the formula does not parse.
pub fn to_text(latex: &str, is_display: bool) -> Option<String> {
    let storage = Storage::new();
    let events = events(latex, &storage)?;
    let text = Reader { events: events.iter(), is_display, ..Reader::default() }.sequence(0)?;
    Some(text.lines().map(squeezed).collect::<Vec<_>>().join("\n"))
}

#[derive(Default)]
struct Reader<'a> {
    events: std::slice::Iter<'a, Event<'a>>,
    is_display: bool,
    is_double_struck: bool,
    /// What parts the cells, and the rows, of the innermost environment.
    separators: [&'static str; 2],
}

impl Reader<'_> {
    /// The elements up to the end of the group.
    fn sequence(&mut self, depth: usize) -> Option<String> {
        let (mut text, mut joint) = (String::new(), "");
        while let Some(event) = self.events.next().filter(|event| **event != Event::End) {
            let last = text.trim_end().chars().last();
            let piece = match event {
                Event::Content(Content::BinaryOp { content, .. })
                    if last.is_none_or(|c| "([{,;=<>≤≥≈→/·".contains(c)) =>
                {
                    content.to_string()
                }
                _ => self.element(event, depth)?,
            };
            let is_quotient = matches!(event, Event::Visual(Visual::Fraction(_))) && piece != "½";
            let is_function = piece.ends_with(FUNCTION_GAP);
            if piece.starts_with('(') && text.ends_with(FUNCTION_GAP) {
                text.pop();
            } else if piece.starts_with(|c: char| c.is_alphanumeric() || "(√‖∇∑".contains(c))
            {
                text += match last {
                    _ if !joint.is_empty() => joint,
                    Some(c) if is_function && (c.is_alphanumeric() || c == ')') => " ",
                    Some(c) if c.is_alphanumeric() && (is_quotient || piece == "½") => "·",
                    _ => "",
                };
            }
            // Side by side, a/b and c would read as a/(bc), and so would a root or a bare script.
            joint = match event {
                _ if piece.trim().is_empty() => joint,
                Event::Visual(Visual::SquareRoot | Visual::Root) => "·",
                _ if is_quotient => "·",
                Event::Script { .. } if piece.contains(['^', '_']) && !is_function => " ",
                _ => "",
            };
            text += &piece;
        }
        Some(text)
    }

    fn operand(&mut self, depth: usize) -> Option<String> {
        let event = self.events.next().filter(|event| **event != Event::End)?;
        Some(self.element(event, depth + 1)?.trim_matches(' ').into())
    }

    fn element(&mut self, event: &Event, depth: usize) -> Option<String> {
        Some(match event {
            _ if depth > DEEPEST => return None,
            Event::Content(content) => self.content(content),
            Event::Begin(grouping) => self.group(grouping, depth + 1)?,
            Event::Visual(Visual::Fraction(bar)) => {
                let (above, below) = (self.operand(depth)?, self.operand(depth)?);
                match (above.as_str(), below.as_str()) {
                    _ if bar.is_some_and(|bar| bar.value == 0.0) => format!("{above}; {below}"),
                    ("1", "2") => "½".into(),
                    _ if is_term(&above) => format!("{above}/{}", bracketed(&below)),
                    _ => format!("({})/{}", squeezed(&above), bracketed(&below)),
                }
            }
            Event::Visual(Visual::SquareRoot) => format!("√{}", bracketed(&self.operand(depth)?)),
            Event::Visual(Visual::Root) => {
                let (radicand, index) = (self.operand(depth)?, self.operand(depth)?);
                format!("{}^(1/{})", bracketed(&radicand), bracketed(&index))
            }
            Event::Visual(Visual::Negation) => format!(" {}\u{338} ", self.operand(depth)?),
            Event::Script { ty, position } => self.scripted(*ty, *position, depth)?,
            Event::Space { width, .. } => match width {
                Some(width) if width.value >= 1.0 => WIDE_GAP.into(),
                Some(width) if width.value > 0.0 => " ".into(),
                _ => String::new(),
            },
            Event::StateChange(StateChange::Font(font)) => {
                self.is_double_struck = *font == Some(Font::DoubleStruck);
                String::new()
            }
            Event::EnvironmentFlow(EnvironmentFlow::Alignment) => self.separators[0].into(),
            Event::EnvironmentFlow(EnvironmentFlow::NewLine { .. }) => self.separators[1].into(),
            _ => String::new(),
        })
    }

    fn content(&self, content: &Content) -> String {
        match *content {
            Content::Text(text) | Content::Number(text) => text.into(),
            Content::Function(name) => format!("{name}{FUNCTION_GAP}"),
            Content::Ordinary { content, .. } if self.is_double_struck => {
                mapped(&content.to_string(), DOUBLE_STRUCK).unwrap_or(content.into())
            }
            Content::LargeOp { content, .. } => format!("{content}{FUNCTION_GAP}"),
            Content::BinaryOp { content: '⋅' | '·', .. } => "·".into(),
            Content::BinaryOp { content: '/', .. } => "/".into(),
            Content::BinaryOp { content, .. } => format!(" {content} "),
            Content::Relation { content, .. } => {
                format!(" {} ", String::from_utf8_lossy(content.encode_utf8_to_buf(&mut [0; 8])))
            }
            Content::Punctuation('.') => ".".into(),
            Content::Punctuation(sign) => format!("{sign} "),
            Content::Ordinary { content, .. } | Content::Delimiter { content, .. } => {
                content.into()
            }
        }
    }

    fn group(&mut self, grouping: &Grouping, depth: usize) -> Option<String> {
        let outer = (self.separators, self.is_double_struck);
        self.separators = match grouping {
            Grouping::Normal | Grouping::LeftRight(..) => self.separators,
            Grouping::Matrix { .. } | Grouping::Array(_) | Grouping::Cases { .. } => [", ", "; "],
            _ => [" ", if self.is_display { "\n" } else { "; " }],
        };
        let inside = self.sequence(depth)?;
        (self.separators, self.is_double_struck) = outer;
        let sign = |sign: &Option<char>| sign.map(usual_sign).map(String::from).unwrap_or_default();
        Some(match grouping {
            Grouping::LeftRight(open, close) => sign(open) + inside.trim() + &sign(close),
            Grouping::Cases { .. } => format!("{{{}}}", inside.trim()),
            _ => inside,
        })
    }

    fn scripted(&mut self, ty: ScriptType, place: ScriptPosition, depth: usize) -> Option<String> {
        let is_fraction = |event: &Event| matches!(event, Event::Visual(_));
        let is_compound = self.events.as_slice().first().is_some_and(is_fraction);
        let base = self.operand(depth)?;
        let mut text = base.trim_end_matches(FUNCTION_GAP).to_string();
        if is_compound || !is_term(&text) {
            text = format!("({text})");
        }
        let gap = &base[base.trim_end_matches(FUNCTION_GAP).len()..];
        for (sign, forms, absent) in
            [('_', LOWERED, ScriptType::Superscript), ('^', RAISED, ScriptType::Subscript)]
        {
            if ty == absent {
                continue;
            }
            let script = self.operand(depth)?.replace([' ', FUNCTION_GAP], "");
            let accent = mapped(&script, ACCENTS).filter(|_| place == ScriptPosition::AboveBelow);
            text += &accent.or_else(|| mapped(&script, forms)).unwrap_or_else(|| {
                match script.chars().count() {
                    1 => format!("{sign}{script}"),
                    _ => format!("{sign}({script})"),
                }
            });
        }
        Some(text + gap)
    }
}

/// With single spaces, and none just inside a bracket or before a comma.
fn squeezed(text: &str) -> String {
    let text = text.replace(FUNCTION_GAP, " ");
    let words: Vec<&str> = text.split(' ').filter(|word| !word.is_empty()).collect();
    let pairs = [
        ("( ", "("),
        (" )", ")"),
        (" ,", ","),
        (" ;", ";"),
        (",,", ","),
        (" \u{2003}", "\u{2003}"),
        ("\u{2003} ", "\u{2003}"),
    ];
    let tight = pairs.iter().fold(words.join(" "), |text, (from, to)| text.replace(from, to));
    tight.replace(WIDE_GAP, "   ")
}

/// All of `text` in its other `forms`, if each character has one.
fn mapped(text: &str, [plain, forms]: [&str; 2]) -> Option<String> {
    text.chars().map(|c| forms.chars().nth(plain.chars().position(|known| known == c)?)).collect()
}

/// The characters of `text` that are in no brackets. A bracketed part counts as one `(`.
fn outermost(text: &str) -> Vec<char> {
    let (mut depth, mut bar, mut outer) = (0_usize, None, Vec::new());
    for c in text.chars() {
        let is_closing = ")]}".contains(c) || bar == Some(c);
        let is_opening = !is_closing && "([{‖|".contains(c);
        if depth == 0 && !is_closing {
            outer.push(if is_opening { '(' } else { c });
        }
        if "‖|".contains(c) {
            bar = is_opening.then_some(c);
        }
        depth = (depth + usize::from(is_opening)).saturating_sub(usize::from(is_closing));
    }
    outer
}

/// Whether `text` is a product, with no sum or quotient outside brackets.
fn is_term(text: &str) -> bool {
    !outermost(text).iter().any(|c| " /".contains(*c))
}

/// In brackets, unless it is one number, or one symbol or bracket with its scripts.
fn bracketed(text: &str) -> String {
    let is_script = |c: &char| RAISED[1].contains(*c) || LOWERED[1].contains(*c);
    let factors: Vec<char> = outermost(text).into_iter().filter(|c| !is_script(c)).collect();
    let is_number = factors.iter().all(|c| c.is_ascii_digit() || *c == '.');
    if factors.len() == 1 || is_number { text.into() } else { format!("({})", squeezed(text)) }
}
