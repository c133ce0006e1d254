zabbix_export:
  version: '7.0'
  template_groups:
    - name: Tocsin templates
  templates:
    - template: Tocsin device by SNMP
      description: Monitors the uptime, network interfaces and traps of any SNMP device. One walk reads all interfaces.
      groups:
        - name: Tocsin templates
      tags:
        - { tag: target, value: network }
      valuemaps:
        - name: Link state
          mappings:
            - { value: '1', newvalue: up }
            - { value: '2', newvalue: down }
      items:
        - { name: Name, type: SNMP_AGENT, snmp_oid: sysName.0, key: snmp.name, delay: 1h, value_type: CHAR }
        - { name: System, type: SNMP_AGENT, snmp_oid: sysDescr.0, key: snmp.system, delay: 1h, value_type: CHAR }
        - { name: Traps, type: SNMP_TRAP, key: snmptrap.fallback, value_type: LOG }
        - name: Uptime
          type: SNMP_AGENT
          snmp_oid: sysUpTime.0
          key: snmp.uptime
          units: uptime
          preprocessing:
            - { type: MULTIPLIER, parameters: ['0.01'] }
          triggers:
            - name: '{HOST.NAME} does not answer SNMP'
              expression: nodata(/Tocsin device by SNMP/snmp.uptime,5m)=1
              priority: HIGH
        - name: Interface table
          type: SNMP_AGENT
          snmp_oid: walk[ifName,ifOperStatus,ifHCInOctets,ifHCOutOctets]
          key: snmp.interfaces
          value_type: TEXT
          history: '0'
          timeout: 10s
      discovery_rules:
        - name: Interfaces
          type: DEPENDENT
          key: snmp.interfaces.discovery
          master_item: &table { key: snmp.interfaces }
          preprocessing:
            - { type: SNMP_WALK_TO_JSON, parameters: ['{#IFNAME}', 1.3.6.1.2.1.31.1.1.1.1, '0'] }
            - { type: DISCARD_UNCHANGED_HEARTBEAT, parameters: [1h] }
          item_prototypes:
            - name: State of {#IFNAME}
              type: DEPENDENT
              key: snmp.state[{#SNMPINDEX}]
              master_item: *table
              valuemap: { name: Link state }
              preprocessing:
                - { type: SNMP_WALK_VALUE, parameters: ['1.3.6.1.2.1.2.2.1.8.{#SNMPINDEX}', '0'] }
              trigger_prototypes:
                - name: '{#IFNAME} on {HOST.NAME} has gone down'
                  expression: last(/Tocsin device by SNMP/snmp.state[{#SNMPINDEX}])=2 and last(/Tocsin device by SNMP/snmp.state[{#SNMPINDEX}],#2)=1
                  recovery_mode: RECOVERY_EXPRESSION
                  recovery_expression: last(/Tocsin device by SNMP/snmp.state[{#SNMPINDEX}])=1
                  priority: AVERAGE
                  manual_close: 'YES'
            - name: Received on {#IFNAME}
              type: DEPENDENT
              key: snmp.in[{#SNMPINDEX}]
              master_item: *table
              units: bps
              preprocessing:
                - { type: SNMP_WALK_VALUE, parameters: ['1.3.6.1.2.1.31.1.1.1.6.{#SNMPINDEX}', '0'] }
                - { type: CHANGE_PER_SECOND }
                - { type: MULTIPLIER, parameters: ['8'] }
            - name: Sent on {#IFNAME}
              type: DEPENDENT
              key: snmp.out[{#SNMPINDEX}]
              master_item: *table
              units: bps
              preprocessing:
                - { type: SNMP_WALK_VALUE, parameters: ['1.3.6.1.2.1.31.1.1.1.10.{#SNMPINDEX}', '0'] }
                - { type: CHANGE_PER_SECOND }
                - { type: MULTIPLIER, parameters: ['8'] }
