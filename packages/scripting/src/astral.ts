const ASTRAL = /[\u{10000}-\u{10ffff}]/gu;
const PRIVATE = /[\ue000-\uf8ff]/g;
const FIRST_PRIVATE = 0xe000;
const LAST_PRIVATE = 0xf8ff;

/**
 * In Zabbix's interpreter, a character beyond the Basic Multilingual Plane has length 1, not 2. So while a script
 * runs, each such character is replaced by a private-use character. `restore` undoes the replacement.
 */
export function replaceAstral(text: string): { text: string; restore: (text: string) => string } {
  if (!/[\ud800-\udbff]/.test(text)) return { text, restore: String };
  const inUse = new Set(text.match(PRIVATE));
  const substitutes = new Map<string, string>();
  const originals = new Map<string, string>();
  let code = FIRST_PRIVATE;
  for (const character of new Set(text.match(ASTRAL))) {
    while (inUse.has(String.fromCharCode(code))) code++;
    if (code > LAST_PRIVATE) break;
    substitutes.set(character, String.fromCharCode(code));
    originals.set(String.fromCharCode(code++), character);
  }
  return {
    text: text.replace(ASTRAL, (character) => substitutes.get(character) ?? character),
    restore: (result) => result.replace(PRIVATE, (character) => originals.get(character) ?? character),
  };
}
