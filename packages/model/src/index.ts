import * as schema from './field.ts';

export { CONDITION_RULES } from './action-conditions.ts';
export { isInRanges, parseAddressRanges, parseNumberRanges } from './address-ranges.ts';
export { formatTime, parseShift, type Shift, shiftTime, startOf } from './calendar.ts';
export {
  type Check,
  CHECK_SETTINGS,
  type CheckSettings,
  type CollectionPlan,
  type CollectorSettings,
  type InterfacePlan,
  type ScenarioPlan,
} from './collection-plan.ts';
export {
  formatAge,
  DAY,
  describeRange,
  HOUR,
  MINUTE,
  parseDuration,
  parseDurationIn,
  SECONDS_PER_UNIT,
  TIMEOUT_RANGE,
} from './duration.ts';
export {
  type Action,
  type ActionCondition,
  ConditionOperator,
  ConditionType,
  type Correlation,
  type CorrelationCondition,
  CorrelationConditionType,
  CorrelationOperationType,
  type Operation,
  OPERATION_LISTS,
  OperationType,
} from './entities/action.ts';
export {
  Discover,
  Flag,
  hasMacro,
  ifMacroOrEmpty,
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
  Lifetime,
  NameOperator,
  type OverrideOperation,
  OverrideTarget,
  type RowFilter,
  RowOperator,
} from './entities/discovery.ts';
export { type Dashboard, type Graph, type GraphLine, graphLine, linesOf } from './entities/graph.ts';
export {
  detailsWithoutSecrets,
  Encryption,
  type Group,
  GroupType,
  type Host,
  type HostInterface,
  HostStatus,
  InterfaceType,
  InventoryMode,
  isMonitored,
  MonitoredBy,
  monitoredBy,
  ownProxyOf,
  withPassphrases,
} from './entities/host.ts';
export type { HostPrototype } from './entities/host-prototype.ts';
export { HttpAuth, PostType, REQUEST_METHODS, RetrieveMode, webKey, type WebScenario } from './entities/http.ts';
export { entities, type Kind, KINDS, type Row, type Values } from './entities/index.ts';
export {
  isScheduled,
  isScheduledByTocsin,
  type Item,
  ItemType,
  REQUIRED_INTERFACE,
  retentionSeconds,
} from './entities/item.ts';
export { fieldsToReset } from './entities/item-type-fields.ts';
export { type GlobalRegexp, type Mapping, MappingType, type ValueMap } from './entities/lookup.ts';
export { type GlobalMacro, type HostMacro, MacroType } from './entities/macro.ts';
export {
  runningPeriod,
  hasTag,
  type Maintenance,
  MaintenanceType,
  Recurrence,
  type TagCondition,
} from './entities/maintenance.ts';
export { builtInIconFor, ElementType, ICON_FIELDS, ICONS, nameOfBuiltInIcon, type NetworkMap } from './entities/map.ts';
export { type IconMap, type Image, ImageType } from './entities/image.ts';
export { type GlobalDashboard, WIDGET_FIELD_KINDS, WidgetFieldType } from './entities/global-dashboard.ts';
export { type Report, ReportCycle, ReportStatus } from './entities/report.ts';
export type { FrontendModule } from './entities/module.ts';
export {
  type Connector,
  CONNECTOR_TIMEOUT_RANGE,
  ConnectorAuth,
  ConnectorData,
  ConnectorEvalType,
  ConnectorOperator,
  ConnectorStatus,
} from './entities/connector.ts';
export {
  type GlobalScript,
  InputValidator,
  MediaKind,
  type MediaType,
  OperationPhase,
  RunsOn,
  ScriptKind,
  ScriptScope,
  SmtpSecurity,
} from './entities/media.ts';
export {
  checksWithoutSecrets,
  DiscoveryCheckType,
  DiscoveryStatus,
  NameSource,
  type NetworkCheck,
  type NetworkRule,
  snmpDetailsOf,
} from './entities/network.ts';
export { ErrorHandler, type PreprocessingStep, StepType } from './entities/preprocessing.ts';
export {
  type BusinessService,
  Propagation,
  SERVICE_OK,
  type Sla,
  SlaPeriod,
  StatusAlgorithm,
} from './entities/service.ts';
export { authenticationFields, housekeepingFields, PasswordRule, settingsFields } from './entities/settings.ts';
export { IdentityProvider, type MfaMethod, MfaType, PROVIDER_FIELDS, type UserDirectory } from './entities/sign-in.ts';
export type { CheckResult, Finding } from './finding.ts';
export { type Installation, MAX_PARTITIONS } from './entities/system.ts';
export { type Proxy, PROXY_TIMEOUTS, type ProxyGroup } from './entities/proxy.ts';
export { CorrelationMode, EventGeneration, RecoveryMode, Severity, type Trigger } from './entities/trigger.ts';
export {
  ALWAYS,
  fullName,
  Right,
  type Role,
  type User,
  type UserGroup,
  type UserMedia,
  UserType,
} from './entities/users.ts';
export { Entity } from './entity.ts';
export {
  type Alert,
  AlertStatus,
  AlertType,
  canBeResolved,
  type DiscoveryData,
  type EvaluationDetails,
  EventObject,
  EventSource,
  EventValue,
  isDiscoverySource,
  isOpenProblem,
  type MonitoringEvent,
  type ProblemUpdate,
  SEVERITY_NAMES,
  type Suppression,
  UpdateAction,
} from './event.ts';
export { type ConditionFilter, EvalType, filterTest, formulaOf } from './filter.ts';
export { formatValue } from './format-value.ts';
export { Forbidden, InvalidInput, parseInput, type Path, UnknownObject, within } from './invalid-input.ts';
export { INVENTORY_FIELDS, inventoryFieldOf } from './inventory.ts';
export {
  type ItemKey,
  ItemKeyError,
  itemKeyError,
  mapKeyParameters,
  parseItemKey,
  scanItemKey,
  withKeyParameters,
} from './item-key.ts';
export { idOfPart, mapReferences, ownerOfPart, type SoftReferenceKind } from './references.ts';
export type { CommandTask, RemoteTask } from './remote-task.ts';
export {
  everRuns,
  HOURLY,
  intervalAt,
  nextDue,
  nextRun,
  parseSchedule,
  type Schedule,
  SCHEDULE_FORM,
} from './schedule.ts';
export { expandFunctionIds, SELECT_FUNCTIONS } from './function-ids.ts';
export {
  activeAgentInterfaceId,
  type AvailabilityChanged,
  type CollectorReport,
  type DiscoveryCheckResult,
  type DiscoveryReport,
  type LldOrInventoryValue,
  type Probe,
  type StateChange,
  type TriggerEvaluated,
  type TriggerFailed,
  type TriggerResult,
} from './state-change.ts';
export {
  isNumeric,
  type LogFields,
  MAX_NS,
  MAX_UNSIGNED,
  MAX_VALUE_BYTES,
  narrow,
  numberToText,
  quote,
  type Timestamp,
  type TrendRow,
  truncate,
  type Value,
  ValueType,
} from './value.ts';
export { VERSION, ZABBIX_VERSION } from './version.ts';
export { isInPeriod, parseWeekPeriods } from './week.ts';
export { fromWallTime, toWallTime } from './zone.ts';
export { schema };
export { CHECK_TICK_MS, scheduleSeed } from './check-timing.ts';
