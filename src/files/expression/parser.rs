//! MATLAB's grammar, evaluated as it is read, so that a long literal needs no tree.

use super::cursor::Cursor;
use super::operators::{self, Direction};
use super::term::{Stated, Term};
use super::{Context, Fault, algebra, functions};
use crate::files::limits::{self, NESTING};
use crate::files::shape::elided_data;
use crate::files::spelling::excerpt;
use crate::linalg::Matrix;

/// What white space means here.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    /// Nothing.
    Open,
    /// A space parts entries and a line end parts rows.
    Brackets,
    /// Both part entries, since NumPy wraps long rows.
    List,
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    context: &'a mut dyn Context,
    /// The length of the last vector that was given with no direction.
    flat_length: Option<usize>,
    /// What `end` means in the index that is being read.
    end: Option<usize>,
}

type Outcome = Result<Term, Fault>;

pub fn evaluate(text: &str, context: &mut dyn Context) -> Result<Stated, Fault> {
    let mut parser = Parser { cursor: Cursor { rest: text, spaced: false }, context, flat_length: None, end: None };
    let term = parser.range(Place::Open)?;
    while parser.cursor.eat(";") {
        parser.cursor.skip(true)?;
    }
    if !parser.cursor.rest.is_empty() {
        let complaint = parser.cursor.expected("an operator or the end");
        return Err(format!("{complaint}; write * for a product, and put the entries of a matrix in brackets").into());
    }
    Ok(Stated { flat: parser.flat_length.is_some_and(|length| term.plain.shape() == (1, length)), term })
}

fn number(value: f64) -> Term {
    operators::scalar(value).into()
}

/// Adds a block to those that are to be joined. As in MATLAB, an empty one vanishes.
fn gather(blocks: &mut Vec<Term>, block: Term) -> Result<(), String> {
    if !block.plain.is_empty() {
        blocks.push(block);
    }
    limits::check_size(1, blocks.len())
}

