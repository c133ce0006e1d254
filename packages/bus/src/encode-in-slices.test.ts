import { expect, test } from 'vitest';
import { decode } from './codec.ts';
import { encodeInSlices } from './encode-in-slices.ts';

// More shapes than msgpack has record ids, so that ids are reused within a list and across lists.
const rows = (count) =>
  Array.from({ length: count }, (_, id) => ({
    id,
    [`field${id % 97}`]: `é${id}`,
    tags: [{ tag: id }],
    none: undefined,
  }));

test.each([0, 500, 501, 515, 516, 1000, 70_000])('a changeset of %i rows decodes as it was', async (count) => {
  const ids = rows(count).map(({ id }) => id);
  const content = {
    origin: { author: 'a' },
    kinds: { host: { written: rows(3), deleted: [] }, item: { written: rows(count), deleted: ids }, empty: {} },
    last: { author: 'b' },
  };
  expect(JSON.stringify(decode(await encodeInSlices(content)))).toBe(JSON.stringify(content));
});
