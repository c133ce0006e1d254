import { RegexError } from './errors.ts';
import { regex } from './regex.ts';

export const ExpressionType = { includes: 0, includesAny: 1, excludes: 2, matches: 3, doesNotMatch: 4 } as const;

export interface Subexpression {
  readonly expression: string;
  readonly expression_type: number;
  readonly exp_delimiter: string;
  readonly case_sensitive: number;
}

/** Named expressions. A text matches one if it satisfies all of its parts. */
export type GlobalExpressions = ReadonlyMap<string, readonly Subexpression[]>;

export function satisfies(text: string, part: Subexpression): boolean {
  const { expression, expression_type: type, case_sensitive: isExact } = part;
  if (type >= ExpressionType.matches)
    return regex(expression, isExact ? 'm' : 'im').test(text) === (type === ExpressionType.matches);
  const fold = (each: string): string => (isExact ? each : each.toLowerCase());
  const wanted =
    type === ExpressionType.includesAny ? expression.split(part.exp_delimiter).filter(Boolean) : [expression];
  return wanted.some((each) => fold(text).includes(fold(each))) === (type !== ExpressionType.excludes);
}

/** The test that a pattern stands for, or `@name`, which keeps its own settings for case. Throws a `RegexError`. */
export function patternTest(
  pattern: string,
  globals: GlobalExpressions,
  ignoreCase = false,
): (text: string) => boolean {
  if (!pattern.startsWith('@')) {
    const compiled = regex(pattern, ignoreCase ? 'im' : 'm');
    return (text) => compiled.test(text);
  }
  const parts = globals.get(pattern.slice(1));
  if (!parts) throw new RegexError(`there is no global regular expression ${JSON.stringify(pattern.slice(1))}`);
  return (text) => parts.every((part) => satisfies(text, part));
}
