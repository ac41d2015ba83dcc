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

        unsafe extern "C" {
            safe fn kill(process: i32, signal: i32) -> i32;
        }
        // Signal 0 is never sent; it only asks whether it could be.
        let exists = |process| kill(process, 0) == 0;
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

    /// `named` is a handle that the kernel has inherited.
    #[cfg(windows)]
    fn of(named: Option<i32>) -> Self {
        #[link(name = "kernel32")]
        unsafe extern "system" {
            safe fn WaitForSingleObject(handle: isize, milliseconds: u32) -> u32;
        }
        const HAS_ENDED: u32 = 0;
        let is_alive =
            move || named.is_none_or(|handle| WaitForSingleObject(handle as isize, 0) != HAS_ENDED);
        Self { is_client: named.is_some(), is_alive: Box::new(is_alive) }
    }
}
