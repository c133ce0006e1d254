export { Access } from './access/access.ts';
export { actionReferences, rightOn, slaCovers } from './access/rights.ts';
export { whyEventIsHidden, writesSomeService } from './access/service-rights.ts';
export type { AuditRecord } from './audit.ts';
export { byTocsin, type LogEntry, type Origin } from './change-log.ts';
export type { Snapshot } from './changeset.ts';
export {
  collectionPlan,
  collectorOf,
  scheduleOf,
  settingsResolvers,
  SITE_KINDS,
  sitePlan,
} from './collection-plans.ts';
export { createDefaultRegexps } from './default-regexps.ts';
export { TriggerDependencies } from './trigger-dependencies.ts';
export { adopt } from './discovery/adopt.ts';
export { type RuleOutcome, runRule } from './discovery/discover.ts';
export { tidyTags } from './discovery/lld-result.ts';
export { inOrderOfNeed } from './topological-sort.ts';
export { type Editor, type Input, inputList } from './editing/editor.ts';
export { inField, withoutShorthand } from './editing/expressions.ts';
export { ensureGroup } from './editing/group.ts';
export { HANDOVER_SECONDS } from './editing/host.ts';
export { editors } from './editing/index.ts';
export type { Inheriting } from './editing/inheritance.ts';
export { itemKeys } from './editing/item-keys.ts';
export { bind } from './editing/trigger.ts';
export { isCrossHost } from './formulas.ts';
export { interfaceOf } from './host-macros.ts';
export { fillInventory } from './inventory.ts';
export { findItem, ItemSelection, type Numbered } from './item-filter.ts';
export { MacroMemo } from './macro-memo.ts';
export { HashedPassword, hashPassword, verifyPassword } from './passwords.ts';
export { ReplicatedConfig } from './replicated-config.ts';
export { retentionOf } from './retention.ts';
export { rollBack } from './rollback.ts';
export { ConfigStore } from './store.ts';
export { type StoredRow, Table } from './table.ts';
export {
  ancestorsOf,
  anyTable,
  copiesOf,
  groupNamed,
  groupsUnder,
  hostOfItem,
  hostsOf,
  hostsOfTrigger,
  isCollected,
  isTemplate,
  isTriggerMonitored,
  liveItemsOf,
  type MultiHostKind,
  onHost,
  ownersOf,
  prototypesOf,
  ruleOf,
  type Tables,
  templateChainOf,
  triggersOfHost,
} from './tables.ts';
export { Transaction } from './transaction.ts';
export {
  callsIn,
  expandedExpression,
  functionValues,
  itemMacro,
  itemOfCall,
  numberedBy,
  type Observed,
  triggerResolvers,
  withConstants,
  writtenExpression,
} from './trigger-text.ts';
