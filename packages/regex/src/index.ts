export { RegexError, RunawayError } from './errors.ts';
export { ExpressionType, type GlobalExpressions, patternTest, satisfies, type Subexpression } from './global.ts';
export { attempt, type Flags, regex, regexFault, substitute } from './regex.ts';
