# SPDX-License-Identifier: GPL-2.0
#
# Prometheus's rules for "ivtstat serve". They look for what ivtstat's findings do.

groups:
  - name: ivtstat
    rules:
      # The thresholds of the findings. In a checkout, a test writes these lines from their source.
      - { record: "ivt:threshold:ceiling_of_reads", expr: vector(0.94) }
      - { record: "ivt:threshold:ceiling_of_mix", expr: vector(0.69) }
      - { record: "ivt:threshold:near_ceiling", expr: vector(0.85) }
      - { record: "ivt:threshold:busy", expr: vector(500000000) }
      - { record: "ivt:threshold:most_of_two", expr: vector(0.75) }
      - { record: "ivt:threshold:most_of_many", expr: vector(0.6) }
      - { record: "ivt:threshold:much_remote", expr: vector(0.3) }
      - { record: "ivt:threshold:slow_miss", expr: vector(0.0000002) }
      - { record: "ivt:threshold:many_misses", expr: vector(1000000) }
      - { record: "ivt:threshold:device_misses", expr: vector(0.5) }
      - { record: "ivt:threshold:throttled", expr: vector(0.01) }
      - { record: "ivt:threshold:power_limited", expr: vector(0.05) }
      - { record: "ivt:threshold:bus_locks", expr: vector(1000) }
      - { record: "ivt:threshold:slow_dram", expr: vector(1200000000) }
      - { record: "ivt:threshold:lesser_peak", expr: vector(0.95) }

      - record: box:ivt_memory_written_bytes:rate5m
        expr: rate(ivt_memory_written_bytes_total[5m])
      - record: box:ivt_memory_bytes:rate5m
        expr: rate(ivt_memory_read_bytes_total[5m]) + box:ivt_memory_written_bytes:rate5m
      - record: box:ivt_memory_capacity_bytes:rate5m
        expr: rate(ivt_memory_capacity_bytes_total[5m])
      - record: socket:ivt_memory_written_bytes:rate5m
        expr: sum without (box) (box:ivt_memory_written_bytes:rate5m)
      - record: socket:ivt_memory_bytes:rate5m
        expr: sum without (box) (box:ivt_memory_bytes:rate5m)
      - record: socket:ivt_memory_capacity_bytes:rate5m
        expr: sum without (box) (box:ivt_memory_capacity_bytes:rate5m)

      # The share of the peak, where that is near the ceiling for its share of writes.
      - record: box:ivt_memory_near_peak:ratio
        expr: |
          box:ivt_memory_bytes:rate5m / (box:ivt_memory_capacity_bytes:rate5m > 0)
            >= scalar(ivt:threshold:near_ceiling) * (
              scalar(ivt:threshold:ceiling_of_reads)
                - (scalar(ivt:threshold:ceiling_of_reads) - scalar(ivt:threshold:ceiling_of_mix))
                * clamp_max(2 * box:ivt_memory_written_bytes:rate5m / box:ivt_memory_bytes:rate5m, 1)
            )
      - record: socket:ivt_memory_near_peak:ratio
        expr: |
          socket:ivt_memory_bytes:rate5m / (socket:ivt_memory_capacity_bytes:rate5m > 0)
            >= scalar(ivt:threshold:near_ceiling) * (
              scalar(ivt:threshold:ceiling_of_reads)
                - (scalar(ivt:threshold:ceiling_of_reads) - scalar(ivt:threshold:ceiling_of_mix))
                * clamp_max(2 * socket:ivt_memory_written_bytes:rate5m / socket:ivt_memory_bytes:rate5m, 1)
            )

      # The share of the highest peak of any socket, where that is low.
      - record: socket:ivt_memory_lesser_peak:ratio
        expr: |
          socket:ivt_memory_capacity_bytes:rate5m
            / ignoring (socket) group_left () max without (socket) (socket:ivt_memory_capacity_bytes:rate5m)
            < scalar(ivt:threshold:lesser_peak)

      # A job of any other name is known by having had our series within a day.
      - alert: IvtExporterDown
        expr: |
          up{job=~".*ivt.*"} == 0
            or up == 0 and on (job, instance) last_over_time(ivt_measured_seconds_total[1d])
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: ivtstat on {{ $labels.instance }} does not answer
          description: Run "systemctl status ivtstat" on {{ $labels.instance }}. No other alert can fire meanwhile.

      - alert: IvtMemoryNotMeasured
        expr: rate(ivt_measured_seconds_total{group="memory"}[5m]) == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The memory traffic of socket {{ $labels.socket }} is not being measured
          description: Run "ivtstat doctor" on {{ $labels.instance }}.

      - alert: IvtCorrectedMemoryErrors
        expr: increase(ivt_memory_corrected_errors_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: ECC has corrected errors on {{ $labels.box }} of socket {{ $labels.socket }} within an hour
          description: If that goes on, find the DIMM in the EDAC log of {{ $labels.instance }}, and replace it.

      - alert: IvtDramThrottled
        expr: rate(ivt_memory_throttled_seconds_total[5m]) >= scalar(ivt:threshold:throttled)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: DRAM on {{ $labels.box }} of socket {{ $labels.socket }} is throttled for {{ $value | humanizePercentage }} of the time
          description: Check the airflow over the DIMMs of {{ $labels.instance }}, and any power cap on its memory.

      - alert: IvtProchotFromDie
        expr: rate(ivt_thermal_alarm_seconds_total{source="die"}[5m]) >= scalar(ivt:threshold:throttled)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The die of socket {{ $labels.socket }} raises PROCHOT for {{ $value | humanizePercentage }} of the time
          description: Check the heat sink and the fans of {{ $labels.instance }}.

      - alert: IvtProchotFromBoard
        expr: rate(ivt_thermal_alarm_seconds_total{source="board"}[5m]) >= scalar(ivt:threshold:throttled)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The board raises PROCHOT on socket {{ $labels.socket }} for {{ $value | humanizePercentage }} of the time
          description: Look in the BMC log of {{ $labels.instance }} for a hot part or a failed power supply.

      - alert: IvtHotRegulator
        expr: rate(ivt_thermal_alarm_seconds_total{source="regulator"}[5m]) >= scalar(ivt:threshold:throttled)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A voltage regulator of socket {{ $labels.socket }} is too hot for {{ $value | humanizePercentage }} of the time
          description: Check the airflow around the sockets of {{ $labels.instance }}.

      - alert: IvtThermalLimit
        expr: rate(ivt_frequency_limited_seconds_total{cause="thermal"}[5m]) >= scalar(ivt:threshold:throttled)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Heat holds the frequency of socket {{ $labels.socket }} down for {{ $value | humanizePercentage }} of the time
          description: Check the cooling of {{ $labels.instance }}.

      - alert: IvtManyBusLocks
        expr: rate(ivt_bus_locks_total[5m]) >= scalar(ivt:threshold:bus_locks)
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Socket {{ $labels.socket }} has {{ $value | humanize }} bus locks a second
          description: A program or a guest on {{ $labels.instance }} makes atomic accesses across two cache lines.

      - alert: IvtMemoryNearPeak
        expr: socket:ivt_memory_near_peak:ratio
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Memory of socket {{ $labels.socket }} is at {{ $value | humanizePercentage }} of its peak
          description: Run "ivtstat top" on {{ $labels.instance }} to see who causes the traffic.

      - alert: IvtChannelNearPeak
        expr: box:ivt_memory_near_peak:ratio unless ignoring (box) socket:ivt_memory_near_peak:ratio
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.box }} of socket {{ $labels.socket }} is at {{ $value | humanizePercentage }} of its peak"
          description: See that the channels of {{ $labels.instance }} have the same amount of memory, and that the BIOS interleaves them.

      - alert: IvtSlowMisses
        expr: |
          rate(ivt_llc_read_miss_wait_seconds_total[5m])
            / (rate(ivt_llc_read_misses_total[5m]) >= scalar(ivt:threshold:many_misses))
            >= scalar(ivt:threshold:slow_miss)
        for: 15m
        labels: { severity: info }
        annotations:
          summary: A cache miss on socket {{ $labels.socket }} takes {{ $value | humanizeDuration }}
          description: Look on {{ $labels.instance }} for memory that is near its peak, throttled or remote.

      # Of two wired channels, one has to carry more to stand out.
      - alert: IvtOneChannelCarriesMost
        expr: |
          box:ivt_memory_bytes:rate5m
            / ignoring (box) group_left () (socket:ivt_memory_bytes:rate5m >= scalar(ivt:threshold:busy))
            >= ignoring (box) group_left () (
              scalar(ivt:threshold:most_of_many)
                + (scalar(ivt:threshold:most_of_two) - scalar(ivt:threshold:most_of_many))
                * (2 == bool (count without (box) (box:ivt_memory_capacity_bytes:rate5m > 0) > 1))
            )
        for: 1h
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.box }} carries {{ $value | humanizePercentage }} of the memory traffic of socket {{ $labels.socket }}"
          description: See that the channels of {{ $labels.instance }} have the same amount of memory, and that the BIOS interleaves them.

      - alert: IvtOneSocketCarriesMost
        expr: |
          socket:ivt_memory_bytes:rate5m
            / ignoring (socket) group_left () (sum without (socket) (socket:ivt_memory_bytes:rate5m) >= scalar(ivt:threshold:busy))
            >= ignoring (socket) group_left () (
              scalar(ivt:threshold:most_of_many)
                + (scalar(ivt:threshold:most_of_two) - scalar(ivt:threshold:most_of_many))
                * (2 == bool (count without (socket) (socket:ivt_memory_capacity_bytes:rate5m > 0) > 1))
            )
        for: 1h
        labels: { severity: info }
        annotations:
          summary: Socket {{ $labels.socket }} carries {{ $value | humanizePercentage }} of the memory traffic
          description: Spread the busy tasks on {{ $labels.instance }}, and their memory, over the nodes.

      - alert: IvtMuchRemoteTraffic
        expr: |
          sum without (origin) (rate(ivt_numa_bytes_total{origin="remote"}[5m]))
            / (sum without (origin) (rate(ivt_numa_bytes_total[5m])) >= scalar(ivt:threshold:busy))
            >= scalar(ivt:threshold:much_remote)
        for: 1h
        labels: { severity: info }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the requests for the memory of socket {{ $labels.socket }} are remote"
          description: Bind the busy tasks on {{ $labels.instance }} to the node that has their memory.

      - alert: IvtDeviceWritesMiss
        expr: |
          (rate(ivt_pcie_device_written_miss_bytes_total[5m]) >= scalar(ivt:threshold:busy))
            / rate(ivt_pcie_device_written_bytes_total[5m])
            >= scalar(ivt:threshold:device_misses)
        for: 1h
        labels: { severity: info }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the writes of devices on socket {{ $labels.socket }} miss the cache"
          description: Smaller receive rings on {{ $labels.instance }} may fit into the cache.

      - alert: IvtPowerLimit
        expr: |
          rate(ivt_frequency_limited_seconds_total{cause=~"power|current"}[5m])
            >= scalar(ivt:threshold:power_limited)
        for: 1h
        labels: { severity: info }
        annotations:
          summary: A {{ $labels.cause }} limit holds the frequency of socket {{ $labels.socket }} down for {{ $value | humanizePercentage }} of the time
          description: Check the power cap of {{ $labels.instance }}. Under a full load in turbo mode this is normal.

      - alert: IvtEmptyChannels
        expr: ivt_memory_empty_channels > 0
        for: 15m
        labels: { severity: info }
        annotations:
          summary: Socket {{ $labels.socket }} has {{ $value }} channels without memory
          description: Spread the DIMMs of {{ $labels.instance }} over all channels, and see that none has failed.

      - alert: IvtSlowDram
        expr: max without (box) (ivt_memory_transfers_per_second > 0) < scalar(ivt:threshold:slow_dram)
        for: 15m
        labels: { severity: info }
        annotations:
          summary: The DRAM of socket {{ $labels.socket }} makes only {{ $value | humanize }} transfers a second
          description: Check the memory speed in the BIOS of {{ $labels.instance }}. Three DIMMs on a channel lower it too.

      - alert: IvtSocketsDiffer
        expr: socket:ivt_memory_lesser_peak:ratio
        for: 15m
        labels: { severity: info }
        annotations:
          summary: The memory of socket {{ $labels.socket }} has {{ $value | humanizePercentage }} of the peak of another socket
          description: Fit the sockets of {{ $labels.instance }} alike, and see that no DIMM has failed.

      - alert: IvtFewerChannels
        expr: |
          ivt_memory_empty_channels > ignoring (socket) group_left () min without (socket) (ivt_memory_empty_channels)
            unless socket:ivt_memory_lesser_peak:ratio
        for: 15m
        labels: { severity: info }
        annotations:
          summary: Socket {{ $labels.socket }} has memory on fewer channels than another
          description: Fit the sockets of {{ $labels.instance }} alike, and see that no DIMM has failed.
