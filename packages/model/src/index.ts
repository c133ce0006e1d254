export * from './change.ts';
export * from './collection-plan.ts';
export * from './collections.ts';
export * from './duration.ts';
export { hasMacro, Status, type Tag } from './entities/common.ts';
export {
  type Group,
  GroupType,
  type Handover,
  type Host,
  type HostInterface,
  HostStatus,
  InterfaceType,
} from './entities/host.ts';
export * from './entities/index.ts';
export {
  ErrorHandler,
  isScheduled,
  type Item,
  ItemType,
  NEEDED_INTERFACE,
  type PreprocessingStep,
} from './entities/item.ts';
export { type GlobalMacro, type HostMacro, MacroType } from './entities/macro.ts';
export type { Proxy, User } from './entities/system.ts';
export { RecoveryMode, Severity, type Trigger } from './entities/trigger.ts';
export { Entity } from './entity.ts';
export * from './event.ts';
export * as schema from './field.ts';
export * from './format-value.ts';
export * from './invalid-input.ts';
export * from './item-key.ts';
export * from './value.ts';
export * from './version.ts';
export * from './text.ts';
export * from './suggestion.ts';
export * from './calendar.ts';
export * from './inventory.ts';
export { type GlobalRegexp, type Mapping, MappingType, type ValueMap } from './entities/lookup.ts';
export * from './schedule.ts';
export * from './week.ts';
