import { type TriggerEvent } from '@tocsin/model';
import { type Context, nowSeconds } from '../context.ts';
import { idList, numberList, param, type Params, truth, unixTime } from '../get/options.ts';
import { type Condition, type Query, related, type Resource, when, whether } from '../get/resource.ts';
import { constants, narrow } from './configured.ts';
import type { Resources } from './index.ts';

const FIRST_PAGE = 1000;

function among(name: string, read: (event: TriggerEvent) => number): Record<string, Condition<TriggerEvent>> {
  return {
    [name]: (params) => {
      const wanted = param(params, name, numberList);
      const set = new Set(wanted);
      return wanted && ((event) => set.has(read(event)));
    },
  };
}

function hostsAskedFor({ config }: Context, params: Params): number[] | undefined {
  return narrow(params, { hostids: (id) => [id], groupids: (id) => config.tables.host.idsWhere('groups', id) });
}

/** What problems and events have in common. */
function shared(context: Context, all: () => Resources): Omit<Resource<TriggerEvent>, 'source'> {
  const own = ['eventid', 'objectid', 'clock', 'ns', 'name', 'severity', 'opdata', 'r_eventid'] as const;
  const ofHosts: Condition<TriggerEvent> = (params) => {
    const wanted = hostsAskedFor(context, params);
    const set = new Set(wanted);
    return wanted && (({ hostids }) => hostids.some((id) => set.has(id)));
  };
  return {
    idName: 'eventid',
    fields: {
      ...Object.fromEntries(own.map((name) => [name, (event: TriggerEvent) => event[name]])),
      ...constants({
        source: 0,
        object: 0,
        acknowledged: 0,
        suppressed: 0,
        correlationid: 0,
        userid: 0,
        cause_eventid: 0,
        urls: [],
      }),
    },
    textFields: ['name'],
    sortable: ['eventid', 'objectid', 'clock'],
    tags: (event) => event.tags,
    groupings: { objectids: ['objectid', ({ objectid }) => [objectid]] },
    conditions: {
      ...among('eventids', ({ eventid }) => eventid),
      ...among('objectids', ({ objectid }) => objectid),
      ...among('severities', ({ severity }) => severity),
      ...among('source', () => 0),
      ...among('object', () => 0),
      hostids: ofHosts,
      acknowledged: whether(() => false),
      suppressed: whether(() => false),
      symptom: whether(() => false),
      time_from: when(unixTime, ({ clock }, from) => clock >= from),
      time_till: when(unixTime, ({ clock }, till) => clock <= till),
      eventid_from: when(unixTime, ({ eventid }, from) => eventid >= from),
      eventid_till: when(unixTime, ({ eventid }, till) => eventid <= till),
    },
    relations: {
      selectFunctions: { as: 'functions', objects: (event) => event.functions },
      selectCaptures: { as: 'captures', objects: (event) => event.captures.map(([name, value]) => ({ name, value })) },
      selectTags: { as: 'tags', objects: (event) => event.tags },
      selectHosts: related(
        'hosts',
        () => all().host,
        ({ hostids }) => all().host.rows(hostids),
      ),
      selectRelatedObject: related(
        'relatedObject',
        () => all().trigger,
        ({ objectid }) => all().trigger.rows([objectid]),
        { isSingle: true },
      ),
    },
  };
}

export function problemResource(context: Context, all: () => Resources): Resource<TriggerEvent> {
  const {
    config,
    alerting: { status },
  } = context;
  const common = shared(context, all);
  return {
    ...common,
    fields: { ...common.fields, r_clock: (event) => event.r_clock, r_ns: (event) => event.r_ns },
    source({ params }) {
      const resolved = param(params, 'recent', truth) ? status.recentlyResolved(nowSeconds()) : [];
      return [...status.problems.values(), ...resolved].filter(({ objectid }) => config.tables.trigger.has(objectid));
    },
  };
}

export function eventResource(context: Context, all: () => Resources): Resource<TriggerEvent> {
  const { config, alerting, storage } = context;
  const common = shared(context, all);
  return {
    ...common,
    fields: { ...common.fields, value: (event) => event.value, ...constants({ c_eventid: 0 }) },
    conditions: { ...common.conditions, ...among('value', ({ value }) => value) },
    async *source({ params, options, sort }: Query) {
      await alerting.archive();
      const hint = {
        eventids: param(params, 'eventids', idList),
        objectids: param(params, 'objectids', idList),
        hostids: hostsAskedFor(context, params),
        from: param(params, 'time_from', unixTime),
        till: param(params, 'time_till', unixTime),
      };
      const order = [...sort, { field: 'eventid', descending: sort[0]?.descending ?? false }];
      for await (const page of storage.events.read(hint, order, Math.max(FIRST_PAGE, options.limit))) {
        yield page.filter(({ objectid }) => config.tables.trigger.has(objectid));
      }
    },
  };
}
