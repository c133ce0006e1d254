import { observedIn, subjectExists } from '@tocsin/alerting';
import { type Access, isTriggerMonitored, triggerResolvers, whyEventIsHidden } from '@tocsin/config';
import { expandMacros } from '@tocsin/macros';
import {
  type Alert,
  AlertType,
  canBeResolved,
  EventObject,
  EventSource,
  EventValue,
  type MonitoringEvent,
  Right,
} from '@tocsin/model';
import { nowSeconds } from '@tocsin/runtime';
import type { ArchiveHint, EventStore } from '@tocsin/storage';
import type { Context } from '../context.ts';
import { idList, numberList, param, type Params, truth, unixTime } from '../get/options.ts';
import {
  among,
  type Condition,
  fieldsNamed,
  only,
  own,
  type Query,
  type Relation,
  type Resource,
  when,
  whether,
} from '../get/resource.ts';
import { shownValues } from '../last-values.ts';
import { rightOn } from '../rights.ts';
import { constants, narrow } from './configured.ts';
import type { ResourceContext } from './index.ts';
import { linked } from './linked.ts';

const FIRST_PAGE = 1000;

/** What events and alerts alike are about. */
type EventSubject = Pick<MonitoringEvent, 'source' | 'object' | 'objectid' | 'hostids' | 'tags' | 'clock'>;

function hostsAskedFor({ config }: Context, params: Params): number[] | undefined {
  return narrow(params, { hostids: (id) => [id], groupids: (id) => config.tables.host.idsWhere('groups', id) });
}

/** Events of triggers, unless the two parameters of these names say otherwise. */
function concerning<R extends EventSubject>(
  setting: ResourceContext,
  sourceName: string,
  objectName: string,
): Pick<Resource<R>, 'rightOn'> & { conditions: Record<string, Condition<R>> } {
  const orTriggers =
    (read: (row: R) => number): Condition<R> =>
    (params, name, access) =>
      among(read)({ [name]: params[name] ?? 0 }, name, access);
  return {
    rightOn: (row, access) =>
      subjectExists(setting.config, row) && !whyEventIsHidden(access, setting.config.tables, row)
        ? Math.max(Right.read, access.onHosts(row.hostids))
        : Right.deny,
    conditions: {
      [sourceName]: orTriggers(({ source }) => source),
      [objectName]: orTriggers(({ object }) => object),
      objectids: among(({ objectid }) => objectid),
      hostids(params) {
        const wanted = hostsAskedFor(setting, params);
        const set = new Set(wanted);
        return wanted && (({ hostids }) => hostids.some((id) => set.has(id)));
      },
      time_from: when(unixTime, ({ clock }, from) => clock >= from),
      time_till: when(unixTime, ({ clock }, till) => clock <= till),
    },
  };
}

/** Reads the archive as far as the parameters let it be narrowed. */
async function* archived<R>(
  setting: ResourceContext,
  archive: EventStore<R>,
  idName: string,
  { params, options, sort }: Query,
  hint: ArchiveHint,
): AsyncGenerator<R[]> {
  await setting.alerting.archive();
  const order = [...sort, { field: idName, descending: sort[0]?.descending ?? false }].map((key) => ({
    ...key,
    field: { [idName]: 'id', eventid: idName === 'eventid' ? 'id' : 'objectid' }[key.field] ?? key.field,
  }));
  const bounds = {
    ids: param(params, `${idName}s`, idList),
    hostids: hostsAskedFor(setting, params),
    from: param(params, 'time_from', unixTime),
    till: param(params, 'time_till', unixTime),
  };
  yield* archive.read({ ...bounds, ...hint }, order, Math.max(FIRST_PAGE, options.limit));
}

