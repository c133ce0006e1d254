export { Access } from './access/access.ts';
export { actionReferences, rightOn, slaCovers } from './access/rights.ts';
export { effectiveRules, mergeRules } from './access/role-rules.ts';
export { whyEventIsHidden, writesSomeService } from './access/service-rights.ts';
export type { AuditRecord } from './audit.ts';
export { Branch } from './branch.ts';
export { type LogEntry, type Origin, systemOrigin } from './change-log.ts';
export type { Snapshot } from './changeset.ts';
export {
  collectionPlan,
  COLLECTOR_SETTINGS_KINDS,
  collectorOf,
  collectorSettings,
  connectionsOf,
  scheduleOf,
  settingsResolvers,
} from './collection-plans.ts';
export { createDefaultRegexps } from './default-regexps.ts';
export { TriggerDependencies } from './trigger-dependencies.ts';
export { markAsDiscovered } from './discovery/mark-discovered.ts';
export { continueLldRule, type LldOutcome, type LldRun, runLldRule } from './discovery/discover.ts';
export { LldProgress } from './discovery/lld-progress.ts';
export { findRows } from './discovery/row-list.ts';
export { normalizeTags } from './discovery/lld-result.ts';
export { topologicalSort } from './topological-sort.ts';
export { RuleCopier } from './editing/copy-rule.ts';
export { hasVersion7Defaults, itemDefaults } from './editing/defaults.ts';
export { automaticTagsOf } from './editing/discovered-host.ts';
export { type Editor, type Input } from './editing/editor.ts';
export { expandZmonShorthand, withinField } from './editing/expressions.ts';
export { ensureGroup } from './editing/group.ts';
export { HANDOVER_SECONDS } from './editing/host.ts';
export { imagesOfMap } from './editing/image.ts';
export { editors } from './editing/index.ts';
export type { InheritableKind } from './editing/inheritance.ts';
export { itemKeys } from './editing/item-keys.ts';
export { bindExpressions } from './editing/trigger.ts';
export { isCrossHost } from './formulas.ts';
export { globalSettings, severityName, withGlobalRetention } from './global-settings.ts';
export { interfaceOf } from './host-macros.ts';
export { fillInventory } from './inventory.ts';
export { findItem, type IndexedMacroIds, ItemSelection } from './item-filter.ts';
export { MacroMemo } from './macro-memo.ts';
export { manualInputError } from './manual-input.ts';
export { WorkerConfig } from './packed/worker-config.ts';
export { callPausably, withinPausable, withPausableForm } from './pausable-edits.ts';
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
  findGroup,
  groupAndSubgroups,
  hostOfItem,
  hostsOf,
  hostsOfTrigger,
  idsOnHost,
  isCollected,
  isTemplate,
  isTriggerMonitored,
  itemsAndRulesOf,
  type MultiHostKind,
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
  expandConstants,
  formatExpandedExpression,
  formatExpression,
  functionValues,
  indexedMacroIdsOf,
  itemMacro,
  itemOfCall,
  type TriggerItemValues,
  triggerResolvers,
} from './trigger-text.ts';
export { settingsOfItem } from './item-settings.ts';
