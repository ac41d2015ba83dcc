//! Reading text in any usual encoding, and writing files atomically.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

use super::error::{Error, Result, fail};
use super::limits;

/// Each file that this process has read. Inputs come by flags, `@FILE`, scripts and imports, and
/// only this place sees them all.
static INPUTS: Mutex<BTreeSet<Identity>> = Mutex::new(BTreeSet::new());

/// Each file that it has written, which it may write again.
static OUTPUTS: Mutex<BTreeSet<Identity>> = Mutex::new(BTreeSet::new());

/// The same for every name and link of one file.
#[cfg(unix)]
type Identity = (u64, u64);
#[cfg(not(unix))]
type Identity = std::path::PathBuf;

#[cfg(unix)]
fn identity(path: &Path) -> Option<Identity> {
    use std::os::unix::fs::MetadataExt;
    path.metadata().ok().filter(|file| file.is_file()).map(|file| (file.dev(), file.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<Identity> {
    path.canonicalize().ok()
}

/// Refuses a `path` that has been read, or that standard input comes from.
pub fn refuse_input(path: &Path) -> Result<()> {
    let was_read = |file: Identity| {
        INPUTS.lock().unwrap_or_else(PoisonError::into_inner).contains(&file)
            || identity(Path::new("/dev/stdin")) == Some(file)
    };
    let is_own =
        |file: &Identity| OUTPUTS.lock().unwrap_or_else(PoisonError::into_inner).contains(file);
    if identity(path).filter(|file| !is_own(file)).is_some_and(was_read) {
        fail!("{} is an input of this command, and is never replaced", path.display(); "write to another name");
    }
    Ok(())
}

/// Whether `path` is `-`, which stands for the input that only a front end can read.
pub fn is_input(path: &Path) -> bool {
    path == Path::new("-")
}

fn unreadable(path: &Path, cause: std::io::Error) -> Error {
    Error::new(format!("cannot read {}: {cause}", path.display()))
}

fn check_size(bytes: u64) -> Result<()> {
    limits::check(bytes as f64, limits::FILE_BYTES, "bytes in a file")
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let file = std::fs::File::open(path).map_err(|cause| unreadable(path, cause))?;
    let size = file.metadata().map_err(|cause| unreadable(path, cause))?.len();
    check_size(size)?;
    INPUTS.lock().unwrap_or_else(PoisonError::into_inner).extend(identity(path));
    read_all(file, path, size as usize)
}

/// All of `source`, which messages call `path`. It is likely to have `expected` bytes.
pub fn read_all(source: impl Read, path: &Path, expected: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(expected + 1);
    let mut bounded = source.take(limits::FILE_BYTES as u64 + 1);
    bounded.read_to_end(&mut bytes).map_err(|cause| unreadable(path, cause))?;
    check_size(bytes.len() as u64).map(|()| bytes)
}

pub fn read_text(path: &Path) -> Result<String> {
    decode(read_bytes(path)?).map_err(|error| error.within(path.display()))
}

/// Text in the encoding that chardetng detects, with every line ending in `\n`.
pub fn decode(bytes: Vec<u8>) -> Result<String> {
    decode_as(bytes, None)
}

/// The detector is slow beyond the first byte that is not ASCII, and gets this many from there.
const DETECTED_BYTES: usize = 1 << 13;

fn detected(bytes: &[u8]) -> &'static Encoding {
    let end = bytes.len().min(Encoding::ascii_valid_up_to(bytes) + DETECTED_BYTES);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..end], end == bytes.len());
    // A Western domain makes Windows-1252 the prior, for a lone µ or £ says little.
    detector.guess(Some(b"de"), Utf8Detection::Allow)
}

/// As [`decode`], in the `given` encoding. A byte-order mark overrules both.
pub fn decode_as(bytes: Vec<u8>, given: Option<&'static Encoding>) -> Result<String> {
    let mut text = given.unwrap_or_else(|| detected(&bytes)).decode(&bytes).0.into_owned();
    drop(bytes);
    // Loggers pad their last block with zeros.
    if let Some(length) =
        Some(text.trim_end_matches('\0')).filter(|rest| rest.ends_with('\n')).map(str::len)
    {
        text.truncate(length);
    }
    if has_byte(&text, 0) {
        fail!("this is not a text file"; "save it as UTF-8; for data in UTF-16 with no byte-order mark, give the encoding utf-16le");
    }
    let text =
        if has_byte(&text, b'\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text };
    // DOS tools end a file with Ctrl-Z.
    Ok(text.strip_suffix('\x1a').map(str::to_string).unwrap_or(text))
}

/// Several times faster than `str::contains` on a long text.
pub fn has_byte(text: &str, byte: u8) -> bool {
    memchr::memchr(byte, text.as_bytes()).is_some()
}

/// The ending of a file's name, in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// A file's name without its folder and ending.
pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Writes all of `bytes` or nothing. Without `replace`, an existing file is an error.
pub fn write(path: &Path, bytes: &[u8], replace: bool) -> Result<()> {
    let failed = |cause: std::io::Error| {
        Error::new(format!("cannot write {}: {}", path.display(), cause.kind()))
    };
    // Writing through a link changes its target and keeps the link.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_path_buf());
    let folder =
        target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let create = |name: &Path| std::fs::File::create_new(name);
    let mut draft = tempfile::Builder::new().make_in(folder, create).map_err(failed)?;
    if let Ok(existing) = target.metadata() {
        if !existing.is_file() {
            fail!("cannot write {}: it is not a regular file", path.display());
        }
        draft.as_file().set_permissions(existing.permissions()).map_err(failed)?;
    }
    draft.write_all(bytes).and_then(|()| draft.as_file().sync_all()).map_err(failed)?;
    let stored = if replace { draft.persist(&target) } else { draft.persist_noclobber(&target) };
    stored.map_err(|failure| failed(failure.error))?;
    OUTPUTS.lock().unwrap_or_else(PoisonError::into_inner).extend(identity(&target));
    Ok(())
}
