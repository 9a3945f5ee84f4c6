// SPDX-License-Identifier: GPL-2.0

//! Whether each rule holds on a socket in one interval.

use super::thresholds::*;
use super::view::{Blind, Others, Socket, Source, Values};

/// What a rule has found: on a box or on the whole socket, with a figure and perhaps a second.
pub struct Hit<'a>(pub Option<&'a str>, pub f64, pub Option<f64>);

/// No hit is a claim too: that the rule does not hold.
pub type Hits<'a> = Result<Vec<Hit<'a>>, Blind>;

const OF_PEAK: &str = "mem_bw_pct_of_peak";

/// For what can hold on one socket, and be lost in the value of the whole machine.
fn on_socket<'a>(socket: &Socket, figures: Option<(f64, Option<f64>)>) -> Hits<'a> {
    match figures {
        Some((first, second)) => Ok(vec![Hit(None, first, second)]),
        None if socket.number.is_none() => Err(Blind::NoSockets),
        None => Ok(Vec::new()),
    }
}

/// For a value that stands out from `least` on. Only 0 for the whole machine is so on every socket.
pub fn from<'a>(socket: &Socket, metric: &'static str, least: f64) -> Hits<'a> {
    match socket.rate(metric)? {
        0.0 => Ok(Vec::new()),
        value => on_socket(socket, (value >= least).then_some((value, None))),
    }
}

/// The hits of several boxes. Those that have one count, even if another cannot be seen.
fn of_boxes<'a>(looks: impl Iterator<Item = Result<Option<Hit<'a>>, Blind>>) -> Hits<'a> {
    let (mut hits, mut blind) = (Vec::new(), None);
    for look in looks {
        match look {
            Ok(hit) => hits.extend(hit),
            Err(why) => blind = Some(why),
        }
    }
    blind.filter(|_| hits.is_empty()).map_or(Ok(hits), Err)
}

/// As [`from`], for each channel.
pub fn on_channels<'a>(socket: &Socket<'a>, metric: &'static str, least: f64) -> Hits<'a> {
    if socket.boxes_with(metric).next().is_some() {
        return of_boxes(socket.boxes_with(metric).map(|(name, values)| {
            let value = values.get(metric)?.filter(|&value| value >= least);
            Ok(value.map(|value| Hit(Some(name), value, None)))
        }));
    }
    match from(socket, metric, least) {
        _ if socket.is_unwired() => Ok(Vec::new()),
        Ok(hits) if hits.is_empty() && socket.rate(metric)? > 0.0 => Err(Blind::NoChannels),
        hits => hits,
    }
}

/// The second figure is the coverage, if that is not full.
pub fn errors<'a>(socket: &Socket<'a>, _: &Others) -> Hits<'a> {
    const METRIC: &str = "ecc_corrected_errors";
    let channels = socket
        .boxes_with(METRIC)
        .map(|(name, own)| (Some(name), own));
    let whole = channels
        .clone()
        .next()
        .is_none()
        .then_some((None, &socket.own));
    of_boxes(channels.chain(whole).map(|(name, values)| {
        let estimate = values.find(METRIC).filter(|value| value.is_estimate());
        match (values.rate(METRIC)?, estimate.map(|value| value.coverage)) {
            (rate, coverage) if rate > 0.0 => Ok(Some(Hit(name, rate, coverage))),
            (_, Some(_)) => Err(Blind::Turns),
            (_, None) => Ok(None),
        }
    }))
}

fn share_of_writes(memory: &impl Source) -> Result<f64, Blind> {
    let [reads, writes, all] = ["mem_bw_reads", "mem_bw_writes", "mem_bw_total"];
    let [reads, writes, all] = [reads, writes, all].map(|metric| memory.rate(metric));
    match (reads, writes, all) {
        (_, Ok(writes), Ok(all)) => Ok(writes / all),
        (Ok(reads), _, Ok(all)) => Ok(1.0 - reads / all),
        _ => Ok(writes? / (reads? + writes?)),
    }
}

