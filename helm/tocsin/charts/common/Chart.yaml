apiVersion: v2
name: common
description: The helpers and alerting rules that the tocsin and tocsin-proxy charts share
type: library
version: 0.1.0
