export { runTestFile } from './run.ts';
