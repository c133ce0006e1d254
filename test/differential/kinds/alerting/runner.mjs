// Runs alerting cases, which are plain data. They mostly wait, so both servers play a batch at the same time.
import { randomInt } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { Stage } from './stage.mjs';

/** Thrown when a server was too slow for the timing that a batch needs. The batch is played again, more slowly. */
export class TooSlow extends Error {}

const MAX_ATTEMPTS = 3;

async function playOn(server, cases, play, run) {
  const named = cases.map((testCase, index) => ({ ...testCase, id: `${run}c${String(index).padStart(4, '0')}` }));
  for (let attempt = 1; ; attempt++) {
    const stage = new Stage(server, run);
    try {
      await stage.open();
      const observations = await play(stage, named, attempt);
      return observations.map((each, index) =>
        JSON.parse(JSON.stringify(each).replaceAll(named[index].id, 'case').replaceAll(run, 'run')),
      );
    } catch (error) {
      if (!(error instanceof TooSlow) || attempt === MAX_ATTEMPTS) throw error;
      console.error(`playing a batch again: ${error.message}`);
    } finally {
      await stage.close();
    }
  }
}

/**
 * `play(stage, cases, attempt)` resolves with an object of observations for each case. It gets the cases with an `id`,
 * which is to be part of the name of each global object.
 */
export async function playOnBoth({ zabbix, tocsin }, cases, play) {
  // Both servers get the same names, because macro functions change them past recognition.
  const run = `r${randomInt(1e7, 1e8)}`;
  const playing = [zabbix, tocsin].map((server) => playOn(server, cases, play, run));
  // If one server fails, the other still cleans up.
  await Promise.allSettled(playing);
  return Promise.all(playing);
}

export function differingLabels(expect, observed) {
  return Object.keys({ ...expect, ...observed }).filter((label) => !isDeepStrictEqual(expect[label], observed[label]));
}

export const forAll = (list, work) => Promise.all(list.map(work));

/** From `min` to `max` choices, fewer if one is drawn twice. */
export const someOf = (random, min, max, choices) => [...new Set(random.list(min, max, () => random.pick(choices)))];

export const distinct = (objects) => [...new Map(objects.map((object) => [JSON.stringify(object), object])).values()];