/// The percentage of the peak if that is near the ceiling, and the ceiling's if it is known.
fn near_ceiling(memory: &impl Source) -> Result<Option<(f64, Option<f64>)>, Blind> {
    let percent = memory.get(OF_PEAK)?.unwrap_or(0.0);
    let is_near = |ceiling: f64| percent >= 100.0 * NEAR_CEILING * ceiling;
    match share_of_writes(memory).map(ceiling) {
        Ok(ceiling) => Ok(is_near(ceiling).then_some((percent, Some(100.0 * ceiling)))),
        Err(_) if is_near(CEILING_OF_READS) => Ok(Some((percent, None))),
        Err(why) if is_near(CEILING_OF_MIX) => Err(why),
        Err(_) => Ok(None),
    }
}

pub fn near_peak<'a>(socket: &Socket<'a>, _: &Others) -> Hits<'a> {
    on_socket(socket, near_ceiling(socket)?)
}

/// Why a socket has no channel with a value of a metric.
fn without_channels(socket: &Socket, own: Result<impl Sized, Blind>) -> Blind {
    let coarse = socket
        .number
        .map_or(Blind::NoSockets, |_| Blind::NoChannels);
    own.err().unwrap_or(coarse)
}

/// Where the whole socket is, its channels are not named too.
pub fn channel_near_peak<'a>(socket: &Socket<'a>, _: &Others) -> Hits<'a> {
    if socket.boxes_with(OF_PEAK).next().is_none() {
        return Err(without_channels(socket, socket.get(OF_PEAK)));
    } else if let Ok(Some(_)) = near_ceiling(socket) {
        return Ok(Vec::new());
    }
    of_boxes(socket.boxes_with(OF_PEAK).map(|(name, values)| {
        Ok(near_ceiling(values)?.map(|(percent, most)| Hit(Some(name), percent, most)))
    }))
}

/// The percentage of one of `count` parts, if that is most of the traffic.
fn most(part: f64, whole: f64, count: usize) -> Option<f64> {
    let least = if count == 2 {
        MOST_OF_TWO
    } else {
        MOST_OF_MANY
    };
    (count > 1 && whole >= BUSY && part >= least * whole).then(|| 100.0 * part / whole)
}

pub fn one_channel<'a>(socket: &Socket<'a>, _: &Others) -> Hits<'a> {
    let boxes = socket.boxes.iter();
    let channels = boxes.filter(|(_, own)| own.has("mem_bw_reads") || own.has("mem_bw_total"));
    if channels.clone().next().is_none() {
        return Err(without_channels(socket, socket.bytes()));
    }
    // One that carries nothing at all may have no memory.
    let is_unclear = |own: &Values| own.bytes() == Ok(0.0) && own.get(OF_PEAK).is_err();
    if channels.clone().any(|(_, own)| is_unclear(own)) && socket.bytes()? >= BUSY {
        return Err(Blind::Lacks(OF_PEAK));
    }
    let wired = channels.filter(|(_, own)| !own.is_unwired());
    let whole = wired.clone().map(|(_, own)| own.bytes());
    let (whole, count) = (whole.sum::<Result<f64, _>>()?, wired.clone().count());
    of_boxes(wired.map(|(&name, own)| {
        Ok(most(own.bytes()?, whole, count).map(|percent| Hit(Some(name), percent, None)))
    }))
}

/// Fails unless there are sockets to compare.
fn among_several(socket: &Socket, others: &Others) -> Result<(), Blind> {
    match (socket.number, others.sockets) {
        (None, _) => Err(Blind::NoSockets),
        (_, 1) => Err(Blind::OneSocket),
        _ => Ok(()),
    }
}

pub fn one_socket<'a>(socket: &Socket<'a>, others: &Others) -> Hits<'a> {
    among_several(socket, others)?;
    let percent = most(socket.bytes()?, others.bytes?, others.with_memory);
    on_socket(socket, percent.map(|percent| (percent, None)))
}

/// The bytes that other sockets have asked for, and those that all have.
fn requests(agent: &impl Source) -> Result<(f64, f64), Blind> {
    let remote = agent
        .rate("numa_remote_bw")
        .or(agent.rate("cross_socket_mem_bw"));
    if let (Ok(remote), Ok(local)) = (remote, agent.rate("numa_local_bw")) {
        return Ok((remote, remote + local));
    }
    let Some(share) = agent.get("numa_remote_pct")?.map(|it| it / 100.0) else {
        return Ok((0.0, 0.0));
    };
    let all = match remote {
        Ok(remote) if share > 0.0 => remote / share,
        _ => agent.bytes().or(remote)?,
    };
    Ok((share * all, all))
}

