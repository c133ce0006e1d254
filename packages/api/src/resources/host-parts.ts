import { editors } from '@tocsin/config';
import { type GlobalMacro, type HostInterface, type HostMacro, MacroType } from '@tocsin/model';
import type { Context } from '../context.ts';
import { related } from '../get/resource.ts';
import { configured, type ConfiguredResource, constants } from './configured.ts';
import type { Resources } from './index.ts';
import { interfaceOf } from './items.ts';

const Availability = { unknown: 0, available: 1, unavailable: 2 } as const;

export function interfaceResource(
  { config, alerting: { status } }: Context,
  all: () => Resources,
): ConfiguredResource<HostInterface> {
  return configured(config, 'hostinterface', {
    idName: 'interfaceid',
    editor: editors.hostinterface,
    unknownIdIsInvalid: ['update', 'delete'],
    fields: {
      available({ id }) {
        const error = status.interfaces.get(id)?.error;
        return error === undefined
          ? Availability.unknown
          : error === ''
            ? Availability.available
            : Availability.unavailable;
      },
      error: ({ id }) => status.interfaces.get(id)?.error ?? '',
      errors_from: ({ id }) => (status.interfaces.get(id)?.error ? status.interfaces.get(id)!.since : 0),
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
      selectHosts: related(
        'hosts',
        () => all().host,
        ({ hostid }) => all().host.rows([hostid]),
      ),
      selectItems: related(
        'items',
        () => all().item,
        ({ id, hostid }) =>
          config.tables.item.where('hostid', hostid).filter((item) => interfaceOf(config.tables, item) === id),
      ),
    },
  });
}

/** Filters and searches read the same fields, so they cannot probe a secret either. */
const macroFields = { value: ({ type, value }: GlobalMacro) => (type === MacroType.secret ? undefined : value) };

export function globalMacroResource({ config }: Context): ConfiguredResource<GlobalMacro> {
  return configured(config, 'globalmacro', {
    idName: 'globalmacroid',
    editor: editors.globalmacro,
    fields: macroFields,
    sortable: ['macro'],
  });
}

export function hostMacroResource({ config }: Context, all: () => Resources): ConfiguredResource<HostMacro> {
  const ofHost = (id: number): readonly number[] => config.tables.hostmacro.idsWhere('hostid', id);
  return configured(config, 'hostmacro', {
    idName: 'hostmacroid',
    editor: editors.hostmacro,
    fields: { ...macroFields, ...constants({ automatic: 0 }) },
    sortable: ['macro'],
    lookups: {
      hostids: ofHost,
      templateids: ofHost,
      groupids: (id) => config.tables.host.idsWhere('groups', id).flatMap(ofHost),
    },
    relations: {
      selectHosts: related(
        'hosts',
        () => all().host,
        ({ hostid }) => all().host.rows([hostid]),
      ),
      selectTemplates: related(
        'templates',
        () => all().template,
        ({ hostid }) => all().template.rows([hostid]),
      ),
    },
  });
}
