//! Which rows a fit uses, and how much each counts.

use std::sync::Arc;

use crate::data::Columns;
use crate::eval::Program;
use crate::formula::{Formula, Graph, Id, Node, Scope, Shape};
use crate::support::error::{Result, fail};
use crate::support::number::{counted, exact};

/// The columns that the expression `root` uses.
pub fn columns_under(model: &Formula, root: Id) -> Vec<usize> {
    let column = |id: Id| match model.graph.node(id) {
        Node::Column(number) => Some(number as usize),
        _ => None,
    };
    model.graph.reachable(&[root]).into_iter().filter_map(column).collect()
}

/// The formula that `term` makes of the model's two sides, times √weight if there is one.
pub fn weighted(
    model: &Formula,
    data: &Columns,
    term: impl FnOnce(&mut Graph, [Id; 2]) -> Id,
) -> Formula {
    let mut graph = model.graph.clone();
    let mut root = term(&mut graph, [model.roots[0], model.roots[1]]);
    let count = graph.symbols.columns.len();
    if data.values.len() > count {
        graph.symbols.columns.push("root_weight".into());
        let weight = graph.make(Node::Column(count as u32));
        root = graph.mul(weight, root);
    }
    Formula::new(graph, vec![root])
}

/// A formula of columns, at each row.
pub fn by_row(data: &Columns, source: &str, scope: &Scope) -> Result<Vec<f64>> {
    let scope = Scope { variables: Some(Vec::new()), ..scope.clone() };
    let formula = Formula::parse(source, Shape::Scalar, &scope)?;
    Ok(Program::over_data(&formula, 0, &data.values, data.lines.len())?.results(&[]))
}

/// Keeps the rows where `condition` holds, which is `test` as a formula.
pub fn keep_where(data: &mut Columns, [condition, test]: [&str; 2], scope: &Scope) -> Result<()> {
    let truths = by_row(data, &format!("if({test}, 1, 0)"), scope).map_err(|error| {
        error.within("where").hint("write a condition on columns, such as t >= 1 && t < 5")
    })?;
    if let Some(row) = truths.iter().position(|truth| truth.is_nan()) {
        fail!("line {}: the condition `{condition}` is not defined", data.lines[row]);
    }
    let kept: Vec<usize> = (0..truths.len()).filter(|row| truths[*row] != 0.0).collect();
    if kept.is_empty() {
        fail!("no row has {condition}");
    }
    let rows = counted(truths.len(), "row");
    data.notes.push(format!("Used {} of {rows}: those with {condition}.", kept.len()));
    *data = data.select(&kept);
    Ok(())
}

/// Appends the column of √weight, and drops the rows of weight 0.
pub fn weigh(data: &mut Columns, (source, is_sigma): (&str, bool), scope: &Scope) -> Result<()> {
    let what = if is_sigma { "sigma" } else { "weight" };
    let values = by_row(data, source, scope).map_err(|error| error.within(what))?;
    let is_valid = |value: f64| value.is_finite() && (value > 0.0 || value == 0.0 && !is_sigma);
    if let Some(row) = values.iter().position(|value| !is_valid(*value)) {
        fail!(
            "line {}: the {what} is {}, and it must be positive",
            data.lines[row],
            exact(values[row])
        );
    }
    let roots = values.iter().map(|value| if is_sigma { value.recip() } else { value.sqrt() });
    data.values.push(Arc::new(roots.collect()));
    let kept: Vec<usize> = (0..values.len()).filter(|row| values[*row] > 0.0).collect();
    if kept.is_empty() {
        fail!("every weight is 0");
    } else if kept.len() < values.len() {
        data.notes
            .push(format!("Skipped {} of weight 0.", counted(values.len() - kept.len(), "row")));
        *data = data.select(&kept);
    }
    Ok(())
}

/// At most `most` rows from all over the file, in the order of the model's first predictor.
///
/// They are unevenly spaced, so that leaving rows out makes no new aliases.
pub fn spread_rows(model: &Formula, data: &Columns, most: usize) -> Vec<usize> {
    let (count, mut random) = (data.lines.len(), fastrand::Rng::with_seed(most as u64));
    let strata = most.min(count);
    let pick = |k: usize| match k {
        0 => 0,
        _ if k + 1 == strata => count - 1,
        _ => random.usize(k * count / strata..(k + 1) * count / strata),
    };
    let mut rows: Vec<usize> = (0..strata).map(pick).collect();
    if let Some(first) = columns_under(model, model.roots[1]).first() {
        rows.sort_by(|a, b| data.values[*first][*a].total_cmp(&data.values[*first][*b]));
    }
    rows
}

/// Gives `model` and `data` one more column, before that of the weights.
pub fn add_column(
    model: &mut Formula,
    data: &mut Columns,
    name: &str,
    values: Arc<Vec<f64>>,
) -> Id {
    let place = model.graph.symbols.columns.len();
    model.graph.symbols.columns.push(name.into());
    data.values.insert(place, values);
    model.graph.make(Node::Column(place as u32))
}

/// The rows that agree in all the `columns`, in the order of the first of each kind.
pub fn alike(data: &Columns, columns: &[usize]) -> Vec<Vec<usize>> {
    let (mut places, mut kinds) = (rustc_hash::FxHashMap::default(), Vec::<Vec<usize>>::new());
    for row in 0..data.lines.len() {
        let key = smallvec::SmallVec::<[u64; 4]>::from_iter(
            columns.iter().map(|column| data.values[*column][row].to_bits()),
        );
        let place = *places.entry(key).or_insert(kinds.len());
        kinds.resize_with(kinds.len().max(place + 1), Vec::new);
        kinds[place].push(row);
    }
    kinds
}

impl Columns {
    pub fn select(&self, rows: &[usize]) -> Self {
        let pick = |column: &Arc<Vec<f64>>| Arc::new(rows.iter().map(|row| column[*row]).collect());
        let lines = Arc::new(rows.iter().map(|row| self.lines[*row]).collect());
        Self { values: self.values.iter().map(pick).collect(), lines, ..self.clone() }
    }
}
