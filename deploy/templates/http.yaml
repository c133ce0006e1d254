zabbix_export:
  version: '7.0'
  template_groups:
    - name: Tocsin templates
  templates:
    - template: Tocsin web site
      description: Fetches {$URL} every 30 seconds. Raises a problem if the status is not 200, or if the site is slow.
      groups:
        - name: Tocsin templates
      macros:
        - { macro: '{$URL}', value: 'http://{HOST.CONN}/', description: The page to fetch. }
        - { macro: '{$SLOW}', value: '2', description: 'The longest acceptable response time, in seconds.' }
      httptests:
        - name: Site
          delay: 30s
          steps:
            - { name: Page, url: '{$URL}', status_codes: '200' }
  triggers:
    - name: '{HOST.NAME} is down'
      opdata: '{ITEM.LASTVALUE2}'
      expression: min(/Tocsin web site/web.test.fail[Site],#2)>0 and length(last(/Tocsin web site/web.test.error[Site]))>0
      priority: HIGH
    - name: '{HOST.NAME} is slow'
      expression: min(/Tocsin web site/web.test.time[Site,Page,resp],#5)>{$SLOW}
      priority: WARNING
