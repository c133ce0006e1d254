/** Splits a list into consecutive groups. A group ends with the item that takes it to `enoughBytes` or beyond. */
export function splitBySize<T>(items: Iterable<T>, enoughBytes: number, sizeOf: (item: T) => number): T[][] {
  const groups: T[][] = [];
  let bytes = Infinity;
  for (const item of items) {
    if (bytes >= enoughBytes) {
      groups.push([]);
      bytes = 0;
    }
    groups.at(-1)!.push(item);
    bytes += sizeOf(item);
  }
  return groups;
}
