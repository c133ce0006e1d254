import { ConfigStore } from '@tocsin/config';
import { runToEnd } from '@tocsin/runtime';
import { importExports } from '../../packages/import-export/src/import/import.ts';
import { ImportJob } from '../../packages/import-export/src/import/job.ts';
import { SYNC_ALL_RULES } from '../../packages/import-export/src/import/rules.ts';
import { parseFiles } from '../../packages/import-export/src/parse-files.ts';
import { Diagnostics } from '../../packages/import-export/src/tree/diagnostics.ts';
import { writeTree } from '../../packages/import-export/src/tree/write.ts';

/** Writes an export as a file of this format, and imports that into an empty configuration. */
export function importTree(root, format) {
  const text = writeTree({ zabbix_export: root }, format);
  const { exports, errors, warnings } = parseFiles({ files: [{ name: `a.${format}`, format, text }] });
  const diagnostics = new Diagnostics();
  diagnostics.errors.push(...errors);
  const store = new ConfigStore();
  store.edit((transaction) => {
    runToEnd(importExports(new ImportJob(transaction, SYNC_ALL_RULES, diagnostics), exports));
    diagnostics.check();
  });
  return { tables: store.tables, warnings: [...warnings, ...diagnostics.warnings] };
}
