import { EventSource, OperationType } from '@tocsin/model';
import type { Plain } from '../../data/shapes.ts';
import { choice, code, lines, text, yesOrNo } from '../../forms/controls.tsx';
import {
  converted,
  type Depending,
  type FormField,
  is,
  numbered,
  type Options,
  optionsOf,
  unset,
} from '../../forms/field.ts';
import { many, one } from '../../forms/pickers.tsx';
import { rows } from '../../forms/rows.tsx';
import { column, statusColumn } from '../columns.tsx';
import { filterFields, nameInput, statusChoice, tagRows } from '../common-fields.ts';
import type { Subjects } from '../subject.ts';
import { CONDITION_FIELDS } from './action-conditions.ts';

const { message, command, addToGroup, removeFromGroup, link, unlink, tellInvolvedOfRecovery, tellInvolvedOfUpdate } =
  OperationType;
const SOURCES = optionsOf(EventSource);
const EVERYWHERE: Options = [
  [String(message), 'Send a message'],
  [String(command), 'Run a script'],
];
const ON_HOSTS = optionsOf(OperationType).filter(
  ([type]) => ![message, command, tellInvolvedOfRecovery, tellInvolvedOfUpdate].some((each) => each === Number(type)),
);

const escalates = is('eventsource', EventSource.trigger, EventSource.internal, EventSource.service);
const [sends, runs] = [is('operationtype', message), is('operationtype', command)];
const tells = is('operationtype', message, tellInvolvedOfRecovery, tellInvolvedOfUpdate);
const hasOwnText = (operation: Plain): boolean => tells(operation) && is('opmessage.default_msg', 0)(operation);

/** Among the hosts of a script, 0 is the event's own. */
const isOwnHost = is('hostid', 0);
const OWN_HOST = [{ hostid: '0' }];

const DETAILS = [
  many('opmessage_usr', 'To the users', 'user', { isWide: false, when: sends }),
  many('opmessage_grp', 'To the groups', 'usergroup', { isWide: false, when: sends }),
  one('opmessage.mediatypeid', 'Only by', 'mediatype', { when: sends }),
  choice(
    'opmessage.default_msg',
    'Text',
    [
      ['1', "The media type's"],
      ['0', 'Its own'],
    ],
    { when: tells },
  ),
  one('opcommand.scriptid', 'Script', 'script', { when: runs }),
  {
    ...converted<Plain[], string>(
      yesOrNo('opcommand_hst', "On the event's host", { when: runs }),
      (hosts = []) => String(Number(hosts.some(isOwnHost))),
      (wanted, hosts = []) => [...(wanted === '1' ? OWN_HOST : []), ...hosts.filter((each) => !isOwnHost(each))],
    ),
    initial: OWN_HOST,
  },
  converted<Plain[], Plain[]>(
    many('opcommand_hst', 'On the hosts', 'host', { isWide: false, when: runs }),
    (hosts = []) => hosts.filter((each) => !isOwnHost(each)),
    (others, hosts = []) => [...hosts.filter(isOwnHost), ...others],
  ),
  many('opcommand_grp', 'On the groups', 'hostgroup', { isWide: false, when: runs }),
  many('opgroup', 'Groups', 'hostgroup', { when: is('operationtype', addToGroup, removeFromGroup) }),
  many('optemplate', 'Templates', 'template', { when: is('operationtype', link, unlink) }),
  choice('opinventory.inventory_mode', 'Mode', numbered(['Manual', 'Automatic']), {
    when: is('operationtype', OperationType.setInventoryMode),
  }),
  tagRows('optag', 'Tags', { when: is('operationtype', OperationType.addTags, OperationType.removeTags) }),
  text('opmessage.subject', 'Subject', { isWide: true, when: hasOwnText }),
  lines('opmessage.message', 'Message', 3, { when: hasOwnText }),
];

const isStepped: Depending<boolean> = (_, action) => escalates(action);
const STEP_FIELDS = [
  code('esc_step_from', 'From step', { initial: '1', when: isStepped }),
  code('esc_step_to', 'To step, or 0', { initial: '1', when: isStepped }),
];

const operationFields = (types: Depending<Options>, steps: readonly FormField[] = []): FormField[] => [
  choice('operationtype', 'Do', types, { implies: () => unset(DETAILS) }),
  ...steps,
  ...DETAILS,
];

const afterwards = (involved: number): FormField[] =>
  operationFields(() => [[String(involved), 'Tell all who were told'], ...EVERYWHERE]);

export const ACTIONS: Subjects = {
  actions: {
    object: 'action',
    kind: 'action',
    idName: 'actionid',
    noun: 'action',
    plural: 'Actions',
    section: 'Alert',
    about: 'An action tells people of problems. Without one, nobody is told.',
    params: {
      selectFilter: 'extend',
      selectOperations: 'extend',
      selectRecoveryOperations: 'extend',
      selectUpdateOperations: 'extend',
    },
    columns: [column('Events', 'eventsource', 'tight', SOURCES), statusColumn],
    fields: [
      nameInput,
      choice('eventsource', 'Events', SOURCES, { implies: () => ({ filter: undefined, operations: undefined }) }),
      code('esc_period', 'A step lasts', { when: escalates }),
      statusChoice,
      ...filterFields(CONDITION_FIELDS, { hint: 'Without any, it acts on every event.' }),
      rows(
        'operations',
        'Operations',
        'operation',
        operationFields((_, action) => (escalates(action) ? EVERYWHERE : [...ON_HOSTS, ...EVERYWHERE]), STEP_FIELDS),
      ),
      rows('recovery_operations', 'When it is resolved', 'recovery operation', afterwards(tellInvolvedOfRecovery), {
        when: escalates,
      }),
      rows('update_operations', 'When it is updated', 'update operation', afterwards(tellInvolvedOfUpdate), {
        when: is('eventsource', EventSource.trigger, EventSource.service),
      }),
      yesOrNo('pause_suppressed', 'Pause while muted', { when: is('eventsource', EventSource.trigger) }),
    ],
  },
};
