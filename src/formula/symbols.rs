//! The names of a formula, and where each variable lies in the point.

use std::sync::Arc;

/// Constant numbers that a formula reads by index, row by row.
#[derive(Clone, Debug)]
pub struct Table {
    pub values: Arc<Vec<f64>>,
    /// The length of each dimension. Their product is the number of values.
    pub shape: Vec<usize>,
}

impl Table {
    pub fn matrix(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let values = (0..rows * columns).map(|place| entry(place / columns, place % columns));
        Self { values: Arc::new(values.collect()), shape: vec![rows, columns] }
    }
}

impl From<&[f64]> for Table {
    fn from(values: &[f64]) -> Self {
        Self { values: Arc::new(values.into()), shape: vec![values.len()] }
    }
}

/// The stretch of the point that a declared variable takes, row by row.
#[derive(Clone, Debug)]
pub struct Extent {
    pub first: usize,
    /// Empty for a scalar.
    pub shape: Vec<usize>,
}

impl Extent {
    pub fn end(&self) -> usize {
        self.first + self.shape.iter().product::<usize>()
    }
}

/// The names behind the numbers in a graph's nodes.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    pub variables: Vec<String>,
    /// Parallel to `variables` if any of them has a shape, and else empty.
    pub extents: Vec<Extent>,
    /// The name in `x[i]`, when its size is left open. A formula has either this or `variables`.
    pub vector: Option<String>,
    /// The size that the vector must have after all, as the arrays that it meets show.
    pub required_size: Option<usize>,
    /// Whether the variables were listed, so that no others may join them.
    pub is_declared: bool,
    pub indices: Vec<String>,
    pub columns: Vec<String>,
    pub tables: Vec<(String, Table)>,
}

impl Symbols {
    pub fn has_shapes(&self) -> bool {
        !self.extents.is_empty()
    }

    pub fn shape(&self, variable: u32) -> &[usize] {
        self.extents.get(variable as usize).map_or(&[], |extent| &extent.shape)
    }

    /// Where `variable` begins in the point.
    pub fn first_place(&self, variable: u32) -> usize {
        self.extents.get(variable as usize).map_or(variable as usize, |extent| extent.first)
    }

    /// The variable that holds `place` of the point, and the subscripts there.
    pub fn locate(&self, place: usize) -> (u32, Vec<usize>) {
        match self.extents.partition_point(|extent| extent.first <= place).checked_sub(1) {
            Some(variable) => {
                let Extent { first, shape } = &self.extents[variable];
                (variable as u32, subscripts_at(shape, place - first))
            }
            None => (place as u32, Vec::new()),
        }
    }

    /// The variable and the subscripts of an entry written as `u[2,3]`, if there is one.
    pub fn find_entry(&self, written: &str) -> Option<(u32, Vec<usize>)> {
        let (name, list) = written.trim().strip_suffix(']')?.rsplit_once('[')?;
        let variable = self.variables.iter().position(|known| known == name.trim())? as u32;
        let subscripts: Vec<usize> =
            list.split(',').map(|number| number.trim().parse().ok()).collect::<Option<_>>()?;
        let shape = self.shape(variable);
        let fits = subscripts.len() == shape.len()
            && subscripts.iter().zip(shape).all(|(index, length)| (1..=*length).contains(index));
        fits.then_some((variable, subscripts))
    }
}

/// `u[2,3]`, or the bare name if there are no numbers.
pub fn subscripted(name: &str, numbers: &[impl ToString]) -> String {
    let numbers: Vec<String> = numbers.iter().map(ToString::to_string).collect();
    if numbers.is_empty() { name.into() } else { format!("{name}[{}]", numbers.join(",")) }
}

/// The subscripts, from 1, of the entry that is `place` after the first, row by row.
fn subscripts_at(shape: &[usize], mut place: usize) -> Vec<usize> {
    let mut subscripts = shape.to_vec();
    for subscript in subscripts.iter_mut().rev() {
        (*subscript, place) = (place % *subscript + 1, place / *subscript);
    }
    subscripts
}

/// The name of each number in the point, for variables with these shapes.
pub fn entry_names(variables: &[(String, Vec<usize>)]) -> impl Iterator<Item = String> {
    variables.iter().flat_map(|(name, shape)| {
        (0..shape.iter().product())
            .map(move |place| subscripted(name, &subscripts_at(shape, place)))
    })
}
