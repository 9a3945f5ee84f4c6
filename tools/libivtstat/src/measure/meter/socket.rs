// SPDX-License-Identifier: GPL-2.0

//! The thread that changes the turns of one socket, and reads its boxes.

use super::affinity::Affinity;
use super::boxes::{Boxes, Counts};
use crate::measure::pace::Pace;
use crate::measure::step::Steps;
use anyhow::{Context, Result};
use nix::unistd::gettid;
use std::sync::mpsc::{channel, Receiver, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// A thread that takes longer to answer is being kept from running.
const PATIENCE: Duration = Duration::from_millis(100);

/// Asks for a sample.
#[derive(Clone, Copy)]
pub struct Request {
    pub pace: Pace,
    /// When a first round begins, if the turns have been at rest or had another pace.
    pub start: Instant,
    /// When they come to rest, unless another request comes first.
    pub until: Option<Instant>,
}

/// What the boxes have counted since they were last read, and for a sample also in the whole interval.
#[derive(Default)]
pub struct Answer {
    pub steps: Steps,
    pub counts: Vec<Counts>,
}

struct Worker {
    kinds: Vec<Boxes>,
    /// There is none while the turns are at rest.
    request: Option<Request>,
}

impl Worker {
    fn follow(&mut self, mut request: Request) {
        match self.request.filter(|earlier| earlier.pace == request.pace) {
            Some(earlier) => request.start = earlier.start,
            None => self.kinds.iter_mut().for_each(|it| it.begin(request.pace)),
        }
        self.request = Some(request);
    }

    fn answer(&mut self, request: Option<Request>) -> Answer {
        request.inspect(|&request| self.follow(request));
        let mut answer = Answer::default();
        for boxes in &mut self.kinds {
            boxes.step(request.is_none(), &mut answer.steps);
        }
        if request.is_some() {
            answer
                .counts
                .extend(self.kinds.iter_mut().map(Boxes::sample));
        }
        answer
    }

    /// Makes the changes that are due, and says for how long there will be none.
    fn change_turns(&mut self) -> Duration {
        let is_wanted = |it: &Request| it.until.is_none_or(|until| Instant::now() < until);
        self.request = self.request.filter(is_wanted);
        let Some(Request { start, .. }) = self.request else {
            return Duration::MAX;
        };
        let due = self
            .kinds
            .iter_mut()
            .filter_map(|it| it.change_turns(start.elapsed()));
        due.min()
            .map_or(Duration::MAX, |due| due.saturating_sub(start.elapsed()))
    }

    fn run(mut self, requests: &Receiver<Option<Request>>, answers: &Sender<Answer>) {
        loop {
            match requests.recv_timeout(self.change_turns()) {
                Ok(request) => _ = answers.send(self.answer(request)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }
}

/// Counts from its first request until it is dropped.
pub struct Socket {
    running: Option<(Sender<Option<Request>>, JoinHandle<()>)>,
    answers: Receiver<Answer>,
    affinity: Affinity,
}

impl Socket {
    /// `kinds` must not be empty.
    pub fn start(socket: u32, kinds: Vec<Boxes>) -> Result<Self> {
        let (pmu, request) = (kinds[0].pmu().clone(), None);
        let ((requests, asked), (answered, answers)) = (channel(), channel());
        let (started, id) = channel();
        let thread = std::thread::Builder::new().name(format!("ivtstat/{socket}"));
        let thread = thread.spawn(move || {
            let _ = started.send(gettid());
            Worker { kinds, request }.run(&asked, &answered);
        });
        Ok(Self {
            running: Some((requests, thread.context("cannot start a thread")?)),
            answers,
            affinity: Affinity::new(id.recv()?, socket, pmu),
        })
    }

    /// All sockets are asked before any answers, so that they are read at once. Without a request, the
    /// interval goes on.
    pub fn ask(&self, request: Option<Request>) {
        if let Some((requests, _)) = &self.running {
            let _ = requests.send(request);
        }
    }

    pub fn answer(&mut self) -> Answer {
        let answer = self.answers.recv_timeout(PATIENCE).or_else(|_| {
            self.affinity.evade();
            self.answers.recv()
        });
        let answer = answer.expect("the thread runs until it is dropped");
        if !answer.counts.is_empty() {
            self.affinity.update();
        }
        answer
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        if let Some((requests, thread)) = self.running.take() {
            self.affinity.evade();
            drop(requests);
            let _ = thread.join();
        }
    }
}
