zabbix_export:
  version: '7.0'
  host_groups:
    - name: Demo
  hosts:
    - host: shop
      groups:
        - name: Demo
      items:
        - name: Orders waiting
          type: TRAP
          key: orders.waiting
          triggers:
            - name: '{ITEM.VALUE} orders are waiting'
              expression: last(/shop/orders.waiting)>100
              priority: HIGH
