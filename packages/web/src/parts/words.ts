export const capitalised = (text: string): string => text.replace(/^./, (letter) => letter.toUpperCase());

/** A name from the code, such as `activeAgent` or `CHANGE_PER_SECOND`, as people write it. */
export function inWords(name: string): string {
  const spaced =
    /^[A-Z_]+$/.test(name) && (name.includes('_') || name.length > 4) ? name.toLowerCase().replaceAll('_', ' ') : name;
  const words = spaced.replace(
    /(?<=[a-z\d])[A-Z](?=[a-z])|(?<=[A-Z]{2})[A-Z](?=[a-z]{2})/g,
    (letter) => ` ${letter.toLowerCase()}`,
  );
  return capitalised(
    words
      .replace(
        /\b(json|xml|csv|snmp|https|starttls)(path)?\b/g,
        (_, acronym: string, path?: string) => acronym.toUpperCase() + (path ? 'Path' : ''),
      )
      .replace('javascript', 'JavaScript'),
  );
}

export function counted(count: unknown, noun: string): string {
  return `${Number(count).toLocaleString('en')} ${noun}${Number(count) === 1 ? '' : 's'}`;
}
