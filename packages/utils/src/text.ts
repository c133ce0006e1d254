/** Text as people save it: UTF-8 or UTF-16, with or without a byte-order mark. Undefined if it is neither. */
export function decodeText(bytes: Uint8Array): string | undefined {
  const [first, second] = bytes;
  const isBigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  const isLittleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  try {
    return new TextDecoder(isBigEndian ? 'utf-16be' : isLittleEndian ? 'utf-16le' : 'utf-8', { fatal: true }).decode(
      bytes,
    );
  } catch {
    return undefined;
  }
}

export function trimCharacters(text: string, characters: string, ends: 'start' | 'end' | 'both'): string {
  const unwanted = [...new Set(characters)];
  let [start, end] = [0, text.length];
  for (let found; ends !== 'end' && (found = unwanted.find((each) => text.startsWith(each, start)));)
    start += found.length;
  for (let found; ends !== 'start' && end > start && (found = unwanted.find((each) => text.endsWith(each, end)));)
    end -= found.length;
  return text.slice(start, end);
}

/** A JSON value with every scalar as a string, as Zabbix writes them. */
export function stringsOf(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value, (_, each: unknown) => (typeof each === 'number' ? String(each) : each)));
}
