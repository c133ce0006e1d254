export { check } from './check.ts';
export { type Bindings, compile, isTimed } from './compile.ts';
export { computeTrendRow } from './functions/trend.ts';
export { convertAggregate, convertOldExpression, convertOldFormula, convertOldMacros } from './old-syntax/convert.ts';
export { EvaluationError, type Operand, Pending, toTruth, Unknown } from './operand.ts';
export { NEWEST, type Period } from './period.ts';
export { functionReference } from './reference.ts';
export type { Evaluate, ForeachQuery, ForeachRow, Scope, Selection } from './scope.ts';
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
export { type ExpressionUsage, findOverloads } from './validate.ts';
