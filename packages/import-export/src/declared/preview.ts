import { type Access, type ConfigStore, type Tables, Transaction } from '@tocsin/config';
import { GroupType } from '@tocsin/model';
import { compareLists, type Comparison } from '../compare.ts';
import { exportTree } from '../export/export.ts';
import type { Fields } from '../tree/node.ts';
import { NEWEST_VERSION } from '../upgrade/upgrade.ts';
import type { ManagedIds } from './apply.ts';
import { sectionsOf } from './describe.ts';

/** Exports the given objects, and the names of all groups. */
function exportForComparison(tables: Tables, managed: ManagedIds): Fields {
  const groups = [...tables.group.all()];
  const groupNames = (type: number): Fields[] =>
    groups.filter((group) => group.type === type).map(({ name }) => ({ name }));
  const {
    host_groups: _,
    template_groups: __,
    ...tree
  } = exportTree(tables, { hostids: managed.host }, NEWEST_VERSION);
  return {
    host_groups: groupNames(GroupType.host),
    template_groups: groupNames(GroupType.template),
    ...tree,
    ...sectionsOf(tables, managed),
  };
}

/** Runs `change` as a dry run, and compares the objects that it returns as `managed` before and after. */
export function preview<T extends { managed: ManagedIds }>(
  store: ConfigStore,
  clock: number,
  access: Access | undefined,
  change: (transaction: Transaction) => T,
): T & { comparison: Comparison; isChange: boolean } {
  const changeAndExport = (transaction: Transaction): { outcome: T; after: Fields } => {
    const outcome = change(transaction);
    // An export names every object that a row refers to, so references to deleted objects must be gone by now.
    transaction.runDeferredChecks();
    return { outcome, after: exportForComparison(transaction.tables, outcome.managed) };
  };
  const { result, kinds } = Transaction.dryRun(store, clock, changeAndExport, access);
  const before = exportForComparison(store.tables, result.outcome.managed);
  return {
    ...result.outcome,
    comparison: compareLists(before, result.after),
    isChange: Object.keys(kinds).some((kind) => kind !== 'source'),
  };
}
