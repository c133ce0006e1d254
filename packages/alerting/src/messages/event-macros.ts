import { type ConfigStore, severityName, type Tables } from '@tocsin/config';
import { type BuiltInMacro, UNKNOWN } from '@tocsin/macros';
import {
  type Alert,
  EventObject,
  EventSource,
  EventValue,
  formatAge,
  formatTime,
  fullName,
  type MonitoringEvent,
  type ProblemUpdate,
  type Tag,
  UpdateAction,
} from '@tocsin/model';
import type { RuntimeState } from '../state/runtime-state.ts';
import { INACCESSIBLE_USER, ReaderRights } from './reader-rights.ts';

/** What a message or a command is about. A script that a user runs on a host has no event. */
export interface MacroContext {
  readonly event?: MonitoringEvent;
  readonly recovery?: MonitoringEvent;
  readonly update?: ProblemUpdate;
  readonly alert?: Alert;
  /** The host that a command runs on. */
  readonly targetid?: number;
  /** The user who ran the script. */
  readonly callerid?: number;
  /** What that user has entered for the script. */
  readonly manualinput?: string;
}

/** Macro values by name. They are functions, so only the macros that a message uses are computed. */
export type MacroTable = Readonly<Record<string, (() => string | number | undefined) | undefined>>;

export const readMacro = (table: MacroTable | undefined, name: string): string | undefined =>
  table?.[name]?.()?.toString();

/** The context for the macros in an alert's subject and message. */
export function macroContextOf(state: RuntimeState, alert: Alert): MacroContext {
  const event = state.events.get(alert.problemid)!;
  return {
    event,
    alert,
    recovery: alert.eventid === event.r_eventid ? state.events.get(event.r_eventid) : undefined,
    update: event.updates.find(({ acknowledgeid }) => acknowledgeid === alert.acknowledgeid),
    targetid: alert.command?.hostid,
  };
}

export const formatDate = (clock: number): string => formatTime(clock, '%Y.%m.%d');
export const formatTimeOfDay = (clock: number): string => formatTime(clock, '%T');

function compareTags(a: Tag, b: Tag): number {
  if (a.tag === b.tag) return a.value < b.value ? -1 : 1;
  return a.tag < b.tag ? -1 : 1;
}

const sortTags = (tags: readonly Tag[]): Tag[] => tags.toSorted(compareTags);

const formatTags = (tags: readonly Tag[]): string =>
  sortTags(tags)
    .map(({ tag, value }) => (value ? `${tag}:${value}` : tag))
    .join(', ');

/** One line of `{SERVICE.ROOTCAUSE}` or `{EVENT.SYMPTOMS}`. */
export function describeProblem(tables: Tables, problem: MonitoringEvent, now: number): string {
  const { hostids, name, severity, clock, tags } = problem;
  return (
    `Host: "${tables.host.find(hostids[0]!)?.host}" Problem name: "${name}" Severity: "${severityName(tables, severity)}" ` +
    `Age: ${formatAge(now - clock)} Problem tags: "${formatTags(tags)}"`
  );
}

/** `{PREFIX.TAGS}` and `{PREFIX.TAGSJSON}`. `key` is the tag name in `{PREFIX.TAGS.name}`. */
export function tagMacros(prefix: string, tags: readonly Tag[], key: string | undefined): MacroTable {
  return {
    [`${prefix}.TAGS`]: () =>
      key === undefined ? formatTags(tags) : (sortTags(tags).find(({ tag }) => tag === key)?.value ?? UNKNOWN),
    [`${prefix}.TAGSJSON`]: () => JSON.stringify(sortTags(tags)),
  };
}

function describeUpdate(tables: Tables, update: ProblemUpdate, action = update.action): string {
  const { old_severity: from, new_severity: to, suppress_until: until } = update;
  const labels = [
    [UpdateAction.acknowledge, 'acknowledged'],
    [UpdateAction.unacknowledge, 'unacknowledged'],
    [UpdateAction.comment, 'commented'],
    [UpdateAction.changeSeverity, `changed severity from ${severityName(tables, from)} to ${severityName(tables, to)}`],
    [
      UpdateAction.suppress,
      until === 0 ? 'suppressed indefinitely' : `suppressed until ${formatDate(until)} ${formatTimeOfDay(until)}`,
    ],
    [UpdateAction.unsuppress, 'unsuppressed'],
    [UpdateAction.makeCause, 'ranked as cause'],
    [UpdateAction.makeSymptom, 'ranked as symptom'],
    [UpdateAction.close, 'closed'],
  ] as const;
  return labels
    .filter(([bit]) => action & bit)
    .map(([, text]) => text)
    .join(', ')
    .replace(/, (?=[^,]*$)/, ' and ');
}

function formatUpdates(tables: Tables, reader: ReaderRights, updates: readonly ProblemUpdate[]): string {
  const { user } = tables;
  function authorOf(userid: number): string {
    if (!user.has(userid)) return 'Tocsin';
    return reader.mayRead('user', userid) ? fullName(user.get(userid)) : INACCESSIBLE_USER;
  }
  function formatUpdate(update: ProblemUpdate): string {
    const heading = `${formatDate(update.clock)} ${formatTimeOfDay(update.clock)} "${authorOf(update.userid)}"`;
    const actions = describeUpdate(tables, update, update.action & ~UpdateAction.comment);
    return [heading, actions && `Actions: ${actions}.`, update.message].filter(Boolean).join('\n');
  }
  return updates.map(formatUpdate).join('\n\n');
}

