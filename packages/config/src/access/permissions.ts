import {
  entities,
  type Kind,
  mapReferences,
  type NetworkMap,
  Right,
  type SoftReferenceKind,
  UserType,
} from '@tocsin/model';
import { descendantsOf, ownersOf, type Tables } from '../tables.ts';
import type { Access } from './access.ts';

const { deny, read, write } = Right;

/** The right that a user has on one object of the configuration. Every read and write of the API goes by this. */
export function rightOn(access: Access, tables: Tables, kind: Kind, id: number): number {
  if (access.isSuperAdmin) return write;
  const isAdmin = access.type === UserType.admin;
  const { id: userid, usrgrps, roleid } = access.user;
  const byRole = isAdmin ? write : read;
  switch (kind) {
    case 'group':
      return Math.min(byRole, access.onGroup(id));
    case 'user':
      return id === userid || tables.user.get(id).usrgrps.some((each) => usrgrps.includes(each)) ? read : deny;
    case 'usergroup':
      return usrgrps.includes(id) ? read : deny;
    case 'role':
      return id === roleid ? read : deny;
    case 'token':
      return tables.token.get(id).userid === userid && access.mayDo('manage_api_tokens') ? write : deny;
    case 'proxy':
    case 'globalmacro':
    case 'mediatype':
    case 'installation':
      return read;
    case 'regexp':
    case 'correlation':
      return isAdmin ? read : deny;
    case 'source':
      return deny;
    case 'script':
      return [0, ...usrgrps].includes(tables.script.get(id).usrgrpid) ? read : deny;
    case 'drule':
      return isAdmin ? write : deny;
    case 'service':
    case 'sla':
      return byRole;
    case 'action':
      return isAdmin && leastOnMentions(access, tables, kind, id) >= read ? write : deny;
    case 'maintenance':
      return Math.min(access.mayDo('edit_maintenance') ? byRole : read, leastOnMentions(access, tables, kind, id));
    case 'map':
      return rightOnMap(access, tables, tables.map.get(id));
    case 'valuemap':
    case 'dashboard': {
      // A host is shown by the value maps and dashboards of its templates.
      const { hostid } = tables[kind].get(id);
      return (
        Math.min(byRole, access.onHosts([hostid])) ||
        (descendantsOf(tables, hostid).some((heir) => access.onHosts([heir]) >= read) ? read : deny)
      );
    }
    default:
      return Math.min(byRole, access.onHosts(ownersOf(tables, kind, id)));
  }
}

function leastOnMentions(
  access: Access,
  tables: Tables,
  kind: Kind,
  id: number,
  among?: readonly SoftReferenceKind[],
): number {
  let least: number = write;
  mapReferences(entities[kind], tables[kind].stored(id)!, (target, each) => {
    if (target !== 'dcheck' && (among?.includes(target) ?? true) && tables[target].has(Number(each)))
      least = Math.min(least, rightOn(access, tables, target, Number(each)));
    return each;
  });
  return least;
}

/** A map shows the names and problems of its elements, so it is only for those who may read them all. */
function rightOnMap(access: Access, tables: Tables, map: NetworkMap): number {
  const { id: userid, usrgrps } = access.user;
  if (leastOnMentions(access, tables, 'map', map.id, ['host', 'group', 'trigger']) < read) return deny;
  const shares = [
    ...map.users.filter((each) => each.userid === userid),
    ...map.userGroups.filter((each) => usrgrps.includes(each.usrgrpid)),
  ];
  const right =
    map.userid === userid
      ? write
      : Math.max(map.private === 0 ? read : deny, ...shares.map(({ permission }) => permission));
  return access.mayDo('edit_maps') ? right : Math.min(right, read);
}
