export * from './errors.ts';
export * from './global.ts';
export * from './regex.ts';
