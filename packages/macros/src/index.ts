export * from './expand.ts';
export * from './macro-scope.ts';
export * from './user-macro.ts';
