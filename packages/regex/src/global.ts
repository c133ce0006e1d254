import { RegexError } from './errors.ts';
import { regex } from './regex.ts';

export const ExpressionType = { includes: 0, includesAny: 1, excludes: 2, matches: 3, doesNotMatch: 4 } as const;

/** One condition of a global regular expression, with the field names of Zabbix's API. */
export interface Subexpression {
  readonly expression: string;
  readonly expression_type: number;
  readonly exp_delimiter: string;
  readonly case_sensitive: number;
}

/** Zabbix's global regular expressions by name. A string matches one if it satisfies all of its subexpressions. */
export type GlobalExpressions = ReadonlyMap<string, readonly Subexpression[]>;

export function matchesSubexpression(text: string, part: Subexpression): boolean {
  const { expression, expression_type: type, case_sensitive: isCaseSensitive } = part;
  if (type >= ExpressionType.matches)
    return regex(expression, isCaseSensitive ? 'm' : 'im').test(text) === (type === ExpressionType.matches);
  const fold = (string: string): string => (isCaseSensitive ? string : string.toLowerCase());
  const substrings =
    type === ExpressionType.includesAny ? expression.split(part.exp_delimiter).filter(Boolean) : [expression];
  return substrings.some((string) => fold(text).includes(fold(string))) === (type !== ExpressionType.excludes);
}

/** Compiles a pattern or an `@name` reference, which keeps its own case settings. Throws a `RegexError`. */
export function compilePattern(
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
  return (text) => parts.every((part) => matchesSubexpression(text, part));
}
