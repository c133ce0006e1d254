import { type Interval, periodAt, ServiceTree, sliOf } from '@tocsin/alerting';
import { editors, rightOn, slaCovers, writesSomeService } from '@tocsin/config';
import {
  type BusinessService,
  canBeResolved,
  EventSource,
  parseInput,
  Right,
  schema,
  SERVICE_OK,
  type Sla,
} from '@tocsin/model';
import { nowSeconds } from '@tocsin/runtime';
import { z } from 'zod';
import { type ApiContext, forUsers, type Method, requireRow } from '../context.ts';
import { tagsTest } from '../get/criteria.ts';
import { looseBoolean, readParam, idList, readParams, unixTime } from '../get/options.ts';
import { ifFlagSet, byList, byParam, embedded } from '../get/resource.ts';
import { JsonText } from '../request/json-text.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { relatedByIds } from './relations.ts';
import { serviceEditorFor } from './service-editor.ts';
import { withStatusTimeline } from './service-timeline.ts';

const MAX_PERIODS = 100;
const DEFAULT_PERIODS = 20;

export function serviceResource({ config, resources, alerting }: ResourceContext): ConfigResource<BusinessService> {
  const state = alerting.state;
  const parents = ({ id }: BusinessService): readonly number[] => config.tables.service.idsWhere('children', id);
  function ancestors(service: BusinessService): number[] {
    const ids = new Set(parents(service));
    for (const id of ids) for (const parentid of config.tables.service.idsWhere('children', id)) ids.add(parentid);
    return [...ids];
  }
  let cached: { stamp: string; tree: ServiceTree } | undefined;
  function tree(): ServiceTree {
    const stamp = `${config.revision} ${state.version}`;
    if (cached?.stamp !== stamp) cached = { stamp, tree: new ServiceTree(config.tables, state.problems.values()) };
    return cached.tree;
  }
  return defineResource(config, 'service', {
    idName: 'serviceid',
    editor: serviceEditorFor,
    writtenBy: (access) => writesSomeService(access, config.tables),
    fields: {
      status: ({ id }) => state.events.get(state.tables.serviceProblems.get(id) ?? 0)?.severity ?? SERVICE_OK,
      readonly: ({ id }, _, access) => rightOn(access, config.tables, 'service', id) < Right.write,
    },
    variantFor: (params) => withStatusTimeline(resources().service, alerting, params),
    sortable: ['name', 'status', 'sortorder', 'created_at'],
    tags: ({ tags }) => tags,
    conditions: {
      parentids(params, name, access) {
        const isDeep = readParam(params, 'deep_parentids', looseBoolean);
        return byList<BusinessService>((service) => {
          // To a user who sees none of its parents, a service is a root.
          const visible = (isDeep ? ancestors(service) : parents(service)).filter(
            (id) => rightOn(access, config.tables, 'service', id) >= Right.read,
          );
          return visible.length > 0 ? visible : 0;
        })(params, name, access);
      },
      problem_tags(params) {
        const hasTags = tagsTest({ ...params, tags: params.problem_tags });
        return hasTags && ((service) => hasTags(service.problem_tags));
      },
      without_problem_tags: (params, name, access) =>
        params.problem_tags
          ? undefined
          : ifFlagSet<BusinessService>((service) => service.problem_tags.length === 0)(params, name, access),
      childids: byList(({ children }) => children),
      slaids: byParam(idList, (service, ids) =>
        resources()
          .sla.rows(ids)
          .some((sla) => slaCovers(sla, service)),
      ),
    },
    relations: {
      selectChildren: relatedByIds(resources, 'children', 'service', ({ children }) => children),
      selectParents: relatedByIds(resources, 'parents', 'service', parents),
      selectTags: embedded('tags', ({ tags }) => tags),
      selectProblemTags: embedded('problem_tags', (service) => service.problem_tags),
      selectStatusRules: embedded('status_rules', (service) => service.status_rules),
      selectProblemEvents: embedded('problem_events', ({ id }, access) =>
        tree()
          .rootCauses(id)
          .filter((problem) => !access.whyPermissionsHide(problem))
          .map(({ eventid, severity, name }) => ({ eventid, severity, name })),
      ),
    },
  });
}

