//! `--data`: files as the vectors and matrices of a formula.

use std::collections::BTreeMap;
use std::path::Path;

use super::input::Flags;
use crate::data::{Series, Sheet, differs_in_case};
use crate::formula::{Table, is_name, names_in};
use crate::frontend::terminal::interrupt;
use crate::options::Group;
use crate::solve::Options;
use crate::support::error::{Result, fail};

impl Flags<'_> {
    /// The arrays that the files give to `texts`.
    pub fn tables(&self, texts: &[String]) -> Result<BTreeMap<String, Table>> {
        let (mut tables, files) = (BTreeMap::new(), self.all("data"));
        if files.is_empty() {
            return Ok(tables);
        }
        let layout = self.request(Options::default(), &[Group::Layout])?.fit.layout;
        let mut names =
            Vec::from_iter(texts.iter().flat_map(|text| names_in(text).unwrap_or_default()));
        names.sort_unstable();
        names.dedup();
        for given in &files {
            let whole = given
                .split_once('=')
                .filter(|(name, _)| is_name(name) && !Path::new(given).exists());
            let file = whole.map_or(given.as_str(), |(_, file)| file);
            let sheet = Sheet::open(Path::new(file), &layout, &[], interrupt::token())?;
            let columns = sheet.read_all()?.0;
            let numbers = |place: usize| match (&columns[place], &sheet.names()[place]) {
                (Series::Texts(_, Some(cause)), _) => Err(cause.clone()),
                (Series::Texts(..), name) => fail!("{file}: the column `{name}` holds text"),
                (Series::Numbers(values), name) => {
                    match values.iter().position(|own| !own.is_finite()) {
                        Some(row) => {
                            fail!("{file}: row {} of `{name}` has no number", row + 1; "fill the gap, or take the row out")
                        }
                        None => Ok(&values[..]),
                    }
                }
            };
            let mut found = Vec::new();
            if let Some((name, _)) = whole {
                let places =
                    (0..columns.len()).filter(|at| !matches!(columns[*at], Series::Texts(_, None)));
                found.push((
                    name,
                    match &places.map(numbers).collect::<Result<Vec<_>>>()?[..] {
                        [only] => Table::from(*only),
                        all if all.iter().all(|own| own.len() == 1) => {
                            Table::from(&all.concat()[..])
                        }
                        all => Table::matrix(all[0].len(), all.len(), |i, j| all[j][i]),
                    },
                ));
            }
            for name in names.iter().filter(|_| whole.is_none()) {
                let loose = sheet
                    .find(name, true)?
                    .filter(|at| !differs_in_case(&sheet.names()[*at], name));
                found.extend(
                    loose.map(numbers).transpose()?.map(|values| (name.as_str(), values.into())),
                );
            }
            if !found.iter().any(|(name, _)| names.iter().any(|own| own == name)) {
                fail!("the formula uses nothing of {given}"; "its columns are {}; for all its numbers as one matrix, write --data A={file}", sheet.names().join(", "));
            }
            for (name, table) in found {
                if tables.insert(name.into(), table).is_some() {
                    fail!("two files give `{name}`"; "rename a column, or give one file as NAME=FILE");
                }
            }
        }
        Ok(tables)
    }
}
