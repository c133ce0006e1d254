import {
  type ActionCondition,
  CONDITION_RULES,
  ConditionOperator,
  ConditionType,
  EvalType,
  EventSource,
  hasMacro,
  InvalidInput,
  isDiscoverySource,
  type Operation,
  OPERATION_LISTS,
  OperationType,
  parseAddressRanges,
  parseDuration,
  parseNumberRanges,
  parseWeekPeriods,
  quote,
  ScriptScope,
} from '@tocsin/model';
import { regexSyntaxError } from '@tocsin/regex';
import { nameOfCode } from '@tocsin/utils';
import { checkMessageRights } from '../access/expression-rights.ts';
import type { Transaction } from '../transaction.ts';
import { basicEditor, type Editor } from './editor.ts';

/** By condition type, a function that is truthy for a valid value. Other types accept any value. */
const VALUE_VALIDATORS: Partial<Record<keyof typeof ConditionType, (value: string) => unknown>> = {
  'host group': Number,
  host: Number,
  template: Number,
  trigger: Number,
  'event name': String,
  severity: (value) => /^[0-5]$/.test(value),
  'time period': (value) => hasMacro(value) || parseWeekPeriods(value),
  application: String,
  tag: String,
  'event type': (value) => /^[024]$/.test(value),
  'host IP': parseAddressRanges,
  'service type': (value) => /^(\d|1[0-5])$/.test(value),
  'service port': parseNumberRanges,
  'discovery status': (value) => /^[0-3]$/.test(value),
  'uptime or downtime': (value) => /^\d+$/.test(value),
  'discovery rule': Number,
  'discovery check': Number,
  'discovery object': (value) => /^[12]$/.test(value),
  proxy: Number,
  'host name': String,
  'host metadata': String,
  service: Number,
  'service name': String,
};

function conditionError(
  source: number,
  { conditiontype: type, operator, value, value2 }: ActionCondition,
): string | undefined {
  const name = nameOfCode(ConditionType, type);
  const { sources, operators } = CONDITION_RULES[name];
  const isValid = VALUE_VALIDATORS[name];
  if (!sources.includes(source))
    return `a condition on the ${name} does not apply to ${nameOfCode(EventSource, source)} events`;
  if (!operators.includes(operator)) {
    const choices = operators.map((code) => `${code} (${nameOfCode(ConditionOperator, code)})`);
    return `the operator of a condition on the ${name} must be one of ${choices.join(', ')}`;
  }
  if (type === ConditionType['tag value'] && value2 === '') return 'value2 must name the tag';
  if (operator === ConditionOperator.matches || operator === ConditionOperator['does not match'])
    return regexSyntaxError(value);
  return isValid && !isValid(value) ? `${quote(value)} is not a valid value for a condition on the ${name}` : undefined;
}

type OperationList = (typeof OPERATION_LISTS)[number];

function isOperationAllowed(type: number, source: number, list: OperationList): boolean {
  if (list !== 'operations' && isDiscoverySource(source)) return false;
  if (list === 'update_operations' && source === EventSource.internal) return false;
  switch (type) {
    case OperationType.notifyInvolvedOfRecovery:
      return list === 'recovery_operations';
    case OperationType.notifyInvolvedOfUpdate:
      return list === 'update_operations';
    case OperationType.message:
      return true;
    case OperationType.command:
      return source !== EventSource.internal;
    default:
      return isDiscoverySource(source);
  }
}

function operationError(
  { tables }: Transaction,
  source: number,
  list: OperationList,
  operation: Operation,
): string | undefined {
  const { operationtype: type, esc_step_from: from, esc_step_to: to } = operation;
  if (!isOperationAllowed(type, source, list))
    return `an operation of the type ${type} is not allowed here in an action on ${nameOfCode(EventSource, source)} events`;
  if (to !== 0 && to < from) return 'esc_step_to must be 0, or no less than esc_step_from';
  const needs = (...names: (keyof Operation)[]): string | undefined =>
    names.some((name) => [operation[name] ?? []].flat().length > 0) ? undefined : `needs ${names.join(' or ')}`;
  switch (type) {
    case OperationType.message:
      return needs('opmessage_usr', 'opmessage_grp');
    case OperationType.command:
      if (tables.script.find(operation.opcommand?.scriptid ?? 0)?.scope !== ScriptScope.action)
        return 'needs opcommand, with a script whose scope is 1 (action)';
      return source === EventSource.service ? undefined : needs('opcommand_hst', 'opcommand_grp');
    case OperationType.addToGroup:
    case OperationType.removeFromGroup:
      return needs('opgroup');
    case OperationType.link:
    case OperationType.unlink:
      return needs('optemplate');
    case OperationType.setInventoryMode:
      return needs('opinventory');
    default:
      return undefined;
  }
}

const baseEditor = basicEditor('action', (transaction, id) => {
  const action = transaction.tables.action.get(id);
  const { eventsource: source, filter } = action;
  filter.conditions.forEach((condition, index) => {
    const error = conditionError(source, condition);
    if (error) throw new InvalidInput(error, ['filter', 'conditions', index]);
  });
  const triggers = filter.conditions.filter(
    ({ conditiontype: type, operator }) => type === ConditionType.trigger && operator === ConditionOperator.equals,
  );
  if (filter.evaltype === EvalType.and && triggers.length > 1)
    throw new InvalidInput('an event has one trigger, so two cannot be joined by "and"', ['filter']);
  if (!isDiscoverySource(source) && parseDuration(action.esc_period) === 0)
    throw new InvalidInput('cannot be 0', ['esc_period']);
  if (OPERATION_LISTS.every((list) => action[list].length === 0))
    throw new InvalidInput('an action needs at least one operation', ['operations']);
  for (const list of OPERATION_LISTS) {
    action[list].forEach((operation, index) => {
      const error = operationError(transaction, source, list, operation);
      if (error) throw new InvalidInput(error, [list, index]);
    });
  }
});

export const actionEditor: Editor = {
  ...baseEditor,
  create(transaction, input) {
    const id = baseEditor.create(transaction, input);
    checkMessageRights(transaction, transaction.tables.action.get(id));
    return id;
  },
  update(transaction, id, input) {
    const before = transaction.tables.action.get(id);
    baseEditor.update(transaction, id, input);
    checkMessageRights(transaction, transaction.tables.action.get(id), before);
  },
};
