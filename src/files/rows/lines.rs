//! The lines of a stream, in any usual encoding and line ending.

use std::collections::VecDeque;
use std::io::{ErrorKind, Read};

use crate::files::FileError;
use crate::files::limits::LINE_BYTES;
use crate::files::text::{Transcoder, narrow, plain_text};

const CHUNK: usize = 1 << 16;
/// How much may be held while the layout of a table is worked out.
const AHEAD_LINES: usize = 1000;
const AHEAD_BYTES: usize = 4 << 20;

pub struct Lines<Input> {
    input: Input,
    transcoder: Option<Transcoder>,
    chunk: Vec<u8>,
    buffer: Vec<u8>,
    start: usize,
    after_return: bool,
    ended: bool,
    /// Lines that were looked at and not yet taken.
    ahead: VecDeque<String>,
    ahead_bytes: usize,
    /// The number of the line taken last.
    pub number: usize,
}

impl<Input: Read> Lines<Input> {
    pub fn new(input: Input) -> Self {
        Self {
            input,
            transcoder: None,
            chunk: vec![0; CHUNK],
            buffer: Vec::new(),
            start: 0,
            after_return: false,
            ended: false,
            ahead: VecDeque::new(),
            ahead_bytes: 0,
            number: 0,
        }
    }

    /// Takes the next line; false at the end.
    pub fn take(&mut self, line: &mut String) -> Result<bool, FileError> {
        match self.ahead.pop_front() {
            Some(next) => *line = next,
            None if self.read(line)? => {}
            None => return Ok(false),
        }
        self.number += 1;
        Ok(true)
    }

    /// The line that follows `index` others, if it is within reach. It stays to be taken.
    pub fn peek(&mut self, index: usize) -> Result<Option<String>, FileError> {
        while self.ahead.len() <= index && self.ahead.len() < AHEAD_LINES && self.ahead_bytes < AHEAD_BYTES {
            let mut line = String::new();
            if !self.read(&mut line)? {
                break;
            }
            self.ahead_bytes += line.len();
            self.ahead.push_back(line);
        }
        Ok(self.ahead.get(index).cloned())
    }

    fn read(&mut self, line: &mut String) -> Result<bool, FileError> {
        let number = self.number + self.ahead.len() + 1;
        let mut searched = 0;
        let length = loop {
            if self.after_return && self.start < self.buffer.len() {
                self.start += usize::from(self.buffer[self.start] == b'\n');
                self.after_return = false;
            }
            let pending = &self.buffer[self.start..];
            if let Some(at) = pending[searched..].iter().position(|&byte| byte == b'\n' || byte == b'\r') {
                self.after_return = pending[searched + at] == b'\r';
                break searched + at;
            }
            searched = pending.len();
            match (searched, self.ended) {
                (0, true) => return Ok(false),
                (_, true) => break searched,
                (LINE_BYTES.., _) => {
                    let message =
                        format!("the line is past the limit of {LINE_BYTES} bytes; expected a row on each line");
                    return Err(FileError::new(message).on_line(number));
                }
                _ => self.fill()?,
            }
        };
        let bytes = &self.buffer[self.start..][..length];
        line.clear();
        // Nearly every line is printable ASCII, which needs no repair. A fold, unlike a search, is vectorised.
        let is_printable = bytes.iter().fold(true, |all, byte| all & matches!(byte, b' '..=b'~' | b'\t'));
        match str::from_utf8(bytes) {
            Ok(text) if is_printable => line.push_str(text),
            _ => line.push_str(&plain_text(&narrow(bytes).map_err(|error| error.on_line(number))?)),
        }
        self.start = self.buffer.len().min(self.start + length + 1);
        Ok(true)
    }

    fn fill(&mut self) -> Result<(), FileError> {
        // The first two bytes show whether the text is wide, and then two more show how wide.
        let mut count = 0;
        let is_enough = |start: &[u8]| start.len() >= 4 || matches!(start, [1..=0xfd, 1..=0xff, ..]);
        while !self.ended && (count == 0 || (self.transcoder.is_none() && !is_enough(&self.chunk[..count]))) {
            match self.input.read(&mut self.chunk[count..]) {
                Ok(0) => self.ended = true,
                Ok(more) => count += more,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(FileError::io("read", &error)),
            }
        }
        let bytes = &self.chunk[..count];
        self.buffer.drain(..std::mem::take(&mut self.start));
        self.buffer.extend_from_slice(&self.transcoder.get_or_insert_with(|| Transcoder::detect(bytes)).convert(bytes));
        Ok(())
    }
}
