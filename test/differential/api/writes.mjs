// Generates calls that create an object, and then change or delete it.
import { smallerObjects } from '../shrinking.mjs';
import { INPUTS } from './inputs.mjs';
import { methodFor, OBJECTS } from './objects.mjs';

const NEW = '<<new>>';

/** The objects with many fields come up more often. */
const WEIGHTED_OBJECTS = Object.entries(INPUTS).flatMap(([object, { changes }]) =>
  Array(Math.ceil(changes.length / 12)).fill(object),
);

export function generateWrite(random) {
  const object = random.pick(WEIGHTED_OBJECTS);
  const { base, changes, calls = [] } = INPUTS[object];
  const changed = (min, max) => Object.assign({}, ...random.list(min, max, () => random.pick(changes)));
  const next = () => {
    if (calls.length > 0 && random.chance(0.4)) return random.pick(calls);
    return [methodFor(object, 'update'), { ...changed(1, 1), [OBJECTS[object].id]: NEW }];
  };
  const deletion = [methodFor(object, 'delete'), random.pick([[NEW], [NEW], [NEW, NEW], [NEW, '99999999']])];
  return {
    object,
    as: random.chance(0.15) ? 'admin' : undefined,
    writes: [
      [methodFor(object, 'create'), { ...base, ...changed(0, 2) }],
      ...random.list(0, 2, next),
      ...(random.chance(0.1) ? [deletion] : []),
    ],
  };
}

export function* shrinkWrite(testCase) {
  const { as, object, writes } = testCase;
  const [[create, input], ...rest] = writes;
  const { base } = INPUTS[object];
  if (as) yield { ...testCase, as: undefined };
  for (const index of rest.keys()) yield { ...testCase, writes: writes.toSpliced(index + 1, 1) };
  const changes = Object.entries(input).filter(([field, value]) => value !== base[field]);
  for (const fewer of smallerObjects(Object.fromEntries(changes)))
    yield { ...testCase, writes: [[create, { ...base, ...fewer }], ...rest] };
}
