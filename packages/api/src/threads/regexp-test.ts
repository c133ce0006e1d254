import { entities, InvalidInput } from '@tocsin/model';
import { catchRegexError, matchesSubexpression, RegexError } from '@tocsin/regex';
import type { Params } from '../get/options.ts';

/** An error loses its class on the way from a thread, so its fields are returned instead. */
export type RegexpTestOutcome =
  { readonly matches: boolean; readonly expressions: readonly boolean[] } | Pick<InvalidInput, 'reason' | 'path'>;

/** Runs on a thread. So does the validation, which compiles every expression. */
export default function testRegexp(params: Params): RegexpTestOutcome {
  try {
    const { expressions = [], test_string: text = '' } = entities.regexp.parsePatch(params);
    const results = expressions.map((part, index) => {
      const result = catchRegexError(() => matchesSubexpression(text, part));
      if (result instanceof RegexError) throw new InvalidInput(result.message, ['expressions', index]);
      return result;
    });
    return { matches: results.every(Boolean), expressions: results };
  } catch (error) {
    if (error instanceof InvalidInput) return { reason: error.reason, path: error.path };
    throw error;
  }
}
