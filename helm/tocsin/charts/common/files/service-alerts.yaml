# Alerts for every Tocsin service. Without Helm, use this as a Prometheus rule file for a scrape job named "tocsin".
groups:
  - name: tocsin-services
    rules:
      - alert: TocsinDown
        expr: up{job="tocsin"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} does not answer'

      # Fires above 75%, and keeps firing until the rate is below 65%. The engine has its own alert.
      - alert: TocsinProcessBusy
        expr: |-
          rate(tocsin_process_busy_seconds_total{job="tocsin", type!~"preprocessing|evaluation"}[5m])
            / (tocsin_processes{job="tocsin"} > 0) > 0.75
          or
          rate(tocsin_process_busy_seconds_total{job="tocsin"}[5m]) / (tocsin_processes{job="tocsin"} > 0) >= 0.65
            and on (instance, type) ALERTS{job="tocsin", alertname="TocsinProcessBusy", alertstate="firing"}
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The {{ $labels.type }} of {{ $labels.instance }} is {{ $value | humanizePercentage }} busy'

      - alert: TocsinChecksLate
        expr: tocsin_queue_items{job="tocsin", delay="1m"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} runs {{ $value }} checks over a minute late: raise --pollers'

      - alert: TocsinActivityFailing
        expr: tocsin_failing{job="tocsin"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'On {{ $labels.instance }}, {{ $labels.activity }} keeps failing: its log says why'

      - alert: TocsinBufferFilling
        expr: tocsin_buffer_bytes{job="tocsin"} / tocsin_buffer_limit_bytes{job="tocsin"} > 0.5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The disk buffer of {{ $labels.instance }} is {{ $value | humanizePercentage }} full'

      - alert: TocsinDiskNearlyFull
        expr: tocsin_disk_free_bytes{job="tocsin"} / tocsin_disk_bytes{job="tocsin"} < 0.1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: 'The disk of {{ $labels.instance }} has {{ $value | humanizePercentage }} left: a full one refuses values'

      # Thirty days ahead, as "tocsin doctor" warns. Every service reports the certificate of NATS.
      - alert: TocsinCertificateExpiring
        expr: min by (job, namespace, certificate) (tocsin_certificate_expiry_time_seconds{job="tocsin"}) < time() + 30 * 86400
        labels: { severity: warning }
        annotations:
          summary: 'The certificate of {{ $labels.certificate }} is valid only until {{ $value | humanizeTimestamp }}'

      # Only drops that Tocsin causes, and not those that a sender causes.
      - alert: TocsinValuesLost
        expr: increase(tocsin_values_dropped_total{job="tocsin", reason=~"buffer_.+|batch_.+|connector_(full|failed)|forward_overflow|quarantined|too_slow"}[10m]) > 0
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} loses values: {{ $labels.reason }}'

      - alert: TocsinHeapNearlyFull
        expr: tocsin_heap_bytes{job="tocsin"} / tocsin_heap_limit_bytes{job="tocsin"} > 0.85
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'The heap of {{ $labels.instance }} is {{ $value | humanizePercentage }} full'
