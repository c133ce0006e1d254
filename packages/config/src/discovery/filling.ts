import { quoted } from '@tocsin/expression';
import { escapeXml } from '@tocsin/formats';
import { fillRow, type RowMacros } from '@tocsin/macros';
import {
  entities,
  ItemType,
  type Kind,
  mapKeyParameters,
  PostType,
  type PreprocessingStep,
  StepType,
  type Values,
} from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import type { StoredRow } from '../table.ts';
import type { Tables } from '../tables.ts';
import { callsIn } from '../trigger-text.ts';

const backslashed =
  (special: RegExp) =>
  (value: string): string =>
    value.replace(special, '\\$&');
const inString = backslashed(/["\\]/g);
const inPattern = backslashed(/[.^$*+?()[\]{}|\\]/g);
const inJson = (value: string): string => JSON.stringify(value).slice(1, -1);
const inPrometheus = (value: string): string => inString(value).replaceAll('\n', '\\n');

/** What needs no quotes in an expression: a number, a period or a user macro. */
const BARE = /^(?:[-+]?[\d.]+(?:e[-+]?\d+)?[KMGTsmhdwy]?|#\d+|\{\$.*\})(?::now.*)?$|^now[-+/]/;

/** For each line of a step's parameters, how a value is kept from being read as syntax. */
const STEP_ESCAPES: Readonly<Record<number, readonly ((value: string) => string)[]>> = {
  [StepType.REGEX]: [inPattern, backslashed(/\\/g)],
  [StepType.CHECK_REGEX_ERROR]: [inPattern, backslashed(/\\/g)],
  [StepType.MATCHES_REGEX]: [inPattern],
  [StepType.NOT_MATCHES_REGEX]: [inPattern],
  [StepType.JSONPATH]: [inString],
  [StepType.XMLPATH]: [(value) => value.replaceAll('"', '""')],
  [StepType.PROMETHEUS_PATTERN]: [inPrometheus],
  [StepType.PROMETHEUS_TO_JSON]: [inPrometheus],
};

/** A nested rule's own macros are named in these. */
const UNFILLED = new Set(['filter', 'overrides', 'lld_macro_paths', 'formerKey']);
const fieldsWithMacros = new WeakMap<object, string[]>();

export function fillKey(key: string, row: RowMacros): string {
  return mapKeyParameters(key, (parameter) => fillRow(parameter, row));
}

export function fillExpression(text: string, row: RowMacros): string {
  const fill = (part: string): string =>
    fillRow(part, row, (value, isQuoted) => (isQuoted ? inString(value) : BARE.test(value) ? value : quoted(value)));
  let [result, copied] = ['', 0];
  for (const { query } of callsIn(text)) {
    result += `${fill(text.slice(copied, query.start))}/${fillRow(query.host, row)}/${query.key === '*' ? '*' : fillKey(query.key, row)}`;
    copied = query.start + query.host.length + query.key.length + 2;
  }
  return result + fill(text.slice(copied));
}

export function fillDeep<T>(value: T, row: RowMacros): T {
  if (typeof value === 'string') return (value.includes('{#') ? fillRow(value, row) : value) as T;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((each: unknown) => fillDeep(each, row)) as T;
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, fillDeep(each, row)])) as T;
}

function fillStep(step: PreprocessingStep, row: RowMacros): PreprocessingStep {
  const escapes = STEP_ESCAPES[step.type];
  const params = escapes
    ? step.params
        .split('\n')
        .map((line, place) => fillRow(line, row, escapes[place]))
        .join('\n')
    : fillRow(step.params, row);
  return { ...step, params, error_handler_params: fillRow(step.error_handler_params, row) };
}

function fillField(prototype: StoredRow, name: string, row: RowMacros): unknown {
  const value = prototype[name];
  if (name === 'key_') return fillKey(value as string, row);
  if (name === 'preprocessing') return (value as PreprocessingStep[]).map((step) => fillStep(step, row));
  if (name.endsWith('expression') || (name === 'params' && prototype.type === ItemType.calculated))
    return fillExpression(value as string, row);
  if (name === 'posts' && prototype.post_type !== PostType.raw) {
    return fillRow(
      value as string,
      row,
      prototype.post_type === PostType.JSON ? inJson : (each) => escapeXml(each, true),
    );
  }
  return fillDeep(value, row);
}

/** Those of a prototype's fields that have macros, with a row filled in. The others it shares with what it makes. */
export function filledFields<K extends Kind>(tables: Tables, kind: K, id: number, row: RowMacros): Values<K> {
  const prototype = tables[kind].definition(id) as StoredRow;
  const names = ensure(fieldsWithMacros, prototype, () =>
    Object.keys(entities[kind].fields).filter(
      (name) => !UNFILLED.has(name) && JSON.stringify(prototype[name]).includes('{#'),
    ),
  );
  return Object.fromEntries(names.map((name) => [name, fillField(prototype, name, row)])) as Values<K>;
}
