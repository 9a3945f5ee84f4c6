// SPDX-License-Identifier: GPL-2.0

//! The test machine itself: `scripts/vm`, its clock, and `make`.

use crate::suite::Case;
use crate::support::files::TempFile;
use crate::support::system::{attempt, write, Ended};
use crate::support::trace::Access;
use ivt_model::control::GUEST_JOB;
use std::path::Path;
use std::time::{Duration, Instant};

pub const CASES: &[Case] = crate::cases![
    the_command_has_its_arguments_output_and_status,
    the_guest_knows_its_clock_and_has_a_loopback,
    the_guest_follows_the_size_of_the_terminal,
    a_bad_option_or_scenario_gets_one_line,
    a_hang_fails_the_run,
    a_violation_by_the_module_fails_the_run,
    a_foreign_nmi_is_not_claimed_and_fails_the_run,
    a_warning_fails_the_run_unless_the_power_is_going,
    make_explains_a_kernel_that_it_cannot_build_for,
];

pub const UNDER_WARP: &[Case] = crate::cases![no_time_is_skipped_while_the_host_works];

fn vm(options: &[&str], script: &str) -> Ended {
    attempt(
        &[
            &["scripts/vm"],
            options,
            &["--", "sh", "-c", script, "sh", "a b", "'$x'", ""],
        ]
        .concat(),
    )
}

fn assert_failed(ended: &Ended, status: i32, words: &str) {
    assert!(
        ended.status == Some(status) && ended.stderr.contains(words),
        "{ended:?}"
    );
}

fn the_command_has_its_arguments_output_and_status() {
    let trace = TempFile::new("");
    let script = r#"printf '<%s>' "$@"; grep -o 'x=y' /proc/cmdline; echo problem >&2
        ivt-sim run 0; perf stat -x , --log-fd 1 -A -a -e ivt_ha_0/event=1,umask=3/ ivt-sim run 2; exit 7"#;
    let ended = vm(
        &[
            "--warp",
            "--rate",
            "1000",
            "--append",
            "x=y",
            "--trace",
            trace.path(),
        ],
        script,
    );
    assert_failed(&ended, 7, "problem\n");
    assert!(
        ended.stdout.starts_with("<a b><'$x'><>x=y\nCPU0,2000,"),
        "{ended:?}"
    );
    assert!(ended.stdout.contains("\nCPU4,4000,"), "{ended:?}");

    let accesses: Vec<_> = trace.read().lines().map(Access::parse).collect();
    let start = |a: &Access| {
        (a.socket, a.is_write, a.device, a.offset, a.value)
            == (1, true, Some(0x0e30), 0xd8, 0x42_0301)
    };
    assert!(accesses.iter().any(start) && accesses.is_sorted_by_key(|access| access.time));
}

/// Without `--warp`, where the kernel would have to measure its clock against a busy host's.
fn the_guest_knows_its_clock_and_has_a_loopback() {
    // Each look at the model's time lies between two looks at the guest's.
    let script = r#"dmesg | grep -o 'Detected 1000.000 MHz'; cat /sys/class/net/lo/flags
        look() { date +%s%N; ivt-sim ledger | sed -n 's/.*"elapsed": \(.*\),/\1/p'; date +%s%N; }
        look; sleep 2; look"#;
    let ended = vm(&["--machine", "e5-1620v2", "--driver", "none"], script);
    let times = ended.stdout.strip_prefix("Detected 1000.000 MHz\n0x9\n");
    let times = times.unwrap_or_else(|| panic!("{ended:?}")).lines();
    let times: Vec<f64> = times.map(|line| line.parse().unwrap()).collect();
    let (least, most) = (times[3] - times[2], times[5] - times[0]);
    let model = times[4] - times[1];
    assert!((0.999 * least..1.001 * most).contains(&model), "{times:?}");
}

