//! JSON into the tree.

use std::cell::Cell;
use std::{fmt, io};

use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::skeleton::{Places, Skeleton};
use super::{Node, Value};
use crate::files::FileError;

pub fn parse(Skeleton { text, mut places }: Skeleton) -> Result<Node, FileError> {
    let taken = Cell::new(0);
    let mut parser = serde_json::Deserializer::from_reader(Counting { bytes: text.as_bytes(), taken: &taken });
    let root = Builder { places: &mut places, taken: &taken }.deserialize(&mut parser);
    root.and_then(|root| parser.end().map(|()| Node { line: None, ..root })).map_err(|error| {
        let complaint = error.to_string();
        let complaint = complaint.split(" at line ").next().unwrap_or_default();
        let remedy = if error.is_eof() {
            "the file is cut short, so write or copy it again"
        } else {
            "check the commas, brackets and double quotes there"
        };
        let line = places.line(taken.get().saturating_sub(1));
        FileError::new(format!("is not valid JSON ({complaint}); {remedy}")).on_line(line)
    })
}

/// serde_json tells a visitor no positions, but it takes its input from a reader a byte at a time.
struct Counting<'a> {
    bytes: &'a [u8],
    taken: &'a Cell<usize>,
}

impl io::Read for Counting<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        self.taken.set(self.taken.get() + count);
        Ok(count)
    }
}

struct Builder<'a> {
    places: &'a mut Places,
    taken: &'a Cell<usize>,
}

impl Builder<'_> {
    fn offset(&self) -> usize {
        self.taken.get().saturating_sub(1)
    }

    fn child(&mut self) -> Builder<'_> {
        Builder { places: self.places, taken: self.taken }
    }

    fn leaf<Error>(self, value: Value) -> Result<Node, Error> {
        Ok(self.places.node(self.offset(), value))
    }
}

impl<'de> DeserializeSeed<'de> for Builder<'_> {
    type Value = Node;

    fn deserialize<Parser: Deserializer<'de>>(self, parser: Parser) -> Result<Node, Parser::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Builder<'_> {
    type Value = Node;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a value")
    }

    fn visit_unit<Error>(self) -> Result<Node, Error> {
        self.leaf(Value::Null)
    }

    fn visit_bool<Error>(self, flag: bool) -> Result<Node, Error> {
        self.leaf(Value::Flag(flag))
    }

    fn visit_i64<Error>(self, number: i64) -> Result<Node, Error> {
        self.leaf(Value::Number(number as f64))
    }

    fn visit_u64<Error>(self, number: u64) -> Result<Node, Error> {
        self.leaf(Value::Number(number as f64))
    }

    fn visit_f64<Error>(self, number: f64) -> Result<Node, Error> {
        self.leaf(Value::Number(number))
    }

    fn visit_str<Error>(self, text: &str) -> Result<Node, Error> {
        self.leaf(Value::Text(text.into()))
    }

    fn visit_seq<Items: SeqAccess<'de>>(mut self, mut items: Items) -> Result<Node, Items::Error> {
        let (offset, mut nodes) = (self.offset(), Vec::new());
        while let Some(node) = items.next_element_seed(self.child())? {
            nodes.push(node);
        }
        let array = self.places.array(offset, nodes);
        Ok(self.places.node(offset, array))
    }

    fn visit_map<Entries: MapAccess<'de>>(mut self, mut entries: Entries) -> Result<Node, Entries::Error> {
        let (offset, mut table) = (self.offset(), Vec::new());
        while let Some(key) = entries.next_key()? {
            table.push((key, entries.next_value_seed(self.child())?));
        }
        Ok(self.places.node(offset, Value::Table(table)))
    }
}
