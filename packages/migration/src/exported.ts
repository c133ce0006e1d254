import { Flag, quote } from '@tocsin/model';
import { slices, sum } from '@tocsin/utils';
import { type ApiObject, bisectRefused, type MigrationRun, type Refused } from './migration-run.ts';

const OBJECTS_PER_EXPORT = 20;
const CREATE_OR_UPDATE = { createMissing: true, updateExisting: true };
const ITEMS_ONLY_RULES = {
  groups: CREATE_OR_UPDATE,
  templates: CREATE_OR_UPDATE,
  hosts: CREATE_OR_UPDATE,
  mediaTypes: CREATE_OR_UPDATE,
  templateLinkage: { createMissing: true },
  items: CREATE_OR_UPDATE,
  valueMaps: CREATE_OR_UPDATE,
  httptests: CREATE_OR_UPDATE,
};
const RULES = {
  ...ITEMS_ONLY_RULES,
  discoveryRules: CREATE_OR_UPDATE,
  triggers: CREATE_OR_UPDATE,
  graphs: CREATE_OR_UPDATE,
  templateDashboards: CREATE_OR_UPDATE,
};

const EXPORT_SECTIONS = {
  templates: { apiName: 'template', filter: {} },
  hosts: { apiName: 'host', filter: { flags: Flag.plain } },
  mediaTypes: { apiName: 'mediatype', filter: {} },
};

/** Migrates by export and import. Objects depend on each other, so refused ones are retried while there is progress. */
export async function migrateByExport(run: MigrationRun, section: keyof typeof EXPORT_SECTIONS): Promise<void> {
  const { from, to, checklist } = run;
  const { apiName, filter } = EXPORT_SECTIONS[section];
  const objects = await from<ApiObject[]>(`${apiName}.get`, { output: [`${apiName}id`, 'name'], filter });
  if (run.isDryRun) return run.progress(`${section}: ${objects.length}`);
  const step = (object: ApiObject): string => `${apiName} ${object[`${apiName}id`]}`;
  const importWith =
    (rules: object) =>
    async (batch: readonly ApiObject[]): Promise<void> => {
      const source = await from<string>('configuration.export', {
        format: 'json',
        options: { [section]: batch.map((object) => object[`${apiName}id`]) },
      });
      await to('configuration.import', { format: 'json', source, rules });
      if (rules === RULES) for (const object of batch) await checklist.finish(step(object));
    };

  let pending = objects.filter((object) => !checklist.has(step(object)));
  let refused: Refused<ApiObject>[] = [];
  let isStuck = false;
  let hasTriedItemsOnly = false;
  while (pending.length > 0 && !(isStuck && hasTriedItemsOnly)) {
    if (isStuck) {
      // A trigger over two hosts needs the items of both, so import the hosts without their triggers first.
      await bisectRefused(pending, importWith(ITEMS_ONLY_RULES));
      hasTriedItemsOnly = true;
    }
    refused = [];
    for (const batch of slices(pending, OBJECTS_PER_EXPORT)) {
      refused.push(...(await bisectRefused(batch, importWith(RULES))));
      run.progress(`${section}: ${sum(objects, (object) => Number(checklist.has(step(object))))} of ${objects.length}`);
    }
    isStuck = refused.length === pending.length;
    pending = refused.map(({ entry }) => entry);
  }
  for (const { entry, cause } of refused)
    run.manualSteps.push({
      what: `The ${apiName} ${quote(entry.name)}, or a part of it: ${cause}`,
      advice: 'Fix it in Zabbix and run this again.',
    });
}
