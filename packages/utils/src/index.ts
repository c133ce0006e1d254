export { ensure, groupBy, nameOfCode, range, slices, sum } from './collections.ts';
export { suggestion } from './suggestion.ts';
export { decodeText, stringsOf, trimCharacters } from './text.ts';
export { matchesParts } from './wildcard.ts';
