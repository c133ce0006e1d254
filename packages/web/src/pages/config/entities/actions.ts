import { EventSource, OperationType } from '@tocsin/model';
import type { ApiObject } from '../../../data/api-types.ts';
import { codeField, selectField, textAreaField, textField, yesNoField } from '../../../forms/controls.tsx';
import {
  clearFields,
  enumOptions,
  fieldIs,
  type FormField,
  type FromValues,
  indexedOptions,
  type SelectOptions,
  withConversion,
} from '../../../forms/field.ts';
import { referenceField, referenceListField } from '../../../forms/pickers.tsx';
import { rowsField } from '../../../forms/rows.tsx';
import { fieldColumn, STATUS_COLUMN } from '../columns.tsx';
import { filterFields, NAME_FIELD, STATUS_FIELD, tagsField } from '../common-fields.ts';
import type { EntityPages } from '../entity-page.ts';
import { CONDITION_FIELDS } from './action-conditions.ts';

const {
  message,
  command,
  addToGroup,
  removeFromGroup,
  link,
  unlink,
  notifyInvolvedOfRecovery,
  notifyInvolvedOfUpdate,
} = OperationType;
const SOURCES = enumOptions(EventSource);
const COMMON_OPERATIONS: SelectOptions = [
  [String(message), 'Send message'],
  [String(command), 'Run script'],
];
const HOST_OPERATIONS: SelectOptions = Object.entries({
  [OperationType.addHost]: 'Add host',
  [OperationType.removeHost]: 'Remove host',
  [addToGroup]: 'Add to host group',
  [removeFromGroup]: 'Remove from host group',
  [link]: 'Link template',
  [unlink]: 'Unlink template',
  [OperationType.enable]: 'Enable host',
  [OperationType.disable]: 'Disable host',
  [OperationType.setInventoryMode]: 'Set host inventory mode',
  [OperationType.addTags]: 'Add host tags',
  [OperationType.removeTags]: 'Remove host tags',
});

const escalates = fieldIs('eventsource', EventSource.trigger, EventSource.internal, EventSource.service);
const isMessage = fieldIs('operationtype', message);
const isCommand = fieldIs('operationtype', command);
const notifies = fieldIs('operationtype', message, notifyInvolvedOfRecovery, notifyInvolvedOfUpdate);
const hasCustomMessage = (operation: ApiObject): boolean =>
  notifies(operation) && fieldIs('opmessage.default_msg', 0)(operation);

/** In a script's target list, host 0 stands for the host of the event. */
const isCurrentHost = fieldIs('hostid', 0);
const CURRENT_HOST = [{ hostid: '0' }];

const DETAIL_FIELDS = [
  referenceListField('opmessage_usr', 'Send to users', 'user', { isWide: false, when: isMessage }),
  referenceListField('opmessage_grp', 'Send to user groups', 'usergroup', { isWide: false, when: isMessage }),
  referenceField('opmessage.mediatypeid', 'Send to media type', 'mediatype', { when: isMessage }),
  selectField(
    'opmessage.default_msg',
    'Custom message',
    [
      ['1', 'No'],
      ['0', 'Yes'],
    ],
    { when: notifies },
  ),
  referenceField('opcommand.scriptid', 'Script', 'script', { when: isCommand }),
  {
    ...withConversion<ApiObject[], string>(
      yesNoField('opcommand_hst', 'Run on current host', { when: isCommand }),
      (hosts = []) => String(Number(hosts.some(isCurrentHost))),
      (isChecked, hosts = []) => [
        ...(isChecked === '1' ? CURRENT_HOST : []),
        ...hosts.filter((excluded) => !isCurrentHost(excluded)),
      ],
    ),
    initial: CURRENT_HOST,
  },
  withConversion<ApiObject[], ApiObject[]>(
    referenceListField('opcommand_hst', 'Run on hosts', 'host', { isWide: false, when: isCommand }),
    (hosts = []) => hosts.filter((host) => !isCurrentHost(host)),
    (others, hosts = []) => [...hosts.filter(isCurrentHost), ...others],
  ),
  referenceListField('opcommand_grp', 'Run on host groups', 'hostgroup', { isWide: false, when: isCommand }),
  referenceListField('opgroup', 'Host groups', 'hostgroup', {
    when: fieldIs('operationtype', addToGroup, removeFromGroup),
  }),
  referenceListField('optemplate', 'Templates', 'template', { when: fieldIs('operationtype', link, unlink) }),
  selectField('opinventory.inventory_mode', 'Inventory mode', indexedOptions(['Manual', 'Automatic']), {
    when: fieldIs('operationtype', OperationType.setInventoryMode),
  }),
  tagsField('optag', 'Tags', { when: fieldIs('operationtype', OperationType.addTags, OperationType.removeTags) }),
  textField('opmessage.subject', 'Subject', { isWide: true, when: hasCustomMessage }),
  textAreaField('opmessage.message', 'Message', 3, { when: hasCustomMessage }),
];

const hasSteps: FromValues<boolean> = (_, action) => escalates(action);
const STEP_FIELDS = [
  codeField('esc_step_from', 'From step', { initial: '1', when: hasSteps }),
  codeField('esc_step_to', 'To step (0: infinitely)', { initial: '1', when: hasSteps }),
];

const operationFields = (types: FromValues<SelectOptions>, steps: readonly FormField[] = []): FormField[] => [
  selectField('operationtype', 'Operation', types, { alsoSets: () => clearFields(DETAIL_FIELDS) }),
  ...steps,
  ...DETAIL_FIELDS,
];

const followUpFields = (notifyAllType: number): FormField[] =>
  operationFields(() => [[String(notifyAllType), 'Notify all involved'], ...COMMON_OPERATIONS]);

export const ACTIONS: EntityPages = {
  actions: {
    object: 'action',
    kind: 'action',
    idName: 'actionid',
    noun: 'action',
    plural: 'Actions',
    section: 'Alerts',
    summary: 'An action sends notifications about problems. Without an action, nobody is notified.',
    params: {
      selectFilter: 'extend',
      selectOperations: 'extend',
      selectRecoveryOperations: 'extend',
      selectUpdateOperations: 'extend',
    },
    columns: [fieldColumn('Event source', 'eventsource', 'tight', SOURCES), STATUS_COLUMN],
    fields: [
      NAME_FIELD,
      selectField('eventsource', 'Event source', SOURCES, {
        alsoSets: () => ({ filter: undefined, operations: undefined }),
      }),
      codeField('esc_period', 'Default operation step duration', { when: escalates }),
      STATUS_FIELD,
      ...filterFields(CONDITION_FIELDS, { hint: 'Without conditions, the action matches every event.' }),
      rowsField(
        'operations',
        'Operations',
        'operation',
        operationFields(
          (_, action) => (escalates(action) ? COMMON_OPERATIONS : [...HOST_OPERATIONS, ...COMMON_OPERATIONS]),
          STEP_FIELDS,
        ),
      ),
      rowsField(
        'recovery_operations',
        'Recovery operations',
        'recovery operation',
        followUpFields(notifyInvolvedOfRecovery),
        {
          when: escalates,
        },
      ),
      rowsField('update_operations', 'Update operations', 'update operation', followUpFields(notifyInvolvedOfUpdate), {
        when: fieldIs('eventsource', EventSource.trigger, EventSource.service),
      }),
      yesNoField('pause_suppressed', 'Pause for suppressed problems', {
        when: fieldIs('eventsource', EventSource.trigger),
      }),
    ],
  },
};
