import { readFileSync } from 'node:fs';
import { ConfigStore } from '@tocsin/config';
import { InvalidInput } from '@tocsin/model';
import fc from 'fast-check';
import yaml from 'js-yaml';
import { expect, test } from 'vitest';
import { Diagnostics } from '../tree/diagnostics.ts';
import { EXACTLY, ImportJob } from './job.ts';
import { importExports, readExport } from './import.ts';

const FILES = ['templates/linux', 'templates/snmp', 'templates/http', 'quick-start'].map((name) =>
  readFileSync(new URL(`../../../../deploy/${name}.yaml`, import.meta.url), 'utf8'),
);

/** False if it is refused in the proper way. */
function imports(text) {
  const findings = new Diagnostics();
  try {
    const roots = readExport({ name: 'a.yaml', format: 'yaml', text }, findings);
    new ConfigStore().edit(
      (transaction) => (importExports(new ImportJob(transaction, EXACTLY, findings), roots), findings.check()),
    );
    return true;
  } catch (error) {
    if (error instanceof InvalidInput) return false;
    throw error;
  }
}

/** Every mapping and list in a tree. */
const holdersIn = (node) => (typeof node === 'object' && node ? [node, ...Object.values(node).flatMap(holdersIn)] : []);

const TAGS =
  `name key type templates groups items triggers expression dependencies master_item valuemap valuemaps preprocessing
  parameters params filter conditions overrides macros tags interfaces details inventory graphs graph_items dashboards pages
  host_prototypes item_prototypes applications steps headers query_fields posts delay delay_flex snmp_oid uuid zmon proxy`.split(
    /\s+/,
  );
const ODD = ['', 'x', '0', '{', '-1', [], {}, ['x'], [[]], [{}], { name: {} }, [{ name: ['x'] }], null, 'constructor'];

test('our own templates import', () => expect(FILES.map(imports)).not.toContain(false));

test('a file of any version with anything in the place of any tag imports, or is refused with a reason', () => {
  const version = fc.constantFrom('2.0', '3.0', '3.4', '4.4', '5.0', '5.4', '6.0', '7.0', '7.4');
  const damage = fc.tuple(fc.nat(), fc.oneof(fc.nat(), fc.constantFrom(...TAGS)), fc.constantFrom(...ODD));
  const survives = (text, number, [holder, tag, value]) => {
    const tree = yaml.load(text);
    tree.zabbix_export.version = number;
    const node = holdersIn(tree)[holder % holdersIn(tree).length];
    node[typeof tag === 'string' ? tag : Object.keys(node)[tag % Object.keys(node).length]] = value;
    return typeof imports(JSON.stringify(tree)) === 'boolean';
  };
  fc.assert(fc.property(fc.constantFrom(...FILES), version, damage, survives), {
    seed: 1,
    numRuns: Number(process.env.FUZZ_RUNS ?? 1500),
  });
});