fn the_guest_follows_the_size_of_the_terminal() {
    // The guest asks for the change by a line of output.
    let guest = TempFile::new(
        r#"stty size; echo resize; while [ "$(stty size)" != '50 132' ]; do sleep 0.1; done; exit 7"#,
    );
    let session = TempFile::new("");
    let host = TempFile::new(format!(
        r#"stty rows 24 cols 80
        (until grep -q '^resize' {}; do sleep 0.1; done; stty -F /dev/tty rows 50 cols 132) &
        scripts/vm --timeout 120 --machine e5-1620v2 --driver none -- sh -c "$(cat {})""#,
        session.path(),
        guest.path()
    ));
    let line = format!("sh {}", host.path());
    let ended = attempt(&[
        "script",
        "--quiet",
        "--return",
        "--flush",
        "--command",
        &line,
        session.path(),
    ]);
    assert!(
        ended.status == Some(7) && ended.stdout.contains("24 80"),
        "{ended:?}"
    );
}

fn a_bad_option_or_scenario_gets_one_line() {
    assert_failed(&vm(&["--machine", "e5-2690"], "true"), 125, "e5-2609v2");
    assert_failed(&vm(&["--seed", "1"], "true"), 125, "needs --warp");
    assert_failed(&vm(&["--warp", "--seed=-1"], "true"), 125, "whole number");
    assert_failed(&vm(&["--series", "6.12"], "true"), 125, "--driver intel");
    assert_failed(&vm(&["--series", "6.13"], "true"), 125, "6.12, or 6.18");
    let scenario = TempFile::new("# One.\n[[traffic]]\nbox = 'imc'\nevent = 4\nrat = 5\n");
    let ended = vm(&["--scenario", scenario.path()], "true");
    assert_failed(&ended, 125, "line 5: unknown field `rat`");
}

fn a_hang_fails_the_run() {
    assert_failed(&vm(&["--timeout", "1"], "sleep 1000"), 124, "hung");
}

fn a_violation_by_the_module_fails_the_run() {
    // intel_uncore does break a rule, and here it is given our name.
    let script = "rmmod ivt_uncore; insmod /lib/modules/*/kernel/intel-uncore.ko
        perf stat -e uncore_pcu/event=0/ true";
    assert_failed(
        &vm(&["--warp", "--machine", "e5-1620v2"], script),
        125,
        "bits 17:16 must be written as 1",
    );
}

fn a_foreign_nmi_is_not_claimed_and_fails_the_run() {
    let options = ["--warp", "--machine", "e5-1620v2", "--"];
    let ended = attempt(
        &[
            &["scripts/vm"],
            &options[..],
            &["ivt-tests", "--foreign-nmi"],
        ]
        .concat(),
    );
    assert_failed(&ended, 125, "NMI received for unknown reason");
}

fn a_warning_fails_the_run_unless_the_power_is_going() {
    let log = |first: &str, second: &str| {
        let script = format!("echo '<0>{first}' >/dev/kmsg; echo '<0>{second}' >/dev/kmsg");
        vm(
            &["--warp", "--machine", "e5-1620v2", "--driver", "none"],
            &script,
        )
    };
    let (warning, power_down) = ("WARNING: a test", "reboot: Power down");
    assert_failed(&log(warning, power_down), 125, warning);
    let ended = log(power_down, warning);
    assert_eq!(ended.status, Some(0), "{ended:?}");
}

/// In the guest: sends an NMI that is no PMI to a CPU that is waiting for PMIs.
pub fn send_foreign_nmi() {
    use crate::support::{nmi, sampler, sim, system, wait};
    sampler::warm_up(0);
    let _sampler = sampler::launch(&sampler::every(1 << 40, "ivt_pcu/clockticks/", 0));
    sim::request(ivt_model::control::Request::Nmi(0));
    wait::until("its report", 0.1, || {
        nmi::reported(&system::take_whole_log()) > 0
    });
}

/// Otherwise a busy host would move a scenario's start past the timers that a test waits for.
fn no_time_is_skipped_while_the_host_works() {
    let file = Path::new(GUEST_JOB).join("scratch");
    for _ in 0..100 {
        let start = Instant::now();
        write(&file, "x");
        // A skip goes to the next timer, as a rule a tick of 4 ms. Without one this is an exact
        // count of instructions.
        let taken = start.elapsed();
        assert!(taken < Duration::from_millis(2), "{taken:?}");
    }
}

fn make_explains_a_kernel_that_it_cannot_build_for() {
    assert_failed(
        &attempt(&["make", "KDIR=/nonexistent"]),
        2,
        "no kernel build tree in /nonexistent",
    );
}
