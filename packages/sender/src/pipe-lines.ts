import { compileJsonPath, type Json, jsonToText, parseJson } from '@tocsin/formats';
import { InvalidInput, itemKeyFault, parseInput, quote, within } from '@tocsin/model';
import { messageOf } from '@tocsin/runtime';
import { z } from 'zod';
import type { Line } from './lines.ts';

/** What a host or an item that does not exist is made with. */
export interface Defaults {
  readonly host: string | undefined;
  readonly groups: readonly string[];
  readonly templates: readonly string[];
  readonly applications: readonly string[];
}

export interface Measurement extends Defaults {
  readonly place: string;
  readonly host: string;
  readonly key: string;
  readonly value: string;
  readonly clock?: number;
}

export const splitNames = (given: string): string[] =>
  given
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);

const names = z.union([z.string().transform(splitNames), z.array(z.string())], 'must be a text or a list').optional();
const time = z
  .union([z.number(), z.string()])
  .transform((given) => Math.floor(/^[\d.]+$/.test(String(given)) ? Number(given) : Date.parse(String(given)) / 1000))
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

/** Throws `InvalidInput` for a line that is neither JSON nor `[host] key [time] value` with tabs between. */
export function measurementsIn({ place, text }: Line, usual: Defaults): Measurement[] {
  const all = text.trimStart().startsWith('{') ? fromJson(text, usual) : [fromColumns(text, usual)];
  return all.map(({ host, ...each }) => {
    const fault = itemKeyFault(each.key);
    if (fault || host === undefined)
      throw new InvalidInput(
        fault ? `the key ${quote(each.key)}: ${fault}` : 'it names no host, and there is no --host',
      );
    return { ...each, host, place };
  });
}

type Unplaced = Defaults & Pick<Measurement, 'key' | 'value' | 'clock'>;

function fromColumns(text: string, usual: Defaults): Unplaced {
  const columns = text.split('\t');
  // Spreadsheets leave empty cells at the end. After only two, one may as well be an empty value.
  while (columns.length > 3 && columns.at(-1) === '') columns.pop();
  if (columns.length === 3 && columns[2] === '' && usual.host !== undefined)
    throw new InvalidInput('it ends in a tab; remove that, or send an empty value as JSON');
  if (columns.length < 2 || columns.length > 4)
    throw new InvalidInput('it must be a key and a value with a tab between, or JSON');
  const value = columns.pop()!;
  const [first, second, third] = columns.map((each) => each.trim()) as [string, string?, string?];
  const hasHost =
    third !== undefined || (second !== undefined && !time.safeParse(/^\d/.test(second) ? second : null).success);
  const clock = within('time', () => parseInput(time, hasHost ? third : second));
  return {
    ...usual,
    host: hasHost && first !== '-' ? first : usual.host,
    key: hasHost ? second! : first,
    clock,
    value,
  };
}

function fromJson(text: string, usual: Defaults): Unplaced[] {
  let exact: Json;
  try {
    exact = parseJson(text);
  } catch (error) {
    throw new InvalidInput(messageOf(error).replace('the value', 'it'));
  }
  const parsed = JSON.parse(text) as object;
  const {
    host = usual.host,
    host_groups: groups,
    hostgroups,
    templates = usual.templates,
    applications = usual.applications,
    data,
  } = parseInput(record, 'data' in parsed ? parsed : { ...parsed, data: [parsed] });
  return data.map((each, index) => {
    // Read apart, so that a large number keeps its digits.
    const value = compileJsonPath('data' in parsed ? `$.data[${index}].value` : '$.value')(exact);
    if (value === undefined || value === null) throw new InvalidInput('is required', ['data', index, 'value']);
    return {
      host: each.host ?? host,
      groups: groups ?? hostgroups ?? usual.groups,
      templates,
      applications,
      key: each.key,
      clock: each.clock ?? each.time,
      value: jsonToText(value),
    };
  });
}
