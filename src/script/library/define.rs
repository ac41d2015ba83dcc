//! What a `def` line does.

use rhai::{Dynamic, Map};

use super::{Builtin, given};
use crate::script::runtime::following;
use crate::script::values::arguments;
use crate::script::values::arguments::Call;
use crate::script::values::function::{Definition, Function};
use crate::script::values::value::kind_of;
use crate::support::error::{Error, Result, fail, nearest};

/// What the line is rewritten to call.
pub static DEFINE: Builtin =
    Builtin { usage: "define(line, values)", about: "", example: "", arity: 2..=2, call: define };

fn define(call: &mut Call) -> Result<Dynamic> {
    let line = call.read(0, arguments::text)?;
    let (Definition { variables, parameters, .. }, mut captured) =
        (Definition::split(&line)?, call.options(1)?);
    // Without a list of variables, every free name is one, whatever the script holds under it.
    captured.retain(|_, value| variables.is_some() || !value.is_int() && !value.is_float());
    let function = following::define(call, &line, &captured)?;
    if variables.is_some() && parameters.is_none() {
        tell_of_parameters(call, &function, &captured)?;
    }
    call.host.shared().program.define(call.namespace(), &function);
    given(function)
}

/// A parameter that was not declared may be a typing error.
fn tell_of_parameters(call: &Call, function: &Function, captured: &Map) -> Result<()> {
    let (name, open) = (&function.name, function.formula.open_parameters());
    for parameter in &open {
        if let Some(value) = captured.get(*parameter).filter(|value| !value.is_unit()) {
            fail!(
                "`{parameter}` holds {}, and a formula needs a finite number here",
                kind_of(value)
            );
        }
    }
    let kept = match open[..] {
        [] => return Ok(()),
        [only] => format!("`{only}` has no value, so {name} keeps it as a parameter"),
        _ => format!("`{}` have no values, so {name} keeps them as parameters", open.join("`, `")),
    };
    let mut known = function.formula.graph.symbols.variables.clone();
    known.extend(call.host.shared().program.variables.iter().cloned());
    known.retain(|own| !open.contains(&own.as_str()));
    let near = open.iter().find_map(|parameter| nearest(parameter, &known));
    let ask = near.map(|near| format!("did you mean `{near}`? If not, ")).unwrap_or_default();
    let (signature, first) = (function.formula.signature(), open[0]);
    call.host.warn(|| {
        Error::new(kept).hint(format!(
            "{ask}subs({name}, #{{{first}: 1}}) gives a value; def {name}({signature}; {}) = … avoids this warning",
            open.join(", ")
        ))
    });
    Ok(())
}
