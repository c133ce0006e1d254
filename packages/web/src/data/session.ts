import { createContext, useContext } from 'react';
import { call, get } from './api.ts';
import { lookForChanges } from './changes.ts';
import type { Texts } from './shapes.ts';

export interface Session {
  readonly userid: string;
  readonly username: string;
  /** Whether there is any host that the user may change. */
  readonly writesHosts: boolean;
  readonly may: (method: string) => boolean;
  /** By the name that a role gives the action. */
  readonly mayDo: (action: string) => boolean;
}

export interface RoleRules {
  readonly actions?: readonly Texts<'name' | 'status'>[];
  readonly 'actions.default_access'?: string;
}

export const isAllowed = (
  { actions = [], 'actions.default_access': usual = '1' }: RoleRules,
  action: string,
): boolean => (actions.find(({ name }) => name === action)?.status ?? usual) === '1';

export const SessionContext = createContext<Session | undefined>(undefined);

export const useSession = (): Session => useContext(SessionContext)!;

/** The server decides all the same. This only keeps the page from offering what it would refuse. */
export async function readSession(sessionid: string): Promise<Session> {
  const [{ userid, username, roleid }, methods] = await Promise.all([
    call<Texts<'userid' | 'username' | 'roleid'>>('user.checkAuthentication', { sessionid }),
    call<string[]>('apiinfo.methods'),
    lookForChanges(),
  ]);
  const [[role], writable] = await Promise.all([
    get<{ rules: RoleRules }>('role', { roleids: roleid, selectRules: 'extend' }).catch(() => []),
    get('host', { editable: true, output: [], limit: 1 }).catch(() => []),
  ]);
  return {
    userid,
    username,
    writesHosts: writable.length > 0,
    may: (method) => methods.includes(method),
    mayDo: (action) => isAllowed(role?.rules ?? {}, action),
  };
}
