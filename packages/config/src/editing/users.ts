import { InvalidInput, quote, UserType } from '@tocsin/model';
import { Access } from '../access/access.ts';
import { HashedPassword } from '../passwords.ts';
import type { Transaction } from '../transaction.ts';
import { type Editor, editorWith, plainEditor, setMembers } from './editor.ts';

/** Someone must be left who can undo a mistake. */
function keepSuperAdmin(transaction: Transaction): void {
  transaction.checkLater('a super admin', () => {
    const { tables } = transaction;
    const isOne = ({ isSuperAdmin, isEnabled, user }: Access): boolean =>
      isSuperAdmin && isEnabled && user.passwordHash !== '';
    if (!tables.user.ids().some((id) => isOne(new Access(tables, id))))
      throw new InvalidInput('at least one super admin must be left who can sign in');
  });
}

/** Updating and deleting must leave a super admin. */
function guarded(editor: Editor): Editor {
  return {
    ...editor,
    update: (transaction, id, input) => (keepSuperAdmin(transaction), editor.update(transaction, id, input)),
    delete: (transaction, id) => (keepSuperAdmin(transaction), editor.delete(transaction, id)),
  };
}

export const roleEditor = guarded(
  plainEditor('role', ({ tables }, id) => {
    const { readonly, type, rules } = tables.role.get(id);
    if (readonly === 1 && (type !== UserType.superAdmin || Object.keys(rules).length > 0))
      throw new InvalidInput('this role cannot be changed');
    for (const grant of ['services.read', 'services.write'] as const) {
      const [list = [], { tag = '', value = '' } = {}] = [rules[`${grant}.list`], rules[`${grant}.tag`]];
      if (rules[`${grant}.mode`] === 1 && (list.length > 0 || tag !== ''))
        throw new InvalidInput('must be 0 for a list or a tag to apply', ['rules', `${grant}.mode`]);
      if (tag === '' && value !== '') throw new InvalidInput('has a value but no tag', ['rules', `${grant}.tag`]);
    }
  }),
);

export const userEditor = guarded(
  editorWith('user', ['passwd'], (transaction, id, { passwd }) => {
    if (transaction.tables.user.get(id).roleid === 0) throw new InvalidInput('the field "roleid" is required');
    if (passwd instanceof HashedPassword) transaction.update('user', id, { passwordHash: passwd.hash });
    else if (passwd !== undefined) throw new InvalidInput('must be a text', ['passwd']);
  }),
);

export const userGroupEditor = guarded(
  editorWith('usergroup', ['users'], (transaction, id, { users }) =>
    setMembers(transaction, 'user', 'usrgrps', id, 'users', users),
  ),
);

export const tokenEditor = editorWith('token', [], (transaction, id) => {
  const { token } = transaction.tables;
  const { name, userid, created_at: createdAt } = token.get(id);
  if (token.where('userid', userid).some((other) => other.id !== id && other.name === name))
    throw new InvalidInput(`the user has a token ${quote(name)} already`, ['name']);
  transaction.update('token', id, { created_at: createdAt || transaction.clock });
});
