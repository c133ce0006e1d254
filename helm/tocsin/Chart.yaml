apiVersion: v2
name: tocsin
description: Tocsin's servers and workers, with NATS and ClickHouse built in or external
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.27.0-0'
dependencies:
  - name: common
    version: 0.1.0
