import { ALWAYS, Right, SEVERITY_NAMES, Status } from '@tocsin/model';
import { call } from '../../data/api.ts';
import type { Texts } from '../../data/shapes.ts';
import { shortTime } from '../../data/time.ts';
import { bits, choice, code, lines, moment, secret, text } from '../../forms/controls.tsx';
import { converted, optionsOf } from '../../forms/field.ts';
import { many, one } from '../../forms/pickers.tsx';
import { rows } from '../../forms/rows.tsx';
import { counted } from '../../parts/words.ts';
import { namesColumn, statusColumn } from '../columns.tsx';
import { descriptionInput, nameInput, statusChoice } from '../common-fields.ts';
import type { Subject, Subjects } from '../subject.ts';
import { TokenMaker } from '../tools/token-maker.tsx';

const RIGHTS = optionsOf({ read: Right.read, write: Right.write, deny: Right.deny });

const MEDIA = rows('medias', 'How to reach them', 'medium', [
  one('mediatypeid', 'Media type', 'mediatype'),
  // The API gives the addresses of an e-mail medium as a list, and takes them one a line.
  converted<string | string[], string>(
    lines('sendto', 'Address', 1, { isWide: false }),
    (address = '') => [address].flat().join('\n'),
    (typed) => typed,
  ),
  code('period', 'When', { initial: ALWAYS }),
  choice('active', 'Status', optionsOf(Status)),
  bits('severity', 'For', SEVERITY_NAMES, { initial: '63' }),
]);

const PASSWORDS = [
  secret('passwd', 'New password'),
  secret('current_passwd', 'Present password', {
    hint: 'Only to change your own.',
    when: ({ userid, passwd }) => Boolean(userid && passwd),
  }),
];

const user: Subject = {
  object: 'user',
  kind: 'user',
  idName: 'userid',
  nameField: 'username',
  noun: 'user',
  plural: 'Users',
  section: 'Administer',
  about: 'Users sign in, and are told of problems.',
  params: { selectMedias: 'extend', selectUsrgrps: ['name'], selectRole: ['name'] },
  columns: [namesColumn('Role', 'role'), namesColumn('Groups', 'usrgrps')],
  fields: [
    code('username', 'User name'),
    text('name', 'First name'),
    text('surname', 'Last name'),
    one('roleid', 'Role', 'role'),
    ...PASSWORDS,
    many('usrgrps', 'Groups', 'usergroup'),
    MEDIA,
  ],
};

export const PEOPLE: Subjects = {
  users: user,
  profile: {
    ...user,
    plural: 'Profile',
    section: undefined,
    needs: 'user.update',
    isUndeletable: true,
    fields: [...PASSWORDS, MEDIA],
  },
  'user-groups': {
    object: 'usergroup',
    kind: 'usergroup',
    idName: 'usrgrpid',
    noun: 'user group',
    plural: 'User groups',
    section: 'Administer',
    about: 'A user group gives its members rights on groups of hosts.',
    params: { selectRights: 'extend', selectUsers: ['username'], selectTagFilters: 'extend' },
    columns: [{ title: 'Members', look: 'number', cell: ({ users }) => counted((users as unknown[]).length, 'user') }],
    fields: [
      nameInput,
      choice('users_status', 'Status', optionsOf(Status)),
      many('users', 'Members', 'user'),
      rows('rights', 'Rights', 'right', [one('id', 'Group', 'hostgroup'), choice('permission', 'Right', RIGHTS)]),
      rows('tag_filters', 'Only problems with these tags', 'tag filter', [
        one('groupid', 'Group', 'hostgroup'),
        text('tag', 'Tag'),
        text('value', 'Value'),
      ]),
    ],
  },
  tokens: {
    object: 'token',
    kind: 'token',
    idName: 'tokenid',
    noun: 'API token',
    plural: 'API tokens',
    section: 'Administer',
    about: 'A token lets a script call the API with your rights.',
    columns: [
      {
        title: 'Expires',
        look: 'number',
        cell: ({ expires_at: end }) => (end === '0' ? 'Never' : shortTime(end as string)),
      },
      statusColumn,
    ],
    fields: [
      nameInput,
      moment('expires_at', 'Expires', { hint: 'Never if it is empty.' }),
      statusChoice,
      descriptionInput,
    ],
    tool: ({ id }) =>
      id && (
        <TokenMaker
          about="Send it as: Authorization: Bearer …"
          make={async () => (await call<Texts<'token'>[]>('token.generate', [id]))[0]!.token}
        />
      ),
    afterCreate: (id) => `/config/tokens/${id}`,
  },
};
