// Generates calls of `get`.
import { smallerObjects } from '../shrinking.mjs';
import { ref, TAGS } from './fixture.mjs';
import { OBJECTS } from './objects.mjs';

const SEARCH_TERMS = ['a', 'ALPHA', 'dx', 'dx o', 'o', 'u', '*a', 'dx*e', 'a*', '*', '_', '%', 'beta', '', '1'];
const SEARCH_SWITCHES = ['searchByAny', 'startSearch', 'excludeSearch', 'searchWildcardsEnabled'];

/** The objects with many parameters come up more often. */
const WEIGHTED_OBJECTS = Object.entries(OBJECTS).flatMap(([object, { ids, flags, selects }]) =>
  Array(1 + Math.floor((ids.length + flags.length + selects.length) / 5)).fill(object),
);

const some = (random, min, max, choices) =>
  choices.length === 0 ? [] : [...new Set(random.list(min, max, () => random.pick(choices)))];
const anyOf = (random, object, field = '') => ref(object, `#${random.integer(0, 59)} ${field}`.trim());
const oneOrList = (random, make) => (random.chance(0.4) ? make() : random.list(1, 3, make));
const objectOf = (names, valueOf) => Object.fromEntries(names.map((name) => [name, valueOf(name)]));

/** Each gives some parameters that narrow the result. */
const CONDITIONS = [
  function ids(random, { ids: choices }) {
    const entries = some(random, 1, 1, choices).map(({ parameter, target }) => [
      parameter,
      random.chance(0.03) ? [] : oneOrList(random, () => anyOf(random, target)),
    ]);
    return Object.fromEntries(entries);
  },
  (random, { flags }) => objectOf(some(random, 1, 1, flags), () => true),
  (random, { booleans }) => objectOf(some(random, 1, 1, booleans), () => random.chance(0.5)),
  (random, { values }) => objectOf(some(random, 1, 1, Object.keys(values)), (name) => random.pick(values[name])),
  (random, { fields }, object) => ({
    filter: objectOf(some(random, 1, 2, fields), (field) => oneOrList(random, () => anyOf(random, object, field))),
    ...(random.chance(0.2) && { searchByAny: true }),
  }),
  (random, { texts }) => ({
    search: objectOf(some(random, 1, 2, texts), () => oneOrList(random, () => random.pick(SEARCH_TERMS))),
    ...objectOf(some(random, 0, 2, SEARCH_SWITCHES), () => random.chance(0.9)),
  }),
  (random, { hasTags }) =>
    hasTags && {
      tags: random.list(1, 3, () => ({ ...random.pick(TAGS), operator: random.integer(0, 5) })),
      evaltype: random.pick([0, 2]),
    },
  (random) => random.chance(0.5) && { editable: true },
];

function selections(random, { selects }) {
  const outputFor = ({ target, takesCount }) => {
    if (takesCount && random.chance(0.3)) return 'count';
    return target && random.chance(0.7)
      ? [OBJECTS[target].id, ...some(random, 1, 2, OBJECTS[target].fields.slice(1))]
      : 'extend';
  };
  return Object.fromEntries(some(random, 0, 2, selects).map((select) => [select.parameter, outputFor(select)]));
}

/** The parameters that decide the form of the reply. */
function form(random, declared) {
  const { id, fields, sorts, selects, groupedBy, ids } = declared;
  const limited = selects.filter(({ isLimited }) => isLimited);
  const output = random.chance(0.15) ? 'extend' : [id, ...some(random, 0, 3, fields.slice(1))];
  const choice = random.integer(0, 19);
  if (choice < 2) return { countOutput: true };
  if (choice === 2 && groupedBy) {
    const { target } = ids.find(({ parameter }) => parameter === groupedBy);
    return { countOutput: true, groupCount: true, [groupedBy]: ref(target, '*') };
  }
  if (choice === 3 && limited.length > 0) {
    const { parameter, target } = random.pick(limited);
    return {
      output: [id],
      [parameter]: [OBJECTS[target].id, OBJECTS[target].name],
      limitSelects: random.integer(1, 2),
    };
  }
  if (choice < 7 && sorts.length > 0) {
    const sortfield = random.chance(0.7)
      ? [random.pick(sorts)]
      : some(
          random,
          2,
          2,
          sorts.filter((field) => field !== id),
        );
    const direction = () => random.pick(['ASC', 'DESC']);
    const sortorder = random.chance(0.5) ? direction() : sortfield.map(direction);
    return {
      output: [...new Set([id, ...sortfield])],
      sortfield,
      sortorder,
      ...(random.chance(0.4) && { limit: random.integer(1, 4) }),
    };
  }
  return { output, ...selections(random, declared), ...(random.chance(0.1) && { preservekeys: true }) };
}

export function generateRead(random) {
  const object = random.pick(WEIGHTED_OBJECTS);
  const declared = OBJECTS[object];
  const ofForm = form(random, declared);
  // Left out: with a second list of ids, Zabbix counts by pairs of ids, which Tocsin does not.
  const choices = ofForm.groupCount ? CONDITIONS.slice(1) : CONDITIONS;
  const conditions = some(random, 0, 3, choices).map((make) => make(random, declared, object));
  // The ids keep out the objects that each server comes with.
  const params = Object.assign({ [`${declared.id}s`]: ref(object, '*') }, ...conditions, ofForm);
  // Left out: with searchByAny, Zabbix joins `search` and `searchInventory` by "or", and Tocsin by "and".
  if (params.searchInventory && params.search) delete params.searchByAny;
  // Names are sorted before their macros are expanded, so the order of equal ones is open.
  if (params.sortfield) for (const flag of ['expandDescription', 'expandName']) delete params[flag];
  return { object, as: random.pick([undefined, undefined, 'user', 'admin']), params };
}

export function* shrinkRead(testCase) {
  const { as, params, object } = testCase;
  const { id } = OBJECTS[object];
  if (as) yield { ...testCase, as: undefined };
  for (const fewer of smallerObjects(params))
    if (`${id}s` in fewer && (fewer.output || fewer.countOutput)) yield { ...testCase, params: fewer };
  for (const name of ['filter', 'search'].filter((each) => params[each]))
    for (const fewer of smallerObjects(params[name])) yield { ...testCase, params: { ...params, [name]: fewer } };
}
