/** The help text of each metric `tocsin_<name>`. A name in `_total` is a counter. Internal items read these too. */
export const METRICS = {
  values_collected_total: 'Values written to the disk buffer.',
  values_shipped_total: 'Values that JetStream has acknowledged.',
  values_processed_total: 'Values that the engine has preprocessed.',
  values_stored_total: 'Values passed to history, by value type.',
  values_failed_total: 'Values that made their item not supported.',
  values_per_second: 'Values processed per second over the last ten seconds; on a proxy, values collected.',
  values_required_per_second: 'Values per second that the intervals of the checks scheduled here add up to.',
  queue_items: 'Scheduled checks that are late by at least this delay.',
  buffer_values: 'Values in the disk buffer that JetStream has not acknowledged.',
  buffer_bytes: 'Size on disk of the values that JetStream has not acknowledged.',
  buffer_limit_bytes: 'Size at which the disk buffer drops its oldest values.',
  engine_busy_ratio: 'Fraction of engine thread time in use over the last ten seconds. Use it to scale workers.',
  engine_thread_deaths_total: 'Engine threads that died or hung, and were replaced.',
  slow_path_bytes: 'Size of the values that wait for slow preprocessing steps or slow triggers.',
  partitions_owned: 'Partitions that this engine owns.',
  partition_lag_batches: 'Batches waiting in a partition.',
  partition_lag_seconds: 'Seconds since a partition was last known to be caught up.',
  value_cache_bytes: 'Size of the value cache.',
  value_cache_limit_bytes: 'Size at which the value cache evicts.',
  value_cache_hits_total: 'Reads that the value cache answered.',
  value_cache_misses_total: 'Reads that had to wait for ClickHouse.',
  write_cache_bytes: 'Size of the history rows waiting to be written to ClickHouse.',
  write_cache_limit_bytes: 'Size of the write cache at which the engine stops reading values.',
  config_revision: 'The configuration revision that this service has applied.',
  main_thread_busy_seconds_total: 'Time that the main thread, which does all I/O, has not been idle.',
  heap_bytes: 'Heap in use on the main thread, which holds the configuration.',
  heap_limit_bytes: 'Heap limit of the main thread.',
  hosts: 'Enabled hosts.',
  items: 'Enabled items of enabled hosts.',
  items_unsupported: 'Enabled items of enabled hosts that are not supported.',
  triggers: 'Enabled triggers of enabled hosts.',
  problems: 'Open problems.',
  alerts_waiting: 'Messages and commands waiting to be sent or retried.',
  alerts_sent_total: 'Messages and commands that the installation has sent.',
  alerts_failed_total: 'Messages and commands that failed and will not be retried.',
  probe_delay_seconds: "Time that this server's probe takes from its collector through a partition to the alert queue.",
  leader: '1 on the server that is the leader.',
  proxy_backlog_values: "Values in a proxy's disk buffer at its last heartbeat.",
  proxy_last_contact_seconds: "Seconds since a proxy's last heartbeat.",
  failing: '1 for each activity whose last attempt failed.',
} as const;
export type Metric = keyof typeof METRICS;

/** A metric's value, or its values by the one label that the metric has. */
export type MetricValue = number | Readonly<Record<string, number>>;

/** The label of each metric that has one. */
export const METRIC_LABELS: Readonly<Partial<Record<Metric, string>>> = {
  values_stored_total: 'type',
  queue_items: 'delay',
  partition_lag_batches: 'partition',
  partition_lag_seconds: 'partition',
  probe_delay_seconds: 'partition',
  proxy_backlog_values: 'proxy',
  proxy_last_contact_seconds: 'proxy',
  failing: 'activity',
};