/** What problems and events have in common. */
function shared(setting: ResourceContext): Omit<Resource<MonitoringEvent>, 'source'> {
  const { config, all } = setting;
  const { rightOn: right, conditions } = concerning<MonitoringEvent>(setting, 'source', 'object');
  const updates = own('acknowledges', ({ eventid, updates: some }: MonitoringEvent) =>
    some.toReversed().map((each) => {
      const { username = '', name = '', surname = '' } = config.tables.user.find(each.userid) ?? {};
      return { ...each, eventid, username, name, surname };
    }),
  );

  /** Unlike the name, it follows the latest values. */
  async function operationalData(events: readonly MonitoringEvent[]): Promise<object[]> {
    const triggers = events.map(({ source, objectid }) =>
      source === EventSource.trigger && config.tables.trigger.definition(objectid).opdata
        ? config.tables.trigger.get(objectid)
        : undefined,
    );
    const lastValue = await shownValues(
      setting,
      triggers.filter((each) => each !== undefined),
      ({ opdata }) => (opdata.includes('LASTVALUE') ? opdata : ''),
    );
    return triggers.map((trigger, place) => {
      if (!trigger || !config.tables.trigger.has(trigger.id)) return { opdata: '' };
      const observed = observedIn(config.tables, trigger, events[place]!);
      return {
        opdata: expandMacros(
          trigger.opdata,
          triggerResolvers(config, trigger, {
            ...observed,
            lastValue: (itemid) => lastValue(itemid) ?? observed.value(itemid),
          }),
        ),
      };
    });
  }

  return {
    idName: 'eventid',
    rightOn: right,
    fields: {
      ...fieldsNamed<MonitoringEvent>([
        'eventid',
        'source',
        'object',
        'objectid',
        'clock',
        'ns',
        'name',
        'severity',
        'acknowledged',
        'r_eventid',
        'cause_eventid',
      ]),
      suppressed: ({ suppressions }) => Number(suppressions.length > 0),
      ...constants({ urls: [] }),
    },
    costly: { fields: ['opdata'], read: operationalData },
    textFields: ['name'],
    sortable: ['eventid', 'objectid', 'clock'],
    tags: (event) => event.tags,
    groupings: { objectids: ['objectid', ({ objectid }) => [objectid]] },
    conditions: {
      ...conditions,
      eventids: among(({ eventid }) => eventid),
      severities: among(({ severity }) => severity),
      acknowledged: whether(({ acknowledged }) => acknowledged === 1),
      suppressed: whether(({ suppressions }) => suppressions.length > 0),
      symptom: whether(({ cause_eventid: cause }) => cause !== 0),
      monitored: only(
        ({ objectid, object }) => object !== EventObject.trigger || isTriggerMonitored(config.tables, objectid),
      ),
      eventid_from: when(unixTime, ({ eventid }, from) => eventid >= from),
      eventid_till: when(unixTime, ({ eventid }, till) => eventid <= till),
      problem_time_from: when(
        unixTime,
        (event, from) => canBeResolved(event) && (event.r_eventid === 0 || event.r_clock >= from),
      ),
      problem_time_till: when(unixTime, (event, till) => canBeResolved(event) && event.clock <= till),
    },
    relations: {
      selectFunctions: own('functions', ({ evidence }) => evidence?.functions ?? []),
      selectCaptures: own(
        'captures',
        ({ evidence }) => evidence?.captures.map(([name, value]) => ({ name, value })) ?? [],
      ),
      selectTags: own('tags', (event) => event.tags),
      selectAcknowledges: updates,
      select_acknowledges: updates,
      selectSuppressionData: own('suppression_data', ({ suppressions }) => suppressions),
      selectHosts: linked(all, 'hosts', 'host', ({ hostids }) => hostids),
      selectRelatedObject: linked(
        all,
        'relatedObject',
        'trigger',
        ({ object, objectid }) => (object === EventObject.trigger ? [objectid] : []),
        { isSingle: true },
      ),
    },
  };
}

