{{- include "tocsin.prometheus" . }}
