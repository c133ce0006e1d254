const ASTRAL = /[\u{10000}-\u{10ffff}]/gu;
const PRIVATE = /[\ue000-\uf8ff]/g;
const [FIRST_PRIVATE, LAST_PRIVATE] = [0xe000, 0xf8ff];

/**
 * To Zabbix's interpreter, a character beyond the basic plane has the length 1, and not 2. So while a script runs,
 * a character of the private area stands in for each.
 */
export function narrowed(text: string): { text: string; restore: (text: string) => string } {
  if (!/[\ud800-\udbff]/.test(text)) return { text, restore: String };
  const [taken, standIns, originals] = [
    new Set(text.match(PRIVATE)),
    new Map<string, string>(),
    new Map<string, string>(),
  ];
  let code = FIRST_PRIVATE;
  for (const character of new Set(text.match(ASTRAL))) {
    while (taken.has(String.fromCharCode(code))) code++;
    if (code > LAST_PRIVATE) break;
    standIns.set(character, String.fromCharCode(code));
    originals.set(String.fromCharCode(code++), character);
  }
  return {
    text: text.replace(ASTRAL, (character) => standIns.get(character) ?? character),
    restore: (result) => result.replace(PRIVATE, (character) => originals.get(character) ?? character),
  };
}
