import { randomBytes } from 'node:crypto';
import { type Lockout, passwordHashing } from '@tocsin/auth';
import {
  type Access,
  editors,
  effectiveRules,
  HashedPassword,
  hasVersion7Defaults,
  type Input,
  mergeRules,
  verifyPassword,
} from '@tocsin/config';
import {
  entities,
  Forbidden,
  GroupType,
  idOfPart,
  InvalidInput,
  MediaKind,
  Right,
  type Role,
  type Row,
  schema,
  type User,
  type UserGroup,
  type UserMedia,
} from '@tocsin/model';
import { hashSecret } from '@tocsin/runtime';
import { anyUser, type ApiContext, forUsers, isSuperAdmin, type Method } from '../context.ts';
import { looseBoolean, readParam, toReplyForm, unixTime } from '../get/options.ts';
import { byList, byParam, embedded, embeddedOne } from '../get/resource.ts';
import { mapInSlices, parseList } from '../request/lists.ts';
import { constantFields, withPartIds } from './common.ts';
import { type ConfigResource, defineResource, inputObject } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { relatedByIds } from './relations.ts';

export function roleResource({ config, resources }: ResourceContext): ConfigResource<Role> {
  return defineResource(config, 'role', {
    idName: 'roleid',
    editor: editors.role,
    writtenBy: isSuperAdmin,
    adapt(input, before) {
      const { rules, type } = entities.role.parsePatch({ rules: input.rules, type: input.type });
      return rules && before ? { ...input, rules: mergeRules(before, rules, type ?? before.type) } : input;
    },
    relations: {
      selectRules: embeddedOne('rules', effectiveRules),
      selectUsers: relatedByIds(resources, 'users', 'user', ({ id }) => config.tables.user.idsWhere('roleid', id)),
    },
  });
}

export function userGroupResource({ config, resources }: ResourceContext): ConfigResource<UserGroup> {
  const onGroups = ({ rights }: Pick<UserGroup, 'rights'>, type: number): UserGroup['rights'] =>
    rights.filter(({ id }) => config.tables.group.find(id)?.type === type);
  const readableRights = (group: UserGroup, type: number, access: Access): UserGroup['rights'] =>
    onGroups(group, type).filter(({ id }) => access.onGroup(id) >= Right.read);
  return defineResource(config, 'usergroup', {
    idName: 'usrgrpid',
    editor: editors.usergroup,
    writtenBy: isSuperAdmin,
    publicNames: [
      'name',
      'users_status',
      'gui_access',
      'debug_mode',
      'mfa_status',
      'selectUsers',
      'selectHostGroupRights',
      'selectTemplateGroupRights',
      'selectTagFilters',
    ],
    adapt(
      { hostgroup_rights: ofHosts, templategroup_rights: ofTemplates, userids, ...input },
      before = { rights: [] } as unknown as UserGroup,
    ) {
      const rights =
        (ofHosts ?? ofTemplates) &&
        [ofHosts ?? onGroups(before, GroupType.host), ofTemplates ?? onGroups(before, GroupType.template)].flat();
      return { ...input, rights: input.rights ?? rights, users: input.users ?? userids };
    },
    lookups: { userids: (id) => config.tables.user.find(id)?.usrgrps ?? [] },
    conditions: {
      status: byParam(schema.flag, (group, wanted) => group.users_status === wanted),
      mfa_status: byList((group) => group.mfa_status),
      mfaids: byList(({ mfaid }) => mfaid),
      with_gui_access: byList((group) => group.gui_access),
    },
    relations: {
      selectUsers: relatedByIds(resources, 'users', 'user', ({ id }) => config.tables.user.idsWhere('usrgrps', id)),
      selectRights: embedded('rights', ({ rights }) => rights),
      selectHostGroupRights: embedded('hostgroup_rights', (group, access) =>
        readableRights(group, GroupType.host, access),
      ),
      selectTemplateGroupRights: embedded('templategroup_rights', (group, access) =>
        readableRights(group, GroupType.template, access),
      ),
      selectTagFilters: embedded('tag_filters', (group, access) =>
        group.tag_filters.filter(({ groupid }) => access.onGroup(groupid) >= Right.read),
      ),
    },
  });
}

/** The fields that users may change on their own account. */
const PROFILE_FIELDS = [
  'userid',
  'passwd',
  'current_passwd',
  'medias',
  'url',
  'autologin',
  'autologout',
  'lang',
  'refresh',
  'theme',
  'rows_per_page',
  'timezone',
];

