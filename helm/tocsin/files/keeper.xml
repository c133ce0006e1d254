<clickhouse>
  <logger>
    <level>warning</level>
    <console>true</console>
  </logger>
  <listen_host>0.0.0.0</listen_host>

  <keeper_server>
    <server_id from_env="KEEPER_ID"/>
    <tcp_port>9181</tcp_port>
    <enable_ipv6>false</enable_ipv6>
    <log_storage_path>/var/lib/clickhouse/coordination/log</log_storage_path>
    <snapshot_storage_path>/var/lib/clickhouse/coordination/snapshots</snapshot_storage_path>
    <http_control>
      <port>9182</port>
      <readiness>
        <endpoint>/ready</endpoint>
      </readiness>
    </http_control>
    <coordination_settings>
      <force_sync>true</force_sync>
      <raft_logs_level>warning</raft_logs_level>
    </coordination_settings>
    <raft_configuration>
      {{- range $index, $host := include "tocsin.keeperHosts" . | fromJsonArray }}
      <server>
        <id>{{ add1 $index }}</id>
        <hostname>{{ $host }}</hostname>
        <port>9234</port>
      </server>
      {{- end }}
    </raft_configuration>
  </keeper_server>
</clickhouse>
