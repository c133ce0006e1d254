import { MAX_UNSIGNED, narrow, SECONDS_PER_UNIT } from '@tocsin/model';

const SUFFIXES: Readonly<Record<string, number>> = {
  ...SECONDS_PER_UNIT,
  K: 1024,
  M: 1024 ** 2,
  G: 1024 ** 3,
  T: 1024 ** 4,
};

export const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?[smhdwKMGT]?/y;
const SIGNED_NUMBER = new RegExp(`^-?${NUMBER.source}$`);

/** Parses a number with an optional sign and suffix. Integers are exact up to 2^64-1. */
export function parseNumber(text: string): number | bigint | undefined {
  if (!SIGNED_NUMBER.test(text)) return undefined;
  const factor = SUFFIXES[text.at(-1)!];
  const digits = factor ? text.slice(0, -1) : text;
  const number = Number(digits) * (factor ?? 1);
  if (!Number.isFinite(number)) return undefined;
  if (number <= Number.MAX_SAFE_INTEGER || !/^\d+$/.test(digits)) return number;
  const integer = BigInt(digits) * BigInt(factor ?? 1);
  return integer <= MAX_UNSIGNED ? narrow(integer) : number;
}
