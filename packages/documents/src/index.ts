export * from './errors.ts';
export * from './json.ts';
export * from './jsonpath/query.ts';
export * from './xml.ts';
