{{- $name := include "tocsin.name" . }}
{{- $layout := include "tocsin.clickhouseLayout" . | fromJson }}
<clickhouse>
  <macros>
    <shard from_env="SHARD"/>
    <replica from_env="POD_NAME"/>
  </macros>

  <remote_servers replace="replace">
    <tocsin>
      <!-- With a secret, a query runs on the other nodes as the user who began it. -->
      <secret from_env="CLUSTER_SECRET"/>
      {{- range $shard := until (int $layout.shards) }}
      <shard>
        <!-- A row goes to one replica, and the tables copy it to the others. -->
        <internal_replication>true</internal_replication>
        {{- range until (int $layout.replicas) }}
        <replica>
          <host>{{ $name }}-shard-{{ add1 $shard }}-{{ . }}.{{ $name }}-clickhouse</host>
          <port>9000</port>
        </replica>
        {{- end }}
      </shard>
      {{- end }}
    </tocsin>
  </remote_servers>

  <zookeeper>
    {{- range include "tocsin.keeperHosts" . | fromJsonArray }}
    <node>
      <host>{{ . }}</host>
      <port>9181</port>
    </node>
    {{- end }}
  </zookeeper>
  <distributed_ddl>
    <path>/clickhouse/task_queue/ddl</path>
  </distributed_ddl>

  <!-- Replicas fetch parts from each other here. -->
  <interserver_http_host from_env="POD_HOST"/>
  <interserver_http_port>9009</interserver_http_port>
  <interserver_http_credentials>
    <user>interserver</user>
    <password from_env="CLUSTER_SECRET"/>
  </interserver_http_credentials>

  <!-- A pod that is replaced has a new address. -->
  <disable_internal_dns_cache>1</disable_internal_dns_cache>
</clickhouse>
