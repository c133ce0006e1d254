import { parseDuration } from '@tocsin/model';
import { parsePeriod, type Period } from '../period.ts';

/** A parameter of a history function, after the item. */
export interface Parameter<T> {
  readonly name: string;
  /** What it takes, to finish the sentence "… must be". */
  readonly expects: string;
  readonly quotes: 'never' | 'always' | 'unless a number';
  readonly isOptional?: boolean;
  read(text: string): T | undefined;
}

export function optional<T>(parameter: Parameter<T>): Parameter<T | undefined> {
  return { ...parameter, isOptional: true };
}

export const period: Parameter<Period> = {
  name: 'period',
  expects: 'a time such as 5m or a count such as #3, with an optional shift such as :now-1h',
  quotes: 'never',
  read: parsePeriod,
};

export const nthValue: Parameter<Period> = {
  name: '#N',
  expects: 'a count such as #2, with an optional shift such as :now-1h',
  quotes: 'never',
  read(text) {
    const parsed = parsePeriod(text);
    return parsed?.count ? parsed : undefined;
  },
};

export const seconds: Parameter<number> = {
  name: 'time',
  expects: 'a time such as 30s or 5m',
  quotes: 'never',
  read: (text) => parseDuration(text) || undefined,
};

export const pattern: Parameter<string> = {
  name: 'pattern',
  expects: 'a number or a quoted string',
  quotes: 'unless a number',
  read: (text) => text,
};

export function word<const W extends string>(name: string, words: readonly W[]): Parameter<W | undefined> {
  return {
    name,
    expects: `one of ${words.map((each) => `"${each}"`).join(', ')}`,
    quotes: 'always',
    isOptional: true,
    read: (text) => words.find((each) => each === text),
  };
}
