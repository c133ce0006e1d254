import { type Access, type ConfigStore, groupAndSubgroups, type Tables, whyEventIsHidden } from '@tocsin/config';
import {
  ALWAYS,
  EventSource,
  HostStatus,
  type MonitoringEvent,
  type Operation,
  OperationPhase,
  OperationType,
  SEVERITY_NAMES,
  Status,
  type User,
  type UserMedia,
} from '@tocsin/model';
import { nameOfCode } from '@tocsin/utils';
import type { NotifiedUser } from '../state/state-tables.ts';
import { isInPeriods } from './conditions.ts';
import type { DueOperations } from './escalation.ts';

/** A message to one address, before its macros are expanded. `error` says why it cannot be sent. */
export interface UnrenderedAlert {
  readonly userid: number;
  readonly mediatypeid: number;
  readonly sendto: string;
  readonly subject: string;
  readonly message: string;
  readonly error?: string;
}

type MessageSettings = NonNullable<Operation['opmessage']>;

const DEFAULT_MESSAGE_SETTINGS: MessageSettings = { default_msg: 1, subject: '', message: '', mediatypeid: 0 };

/** The messages that due operations send, and the users who are left out, each with the reason. */
export function resolveRecipients(
  config: ConfigStore,
  due: DueOperations,
  event: MonitoringEvent,
  notified: readonly NotifiedUser[],
  now: number,
): { messages: UnrenderedAlert[]; omitted: [userid: number, reason: string][] } {
  const messages = new Map<string, UnrenderedAlert>();
  const omitted = new Map<number, string>();
  for (const [userid, settings] of recipientsOf(config.tables, due, event, notified)) {
    const access = config.accessOf(userid);
    if (!access) continue;
    const messagesOrReason =
      whyUserIsOmitted(config.tables, access, due, event) ??
      messagesFor(config, access.user, settings, due.phase, event, now);
    if (typeof messagesOrReason === 'string') omitted.set(userid, messagesOrReason);
    else for (const message of messagesOrReason) messages.set(JSON.stringify(message), message);
  }
  for (const { userid } of messages.values()) omitted.delete(userid);
  return { messages: [...messages.values()], omitted: [...omitted] };
}

function whyUserIsOmitted(
  tables: Tables,
  access: Access,
  { update }: DueOperations,
  event: MonitoringEvent,
): string | undefined {
  if (update?.userid === access.user.id) return 'the user made the update';
  return access.isEnabled ? whyEventIsHidden(access, tables, event) : 'the user is in a disabled group';
}

/** The users that the operations address, each with the message settings, before rights and media are checked. */
function recipientsOf(
  { user }: Tables,
  { operations, cancellation, update }: DueOperations,
  event: MonitoringEvent,
  notified: readonly NotifiedUser[],
): (readonly [userid: number, settings: MessageSettings])[] {
  const involved = (settings: MessageSettings): (readonly [number, MessageSettings])[] =>
    notified.map(([userid, mediatypeid]) => [userid, { ...settings, mediatypeid }]);
  // The note takes over the subject of the last message, unless that cannot be read.
  if (cancellation) return involved({ ...DEFAULT_MESSAGE_SETTINGS, default_msg: 0, subject: '{EVENT.NAME}' });
  return operations.flatMap(
    ({
      operationtype: type,
      opmessage: settings = DEFAULT_MESSAGE_SETTINGS,
      opmessage_usr: users = [],
      opmessage_grp: groups = [],
    }) => {
      const toUsers = (userids: readonly number[]): (readonly [number, MessageSettings])[] =>
        userids.map((userid) => [userid, settings]);
      if (type === OperationType.message)
        return toUsers([
          ...users.map(({ userid }) => userid),
          ...groups.flatMap(({ usrgrpid }) => user.idsWhere('usrgrps', usrgrpid)),
        ]);
      if (type === OperationType.notifyInvolvedOfRecovery) return involved(settings);
      return type === OperationType.notifyInvolvedOfUpdate
        ? [
            ...involved(settings),
            ...toUsers(event.updates.slice(0, event.updates.indexOf(update!)).map(({ userid }) => userid)),
          ]
        : [];
    },
  );
}

/** One message for each of the user's media that applies, or a string that says why none does. */
function messagesFor(
  config: ConfigStore,
  { id: userid, medias }: User,
  settings: MessageSettings,
  phase: OperationPhase,
  event: MonitoringEvent,
  now: number,
): UnrenderedAlert[] | string {
  const ofMediaType = medias.filter(
    ({ mediatypeid }) => settings.mediatypeid === 0 || mediatypeid === settings.mediatypeid,
  );
  if (ofMediaType.length === 0)
    return [
      {
        userid,
        mediatypeid: settings.mediatypeid,
        sendto: '',
        subject: settings.subject,
        message: settings.message,
        error: 'No media is defined for the user.',
      },
    ];
  const hasSeverity = event.source === EventSource.trigger || event.source === EventSource.service;
  // As in Zabbix, the trigger's severity counts, so those who were woken hear the rest after a user has lowered it.
  const trigger = event.source === EventSource.trigger ? config.tables.trigger.find(event.objectid) : undefined;
  const level = trigger?.priority ?? event.severity;
  const whyInactive = ({ active, severity, period }: UserMedia): string | undefined => {
    if (active === Status.disabled) return 'is disabled';
    if (hasSeverity && (severity & (1 << level)) === 0)
      return `is not enabled for the severity ${SEVERITY_NAMES[level]}`;
    return period === ALWAYS || isInPeriods(config, period, now) ? undefined : `is active only at ${period}`;
  };
  const usable = ofMediaType.filter((medium) => !whyInactive(medium));
  if (usable.length === 0)
    return ofMediaType
      .map(
        (medium) => `the user's media "${config.tables.mediatype.get(medium.mediatypeid).name}" ${whyInactive(medium)}`,
      )
      .join('; ');
  return usable.map(({ mediatypeid, sendto }) => {
    const type = config.tables.mediatype.get(mediatypeid);
    const template =
      settings.default_msg === 0
        ? settings
        : type.message_templates.find(
            (candidate) => candidate.eventsource === event.source && candidate.recovery === phase,
          );
    let error: string | undefined;
    if (type.status === Status.disabled) error = 'The media type is disabled.';
    else if (!template)
      error = `The media type has no ${nameOfCode(OperationPhase, phase)} message template for this event source.`;
    return { userid, mediatypeid, sendto, subject: template?.subject ?? '', message: template?.message ?? '', error };
  });
}

/** The ids of the hosts that a command runs on. 0 means no host, as for the problem of a service. */
export function commandTargets(
  { tables }: ConfigStore,
  { opcommand_hst: hosts = [], opcommand_grp: groups = [] }: Operation,
  ownHostids: readonly number[],
): number[] {
  const members = groups
    .flatMap(({ groupid }) => [...groupAndSubgroups(tables, tables.group.get(groupid).name)])
    .flatMap((id) => tables.host.idsWhere('groups', id));
  const hostids = [...hosts.flatMap(({ hostid }) => hostid || ownHostids.slice(0, 1)), ...members].filter(
    (id) => tables.host.find(id)?.status === HostStatus.enabled,
  );
  return hosts.length + groups.length === 0 ? [0] : [...new Set(hostids)];
}
