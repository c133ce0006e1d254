import { ApiResponseError } from '@tocsin/api-client';
import { Encryption, ItemType, quote } from '@tocsin/model';
import { groupBy, nameOfCode } from '@tocsin/utils';
import { migrateByExport } from './exported.ts';
import { migrateHostContents } from './host-contents.ts';
import { type ApiObject, listIn, type ManualStep, type MigrationOptions, type MigrationRun } from './migration-run.ts';
import { EARLY_OBJECTS, LATER_OBJECTS, migrateGlobalMacros, migrateGroups, migrateObjects } from './objects.ts';
import { migrateValues } from './values.ts';

const UNSUPPORTED_ITEM_TYPES = [ItemType.database, ItemType.IPMI, ItemType.telnet, ItemType.JMX, ItemType.browser];

/** Migrates from a running Zabbix 6.0 or newer. Running it again resumes with what is missing. */
export async function migrateFromZabbix(options: MigrationOptions, sourceVersion: string): Promise<ManualStep[]> {
  const [major = 0, minor = 0] = sourceVersion.split('.').map(Number);
  if (major < 6)
    throw new ApiResponseError(
      `the source is Zabbix ${sourceVersion}. Upgrade it to 6.0 first, or export its templates and hosts and use "tocsin apply".`,
    );
  const run: MigrationRun = { ...options, version: major + minor / 100, manualSteps: [] };
  await migrateGroups(run);
  await migrateGlobalMacros(run);
  for (const label of EARLY_OBJECTS) await migrateObjects(run, label);
  for (const section of ['mediaTypes', 'templates', 'hosts'] as const) await migrateByExport(run, section);
  await migrateHostContents(run);
  for (const label of LATER_OBJECTS) await migrateObjects(run, label);
  await migrateValues(run);
  return [...run.manualSteps, ...(await manualStepsForSecrets(run)), ...(await manualStepsForUnsupportedItems(run))];
}

/** Zabbix's API never returns secrets, so users must enter them again. */
async function manualStepsForSecrets({ from }: MigrationRun): Promise<ManualStep[]> {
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
      .map((macro) => ({
        what: `The value of the secret macro ${macro.macro}${ownerOf(macro)}`,
        advice: 'Enter it again.',
      })),
    ...hosts
      .filter((host) => (Number(host.tls_connect) | Number(host.tls_accept)) & Encryption.PSK)
      .map(({ host }) => ({
        what: `The pre-shared key of the host ${quote(host)}`,
        advice: 'Enter it again, with its identity, and turn encryption on.',
      })),
    ...tokens.map(({ name }) => ({ what: `The API token ${quote(name)}`, advice: 'Create a new one.' })),
  ];
}

async function manualStepsForUnsupportedItems({ from }: MigrationRun): Promise<ManualStep[]> {
  const items = await from<ApiObject[]>('item.get', {
    templated: false,
    filter: { type: UNSUPPORTED_ITEM_TYPES },
    output: ['type'],
    selectHosts: ['host'],
  });
  return Array.from(
    groupBy(
      items,
      (item) => `of the type ${nameOfCode(ItemType, Number(item.type))} on ${quote(listIn(item, 'hosts')[0]?.host)}`,
    ),
    ([which, group]) => ({
      what: `${group.length} items ${which} are migrated, but Tocsin does not collect them`,
      advice: 'Collect them by agent 2, an external check or a script, or keep them on Zabbix.',
    }),
  );
}
