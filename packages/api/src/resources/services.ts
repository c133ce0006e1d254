import { type Interval, periodAt, ServiceTree, sliOf } from '@tocsin/alerting';
import { editors, writesSomeService } from '@tocsin/config';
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
import { groupBy } from '@tocsin/utils';
import { z } from 'zod';
import { type Context, forUsers, type Method, permittedRow } from '../context.ts';
import { idList, readParams, unixTime } from '../get/options.ts';
import { among, own, when } from '../get/resource.ts';
import { isUnder, rightOn } from '../rights.ts';
import { configured, type ConfiguredResource } from './configured.ts';
import type { ResourceContext } from './index.ts';
import { linked } from './linked.ts';
import { serviceEditorFor } from './service-editor.ts';

const MAX_PERIODS = 100;
const DEFAULT_PERIODS = 20;

export function serviceResource({
  config,
  all,
  alerting: { status },
}: ResourceContext): ConfiguredResource<BusinessService> {
  const parents = ({ id }: BusinessService): readonly number[] => config.tables.service.idsWhere('children', id);
  let known: { stamp: string; tree: ServiceTree } | undefined;
  function tree(): ServiceTree {
    const stamp = `${config.revision} ${status.version}`;
    if (known?.stamp !== stamp) known = { stamp, tree: new ServiceTree(config.tables, status.problems.values()) };
    return known.tree;
  }
  return configured(config, 'service', {
    idName: 'serviceid',
    editor: serviceEditorFor,
    writtenBy: (access) => writesSomeService(access, config.tables),
    fields: {
      status: ({ id }) => status.events.get(status.ledgers.serviceProblems.get(id) ?? 0)?.severity ?? SERVICE_OK,
      readonly: ({ id }, _, access) => rightOn(access, config.tables, 'service', id) < Right.write,
    },
    sortable: ['name', 'status', 'sortorder', 'created_at'],
    tags: ({ tags }) => tags,
    conditions: {
      // To a user who sees none of its parents, a service is a root.
      parentids: among((service, access) => {
        const seen = parents(service).filter((id) => rightOn(access, config.tables, 'service', id) >= Right.read);
        return seen.length > 0 ? seen : 0;
      }),
      childids: among(({ children }) => children),
      slaids: when(idList, (service, ids) =>
        all()
          .sla.rows(ids)
          .some((sla) => isUnder(sla, service)),
      ),
    },
    relations: {
      selectChildren: linked(all, 'children', 'service', ({ children }) => children),
      selectParents: linked(all, 'parents', 'service', parents),
      selectTags: own('tags', ({ tags }) => tags),
      selectProblemTags: own('problem_tags', (service) => service.problem_tags),
      selectStatusRules: own('status_rules', (service) => service.status_rules),
      selectProblemEvents: own('problem_events', ({ id }, access) =>
        tree()
          .rootCauses(id)
          .filter((each) => !access.obstacleTo(each))
          .map(({ eventid, severity, name }) => ({ eventid, severity, name })),
      ),
    },
  });
}

export function slaResource({ config, all }: ResourceContext): ConfiguredResource<Sla> {
  return configured(config, 'sla', {
    idName: 'slaid',
    editor: editors.sla,
    sortable: ['name', 'period', 'slo', 'effective_date', 'timezone', 'status', 'description'],
    conditions: {
      serviceids: when(idList, (sla, ids) =>
        all()
          .service.rows(ids)
          .some((service) => isUnder(sla, service)),
      ),
    },
    relations: {
      selectServiceTags: own('service_tags', (sla) => sla.service_tags),
      selectSchedule: own('schedule', (sla) => sla.schedule),
      selectExcludedDowntimes: own('excluded_downtimes', (sla) => sla.excluded_downtimes),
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

/** Its numbers are numbers, as in Zabbix. */
export function getSli(context: Context): Method {
  const { config, alerting, storage } = context;
  return forUsers(async (params, { access }) => {
    const given = parseInput(sliParams, readParams(params).params);
    const [sla, now] = [permittedRow(context, access, 'sla', given.slaid), nowSeconds()];
    const services = [...config.tables.service.all()].filter(
      (each) =>
        isUnder(sla, each) &&
        (given.serviceids?.includes(each.id) ?? true) &&
        rightOn(access, config.tables, 'service', each.id) >= Right.read,
    );
    const periods = periodsOf(sla, given, now);
    await alerting.archive();
    const events = await storage.events.all({
      source: EventSource.service,
      objectids: services.map(({ id }) => id),
      openAt: periods[0]?.[0] ?? now,
    });
    const outages = groupBy(events.filter(canBeResolved), ({ objectid }) => objectid);
    return {
      periods: periods.map(([from, till]) => ({ period_from: from, period_to: till })),
      serviceids: services.map(({ id }) => id),
      sli: periods.map((period) =>
        services.map((service) =>
          sliOf(
            sla,
            period,
            service,
            (outages.get(service.id) ?? []).map(({ clock, r_clock }) => [clock, r_clock || now]),
            now,
          ),
        ),
      ),
    };
  });
}

/** Oldest first. Without a beginning, they are the last ones up to the end. */
function periodsOf(
  sla: Sla,
  { period_from: from, period_to: to, periods: count }: z.infer<typeof sliParams>,
  now: number,
): Interval[] {
  const [earliest, most] = [
    Math.max(sla.effective_date, from ?? 0),
    count ?? (from === undefined ? DEFAULT_PERIODS : MAX_PERIODS),
  ];
  const latest = to ?? (from !== undefined && count !== undefined ? Infinity : now);
  const isForward = from !== undefined && to === undefined;
  const periods: Interval[] = [];
  for (
    let period = periodAt(sla, isForward ? earliest : latest);
    periods.length < most && period[0] <= latest && period[1] > earliest;
  ) {
    periods.push(period);
    period = periodAt(sla, isForward ? period[1] : period[0] - 1);
  }
  return isForward ? periods : periods.reverse();
}
