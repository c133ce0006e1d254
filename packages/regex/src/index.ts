export { RegexError, RunawayError } from './errors.ts';
export {
  compilePattern,
  ExpressionType,
  type GlobalExpressions,
  matchesSubexpression,
  type Subexpression,
} from './global.ts';
export { catchRegexError, type Flags, regex, regexSyntaxError, substitute, withStepLimit } from './regex.ts';