export function userResource({ config, resources }: ResourceContext, lockout: Lockout): ConfigResource<User> {
  const mediaOf = ({ id, medias }: User, access: Access): User['medias'] =>
    access.isSuperAdmin || access.user.id === id ? medias : [];
  const formatMedia = (medium: UserMedia): object => ({
    ...medium,
    provisioned: 0,
    userdirectory_mediaid: 0,
    sendto:
      config.tables.mediatype.get(medium.mediatypeid).type === MediaKind.email
        ? medium.sendto.split('\n')
        : medium.sendto,
  });

  async function adapt(
    { alias, user_medias: legacy, current_passwd: current, ...input }: Input,
    before: User | undefined,
    access: Access,
  ): Promise<Input> {
    const hashInTurn = <T>(hash: () => Promise<T>): Promise<T> => passwordHashing.run(`user ${access.user.id}`, hash);
    if (
      input.passwd !== undefined &&
      before?.id === access.user.id &&
      !(await hashInTurn(() => verifyPassword(typeof current === 'string' ? current : '', before.passwordHash)))
    ) {
      throw new InvalidInput('must be your current password', ['current_passwd']);
    }
    const logsOut = !before && hasVersion7Defaults(config.tables) && !Number(input.autologin);
    const user = {
      ...(logsOut && { autologout: '15m' }),
      ...input,
      username: input.username ?? alias,
      medias: input.medias ?? legacy,
    };
    return {
      ...user,
      passwd:
        input.passwd === undefined ? undefined : await hashInTurn(() => HashedPassword.of(config.tables, user, before)),
    };
  }

  const resource = defineResource(config, 'user', {
    idName: 'userid',
    editor: editors.user,
    writtenBy: isSuperAdmin,
    adapt,
    publicNames: ['username', 'name', 'surname', 'selectMedias', 'selectMediatypes', 'selectUsrgrps', 'selectRole'],
    isOwn: ({ id }, access) => id === access.user.id,
    omittedFields: ['unblocks'],
    fields: {
      attempt_failed: ({ username }) => lockout.failuresOf(username)?.count ?? 0,
      attempt_ip: ({ username }) => lockout.failuresOf(username)?.lastAddress ?? '',
      attempt_clock: ({ username }) => Math.floor((lockout.failuresOf(username)?.lastAtMs ?? 0) / 1000),
      ...constantFields({ userdirectoryid: 0, ts_provisioned: 0, provisioned: 0 }),
    },
    extras: ({ id }, params) =>
      readParam(params, 'getAccess', looseBoolean) ? config.accessOf(id)?.groupSettings : undefined,
    sortable: ['username'],
    lookups: { usrgrpids: (id) => config.tables.user.idsWhere('usrgrps', id) },
    conditions: {
      mediatypeids: byList((user, access) => mediaOf(user, access).map(({ mediatypeid }) => mediatypeid)),
      mediaids: byList((user, access) => mediaOf(user, access).map((_, index) => idOfPart(user.id, index))),
    },
    relations: {
      selectMedias: embedded('medias', (user, access) =>
        withPartIds(mediaOf(user, access).map(formatMedia), 'mediaid', 'userid', user.id),
      ),
      selectMediatypes: relatedByIds(resources, 'mediatypes', 'mediatype', (user, access) => [
        ...new Set(mediaOf(user, access).map(({ mediatypeid }) => mediatypeid)),
      ]),
      selectUsrgrps: relatedByIds(resources, 'usrgrps', 'usergroup', ({ usrgrps }) => usrgrps),
      selectRole: relatedByIds(resources, 'role', 'role', ({ roleid }) => [roleid], { isSingle: true }),
    },
  });

  const update = forUsers(async (params, caller) => {
    const { access, origin } = caller;
    if (access.isSuperAdmin) return resource.update.run(params, caller);
    const [input, secondInput] = await parseList(inputObject, params);
    if (
      secondInput ||
      Number(input?.userid) !== access.user.id ||
      !Object.keys(input!).every((name) => PROFILE_FIELDS.includes(name))
    ) {
      throw new Forbidden(`you may change only your own ${PROFILE_FIELDS.slice(1).join(', ')}`);
    }
    const { userid: _, ...profile } = await adapt(input!, access.user, access);
    await config.write(origin, (transaction) =>
      transaction.withoutAccessChecks(() => editors.user.update(transaction, access.user.id, profile)),
    );
    return { userids: [String(access.user.id)] };
  });
  return { ...resource, update };
}

export function tokenResource({ config }: ResourceContext): ConfigResource<Row<'token'>> {
  return defineResource(config, 'token', {
    idName: 'tokenid',
    editor: editors.token,
    writtenBy: anyUser,
    adapt: (input, before, access) => ({ ...input, userid: input.userid ?? before?.userid ?? access.user.id }),
    fields: { creator_userid: (token) => token.creator_userid || token.userid, ...constantFields({ lastaccess: 0 }) },
    sortable: ['name', 'lastaccess', 'status', 'expires_at', 'created_at'],
    lookups: { userids: (id) => config.tables.token.idsWhere('userid', id) },
    conditions: {
      token: byParam(schema.text(64), ({ secretHash }, token) => secretHash === hashSecret(token)),
      valid_at: byParam(unixTime, ({ expires_at: end }, time) => end === 0 || end > time),
      expired_at: byParam(unixTime, ({ expires_at: end }, time) => end !== 0 && end <= time),
    },
  });
}

/** `token.generate`. Its reply is the only place where a token appears, because only a hash is stored. */
export function generateTokens({ config }: ApiContext): Method {
  return forUsers(async (params, { origin }) => {
    const tokens = await mapInSlices(await parseList(schema.id, params), (tokenid) => ({
      tokenid,
      token: randomBytes(32).toString('hex'),
    }));
    await config.write(origin, (transaction) =>
      tokens.forEach(({ tokenid, token }) =>
        transaction.update('token', transaction.require('token', tokenid).id, { secretHash: hashSecret(token) }),
      ),
    );
    return toReplyForm(tokens);
  });
}
