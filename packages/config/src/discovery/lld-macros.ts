import { quoted } from '@tocsin/expression';
import { escapeXml } from '@tocsin/formats';
import { expandLldMacros, type LldMacroLookup } from '@tocsin/macros';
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
import { getOrCreate } from '@tocsin/utils';
import type { StoredRow } from '../table.ts';
import type { Tables } from '../tables.ts';
import { callsIn } from '../trigger-text.ts';

const backslashEscaper =
  (special: RegExp) =>
  (value: string): string =>
    value.replace(special, '\\$&');
const escapeString = backslashEscaper(/["\\]/g);
const escapeRegex = backslashEscaper(/[.^$*+?()[\]{}|\\]/g);
const escapeJson = (value: string): string => JSON.stringify(value).slice(1, -1);
const escapePrometheus = (value: string): string => escapeString(value).replaceAll('\n', '\\n');

const NUMBER = String.raw`[-+]?[\d.]+(?:e[-+]?\d+)?[KMGTsmhdwy]?`;
const USER_MACRO = String.raw`\{\$[A-Z\d_.]+(?::(?: *(?:regex: *)?"(?:[^"\\]|\\.)*" *|[^}"]*))?\}`;
const TIME_SHIFT = String.raw`now(?:[-+/](?:\d*[smhdwMy]?|${USER_MACRO}))*`;
/**
 * Values that need no quotes in an expression: a number, a period or one user macro. Anything more could add a function
 * that reads another host.
 */
const UNQUOTED_VALUE = new RegExp(`^(?:(?:${NUMBER}|#\\d+|${USER_MACRO})(?::${TIME_SHIFT})?|(?=now.)${TIME_SHIFT})$`);

/** For each line of a step's parameters, the function that escapes a macro's value. */
const STEP_ESCAPES: Readonly<Record<number, readonly ((value: string) => string)[]>> = {
  [StepType.REGEX]: [escapeRegex, backslashEscaper(/\\/g)],
  [StepType.CHECK_REGEX_ERROR]: [escapeRegex, backslashEscaper(/\\/g)],
  [StepType.MATCHES_REGEX]: [escapeRegex],
  [StepType.NOT_MATCHES_REGEX]: [escapeRegex],
  [StepType.JSONPATH]: [escapeString],
  [StepType.XMLPATH]: [(value) => value.replaceAll('"', '""')],
  [StepType.PROMETHEUS_PATTERN]: [escapePrometheus],
  [StepType.PROMETHEUS_TO_JSON]: [escapePrometheus],
};

/** These fields name a nested rule's own macros, so they are not expanded. */
const UNEXPANDED_FIELDS = new Set(['filter', 'overrides', 'lld_macro_paths', 'formerKey']);
const fieldsWithMacros = new WeakMap<object, string[]>();

export function expandKey(key: string, row: LldMacroLookup): string {
  return mapKeyParameters(key, (parameter) => expandLldMacros(parameter, row));
}

function expandExpression(text: string, row: LldMacroLookup): string {
  const escape = (value: string, isQuoted: boolean): string => {
    if (isQuoted) return escapeString(value);
    return UNQUOTED_VALUE.test(value) ? value : quoted(value);
  };
  const expand = (part: string): string => expandLldMacros(part, row, escape);
  let result = '';
  let copied = 0;
  for (const { query } of callsIn(text)) {
    result += `${expand(text.slice(copied, query.start))}/${expandLldMacros(query.host, row)}/${query.key === '*' ? '*' : expandKey(query.key, row)}`;
    copied = query.start + query.host.length + query.key.length + 2;
  }
  return result + expand(text.slice(copied));
}

export function expandDeep<T>(value: T, row: LldMacroLookup): T {
  if (typeof value === 'string') return (value.includes('{#') ? expandLldMacros(value, row) : value) as T;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((element: unknown) => expandDeep(element, row)) as T;
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, expandDeep(member, row)])) as T;
}

function expandStep(step: PreprocessingStep, row: LldMacroLookup): PreprocessingStep {
  const escapes = STEP_ESCAPES[step.type];
  const params = escapes
    ? step.params
        .split('\n')
        .map((line, index) => expandLldMacros(line, row, escapes[index]))
        .join('\n')
    : expandLldMacros(step.params, row);
  return { ...step, params, error_handler_params: expandLldMacros(step.error_handler_params, row) };
}

function expandField(prototype: StoredRow, name: string, row: LldMacroLookup): unknown {
  const value = prototype[name];
  if (name === 'key_') return expandKey(value as string, row);
  if (name === 'preprocessing') return (value as PreprocessingStep[]).map((step) => expandStep(step, row));
  if (name.endsWith('expression') || (name === 'params' && prototype.type === ItemType.calculated))
    return expandExpression(value as string, row);
  if (name === 'posts' && prototype.post_type !== PostType.raw) {
    return expandLldMacros(
      value as string,
      row,
      prototype.post_type === PostType.JSON ? escapeJson : (text) => escapeXml(text, true),
    );
  }
  return expandDeep(value, row);
}

/** Expands the fields of a prototype that contain LLD macros. The discovered object inherits the other fields. */
export function expandedFields<K extends Kind>(tables: Tables, kind: K, id: number, row: LldMacroLookup): Values<K> {
  const prototype = tables[kind].definition(id) as StoredRow;
  const names = getOrCreate(fieldsWithMacros, prototype, () =>
    Object.keys(entities[kind].fields).filter(
      (name) => !UNEXPANDED_FIELDS.has(name) && JSON.stringify(prototype[name]).includes('{#'),
    ),
  );
  return Object.fromEntries(names.map((name) => [name, expandField(prototype, name, row)])) as Values<K>;
}
