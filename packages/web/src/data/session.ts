import { createContext, useContext } from 'react';
import type { StringFields } from './api-types.ts';
import { call, get } from './api.ts';

/** The signed-in user, and the user's permissions. */
export interface Session {
  readonly userid: string;
  readonly username: string;
  /** Whether there is any host that the user may change. */
  readonly canEditHosts: boolean;
  readonly canCall: (method: string) => boolean;
  /** Takes the name of an action in a role's rules, such as `close_problems`. */
  readonly canPerform: (action: string) => boolean;
}

export interface RoleRules {
  readonly actions?: readonly StringFields<'name' | 'status'>[];
  readonly 'actions.default_access'?: string;
}

export const isAllowed = (
  { actions = [], 'actions.default_access': fallback = '1' }: RoleRules,
  action: string,
): boolean => (actions.find(({ name }) => name === action)?.status ?? fallback) === '1';

export const SessionContext = createContext<Session | undefined>(undefined);

export const useSession = (): Session => useContext(SessionContext)!;

/** The server enforces permissions. The page reads them only to hide what the server would refuse. */
export async function readSession(sessionid: string): Promise<Session> {
  const [{ userid, username, roleid }, methods] = await Promise.all([
    call<StringFields<'userid' | 'username' | 'roleid'>>('user.checkAuthentication', { sessionid }),
    call<string[]>('apiinfo.methods'),
  ]);
  const [[role], writable] = await Promise.all([
    get<{ rules: RoleRules }>('role', { roleids: roleid, selectRules: 'extend' }).catch(() => []),
    get('host', { editable: true, output: [], limit: 1 }).catch(() => []),
  ]);
  return {
    userid,
    username,
    canEditHosts: writable.length > 0,
    canCall: (method) => methods.includes(method),
    canPerform: (action) => isAllowed(role?.rules ?? {}, action),
  };
}
