//! The elements of an XML part of a workbook, in the order of the file and without their namespaces.

use std::io::{BufRead, BufReader};

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::files::limits::{Budget, NESTING};
use crate::files::matrix_file::archive::Archive;
use crate::files::matrix_file::binary::{damaged, require_sound};

pub enum Node<'a> {
    Start(&'a str, Attributes<'a>),
    /// All or a part of the text within an element.
    Text(&'a str),
    End(&'a str),
}

pub struct Attributes<'a>(&'a BytesStart<'a>);

impl Attributes<'_> {
    pub fn get(&self, name: &str) -> Option<String> {
        let mut attributes = self.0.attributes();
        let mut attributes = attributes.with_checks(false).map_while(Result::ok);
        let attribute = attributes.find(|attribute| local(attribute.key.0) == name)?;
        attribute.normalized_value(XmlVersion::default()).ok().map(String::from)
    }

    pub fn number(&self, name: &str) -> Result<Option<usize>, String> {
        self.get(name).map(|number| number.parse().map_err(damaged)).transpose()
    }
}

fn local(name: &str) -> &str {
    name.rsplit_once(':').map_or(name, |(_, local)| local)
}

pub type Visitor<'a> = dyn FnMut(Node) -> Result<(), String> + 'a;

pub fn walk(archive: &Archive, path: &str, budget: &mut Budget, visit: &mut Visitor) -> Result<(), String> {
    let part: &mut dyn BufRead = &mut BufReader::new(archive.unpack(path, budget)?);
    let mut reader = Reader::from_reader(part);
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut depth) = (Vec::new(), 0_usize);
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(start) => {
                depth += 1;
                require_sound(depth <= NESTING)?;
                visit(Node::Start(local(start.name().0), Attributes(&start)))?;
            }
            Event::End(end) => {
                depth = depth.saturating_sub(1);
                visit(Node::End(local(end.name().0)))?;
            }
            Event::Text(text) => visit(Node::Text(&text))?,
            Event::CData(text) => visit(Node::Text(&text))?,
            Event::GeneralRef(reference) => match reference.resolve_char_ref().map_err(damaged)? {
                Some(letter) => visit(Node::Text(letter.encode_utf8(&mut [0; 4])))?,
                None => visit(Node::Text(resolve_predefined_entity(&reference).ok_or_else(|| damaged(()))?))?,
            },
            Event::Eof => return require_sound(depth == 0),
            _ => {}
        }
    }
}

/// Gathers the text of a cell or of a shared string, which leaves out formulas and phonetic hints.
#[derive(Default)]
pub struct Gatherer {
    pub text: String,
    is_in_value: bool,
    is_in_hint: bool,
}

impl Gatherer {
    pub fn visit(&mut self, node: &Node) {
        match node {
            Node::Start("t" | "v", _) => self.is_in_value = true,
            Node::End("t" | "v") => self.is_in_value = false,
            Node::Start("rPh", _) => self.is_in_hint = true,
            Node::End("rPh") => self.is_in_hint = false,
            Node::Text(text) if self.is_in_value && !self.is_in_hint => self.text.push_str(text),
            _ => {}
        }
    }
}
