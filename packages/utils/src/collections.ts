/** The value under `key`, which is made first if there is none. */
export function ensure<K, V>(
  map: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}

export function groupBy<T, K>(all: Iterable<T>, keyOf: (each: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const each of all) ensure(groups, keyOf(each), () => []).push(each);
  return groups;
}

export function* slices<T>(all: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < all.length; start += size) yield all.slice(start, start + size);
}

export function sum<T>(all: Iterable<T>, amountOf: (each: T) => number): number {
  let total = 0;
  for (const each of all) total += amountOf(each);
  return total;
}

export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

/** The name under which a table of codes has this one. */
export function nameOfCode<Name extends string>(codes: Readonly<Record<Name, number>>, code: number): Name {
  return (Object.keys(codes) as Name[]).find((name) => codes[name] === code)!;
}
