import { type LogFields, ValueType } from '@tocsin/model';
import { patternTest } from '@tocsin/regex';
import { NEWEST } from '../period.ts';
import { type Forms, history, over } from './declaration.ts';
import { nthValue, optional, pattern } from './parameters.ts';

function fieldMatches(about: string, read: (log: LogFields | undefined) => string): Forms {
  return history({
    about,
    parameters: [optional(nthValue), optional(pattern)],
    valueTypes: [ValueType.log],
    compile([nth = NEWEST, wanted = ''], globals) {
      const matches = patternTest(wanted, globals);
      return over(nth, nth.count, ({ series, start }) => Number(matches(read(series.logAt(start)))));
    },
  });
}

export const LOG = {
  logeventid: fieldMatches("Whether a line's event id matches a regular expression.", (log) =>
    String(log?.logeventid ?? 0),
  ),
  logseverity: history({
    about: "A line's severity.",
    parameters: [optional(nthValue)],
    valueTypes: [ValueType.log],
    compile: ([nth = NEWEST]) => over(nth, nth.count, ({ series, start }) => series.logAt(start)?.severity ?? 0),
  }),
  logsource: fieldMatches("Whether a line's source matches a regular expression.", (log) => log?.source ?? ''),
};
