zabbix_export:
  version: '7.0'
  template_groups:
    - name: Tocsin templates
  templates:
    - template: Tocsin Linux by agent
      description: Monitors the CPU, memory, file systems and network of a Linux machine, through Zabbix agent or agent 2.
      groups:
        - name: Tocsin templates
      macros:
        - { macro: '{$AGENT.SILENCE}', value: 3m, description: How long the agent may send no data. }
        - { macro: '{$CPU.MAX}', value: '90', description: 'The highest acceptable CPU utilisation, in percent.' }
        - { macro: '{$MEMORY.MIN}', value: '10', description: 'The least acceptable available memory, in percent.' }
        - macro: '{$DISK.MAX}'
          value: '90'
          description: How full a file system may be, in percent. Takes the mount point as its context.
      tags:
        - { tag: target, value: linux }
      items:
        - name: Agent
          key: agent.ping
          delay: 30s
          triggers:
            - name: The agent of {HOST.NAME} is silent
              expression: nodata(/Tocsin Linux by agent/agent.ping,{$AGENT.SILENCE})=1
              priority: HIGH
        - name: Uptime
          key: system.uptime
          units: uptime
          triggers:
            - name: '{HOST.NAME} has restarted'
              expression: last(/Tocsin Linux by agent/system.uptime)<10m
              priority: INFO
              manual_close: 'YES'
        - name: Processor use
          key: system.cpu.util[,idle]
          delay: 30s
          value_type: FLOAT
          units: '%'
          preprocessing:
            - { type: JAVASCRIPT, parameters: ['return 100 - value;'] }
          triggers:
            - name: The processor of {HOST.NAME} is over {$CPU.MAX}% busy
              expression: min(/Tocsin Linux by agent/system.cpu.util[,idle],5m)>{$CPU.MAX}
              priority: WARNING
        - name: Load for each core
          key: system.cpu.load[percpu,avg1]
          delay: 30s
          value_type: FLOAT
        - name: Memory available
          key: vm.memory.size[pavailable]
          delay: 30s
          value_type: FLOAT
          units: '%'
          triggers:
            - name: '{HOST.NAME} is short of memory'
              expression: max(/Tocsin Linux by agent/vm.memory.size[pavailable],5m)<{$MEMORY.MIN}
              priority: AVERAGE
        - { name: Processes, key: proc.num }
        - { name: System, key: system.uname, delay: 1h, value_type: CHAR }
      discovery_rules:
        - name: File systems
          key: vfs.fs.discovery
          delay: 1h
          filter:
            conditions:
              - { macro: '{#FSTYPE}', value: '@File systems for discovery' }
          item_prototypes:
            - name: Space used on {#FSNAME}
              key: vfs.fs.size[{#FSNAME},pused]
              value_type: FLOAT
              units: '%'
              trigger_prototypes:
                - name: '{#FSNAME} on {HOST.NAME} is nearly full'
                  expression: last(/Tocsin Linux by agent/vfs.fs.size[{#FSNAME},pused])>{$DISK.MAX:"{#FSNAME}"}
                  priority: AVERAGE
                  tags:
                    - { tag: filesystem, value: '{#FSNAME}' }
        - name: Network interfaces
          key: net.if.discovery
          delay: 1h
          filter:
            conditions:
              - { macro: '{#IFNAME}', value: '@Network interfaces for discovery' }
          item_prototypes:
            - name: Received on {#IFNAME}
              key: net.if.in[{#IFNAME}]
              units: bps
              preprocessing: &bits
                - { type: CHANGE_PER_SECOND }
                - { type: MULTIPLIER, parameters: ['8'] }
            - name: Sent on {#IFNAME}
              key: net.if.out[{#IFNAME}]
              units: bps
              preprocessing: *bits
          graph_prototypes:
            - name: Traffic on {#IFNAME}
              graph_items:
                - item: { host: Tocsin Linux by agent, key: 'net.if.in[{#IFNAME}]' }
                - item: { host: Tocsin Linux by agent, key: 'net.if.out[{#IFNAME}]' }
                  sortorder: '1'
  graphs:
    - name: Processor and memory
      graph_items:
        - item: { host: Tocsin Linux by agent, key: 'system.cpu.util[,idle]' }
        - item: { host: Tocsin Linux by agent, key: 'vm.memory.size[pavailable]' }
          sortorder: '1'
