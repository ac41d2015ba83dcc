//! The program that started the kernel. A client that is killed cannot ask it to end.

pub struct Owner {
    /// Jupyter named it, so the kernel ends with it even if others are still connected.
    pub is_client: bool,
    is_alive: Box<dyn Fn() -> bool + Send>,
}

impl Owner {
    pub fn find() -> Self {
        let named = std::env::var("JPY_PARENT_PID").ok().and_then(|text| text.parse().ok());
        Self::of(named.filter(|number| *number > 0))
    }

    pub fn has_gone(&self) -> bool {
        !(self.is_alive)()
    }

    /// `named` is a process number. One from another container names nothing here.
    #[cfg(unix)]
    fn of(named: Option<i32>) -> Self {
        use std::os::unix::process::parent_id;

        use rustix::process::{Pid, test_kill_process};

        let exists =
            |process| Pid::from_raw(process).is_some_and(|pid| test_kill_process(pid).is_ok());
        let parent = parent_id();
        match named {
            Some(process) if process as u32 != parent && exists(process) => {
                Self { is_client: true, is_alive: Box::new(move || exists(process)) }
            }
            // An orphan gets another parent at once, even while the first is still listed.
            _ => Self {
                is_client: named == Some(parent as i32),
                is_alive: Box::new(move || parent_id() == parent),
            },
        }
    }

    /// On Windows `named` is a handle, and the wheel's launcher waits on it.
    #[cfg(not(unix))]
    fn of(_: Option<i32>) -> Self {
        Self { is_client: false, is_alive: Box::new(|| true) }
    }
}
