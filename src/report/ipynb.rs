//! Jupyter's notebook file, in format 4.5.

use serde_json::{Value, json};

use super::Block;
use super::mime::{self, Output};

/// Blocks that were shown together.
#[derive(Clone)]
pub struct Shown {
    pub blocks: Vec<Block>,
    pub digits: usize,
    /// They are a cell's value, or a definition that it echoes.
    pub is_value: bool,
}

pub enum Cell<'a> {
    Markdown(String),
    Code(String, Vec<&'a Shown>),
}

/// What a kernel says of its language, and a notebook keeps.
pub fn language() -> Value {
    // No editor knows Rhai. JavaScript has its comments and its templates in backticks.
    json!({
        "name": "rhai",
        "version": env!("CARGO_PKG_VERSION"),
        "mimetype": "text/x-rhai",
        "file_extension": ".rhai",
        "codemirror_mode": "javascript",
        "pygments_lexer": "javascript",
    })
}

/// As Jupyter stores text, so that changes to it can be compared.
fn lines(text: &str) -> Value {
    text.split_inclusive('\n').collect()
}

/// The outputs that the kernel gives for the cell `number`.
fn outputs(shown: &[&Shown], number: usize) -> Vec<Value> {
    let (mut stored, mut number) = (Vec::<Value>::new(), Some(number));
    for shown in shown {
        for (place, output) in mime::outputs(&shown.blocks, shown.digits).into_iter().enumerate() {
            let is_value = shown.is_value && place == 0;
            stored.push(match output {
                Output::Printed(text) if !is_value => {
                    json!({"output_type": "stream", "name": "stdout", "text": lines(&text)})
                }
                _ if is_value && let Some(number) = number.take() => json!({
                    "output_type": "execute_result", "execution_count": number,
                    "data": output.into_data(), "metadata": {},
                }),
                _ => json!({"output_type": "display_data", "data": output.into_data(), "metadata": {}}),
            });
        }
    }
    stored
}

/// The code cells are numbered from 1, as they are when the notebook runs again.
pub fn render(cells: &[Cell], title: &str) -> String {
    let mut number = 0;
    let stored = |(place, cell): (usize, &Cell)| {
        let id = format!("cell-{}", place + 1);
        match cell {
            Cell::Markdown(text) => {
                json!({"cell_type": "markdown", "id": id, "metadata": {}, "source": lines(text)})
            }
            Cell::Code(code, shown) => {
                number += 1;
                json!({
                    "cell_type": "code", "id": id, "metadata": {}, "execution_count": number,
                    "source": lines(code), "outputs": outputs(shown, number),
                })
            }
        }
    };
    let notebook = json!({
        "cells": cells.iter().enumerate().map(stored).collect::<Value>(),
        "metadata": {
            "kernelspec": {"name": "trustlab", "display_name": "trustlab", "language": "rhai"},
            "language_info": language(),
            "title": title,
        },
        "nbformat": 4,
        "nbformat_minor": 5,
    });
    format!("{notebook:#}\n")
}
