import { type Access, readsAllServices, rightOn as rightByGroups, rightOnService, type Tables } from '@tocsin/config';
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

/** The right that a user has on one object. Every read and write of the API goes by this. */
export function rightOn(access: Access, tables: Tables, kind: Kind, id: number): number {
  const reads = (serviceid: number): boolean => rightOnService(access, tables, serviceid) >= Right.read;
  switch (kind) {
    case 'service':
      return rightOnService(access, tables, id);
    case 'sla': {
      if (access.type >= UserType.admin && access.mayDo('manage_sla')) return Right.write;
      const isOfInterest = (each: number): boolean =>
        isUnder(tables.sla.get(id), tables.service.get(each)) && reads(each);
      return readsAllServices(access, tables) || tables.service.ids().some(isOfInterest) ? Right.read : Right.deny;
    }
    case 'action':
      return access.isSuperAdmin || mentionedBy(tables, id, 'service').every(reads)
        ? rightByGroups(access, tables, kind, id)
        : Right.deny;
    default:
      return rightByGroups(access, tables, kind, id);
  }
}

export const isUnder = ({ service_tags: conditions }: Sla, { tags }: BusinessService): boolean =>
  conditions.some((each) => hasTag(tags, each));

export function mentionedBy({ action }: Tables, actionid: number, wanted: Kind): number[] {
  const ids: number[] = [];
  mapReferences(entities.action, action.get(actionid), (kind, id) => (kind === wanted && ids.push(Number(id)), id));
  return ids;
}
