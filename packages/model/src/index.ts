export * from './address-ranges.ts';
export * from './calendar.ts';
export * from './change.ts';
export * from './collection-plan.ts';
export * from './collections.ts';
export * from './duration.ts';
export {
  ConditionType,
  ConditionOperator,
  OperationType,
  type Action,
  type ActionCondition,
  type Operation,
  OPERATION_LISTS,
  CorrelationTest,
  CorrelationEffect,
  type Correlation,
  type CorrelationCondition,
} from './entities/action.ts';
export {
  disclosable,
  Discover,
  Flag,
  hasMacro,
  isDiscovered,
  isOrdinary,
  isPrototype,
  isRule,
  type Pair,
  Status,
  type Tag,
  technicalName,
} from './entities/common.ts';
export {
  RowOperator,
  NameOperator,
  OverrideTarget,
  Lifetime,
  LIFETIME_RANGE,
  type RowFilter,
  type OverrideOperation,
} from './entities/discovery.ts';
export { AxisLimit, graphLine, type GraphLine, type Graph, linesOf, type Dashboard } from './entities/graph.ts';
export { type HostPrototype } from './entities/host-prototype.ts';
export {
  GroupType,
  HostStatus,
  type Handover,
  InventoryMode,
  Encryption,
  InterfaceType,
  disclosableDetails,
  withPassphrases,
  type Group,
  type Host,
  isMonitored,
  type HostInterface,
} from './entities/host.ts';
export { HttpAuth, RetrieveMode, PostType, REQUEST_METHODS, type WebScenario, webKey } from './entities/http.ts';
export * from './entities/index.ts';
export { ItemType, NEEDED_INTERFACE, isScheduled, isScheduledHere, type Item, retention } from './entities/item.ts';
export { MappingType, type Mapping, type ValueMap, type GlobalRegexp } from './entities/lookup.ts';
export { MacroType, type GlobalMacro, type HostMacro } from './entities/macro.ts';
export {
  Recurrence,
  MaintenanceType,
  type TagCondition,
  hasTag,
  type Maintenance,
  runningSince,
} from './entities/maintenance.ts';
export { ElementType, ICONS, type NetworkMap } from './entities/map.ts';
export {
  MediaKind,
  SmtpSecurity,
  Occasion,
  ScriptKind,
  ScriptScope,
  RunsOn,
  type MediaType,
  type GlobalScript,
} from './entities/media.ts';
export {
  disclosableChecks,
  DiscoveryStatus,
  NameSource,
  type NetworkCheck,
  type NetworkRule,
  ProbeType,
  snmpDetailsOf,
} from './entities/network.ts';
export {
  UserType,
  Right,
  ALWAYS,
  type Role,
  type UserGroup,
  type User,
  type Medium,
  fullName,
} from './entities/people.ts';
export { StepType, ErrorHandler, type PreprocessingStep } from './entities/preprocessing.ts';
export {
  SERVICE_OK,
  StatusAlgorithm,
  Propagation,
  SlaPeriod,
  type BusinessService,
  type Sla,
} from './entities/service.ts';
export { type Proxy } from './entities/system.ts';
export { Severity, RecoveryMode, Generation, CorrelationMode, type Trigger } from './entities/trigger.ts';
export { Entity, type Fields } from './entity.ts';
export * from './event.ts';
export * as schema from './field.ts';
export * from './filter.ts';
export * from './format-value.ts';
export * from './invalid-input.ts';
export * from './inventory.ts';
export * from './item-key.ts';
export * from './references.ts';
export * from './schedule.ts';
export * from './shown-trigger.ts';
export * from './suggestion.ts';
export * from './text.ts';
export * from './value.ts';
export * from './version.ts';
export * from './week.ts';
export * from './zone.ts';
export * from './order.ts';
