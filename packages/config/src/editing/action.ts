import {
  type ActionCondition,
  CONDITION_RULES,
  ConditionOperator,
  ConditionType,
  EvalType,
  EventSource,
  hasMacro,
  InvalidInput,
  isSighting,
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
import { regexFault } from '@tocsin/regex';
import { nameOfCode } from '@tocsin/utils';
import type { Transaction } from '../transaction.ts';
import { plainEditor } from './editor.ts';

/** Tests the value of a condition. A type that is missing here takes any value. */
const VALUE_TESTS: Partial<Record<keyof typeof ConditionType, (value: string) => unknown>> = {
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

function conditionFault(
  source: number,
  { conditiontype: type, operator, value, value2 }: ActionCondition,
): string | undefined {
  const name = nameOfCode(ConditionType, type);
  const { sources, operators } = CONDITION_RULES[name];
  const isValid = VALUE_TESTS[name];
  if (!sources.includes(source))
    return `a condition on the ${name} does not suit ${nameOfCode(EventSource, source)} events`;
  if (!operators.includes(operator))
    return `the operator of a condition on the ${name} must be one of ${operators.map((code) => `${code} (${nameOfCode(ConditionOperator, code)})`).join(', ')}`;
  if (type === ConditionType['tag value'] && value2 === '') return 'value2 must name the tag';
  if (operator === ConditionOperator.matches || operator === ConditionOperator['does not match'])
    return regexFault(value);
  return isValid && !isValid(value) ? `${quote(value)} is no value for a condition on the ${name}` : undefined;
}

function operationFault(
  { tables }: Transaction,
  source: number,
  list: (typeof OPERATION_LISTS)[number],
  operation: Operation,
): string | undefined {
  const { operationtype: type, esc_step_from: from, esc_step_to: to } = operation;
  const involved = {
    operations: undefined,
    recovery_operations: OperationType.tellInvolvedOfRecovery,
    update_operations: OperationType.tellInvolvedOfUpdate,
  }[list];
  const isInvolved = type === OperationType.tellInvolvedOfRecovery || type === OperationType.tellInvolvedOfUpdate;
  const suits = isInvolved
    ? type === involved
    : type === OperationType.message ||
      (type === OperationType.command ? source !== EventSource.internal : isSighting(source));
  if (
    !suits ||
    (list !== 'operations' && isSighting(source)) ||
    (list === 'update_operations' && source === EventSource.internal)
  )
    return `an operation of the type ${type} cannot stand here in an action on ${nameOfCode(EventSource, source)} events`;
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

export const actionEditor = plainEditor('action', (transaction, id) => {
  const action = transaction.tables.action.get(id);
  const { eventsource: source, filter } = action;
  filter.conditions.forEach((condition, place) => {
    const fault = conditionFault(source, condition);
    if (fault) throw new InvalidInput(fault, ['filter', 'conditions', place]);
  });
  const triggers = filter.conditions.filter(
    ({ conditiontype: type, operator }) => type === ConditionType.trigger && operator === ConditionOperator.equals,
  );
  if (filter.evaltype === EvalType.and && triggers.length > 1)
    throw new InvalidInput('an event has one trigger, so two cannot be joined by "and"', ['filter']);
  if (!isSighting(source) && parseDuration(action.esc_period) === 0)
    throw new InvalidInput('cannot be 0', ['esc_period']);
  if (OPERATION_LISTS.every((list) => action[list].length === 0))
    throw new InvalidInput('an action needs at least one operation', ['operations']);
  for (const list of OPERATION_LISTS) {
    action[list].forEach((operation, place) => {
      const fault = operationFault(transaction, source, list, operation);
      if (fault) throw new InvalidInput(fault, [list, place]);
    });
  }
});
