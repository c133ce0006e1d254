export {
  collectionPlan,
  collectorOf,
  scheduleOf,
  settingsResolvers,
  SITE_KINDS,
  sitePlan,
} from './collection-plans.ts';
export { Configuration } from './configuration.ts';
export { Derivation } from './derivation.ts';
export { type Editor, type Input, inputList } from './editing/editor.ts';
export { HANDOVER_SECONDS } from './editing/host.ts';
export { editors } from './editing/index.ts';
export { interfaceOf, mainInterface } from './host-macros.ts';
export * from './passwords.ts';
export { ConfigStore, type Impact, type Snapshot } from './store.ts';
export { type StoredRow, type Table } from './table.ts';
export * from './tables.ts';
export { Transaction } from './transaction.ts';
export * from './trigger-text.ts';
export { findItem, ItemSelection, type Numbered } from './item-filter.ts';
export { isFarReaching } from './formulas.ts';
export { inField, withoutShorthand } from './editing/expressions.ts';
export { bind } from './editing/trigger.ts';
export { inOrderOfNeed } from './discovery/order.ts';
export { ensureGroup } from './editing/group.ts';
export { Dependencies } from './dependencies.ts';
export { type Inheriting } from './editing/inheritance.ts';
export { itemKeys } from './editing/item-keys.ts';
export { byTocsin, type LogEntry, type Origin } from './change-log.ts';
export { fillInventory, type RuleOutcome, runRule } from './discovery/discover.ts';
export { Access } from './access.ts';
export { tidyTags } from './discovery/harvest.ts';
export { rightOn } from './permissions.ts';
export { rollBack } from './rollback.ts';
export { type AuditRecord } from './audit.ts';
export { adopt } from './discovery/adopt.ts';
export { createDefaultRegexps } from './default-regexps.ts';
