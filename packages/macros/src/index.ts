export * from './expand.ts';
export * from './macro-scope.ts';
export * from './user-macro.ts';
export * from './scan.ts';
export * from './value-map.ts';
export { fillRow, type RowMacros } from './discovered.ts';
