export { check } from './check.ts';
export { type Bindings, compile, isTimed } from './compile.ts';
export * from './old-syntax/convert.ts';
export { Fault, type Operand, Pending, toText, toTruth, Unknown } from './operand.ts';
export { NEWEST, type Period } from './period.ts';
export * from './reference.ts';
export type * from './scope.ts';
export { Series } from './series.ts';
export { parse } from './syntax/parse.ts';
export { print, quoted } from './syntax/print.ts';
export { ExpressionError } from './syntax/scanner.ts';
export {
  calls,
  type Expression,
  type Filter,
  type HistoryCall,
  historyCalls,
  type ItemQuery,
  replaceSpans,
  selectsMany,
  walk,
} from './syntax/tree.ts';
export { formsOf, givesList, type Place, validate } from './validate.ts';
export { hourOf } from './functions/trend.ts';
