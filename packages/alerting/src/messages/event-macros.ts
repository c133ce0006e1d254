import type { ConfigStore } from '@tocsin/config';
import {
  type Alert,
  DAY,
  EventValue,
  formatTime,
  fullName,
  HOUR,
  MINUTE,
  type MonitoringEvent,
  type ProblemUpdate,
  SEVERITY_NAMES,
  type Tag,
  UpdateAction,
} from '@tocsin/model';
import type { RuntimeState } from '../state/runtime-state.ts';

/** What a message or a command is about. A script that a user runs on a host has no event. */
export interface MacroContext {
  readonly event?: MonitoringEvent;
  readonly recovery?: MonitoringEvent;
  readonly update?: ProblemUpdate;
  readonly alert?: Alert;
  /** The host that a command runs on, and who has asked for it. */
  readonly targetid?: number;
  readonly callerid?: number;
}

export type MacroTable = Readonly<Record<string, (() => string | number | undefined) | undefined>>;

export const dateOf = (clock: number): string => formatTime(clock, '%Y.%m.%d');
export const timeOf = (clock: number): string => formatTime(clock, '%T');

/** As in `2d 3h 4m 5s`. */
export function ageOf(seconds: number): string {
  const whole = Math.max(0, Math.floor(seconds));
  const parts = [
    `${Math.floor(whole / DAY)}d`,
    `${Math.floor((whole % DAY) / HOUR)}h`,
    `${Math.floor((whole % HOUR) / MINUTE)}m`,
    `${whole % MINUTE}s`,
  ];
  return parts.slice(whole >= DAY ? 0 : whole >= HOUR ? 1 : whole >= MINUTE ? 2 : 3).join(' ');
}

const ordered = (tags: readonly Tag[]): Tag[] =>
  tags.toSorted((a, b) => (a.tag === b.tag ? (a.value < b.value ? -1 : 1) : a.tag < b.tag ? -1 : 1));

export function tagMacros(prefix: string, tags: readonly Tag[], key: string | undefined): MacroTable {
  return {
    [`${prefix}.TAGS`]: () =>
      key === undefined
        ? ordered(tags)
            .map(({ tag, value }) => (value ? `${tag}:${value}` : tag))
            .join(', ')
        : ordered(tags).find(({ tag }) => tag === key)?.value,
    [`${prefix}.TAGSJSON`]: () => JSON.stringify(ordered(tags)),
  };
}

export function describeUpdate({
  action,
  old_severity: from,
  new_severity: to,
  suppress_until: until,
}: ProblemUpdate): string {
  const deeds = [
    [UpdateAction.acknowledge, 'acknowledged'],
    [UpdateAction.unacknowledge, 'unacknowledged'],
    [UpdateAction.comment, 'commented'],
    [UpdateAction.changeSeverity, `changed severity from ${SEVERITY_NAMES[from]} to ${SEVERITY_NAMES[to]}`],
    [
      UpdateAction.suppress,
      until === 0 ? 'suppressed indefinitely' : `suppressed until ${dateOf(until)} ${timeOf(until)}`,
    ],
    [UpdateAction.unsuppress, 'unsuppressed'],
    [UpdateAction.makeCause, 'ranked as cause'],
    [UpdateAction.makeSymptom, 'ranked as symptom'],
    [UpdateAction.close, 'closed'],
  ] as const;
  return deeds
    .filter(([bit]) => action & bit)
    .map(([, text]) => text)
    .join(', ')
    .replace(/, (?=[^,]*$)/, ' and ');
}

function factsOf(prefix: string, event: MonitoringEvent, key: string | undefined): MacroTable {
  const facts = {
    ID: event.eventid,
    NAME: event.name,
    VALUE: event.value,
    SOURCE: event.source,
    OBJECT: event.object,
    NSEVERITY: event.severity,
    SEVERITY: SEVERITY_NAMES[event.severity],
    TIMESTAMP: event.clock,
  };
  return {
    ...Object.fromEntries(Object.entries(facts).map(([name, value]) => [`${prefix}.${name}`, () => value])),
    [`${prefix}.DATE`]: () => dateOf(event.clock),
    [`${prefix}.TIME`]: () => timeOf(event.clock),
    [`${prefix}.STATUS`]: () => (event.value === EventValue.problem ? 'PROBLEM' : 'RESOLVED'),
    ...tagMacros(prefix, event.tags, key),
  };
}

/** `{EVENT.*}`, but for those that need the trigger. */
export function eventMacros(
  { tables }: ConfigStore,
  status: RuntimeState,
  { event, recovery, update }: MacroContext & { event: MonitoringEvent },
  key: string | undefined,
  now: number,
): MacroTable {
  const [cause, who] = [
    status.events.get(event.cause_eventid),
    (userid: number): string => (tables.user.has(userid) ? fullName(tables.user.get(userid)) : 'Tocsin'),
  ];
  const history = (): string =>
    event.updates
      .map(
        (each) =>
          `${dateOf(each.clock)} ${timeOf(each.clock)} "${who(each.userid)}"\nActions: ${describeUpdate(each)}.${each.message && `\n${each.message}`}\n`,
      )
      .join('\n');
  const current = factsOf('EVENT', recovery ?? event, key);
  return {
    ...factsOf('EVENT', event, key),
    ...(recovery && factsOf('EVENT.RECOVERY', recovery, key)),
    ...(cause && factsOf('EVENT.CAUSE', cause, key)),
    'EVENT.STATUS':
      event.r_eventid === 0 ? current['EVENT.STATUS'] : () => (recovery || update ? 'RESOLVED' : 'PROBLEM'),
    'EVENT.VALUE': current['EVENT.VALUE'],
    'EVENT.AGE': () => ageOf(now - event.clock),
    'EVENT.DURATION': () => ageOf((event.r_clock || now) - event.clock),
    'EVENT.ACK.STATUS': () => (event.acknowledged ? 'Yes' : 'No'),
    'EVENT.ACK.HISTORY': history,
    'EVENT.UPDATE.HISTORY': history,
    'EVENT.UPDATE.STATUS': () => Number(update !== undefined),
    'EVENT.UPDATE.ACTION': () => update && describeUpdate(update),
    'EVENT.UPDATE.MESSAGE': () => update?.message,
    'EVENT.UPDATE.DATE': () => update && dateOf(update.clock),
    'EVENT.UPDATE.TIME': () => update && timeOf(update.clock),
    'EVENT.UPDATE.TIMESTAMP': () => update?.clock,
    'EVENT.UPDATE.SEVERITY': () => update && SEVERITY_NAMES[event.severity],
    'EVENT.UPDATE.NSEVERITY': () => update && event.severity,
  };
}
