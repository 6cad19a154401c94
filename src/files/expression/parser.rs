//! MATLAB's grammar, evaluated as it is read, so that a long literal needs no tree.

use super::cursor::Cursor;
use super::operators::{self, Direction};
use super::{Context, Fault, functions};
use crate::files::limits::{self, NESTING};
use crate::files::shape::{Given, elided_data};
use crate::files::spelling::{excerpt, nearest};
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
}

type Outcome = Result<Matrix, Fault>;

pub fn evaluate(text: &str, context: &mut dyn Context) -> Result<Given, Fault> {
    let mut parser = Parser { cursor: Cursor { rest: text, spaced: false }, context, flat_length: None };
    let matrix = parser.range(Place::Open)?;
    while parser.cursor.eat(";") {
        parser.cursor.skip(true)?;
    }
    if !parser.cursor.rest.is_empty() {
        let complaint = parser.cursor.expected("an operator or the end");
        return Err(format!("{complaint}; write * for a product, and put the entries of a matrix in brackets").into());
    }
    Ok(Given { flat: parser.flat_length.is_some_and(|length| matrix.shape() == (1, length)), matrix })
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
        let (step, last) =
            if self.cursor.eat(":") { (second, self.sum(place)?) } else { (operators::scalar(1.0), second) };
        Ok(operators::range(&first, &step, &last, self.context.budget())?)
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
            value = operators::binary(sign, value, right, self.context.budget())?;
        }
    }

    fn product(&mut self, place: Place) -> Outcome {
        let mut value = self.signed(place, Self::power)?;
        while let Some(sign) = self.operator(&["*", "/", "\\", ".*", "./"], place)? {
            let right = self.signed(place, Self::power)?;
            value = operators::binary(sign, value, right, self.context.budget())?;
        }
        Ok(value)
    }

    fn signed(&mut self, place: Place, operand: fn(&mut Self, Place) -> Outcome) -> Outcome {
        let mut negative = false;
        while let Some(sign) = self.operator(&["+", "-"], place)? {
            negative ^= sign == "-";
        }
        let value = operand(self, place)?;
        Ok(if negative { operators::binary("-", operators::scalar(0.0), value, self.context.budget())? } else { value })
    }

    /// Powers and transpositions bind equally, from the left: `2^3^2` is 64.
    fn power(&mut self, place: Place) -> Outcome {
        let mut value = self.primary(place)?;
        while let Some(sign) = self.operator(&["^", ".^", "'", ".'"], place)? {
            value = if sign.ends_with('\'') {
                operators::transpose(&value, self.context.budget())?
            } else {
                let exponent = self.signed(place, Self::primary)?;
                operators::binary(sign, value, exponent, self.context.budget())?
            };
        }
        Ok(value)
    }

    fn primary(&mut self, place: Place) -> Outcome {
        match self.cursor.peek() {
            Some('0'..='9' | '.') => Ok(operators::scalar(self.cursor.number()?)),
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
            operators::gather(&mut rows, row)?;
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
                return Ok(operators::join(rows, Direction::Down, self.context.budget())?);
            }
        }
    }

    /// The entries up to the end of a row, side by side.
    fn row(&mut self, place: Place) -> Outcome {
        let mut entries = Vec::new();
        loop {
            self.skip(place)?;
            if matches!(self.cursor.peek(), None | Some(']' | ';' | '\n')) {
                return Ok(operators::join(entries, Direction::Across, self.context.budget())?);
            }
            let entry = self.range(place)?;
            operators::gather(&mut entries, entry)?;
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
            operators::gather(&mut rows, row)?;
            self.operator(&[","], Place::List)?;
        }
        Ok(operators::join(rows, Direction::Down, self.context.budget())?)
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
            None => self.list().inspect(|vector| self.flat_length = Some(vector.len()))?,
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
        if let Some(constant) = self.context.constant(name)? {
            if is_call {
                return Err(format!("`{name}` is a constant, which takes no index; write * for a product").into());
            }
            self.flat_length =
                constant.flat.then_some(constant.matrix.len()).filter(|&length| length > 1).or(self.flat_length);
            return Ok(constant.matrix);
        }
        if is_call && matches!(name.rsplit('.').next(), Some("array" | "matrix")) {
            return self.numpy_array();
        }
        let Some(function) = functions::find(name) else { return Err(self.unknown(name).into()) };
        let mut arguments = Vec::new();
        while is_call && self.operator(&[")"], Place::Open)?.is_none() {
            if !arguments.is_empty() && !self.cursor.eat(",") {
                return Err(self.cursor.expected("`,` or `)`").into());
            }
            arguments.push(self.range(Place::Open)?);
            limits::check_size(1, arguments.len())?;
        }
        function.call(arguments, self.context.budget()).map_err(|message| format!("{name}: {message}").into())
    }

    fn unknown(&self, name: &str) -> String {
        let remedy = match (name, self.context.nearest_constant(name).or(nearest(name, functions::names()))) {
            ("i" | "j", _) => {
                "complex numbers are not allowed; if it is a real one, define it under [constants]".into()
            }
            ("inf" | "Inf" | "nan" | "NaN", _) => "every entry must be a finite number".into(),
            (_, Some(other)) => format!("did you mean `{other}`? If not, define it under [constants]"),
            (_, None) => {
                "define it under [constants], or give a parameter's coefficient in its [[parameter]] table".into()
            }
        };
        format!("`{}` is no constant or function; {remedy}", excerpt(name))
    }
}
