export { type Bindings, compile, isTimed } from './compile.ts';
export { Fault, type Operand, Pending, toTruth, Unknown } from './operand.ts';
export { NEWEST, type Period } from './period.ts';
export type { Evaluate, ItemInfo, Scope, Selection } from './scope.ts';
export { Series } from './series.ts';
export { parse } from './syntax/parse.ts';
export { ExpressionError } from './syntax/scanner.ts';
export { type Expression, type HistoryCall, historyCalls, type ItemQuery, replaceSpans, walk } from './syntax/tree.ts';
export { historyFunctionOf, validate } from './validate.ts';
