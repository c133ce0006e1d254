// The users whom escalation cases notify. A batch shares them, because hashing a password is slow.
import { forAll } from './runner.mjs';
import { PASSWORD } from './stage.mjs';

const Permission = { deny: 0, read: 2, write: 3 };

export const HOST_GROUPS = ['web', 'db', 'vault'];
export const MEDIA_TYPES = ['chat', 'pager', 'off'];

export const USER_GROUPS = {
  everything: { rights: { web: 'write', db: 'write', vault: 'write' } },
  web: { rights: { web: 'read' } },
  db: { rights: { db: 'read' } },
  'no-vault': { rights: { web: 'read', db: 'read', vault: 'deny' } },
  shop: { rights: { web: 'read', db: 'read' }, tags: [['web', 'app', 'shop']] },
  teams: {
    rights: { web: 'read', db: 'read' },
    tags: [
      ['web', 'team', ''],
      ['db', '', ''],
    ],
  },
  disabled: { rights: { web: 'read', db: 'read', vault: 'read' }, users_status: 1 },
};

/** Every day but today and tomorrow, so that no batch sees such a period begin. */
function otherDays() {
  const today = (new Date().getDay() + 6) % 7;
  return [2, 3, 4, 5, 6].map((ahead) => `${((today + ahead) % 7) + 1},00:00-24:00`).join(';');
}

export const USERS = {
  operator: { groups: ['everything'], media: [['chat']] },
  both: { groups: ['everything'], media: [['chat'], ['pager'], ['pager'], ['off']] },
  severe: {
    groups: ['everything'],
    media: [
      ['chat', { severity: 0b00_1110 }],
      ['pager', { severity: 0b11_1000 }],
    ],
  },
  away: {
    groups: ['everything'],
    media: [
      ['chat', { period: otherDays() }],
      ['pager', { period: '1-5,00:00-24:00;6-7,00:00-24:00' }],
      ['pager', { active: 1 }],
    ],
  },
  unreachable: { groups: ['everything'], media: [] },
  web: { groups: ['web'], media: [['chat']] },
  'web-and-db': { groups: ['web', 'db'], media: [['pager']] },
  denied: { groups: ['everything', 'no-vault'], media: [['chat']] },
  shop: { groups: ['shop'], media: [['chat']] },
  teams: { groups: ['teams', 'web'], media: [['chat']] },
  gone: { groups: ['everything', 'disabled'], media: [['chat']] },
  root: { groups: ['no-vault', 'shop'], media: [['pager']], roleid: '3' },
};

const idsByName = async (names, create) =>
  Object.fromEntries(await forAll(names, async (name) => [name, await create(name)]));

/** Resolves with the ids of the host groups, media types, user groups and users, and the operator's token. */
export async function createUsers(stage, text) {
  const { run } = stage;
  const hostGroups = await idsByName(HOST_GROUPS, (name) => stage.create('hostgroup', { name: `${run}-${name}` }));
  const mediaTypes = await idsByName(MEDIA_TYPES, (name) =>
    stage.createWebhook(name, {
      status: Number(name === 'off'),
      // The pager has no template for updates.
      message_templates: (name === 'pager' ? [0, 1] : [0, 1, 2]).map((recovery) => ({
        eventsource: 0,
        recovery,
        subject: `{ACTION.NAME} ${name} template ${recovery}`,
        message: text,
      })),
    }),
  );
  const userGroups = await idsByName(Object.keys(USER_GROUPS), (name) => {
    const { rights, tags = [], ...fields } = USER_GROUPS[name];
    return stage.create('usergroup', {
      name: `${run}-${name}`,
      hostgroup_rights: Object.entries(rights).map(([group, right]) => ({
        id: hostGroups[group],
        permission: Permission[right],
      })),
      tag_filters: tags.map(([group, tag, value]) => ({ groupid: hostGroups[group], tag, value })),
      ...fields,
    });
  });
  const users = await idsByName(Object.keys(USERS), (name) => {
    const { groups, media, roleid = '1' } = USERS[name];
    return stage.create('user', {
      username: `${run}-${name}`,
      passwd: PASSWORD,
      roleid,
      usrgrps: groups.map((group) => ({ usrgrpid: userGroups[group] })),
      medias: media.map(([type, fields], index) => ({
        mediatypeid: mediaTypes[type],
        sendto: `${name}/${type}${index}`,
        ...fields,
      })),
    });
  });
  const operator = await stage.api('user.login', { username: `${run}-operator`, password: PASSWORD });
  return { hostGroups, mediaTypes, userGroups, users, operator };
}
