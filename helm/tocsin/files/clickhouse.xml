<clickhouse>
  <logger>
    <level>warning</level>
    <console>true</console>
    <log remove="remove"/>
    <errorlog remove="remove"/>
  </logger>
  <!-- These tables have no limit, and inserts every second would soon make them larger than the history. -->
  <asynchronous_metric_log remove="remove"/>
  <metric_log remove="remove"/>
  <part_log remove="remove"/>
  <processors_profile_log remove="remove"/>
  <query_log remove="remove"/>
  <query_metric_log remove="remove"/>
  <text_log remove="remove"/>
  <trace_log remove="remove"/>
</clickhouse>
