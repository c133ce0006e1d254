import { Right, RunsOn, ScriptKind, ScriptScope } from '@tocsin/model';
import { choice, code, lines, secret, text } from '../../forms/controls.tsx';
import { among, is, isNot, numbered, type Options, optionsOf } from '../../forms/field.ts';
import { one } from '../../forms/pickers.tsx';
import { column } from '../columns.tsx';
import { descriptionInput, nameInput, pairRows } from '../common-fields.ts';
import type { Subjects } from '../subject.ts';

const { command, SSH, webhook } = ScriptKind;
const KINDS = optionsOf(ScriptKind);
const SCOPES: Options = Object.entries({
  [ScriptScope.action]: 'By an action',
  [ScriptScope.host]: 'By hand, on a host',
  [ScriptScope.event]: 'By hand, on a problem',
});
const [isSsh, isByHand] = [is('type', SSH), isNot('scope', ScriptScope.action)];

export const SCRIPTS: Subjects = {
  scripts: {
    object: 'script',
    kind: 'script',
    idName: 'scriptid',
    noun: 'script',
    plural: 'Scripts',
    section: 'Alert',
    about: 'A script is run by an action, or by hand from the page of a host or a problem.',
    columns: [column('Type', 'type', 'tight', KINDS), column('Run', 'scope', 'tight', SCOPES)],
    fields: [
      nameInput,
      choice('scope', 'Run', SCOPES),
      choice('type', 'Type', ({ type = webhook }) => among(KINDS, [...new Set([webhook, command, SSH, Number(type)])])),
      choice('execute_on', 'On the', optionsOf(RunsOn), { when: is('type', command) }),
      code('timeout', 'Timeout'),
      code('port', 'Port', { when: isSsh }),
      choice('authtype', 'Sign in by', numbered(['Password', 'Key']), { when: isSsh }),
      text('username', 'User name', { when: isSsh }),
      secret('password', 'Password', { when: isSsh }),
      code('privatekey', 'Key file', { when: (script) => isSsh(script) && script.authtype === '1' }),
      pairRows('parameters', 'Parameters', 'parameter', { when: is('type', webhook) }),
      lines('command', 'JavaScript', 8, { when: is('type', webhook) }),
      lines('command', 'Command', 3, { when: isNot('type', webhook) }),
      one('groupid', 'Only on the host group', 'hostgroup'),
      one('usrgrpid', 'Only for the user group', 'usergroup', { when: isByHand }),
      choice('host_access', 'Needs the right to', optionsOf({ read: Right.read, write: Right.write }), {
        when: isByHand,
      }),
      text('confirmation', 'Asks first', { when: isByHand }),
      descriptionInput,
    ],
  },
};
