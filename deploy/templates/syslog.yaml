zabbix_export:
  version: '7.0'
  template_groups:
    - name: Tocsin templates
  templates:
    - template: Tocsin syslog
      description: >-
        Stores the lines that --syslog receives from the host. Raises one problem for each severity from warning up. Further
        lines of that severity keep the problem open, and raise no new one.
      groups:
        - name: Tocsin templates
      macros:
        - macro: '{$SYSLOG.QUIET}'
          value: 15m
          description: A problem ends after this long without a line of its severity.
      items:
        - name: Syslog
          type: TRAP
          key: syslog
          value_type: LOG
          triggers:
            - name: '[SYSLOG] Emergency or alert on {HOST.NAME}'
              opdata: &line '{ITEM.VALUE}'
              expression: find(/Tocsin syslog/syslog,{$SYSLOG.QUIET},"regexp","^\S+ \S+ \w+\.(emerg|alert) ")=1 and nodata(/Tocsin syslog/syslog,{$SYSLOG.QUIET})=0
              priority: DISASTER
            - name: '[SYSLOG] Critical message on {HOST.NAME}'
              opdata: *line
              expression: find(/Tocsin syslog/syslog,{$SYSLOG.QUIET},"regexp","^\S+ \S+ \w+\.crit ")=1 and nodata(/Tocsin syslog/syslog,{$SYSLOG.QUIET})=0
              priority: HIGH
            - name: '[SYSLOG] Error on {HOST.NAME}'
              opdata: *line
              expression: find(/Tocsin syslog/syslog,{$SYSLOG.QUIET},"regexp","^\S+ \S+ \w+\.err ")=1 and nodata(/Tocsin syslog/syslog,{$SYSLOG.QUIET})=0
              priority: AVERAGE
            - name: '[SYSLOG] Warning on {HOST.NAME}'
              opdata: *line
              expression: find(/Tocsin syslog/syslog,{$SYSLOG.QUIET},"regexp","^\S+ \S+ \w+\.warning ")=1 and nodata(/Tocsin syslog/syslog,{$SYSLOG.QUIET})=0
              priority: WARNING
