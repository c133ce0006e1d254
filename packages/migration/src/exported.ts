import { Flag, quote } from '@tocsin/model';
import { slices, sum } from '@tocsin/utils';
import { type ApiObject, inHalves, type MigrationRun } from './migration-run.ts';

const PER_EXPORT = 20;
const ALL = { createMissing: true, updateExisting: true };
const BARE_RULES = {
  groups: ALL,
  templates: ALL,
  hosts: ALL,
  mediaTypes: ALL,
  templateLinkage: { createMissing: true },
  items: ALL,
  valueMaps: ALL,
  httptests: ALL,
};
const RULES = { ...BARE_RULES, discoveryRules: ALL, triggers: ALL, graphs: ALL, templateDashboards: ALL };

const KINDS_EXPORTED = {
  templates: { object: 'template', filter: {} },
  hosts: { object: 'host', filter: { flags: Flag.plain } },
  mediaTypes: { object: 'mediatype', filter: {} },
};

/** Carries what Zabbix can export. Objects need each other, so those that are refused are tried again while that helps. */
export async function carryExported(move: MigrationRun, section: keyof typeof KINDS_EXPORTED): Promise<void> {
  const { from, to, checklist } = move;
  const { object, filter } = KINDS_EXPORTED[section];
  const all = await from<ApiObject[]>(`${object}.get`, { output: [`${object}id`, 'name'], filter });
  if (move.isDryRun) return move.progress(`${section}: ${all.length}`);
  const step = (each: ApiObject): string => `${object} ${each[`${object}id`]}`;
  const carry =
    (rules: object) =>
    async (some: readonly ApiObject[]): Promise<void> => {
      const source = await from<string>('configuration.export', {
        format: 'json',
        options: { [section]: some.map((each) => each[`${object}id`]) },
      });
      await to('configuration.import', { format: 'json', source, rules });
      if (rules === RULES) for (const each of some) await checklist.finish(step(each));
    };

  let [pending, refused] = [
    all.filter((each) => !checklist.has(step(each))),
    [] as { one: ApiObject; cause: string }[],
  ];
  for (
    let before = Infinity, hasTriedBare = false;
    pending.length > 0 && (pending.length < before || !hasTriedBare);
    pending = refused.map(({ one }) => one)
  ) {
    // A trigger over two hosts needs the items of both, so neither can come whole before the other.
    if (pending.length === before) hasTriedBare = Boolean(await inHalves(pending, carry(BARE_RULES)));
    [before, refused] = [pending.length, []];
    for (const some of slices(pending, PER_EXPORT)) {
      refused.push(...(await inHalves(some, carry(RULES))));
      move.progress(`${section}: ${sum(all, (each) => Number(checklist.has(step(each))))} of ${all.length}`);
    }
  }
  for (const { one, cause } of refused)
    move.leftovers.push({
      what: `The ${object} ${quote(one.name)}, or a part of it: ${cause}`,
      advice: 'Mend it in Zabbix and run this again.',
    });
}
