/** Each is the metric `tocsin_<name>`, a counter if it ends in `_total`. Internal items read the same figures. */
export const METRICS = {
  values_collected_total: 'Values written to the disk buffer.',
  values_shipped_total: 'Values that JetStream has acknowledged.',
  values_processed_total: 'Values that the engine has preprocessed.',
  values_stored_total: 'Values handed to history, by value type.',
  values_failed_total: 'Values that left their item not supported.',
  values_per_second: 'Values processed a second over the last ten seconds; on a proxy, values collected.',
  values_required_per_second: 'Values a second that the intervals of the checks scheduled here add up to.',
  queue_items: 'Scheduled checks that are late by at least this delay.',
  buffer_values: 'Values in the disk buffer that JetStream has not acknowledged.',
  buffer_bytes: 'Size of those values on disk.',
  buffer_limit_bytes: 'Size at which the disk buffer drops its oldest values.',
  engine_busy_ratio: 'Share of the time of the engine threads in use over the last ten seconds. Scale workers on it.',
  partitions_owned: 'Partitions that this engine holds.',
  partition_lag_batches: 'Batches that wait in a partition.',
  partition_lag_seconds: 'How long ago a partition was last known to have caught up.',
  value_cache_bytes: 'Size of the value cache.',
  value_cache_limit_bytes: 'Size at which the value cache evicts.',
  value_cache_hits_total: 'Reads that the value cache answered.',
  value_cache_misses_total: 'Reads that had to wait for ClickHouse.',
  write_cache_bytes: 'Size of the rows that wait for ClickHouse.',
  write_cache_limit_bytes: 'Size at which the engine stops reading values.',
  config_revision: 'The revision of the configuration that is in force here.',
  main_thread_busy_seconds_total: 'Time that the main thread, which does all I/O, has not been waiting.',
  heap_bytes: 'Heap in use on the main thread, which holds the configuration.',
  heap_limit_bytes: 'The limit of that heap.',
  hosts: 'Enabled hosts.',
  items: 'Enabled items of enabled hosts.',
  items_unsupported: 'Those of them that are not supported.',
  triggers: 'Enabled triggers of enabled hosts.',
  problems: 'Open problems.',
  alerts_waiting: 'Messages and commands that wait to be sent, or to be tried again.',
  alerts_sent_total: 'Messages and commands that the installation has sent.',
  alerts_failed_total: 'Those that it has given up.',
  leader: '1 on the server that leads.',
  proxy_backlog_values: 'Values in the buffer of a proxy when it last reported.',
  proxy_last_contact_seconds: 'Seconds since a proxy last reported.',
  failing: '1 for each activity whose last attempt failed.',
} as const;
export type Metric = keyof typeof METRICS;

/** A figure's value, or its values by the one label that it has. */
export type MetricValue = number | Readonly<Record<string, number>>;

export const METRIC_LABELS: Readonly<Partial<Record<Metric, string>>> = {
  values_stored_total: 'type',
  queue_items: 'delay',
  partition_lag_batches: 'partition',
  partition_lag_seconds: 'partition',
  proxy_backlog_values: 'proxy',
  proxy_last_contact_seconds: 'proxy',
  failing: 'activity',
};
