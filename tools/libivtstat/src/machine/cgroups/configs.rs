// SPDX-License-Identifier: GPL-2.0

//! The names that Docker and Proxmox keep in files.
//!
//! Proxmox has those on a cluster's file system, which can hang. So a thread reads them.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::mpsc::{channel, Receiver};
use std::time::{Duration, Instant};

/// A name that takes longer is used from a later interval on.
const PATIENCE: Duration = Duration::from_millis(200);
/// No more of a file is read.
const MOST_BYTES: u64 = 1 << 20;
/// With more, or after so long, all are read anew. Proxmox gives a new guest the lowest free ID.
const FRESH: Duration = Duration::from_secs(30);
const MOST_NAMES: usize = 4096;

/// The file of a container or a virtual machine, by its ID.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Config {
    Docker(String),
    ProxmoxVm(u32),
    ProxmoxContainer(u32),
}

impl Config {
    fn path(&self) -> String {
        match self {
            Self::Docker(id) => format!("/var/lib/docker/containers/{id}/config.v2.json"),
            Self::ProxmoxVm(id) => format!("/etc/pve/qemu-server/{id}.conf"),
            Self::ProxmoxContainer(id) => format!("/etc/pve/lxc/{id}.conf"),
        }
    }

    fn name_in(&self, text: &str) -> Option<String> {
        // A snapshot has a section of its own, with the settings of its time.
        let mut settings = text.lines().take_while(|line| !line.starts_with('['));
        let mut setting = |key| settings.find_map(|line| line.strip_prefix(key));
        let json: serde_json::Value;
        let name = match self {
            Self::Docker(_) => {
                json = serde_json::from_str(text).ok()?;
                json["Name"].as_str()?.trim_start_matches('/')
            }
            Self::ProxmoxVm(_) => setting("name:")?,
            Self::ProxmoxContainer(_) => setting("hostname:")?,
        };
        Some(name.trim().chars().take(255).collect()).filter(|name: &String| !name.is_empty())
    }

    fn read(&self) -> Option<String> {
        let (file, mut bytes) = (std::fs::File::open(self.path()).ok()?, Vec::new());
        file.take(MOST_BYTES).read_to_end(&mut bytes).ok()?;
        self.name_in(&String::from_utf8_lossy(&bytes))
    }
}

#[derive(Default)]
pub struct Configs {
    names: BTreeMap<Config, Option<String>>,
    /// When the first of those was read.
    since: Option<Instant>,
    /// No other file is read until this one has been.
    late: Option<Receiver<(Config, Option<String>)>>,
}

impl Configs {
    pub fn name_in(&mut self, config: &Config) -> Option<String> {
        self.name_by(config, Config::read)
    }

    fn collect(&mut self, patience: Duration) {
        let late = self.late.as_ref();
        if let Some((config, name)) = late.and_then(|it| it.recv_timeout(patience).ok()) {
            if self.names.len() >= MOST_NAMES {
                self.names.clear();
            }
            self.since.get_or_insert_with(Instant::now);
            self.names.insert(config, name);
            self.late = None;
        }
    }

    fn name_by(
        &mut self,
        config: &Config,
        read: impl FnOnce(&Config) -> Option<String> + Send + 'static,
    ) -> Option<String> {
        if self
            .since
            .take_if(|since| since.elapsed() > FRESH)
            .is_some()
        {
            self.names.clear();
        }
        self.collect(Duration::ZERO);
        if self.late.is_none() && !self.names.contains_key(config) {
            let ((sender, receiver), config) = (channel(), config.clone());
            let answer = move || sender.send((config.clone(), read(&config)));
            std::thread::Builder::new().spawn(answer).ok()?;
            self.late = Some(receiver);
            self.collect(PATIENCE);
        }
        self.names.get(config)?.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_file_gives_its_name() {
        let docker = Config::Docker(String::new());
        let (vm, container) = (Config::ProxmoxVm(1), Config::ProxmoxContainer(1));
        for (config, text, name) in [
            (
                &docker,
                r#"{"Mounts":{"Name":"x"},"Name":"/web"}"#,
                Some("web"),
            ),
            (&docker, r#"{"Name":"/we"#, None),
            (&vm, "#name: old\ncores: 2\nname: db\n", Some("db")),
            (&vm, "cores: 2\n\n[before]\nname: old\n", None),
            (&container, "arch: amd64\nhostname: mail\n", Some("mail")),
        ] {
            assert_eq!(config.name_in(text).as_deref(), name, "{text}");
        }
    }

    #[test]
    fn a_file_that_hangs_takes_one_thread_and_gives_its_name_later() {
        let (mut configs, (answer, awaited)) = (Configs::default(), channel());
        let [slow, other] = [1, 2].map(Config::ProxmoxVm);
        assert_eq!(configs.name_by(&slow, move |_| awaited.recv().ok()), None);
        assert_eq!(configs.name_by(&other, |_| Some("other".into())), None);
        answer.send("db".to_owned()).unwrap();
        configs.collect(Duration::from_secs(600));
        assert_eq!(configs.name_by(&slow, |_| None).as_deref(), Some("db"));
    }

    #[test]
    fn an_id_that_is_used_again_gets_its_new_name() {
        let (mut configs, id) = (Configs::default(), Config::ProxmoxVm(1));
        configs.names.insert(id.clone(), Some("old".into()));
        configs.since = Instant::now().checked_sub(2 * FRESH);
        configs.name_by(&id, |_| Some("new".into()));
        configs.collect(Duration::from_secs(600));
        assert_eq!(configs.names[&id].as_deref(), Some("new"));
    }
}
