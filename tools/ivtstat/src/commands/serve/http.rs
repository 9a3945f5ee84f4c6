// SPDX-License-Identifier: GPL-2.0

//! An HTTP server for one page, with a bound on all that a client can take.
//!
//! One thread serves all connections and blocks on none. A connection gets one answer.
//!
//! `tiny_http` would not keep these bounds: it gives each connection a thread, with no limit on
//! its time or on the size of its request. `hyper` could, but needs an asynchronous runtime.

use crate::terminal::signals::Signals;
use anyhow::Result;
use nix::poll::PollFlags;
use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::fd::AsFd;
use std::rc::Rc;
use std::time::{Duration, Instant};

/// A further connection pushes out the oldest, so idle ones cannot keep Prometheus out.
const MAX_CONNECTIONS: usize = 64;
const MAX_REQUEST: usize = 8192;
const MAX_LIFE: Duration = Duration::from_secs(10);

/// Connections share one copy of the page.
pub type Body = Rc<str>;
type Page<'a> = &'a mut dyn FnMut() -> Body;

struct Response {
    head: String,
    body: Body,
}

enum State {
    Receiving(Vec<u8>),
    Sending(Response, usize),
    /// Closing with unread input would reset the connection, and could destroy the answer.
    Draining(usize),
}

struct Connection {
    stream: TcpStream,
    deadline: Instant,
    state: State,
}

/// The answer to a request, once there is enough of it.
fn respond(received: &[u8], page: Page) -> Option<Response> {
    let mut headers = [httparse::EMPTY_HEADER; 64];
    let mut request = httparse::Request::new(&mut headers);
    let parsed = request.parse(received).map(|status| status.is_complete());
    let path = request.path.and_then(|target| target.split('?').next());
    let (status, body): (_, Body) = match (parsed, request.method, path) {
        (Ok(false), ..) if received.len() < MAX_REQUEST => return None,
        (Ok(false) | Err(httparse::Error::TooManyHeaders), ..) => (
            "431 Request Header Fields Too Large",
            "The request is too large.\n".into(),
        ),
        (Err(_), ..) => ("400 Bad Request", "That is not HTTP/1.\n".into()),
        (_, Some("GET" | "HEAD"), Some("/metrics")) => ("200 OK", page()),
        (_, Some("GET" | "HEAD"), _) => ("404 Not Found", "The counters are at /metrics.\n".into()),
        _ => ("405 Method Not Allowed", "Use GET.\n".into()),
    };
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
         Content-Length: {}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n",
        body.len()
    );
    let body = if request.method == Some("HEAD") {
        "".into()
    } else {
        body
    };
    Some(Response { head, body })
}

impl Connection {
    fn interest(&self) -> PollFlags {
        match self.state {
            State::Sending(..) => PollFlags::POLLOUT,
            _ => PollFlags::POLLIN,
        }
    }

    /// Makes one read or write, and says whether there is more to do.
    fn step(&mut self, page: Page) -> io::Result<bool> {
        let mut buffer = [0; MAX_REQUEST];
        match &mut self.state {
            State::Receiving(received) => {
                let room = &mut buffer[received.len()..];
                let length = self.stream.read(room)?;
                received.extend(&room[..length]);
                if let Some(response) = respond(received, page) {
                    self.state = State::Sending(response, 0);
                }
                Ok(length > 0)
            }
            State::Sending(Response { head, body }, sent) => {
                let rest_of_head = head.as_bytes().get(*sent..).filter(|rest| !rest.is_empty());
                let rest = rest_of_head.unwrap_or_else(|| &body.as_bytes()[*sent - head.len()..]);
                *sent += self.stream.write(rest)?;
                if *sent == head.len() + body.len() {
                    self.stream.shutdown(Shutdown::Write)?;
                    self.state = State::Draining(0);
                }
                Ok(true)
            }
            State::Draining(drained) => {
                let length = self.stream.read(&mut buffer)?;
                *drained += length;
                Ok(length > 0 && *drained < 8 * MAX_REQUEST)
            }
        }
    }
}

/// Serves until SIGINT or SIGTERM.
pub fn serve(listeners: &[TcpListener], signals: &Signals, page: Page) -> Result<()> {
    for listener in listeners {
        listener.set_nonblocking(true)?;
    }
    let mut connections = VecDeque::<Connection>::new();
    loop {
        let files = connections.iter().map(|c| (c.stream.as_fd(), c.interest()));
        let files: Vec<_> = files
            .chain(listeners.iter().map(|l| (l.as_fd(), PollFlags::POLLIN)))
            .collect();
        let wake = signals.wait(&files, connections.front().map(|oldest| oldest.deadline))?;
        if wake.signal.is_some_and(|signal| signal.asks_to_end()) {
            return Ok(());
        }

        let mut is_ready = wake.files.iter().map(|flags| !flags.is_empty());
        let now = Instant::now();
        connections.retain_mut(|connection| {
            let goes_on = is_ready.next() == Some(false)
                || connection
                    .step(page)
                    .unwrap_or_else(|e| e.kind() == ErrorKind::WouldBlock);
            goes_on && now < connection.deadline
        });
        // One at a time, so that each connection gets many steps before it can be pushed out.
        for (listener, _) in listeners
            .iter()
            .zip(is_ready)
            .filter(|&(_, is_ready)| is_ready)
        {
            match listener.accept() {
                Ok((stream, _)) if stream.set_nonblocking(true).is_ok() => {
                    if connections.len() == MAX_CONNECTIONS {
                        connections.pop_front();
                    }
                    let (deadline, state) = (now + MAX_LIFE, State::Receiving(Vec::new()));
                    connections.push_back(Connection {
                        stream,
                        deadline,
                        state,
                    });
                }
                // As when files run out. The listener stays ready, and this must not spin.
                Err(error) if error.kind() != ErrorKind::WouldBlock => {
                    connections.pop_front();
                    std::thread::sleep(Duration::from_millis(10));
                }
                _ => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(request: &str) -> Option<(String, String)> {
        let response = respond(request.as_bytes(), &mut || "page".into())?;
        Some((response.head[9..12].into(), response.body.to_string()))
    }

    #[test]
    fn only_a_get_of_the_page_reads_the_boxes() {
        let long = format!("GET /metrics HTTP/1.1\r\nA: {}", "a".repeat(MAX_REQUEST));
        let many = format!("GET /metrics HTTP/1.1\r\n{}\r\n", "A: a\r\n".repeat(100));
        for (request, status) in [
            ("GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n", "200"),
            ("GET /metrics?x=1 HTTP/1.0\r\n\r\n", "200"),
            ("GET /metricsx HTTP/1.1\r\n\r\n", "404"),
            ("POST /metrics HTTP/1.1\r\n\r\n", "405"),
            ("\u{16}\u{3}\u{1}", "400"),
            (&long, "431"),
            (&many, "431"),
        ] {
            let (code, body) = answer(request).unwrap();
            assert_eq!((&*code, body == "page"), (status, status == "200"));
        }
    }

    #[test]
    fn half_a_request_waits_and_head_has_no_body() {
        assert_eq!(answer("GET /metrics HTTP/1.1\r\n"), None);
        let head = answer("HEAD /metrics HTTP/1.1\r\n\r\n");
        assert_eq!(head, Some(("200".into(), String::new())));
    }
}
