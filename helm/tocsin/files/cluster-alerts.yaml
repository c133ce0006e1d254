# Alerts for servers and workers. Without Helm, use this as a Prometheus rule file for a scrape job named "tocsin".
groups:
  - name: tocsin-cluster
    rules:
      - alert: TocsinNoLeader
        expr: max by (job, namespace) (tocsin_leader{job="tocsin"}) == 0 or absent(tocsin_leader{job="tocsin"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'No server leads, so no problem is raised'

      # Fires above 75%, and keeps firing until the rate is below 65%.
      - alert: TocsinEngineBusy
        expr: |-
          avg_over_time(tocsin_engine_busy_ratio{job="tocsin"}[5m]) > 0.75
          or
          avg_over_time(tocsin_engine_busy_ratio{job="tocsin"}[5m]) >= 0.65
            and on (instance) ALERTS{job="tocsin", alertname="TocsinEngineBusy", alertstate="firing"}
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The engine of {{ $labels.instance }} is {{ $value | humanizePercentage }} busy: add a worker'

      - alert: TocsinEvaluationLate
        expr: max by (job, namespace) (tocsin_partition_lag_seconds{job="tocsin"}) > 60
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'Values are evaluated {{ $value | humanizeDuration }} late'

      # Each server sends a probe through its buffer, every partition and the leader.
      - alert: TocsinProbeLate
        expr: max by (job, namespace) (tocsin_probe_delay_seconds{job="tocsin"}) > 30
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'A value takes {{ $value | humanizeDuration }} or more to reach the alert queue'

      # A small installation would take hours to fill its write cache, which the next alert waits for.
      - alert: TocsinHistoryNotWritten
        expr: tocsin_failing{job="tocsin", activity="writing history"} == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot write history to ClickHouse: its log says why'

      - alert: TocsinHistoryStalled
        expr: tocsin_write_cache_bytes{job="tocsin"} / tocsin_write_cache_limit_bytes{job="tocsin"} > 0.75
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'ClickHouse does not keep up with the rows of {{ $labels.instance }}'

      - alert: TocsinValueCacheNearlyFull
        expr: tocsin_value_cache_bytes{job="tocsin"} / tocsin_value_cache_limit_bytes{job="tocsin"} > 0.85
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'The value cache of {{ $labels.instance }} is nearly full: raise --value-cache'

      # Every server reports every proxy, and the most recent heartbeat counts.
      - alert: TocsinProxySilent
        expr: min by (job, namespace, proxy) (tocsin_proxy_last_contact_seconds{job="tocsin"}) > 120
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'The proxy {{ $labels.proxy }} has been silent for {{ $value | humanizeDuration }}'
