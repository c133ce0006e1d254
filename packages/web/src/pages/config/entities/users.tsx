import { ALWAYS, Right, SEVERITY_NAMES, Status } from '@tocsin/model';
import type { StringFields } from '../../../data/api-types.ts';
import { call } from '../../../data/api.ts';
import { formatCount } from '../../../data/text.ts';
import { formatShortTime } from '../../../data/time.ts';
import {
  bitmaskField,
  codeField,
  dateTimeField,
  secretField,
  selectField,
  textAreaField,
  textField,
} from '../../../forms/controls.tsx';
import { enumOptions, withConversion } from '../../../forms/field.ts';
import { referenceField, referenceListField } from '../../../forms/pickers.tsx';
import { rowsField } from '../../../forms/rows.tsx';
import { namesColumn, STATUS_COLUMN } from '../columns.tsx';
import { DESCRIPTION_FIELD, NAME_FIELD, STATUS_FIELD } from '../common-fields.ts';
import type { EntityPage, EntityPages } from '../entity-page.ts';
import { TokenGenerator } from '../tools/token-generator.tsx';

const PERMISSIONS = enumOptions({ Read: Right.read, 'Read-write': Right.write, Deny: Right.deny });

const MEDIA = rowsField('medias', 'Media', 'media', [
  referenceField('mediatypeid', 'Media type', 'mediatype'),
  // The API returns email addresses as a list, and accepts them one per line.
  withConversion<string | string[], string>(
    textAreaField('sendto', 'Send to', 1, { isWide: false }),
    (address = '') => [address].flat().join('\n'),
    (typed) => typed,
  ),
  codeField('period', 'When active', { initial: ALWAYS }),
  selectField('active', 'Status', enumOptions(Status)),
  bitmaskField('severity', 'Use if severity', SEVERITY_NAMES, { initial: '63' }),
]);

const PASSWORDS = [
  secretField('passwd', 'New password'),
  secretField('current_passwd', 'Current password', {
    hint: 'Required only to change your own password.',
    when: ({ userid, passwd }) => Boolean(userid && passwd),
  }),
];

const userPage: EntityPage = {
  object: 'user',
  kind: 'user',
  idName: 'userid',
  nameField: 'username',
  noun: 'user',
  plural: 'Users',
  section: 'Administration',
  summary: 'Users sign in and receive notifications.',
  params: { selectMedias: 'extend', selectUsrgrps: ['name'], selectRole: ['name'] },
  columns: [namesColumn('Role', 'role'), namesColumn('Groups', 'usrgrps')],
  fields: [
    codeField('username', 'Username'),
    textField('name', 'First name'),
    textField('surname', 'Last name'),
    referenceField('roleid', 'Role', 'role'),
    ...PASSWORDS,
    referenceListField('usrgrps', 'User groups', 'usergroup'),
    MEDIA,
  ],
};

export const USERS: EntityPages = {
  users: userPage,
  profile: {
    ...userPage,
    plural: 'Profile',
    section: undefined,
    requiredMethod: 'user.update',
    isUndeletable: true,
    fields: [...PASSWORDS, MEDIA],
  },
  'user-groups': {
    object: 'usergroup',
    kind: 'usergroup',
    idName: 'usrgrpid',
    noun: 'user group',
    plural: 'User groups',
    section: 'Administration',
    summary: 'A user group gives its members permissions on host groups.',
    params: { selectRights: 'extend', selectUsers: ['username'], selectTagFilters: 'extend' },
    columns: [
      { title: 'Users', variant: 'number', cell: ({ users }) => formatCount((users as unknown[]).length, 'user') },
    ],
    fields: [
      NAME_FIELD,
      selectField('users_status', 'Status', enumOptions(Status)),
      referenceListField('users', 'Users', 'user'),
      rowsField('rights', 'Permissions', 'permission', [
        referenceField('id', 'Host group', 'hostgroup'),
        selectField('permission', 'Permission', PERMISSIONS),
      ]),
      rowsField('tag_filters', 'Problem tag filter', 'tag filter', [
        referenceField('groupid', 'Host group', 'hostgroup'),
        textField('tag', 'Tag'),
        textField('value', 'Value'),
      ]),
    ],
  },
  tokens: {
    object: 'token',
    kind: 'token',
    idName: 'tokenid',
    noun: 'API token',
    plural: 'API tokens',
    section: 'Administration',
    summary: 'A token lets a script call the API with your permissions.',
    columns: [
      {
        title: 'Expires at',
        variant: 'number',
        cell: ({ expires_at: end }) => (end === '0' ? 'Never' : formatShortTime(end as string)),
      },
      STATUS_COLUMN,
    ],
    fields: [
      NAME_FIELD,
      dateTimeField('expires_at', 'Expires at', { hint: 'Leave empty for no expiry.' }),
      STATUS_FIELD,
      DESCRIPTION_FIELD,
    ],
    tool: ({ id }) =>
      id && (
        <TokenGenerator
          usage="Send it as: Authorization: Bearer …"
          generate={async () => (await call<StringFields<'token'>[]>('token.generate', [id]))[0]!.token}
        />
      ),
    afterCreate: (id) => `/config/tokens/${id}`,
  },
};