pub fn remote<'a>(socket: &Socket<'a>, others: &Others) -> Hits<'a> {
    // The mean of two home agents' shares is not the socket's, unless they are equally busy.
    let agents = socket.boxes_with("numa_remote_pct");
    let each: Result<Vec<_>, _> = agents.map(|(_, agent)| requests(agent)).collect();
    let add = |sum: (f64, f64), own: (f64, f64)| (sum.0 + own.0, sum.1 + own.1);
    let of_agents = each.ok().and_then(|each| each.into_iter().reduce(add));
    let is_known = socket.own.has("numa_remote_pct");
    let (remote, all) = match of_agents.filter(|_| !is_known).map_or(requests(socket), Ok) {
        Err(_) if others.sockets == 1 => Err(Blind::OneSocket),
        requests => requests,
    }?;
    let stands_out = all >= BUSY && remote >= MUCH_REMOTE * all;
    on_socket(
        socket,
        stands_out.then(|| (100.0 * remote / all, Some(remote))),
    )
}

pub fn slow_misses<'a>(socket: &Socket<'a>, _: &Others) -> Hits<'a> {
    let latency = socket.get("avg_tor_drd_miss_latency_ns")?;
    // Without their number, the memory's reads tell whether there are many.
    let misses = socket.rate("llc_read_misses");
    let misses = misses.or(socket.rate("mem_bw_reads").map(|bytes| bytes / 64.0));
    let are_many = misses.map_or(true, |misses| misses >= MANY_MISSES);
    let slow = latency.filter(|&latency| are_many && latency >= 1e9 * SLOW_MISS);
    on_socket(socket, slow.map(|latency| (latency, None)))
}

pub fn device_misses<'a>(socket: &Socket<'a>, _: &Others) -> Hits<'a> {
    let all = socket.rate("pcie_device_write_bw");
    let missed = match socket.rate("ddio_write_miss_bw") {
        Ok(missed) => missed,
        Err(_) if all.is_ok_and(|all| all < BUSY) => 0.0,
        Err(why) => all? * (1.0 - socket.rate("ddio_write_hit_pct").or(Err(why))? / 100.0),
    };
    if missed < BUSY {
        return Ok(Vec::new());
    }
    let all = all.or(socket.rate("ddio_write_hit_bw").map(|hits| hits + missed));
    let share = all.ok().map(|all| (missed / all).min(1.0));
    let stands_out = share.is_none_or(|share| share >= DEVICE_MISSES);
    let figures = (missed, share.map(|share| 100.0 * share));
    on_socket(socket, stands_out.then_some(figures))
}

pub fn empty_channels<'a>(socket: &Socket<'a>, _: &Others) -> Hits<'a> {
    let empty = socket.rate("dram_channels_empty")?;
    let all = socket.rate("dram_channels").ok().map(|wired| wired + empty);
    Ok(Vec::from_iter(
        (empty > 0.0).then_some(Hit(None, empty, all)),
    ))
}

pub fn slow_dram<'a>(socket: &Socket<'a>, _: &Others) -> Hits<'a> {
    let slow = socket.get("dram_speed")?.filter(|&speed| speed < SLOW_DRAM);
    on_socket(socket, slow.map(|speed| (speed, None)))
}

pub fn lesser_peak<'a>(socket: &Socket<'a>, others: &Others) -> Hits<'a> {
    among_several(socket, others)?;
    let (own, highest) = (socket.rate("dram_peak_bw")?, others.peak?);
    on_socket(
        socket,
        (own < LESSER_PEAK * highest).then_some((own, Some(highest))),
    )
}

/// Where that lowers the peak, it is not told twice.
pub fn fewer_channels<'a>(socket: &Socket<'a>, others: &Others) -> Hits<'a> {
    among_several(socket, others)?;
    let (own, most) = (socket.rate("dram_channels")?, others.channels?);
    let is_told = lesser_peak(socket, others).is_ok_and(|hits| !hits.is_empty());
    on_socket(
        socket,
        (own < most && !is_told).then_some((own, Some(most))),
    )
}
