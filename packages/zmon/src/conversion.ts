import { DocumentError, type Json, parseJson } from '@tocsin/formats';
import type { Value } from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import { PythonError } from './errors.ts';
import { ELEMENT_BYTES, type Run } from './run.ts';
import { asFloat, Dict, isList, numeric, type Py, PySet, sequenceOf, Tuple, typeName } from './values.ts';

/** A text that holds a JSON object or list is a dict or a list. */
export function fromValue(run: Run, value: Value): Py {
  run.spend(1);
  if (typeof value !== 'string' || !/^\s*[[{]/.test(value)) return value;
  return ensure(run.parsed, value, () => {
    run.scan(value);
    try {
      return fromJson(run, parseJson(value));
    } catch (error) {
      if (error instanceof DocumentError) return value;
      throw error;
    }
  });
}

function fromJson(run: Run, json: Json): Py {
  if (Array.isArray(json)) return json.map((each) => fromJson(run, each));
  if (json instanceof Map)
    return new Dict(
      run,
      Array.from(json, ([name, member]) => [name, fromJson(run, member)]),
    );
  return Number.isSafeInteger(json) ? BigInt(json as number) : json;
}

export function toJson(run: Run, value: Py): Json {
  run.allocate(typeof value === 'string' ? value.length : ELEMENT_BYTES);
  return run.nested(() => {
    if (value instanceof Dict)
      return new Map(Array.from(value.entries.values(), ([key, each]) => [toText(run, key), toJson(run, each)]));
    const items = value instanceof PySet ? [...value.members.values()] : sequenceOf(value);
    if (items) return items.map((each) => toJson(run, each));
    const isPlain =
      value === null || typeof value === 'string' || (numeric(value) !== undefined && Number.isFinite(Number(value)));
    return isPlain ? (value as Json) : toText(run, value);
  });
}

/** Python's `str`. */
export function toText(run: Run, value: Py): string {
  return typeof value === 'string' ? value : represent(run, value);
}

/** Python's `repr`. */
export function represent(run: Run, value: Py): string {
  const text = run.nested(() => spell(run, value));
  run.allocate(text.length + ELEMENT_BYTES);
  return text;
}

function spell(run: Run, value: Py): string {
  const listed = (items: Iterable<Py>): string => Array.from(items, (item) => represent(run, item)).join(', ');
  if (typeof value === 'string') return `'${value.replace(/['\\]/g, '\\$&').replaceAll('\n', '\\n')}'`;
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return spellFloat(value);
  if (isList(value)) return `[${listed(value)}]`;
  if (value instanceof Tuple) return `(${listed(value.items)}${value.items.length === 1 ? ',' : ''})`;
  if (value instanceof PySet) return value.members.size === 0 ? 'set()' : `{${listed(value.members.values())}}`;
  if (!(value instanceof Dict)) return value === null ? 'None' : `<${typeName(value)}>`;
  return `{${Array.from(value.entries.values(), ([key, each]) => `${represent(run, key)}: ${represent(run, each)}`).join(', ')}}`;
}

function spellFloat(value: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? 'nan' : value > 0 ? 'inf' : '-inf';
  if (value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e16))
    return value.toExponential().replace(/e([+-])(\d)$/, 'e$10$2');
  return Number.isInteger(value) ? `${value}.0` : String(value);
}

/** One value by a specification such as `s`, `d` or `.2f`. */
export function formatted(run: Run, value: Py, specification: string): string {
  if (specification === '' || specification === 's') return toText(run, value);
  if (specification === 'r') return represent(run, value);
  if (specification === 'd' || specification === 'i')
    return String(typeof value === 'bigint' ? value : Math.trunc(asFloat(value)));
  const found = /^(?:\.(\d\d?))?f$/.exec(specification);
  if (!found) throw new PythonError(`the format "${specification}" is not supported`);
  return asFloat(value).toFixed(Number(found[1] ?? 6));
}
