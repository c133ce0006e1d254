// Senders are loose about JSON types: a number may come as a string, and a string as a number.

/** Returns undefined for anything but a string, number or boolean. A string is cut to `maxLength`. */
export function toText(value: unknown, maxLength = Infinity): string | undefined {
  if (typeof value === 'string') return value.length > maxLength ? value.slice(0, maxLength) : value;
  return typeof value === 'boolean' || typeof value === 'number' ? String(value) : undefined;
}

/** Returns NaN for anything but an integer or a string of digits. */
export function toInteger(value: unknown): number {
  if (typeof value === 'number') return Number.isInteger(value) ? value : NaN;
  return typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : NaN;
}
