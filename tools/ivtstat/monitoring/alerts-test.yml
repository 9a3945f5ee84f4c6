# SPDX-License-Identifier: GPL-2.0
#
# For "promtool test rules". In each test, socket 0 should raise the alert and no other should.
# A step is a minute, so 60e9 is 1 GB/s.

rule_files: [alerts.yml]

tests:
  - name: memory near its peak, not below it, and not without a channel
    input_series:
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+360e9x30 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+120e9x30 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+600e9x30 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0+360e9x30 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0x30 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0+600e9x30 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="2",box="imc_0"}', values: 0x30 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="2",box="imc_0"}', values: 0x30 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="2",box="imc_0"}', values: 0x30 }
    alert_rule_test:
      - { eval_time: 10m, alertname: IvtMemoryNearPeak }
      - eval_time: 25m
        alertname: IvtMemoryNearPeak
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", severity: warning }
            exp_annotations:
              summary: Memory of socket 0 is at 80% of its peak
              description: Run "ivtstat top" on a to see who causes the traffic.

  - name: 70% on one channel of three, not on one of two, and not all on the only one
    input_series:
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+420e9x80 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0x80 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+600e9x80 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="0",box="imc_1"}', values: 0+90e9x80 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="0",box="imc_1"}', values: 0x80 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="0",box="imc_1"}', values: 0+600e9x80 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="0",box="imc_2"}', values: 0+90e9x80 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="0",box="imc_2"}', values: 0x80 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="0",box="imc_2"}', values: 0+600e9x80 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0+420e9x80 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0x80 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0+600e9x80 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="1",box="imc_1"}', values: 0+180e9x80 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="1",box="imc_1"}', values: 0x80 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="1",box="imc_1"}', values: 0+600e9x80 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="2",box="imc_0"}', values: 0+420e9x80 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="2",box="imc_0"}', values: 0x80 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="2",box="imc_0"}', values: 0+600e9x80 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="2",box="imc_1"}', values: 0x80 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="2",box="imc_1"}', values: 0x80 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="2",box="imc_1"}', values: 0x80 }
    alert_rule_test:
      - eval_time: 70m
        alertname: IvtOneChannelCarriesMost
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", box: imc_0, severity: info }
            exp_annotations:
              summary: imc_0 carries 70% of the memory traffic of socket 0
              description: See that the channels of a have the same amount of memory, and that the BIOS interleaves them.

  - name: much remote traffic, not a small share, and not most of next to nothing
    input_series:
      - { series: 'ivt_numa_bytes_total{instance="a",socket="0",origin="local"}', values: 0+60e9x80 }
      - { series: 'ivt_numa_bytes_total{instance="a",socket="0",origin="remote"}', values: 0+60e9x80 }
      - { series: 'ivt_numa_bytes_total{instance="a",socket="1",origin="local"}', values: 0+240e9x80 }
      - { series: 'ivt_numa_bytes_total{instance="a",socket="1",origin="remote"}', values: 0+60e9x80 }
      - { series: 'ivt_numa_bytes_total{instance="a",socket="2",origin="local"}', values: 0x80 }
      - { series: 'ivt_numa_bytes_total{instance="a",socket="2",origin="remote"}', values: 0+60e6x80 }
    alert_rule_test:
      - eval_time: 70m
        alertname: IvtMuchRemoteTraffic
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", severity: info }
            exp_annotations:
              summary: 50% of the requests for the memory of socket 0 are remote
              description: Bind the busy tasks on a to the node that has their memory.

  - name: heat and power, not for moments, and not the limit of the operating system
    input_series:
      - { series: 'ivt_frequency_limited_seconds_total{instance="a",socket="0",cause="thermal"}', values: 0+3x80 }
      - { series: 'ivt_frequency_limited_seconds_total{instance="a",socket="0",cause="power"}', values: 0+15x80 }
      - { series: 'ivt_frequency_limited_seconds_total{instance="a",socket="1",cause="thermal"}', values: 0+0.1x80 }
      - { series: 'ivt_frequency_limited_seconds_total{instance="a",socket="1",cause="power"}', values: 0+1x80 }
      - { series: 'ivt_frequency_limited_seconds_total{instance="a",socket="1",cause="os"}', values: 0+58x80 }
    alert_rule_test:
      - eval_time: 20m
        alertname: IvtThermalLimit
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", cause: thermal, severity: warning }
            exp_annotations:
              summary: Heat holds the frequency of socket 0 down for 5% of the time
              description: Check the cooling of a.
      - eval_time: 70m
        alertname: IvtPowerLimit
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", cause: power, severity: info }
            exp_annotations:
              summary: A power limit holds the frequency of socket 0 down for 25% of the time
              description: Check the power cap of a. Under a full load in turbo mode this is normal.

  - name: memory that is not measured, not when it takes turns, and not hidden links
    input_series:
      - { series: 'ivt_measured_seconds_total{instance="a",socket="0",group="memory"}', values: 900x30 }
      - { series: 'ivt_measured_seconds_total{instance="a",socket="1",group="memory"}', values: 0+20x30 }
      - { series: 'ivt_measured_seconds_total{instance="a",socket="1",group="qpi"}', values: 0x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: IvtMemoryNotMeasured
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", group: memory, severity: warning }
            exp_annotations:
              summary: The memory traffic of socket 0 is not being measured
              description: Run "ivtstat doctor" on a.

  - name: 57% with a write for each read is not near the peak, 60% is, and 78% of reads is not
    input_series:
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+180e9x30 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+180e9x30 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+600e9x30 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0+171e9x30 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0+171e9x30 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0+600e9x30 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="2",box="imc_0"}', values: 0+468e9x30 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="2",box="imc_0"}', values: 0x30 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="2",box="imc_0"}', values: 0+600e9x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: IvtMemoryNearPeak
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", severity: warning }
            exp_annotations:
              summary: Memory of socket 0 is at 60% of its peak
              description: Run "ivtstat top" on a to see who causes the traffic.
      - { eval_time: 25m, alertname: IvtChannelNearPeak }

  - name: a channel near its peak in a socket that is not
    input_series:
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+540e9x30 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0x30 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+600e9x30 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="0",box="imc_1"}', values: 0+300e9x30 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="0",box="imc_1"}', values: 0x30 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="0",box="imc_1"}', values: 0+600e9x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: IvtChannelNearPeak
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", box: imc_0, severity: warning }
            exp_annotations:
              summary: imc_0 of socket 0 is at 90% of its peak
              description: See that the channels of a have the same amount of memory, and that the BIOS interleaves them.

  - name: 80% on one socket of two, whose peak is the lower
    input_series:
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+240e9x80 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0x80 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+600e9x80 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0+60e9x80 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0x80 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0+1200e9x80 }
    alert_rule_test:
      - eval_time: 70m
        alertname: IvtOneSocketCarriesMost
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", severity: info }
            exp_annotations:
              summary: Socket 0 carries 80% of the memory traffic
              description: Spread the busy tasks on a, and their memory, over the nodes.
      - eval_time: 70m
        alertname: IvtSocketsDiffer
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", severity: info }
            exp_annotations:
              summary: The memory of socket 0 has 50% of the peak of another socket
              description: Fit the sockets of a alike, and see that no DIMM has failed.

  - name: not 70% on one socket of two, whose peaks are nearly the same
    input_series:
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+210e9x80 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0x80 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="0",box="imc_0"}', values: 0+597e9x80 }
      - { series: 'ivt_memory_read_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0+90e9x80 }
      - { series: 'ivt_memory_written_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0x80 }
      - { series: 'ivt_memory_capacity_bytes_total{instance="a",socket="1",box="imc_0"}', values: 0+600e9x80 }
    alert_rule_test:
      - { eval_time: 70m, alertname: IvtOneSocketCarriesMost }
      - { eval_time: 70m, alertname: IvtSocketsDiffer }

  - name: slow misses, not quick ones, and not a few
    input_series:
      - { series: 'ivt_llc_read_misses_total{instance="a",socket="0"}', values: 0+600e6x30 }
      - { series: 'ivt_llc_read_miss_wait_seconds_total{instance="a",socket="0"}', values: 0+180x30 }
      - { series: 'ivt_llc_read_misses_total{instance="a",socket="1"}', values: 0+600e6x30 }
      - { series: 'ivt_llc_read_miss_wait_seconds_total{instance="a",socket="1"}', values: 0+60x30 }
      - { series: 'ivt_llc_read_misses_total{instance="a",socket="2"}', values: 0+6e6x30 }
      - { series: 'ivt_llc_read_miss_wait_seconds_total{instance="a",socket="2"}', values: 0+6x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: IvtSlowMisses
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", severity: info }
            exp_annotations:
              summary: A cache miss on socket 0 takes 300ns
              description: Look on a for memory that is near its peak, throttled or remote.

  - name: heavy writes that miss, not a small share, and not all of a few
    input_series:
      - { series: 'ivt_pcie_device_written_miss_bytes_total{instance="a",socket="0"}', values: 0+60e9x80 }
      - { series: 'ivt_pcie_device_written_bytes_total{instance="a",socket="0"}', values: 0+80e9x80 }
      - { series: 'ivt_pcie_device_written_miss_bytes_total{instance="a",socket="1"}', values: 0+60e9x80 }
      - { series: 'ivt_pcie_device_written_bytes_total{instance="a",socket="1"}', values: 0+600e9x80 }
      - { series: 'ivt_pcie_device_written_miss_bytes_total{instance="a",socket="2"}', values: 0+6e9x80 }
      - { series: 'ivt_pcie_device_written_bytes_total{instance="a",socket="2"}', values: 0+6e9x80 }
    alert_rule_test:
      - eval_time: 70m
        alertname: IvtDeviceWritesMiss
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", severity: info }
            exp_annotations:
              summary: 75% of the writes of devices on socket 0 miss the cache
              description: Smaller receive rings on a may fit into the cache.

  - name: one error, and faults, but not for moments
    input_series:
      - { series: 'ivt_memory_corrected_errors_total{instance="a",socket="0",box="imc_0"}', values: 0x10 1x20 }
      - { series: 'ivt_memory_corrected_errors_total{instance="a",socket="1",box="imc_0"}', values: 7x30 }
      - { series: 'ivt_memory_throttled_seconds_total{instance="a",socket="0",box="imc_0"}', values: 0+36x30 }
      - { series: 'ivt_memory_throttled_seconds_total{instance="a",socket="1",box="imc_0"}', values: 0+0.3x30 }
      - { series: 'ivt_thermal_alarm_seconds_total{instance="a",socket="0",source="die"}', values: 0+3x30 }
      - { series: 'ivt_thermal_alarm_seconds_total{instance="a",socket="0",source="board"}', values: 0+6x30 }
      - { series: 'ivt_thermal_alarm_seconds_total{instance="a",socket="0",source="regulator"}', values: 0+12x30 }
      - { series: 'ivt_thermal_alarm_seconds_total{instance="a",socket="1",source="die"}', values: 0+0.3x30 }
      - { series: 'ivt_thermal_alarm_seconds_total{instance="a",socket="1",source="board"}', values: 0+0.3x30 }
      - { series: 'ivt_thermal_alarm_seconds_total{instance="a",socket="1",source="regulator"}', values: 0+0.3x30 }
      - { series: 'ivt_bus_locks_total{instance="a",socket="0"}', values: 0+300e3x30 }
      - { series: 'ivt_bus_locks_total{instance="a",socket="1"}', values: 0+30e3x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: IvtCorrectedMemoryErrors
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", box: imc_0, severity: warning }
            exp_annotations:
              summary: ECC has corrected errors on imc_0 of socket 0 within an hour
              description: If that goes on, find the DIMM in the EDAC log of a, and replace it.
      - eval_time: 25m
        alertname: IvtDramThrottled
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", box: imc_0, severity: warning }
            exp_annotations:
              summary: DRAM on imc_0 of socket 0 is throttled for 60% of the time
              description: Check the airflow over the DIMMs of a, and any power cap on its memory.
      - eval_time: 25m
        alertname: IvtProchotFromDie
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", source: die, severity: warning }
            exp_annotations:
              summary: The die of socket 0 raises PROCHOT for 5% of the time
              description: Check the heat sink and the fans of a.
      - eval_time: 25m
        alertname: IvtProchotFromBoard
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", source: board, severity: warning }
            exp_annotations:
              summary: The board raises PROCHOT on socket 0 for 10% of the time
              description: Look in the BMC log of a for a hot part or a failed power supply.
      - eval_time: 25m
        alertname: IvtHotRegulator
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", source: regulator, severity: warning }
            exp_annotations:
              summary: A voltage regulator of socket 0 is too hot for 20% of the time
              description: Check the airflow around the sockets of a.
      - eval_time: 25m
        alertname: IvtManyBusLocks
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", severity: warning }
            exp_annotations:
              summary: Socket 0 has 5k bus locks a second
              description: A program or a guest on a makes atomic accesses across two cache lines.

  - name: empty channels and slow DRAM, which an empty channel is not
    input_series:
      - { series: 'ivt_memory_empty_channels{instance="a",socket="0"}', values: 3x30 }
      - { series: 'ivt_memory_empty_channels{instance="a",socket="1"}', values: 0x30 }
      - { series: 'ivt_memory_transfers_per_second{instance="a",socket="0",box="imc_0"}', values: 800e6x30 }
      - { series: 'ivt_memory_transfers_per_second{instance="a",socket="1",box="imc_0"}', values: 1333e6x30 }
      - { series: 'ivt_memory_transfers_per_second{instance="a",socket="2",box="imc_0"}', values: 0x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: IvtEmptyChannels
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", severity: info }
            exp_annotations:
              summary: Socket 0 has 3 channels without memory
              description: Spread the DIMMs of a over all channels, and see that none has failed.
      - eval_time: 25m
        alertname: IvtFewerChannels
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", severity: info }
            exp_annotations:
              summary: Socket 0 has memory on fewer channels than another
              description: Fit the sockets of a alike, and see that no DIMM has failed.
      - eval_time: 25m
        alertname: IvtSlowDram
        exp_alerts:
          - exp_labels: { instance: a, socket: "0", severity: info }
            exp_annotations:
              summary: The DRAM of socket 0 makes only 800M transfers a second
              description: Check the memory speed in the BIOS of a. Three DIMMs on a channel lower it too.

  - name: an exporter that has never answered, not one that does
    input_series:
      - { series: 'up{instance="a",job="ivtstat"}', values: 0x30 }
      - { series: 'up{instance="b",job="ivtstat"}', values: 1x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: IvtExporterDown
        exp_alerts:
          - exp_labels: { instance: a, job: ivtstat, severity: warning }
            exp_annotations:
              summary: ivtstat on a does not answer
              description: Run "systemctl status ivtstat" on a. No other alert can fire meanwhile.

  - name: an exporter in a job of any name, not that of another program
    input_series:
      - { series: 'up{instance="a",job="uncore"}', values: 1x5 0x25 }
      - { series: 'ivt_measured_seconds_total{instance="a",job="uncore",socket="0",group="memory"}', values: 0+60x5 stale }
      - { series: 'up{instance="a",job="node"}', values: 0x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: IvtExporterDown
        exp_alerts:
          - exp_labels: { instance: a, job: uncore, severity: warning }
            exp_annotations:
              summary: ivtstat on a does not answer
              description: Run "systemctl status ivtstat" on a. No other alert can fire meanwhile.
