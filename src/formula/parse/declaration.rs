//! Lists of variables with their shapes, such as `u[20,30], v[n + 1], t`.

use super::brackets::{between_commas, wholly_enclosed};
use super::integers::refuse_integers;
use super::lexer::{Token, tokenize, written};
use super::scope::Scope;
use super::syntax::Shape;

use crate::formula::parsed::Formula;
use crate::support::error::{Error, Result, fail};
use crate::support::limits;

const USAGE: &str = "list names as x,y, or with their shapes as u[20,30], v[5], t";

impl Scope {
    /// Declares the variables in `list`. A shape may use the scope's constants.
    ///
    /// If any variable has a shape, `n` becomes a constant, for the shapes and for the formula.
    pub fn declare(&mut self, list: &str, n: Option<usize>) -> Result<()> {
        let tokens = tokenize(list).map_err(|error| refuse_integers(list, error))?;
        if let Some(n) = n.filter(|_| tokens.iter().any(|token| token.is("["))) {
            self.constants.insert("n".into(), n as f64);
        }
        let (mut names, mut size) = (Vec::new(), 0.0);
        self.shapes.clear();
        for item in between_commas(&tokens).into_iter().filter(|_| !tokens.is_empty()) {
            let (name, shape) =
                self.declared(list, item).map_err(|error| refuse_integers(list, error))?;
            size += shape.iter().map(|length| *length as f64).product::<f64>();
            limits::check(size, limits::VARIABLES, "variables")?;
            if !shape.is_empty() {
                self.shapes.insert(name.into(), shape);
            }
            names.push(name.to_string());
        }
        self.variables = Some(names);
        Ok(())
    }

    /// Gives its variables the shapes that they have in `formula`.
    pub fn adopt_shapes(&mut self, formula: &Formula) {
        let shapes = formula.shapes().into_iter().flatten();
        self.shapes.extend(shapes.filter(|(_, shape)| !shape.is_empty()));
    }

    fn declared<'a>(&self, list: &str, item: &'a [Token]) -> Result<(&'a str, Vec<usize>)> {
        match (item.first().and_then(Token::name), item) {
            (Some(name), [_]) => Ok((name, Vec::new())),
            (Some(name), [_, rest @ ..]) if let Some(inner) = wholly_enclosed(rest, "[") => {
                let lengths = between_commas(inner).into_iter().map(|part| self.length(list, part));
                let in_shape = |error: Error| error.within(format!("in `{}`", written(list, item)));
                Ok((name, lengths.collect::<Result<_>>().map_err(in_shape)?))
            }
            _ => fail!("`{}` is not the name of a variable", written(list, item); "{USAGE}"),
        }
    }

    /// The length of one dimension.
    fn length(&self, list: &str, tokens: &[Token]) -> Result<usize> {
        if tokens.is_empty() {
            fail!("a size is missing"; "{USAGE}");
        }
        let text = written(list, tokens);
        let constants = Self {
            constants: self.constants.clone(),
            tables: self.tables.clone(),
            ..Self::default()
        };
        let Formula { graph, roots, .. } = Formula::parse(text, Shape::Scalar, &constants)?;
        match graph.symbols.variables.first().map(String::as_str) {
            Some("n") => fail!("`n` has no value"; "give --n, or in a script set n first"),
            Some(name) => {
                fail!("`{name}` has no value"; "a size is made of numbers, n, and a script's numbers")
            }
            None => {}
        }
        match graph.constant(roots[0]) {
            Some(length) if length >= 1.0 && length.fract() == 0.0 => {
                limits::check(length, limits::VARIABLES, "variables").map(|()| length as usize)
            }
            _ => fail!("the size `{text}` is not a whole number from 1 up"),
        }
    }
}
