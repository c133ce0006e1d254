import { catchRegexError, compilePattern, regex, type Subexpression } from '@tocsin/regex';

/** Whether a pattern matches, or why that cannot be told. */
export type PatternMatch = boolean | string;

interface MatchJob {
  /** Regular expressions, or `@name` for a global one. */
  readonly patterns: readonly string[];
  readonly texts: readonly string[];
  readonly globals: readonly (readonly [name: string, parts: readonly Subexpression[]])[];
}

/** After this time a job returns what it has, so that the next owner gets the thread. */
const TURN_MS = 50;

/** For the first texts, and at least one, the result of each pattern. */
export function matchSome({ patterns, texts, globals }: MatchJob): PatternMatch[][] {
  const deadline = performance.now() + TURN_MS;
  const globalsByName = new Map(globals);
  const matches: PatternMatch[][] = [];
  for (const text of texts) {
    const results = patterns.map((pattern) => catchRegexError(() => compilePattern(pattern, globalsByName)(text)));
    matches.push(results.map((result) => (typeof result === 'boolean' ? result : result.message)));
    if (performance.now() > deadline) break;
  }
  return matches;
}

/** The match's first group, or its absence. Undefined if there is no match. */
export function search({ pattern, text }: { pattern: string; text: string }): { group?: string } | undefined {
  const match = regex(pattern).exec(text);
  return match && { group: match.groups[1] };
}
