export { getOrCreate, groupBy, lowerBound, nameOfCode, range, slices, sum } from './collections.ts';
export { suggestion } from './suggestion.ts';
export { decodeText, stringifyNumbers, trimCharacters } from './text.ts';
export { matchesParts } from './wildcard.ts';
export { clearWorkLimit, countWork, Interrupted, limitWork } from './work-limit.ts';
export { isOlderVersion } from './version.ts';
