import { stepCompileError } from '@tocsin/preprocessing';
import { Sandbox } from '@tocsin/scripting';
import { IMPORT_RULES } from '../support/import-rules.ts';
import { Tocsin } from '../support/tocsin.ts';
import { startZabbix } from '../support/zabbix.ts';
import { measureSeconds } from './measure.ts';

// Imports Zabbix's official templates, one call each. None is linked to a host.
const zabbix = await startZabbix();
const templates = await zabbix.api('template.get', { output: ['host'] });
const [prototypes, rules] = await Promise.all([
  zabbix.api('hostprototype.get', { selectTemplates: ['templateid'] }),
  zabbix.api('discoveryrule.get', { output: ['itemid'], selectOverrides: 'extend' }),
]);
const isReferenced = ({ templateid }) =>
  Number(
    JSON.stringify([prototypes.map((prototype) => prototype.templates), rules]).includes(
      `"templateid":"${templateid}"`,
    ),
  );
const sources = [];
// As in Zabbix, a template must exist before a discovery rule can name it.
for (const { templateid } of [
  ...templates.filter(isReferenced),
  ...templates.filter((template) => !isReferenced(template)),
])
  sources.push(await zabbix.api('configuration.export', { format: 'yaml', options: { templates: [templateid] } }));
await zabbix.stop();

const server = await Tocsin.started('standalone');
const seconds = await measureSeconds(async () => {
  for (const source of sources)
    await server.api('configuration.import', { format: 'yaml', source, rules: IMPORT_RULES });
});
console.log(
  `${sources.length} templates, ${Math.round(sources.join('').length / 1e6)} MB of YAML: ${seconds.toFixed(1)} s`,
);

let changed = 0;
for (const { templateid } of await server.api('template.get', { output: [] })) {
  const source = await server.api('configuration.export', { format: 'yaml', options: { templates: [templateid] } });
  changed += Object.keys(
    await server.api('configuration.importcompare', { format: 'yaml', source, rules: IMPORT_RULES }),
  ).length;
}
console.log(`Exported and compared again: ${changed} changes`);

// The import has compiled the expressions. Steps are compiled once their macros have values.
const sandbox = await Sandbox.open();
const errors = [];
const macros = await server.api('usermacro.get');
const lists = ['item', 'itemprototype', 'discoveryrule'].map((object) =>
  server.api(`${object}.get`, { selectPreprocessing: 'extend' }),
);
let count = 0;
for (const { hostid, key_, type, params, preprocessing } of (await Promise.all(lists)).flat()) {
  const valueOf = (name) => macros.find((macro) => macro.hostid === hostid && macro.macro === name)?.value || '1';
  for (const step of [...preprocessing, ...(type === '21' ? [{ type, params }] : [])]) {
    // Parameters that begin with an LLD macro cannot be compiled without a discovered row.
    if (/^\{\{?#/.test(step.params)) continue;
    const text = step.params.replace(/\{\$[^{}]*\}/g, valueOf).replace(/\{\{#\w+\}\.\w+\(.*?\)\}|\{#[\w.]+\}/g, '1');
    const error =
      step.type === '21' ? sandbox.syntaxError(text) : stepCompileError({ type: Number(step.type), params: text });
    if (error) errors.push(`${key_}: ${error}`);
    count++;
  }
}
console.log(`${count} steps and scripts, of which ${errors.length} do not compile`, errors.slice(0, 8));
