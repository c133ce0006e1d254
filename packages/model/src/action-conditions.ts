import { ConditionOperator, type ConditionType } from './entities/action.ts';
import { EventSource } from './event.ts';

const { trigger, discovery, autoregistration, internal, service } = EventSource;
const { equals, contains, matches } = ConditionOperator;
const EQUALITY = [equals, ConditionOperator['does not equal']];
const INCLUSION = [contains, ConditionOperator['does not contain']];
const COMPARISON = [ConditionOperator['is at least'], ConditionOperator['is at most']];
const PATTERN = [...INCLUSION, matches, ConditionOperator['does not match']];
const PERIOD = [ConditionOperator['is in'], ConditionOperator['is not in']];

export interface ConditionRule {
  /** The event sources whose actions may have the condition. */
  readonly sources: readonly number[];
  readonly operators: readonly number[];
}

/** What each type of action condition allows, in the order in which the web page offers them. */
export const CONDITION_RULES: Readonly<Record<keyof typeof ConditionType, ConditionRule>> = {
  severity: { sources: [trigger], operators: [...COMPARISON, ...EQUALITY] },
  'host group': { sources: [trigger, internal], operators: EQUALITY },
  host: { sources: [trigger, internal], operators: EQUALITY },
  template: { sources: [trigger, internal], operators: EQUALITY },
  trigger: { sources: [trigger], operators: EQUALITY },
  'event name': { sources: [trigger], operators: INCLUSION },
  service: { sources: [service], operators: EQUALITY },
  'service name': { sources: [service], operators: INCLUSION },
  tag: { sources: [trigger, internal, service], operators: [...EQUALITY, ...INCLUSION] },
  'tag value': { sources: [trigger, internal, service], operators: [...EQUALITY, ...INCLUSION] },
  'time period': { sources: [trigger], operators: PERIOD },
  suppressed: { sources: [trigger], operators: [ConditionOperator.no, ConditionOperator.yes] },
  application: { sources: [trigger, internal], operators: [equals, ...INCLUSION] },
  'event type': { sources: [internal], operators: [equals] },
  'discovery rule': { sources: [discovery], operators: EQUALITY },
  'discovery check': { sources: [discovery], operators: EQUALITY },
  'discovery object': { sources: [discovery], operators: [equals] },
  'discovery status': { sources: [discovery], operators: [equals] },
  'host IP': { sources: [discovery], operators: EQUALITY },
  'service type': { sources: [discovery], operators: EQUALITY },
  'service port': { sources: [discovery], operators: EQUALITY },
  'uptime or downtime': { sources: [discovery], operators: COMPARISON },
  'received value': { sources: [discovery], operators: [...EQUALITY, ...INCLUSION, ...COMPARISON] },
  'host name': { sources: [autoregistration], operators: PATTERN },
  'host metadata': { sources: [autoregistration], operators: PATTERN },
  proxy: { sources: [discovery, autoregistration], operators: EQUALITY },
};
