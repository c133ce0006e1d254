import type { InterfaceStatus } from '@tocsin/alerting';
import { editors, interfaceOf, ownersOf } from '@tocsin/config';
import { expandMacros, maskSecrets } from '@tocsin/macros';
import {
  type GlobalMacro,
  type HostInterface,
  type HostMacro,
  isMonitored,
  MacroType,
  Status,
  type WebScenario,
} from '@tocsin/model';
import { isSuperAdmin } from '../context.ts';
import { looseBoolean, type Params, readParam } from '../get/options.ts';
import { byFlag, embedded } from '../get/resource.ts';
import { byOwner, constantFields, inheritanceConditions, through, withPartIds } from './common.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { detailsFor } from './passwords.ts';
import { ownerRelations, relatedByIds } from './relations.ts';

const StepPostType = { raw: 0, form: 1 } as const;
const Availability = { unknown: 0, available: 1, unavailable: 2 } as const;

export function availabilityOf(status: InterfaceStatus | undefined): number {
  if (!status) return Availability.unknown;
  return status.error === '' ? Availability.available : Availability.unavailable;
}

export function interfaceResource(context: ResourceContext): ConfigResource<HostInterface> {
  const { config, resources, alerting } = context;
  const statusOf = ({ id }: HostInterface): InterfaceStatus | undefined => alerting.state.tables.interfaces.get(id);
  return defineResource(config, 'hostinterface', {
    idName: 'interfaceid',
    editor: editors.hostinterface,
    unknownIdIsInvalid: ['update', 'delete'],
    fields: {
      details: ({ id, details }, _, access) => detailsFor(access, 'hostinterface', id, details),
      available: (row) => availabilityOf(statusOf(row)),
      error: (row) => statusOf(row)?.error ?? '',
      errors_from: (row) => (statusOf(row)?.error ? statusOf(row)!.since : 0),
      ...constantFields({ disable_until: 0 }),
    },
    textFields: ['error'],
    sortable: ['dns', 'ip'],
    groupings: { hostids: ['hostid', ({ hostid }) => [hostid]] },
    lookups: {
      hostids: (id) => config.tables.hostinterface.idsWhere('hostid', id),
      itemids: (id) => (config.tables.item.has(id) ? [interfaceOf(config.tables, config.tables.item.get(id))] : []),
      triggerids: through(
        (id) => ownersOf(config.tables, 'trigger', id),
        (id) => config.tables.hostinterface.idsWhere('hostid', id),
      ),
    },
    relations: {
      ...ownerRelations(context, 'hostinterface'),
      selectItems: relatedByIds(resources, 'items', 'item', ({ id, hostid }) =>
        config.tables.item
          .where('hostid', hostid)
          .filter((item) => interfaceOf(config.tables, item) === id)
          .map((item) => item.id),
      ),
    },
  });
}

/** A macro's value, unless it is secret. Filters and searches use this too, so they cannot probe a secret. */
export const macroValue = ({ type, value }: { type: number; value?: string }): string | undefined =>
  type === MacroType.secret ? undefined : value;

export function globalMacroResource({ config }: ResourceContext): ConfigResource<GlobalMacro> {
  return defineResource(config, 'globalmacro', {
    idName: 'globalmacroid',
    editor: editors.globalmacro,
    writtenBy: isSuperAdmin,
    fields: { value: macroValue },
    sortable: ['macro'],
  });
}

export function hostMacroResource(context: ResourceContext): ConfigResource<HostMacro> {
  const { config, resources } = context;
  return defineResource(config, 'hostmacro', {
    idName: 'hostmacroid',
    editor: editors.hostmacro,
    fields: { value: macroValue },
    sortable: ['macro'],
    lookups: {
      ...byOwner(config, (id) => config.tables.hostmacro.idsWhere('hostid', id)),
      // In Zabbix, this method's `templateids` means the hosts that are linked to the templates.
      templateids: (id) =>
        config.tables.host
          .idsWhere('templates', id)
          .flatMap((hostid) => config.tables.hostmacro.idsWhere('hostid', hostid)),
    },
    // In Zabbix, only the macros of an inherited host prototype count as inherited.
    conditions: { inherited: byFlag(() => false) },
    relations: {
      ...ownerRelations(context, 'hostmacro'),
      selectHosts: relatedByIds(resources, 'hosts', 'host', ({ hostid }) => [hostid]),
    },
  });
}

export function webScenarioResource(context: ResourceContext): ConfigResource<WebScenario> {
  const { config } = context;
  function expandIf(flag: string, params: Params, text: string, hostid: number): string {
    if (!readParam(params, flag, looseBoolean)) return text;
    const user = maskSecrets(config.macros.scope(hostid));
    return expandMacros(text, { user, builtIn: (macro) => config.macros.builtIn(hostid, macro, user) });
  }
  return defineResource(config, 'httptest', {
    idName: 'httptestid',
    editor: editors.httptest,
    fields: { name: ({ name, hostid }, params) => expandIf('expandName', params, name, hostid) },
    durationFields: ['delay'],
    groupings: { hostids: ['hostid', ({ hostid }) => [hostid]] },
    tags: ({ tags }) => tags,
    lookups: byOwner(config, (id) => config.tables.httptest.idsWhere('hostid', id)),
    conditions: {
      ...inheritanceConditions(config, 'httptest'),
      monitored: byFlag(
        ({ status, hostid }) => status === Status.enabled && isMonitored(config.tables.host.get(hostid)),
      ),
    },
    relations: {
      ...ownerRelations(context, 'httptest'),
      selectSteps: embedded('steps', ({ id, hostid, steps }, _, params) => {
        const named = steps.map((step) => ({
          ...step,
          name: expandIf('expandStepName', params, step.name, hostid),
          post_type: typeof step.posts === 'string' ? StepPostType.raw : StepPostType.form,
        }));
        return withPartIds(named, 'httpstepid', 'httptestid', id);
      }),
      selectTags: embedded('tags', ({ tags }) => tags),
    },
  });
}
