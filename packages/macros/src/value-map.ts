import { formatValue, type Mapping, MappingType, type Value } from '@tocsin/model';
import { catchRegexError, regex, regexSyntaxError } from '@tocsin/regex';

const NUMBER = String.raw`-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?`;
const RANGE = new RegExp(String.raw`^\s*(${NUMBER})(?:\s*-\s*(${NUMBER}))?\s*$`);

/** Parses a list such as `1-10,-5--2,20`. An invalid range has NaN as its ends. */
function parseRanges(text: string): [number, number][] {
  return text.split(',').map((part) => {
    const [, low, high = low] = RANGE.exec(part) ?? [];
    return [Number(low), Number(high)];
  });
}

function applies({ type, value: criterion }: Mapping, value: Value): boolean {
  if (typeof value === 'string') {
    return type === MappingType.matches
      ? catchRegexError(() => regex(criterion).test(value)) === true
      : type === MappingType.equals && criterion === value;
  }
  const number = Number(value);
  if (type === MappingType.inRange)
    return parseRanges(criterion).some(([low, high]) => number >= low && number <= high);
  const limit = criterion.trim() === '' ? NaN : Number(criterion);
  if (type === MappingType.atLeast) return number >= limit;
  if (type === MappingType.atMost) return number <= limit;
  return type === MappingType.equals && number === limit;
}

/** Formats a value as `Up (1)` if a mapping applies, and otherwise with its units. */
export function formatMappedValue(value: Value, units: string, mappings: readonly Mapping[] = []): string {
  const mapping =
    mappings.find((candidate) => applies(candidate, value)) ??
    mappings.find(({ type }) => type === MappingType.otherwise);
  return mapping ? `${mapping.newvalue} (${value})` : formatValue(value, units);
}

/** Why a mapping of a value map is invalid, or undefined. */
export function mappingError({ type, value }: Mapping): string | undefined {
  if (type === MappingType.matches) return regexSyntaxError(value);
  if (type === MappingType.inRange)
    return parseRanges(value).every(([low, high]) => low <= high) ? undefined : 'must be ranges such as 1-10,20';
  const isLimit = type === MappingType.atLeast || type === MappingType.atMost;
  return isLimit && !new RegExp(`^${NUMBER}$`).test(value) ? 'must be a number' : undefined;
}
