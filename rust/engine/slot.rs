// SPDX-License-Identifier: GPL-2.0

//! An event in a box: its counter, its account, and its samples.

use super::{
    account::Account,
    fault::Fault,
    forecast::Forecast,
    period::{Period, Rate, Sample},
    platform::Port,
    pmon::Pmon,
};
use crate::hw::{count, encode::Setting, regs::Control};

/// An event, as the engine needs to know it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Event {
    /// Tells it from all other events, and is not 0.
    pub(crate) id: u64,
    /// The ID of its group's leader.
    pub(crate) group: u64,
    pub(crate) setting: Setting,
    /// How often it wants samples, and how far it has come towards the next.
    pub(crate) sampling: Option<(Rate, Period)>,
    /// It counts in the next box too, the other half of the IRP, and is the sum of both.
    pub(crate) has_second_half: bool,
    /// Its samples hold the counts of its group.
    pub(crate) samples_group: bool,
}

/// A counter that is counting for an event.
#[derive(Clone, Copy)]
pub(super) struct Counter {
    pub(super) number: u8,
    /// It is preloaded, and its overflow freezes the socket and sends a PMI.
    pub(super) overflows: bool,
    /// Its last reading, and what that had gained.
    pub(super) value: u64,
    pub(super) read_at: u64,
    pub(super) gain: u64,
}

/// A reading of a counter that has not been accepted yet.
#[derive(Clone, Copy)]
struct Step {
    value: u64,
    events: u64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Slot {
    pub(super) event: Event,
    pub(super) counter: Option<Counter>,
    step: Option<Step>,
    pub(super) account: Account,
    /// Since when it has had a counter without a break, if it has.
    pub(super) counting_since: Option<u64>,
    /// The end of the last freeze that its account has.
    pub(super) frozen_until: u64,
    /// The counter has to be preloaded anew.
    pub(super) needs_reload: bool,
    /// The events that a sample which has yet to be collected stands for.
    pub(super) sample: u64,
    pub(super) forecast: Forecast,
    /// When it was last deleted.
    pub(super) deleted_at: u64,
}

impl Slot {
    pub(super) fn new(event: &Event, now: u64) -> Self {
        Self {
            event: *event,
            account: Account::new(now),
            ..Self::default()
        }
    }

    pub(super) fn number(&self) -> Option<u8> {
        self.counter.map(|counter| counter.number)
    }

    /// Whether the box has all that it takes to count the event.
    pub(super) fn is_served_by(&self, pmon: &Pmon<impl Port>) -> bool {
        let setting = &self.event.setting;
        (pmon.has_filters() || setting.filter.is_empty())
            && (pmon.has_extra_select || setting.control & Control::EV_SEL_EXT == 0)
    }

    /// Starts it on a counter, which is to overflow when a sample is due if `overflows` is set.
    pub(super) fn start(
        &mut self,
        pmon: &Pmon<impl Port>,
        number: u8,
        overflows: bool,
        now: u64,
    ) -> Result<(), Fault> {
        let control = self.event.setting.control;
        let value = match self.event.sampling.filter(|_| overflows) {
            Some((_, period)) => pmon.start_preloaded(number, control, period.left())?,
            None => pmon.start(number, control).map(|()| 0)?,
        };
        self.counter = Some(Counter {
            number,
            overflows,
            value,
            read_at: now,
            gain: 0,
        });
        self.needs_reload = false;
        self.counting_since.get_or_insert(now);
        self.account.resume(now);
        Ok(())
    }

    /// Gives up its counter, with all that it may have gained since its last reading.
    pub(super) fn interrupt(&mut self) {
        (self.counter, self.counting_since) = (None, None);
        self.account.interrupt();
    }

    /// Takes a freeze as unmeasured, as far as it was counting then and no other freeze has that time.
    pub(super) fn note_freeze(&mut self, since: u64, until: u64) {
        if let Some(began) = self.counting_since {
            let length = until.saturating_sub(since.max(began).max(self.frozen_until));
            self.account.lose_lately(length, until);
            self.frozen_until = until;
        }
    }

    /// Reads its counter, if it has one that has not been read at this very time. Says whether that has
    /// stood still.
    pub(super) fn measure(&mut self, pmon: &Pmon<impl Port>, now: u64) -> Result<bool, Fault> {
        self.step = None;
        let Some(counter) = self.counter.as_ref().filter(|it| it.read_at != now) else {
            return Ok(false);
        };
        let value = pmon.read_value(counter.number, counter.value)?;
        let step = |now: u64| {
            let elapsed = now.saturating_sub(counter.read_at);
            count::step(pmon.unit.spec, counter.value, value, elapsed)
        };
        // An SMI may have come between taking the time and reading.
        let events = step(now).or_else(|_| step(pmon.port.now()))?;
        self.step = Some(Step { value, events });
        Ok(events == 0)
    }

    /// Accepts what has just been measured. A counter that has moved shows by that that it works. For
    /// one that has not, that is known up to `checked_at`.
    pub(super) fn accept(&mut self, now: u64, checked_at: u64) {
        let (Some(Step { value, events }), Some(counter)) = (self.step, &mut self.counter) else {
            return;
        };
        self.needs_reload |= counter.overflows && count::has_overflowed(value);
        (counter.value, counter.read_at, counter.gain) = (value, now, events);
        self.add(events);
        let known_until = if events == 0 {
            checked_at.min(now)
        } else {
            now
        };
        self.account.confirm(known_until);
    }

    pub(super) fn add(&mut self, events: u64) {
        self.account.add(events);
        if let Some((_, period)) = &mut self.event.sampling {
            period.add(events);
        }
    }

    /// Begins a new period.
    pub(super) fn restart_period(&mut self, new_rate: Rate, now: u64) {
        if let Some((rate, period)) = &mut self.event.sampling {
            let left = period.left();
            *rate = new_rate;
            period.restart(new_rate, now);
            if period.left() != left {
                self.needs_reload = true;
                self.forecast.begin(now, period.left());
            }
        }
    }

    /// Takes a sample if one is due. Its counter has been frozen for the last `frozen`.
    pub(super) fn take_sample(&mut self, now: u64, frozen: u64) -> Option<Sample> {
        let (rate, period) = self.event.sampling.as_mut()?;
        let Some(sample) = period.end(*rate, now, frozen) else {
            self.forecast.update(now, period.left());
            return None;
        };
        self.forecast.end(&sample);
        self.forecast.begin(now, period.left());
        self.sample = self.sample.saturating_add(sample.events);
        self.needs_reload = true;
        Some(sample)
    }
}
