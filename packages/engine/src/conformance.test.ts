import { readFileSync } from 'node:fs';
import { ConfigStore, editors } from '@tocsin/config';
import { InvalidInput } from '@tocsin/model';
import { convert, Failure } from '@tocsin/preprocessing';
import { describe, expect, test } from 'vitest';
import { agrees } from '../../../test/conformance/lib/expressions.mjs';
import { AdHocEvaluator } from './history/ad-hoc-evaluator.ts';
import { InMemoryHistory } from './history/in-memory-history.ts';
import { Simulation } from './history/simulation.ts';
import { buildHostPlan } from './plans/host-plans.ts';

const NOW = Date.UTC(2025, 2, 12, 12, 30) / 1000;
const VALUE_TYPES = ['float', 'str', 'log', 'uint', 'text'];
const REGEXP_TYPES = ['includes', 'includes any', 'excludes', 'matches', 'does not match'];
const pairs = (object, key) => Object.entries(object ?? {}).map(([name, value]) => ({ [key]: name, value }));

function build({ items, hosts, macros, globalMacros, regexps = {}, trigger }) {
  const config = new ConfigStore();
  const history = new InMemoryHistory();
  const unsupported = new Set();
  const groupids = {};
  const create = (kind, input) => config.edit((transaction) => editors[kind].create(transaction, input));
  for (const macro of pairs(globalMacros, 'macro')) create('globalmacro', macro);
  for (const [name, parts] of Object.entries(regexps)) {
    const expressions = parts.map(({ type, expression, delimiter, ignoreCase }) => ({
      expression,
      expression_type: REGEXP_TYPES.indexOf(type),
      exp_delimiter: delimiter,
      case_sensitive: !ignoreCase,
    }));
    create('regexp', { name, expressions });
  }
  const hostSpecs = Object.entries({
    UNIQ: { macros, items: trigger ? { ...items, tick: { type: 'uint' } } : items },
    ...hosts,
  });
  for (const [host, spec] of hostSpecs) {
    const groups = (spec.groups ?? ['all']).map((name) => (groupids[name] ??= create('hostgroup', { name })));
    const hostid = create('host', {
      host,
      groups,
      status: spec.disabled ?? 0,
      tags: pairs(spec.tags, 'tag'),
      macros: pairs(spec.macros, 'macro'),
    });
    for (const [key, item] of Object.entries(spec.items ?? {})) {
      const valueType = VALUE_TYPES.indexOf(item.type);
      const id = create('item', {
        hostid,
        name: key,
        key_: key,
        type: 2,
        value_type: valueType,
        status: item.disabled ?? 0,
        tags: pairs(item.tags, 'tag'),
      });
      if (item.unsupported) unsupported.add(id);
      for (const [ns, [age, value, log]] of (item.history ?? []).entries()) {
        const stored = convert(valueType, String(value.ago === undefined ? value : NOW - value.ago));
        history.add({ id }, NOW - age, ns, stored, log && { ...log, logeventid: log.eventid });
      }
    }
  }
  return { config, history, unsupported, create };
}

async function asTrigger({ config, history, unsupported, create }, formula) {
  create('trigger', { description: 'it', expression: `(${formula})=1 and last(/UNIQ/tick)=1` });
  const plan = buildHostPlan(config, 1);
  const failures = Array.from(unsupported, (itemid) => ({ itemid, clock: NOW, ns: 0, value: 'no number' }));
  const changes = await new Simulation([plan], history, config, NOW, history).process([
    ...failures,
    { itemid: plan.itemids.at(-1), clock: NOW, ns: 0, value: '1' },
  ]);
  const { verdict } = changes.findLast(({ triggerid }) => triggerid);
  return verdict ? { value: Number(verdict === 'problem') } : { error: 'unsupported' };
}

async function asCalculatedItem({ config, history, unsupported, create }, params, result) {
  const valueType = VALUE_TYPES.indexOf(result);
  const itemid = create('item', {
    hostid: 1,
    name: 'it',
    key_: 'case',
    type: 15,
    value_type: valueType,
    delay: '3s',
    params,
  });
  let now = NOW;
  const evaluator = new AdHocEvaluator(
    history,
    config,
    (id) => !unsupported.has(id),
    () => now,
  );
  now += 3;
  const { value, extra } = await evaluator.calculate(itemid);
  const stored = value === undefined ? value : convert(valueType, extra ? Number(value) : value);
  if (stored === undefined || stored instanceof Failure) return { error: 'unsupported' };
  return { value: result === 'float' ? stored : String(stored) };
}

describe.each(['expressions', 'expressions-6', 'expressions-7', 'expression-edges'])('%s', (file) => {
  const { cases } = JSON.parse(
    readFileSync(new URL(`../../../test/conformance/cases/${file}.json`, import.meta.url), 'utf8'),
  );

  test.each(cases)('$name', async (testCase) => {
    const { trigger, formula, result = 'float' } = testCase;
    const observed = await (trigger ? asTrigger : asCalculatedItem)(build(testCase), formula, result).catch((error) => {
      if (error instanceof InvalidInput) return { error: 'rejected' };
      throw error;
    });
    expect(agrees(testCase, observed) ? testCase.expect : observed, formula).toEqual(testCase.expect);
  });
});
