//! Cutting tokens into parts at the outermost level of brackets.

use super::lexer::Token;

/// Each token's place, with the number of brackets round it. A bracket is outside itself.
pub fn depths(tokens: &[Token]) -> impl Iterator<Item = (usize, usize)> {
    let mut depth = 0_usize;
    tokens.iter().enumerate().map(move |(at, token)| {
        depth = depth.saturating_sub(usize::from(token.closes()));
        let own = depth;
        depth += usize::from(token.opens());
        (at, own)
    })
}

/// For each bracket, the place of the one that matches it.
pub fn partners(tokens: &[Token]) -> Vec<Option<usize>> {
    let (mut partners, mut open) = (vec![None; tokens.len()], Vec::new());
    for (at, token) in tokens.iter().enumerate() {
        if token.opens() {
            open.push(at);
        } else if token.closes() {
            // Past a bracket of the wrong kind, nothing that is open can be matched.
            match open.pop().filter(|opener| tokens[*opener].is("(") == token.is(")")) {
                Some(opener) => (partners[opener], partners[at]) = (Some(at), Some(opener)),
                None => open.clear(),
            }
        }
    }
    partners
}

/// The places of the tokens that no bracket encloses.
pub fn outermost(tokens: &[Token]) -> impl Iterator<Item = usize> {
    depths(tokens).filter(|(_, depth)| *depth == 0).map(|(at, _)| at)
}

/// The parts between the outermost commas.
pub fn between_commas(tokens: &[Token]) -> Vec<&[Token]> {
    let ends = outermost(tokens).filter(|at| tokens[*at].is(",")).chain([tokens.len()]);
    let mut start = 0;
    ends.map(|end| &tokens[std::mem::replace(&mut start, end + 1)..end]).collect()
}

/// What the bracket that begins `tokens` holds, if there is one and it closes.
pub fn enclosed(tokens: &[Token]) -> Option<&[Token]> {
    tokens.first().filter(|first| first.opens())?;
    outermost(tokens).nth(1).map(|close| &tokens[1..close])
}

/// What the brackets hold, if all of `tokens` is one pair of `opener` and its match.
pub fn wholly_enclosed<'a>(tokens: &'a [Token], opener: &str) -> Option<&'a [Token]> {
    let closer = if opener == "(" { ")" } else { "]" };
    enclosed(tokens).filter(|inner| {
        inner.len() + 2 == tokens.len()
            && tokens[0].is(opener)
            && tokens[inner.len() + 1].is(closer)
    })
}
