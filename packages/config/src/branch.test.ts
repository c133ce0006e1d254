import { runToEnd } from '@tocsin/runtime';
import { expect, test } from 'vitest';
import { Branch } from './branch.ts';
import { emptyTables } from './tables.ts';

const MAX_ID = 5000;

test.each([1, 2, 3])('branches and their tables never see each other’s writes (seed %i)', (seed) => {
  let state = seed;
  const random = (below) => (state = (state * 48_271) % 2_147_483_647) % below;
  const tables = emptyTables();
  const { host } = tables;

  /** Writes or deletes a run of rows, in the table and in a plain map. Group 1 has far more hosts than the others. */
  function write(expected) {
    const first = 1 + random(MAX_ID);
    const isDeleting = random(3) === 0;
    for (let id = first, end = first + random(2000); id < Math.min(end, MAX_ID); id++) {
      const row = isDeleting ? undefined : { id, host: `h${random(400)}`, groups: [1, 2 + random(300)] };
      host.set(id, row);
      if (row) expected.set(id, row);
      else expected.delete(id);
    }
  }
  function check(expected) {
    const rows = [...expected.values()].sort((a, b) => a.id - b.id);
    const idsWith = (matches) =>
      rows
        .filter(matches)
        .map(({ id }) => id)
        .join();
    expect(host.size).toBe(rows.length);
    expect(host.ids().every((id) => host.stored(id) === expected.get(id))).toBe(true);
    for (const group of [1, 2, 3])
      expect(host.idsWhere('groups', group).join()).toBe(idsWith(({ groups }) => groups.includes(group)));
    for (const name of ['h0', 'h1'])
      expect(host.idsWhere('host', name).join()).toBe(idsWith((row) => row.host === name));
  }

  let live = new Map();
  let branches = [];
  for (let step = 0; step < 300; step++) {
    const { branch, expected } = branches[random(branches.length + 1)] ?? {};
    const inPlace = function* (work) {
      yield work(expected ?? live);
    };
    const run = (work) => (branch ? branch.runToEnd(inPlace(work)) : runToEnd(inPlace(work)));
    const choice = random(10);
    if (choice < 5) run(write);
    else if (choice < 8) run(check);
    else if (choice === 9 && branch) {
      branch.commit();
      live = expected;
      branches = branches.filter((other) => other.branch !== branch);
    } else branches = [...branches.slice(-2), { branch: new Branch(tables), expected: new Map(live) }];
  }
  check(live);
});
