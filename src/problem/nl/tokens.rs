//! The letters and numbers of a file, in text or in binary.

use crate::support::error::{Error, Result, fail};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Text,
    Binary { is_big_endian: bool },
}

pub struct Tokens<'a> {
    bytes: &'a [u8],
    at: usize,
    pub encoding: Encoding,
}

pub fn cut_short(lack: &str) -> Error {
    Error::new(format!("the file is cut short: {lack}")).hint("write the model out again")
}

impl<'a> Tokens<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, encoding: Encoding::Text }
    }

    pub fn place(&self) -> String {
        match self.encoding {
            Encoding::Text => {
                let before = &self.bytes[..self.at.saturating_sub(1)];
                format!("line {}", 1 + memchr::memchr_iter(b'\n', before).count())
            }
            Encoding::Binary { .. } => format!("byte {}", self.at),
        }
    }

    pub fn left(&self) -> usize {
        self.bytes.len() - self.at
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self.bytes[self.at..].get(..count);
        let taken = taken.ok_or_else(|| cut_short("it ends within a segment"))?;
        self.at += count;
        Ok(taken)
    }

    /// The rest of the line, without its comment.
    pub fn line(&mut self) -> Result<&'a [u8]> {
        let end = memchr::memchr(b'\n', &self.bytes[self.at..]);
        let line = self.take(end.ok_or_else(|| cut_short("its last line has no end"))? + 1)?;
        Ok(&line[..memchr::memchr(b'#', line).unwrap_or(line.len())])
    }

    pub fn is_at_end(&mut self) -> bool {
        while self.encoding == Encoding::Text {
            match self.bytes.get(self.at) {
                Some(b'#') if self.line().is_err() => self.at = self.bytes.len(),
                Some(b'#') => {}
                Some(byte) if byte.is_ascii_whitespace() => self.at += 1,
                _ => break,
            }
        }
        self.left() == 0
    }

    pub fn letter(&mut self) -> Result<u8> {
        self.is_at_end();
        Ok(self.take(1)?[0])
    }

    fn word(&mut self) -> Result<&'a [u8]> {
        self.is_at_end();
        let is_end = |byte: &u8| byte.is_ascii_whitespace() || *byte == b'#';
        // With nothing after it, a number may have lost its last digits.
        let end = self.bytes[self.at..].iter().position(is_end);
        self.take(end.ok_or_else(|| cut_short("it ends within a segment"))?)
    }

    fn parsed<T: std::str::FromStr>(&mut self, what: &str) -> Result<T> {
        let word = self.word()?;
        match str::from_utf8(word).ok().and_then(|word| word.parse().ok()) {
            Some(value) => Ok(value),
            None => fail!("`{}` is not {what}", word[..word.len().min(24)].escape_ascii()),
        }
    }

    /// In little-endian order.
    fn binary<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N)?);
        if self.encoding == (Encoding::Binary { is_big_endian: true }) {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn integer(&mut self) -> Result<i32> {
        match self.encoding {
            Encoding::Text => self.parsed("a whole number"),
            _ => self.binary().map(i32::from_le_bytes),
        }
    }

    pub fn short(&mut self) -> Result<i32> {
        match self.encoding {
            Encoding::Text => self.integer(),
            _ => self.binary().map(|bytes| i16::from_le_bytes(bytes).into()),
        }
    }

    /// The number of one of `count` things, from 0.
    pub fn index(&mut self, count: usize, what: &str) -> Result<usize> {
        let number = self.integer()?;
        match usize::try_from(number) {
            Ok(index) if index < count => Ok(index),
            _ => fail!("there is no {what} {number}: the header gives {count}"),
        }
    }

    /// How many things follow. Each takes a byte at least.
    pub fn count(&mut self) -> Result<usize> {
        match usize::try_from(self.integer()?) {
            Ok(count) if count <= self.left() => Ok(count),
            Ok(count) => Err(cut_short(&format!("it has no room for {count} entries"))),
            Err(_) => fail!("a count is negative"),
        }
    }

    pub fn real(&mut self) -> Result<f64> {
        let value = match self.encoding {
            Encoding::Text => self.parsed("a number")?,
            _ => f64::from_le_bytes(self.binary()?),
        };
        if value.is_nan() {
            fail!("a number is NaN");
        }
        Ok(value)
    }

    pub fn finite(&mut self) -> Result<f64> {
        let value = self.real()?;
        if value.is_infinite() {
            fail!("a number other than a bound is infinite");
        }
        Ok(value)
    }

    pub fn name(&mut self) -> Result<String> {
        let bytes = match self.encoding {
            Encoding::Text => self.word()?,
            _ => self.count().and_then(|count| self.take(count))?,
        };
        Ok(bytes[..bytes.len().min(80)].escape_ascii().to_string())
    }
}
