//! A request to stop. A front end makes the token and hands it to the work that it starts.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Result, fail};

/// Clones share one flag. The default token is never raised.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Option<Arc<AtomicBool>>);

impl Cancel {
    /// A token that is raised while `flag` is set.
    pub fn watching(flag: Arc<AtomicBool>) -> Self {
        Self(Some(flag))
    }

    pub fn never() -> &'static Self {
        static NEVER: Cancel = Cancel(None);
        &NEVER
    }

    pub fn is_raised(&self) -> bool {
        self.0.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// An error, if it is raised.
    pub fn check(&self) -> Result<()> {
        if self.is_raised() {
            fail!("Ctrl-C stopped it");
        }
        Ok(())
    }
}
