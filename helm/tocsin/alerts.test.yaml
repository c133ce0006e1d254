# Cases for `promtool test rules`. Each alert is seen on both sides of its threshold.
rule_files: [charts/common/files/service-alerts.yaml, files/cluster-alerts.yaml]
evaluation_interval: 1m

tests:
  - name: a service that is gone for five minutes
    interval: 1m
    input_series:
      - { series: 'up{job="tocsin", instance="a"}', values: 1 0x10 }
      - { series: 'up{job="other", instance="b"}', values: 0x10 }
    alert_rule_test:
      - { alertname: TocsinDown, eval_time: 5m }
      - alertname: TocsinDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: tocsin, instance: a }
            exp_annotations: { summary: a does not answer }

  - name: two pollers at 70%, 80%, 70% and 60%, for 20 minutes each
    interval: 1m
    input_series:
      - series: 'tocsin_process_busy_seconds_total{job="tocsin", instance="a", type="poller"}'
        values: 0+84x19 1680+96x19 3600+84x19 5280+72x20
      - { series: 'tocsin_processes{job="tocsin", instance="a", type="poller"}', values: 2x80 }
      - { series: 'tocsin_process_busy_seconds_total{job="tocsin", instance="a", type="trapper"}', values: 0+42x80 }
      - { series: 'tocsin_processes{job="tocsin", instance="a", type="trapper"}', values: 1x80 }
      - { series: 'tocsin_process_busy_seconds_total{job="tocsin", instance="a", type="evaluation"}', values: 0+60x80 }
      - { series: 'tocsin_processes{job="tocsin", instance="a", type="evaluation"}', values: 1x80 }
    alert_rule_test:
      - { alertname: TocsinProcessBusy, eval_time: 19m }
      - alertname: TocsinProcessBusy
        eval_time: 39m
        exp_alerts:
          - exp_labels: { severity: warning, job: tocsin, instance: a, type: poller }
            exp_annotations: { summary: The poller of a is 80% busy }
      - alertname: TocsinProcessBusy
        eval_time: 59m
        exp_alerts:
          - exp_labels: { severity: warning, job: tocsin, instance: a, type: poller }
            exp_annotations: { summary: The poller of a is 70% busy }
      - { alertname: TocsinProcessBusy, eval_time: 66m }

  - name: an engine at 74%, 76%, 66% and 64%, beside one that stays at 70%
    interval: 1m
    input_series:
      - { series: 'tocsin_engine_busy_ratio{job="tocsin", instance="a"}', values: 0.74x19 0.76x19 0.66x19 0.64x19 }
      - { series: 'tocsin_engine_busy_ratio{job="tocsin", instance="b"}', values: 0.7x80 }
    alert_rule_test:
      - { alertname: TocsinEngineBusy, eval_time: 19m }
      - alertname: TocsinEngineBusy
        eval_time: 39m
        exp_alerts:
          - exp_labels: { severity: warning, job: tocsin, instance: a }
            exp_annotations: { summary: 'The engine of a is 76% busy: add a worker' }
      - alertname: TocsinEngineBusy
        eval_time: 59m
        exp_alerts:
          - exp_labels: { severity: warning, job: tocsin, instance: a }
            exp_annotations: { summary: 'The engine of a is 66% busy: add a worker' }
      - { alertname: TocsinEngineBusy, eval_time: 66m }

  - name: checks that are late, and an activity that fails
    interval: 1m
    input_series:
      - { series: 'tocsin_queue_items{job="tocsin", instance="a", delay="30s"}', values: 9x20 }
      - { series: 'tocsin_queue_items{job="tocsin", instance="a", delay="1m"}', values: 0x9 3x10 }
      - { series: 'tocsin_failing{job="tocsin", instance="a", activity="reaching NATS"}', values: 1 1 stale _x7 1x10 }
    alert_rule_test:
      - { alertname: TocsinChecksLate, eval_time: 14m }
      - alertname: TocsinChecksLate
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, job: tocsin, instance: a, delay: 1m }
            exp_annotations: { summary: 'a runs 3 checks over a minute late: raise --pollers' }
      - { alertname: TocsinActivityFailing, eval_time: 6m }
      - alertname: TocsinActivityFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, job: tocsin, instance: a, activity: reaching NATS }
            exp_annotations: { summary: 'On a, reaching NATS keeps failing: its log says why' }

  - name: values that are lost, unlike those that are refused
    interval: 1m
    input_series:
      - { series: 'tocsin_values_dropped_total{job="tocsin", instance="a", reason="unknown_key"}', values: 0+5x30 }
      - { series: 'tocsin_values_dropped_total{job="tocsin", instance="a", reason="buffer_full"}', values: 0x9 1x20 }
    alert_rule_test:
      - { alertname: TocsinValuesLost, eval_time: 9m }
      - alertname: TocsinValuesLost
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, job: tocsin, instance: a, reason: buffer_full }
            exp_annotations: { summary: 'a loses values: buffer_full' }
      - { alertname: TocsinValuesLost, eval_time: 21m }

  - name: stores at their thresholds for 20 minutes, and then just over
    interval: 1m
    input_series:
      - { series: 'tocsin_buffer_bytes{job="tocsin", instance="a"}', values: 50x19 51x20 }
      - { series: 'tocsin_buffer_limit_bytes{job="tocsin", instance="a"}', values: 100x40 }
      - { series: 'tocsin_heap_bytes{job="tocsin", instance="a"}', values: 85x19 86x20 }
      - { series: 'tocsin_heap_limit_bytes{job="tocsin", instance="a"}', values: 100x40 }
      - { series: 'tocsin_write_cache_bytes{job="tocsin", instance="a"}', values: 75x19 76x20 }
      - { series: 'tocsin_write_cache_limit_bytes{job="tocsin", instance="a"}', values: 100x40 }
      - { series: 'tocsin_value_cache_bytes{job="tocsin", instance="a"}', values: 85x19 86x20 }
      - { series: 'tocsin_value_cache_limit_bytes{job="tocsin", instance="a"}', values: 100x40 }
    alert_rule_test:
      - { alertname: TocsinBufferFilling, eval_time: 24m }
      - alertname: TocsinBufferFilling
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, job: tocsin, instance: a }
            exp_annotations: { summary: The disk buffer of a is 51% full }
      - { alertname: TocsinHeapNearlyFull, eval_time: 29m }
      - alertname: TocsinHeapNearlyFull
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, job: tocsin, instance: a }
            exp_annotations: { summary: The heap of a is 86% full }
      - { alertname: TocsinHistoryStalled, eval_time: 21m }
      - alertname: TocsinHistoryStalled
        eval_time: 22m
        exp_alerts:
          - exp_labels: { severity: critical, job: tocsin, instance: a }
            exp_annotations: { summary: ClickHouse does not keep up with the rows of a }
      - { alertname: TocsinValueCacheNearlyFull, eval_time: 34m }
      - alertname: TocsinValueCacheNearlyFull
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, job: tocsin, instance: a }
            exp_annotations: { summary: 'The value cache of a is nearly full: raise --value-cache' }

  - name: the lead changes hands, is dropped, and then the servers are gone
    interval: 1m
    input_series:
      - { series: 'tocsin_leader{job="tocsin", instance="a"}', values: 1x4 0x14 stale }
      - { series: 'tocsin_leader{job="tocsin", instance="b"}', values: 0x5 1x3 0x9 stale }
    alert_rule_test:
      - { alertname: TocsinNoLeader, eval_time: 9m }
      - alertname: TocsinNoLeader
        eval_time: 12m
        exp_alerts: &leaderless
          - exp_labels: { severity: critical, job: tocsin }
            exp_annotations: { summary: 'No server leads, so no problem is raised' }
      - { alertname: TocsinNoLeader, eval_time: 30m, exp_alerts: *leaderless }

  - name: partitions that lag make one alert
    interval: 1m
    input_series:
      - { series: 'tocsin_partition_lag_seconds{job="tocsin", instance="a", partition="0"}', values: 60x9 61x9 }
      - { series: 'tocsin_partition_lag_seconds{job="tocsin", instance="b", partition="1"}', values: 1x9 90x9 }
    alert_rule_test:
      - { alertname: TocsinEvaluationLate, eval_time: 11m }
      - alertname: TocsinEvaluationLate
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: tocsin }
            exp_annotations: { summary: Values are evaluated 1m 30s late }

  - name: a probe that is late once is forgiven, and one that stays away is not
    interval: 1m
    input_series:
      - { series: 'tocsin_probe_delay_seconds{job="tocsin", instance="a", partition="0"}', values: 0.3x20 }
      - { series: 'tocsin_probe_delay_seconds{job="tocsin", instance="b", partition="1"}', values: 0 40 0x3 60+60x9 }
    alert_rule_test:
      - { alertname: TocsinProbeLate, eval_time: 1m }
      - { alertname: TocsinProbeLate, eval_time: 2m }
      - alertname: TocsinProbeLate
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, job: tocsin }
            exp_annotations: { summary: A value takes 2m 0s or more to reach the alert queue }

  - name: a proxy is silent once no server hears it
    interval: 1m
    input_series:
      - { series: 'tocsin_proxy_last_contact_seconds{job="tocsin", instance="a", proxy="oslo"}', values: 0+60x20 }
      - { series: 'tocsin_proxy_last_contact_seconds{job="tocsin", instance="b", proxy="oslo"}', values: 1x9 60+60x9 }
    alert_rule_test:
      - { alertname: TocsinProxySilent, eval_time: 12m }
      - alertname: TocsinProxySilent
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, job: tocsin, proxy: oslo }
            exp_annotations: { summary: The proxy oslo has been silent for 4m 0s }

  - name: history that cannot be written, unlike another activity
    interval: 1m
    input_series:
      - { series: 'tocsin_failing{job="tocsin", instance="a", activity="reaching NATS"}', values: 1x20 }
      - { series: 'tocsin_failing{job="tocsin", instance="a", activity="writing history"}', values: _x10 1x10 }
    alert_rule_test:
      - { alertname: TocsinHistoryNotWritten, eval_time: 11m }
      - alertname: TocsinHistoryNotWritten
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: tocsin, instance: a, activity: writing history }
            exp_annotations: { summary: 'a cannot write history to ClickHouse: its log says why' }

  - name: a disk with a tenth left, and then less
    interval: 1m
    input_series:
      - { series: 'tocsin_disk_free_bytes{job="tocsin", instance="a"}', values: 10x9 9x10 }
      - { series: 'tocsin_disk_bytes{job="tocsin", instance="a"}', values: 100x20 }
    alert_rule_test:
      - { alertname: TocsinDiskNearlyFull, eval_time: 14m }
      - alertname: TocsinDiskNearlyFull
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical, job: tocsin, instance: a }
            exp_annotations: { summary: 'The disk of a has 9% left: a full one refuses values' }

  - name: a certificate with thirty days and ten minutes left, which two services see, makes one alert
    interval: 1m
    input_series:
      - series: 'tocsin_certificate_expiry_time_seconds{job="tocsin", instance="a", certificate="NATS"}'
        values: 2592600x20
      - series: 'tocsin_certificate_expiry_time_seconds{job="tocsin", instance="b", certificate="NATS"}'
        values: 2592600x20
    alert_rule_test:
      - { alertname: TocsinCertificateExpiring, eval_time: 10m }
      - alertname: TocsinCertificateExpiring
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning, job: tocsin, certificate: NATS }
            exp_annotations: { summary: 'The certificate of NATS is valid only until 1970-01-31 00:10:00 +0000 UTC' }
