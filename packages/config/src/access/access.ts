import {
  EventSource,
  isSighting,
  type MonitoringEvent,
  Right,
  type Role,
  Status,
  type User,
  type UserGroup,
  UserType,
} from '@tocsin/model';
import type { Tables } from '../tables.ts';

/** What one user may see and do. It holds only while the tables stay as they are. */
export class Access {
  readonly user: User;
  readonly type: number;
  /** A user in any disabled group can neither sign in nor be told anything. */
  readonly isEnabled: boolean;
  readonly #rules: Role['rules'];
  readonly #rights = new Map<number, number>();
  readonly #tagFilters: UserGroup['tag_filters'];

  constructor(
    private readonly tables: Tables,
    userid: number,
  ) {
    this.user = tables.user.get(userid);
    const [role, groups] = [
      tables.role.find(this.user.roleid),
      this.user.usrgrps.flatMap((id) => tables.usergroup.find(id) ?? []),
    ];
    this.type = role?.type ?? UserType.user;
    this.#rules = role?.rules ?? { 'api.access': 0 };
    this.isEnabled = groups.every((group) => group.users_status === Status.enabled);
    this.#tagFilters = groups.flatMap((group) => group.tag_filters);
    for (const { id, permission } of groups.flatMap((group) => group.rights))
      this.#rights.set(id, strongest([permission, this.#rights.get(id)]));
  }

  get isSuperAdmin(): boolean {
    return this.type === UserType.superAdmin;
  }

  onGroup(groupid: number): number {
    return this.isSuperAdmin ? Right.write : (this.#rights.get(groupid) ?? Right.deny);
  }

  onGroups(groupids: readonly number[]): number {
    return this.isSuperAdmin ? Right.write : strongest(groupids.map((id) => this.#rights.get(id)));
  }

  /** The least right that the user has on any of these hosts or templates. */
  onHosts(hostids: readonly number[]): number {
    return hostids.reduce<number>(
      (least, id) => Math.min(least, this.onGroups(this.tables.host.find(id)?.groups ?? [])),
      Right.write,
    );
  }

  /** Why the user may not see an event, if so. */
  obstacleTo({ source, hostids, tags }: Pick<MonitoringEvent, 'source' | 'hostids' | 'tags'>): string | undefined {
    if (this.isSuperAdmin || source === EventSource.service) return undefined;
    if (isSighting(source)) return this.type === UserType.admin ? undefined : 'only administrators may see discovery';
    if (this.onHosts(hostids) < Right.read) return 'the user may not read the host';
    if (source !== EventSource.trigger || this.#tagFilters.length === 0) return undefined;
    const groups = hostids.flatMap((id) => this.tables.host.get(id).groups);
    const lets = ({ groupid, tag, value }: UserGroup['tag_filters'][number]): boolean =>
      groups.includes(groupid) &&
      (tag === '' || tags.some((each) => each.tag === tag && (value === '' || each.value === value)));
    return this.#tagFilters.some(lets) ? undefined : "the user's tag filters hide the problem";
  }

  /** By the rules of the user's role. */
  mayCall(method: string): boolean {
    const { 'api.access': access = 1, 'api.mode': isAllowList = 0, api: listed = [] } = this.#rules;
    const [object, verb] = method.split('.');
    const isListed = listed.some((mask) =>
      ['*', '*.*', method, `${object}.*`, `*.${verb}`].includes(mask.toLowerCase()),
    );
    return access === 1 && (listed.length === 0 || isListed === Boolean(isAllowList));
  }

  /** Such as `close_problems` or `execute_scripts`. */
  mayDo(action: string): boolean {
    return (
      (this.#rules.actions?.find(({ name }) => name === action)?.status ??
        this.#rules['actions.default_access'] ??
        1) === 1
    );
  }
}

/** A denial anywhere wins, and so does having no right at all. */
function strongest(rights: readonly (number | undefined)[]): number {
  return rights.includes(Right.deny) ? Right.deny : Math.max(Right.deny, ...rights.map((each) => each ?? Right.deny));
}
