//! An output that can tell that its reader has gone, even while there is nothing to write.

use std::io::{self, Write};

/// On Unix, `flush` fails once the reader has gone. Elsewhere the next write does.
pub struct Watched<W>(pub W);

impl<W: Write + HasReader> Write for Watched<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        match self.0.has_reader() {
            true => self.0.flush(),
            false => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }
}

pub trait HasReader {
    fn has_reader(&self) -> bool;
}

#[cfg(not(unix))]
impl HasReader for io::Stdout {
    fn has_reader(&self) -> bool {
        true
    }
}

#[cfg(unix)]
impl<W: std::os::fd::AsRawFd> HasReader for W {
    fn has_reader(&self) -> bool {
        let mut query = libc::pollfd {
            fd: self.as_raw_fd(),
            events: libc::POLLOUT,
            revents: 0,
        };
        // SAFETY: the pointer is to one valid `pollfd`, and the count says one.
        let ready = unsafe { libc::poll(&mut query, 1, 0) };
        ready <= 0 || query.revents & (libc::POLLERR | libc::POLLHUP) == 0
    }
}
