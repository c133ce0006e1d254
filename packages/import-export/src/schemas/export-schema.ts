import type { Input } from '@tocsin/config';
import { quote } from '@tocsin/model';
import { ensure, suggestion } from '@tocsin/utils';
import type { Diagnostics } from '../tree/diagnostics.ts';
import { type Fields, isFields, type Node } from '../tree/node.ts';

/** How one tag of an export stands to a field of the API. */
export interface TagRule {
  /** The field, if it has another name than the tag. */
  readonly as?: string;
  /** The names of its numbers. */
  readonly codes?: Readonly<Record<string, number>>;
  /** What it is when it is left out: an empty text or list, unless this says otherwise. `null` leaves the field alone. */
  readonly fallback?: string | null;
  readonly isRequired?: boolean;
  readonly list?: ExportSchema;
  readonly mapping?: ExportSchema;
  /** The export version that brought it. */
  readonly since?: number;
  /** Zabbix 7.0 has changed what it is when it is left out. */
  readonly hasMoved?: boolean;
  /** It names other objects, or holds them, so the importer and exporter see to it themselves. */
  readonly isApart?: boolean;
}

export type ExportSchema = Readonly<Record<string, TagRule>>;

export const TEXT: TagRule = {};
export const REQUIRED: TagRule = { isRequired: true };
export const APART: TagRule = { isApart: true };

/** Named numbers. A list counts from 0. */
export function coded(
  names: readonly string[] | Readonly<Record<string, number>>,
  fallback: string | null,
  more?: TagRule,
): TagRule {
  return {
    codes: Array.isArray(names)
      ? Object.fromEntries(names.map((name: string, code) => [name, code]))
      : (names as Record<string, number>),
    fallback,
    ...more,
  };
}

export const yesOrNo = (fallback: 'YES' | 'NO', more?: TagRule): TagRule => coded(['NO', 'YES'], fallback, more);

export function tagOf(shape: ExportSchema): (field: string) => string {
  return (field) => Object.keys(shape).find((tag) => (shape[tag]!.as ?? tag) === field) ?? field;
}

/** The object that the API would take. A faulty tag is noted, and read as if it were left out. */
export function readShape(shape: ExportSchema, node: Fields, findings: Diagnostics): Record<string, unknown> {
  for (const tag of Object.keys(node).filter(
    (each) => !Object.hasOwn(shape, each) && node[each] !== undefined && node[each] !== '',
  )) {
    const hint = suggestion(tag, Object.keys(shape));
    if (hint) findings.error(node, tag, `there is no tag "${tag}" here${hint}`);
    else findings.warn(node, tag, `the tag "${tag}" is not known, and is left out`);
  }
  const { plain, others } = ensure(readings, shape, () => readingOf(shape, findings));
  const input: Record<string, unknown> = { ...plain };
  for (const tag of new Set([...Object.keys(node), ...others])) {
    const rule = Object.hasOwn(shape, tag) ? shape[tag] : undefined;
    const value = !rule || rule.isApart ? undefined : readTag(rule, node, tag, findings);
    if (value !== undefined) input[rule!.as ?? tag] = value;
  }
  return input;
}

/** Most tags are left out. `plain` has what those are that never differ then, and `others` names the rest. */
function readingOf(shape: ExportSchema, findings: Diagnostics): { plain: Input; others: string[] } {
  const rules = Object.entries(shape).filter(([, { isApart }]) => !isApart);
  const isPlain = ({ isRequired, mapping }: TagRule): boolean => !isRequired && !mapping;
  const values = rules
    .filter(([, rule]) => isPlain(rule))
    .map(([tag, rule]) => [rule.as ?? tag, readTag(rule, {}, tag, findings)]);
  return {
    plain: Object.fromEntries(values.filter(([, value]) => value !== undefined)),
    others: rules.filter(([, rule]) => !isPlain(rule)).map(([tag]) => tag),
  };
}

const readings = new WeakMap<ExportSchema, ReturnType<typeof readingOf>>();

function readTag(rule: TagRule, node: Fields, tag: string, findings: Diagnostics): unknown {
  const { codes, list, mapping, fallback, isRequired } = rule;
  const given = node[tag];
  const refuse = (reason: string): unknown => (
    findings.error(node, tag, `${tag}: ${reason}`),
    isRequired ? undefined : readTag(rule, {}, tag, findings)
  );
  if (given === undefined && isRequired) return refuse('is required');
  const isEmpty = given === undefined || given.length === 0;
  if (fallback === null && (given === undefined || (isEmpty && (codes ?? mapping)))) return undefined;
  if (list)
    return isEmpty
      ? []
      : Array.isArray(given) && given.every(isFields)
        ? given.map((each) => readShape(list, each, findings))
        : refuse('must be a list of mappings');
  if (mapping)
    return isEmpty
      ? readShape(mapping, {}, findings)
      : isFields(given)
        ? readShape(mapping, given, findings)
        : refuse('must be a mapping');
  if (typeof given === 'object' && !isEmpty)
    return refuse('must be a text; put one that begins with "{" or "[" in quotes');
  const text = typeof given === 'string' && (given !== '' || !codes) ? given : (fallback ?? '');
  if (!codes) return text;
  if (Object.hasOwn(codes, text)) return codes[text];
  return Object.values(codes).map(String).includes(text)
    ? Number(text)
    : refuse(`${quote(text)} is not one of ${Object.keys(codes).join(', ')}`);
}

/** The oldest version that can say all that has been written so far. */
export interface ExportVersion {
  version: number;
}

/** Leaves out what need not be said. `apart` has the tags that are marked so. */
export function writeShape(shape: ExportSchema, row: object, edition: ExportVersion, apart: Fields = {}): Fields {
  const node: Fields = {};
  for (const [tag, rule] of Object.entries(shape)) {
    const value = rule.isApart ? apart[tag] : writeTag(rule, (row as Input)[rule.as ?? tag], edition);
    const isImplied =
      value === (rule.fallback ?? '') &&
      !rule.isRequired &&
      rule.fallback !== null &&
      !(rule.hasMoved && edition.version >= 7);
    if (value === undefined || isImplied || (typeof value === 'object' && Object.keys(value).length === 0)) continue;
    node[tag] = value;
    edition.version = Math.max(edition.version, rule.since ?? 0);
  }
  return node;
}

function writeTag({ codes, list, mapping }: TagRule, value: unknown, edition: ExportVersion): Node | undefined {
  if (value === undefined) return undefined;
  if (list) return (value as object[]).map((each) => writeShape(list, each, edition));
  if (mapping) return writeShape(mapping, value as object, edition);
  return Object.keys(codes ?? {}).find((name) => codes![name] === Number(value)) ?? String(value as string);
}
