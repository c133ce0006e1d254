export * from './errors.ts';
export * from './json.ts';
export * from './jsonpath/query.ts';
export * from './xml.ts';
export * from './csv.ts';
export * from './prometheus.ts';
export * from './snmp-walk.ts';
