import { MalformedDocument } from '@tocsin/formats';
import { quote } from '@tocsin/model';
import { regex, substitute } from '@tocsin/regex';
import { operandFor, parseNumeric } from '../numbers.ts';
import { Failure, type StepKind, textOf, twoParameters } from '../step.ts';
import { notANumber } from './arithmetic.ts';
import { jsonFinder, xmlFinder } from './documents.ts';
import { extractor } from './text.ts';

export const inRange: StepKind = {
  label: 'in range',
  compile({ params, valueType }) {
    const [from, to] = twoParameters(params);
    const [min, max] = [from === '' ? -Infinity : parseNumeric(from), to === '' ? Infinity : parseNumeric(to)];
    if (min === undefined || max === undefined || min > max || from + to === '') {
      return new Failure('a least and a greatest number are needed, each on its own line; one may be left empty');
    }
    return (value) => {
      const number = operandFor(valueType, value);
      if (number === undefined) return notANumber(value);
      return number < min
        ? new Failure(`${number} is less than ${min}`)
        : number > max
          ? new Failure(`${number} is greater than ${max}`)
          : value;
    };
  },
};

export function matching(isWanted: boolean): StepKind {
  return {
    label: isWanted ? 'matches regular expression' : 'does not match regular expression',
    compile({ params }) {
      if (params === '') return new Failure('the pattern cannot be empty');
      const pattern = regex(params);
      return (value) =>
        pattern.test(textOf(value)) === isWanted
          ? value
          : new Failure(`the pattern ${isWanted ? 'does not match' : 'matches'} ${quote(value)}`);
    },
  };
}

/** A value that is not of the format holds no error. */
function errorCheck(
  label: string,
  compile: (params: string) => ((text: string) => string | undefined) | Failure,
): StepKind {
  return {
    label,
    reports: true,
    compile({ params }) {
      const find = compile(params);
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

/** Values pass it. The chain asks `matchError` about a failed check. */
export const notSupported: StepKind = {
  label: 'check for not supported value',
  reports: true,
  compile({ params }) {
    if (!/^(|-1\n?|[01]\n.+)$/s.test(params))
      return new Failure('must be -1 for any error, or 0 or 1 and then a pattern on the next line');
    matchError(params, '');
    return (value) => value;
  },
};

/** If the step is for this error, the function that fills the pattern's groups into a text. */
export function matchError(params: string, error: string): ((template: string) => string) | undefined {
  const [scope, pattern] = twoParameters(params);
  if (scope !== ErrorScope.matching && scope !== ErrorScope.notMatching) return String;
  const match = regex(pattern, '').exec(error);
  if (scope === ErrorScope.notMatching) return match ? undefined : String;
  return match && ((template) => substitute(template, match));
}