function statusOf({ source, object }: MonitoringEvent, isProblem: boolean): string {
  if (source !== EventSource.internal) return isProblem ? 'PROBLEM' : 'RESOLVED';
  if (!isProblem) return 'Normal';
  return object === EventObject.trigger ? 'Unknown' : 'Not supported';
}

/** The macros of one event: the problem, its recovery or its cause. */
function macrosOfEvent(
  tables: Tables,
  prefix: string,
  event: MonitoringEvent,
  key: string | undefined,
  now: number,
): MacroTable {
  // The event of a service keeps its first severity in messages. `{EVENT.UPDATE.SEVERITY}` has the later ones.
  const severity =
    (event.source === EventSource.service ? event.updates[0]?.old_severity : undefined) ?? event.severity;
  const values = {
    ID: event.eventid,
    NAME: event.name,
    VALUE: event.value,
    SOURCE: event.source,
    OBJECT: event.object,
    NSEVERITY: severity,
    SEVERITY: severityName(tables, severity),
    TIMESTAMP: event.clock,
    STATUS: statusOf(event, event.value === EventValue.problem),
    'ACK.STATUS': event.acknowledged ? 'Yes' : 'No',
  };
  return {
    ...Object.fromEntries(Object.entries(values).map(([name, value]) => [`${prefix}.${name}`, () => value])),
    [`${prefix}.DATE`]: () => formatDate(event.clock),
    [`${prefix}.TIME`]: () => formatTimeOfDay(event.clock),
    [`${prefix}.AGE`]: () => formatAge(now - event.clock),
    [`${prefix}.DURATION`]: () => formatAge((event.r_clock || now) - event.clock),
    ...tagMacros(prefix, event.tags, key),
  };
}

/** The cause of a problem, if it has one that the reader may see. */
export function visibleCauseOf(
  config: ConfigStore,
  state: RuntimeState,
  context: MacroContext,
): MonitoringEvent | undefined {
  const cause = state.events.get(context.event?.cause_eventid ?? 0);
  return cause && new ReaderRights(config, context).maySee(cause) ? cause : undefined;
}

/** `{EVENT.SYMPTOMS}` and the `{EVENT.CAUSE.*}` macros. */
function rankingMacros(
  config: ConfigStore,
  state: RuntimeState,
  context: MacroContext & { event: MonitoringEvent },
  key: string | undefined,
  now: number,
): MacroTable {
  const reader = new ReaderRights(config, context);
  const cause = visibleCauseOf(config, state, context);
  const ofCause = {
    ...macrosOfEvent(config.tables, 'EVENT.CAUSE', cause ?? context.event, key, now),
    'EVENT.CAUSE.UPDATE.HISTORY': () => formatUpdates(config.tables, reader, cause!.updates),
  };
  const symptoms = (): MonitoringEvent[] =>
    [...state.problems.values()].filter(
      (problem) => problem.cause_eventid === context.event.eventid && reader.maySee(problem),
    );
  return {
    ...(cause ? ofCause : Object.fromEntries(Object.keys(ofCause).map((name) => [name, () => UNKNOWN]))),
    'EVENT.SYMPTOMS': () =>
      symptoms()
        .map((problem) => describeProblem(config.tables, problem, now))
        .join('\n') || UNKNOWN,
  };
}

/** The `{EVENT.*}` macros, except those that need a trigger. */
export function eventMacros(
  config: ConfigStore,
  state: RuntimeState,
  context: MacroContext & { event: MonitoringEvent },
  { name, key }: BuiltInMacro,
  now: number,
): MacroTable {
  const { tables } = config;
  const { event, recovery, update } = context;
  if (/^EVENT\.(CAUSE|SYMPTOMS)/.test(name))
    return event.source === EventSource.trigger ? rankingMacros(config, state, context, key, now) : {};
  const history = (): string => formatUpdates(config.tables, new ReaderRights(config, context), event.updates);
  const isResolved = event.r_eventid !== 0 && (recovery ?? update) !== undefined;
  return {
    ...macrosOfEvent(config.tables, 'EVENT', event, key, now),
    ...(recovery && macrosOfEvent(config.tables, 'EVENT.RECOVERY', recovery, key, now)),
    'EVENT.STATUS': () => statusOf(event, event.value === EventValue.problem && !isResolved),
    'EVENT.VALUE': () => (recovery ?? event).value,
    'EVENT.ACK.HISTORY': history,
    'EVENT.UPDATE.HISTORY': history,
    'EVENT.UPDATE.STATUS': () => Number(update !== undefined),
    'EVENT.UPDATE.ACTION': () => update && describeUpdate(tables, update),
    'EVENT.UPDATE.MESSAGE': () => update?.message,
    'EVENT.UPDATE.DATE': () => update && formatDate(update.clock),
    'EVENT.UPDATE.TIME': () => update && formatTimeOfDay(update.clock),
    'EVENT.UPDATE.TIMESTAMP': () => update?.clock,
    'EVENT.UPDATE.SEVERITY': () => update && severityName(tables, event.severity),
    'EVENT.UPDATE.NSEVERITY': () => update && event.severity,
  };
}
