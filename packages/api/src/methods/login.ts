import type { Authenticator } from '@tocsin/auth';
import type { Access } from '@tocsin/config';
import { InvalidInput, parseInput, schema } from '@tocsin/model';
import { z } from 'zod';
import { looseBoolean, toReplyForm } from '../get/options.ts';

const loginParams = z.object({
  username: schema.text(255).optional(),
  /** The older name of `username`. */
  user: schema.text(255).optional(),
  password: schema.text(1024),
  userData: looseBoolean.default(false),
});

/** `user.login`. Returns the session token, or with `userData` the user and the token. */
export async function login(authenticator: Authenticator, params: unknown, address: string): Promise<string | object> {
  const { user, username = user, password, userData } = parseInput(loginParams, params);
  if (username === undefined) throw new InvalidInput('is required', ['username']);
  const { access, token } = await authenticator.login(username, password, address);
  return userData ? formatUser(access, token, address) : token;
}

/** `user.checkAuthentication`. Returns the user of a session or an API token. */
export async function checkAuthentication(
  authenticator: Authenticator,
  params: unknown,
  address: string,
): Promise<object> {
  const { sessionid, token } = (params ?? {}) as { sessionid?: string; token?: unknown };
  return formatUser(await authenticator.identify(sessionid ?? token), sessionid, address);
}

/** As in Zabbix, `type`, `debug_mode` and `auth_type` are numbers here. */
function formatUser(access: Access, sessionid: string | undefined, userip: string): object {
  const { id, passwordHash: _, usrgrps: __, medias: ___, unblocks: ____, ...fields } = access.user;
  const { gui_access, debug_mode } = access.groupSettings;
  const strings = toReplyForm({ userid: id, ...fields, userdirectoryid: 0, gui_access, userip, sessionid });
  return { ...(strings as object), type: access.type, debug_mode, auth_type: 0, deprovisioned: false };
}
