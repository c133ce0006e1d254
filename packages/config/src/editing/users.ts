import { InvalidInput, quote, UserType } from '@tocsin/model';
import { Access } from '../access/access.ts';
import { HashedPassword } from '../passwords.ts';
import type { Transaction } from '../transaction.ts';
import { basicEditor, type Editor, editorWithExtraFields, setMembers } from './editor.ts';

/** At least one super admin must remain, so that a mistake can be undone. */
function requireSuperAdminLater(transaction: Transaction): void {
  transaction.deferCheck('a super admin', () => {
    const { tables } = transaction;
    const isUsableSuperAdmin = ({ isSuperAdmin, isEnabled, user }: Access): boolean =>
      isSuperAdmin && isEnabled && user.passwordHash !== '';
    if (!tables.user.ids().some((id) => isUsableSuperAdmin(new Access(tables, id))))
      throw new InvalidInput('at least one super admin must be left who can sign in');
  });
}

/** Updating and deleting must leave a super admin. */
function withSuperAdminCheck(editor: Editor): Editor {
  return {
    ...editor,
    update(transaction, id, input) {
      requireSuperAdminLater(transaction);
      editor.update(transaction, id, input);
    },
    delete(transaction, id) {
      requireSuperAdminLater(transaction);
      editor.delete(transaction, id);
    },
  };
}

export const roleEditor = withSuperAdminCheck(
  basicEditor('role', ({ tables }, id) => {
    const { readonly, type, rules } = tables.role.get(id);
    if (readonly === 1 && (type !== UserType.superAdmin || Object.keys(rules).length > 0))
      throw new InvalidInput('this role cannot be changed');
    for (const grant of ['services.read', 'services.write'] as const) {
      const list = rules[`${grant}.list`] ?? [];
      const { tag = '', value = '' } = rules[`${grant}.tag`] ?? {};
      if (rules[`${grant}.mode`] === 1 && (list.length > 0 || tag !== ''))
        throw new InvalidInput('must be 0 for a list or a tag to apply', ['rules', `${grant}.mode`]);
      if (tag === '' && value !== '') throw new InvalidInput('has a value but no tag', ['rules', `${grant}.tag`]);
    }
  }),
);

export const userEditor = withSuperAdminCheck(
  editorWithExtraFields('user', ['passwd'], (transaction, id, { passwd }) => {
    if (transaction.tables.user.get(id).roleid === 0) throw new InvalidInput('the field "roleid" is required');
    if (passwd instanceof HashedPassword) transaction.update('user', id, { passwordHash: passwd.hash });
    else if (passwd !== undefined) throw new InvalidInput('must be a string', ['passwd']);
  }),
);

export const userGroupEditor = withSuperAdminCheck(
  editorWithExtraFields('usergroup', ['users'], (transaction, id, { users }) =>
    setMembers(transaction, 'user', 'usrgrps', id, 'users', users),
  ),
);

export const tokenEditor = editorWithExtraFields('token', [], (transaction, id) => {
  const { token } = transaction.tables;
  const { name, userid, created_at: createdAt } = token.get(id);
  if (token.where('userid', userid).some((other) => other.id !== id && other.name === name))
    throw new InvalidInput(`the user has a token ${quote(name)} already`, ['name']);
  transaction.update('token', id, { created_at: createdAt || transaction.clock });
});
