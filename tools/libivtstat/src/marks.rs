// SPDX-License-Identifier: GPL-2.0

//! How a program that is being measured marks its regions.
//!
//! It finds two words in the environment variable [`VARIABLE`]: the name of a Unix socket in the abstract
//! namespace, and a key, as every user can see that name. For each mark it connects, sends a line with
//! both words, `begin` or `end`, and the region's name, and waits until the connection is closed. So a
//! mark needs no rights and no state, and does not hang if ivtstat has gone.

use crate::measure::{allow_files, Mark};
use crate::metrics::LONGEST_NAME;
use crate::text::plain;
use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::sync::Once;

/// It is set for a command that is being measured.
pub const VARIABLE: &str = "IVTSTAT_MARKS";
/// The same as [`send`], for C, C++ and Fortran.
pub const HEADER: &str = include_str!("../include/ivtstat.h");

/// Connections that have not sent their line yet. A further one ends the oldest.
const MOST_WAITING: usize = 1024;
/// In bytes. Fortran pads a name with spaces.
const LONGEST_LINE: usize = 4096;

/// A region's name as it is kept, or why it is none.
pub fn checked(name: &str) -> Result<String, String> {
    let name = plain(name.trim());
    match name.len() {
        1..=LONGEST_NAME => Ok(name),
        _ => Err(format!(
            "the name of a region has from 1 to {LONGEST_NAME} bytes"
        )),
    }
}

fn address(words: &str) -> io::Result<SocketAddr> {
    SocketAddr::from_abstract_name(words.split(' ').next().unwrap_or_default())
}

/// Makes a mark, and returns when the counters have been read. It does nothing unless this process is
/// being measured.
pub fn send(mark: &Mark) {
    let (verb, name) = match mark {
        Mark::Begin(name) => ("begin", name),
        Mark::End(name) => ("end", name),
    };
    let _ = std::env::var(VARIABLE).map(|words| {
        let mut stream = UnixStream::connect_addr(&address(&words)?)?;
        stream.write_all(format!("{words} {verb} {}\n", plain(name)).as_bytes())?;
        stream.read_to_end(&mut Vec::new())
    });
}

/// Marks that have come. Their senders go on when this is dropped.
#[derive(Default)]
pub struct Received {
    /// In the order in which their senders connected.
    pub marks: Vec<Mark>,
    /// Why some are ignored.
    pub warnings: Vec<String>,
    senders: Vec<UnixStream>,
}

/// Takes the marks of a command and of all that it starts.
pub struct Listener {
    /// What [`VARIABLE`] has to be for that command.
    pub words: String,
    socket: UnixListener,
    waiting: VecDeque<(UnixStream, Vec<u8>)>,
}

impl Listener {
    /// With a name and a key that nobody can guess.
    pub fn new() -> io::Result<Self> {
        let random = || getrandom::u64().map_err(|error| io::Error::other(error.to_string()));
        let words = format!("ivtstat-{:016x} {:016x}", random()?, random()?);
        let socket = UnixListener::bind_addr(&address(&words)?)?;
        socket.set_nonblocking(true)?;
        static ROOM: Once = Once::new();
        ROOM.call_once(|| allow_files(2 * MOST_WAITING));
        let waiting = VecDeque::new();
        Ok(Self {
            words,
            socket,
            waiting,
        })
    }

    /// When one of these can be read, it is time for [`Self::receive`].
    pub fn files(&self) -> Vec<BorrowedFd<'_>> {
        let waiting = self.waiting.iter().map(|(stream, _)| stream.as_fd());
        waiting.chain([self.socket.as_fd()]).collect()
    }

    /// There is none in a line without the key.
    fn parse(&self, line: &[u8]) -> Option<Result<Mark, String>> {
        let rest = String::from_utf8_lossy(line.strip_prefix(self.words.as_bytes())?);
        let rest = rest.lines().next().unwrap_or_default().trim_start();
        let mark = match rest.split_once(' ').unwrap_or((rest, "")) {
            ("begin", name) => checked(name).map(Mark::Begin),
            ("end", name) => checked(name).map(Mark::End),
            _ => Err("it says neither begin nor end".into()),
        };
        Some(mark.map_err(|why| format!("a mark is ignored: {why}")))
    }

    /// It never waits.
    pub fn receive(&mut self) -> Received {
        let mut received = Received::default();
        let new = self
            .socket
            .incoming()
            .map_while(Result::ok)
            .take(MOST_WAITING);
        let new = new.filter(|stream| stream.set_nonblocking(true).is_ok());
        self.waiting.extend(new.map(|stream| (stream, Vec::new())));
        for (stream, mut line) in std::mem::take(&mut self.waiting) {
            let room = (LONGEST_LINE - line.len()) as u64;
            let read = (&stream).take(room).read_to_end(&mut line);
            if read.is_err_and(|it| it.kind() == ErrorKind::WouldBlock) && !line.contains(&b'\n') {
                self.waiting.push_back((stream, line));
                continue;
            }
            match self.parse(&line) {
                Some(Ok(mark)) => received.marks.push(mark),
                Some(Err(warning)) => received.warnings.push(warning),
                None => {}
            }
            received.senders.push(stream);
        }
        if let Some(excess @ 1..) = self.waiting.len().checked_sub(MOST_WAITING) {
            self.waiting.drain(..excess);
            let warning =
                format!("more than {MOST_WAITING} marks were under way at once, so some are lost");
            received.warnings.push(warning);
        }
        received
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn connect(listener: &Listener, text: &str) -> UnixStream {
        let mut stream = UnixStream::connect_addr(&address(&listener.words).unwrap()).unwrap();
        let line = text.replace("WORDS", &listener.words);
        stream.write_all(line.as_bytes()).unwrap();
        stream.set_nonblocking(true).unwrap();
        stream
    }

    fn is_released(mut stream: &UnixStream) -> bool {
        !stream
            .read(&mut [0])
            .is_err_and(|it| it.kind() == ErrorKind::WouldBlock)
    }

    #[test]
    fn a_sender_waits_for_the_reading_and_a_slow_one_holds_up_nobody() {
        let mut listener = Listener::new().unwrap();
        let mut slow = connect(&listener, "WORDS end sl");
        let quick = connect(&listener, "WORDS begin  a \u{1b}b   \r\n");
        let received = listener.receive();
        assert_eq!(received.marks, [Mark::Begin("a ?b".into())]);
        assert!(!is_released(&quick));
        drop(received);
        assert!(is_released(&quick) && !is_released(&slow));
        slow.write_all(b"ow\n").unwrap();
        assert_eq!(listener.receive().marks, [Mark::End("slow".into())]);
    }

    #[test]
    fn a_bad_mark_gets_a_warning_and_a_line_without_the_key_nothing() {
        let mut listener = Listener::new().unwrap();
        let name = listener.words.split(' ').next().unwrap().to_owned();
        for (line, warnings) in [
            ("WORDS begin\n".into(), 1),
            ("WORDS start a\n".into(), 1),
            (format!("WORDS begin {}\n", "a".repeat(201)), 1),
            (format!("WORDS begin {}", "a".repeat(9000)), 1),
            (format!("{name} 0123456789abcdef begin a\n"), 0),
        ] {
            let sender = connect(&listener, &line);
            let received = listener.receive();
            assert_eq!(
                (received.marks.len(), received.warnings.len()),
                (0, warnings)
            );
            drop(received);
            assert!(is_released(&sender), "{line}");
        }
    }
}
