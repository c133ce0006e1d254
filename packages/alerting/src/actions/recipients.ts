import { type ConfigStore, groupsUnder, type Tables, whyEventIsHidden } from '@tocsin/config';
import {
  ALWAYS,
  EventSource,
  HostStatus,
  type Medium,
  type MonitoringEvent,
  type Operation,
  OperationPhase,
  OperationType,
  SEVERITY_NAMES,
  Status,
  type User,
} from '@tocsin/model';
import { nameOfCode } from '@tocsin/utils';
import type { Escalation } from '../state/state-tables.ts';
import { isInPeriods } from './conditions.ts';
import type { DueOperations } from './escalation.ts';

/** A message to one address, with its macros not yet expanded. With an error, it cannot be sent. */
export interface UnrenderedAlert {
  readonly userid: number;
  readonly mediatypeid: number;
  readonly sendto: string;
  readonly subject: string;
  readonly message: string;
  readonly error?: string;
}

type Wording = NonNullable<Operation['opmessage']>;

const DEFAULT_WORDING: Wording = { default_msg: 1, subject: '', message: '', mediatypeid: 0 };

/** Who gets which message of an errand, and who does not and why. */
export function addressees(
  config: ConfigStore,
  errand: DueOperations,
  event: MonitoringEvent,
  told: Escalation['told'],
  now: number,
): { letters: UnrenderedAlert[]; omitted: [userid: number, reason: string][] } {
  const [letters, omitted] = [new Map<string, UnrenderedAlert>(), new Map<number, string>()];
  for (const [userid, wording] of wishes(config.tables, errand, event, told)) {
    const access = config.accessOf(userid);
    if (!access) continue;
    const obstacle =
      errand.update?.userid === userid
        ? 'the user made the update'
        : access.isEnabled
          ? whyEventIsHidden(access, config.tables, event)
          : 'the user is in a disabled group';
    const outcome = obstacle ?? lettersTo(config, access.user, wording, errand.occasion, event, now);
    if (typeof outcome === 'string') omitted.set(userid, outcome);
    else for (const letter of outcome) letters.set(JSON.stringify(letter), letter);
  }
  for (const { userid } of letters.values()) omitted.delete(userid);
  return { letters: [...letters.values()], omitted: [...omitted] };
}

function wishes(
  { user }: Tables,
  { operations, cancellation, update }: DueOperations,
  event: MonitoringEvent,
  told: Escalation['told'],
): (readonly [userid: number, wording: Wording])[] {
  const involved = (wording: Wording): (readonly [number, Wording])[] =>
    told.map(([userid, mediatypeid]) => [userid, { ...wording, mediatypeid }]);
  if (cancellation)
    return involved({
      ...DEFAULT_WORDING,
      default_msg: 0,
      subject: 'Escalation cancelled on {HOST.NAME}: {EVENT.NAME}',
      message: `NOTE: Escalation canceled: ${cancellation}.`,
    });
  return operations.flatMap(
    ({
      operationtype: type,
      opmessage: wording = DEFAULT_WORDING,
      opmessage_usr: users = [],
      opmessage_grp: groups = [],
    }) => {
      const to = (userids: readonly number[]): (readonly [number, Wording])[] =>
        userids.map((userid) => [userid, wording]);
      if (type === OperationType.message)
        return to([
          ...users.map(({ userid }) => userid),
          ...groups.flatMap(({ usrgrpid }) => user.idsWhere('usrgrps', usrgrpid)),
        ]);
      if (type === OperationType.tellInvolvedOfRecovery) return involved(wording);
      return type === OperationType.tellInvolvedOfUpdate
        ? [
            ...involved(wording),
            ...to(event.updates.slice(0, event.updates.indexOf(update!)).map(({ userid }) => userid)),
          ]
        : [];
    },
  );
}

/** A text says why there are none. */
function lettersTo(
  config: ConfigStore,
  { id: userid, medias }: User,
  wording: Wording,
  occasion: OperationPhase,
  event: MonitoringEvent,
  now: number,
): UnrenderedAlert[] | string {
  const suitable = medias.filter(({ mediatypeid }) => wording.mediatypeid === 0 || mediatypeid === wording.mediatypeid);
  if (suitable.length === 0)
    return [
      {
        userid,
        mediatypeid: wording.mediatypeid,
        sendto: '',
        subject: wording.subject,
        message: wording.message,
        error: 'The user has no medium to be told by.',
      },
    ];
  const hasSeverity = event.source === EventSource.trigger || event.source === EventSource.service;
  const obstacleOf = ({ active, severity, period }: Medium): string | undefined => {
    if (active === Status.disabled) return 'is disabled';
    if (hasSeverity && (severity & (1 << event.severity)) === 0)
      return `is not for the severity ${SEVERITY_NAMES[event.severity]}`;
    return period === ALWAYS || isInPeriods(config, period, now) ? undefined : `is active only at ${period}`;
  };
  const open = suitable.filter((medium) => !obstacleOf(medium));
  if (open.length === 0)
    return suitable
      .map(
        (medium) => `the user's medium "${config.tables.mediatype.get(medium.mediatypeid).name}" ${obstacleOf(medium)}`,
      )
      .join('; ');
  return open.map(({ mediatypeid, sendto }) => {
    const type = config.tables.mediatype.get(mediatypeid);
    const text =
      wording.default_msg === 0
        ? wording
        : type.message_templates.find((each) => each.eventsource === event.source && each.recovery === occasion);
    const error =
      type.status === Status.disabled
        ? 'The media type is disabled.'
        : text
          ? undefined
          : `The media type has no message for a ${nameOfCode(OperationPhase, occasion)} of this kind.`;
    return { userid, mediatypeid, sendto, subject: text?.subject ?? '', message: text?.message ?? '', error };
  });
}

/** The hosts that a command runs on. 0 stands for none, as with the problem of a service. */
export function commandTargets(
  { tables }: ConfigStore,
  { opcommand_hst: hosts = [], opcommand_grp: groups = [] }: Operation,
  ownHostids: readonly number[],
): number[] {
  const members = groups
    .flatMap(({ groupid }) => [...groupsUnder(tables, tables.group.get(groupid).name)])
    .flatMap((id) => tables.host.idsWhere('groups', id));
  const all = [...hosts.flatMap(({ hostid }) => hostid || ownHostids.slice(0, 1)), ...members].filter(
    (id) => tables.host.find(id)?.status === HostStatus.enabled,
  );
  return hosts.length + groups.length === 0 ? [0] : [...new Set(all)];
}
