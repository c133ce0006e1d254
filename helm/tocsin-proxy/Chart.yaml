apiVersion: v2
name: tocsin-proxy
description: The Tocsin proxy of one site, with its buffer on a volume
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.27.0-0'
dependencies:
  - name: common
    version: 0.1.0
