import type { CollectorSettings } from '@tocsin/model';
import { messageOf } from '@tocsin/runtime';
import { sum } from '@tocsin/utils';
import type { PatternMatch } from './pattern-jobs.ts';
import type { ParserPool } from './pool.ts';

/** For each text, the result of each pattern. Never rejects: if a thread fails, that is the result. */
export async function matchPatterns(
  parsers: ParserPool,
  owner: string,
  patterns: readonly string[],
  texts: readonly string[],
  allGlobals: CollectorSettings['regexps'],
): Promise<PatternMatch[][]> {
  if (patterns.length === 0) return texts.map(() => []);
  const globals = allGlobals.filter(([name]) => patterns.includes(`@${name}`));
  const matches: PatternMatch[][] = [];
  // Texts that a job does not get to are copied in vain, so each job gets twice as many as the last one managed.
  let count = texts.length;
  while (matches.length < texts.length) {
    const next = texts.slice(matches.length, matches.length + count);
    const results = await parsers
      .run(
        owner,
        'matchSome',
        { patterns, texts: next, globals },
        sum(next, ({ length }) => length),
      )
      .catch((error: unknown) => next.map(() => patterns.map(() => messageOf(error))));
    matches.push(...results);
    count = 2 * results.length;
  }
  return matches;
}
