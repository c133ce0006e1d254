export { type Comparison, showComparison } from './compare.ts';
export { type Application, Declaration, type Managed, variablesIn } from './declared/apply.ts';
export { everything, preview, sectionsOf } from './declared/describe.ts';
export { exportTree } from './export/export.ts';
export { importExports, readExport } from './import/import.ts';
export { EXACTLY, ImportJob, importRules, type Rules } from './import/job.ts';
export { FaultyFiles, Findings, showRemarks } from './tree/findings.ts';
export { decodeFile, type Format, formatOf, FORMATS, readTree, type SourceFile } from './tree/read.ts';
export { writeTree } from './tree/write.ts';