export function problemResource(setting: ResourceContext): Resource<MonitoringEvent> {
  const { status } = setting.alerting;
  const common = shared(setting);
  return {
    ...common,
    fields: { ...common.fields, ...fieldsNamed(['r_clock', 'r_ns', 'correlationid', 'userid']) },
    sortable: [...common.sortable, 'severity'],
    source: ({ params }) => [
      ...status.problems.values(),
      ...(param(params, 'recent', truth) ? status.recentlyResolved(nowSeconds()) : []),
    ],
  };
}

export function eventResource(setting: ResourceContext): Resource<MonitoringEvent> {
  const { storage, alerting } = setting;
  const common = shared(setting);
  const ofRecovery =
    (name: 'correlationid' | 'userid') =>
    (event: MonitoringEvent): number =>
      event.value === EventValue.recovery ? event[name] : 0;
  const alerts: Relation<MonitoringEvent> = {
    as: 'alerts',
    resource: () => alertResource(setting) as Resource<never>,
    async fetch(events) {
      const found = await alerting
        .archive()
        .then(() => storage.alerts.all({ objectids: events.map(({ eventid }) => eventid) }));
      return events.map(({ eventid }) =>
        found.filter((each) => each.eventid === eventid && each.alerttype !== AlertType.omission),
      );
    },
  };
  return {
    ...common,
    fields: {
      ...common.fields,
      ...fieldsNamed(['value', 'c_eventid', 'r_clock']),
      correlationid: ofRecovery('correlationid'),
      userid: ofRecovery('userid'),
    },
    conditions: { ...common.conditions, value: among(({ value }) => value) },
    relations: { ...common.relations, selectAlerts: alerts, select_alerts: alerts },
    source(query) {
      const { params } = query;
      const hint = {
        objectids: param(params, 'objectids', idList),
        source: param(params, 'source', numberList)?.[0] ?? 0,
        openAt: param(params, 'problem_time_from', unixTime),
      };
      return archived(setting, storage.events, 'eventid', query, hint);
    },
  };
}

export function alertResource(setting: ResourceContext): Resource<Alert> {
  const { rightOn: right, conditions } = concerning<Alert>(setting, 'eventsource', 'eventobject');
  const { config, all } = setting;
  /** A message is for those who may see both its problem and its addressee. */
  function seesUser({ userid, source }: Alert, access: Access): boolean {
    if (access.isSuperAdmin) return true;
    // One about a service may list problems that only its addressee may see.
    if (source === EventSource.service) return userid === access.user.id;
    return (
      userid === 0 || (config.tables.user.has(userid) && rightOn(access, config.tables, 'user', userid) >= Right.read)
    );
  }
  return {
    idName: 'alertid',
    rightOn: (alert, access) =>
      alert.alerttype !== AlertType.omission && seesUser(alert, access) ? right(alert, access) : Right.deny,
    fields: {
      ...fieldsNamed<Alert>([
        'alertid',
        'actionid',
        'eventid',
        'userid',
        'clock',
        'mediatypeid',
        'sendto',
        'subject',
        'message',
        'status',
        'retries',
        'error',
        'esc_step',
        'alerttype',
        'acknowledgeid',
      ]),
      p_eventid: ({ eventid, problemid }) => (eventid === problemid ? 0 : problemid),
    },
    textFields: ['sendto', 'subject', 'message', 'error'],
    sortable: ['alertid', 'clock', 'eventid'],
    conditions: {
      ...conditions,
      ...Object.fromEntries(
        (['alertid', 'actionid', 'eventid', 'userid', 'mediatypeid'] as const).map((name) => [
          `${name}s`,
          among((alert: Alert) => alert[name]),
        ]),
      ),
    },
    relations: {
      selectHosts: linked(all, 'hosts', 'host', ({ hostids }) => hostids),
      selectUsers: linked(all, 'users', 'user', ({ userid }) => [userid]),
      selectMediatypes: linked(all, 'mediatypes', 'mediatype', ({ mediatypeid }) => [mediatypeid]),
    },
    source: (query) => archived(setting, setting.storage.alerts, 'alertid', query, {}),
  };
}
