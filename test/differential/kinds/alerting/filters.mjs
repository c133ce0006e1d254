// Random conditions for a trigger action. A filter must match no event of another case.
import { distinct, someOf } from './runner.mjs';
import { HOST_GROUPS } from './users.mjs';

const Type = { group: 0, host: 1, name: 3, severity: 4, period: 6, suppressed: 16, tag: 25, tagValue: 26 };
const EvalType = { andOr: 0, and: 1, or: 2, custom: 3 };

function anyCondition(random, evaltype) {
  return random.pick([
    // And/Or would join this with the case's own group by "or".
    ...(evaltype === EvalType.andOr ? [] : [() => ['group', random.pick([0, 1]), random.pick(HOST_GROUPS)]]),
    () => ['host', random.pick([0, 1]), random.pick(['a', 'b'])],
    () => ['name', random.pick([2, 3]), random.pick(['Disk', 'disk', 'full'])],
    () => ['severity', random.pick([0, 1, 5, 6]), String(random.integer(0, 5))],
    () => ['period', random.pick([4, 7]), '1-7,00:00-24:00'],
    () => ['suppressed', random.pick([10, 11])],
    () => ['tag', random.integer(0, 3), random.pick(['app', 'team', 'ea'])],
    () => ['tagValue', random.integer(0, 3), random.pick(['shop', 'ops', 'op']), random.pick(['app', 'team'])],
  ])();
}

function formulaOf(random, letters) {
  const not = random.chance(0.2) ? 'not ' : '';
  if (letters.length === 1) return not + letters[0];
  const cut = random.integer(1, letters.length - 1);
  const sides = [letters.slice(0, cut), letters.slice(cut)].map((side) => formulaOf(random, side));
  const joined = sides.join(random.pick([' and ', ' or ']));
  return random.chance(0.6) ? `${not}(${joined})` : joined;
}

/** A condition is [type, operator, value, value2], with names in place of ids. */
export function randomFilter(random) {
  const evaltype = random.pick(Object.values(EvalType));
  if (random.chance(0.55)) return { evaltype: EvalType.andOr, conditions: [] };
  // With "or", nothing can be added to keep the cases apart, so each condition has to name something of this case.
  if (evaltype === EvalType.or)
    return { evaltype, conditions: someOf(random, 1, 2, ['a', 'b']).map((host) => ['host', 0, host]) };
  const conditions = distinct(random.list(1, evaltype === EvalType.and ? 2 : 4, () => anyCondition(random, evaltype)));
  const letters = conditions.map((_, index) => 'BCDE'[index]);
  return { evaltype, conditions, ...(evaltype === EvalType.custom && { formula: formulaOf(random, letters) }) };
}

/** The filter as the API takes it. `ids` has the ids of the groups and hosts by name. */
export function toApiFilter({ evaltype, conditions, formula }, ids) {
  // Not a condition on the trigger itself, because deleting the trigger would then disable the action.
  const isolating = evaltype === EvalType.or ? [] : [['group', 0, 'own']];
  return {
    evaltype,
    ...(formula && { formula: `A and (${formula})` }),
    conditions: [...isolating, ...conditions].map(([type, operator, value, value2], index) => ({
      conditiontype: Type[type],
      operator,
      value: ['group', 'host'].includes(type) ? ids[value] : value,
      value2,
      ...(formula && { formulaid: 'ABCDE'[index] }),
    })),
  };
}
