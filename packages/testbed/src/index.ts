export { runTestFile, type TestResult } from './run.ts';
