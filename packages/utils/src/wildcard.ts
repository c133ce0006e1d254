/** Whether the text matches a pattern that was split at its wildcards: these parts in order, with anything between. */
export function matchesParts(parts: readonly string[], text: string): boolean {
  const first = parts[0] ?? '';
  if (parts.length <= 1) return text === first;
  if (!text.startsWith(first)) return false;
  let position = first.length;
  for (let index = 1; index < parts.length - 1; index++) {
    const found = text.indexOf(parts[index]!, position);
    if (found < 0) return false;
    position = found + parts[index]!.length;
  }
  const last = parts.at(-1)!;
  return position <= text.length - last.length && text.endsWith(last);
}