impl Parser<'_> {
    fn skip(&mut self, place: Place) -> Result<(), String> {
        self.cursor.skip(place != Place::Brackets)
    }

    /// Takes the first of `signs` that is ahead.
    fn operator(&mut self, signs: &[&'static str], place: Place) -> Result<Option<&'static str>, String> {
        self.skip(place)?;
        Ok(signs.iter().copied().find(|sign| self.cursor.eat(sign)))
    }

    fn nested(&mut self, inner: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        if *self.context.depth() >= NESTING {
            return Err(limits::too_deep().into());
        }
        *self.context.depth() += 1;
        let outcome = inner(self);
        *self.context.depth() -= 1;
        outcome
    }

    fn range(&mut self, place: Place) -> Outcome {
        let first = self.sum(place)?;
        if !self.cursor.eat(":") {
            return Ok(first);
        }
        let second = self.sum(place)?;
        let (step, last) = if self.cursor.eat(":") { (second, self.sum(place)?) } else { (number(1.0), second) };
        let [first, step, last] = [first, step, last].map(|term| term.numbers("a range with `:`"));
        Ok(operators::range(&first?, &step?, &last?, &mut self.context.tape().budget)?.into())
    }

    fn join(&mut self, blocks: Vec<Term>, direction: Direction) -> Outcome {
        let join = |blocks, budget: &mut _| operators::join(blocks, direction, budget);
        Ok(Term::arranged(blocks, &mut self.context.tape().budget, join)?)
    }

    fn sum(&mut self, place: Place) -> Outcome {
        let mut value = self.product(place)?;
        loop {
            // `[1 -2]` has two entries, `[1 - 2]` and `[1-2]` have one.
            let after_sign = self.cursor.rest.get(1..).unwrap_or_default();
            let clings = !after_sign.starts_with(char::is_whitespace) && !after_sign.starts_with("...");
            if place != Place::Open && self.cursor.spaced && clings {
                return Ok(value);
            }
            let Some(sign) = self.operator(&["+", "-"], place)? else { return Ok(value) };
            let right = self.product(place)?;
            value = algebra::binary(sign, value, right, self.context.tape())?;
        }
    }

    fn product(&mut self, place: Place) -> Outcome {
        let mut value = self.signed(place, Self::power)?;
        while let Some(sign) = self.operator(&["*", "/", "\\", ".*", "./"], place)? {
            let right = self.signed(place, Self::power)?;
            value = algebra::binary(sign, value, right, self.context.tape())?;
        }
        Ok(value)
    }

    fn signed(&mut self, place: Place, operand: fn(&mut Self, Place) -> Outcome) -> Outcome {
        let mut negative = false;
        while let Some(sign) = self.operator(&["+", "-"], place)? {
            negative ^= sign == "-";
        }
        let value = operand(self, place)?;
        Ok(if negative { algebra::binary("-", number(0.0), value, self.context.tape())? } else { value })
    }

    /// Powers and transpositions bind equally, from the left: `2^3^2` is 64.
    fn power(&mut self, place: Place) -> Outcome {
        let mut value = self.primary(place)?;
        while let Some(sign) = self.operator(&["^", ".^", "'", ".'"], place)? {
            value = if sign.ends_with('\'') {
                functions::transpose(value, self.context.tape())?
            } else {
                let exponent = self.signed(place, Self::primary)?;
                algebra::binary(sign, value, exponent, self.context.tape())?
            };
        }
        Ok(value)
    }

    fn primary(&mut self, place: Place) -> Outcome {
        match self.cursor.peek() {
            Some('0'..='9' | '.') => Ok(number(self.cursor.number()?)),
            Some('[') if self.cursor.at_nested_list() => self.nested(Self::nested_list),
            Some('[') => self.nested(Self::brackets),
            Some('(') => self.nested(|parser| {
                parser.cursor.eat("(");
                let value = parser.range(Place::Open)?;
                parser.close(")").map(|()| value)
            }),
            Some(letter) if letter.is_alphabetic() => self.nested(|parser| parser.named(place)),
            _ => Err(self.cursor.expected("a number, a name or a bracket").into()),
        }
    }

    fn close(&mut self, sign: &str) -> Result<(), Fault> {
        if self.cursor.eat(sign) { Ok(()) } else { Err(self.cursor.expected(&format!("`{sign}`")).into()) }
    }

    fn brackets(&mut self) -> Outcome {
        self.cursor.eat("[");
        let mut rows = Vec::new();
        loop {
            let row = self.row(Place::Brackets)?;
            gather(&mut rows, row)?;
            if self.cursor.eat("\n") {
                // A continuation follows something on its line; NumPy's `...` for missing rows stands alone.
                let next = self.cursor.rest.trim_start_matches([' ', '\t']);
                if next
                    .strip_prefix("...")
                    .is_some_and(|after| after.lines().next().is_some_and(|rest| rest.trim().is_empty()))
                {
                    return Err(elided_data().into());
                }
            } else if !self.cursor.eat(";") {
                self.close("]")?;
                return self.join(rows, Direction::Down);
            }
        }
    }

    /// The entries up to the end of a row, side by side.
    fn row(&mut self, place: Place) -> Outcome {
        let mut entries = Vec::new();
        loop {
            self.skip(place)?;
            if matches!(self.cursor.peek(), None | Some(']' | ';' | '\n')) {
                return self.join(entries, Direction::Across);
            }
            let entry = self.range(place)?;
            gather(&mut entries, entry)?;
            let is_parted = self.cursor.spaced || matches!(self.cursor.peek(), None | Some(']' | ';' | '\n' | ','));
            if !is_parted {
                return Err(self.cursor.expected("a space, a comma or an operator").into());
            }
            self.cursor.eat(",");
        }
    }

    fn list(&mut self) -> Outcome {
        self.close("[")?;
        let row = self.row(Place::List)?;
        self.close("]").map(|()| row)
    }

    fn nested_list(&mut self) -> Outcome {
        self.cursor.eat("[");
        let mut rows = Vec::new();
        while self.operator(&["]"], Place::List)?.is_none() {
            let row = self.list()?;
            gather(&mut rows, row)?;
            self.operator(&[","], Place::List)?;
        }
        self.join(rows, Direction::Down)
    }

    /// The inside of NumPy's `array(…, dtype=float32)`.
    fn numpy_array(&mut self) -> Outcome {
        self.skip(Place::Open)?;
        let inside = self.cursor.rest.strip_prefix('[').unwrap_or_default().trim_start();
        let value = match inside.strip_prefix('[').map(str::trim_start) {
            Some(row) if row.starts_with('[') => {
                return Err(String::from("expected a matrix, found an array of 3 or more dimensions").into());
            }
            Some(_) => self.nested_list()?,
            None => self.list().inspect(|vector| self.flat_length = Some(vector.plain.len()))?,
        };
        if self.operator(&[","], Place::Open)?.is_some() {
            self.skip(Place::Open)?;
            if self.cursor.eat("dtype") {
                self.cursor.rest = self.cursor.rest.trim_start_matches(|letter| letter != ')' && letter != ',');
            }
        }
        self.close(")").map(|()| value)
    }

    fn named(&mut self, place: Place) -> Outcome {
        let name = self.cursor.name();
        if place == Place::Open {
            self.skip(place)?;
        }
        let is_call = self.cursor.eat("(");
        if let Some(end) = self.end.filter(|_| name == "end" && !is_call) {
            return Ok(number(end as f64));
        }
        if let Some(Stated { mut term, flat }) = self.context.named(name)? {
            if is_call {
                term = self.part_of(name, term)?;
            }
            self.flat_length = flat.then_some(term.plain.len()).filter(|&length| length > 1).or(self.flat_length);
            return Ok(term);
        }
        if is_call && matches!(name.rsplit('.').next(), Some("array" | "matrix")) {
            return self.numpy_array();
        }
        let Some(function) = functions::find(name) else { return Err(self.unknown(name, is_call).into()) };
        let mut arguments = Vec::new();
        while is_call && self.operator(&[")"], Place::Open)?.is_none() {
            if !arguments.is_empty() && !self.cursor.eat(",") {
                return Err(self.cursor.expected("`,` or `)`").into());
            }
            arguments.push(self.range(Place::Open)?);
            limits::check_size(1, arguments.len())?;
        }
        function.call(arguments, self.context.tape()).map_err(|message| format!("{name}: {message}").into())
    }

    /// The entries that the indices ahead pick, as in `G(2:end, :)`.
    fn part_of(&mut self, name: &str, whole: Term) -> Outcome {
        let (rows, columns) = whole.plain.shape();
        if (rows, columns) == (1, 1) {
            return Err(format!("`{name}` is one number, which takes no index; write * for a product").into());
        }
        let ends = if self.cursor.at_two_arguments() { vec![rows, columns] } else { vec![rows * columns] };
        let (outer, mut indices, mut is_all) = ((self.end, self.flat_length), Vec::new(), false);
        for (i, &end) in ends.iter().enumerate() {
            self.end = Some(end);
            is_all = self.operator(&[":"], Place::Open)?.is_some();
            let all = || Matrix::from_fn(end, 1, |place, _| place as f64 + 1.0);
            indices.push(if is_all { all() } else { self.range(Place::Open)?.numbers("an index")? });
            self.skip(Place::Open)?;
            self.close(if i + 1 < ends.len() { "," } else { ")" })?;
        }
        (self.end, self.flat_length) = outer;
        let select = |matrices: Vec<Matrix>, budget: &mut _| {
            let part = operators::select(&matrices[0], &indices, budget)?;
            // `v(:)` is a column, even of a row.
            Ok(if is_all && ends.len() == 1 { Matrix::from_column_slice(part.len(), 1, part.as_slice()) } else { part })
        };
        let part = Term::arranged(vec![whole], &mut self.context.tape().budget, select);
        part.map_err(|message| format!("{name}: {message}").into())
    }

    fn unknown(&self, name: &str, is_call: bool) -> String {
        let constant = self.context.nearest_name(name).filter(|_| !is_call);
        let remedy = match (name, constant.or(functions::misspelt(name))) {
            ("i" | "j", _) => {
                "complex numbers are not allowed; if it is a real one, define it under [constants]".into()
            }
            ("inf" | "Inf" | "nan" | "NaN", _) => "every entry must be a finite number".into(),
            (_, Some(other)) => format!("did you mean `{other}`? If not, define it under [constants]"),
            (_, None) if is_call => "compute the value elsewhere, and give it as numbers or in a file".into(),
            (_, None) => "define it under [constants], or in a [[parameter]] table if it is uncertain".into(),
        };
        format!("`{}` is no constant or function; {remedy}", excerpt(name))
    }
}
