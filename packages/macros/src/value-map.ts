import { formatValue, type Mapping, MappingType, type Value } from '@tocsin/model';
import { attempt, regex, regexFault } from '@tocsin/regex';

const NUMBER = String.raw`-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?`;
const RANGE = new RegExp(String.raw`^\s*(${NUMBER})(?:\s*-\s*(${NUMBER}))?\s*$`);

/** Of a text such as `1-10,-5--2,20`. NaN for what is no range. */
function rangesIn(text: string): [number, number][] {
  return text.split(',').map((part) => {
    const [, low, high = low] = RANGE.exec(part) ?? [];
    return [Number(low), Number(high)];
  });
}

function applies({ type, value: setting }: Mapping, value: Value): boolean {
  if (typeof value === 'string') {
    return type === MappingType.matches
      ? attempt(() => regex(setting).test(value)) === true
      : type === MappingType.equals && setting === value;
  }
  const number = Number(value);
  if (type === MappingType.inRange) return rangesIn(setting).some(([low, high]) => number >= low && number <= high);
  const limit = setting.trim() === '' ? NaN : Number(setting);
  return type === MappingType.atLeast
    ? number >= limit
    : type === MappingType.atMost
      ? number <= limit
      : type === MappingType.equals && number === limit;
}

/** As in `Up (1)` if a mapping applies, and else by the units. */
export function showValue(value: Value, units: string, mappings: readonly Mapping[] = []): string {
  const mapping =
    mappings.find((each) => applies(each, value)) ?? mappings.find(({ type }) => type === MappingType.otherwise);
  return mapping ? `${mapping.newvalue} (${value})` : formatValue(value, units);
}

export function mappingFault({ type, value }: Mapping): string | undefined {
  if (type === MappingType.matches) return regexFault(value);
  if (type === MappingType.inRange)
    return rangesIn(value).every(([low, high]) => low <= high) ? undefined : 'must be ranges such as 1-10,20';
  const isLimit = type === MappingType.atLeast || type === MappingType.atMost;
  return isLimit && !new RegExp(`^${NUMBER}$`).test(value) ? 'must be a number' : undefined;
}
