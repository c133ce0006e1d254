import type { InterfaceStatus } from '@tocsin/alerting';
import { editors, interfaceOf } from '@tocsin/config';
import {
  disclosableDetails,
  type GlobalMacro,
  type HostInterface,
  type HostMacro,
  isMonitored,
  MacroType,
  Status,
  type WebScenario,
} from '@tocsin/model';
import { isSuperAdmin } from '../context.ts';
import { only, own } from '../get/resource.ts';
import {
  byOwner,
  configured,
  type ConfiguredResource,
  constants,
  inheritanceConditions,
  withPartIds,
} from './configured.ts';
import type { ResourceContext } from './index.ts';
import { linked, ownerRelations } from './linked.ts';

const Availability = { unknown: 0, available: 1, unavailable: 2 } as const;

export function availabilityOf(status: InterfaceStatus | undefined): number {
  return !status ? Availability.unknown : status.error === '' ? Availability.available : Availability.unavailable;
}

export function interfaceResource(setting: ResourceContext): ConfiguredResource<HostInterface> {
  const { config, all, alerting } = setting;
  const statusOf = ({ id }: HostInterface): InterfaceStatus | undefined => alerting.status.ledgers.interfaces.get(id);
  return configured(config, 'hostinterface', {
    idName: 'interfaceid',
    editor: editors.hostinterface,
    unknownIdIsInvalid: ['update', 'delete'],
    fields: {
      details: ({ details }) => disclosableDetails(details),
      available: (row) => availabilityOf(statusOf(row)),
      error: (row) => statusOf(row)?.error ?? '',
      errors_from: (row) => (statusOf(row)?.error ? statusOf(row)!.since : 0),
      ...constants({ disable_until: 0 }),
    },
    sortable: ['dns', 'ip'],
    groupings: { hostids: ['hostid', ({ hostid }) => [hostid]] },
    lookups: {
      hostids: (id) => config.tables.hostinterface.idsWhere('hostid', id),
      itemids: (id) =>
        all()
          .item.rows([id])
          .map((item) => interfaceOf(config.tables, item)),
    },
    relations: {
      ...ownerRelations(setting, 'hostinterface'),
      selectItems: linked(all, 'items', 'item', ({ id, hostid }) =>
        config.tables.item
          .where('hostid', hostid)
          .filter((item) => interfaceOf(config.tables, item) === id)
          .map((item) => item.id),
      ),
    },
  });
}

/** Filters and searches read the same fields, so they cannot probe a secret either. */
export const macroValue = ({ type, value }: { type: number; value?: string }): string | undefined =>
  type === MacroType.secret ? undefined : value;

export function globalMacroResource({ config }: ResourceContext): ConfiguredResource<GlobalMacro> {
  return configured(config, 'globalmacro', {
    idName: 'globalmacroid',
    editor: editors.globalmacro,
    writtenBy: isSuperAdmin,
    fields: { value: macroValue },
    sortable: ['macro'],
  });
}

export function hostMacroResource(setting: ResourceContext): ConfiguredResource<HostMacro> {
  const { config, all } = setting;
  return configured(config, 'hostmacro', {
    idName: 'hostmacroid',
    editor: editors.hostmacro,
    fields: { value: macroValue },
    sortable: ['macro'],
    lookups: {
      ...byOwner(config, (id) => config.tables.hostmacro.idsWhere('hostid', id)),
      // Here alone Zabbix means the hosts that link the template.
      templateids: (id) =>
        config.tables.host
          .idsWhere('templates', id)
          .flatMap((each) => config.tables.hostmacro.idsWhere('hostid', each)),
    },
    relations: {
      ...ownerRelations(setting, 'hostmacro'),
      selectHosts: linked(all, 'hosts', 'host', ({ hostid }) => [hostid]),
      selectTemplates: linked(all, 'templates', 'template', ({ hostid }) => [hostid]),
    },
  });
}

export function webScenarioResource(setting: ResourceContext): ConfiguredResource<WebScenario> {
  const { config } = setting;
  return configured(config, 'httptest', {
    idName: 'httptestid',
    editor: editors.httptest,
    tags: ({ tags }) => tags,
    lookups: byOwner(config, (id) => config.tables.httptest.idsWhere('hostid', id)),
    conditions: {
      ...inheritanceConditions(config, 'httptest'),
      monitored: only(({ status, hostid }) => status === Status.enabled && isMonitored(config.tables.host.get(hostid))),
    },
    relations: {
      ...ownerRelations(setting, 'httptest'),
      selectSteps: own('steps', ({ id, steps }) => withPartIds(steps, 'httpstepid', 'httptestid', id)),
      selectTags: own('tags', ({ tags }) => tags),
    },
  });
}
