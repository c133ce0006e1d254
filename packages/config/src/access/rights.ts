import {
  type BusinessService,
  entities,
  hasTag,
  type Kind,
  mapReferences,
  Right,
  type Sla,
  UserType,
} from '@tocsin/model';
import type { Tables } from '../tables.ts';
import type { Access } from './access.ts';
import { baseRightOn } from './permissions.ts';
import { readsAllServices, rightOnService } from './service-rights.ts';

/** The right that a user has on one object of the configuration. Every read and write of the API checks this. */
export function rightOn(access: Access, tables: Tables, kind: Kind, id: number): number {
  const readsService = (serviceid: number): boolean => rightOnService(access, tables, serviceid) >= Right.read;
  switch (kind) {
    case 'service':
      return rightOnService(access, tables, id);
    case 'sla': {
      if (access.type >= UserType.admin && access.mayDo('manage_sla')) return Right.write;
      const isCoveredAndReadable = (serviceid: number): boolean =>
        slaCovers(tables.sla.get(id), tables.service.get(serviceid)) && readsService(serviceid);
      return readsAllServices(access, tables) || tables.service.ids().some(isCoveredAndReadable)
        ? Right.read
        : Right.deny;
    }
    case 'action':
      return access.isSuperAdmin || actionReferences(tables, id, 'service').every(readsService)
        ? baseRightOn(access, tables, kind, id)
        : Right.deny;
    default:
      return baseRightOn(access, tables, kind, id);
  }
}

/** An SLA applies to every service that has one of its service tags. */
export function slaCovers({ service_tags: conditions }: Sla, { tags }: BusinessService): boolean {
  return conditions.some((condition) => hasTag(tags, condition));
}

/** The ids of the objects of one kind that an action's conditions and operations refer to. */
export function actionReferences({ action }: Tables, actionid: number, wantedKind: Kind): number[] {
  const ids: number[] = [];
  mapReferences(entities.action, action.get(actionid), (kind, id) => {
    if (kind === wantedKind) ids.push(Number(id));
    return id;
  });
  return ids;
}
