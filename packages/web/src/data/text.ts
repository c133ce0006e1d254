export const capitalise = (text: string): string => text.replace(/^./, (letter) => letter.toUpperCase());

/** Turns an identifier, such as `activeAgent` or `CHANGE_PER_SECOND`, into a label. */
export function humanise(name: string): string {
  // A short name in capitals is an acronym, such as SNMP.
  const isConstantCase = /^[A-Z_]+$/.test(name) && (name.includes('_') || name.length > 4);
  const spaced = isConstantCase ? name.toLowerCase().replaceAll('_', ' ') : name;
  const words = spaced.replace(
    /(?<=[a-z\d])[A-Z](?=[a-z])|(?<=[A-Z]{2})[A-Z](?=[a-z]{2})/g,
    (letter) => ` ${letter.toLowerCase()}`,
  );
  return capitalise(
    words
      .replace(
        /\b(json|xml|csv|snmp|https|starttls)(path)?\b/g,
        (_, acronym: string, path?: string) => acronym.toUpperCase() + (path ? 'Path' : ''),
      )
      .replace('javascript', 'JavaScript'),
  );
}

/** Formats as `1 host` or `1,200 hosts`. */
export function formatCount(count: unknown, noun: string): string {
  return `${Number(count).toLocaleString('en')} ${noun}${Number(count) === 1 ? '' : 's'}`;
}
