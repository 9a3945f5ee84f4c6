// SPDX-License-Identifier: GPL-2.0

//! The exporter's counters and gauges, and the page that has them.

use libivtstat::events::Kind;
use libivtstat::measure::{Planned, Sample, Scope};
use libivtstat::metrics::{Clock, Metric};
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{prometheus_text, DescriptorEncoder, EncodeMetric};
use prometheus_client::metrics::{counter::ConstCounter, gauge::ConstGauge, MetricType};
use prometheus_client::registry::Registry;
use std::collections::BTreeMap;
use std::fmt;

const MEASURED: &str = "ivt_measured_seconds_total";
const MEASURED_HELP: &str =
    "Time for which a group's least counted series was counted; its rate is the coverage";

#[derive(Default)]
struct Series {
    /// Or a gauge's last value.
    total: f64,
    /// It was measured in the last interval. Otherwise it is left out, lest it look idle.
    is_current: bool,
}

#[derive(Default)]
pub struct Totals {
    /// By the metric's place in the plan.
    series: BTreeMap<(usize, Scope), Series>,
    measured: BTreeMap<(&'static str, u32), f64>,
}

/// People care which channel or link is busy, but not which slice of the cache.
fn scopes(planned: &Planned, sample: &Sample, socket: u32) -> Vec<Scope> {
    match planned.metric.kind {
        Kind::Imc | Kind::Qpi => sample.boxes_of(planned, socket),
        _ => vec![Scope::Socket(socket)],
    }
}

/// Whether a series has a part in its group's coverage. A sound machine may lack the others.
fn is_essential(metric: &Metric) -> bool {
    metric.kind != Kind::Rapl && metric.clocks.iter().all(|&clock| clock == Clock::Ring)
}

fn is_counter(name: &str) -> bool {
    name.ends_with("_total")
}

impl Totals {
    pub fn add(&mut self, sample: &Sample) {
        let mut least = BTreeMap::new();
        self.series
            .values_mut()
            .for_each(|series| series.is_current = false);
        for (index, planned) in sample.plan.metrics.iter().enumerate() {
            for &socket in &sample.sockets {
                let mut coverage = None;
                for scope in scopes(planned, sample, socket) {
                    let value = sample.value_or_last(planned, scope);
                    let series = self.series.entry((index, scope)).or_default();
                    let number = value.number.unwrap_or(0.0);
                    series.total = match is_counter(&planned.metric.name) {
                        true => series.total + number * sample.seconds,
                        false => number,
                    };
                    series.is_current = value.number.is_some();
                    coverage = Some(value.coverage.min(coverage.unwrap_or(1.0)));
                }
                if let Some(group) = planned
                    .metric
                    .group
                    .filter(|_| is_essential(planned.metric))
                {
                    let group = least.entry((group.name(), socket)).or_insert(1.0);
                    *group = coverage.unwrap_or(0.0).min(*group);
                }
            }
        }
        for (key, coverage) in least {
            *self.measured.entry(key).or_default() += coverage * sample.seconds;
        }
    }

    /// `metrics` are those of the samples' plan.
    pub fn render(&self, metrics: &[&'static Metric]) -> String {
        let current = self.series.iter().filter(|(_, series)| series.is_current);
        let counters = current.map(|(&(index, scope), series)| {
            let metric = metrics[index];
            let labels = [
                scope.socket().map(|socket| ("socket", socket.to_string())),
                scope.box_name().map(|name| ("box", name)),
                metric
                    .label
                    .as_ref()
                    .map(|[name, value]| (&**name, value.clone())),
            ];
            Line {
                name: &metric.name,
                help: &metric.about,
                labels: labels.into_iter().flatten().collect(),
                total: series.total,
            }
        });
        let coverages = self.measured.iter().map(|(&(group, socket), &total)| Line {
            name: MEASURED,
            help: MEASURED_HELP,
            labels: vec![("socket", socket.to_string()), ("group", group.into())],
            total,
        });
        let (mut registry, mut text) = (Registry::default(), String::new());
        registry.register_collector(Box::new(Page(counters.chain(coverages).collect())));
        prometheus_text::encode(&mut text, &registry).expect("a string takes all");
        text
    }
}

#[derive(Debug)]
struct Line {
    name: &'static str,
    help: &'static str,
    labels: Vec<(&'static str, String)>,
    total: f64,
}

/// Those of one name come together.
#[derive(Debug)]
struct Page(Vec<Line>);

impl Collector for Page {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        for family in self.0.chunk_by(|a, b| a.name == b.name) {
            let Line { name, help, .. } = family[0];
            let (short, help) = (name.trim_end_matches("_total"), format!("{help}."));
            let kind = [MetricType::Gauge, MetricType::Counter][usize::from(is_counter(name))];
            let mut encoder = encoder.encode_descriptor(short, &help, None, kind)?;
            for Line { labels, total, .. } in family {
                let encoder = encoder.encode_family(labels)?;
                match is_counter(name) {
                    true => ConstCounter::new(*total).encode(encoder),
                    false => ConstGauge::new(*total).encode(encoder),
                }?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use libivtstat::machine::Place;
    use libivtstat::measure::invented::{invent, plausible};
    use libivtstat::measure::Plan;
    use libivtstat::metrics::catalog;

    fn metrics() -> Vec<&'static Metric> {
        catalog::counters().iter().collect()
    }

    #[test]
    fn the_page_stays_as_it_is() {
        let (plan, mut totals) = (Plan::new(&metrics()).into(), Totals::default());
        totals.add(&invent(&plan, 2, |_| 1, plausible));
        insta::assert_snapshot!("prometheus", totals.render(&metrics()));
    }

    #[test]
    fn a_series_is_left_out_while_it_is_not_measured_and_then_goes_on() {
        let (plan, mut totals) = (Plan::new(&metrics()).into(), Totals::default());
        let mut after = |rate: Option<f64>| {
            totals.add(&invent(&plan, 1, |_| 1, |_: Place, _| rate));
            let page = totals.render(&metrics());
            let line = page
                .lines()
                .find(|line| line.starts_with("ivt_memory_read"));
            line.map(|line| line.rsplit(' ').next().unwrap().to_owned())
        };
        assert_eq!(after(Some(1.0)).as_deref(), Some("64.0"));
        assert_eq!(after(None), None);
        assert_eq!(after(Some(2.0)).as_deref(), Some("192.0"));
    }
}
