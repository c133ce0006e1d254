/** `{$NAME}`, `{$NAME:context}` or `{$NAME:regex:"pattern"}`. */
export interface UserMacro {
  readonly name: string;
  readonly context?: string;
  readonly isRegex: boolean;
}

const USER_MACRO = /\{\$([A-Z\d_.]+)(?:: *(regex: *)?(?:"((?:\\"|[^"])*)" *|(?![ "])([^}]*)))?\}/y;

/** Reads the user macro that begins at `start`, if one does. */
export function scanUserMacro(text: string, start: number): { macro: UserMacro; end: number } | undefined {
  USER_MACRO.lastIndex = start;
  const match = USER_MACRO.exec(text);
  if (!match) return undefined;
  const [, name, regex, quoted, bare] = match;
  const context = quoted?.replaceAll('\\"', '"') ?? bare;
  return { macro: { name: name!, context, isRegex: regex !== undefined }, end: USER_MACRO.lastIndex };
}

export function parseUserMacro(text: string): UserMacro | undefined {
  const scanned = scanUserMacro(text, 0);
  return scanned?.end === text.length ? scanned.macro : undefined;
}

/** A key that is equal for all spellings of one macro, such as `{$M:a}` and `{$M: "a"}`. */
export function macroIdentity({ name, context, isRegex }: UserMacro): string {
  return context === undefined ? name : `${name}${isRegex ? '~' : ':'}${context}`;
}
