/** Decodes text as people save it: UTF-8 or UTF-16, with or without a byte-order mark. Undefined if it is neither. */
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
  const unwanted = new Set(Array.from(characters, (character) => character.codePointAt(0)!));
  let start = 0;
  let end = text.length;
  while (ends !== 'end' && unwanted.has(text.codePointAt(start)!)) start += text.codePointAt(start)! > 0xffff ? 2 : 1;
  while (ends !== 'start' && end > start) {
    const length = text.codePointAt(end - 2)! > 0xffff ? 2 : 1;
    if (!unwanted.has(text.codePointAt(end - length)!)) break;
    end -= length;
  }
  return text.slice(start, end);
}

/** Copies a JSON value with every number turned into a string, as Zabbix writes them. */
export function stringifyNumbers(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value, (_, each: unknown) => (typeof each === 'number' ? String(each) : each)));
}
