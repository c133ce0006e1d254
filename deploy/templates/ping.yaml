zabbix_export:
  version: '7.0'
  template_groups:
    - name: Tocsin templates
  templates:
    - template: Tocsin ping
      description: Measures round-trip time and packet loss. Needs fping on the server or proxy that monitors the host.
      groups:
        - name: Tocsin templates
      macros:
        - { macro: '{$PING.LOSS.MAX}', value: '20', description: 'The highest acceptable packet loss, in percent.' }
      items:
        - { name: Round trip, type: SIMPLE, key: icmppingsec, value_type: FLOAT, units: s }
        - name: Loss
          type: SIMPLE
          key: icmppingloss
          value_type: FLOAT
          units: '%'
          triggers:
            - name: '{HOST.NAME} does not answer a ping'
              expression: min(/Tocsin ping/icmppingloss,#3)=100
              priority: HIGH
            - name: '{HOST.NAME} loses packets'
              expression: min(/Tocsin ping/icmppingloss,#5)>{$PING.LOSS.MAX} and last(/Tocsin ping/icmppingloss)<100
              priority: WARNING
