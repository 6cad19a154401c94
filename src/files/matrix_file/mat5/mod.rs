//! Level 5 MAT-files, which MATLAB 5 to 7 write (MathWorks, "MAT-File Format").

mod stream;

use self::stream::{Place, Stored, Stream};
use super::binary::{Kind, LONGEST_NAME, Storage, damaged, read_word, require_sound};
use super::sparse;
use super::variable::{Content, Fields, Variable, Workspace, check_variables};
use crate::files::limits::{Budget, ENTRIES};
use crate::files::shape::complex_data;
use crate::linalg::Matrix;

const HEADER: usize = 128;
/// Where the header has the offset of the variable that holds the object store.
const STORE_OFFSET: std::ops::Range<usize> = 116..124;
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
/// More than any list of field names takes.
const FIELD_NAME_BYTES: usize = 1 << 18;
const MOST_DIMENSIONS: usize = 64;

const CELL: usize = 1;
const STRUCT: usize = 2;
const OBJECT: usize = 3;
const TEXT: usize = 4;
const SPARSE: usize = 5;
const NUMERIC: std::ops::RangeInclusive<usize> = 6..=15;
const OPAQUE: usize = 17;
const COMPLEX_FLAG: usize = 0x800;
const LOGICAL_FLAG: usize = 0x200;

pub fn is_mat5(bytes: &[u8]) -> bool {
    matches!(bytes.get(HEADER - 4..HEADER), Some([0, 1, b'I', b'M'] | [1, 0, b'M', b'I']))
}

pub fn open<'a>(bytes: &'a [u8], budget: &mut Budget) -> Result<Workspace<'a>, String> {
    let big_endian = bytes[HEADER - 2] == b'M';
    let store_offset = Storage { kind: Kind::Unsigned, bytes: 8, big_endian }.decode(&bytes[STORE_OFFSET]) as usize;
    let (mut rest, mut workspace, mut count) = (&bytes[HEADER..], Workspace::of(Vec::new()), 0);
    while rest.len() >= 8 {
        let element = rest;
        let (kind, size) = (read_word(&mut rest, big_endian)?, read_word(&mut rest, big_endian)?);
        let (body, after) = rest.split_at_checked(size).ok_or_else(|| damaged(()))?;
        rest = after;
        if size == 0 || !matches!(kind, MATRIX | COMPRESSED) {
            continue;
        }
        count += 1;
        check_variables(count)?;
        let stored = if kind == MATRIX { &element[..8 + size] } else { body };
        let place = Place::start(Stored { bytes: stored, compressed: kind == COMPRESSED, big_endian });
        let name = Head::read(&mut place.stream(budget)?)?.name;
        if !name.is_empty() {
            workspace.variables.push((name, variable(place)));
        } else if bytes.len() - element.len() == store_offset {
            workspace.object_store = Some(Variable::new(move |budget| object_store(place, budget)));
        }
    }
    Ok(workspace)
}

/// What every array begins with.
struct Head {
    flags: usize,
    sizes: Vec<usize>,
    name: String,
}

impl Head {
    fn read(stream: &mut Stream) -> Result<Self, String> {
        let (kind, size) = stream.tag()?;
        require_sound(kind == MATRIX)?;
        if size == 0 {
            // An empty field or cell may be a bare tag.
            return Ok(Self { flags: *NUMERIC.start(), sizes: vec![0, 0], name: String::new() });
        }
        let flags = *stream.indices(2)?.first().ok_or_else(|| damaged(()))?;
        let sizes = if flags & 0xff == OPAQUE { Vec::new() } else { stream.indices(MOST_DIMENSIONS)? };
        Ok(Self { flags, sizes, name: read_name(stream)? })
    }

    fn count(&self) -> usize {
        self.sizes.iter().fold(1, |count, &size| count.saturating_mul(size))
    }
}

fn variable(place: Place<'_>) -> Variable<'_> {
    Variable::new(move |budget| content(&mut place.stream(budget)?))
}

fn content<'a>(stream: &mut Stream<'a>) -> Result<Content<'a>, String> {
    let head = Head::read(stream)?;
    let start = stream.place();
    Ok(match head.flags & 0xff {
        CELL => {
            check_variables(head.count())?;
            Content::Cells((0..head.count()).map(|cell| variable(start.sibling(cell))).collect())
        }
        STRUCT | OBJECT if head.count() != 1 => Content::other("an array of structs or objects"),
        STRUCT => Content::Struct(fields(stream)?),
        OBJECT => Content::Object { class: read_name(stream)?, fields: fields(stream)? },
        OPAQUE => {
            let (_class_system, class) = (read_name(stream)?, read_name(stream)?);
            Content::Opaque { class, payload: variable(stream.place()) }
        }
        TEXT => Content::other("text"),
        class if class != SPARSE && !NUMERIC.contains(&class) => Content::other("another kind of variable"),
        _ if head.flags & COMPLEX_FLAG != 0 => Content::Other(complex_data()),
        class => Content::array(&head.sizes, move |matrix, budget| {
            let mut stream = start.stream(budget)?;
            if class == SPARSE {
                fill_sparse(matrix, &mut stream, head.flags & LOGICAL_FLAG != 0)?;
            } else if !matrix.is_empty() {
                let (storage, count) = stream.numbers()?;
                require_sound(count == matrix.len())?;
                stream.read(storage, count, &mut |at, entry| matrix[at] = entry)?;
            }
            stream.finish(budget)
        }),
    })
}

fn fields<'a>(stream: &mut Stream<'a>) -> Result<Fields<'a>, String> {
    let length = stream.indices(1)?.first().map_or(1, |&length| length.max(1));
    let names = stream.indices(FIELD_NAME_BYTES)?;
    let first = stream.place();
    Ok(names.chunks(length).enumerate().map(|(at, name)| (text(name), variable(first.sibling(at)))).collect())
}

fn fill_sparse(matrix: &mut Matrix, stream: &mut Stream, is_logical: bool) -> Result<(), String> {
    let (rows, starts) = (stream.indices(ENTRIES)?, stream.indices(matrix.ncols() + 1)?);
    let (storage, stored) = if is_logical { stream.logicals()? } else { stream.numbers()? };
    let mut entries = Vec::new();
    stream.read(storage, stored.min(rows.len()), &mut |_, entry| entries.push(entry))?;
    sparse::add_columns(matrix, &starts, &rows, &entries)
}

/// The bytes of this variable are a short header and a struct, whose field `MCOS` wraps the store.
fn object_store<'a>(place: Place<'a>, budget: &mut Budget) -> Result<Content<'a>, String> {
    const SHORT_HEADER: u64 = 8;
    let mut stream = place.stream(budget)?;
    Head::read(&mut stream)?;
    stream.enter()?;
    stream.skip(SHORT_HEADER, budget)?;
    let Content::Struct(fields) = content(&mut stream)? else { return Err(damaged(())) };
    let (_, wrapper) = fields.iter().find(|(name, _)| name == "MCOS").ok_or_else(|| damaged(()))?;
    let Content::Opaque { payload, .. } = wrapper.open(budget)? else { return Err(damaged(())) };
    payload.open(budget)
}

fn read_name(stream: &mut Stream) -> Result<String, String> {
    Ok(text(&stream.indices(LONGEST_NAME)?))
}

fn text(codes: &[usize]) -> String {
    codes.iter().take_while(|&&code| code != 0).map(|&code| char::from(code as u8)).collect()
}
