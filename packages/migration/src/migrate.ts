import { ApiRefusal } from '@tocsin/api-client';
import { Encryption, ItemType, quote } from '@tocsin/model';
import { groupBy, nameOfCode } from '@tocsin/utils';
import { carryExported } from './exported.ts';
import { carryHostContents } from './host-contents.ts';
import { type ApiObject, listIn, type ManualStep, type MigrationOptions, type MigrationRun } from './migration-run.ts';
import { carryGlobalMacros, carryGroups, carryObjects, EARLY_OBJECTS, LATER_OBJECTS } from './objects.ts';
import { carryValues } from './values.ts';

const UNCOLLECTED = [ItemType.database, ItemType.IPMI, ItemType.telnet, ItemType.JMX, ItemType.browser];

/** Moves a running Zabbix of version 6.0 or newer in. Running it again takes up what is missing. */
export async function migrateFromZabbix(options: MigrationOptions, sourceVersion: string): Promise<ManualStep[]> {
  const [major = 0, minor = 0] = sourceVersion.split('.').map(Number);
  if (major < 6)
    throw new ApiRefusal(
      `the source is Zabbix ${sourceVersion}. Upgrade it to 6.0 first, or export its templates and hosts and use "tocsin apply".`,
    );
  const move: MigrationRun = { ...options, version: major + minor / 100, leftovers: [] };
  await carryGroups(move);
  await carryGlobalMacros(move);
  for (const label of EARLY_OBJECTS) await carryObjects(move, label);
  for (const section of ['mediaTypes', 'templates', 'hosts'] as const) await carryExported(move, section);
  await carryHostContents(move);
  for (const label of LATER_OBJECTS) await carryObjects(move, label);
  await carryValues(move);
  return [...move.leftovers, ...(await secretsOf(move)), ...(await uncollectedOf(move))];
}

/** What Zabbix's API never shows. */
async function secretsOf({ from }: MigrationRun): Promise<ManualStep[]> {
  const [globals, macros, hosts, tokens] = await Promise.all([
    from<ApiObject[]>('usermacro.get', { globalmacro: true }),
    from<ApiObject[]>('usermacro.get', { output: ['macro', 'type'], selectHosts: ['host'], selectTemplates: ['host'] }),
    from<ApiObject[]>('host.get', { output: ['host', 'tls_connect', 'tls_accept'] }),
    from<ApiObject[]>('token.get', { output: ['name'] }),
  ]);
  const ownerOf = (macro: ApiObject): string =>
    [...listIn(macro, 'hosts'), ...listIn(macro, 'templates')].map(({ host }) => ` on ${quote(host)}`).join('');
  return [
    ...[...globals, ...macros]
      .filter(({ type }) => type !== '0')
      .map((each) => ({
        what: `The value of the secret macro ${each.macro}${ownerOf(each)}`,
        advice: 'Enter it again.',
      })),
    ...hosts
      .filter((each) => (Number(each.tls_connect) | Number(each.tls_accept)) & Encryption.PSK)
      .map(({ host }) => ({
        what: `The pre-shared key of the host ${quote(host)}`,
        advice: 'Enter it again, with its identity, and turn encryption on.',
      })),
    ...tokens.map(({ name }) => ({ what: `The API token ${quote(name)}`, advice: 'Make a new one.' })),
  ];
}

async function uncollectedOf({ from }: MigrationRun): Promise<ManualStep[]> {
  const items = await from<ApiObject[]>('item.get', {
    templated: false,
    filter: { type: UNCOLLECTED },
    output: ['type'],
    selectHosts: ['host'],
  });
  return Array.from(
    groupBy(
      items,
      (item) => `of the type ${nameOfCode(ItemType, Number(item.type))} on ${quote(listIn(item, 'hosts')[0]?.host)}`,
    ),
    ([which, some]) => ({
      what: `${some.length} items ${which} are carried, but Tocsin does not collect them`,
      advice: 'Collect them by agent 2, an external check or a script, or keep them on Zabbix.',
    }),
  );
}
