import { MalformedDocument } from '@tocsin/formats';
import { quote } from '@tocsin/model';
import { regex, substitute } from '@tocsin/regex';
import { operandFor, parseNumeric } from '../numbers.ts';
import { Failure, splitFirstLine, type StepKind, type StepRunners, textOf } from '../step.ts';
import { notANumber } from './arithmetic.ts';
import { jsonFinder, xmlFinder } from './documents.ts';
import { extractor } from './text.ts';

export const inRange: StepKind = {
  label: 'in range',
  compile({ params, valueType }) {
    const [from, to] = splitFirstLine(params);
    const min = from === '' ? -Infinity : parseNumeric(from);
    const max = to === '' ? Infinity : parseNumeric(to);
    if (min === undefined || max === undefined || min > max || from + to === '') {
      return new Failure('a minimum and a maximum are needed, each on its own line; one may be left empty');
    }
    return (value) => {
      const number = operandFor(valueType, value);
      if (number === undefined) return notANumber(value);
      if (number < min) return new Failure(`${number} is less than ${min}`);
      if (number > max) return new Failure(`${number} is greater than ${max}`);
      return value;
    };
  },
};

export function matching(mustMatch: boolean): StepKind {
  return {
    label: mustMatch ? 'matches regular expression' : 'does not match regular expression',
    compile({ params }) {
      if (params === '') return new Failure('the pattern cannot be empty');
      const pattern = regex(params);
      return (value) =>
        pattern.test(textOf(value)) === mustMatch
          ? value
          : new Failure(`the pattern ${mustMatch ? 'does not match' : 'matches'} ${quote(value)}`);
    },
  };
}

/** A step that looks for an error message in the value. A value that is not in the format passes. */
function errorCheck(
  label: string,
  compile: (params: string, runners: StepRunners) => ((text: string) => string | undefined) | Failure,
): StepKind {
  return {
    label,
    hasVerbatimError: true,
    compile({ params, runners }) {
      const find = compile(params, runners);
      if (find instanceof Failure) return find;
      return (value) => {
        try {
          const message = find(textOf(value))?.trim();
          return message ? new Failure(message) : value;
        } catch (error) {
          if (error instanceof MalformedDocument) return value;
          throw error;
        }
      };
    },
  };
}

export const errorInJson = errorCheck('check for error in JSON', jsonFinder);
export const errorInXml = errorCheck('check for error in XML', xmlFinder);
export const errorByPattern = errorCheck('check for error using a regular expression', extractor);

const ErrorScope = { matching: '0', notMatching: '1' } as const;

/** Lets every value pass. For a failed check, the chain calls `matchError` instead. */
export const notSupported: StepKind = {
  label: 'check for not supported value',
  hasVerbatimError: true,
  compile({ params }) {
    if (!/^(|-1\n?|[01]\n.+)$/s.test(params))
      return new Failure('must be -1 for any error, or 0 or 1 and then a pattern on the next line');
    matchError(params, '');
    return (value) => value;
  },
};

/** If the step matches this error, returns a function that fills the pattern's groups into a template. */
export function matchError(params: string, error: string): ((template: string) => string) | undefined {
  const [scope, pattern] = splitFirstLine(params);
  if (scope !== ErrorScope.matching && scope !== ErrorScope.notMatching) return String;
  const match = regex(pattern, '').exec(error);
  if (scope === ErrorScope.notMatching) return match ? undefined : String;
  return match && ((template) => substitute(template, match));
}
