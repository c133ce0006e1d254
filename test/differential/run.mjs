#!/usr/bin/env node
// Compares Tocsin with a real Zabbix on seeded random cases, and prints each disagreement as a case for a book.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { openTarget } from '../conformance/lib/target.mjs';
import { retryingConflicts } from './peer.mjs';
import { describeDisagreement, describeFirstTry, Totals } from './report.mjs';
import { forEachKind, KIND_NAMES, loadKind, runBatches, shareCases, toBookLine } from './tester.mjs';

const USAGE = `usage: run.mjs [--kind KIND[=N],...] [--seed TEXT] [--count N] [--shrink N] [--save BOOK.json]
  --zabbix-api URL --zabbix-trapper HOST:PORT [--zabbix-password P]
  [--tocsin-api URL] [--tocsin-trapper HOST:PORT] [--tocsin-password P]
The kinds are ${KIND_NAMES.join(', ')}; the default is all of them. Those without their own N share --count.`;

const MAX_FIRST_TRIES_SHOWN = 10;

const { values: options } = parseArgs({
  options: {
    kind: { type: 'string', default: 'all' },
    seed: { type: 'string', default: String(Date.now()) },
    count: { type: 'string', default: '1000' },
    shrink: { type: 'string', default: '10' },
    save: { type: 'string' },
    'zabbix-api': { type: 'string' },
    'zabbix-trapper': { type: 'string' },
    'zabbix-password': { type: 'string', default: 'zabbix' },
    'tocsin-api': { type: 'string', default: 'http://127.0.0.1:8080/api_jsonrpc.php' },
    'tocsin-trapper': { type: 'string', default: '127.0.0.1:10051' },
    'tocsin-password': { type: 'string', default: process.env.TOCSIN_ADMIN_PASSWORD ?? '' },
  },
});

function refuse(reason) {
  console.error(`${reason}\n${USAGE}`);
  process.exit(2);
}

const requested = new Map(
  (options.kind === 'all' ? KIND_NAMES : options.kind.split(',')).map((each) => each.split('=')),
);
for (const [name, count = options.count] of requested) {
  if (!KIND_NAMES.includes(name)) refuse(`There is no kind "${name}".`);
  if (!/^[1-9]\d*$/.test(count)) refuse(`The count "${count}" is not a positive integer.`);
}
if (!/^\d+$/.test(options.shrink)) refuse('--shrink must be 0 or a positive integer.');
if (!options['zabbix-api'] || !options['zabbix-trapper']) refuse('--zabbix-api and --zabbix-trapper are needed.');
if (options.save && requested.size > 1) refuse('--save takes one kind at a time.');

const kinds = await Promise.all([...requested.keys()].map(loadKind));
const sharing = kinds.filter(({ name }) => requested.get(name) === undefined);
const shares = shareCases(sharing, Number(options.count));

const open = (server) =>
  openTarget({
    api: options[`${server}-api`],
    trapper: options[`${server}-trapper`],
    password: options[`${server}-password`],
  });
const servers = { zabbix: retryingConflicts(await open('zabbix')), tocsin: await open('tocsin') };
const ofAllKinds = new Totals();

async function runKind(kind) {
  const count = Number(requested.get(kind.name) ?? shares[sharing.indexOf(kind)]);
  const settings = { seed: options.seed, count, maxShrunk: Number(options.shrink) };
  const startedAt = Date.now();
  const totals = new Totals();
  const book = [];
  for await (const results of runBatches(kind, servers, settings)) {
    for (const result of results) {
      totals.add(result);
      ofAllKinds.add(result);
      if (result.outcome === 'disagreed') console.log(describeDisagreement(kind, result));
      else if (result.firstTry && totals.agreedAtSecondTry <= MAX_FIRST_TRIES_SHOWN)
        console.log(describeFirstTry(kind, result));
      if (result.outcome !== 'agreed' || !options.save) continue;
      const toSave = kind.forBook ? kind.forBook(result.testCase) : result.testCase;
      if (toSave) book.push(toBookLine(toSave));
    }
    if (options.save) writeFileSync(options.save, `{"suite":"${kind.suite}","cases":[\n${book.join(',\n')}\n]}\n`);
    console.log(
      `${kind.name}, of ${count}, after ${Math.round((Date.now() - startedAt) / 1000)} s: ${totals.toString()}`,
    );
  }
}

// A kind that breaks down must not end the others, which would leave their objects on the servers.
const unfinished = [];
await forEachKind(kinds, (kind) =>
  runKind(kind).catch((error) => {
    unfinished.push(kind.name);
    console.error(`${kind.name} could not finish:`, error);
  }),
);

for (const [reason, count] of ofAllKinds.reasons) console.log(`  ${count} on purpose: ${reason}`);
console.log(`seed ${options.seed}: ${ofAllKinds.toString()}; the last ${ofAllKinds.inARow} agreed in a row`);
if (unfinished.length > 0) console.log(`NOT FINISHED: ${unfinished.join(', ')}`);
process.exitCode = ofAllKinds.disagreed === 0 && unfinished.length === 0 ? 0 : 1;
