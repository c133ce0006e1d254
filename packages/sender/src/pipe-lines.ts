import { compileJsonPath, type Json, jsonToText, parseJson } from '@tocsin/formats';
import { InvalidInput, itemKeyError, parseInput, quote, within } from '@tocsin/model';
import { messageOf } from '@tocsin/runtime';
import { z } from 'zod';
import type { Line } from './lines.ts';

/** The host of a line that names none, and the settings for hosts and items that must be created. */
interface Defaults {
  readonly host: string | undefined;
  readonly groups: readonly string[];
  readonly templates: readonly string[];
  readonly applications: readonly string[];
}

/** One value from the input of `tocsin pipe`. */
export interface Measurement extends Defaults {
  readonly location: string;
  readonly host: string;
  readonly key: string;
  readonly value: string;
  readonly clock?: number;
}

export const splitNames = (input: string): string[] =>
  input
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);

const names = z.union([z.string().transform(splitNames), z.array(z.string())], 'must be a string or a list').optional();
const time = z
  .union([z.number(), z.string()])
  .transform((input) => Math.floor(/^[\d.]+$/.test(String(input)) ? Number(input) : Date.parse(String(input)) / 1000))
  .pipe(z.int('must be a time').min(0))
  .optional();
const point = z.object({ host: z.string().optional(), key: z.string('is required'), time, clock: time });
const record = z.object({
  host: z.string().optional(),
  host_groups: names,
  hostgroups: names,
  templates: names,
  applications: names,
  data: z.array(point, 'must be a list'),
});

/** Parses a line of JSON, or a tab-separated `[host] key [time] value`. Throws `InvalidInput` for anything else. */
export function parseMeasurements({ location, text }: Line, defaults: Defaults): Measurement[] {
  const parsed = text.trimStart().startsWith('{') ? fromJson(text, defaults) : [fromColumns(text, defaults)];
  return parsed.map(({ host, ...measurement }) => {
    const error = itemKeyError(measurement.key);
    if (error) throw new InvalidInput(`the key ${quote(measurement.key)}: ${error}`);
    if (host === undefined) throw new InvalidInput('the line names no host, and there is no --host');
    return { ...measurement, host, location };
  });
}

type ParsedMeasurement = Defaults & Pick<Measurement, 'key' | 'value' | 'clock'>;

function fromColumns(text: string, defaults: Defaults): ParsedMeasurement {
  const columns = text.split('\t');
  // Spreadsheets leave empty cells at the end. An empty third column is ambiguous: it may be an empty value.
  while (columns.length > 3 && columns.at(-1) === '') columns.pop();
  if (columns.length === 3 && columns[2] === '' && defaults.host !== undefined)
    throw new InvalidInput('the line ends in a tab; remove the tab, or send an empty value as JSON');
  if (columns.length < 2 || columns.length > 4)
    throw new InvalidInput('the line must be JSON, or a key and a value separated by a tab');
  const value = columns.pop()!;
  const [first, second, third] = columns.map((column) => column.trim()) as [string, string?, string?];
  const hasHost =
    third !== undefined || (second !== undefined && !time.safeParse(/^\d/.test(second) ? second : null).success);
  const clock = within('time', () => parseInput(time, hasHost ? third : second));
  return {
    ...defaults,
    host: hasHost && first !== '-' ? first : defaults.host,
    key: hasHost ? second! : first,
    clock,
    value,
  };
}

function fromJson(text: string, defaults: Defaults): ParsedMeasurement[] {
  let exact: Json;
  try {
    exact = parseJson(text);
  } catch (error) {
    throw new InvalidInput(messageOf(error).replace('the value', 'the line'));
  }
  const parsed = JSON.parse(text) as object;
  const {
    host = defaults.host,
    host_groups: groups,
    hostgroups,
    templates = defaults.templates,
    applications = defaults.applications,
    data,
  } = parseInput(record, 'data' in parsed ? parsed : { ...parsed, data: [parsed] });
  return data.map((entry, index) => {
    // The value comes from the exact parse, so that a large number keeps its digits.
    const value = compileJsonPath('data' in parsed ? `$.data[${index}].value` : '$.value')(exact);
    if (value === undefined || value === null) throw new InvalidInput('is required', ['data', index, 'value']);
    return {
      host: entry.host ?? host,
      groups: groups ?? hostgroups ?? defaults.groups,
      templates,
      applications,
      key: entry.key,
      clock: entry.clock ?? entry.time,
      value: jsonToText(value),
    };
  });
}