export function slaResource({ config, resources }: ResourceContext): ConfigResource<Sla> {
  return defineResource(config, 'sla', {
    idName: 'slaid',
    editor: editors.sla,
    fields: { timezone: ({ timezone }) => timezone || 'system' },
    sortable: ['name', 'period', 'slo', 'effective_date', 'timezone', 'status', 'description'],
    conditions: {
      serviceids: byParam(idList, (sla, ids) =>
        resources()
          .service.rows(ids)
          .some((service) => slaCovers(sla, service)),
      ),
    },
    relations: {
      selectServiceTags: embedded('service_tags', (sla) => sla.service_tags),
      selectSchedule: embedded('schedule', (sla) => sla.schedule),
      selectExcludedDowntimes: embedded('excluded_downtimes', (sla) => sla.excluded_downtimes),
    },
  });
}

const sliParams = z.object({
  slaid: schema.id,
  period_from: unixTime.optional(),
  period_to: unixTime.optional(),
  periods: schema.integer(1, MAX_PERIODS).optional(),
  serviceids: idList.optional(),
});

/** `sla.getsli`. As in Zabbix, its reply has JSON numbers, unlike those of other methods. */
export function getSli(context: ApiContext): Method {
  const { config, alerting } = context;
  return forUsers(async (params, { access, work, storage }) => {
    const input = parseInput(sliParams, readParams(params).params);
    const sla = requireRow(context, access, 'sla', input.slaid);
    const now = nowSeconds();
    const wanted = input.serviceids && new Set(input.serviceids);
    const services = [...config.tables.service.all()].filter(
      (service) =>
        slaCovers(sla, service) &&
        (wanted?.has(service.id) ?? true) &&
        rightOn(access, config.tables, 'service', service.id) >= Right.read,
    );
    const periods = periodsOf(sla, input, now);
    await alerting.writeEvents();
    const serviceids = services.map(({ id }) => id);
    const outages = new Map(serviceids.map((id) => [id, [] as Interval[]]));
    const hint = { source: EventSource.service, objectids: serviceids, openAt: periods[0]?.[0] ?? now };
    for await (const events of storage.events.read(hint))
      for (const { objectid, clock, r_clock } of events.filter(canBeResolved))
        outages.get(objectid)?.push([clock, r_clock || now]);

    const text = new JsonText(work);
    const formattedPeriods = periods.map(([from, till]) => ({ period_from: from, period_to: till }));
    text.write(`{"periods":${JSON.stringify(formattedPeriods)},"serviceids":${JSON.stringify(serviceids)},"sli":[`);
    for (const [row, period] of periods.entries()) {
      text.write(row === 0 ? '[' : ',[');
      for (const [column, service] of services.entries()) {
        const sli = sliOf(sla, period, service, outages.get(service.id)!, now);
        text.write((column === 0 ? '' : ',') + JSON.stringify(sli));
        if (work.isDue) await work.pause();
      }
      text.write(']');
    }
    text.write(']}');
    return text;
  });
}

/** The reporting periods, oldest first. Without `period_from`, they are counted back from the end. */
function periodsOf(
  sla: Sla,
  { period_from: from, period_to: to, periods: count }: z.infer<typeof sliParams>,
  now: number,
): Interval[] {
  const earliest = Math.max(sla.effective_date, from ?? 0);
  const maxCount = count ?? (from === undefined ? DEFAULT_PERIODS : MAX_PERIODS);
  const latest = to ?? (from !== undefined && count !== undefined ? Infinity : now);
  const isForward = from !== undefined && to === undefined;
  const periods: Interval[] = [];
  let period = periodAt(sla, isForward ? earliest : latest);
  while (periods.length < maxCount && period[0] <= latest && period[1] > earliest) {
    periods.push(period);
    period = periodAt(sla, isForward ? period[1] : period[0] - 1);
  }
  return isForward ? periods : periods.reverse();
}
