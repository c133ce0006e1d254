type Parameter = { readonly type: string; readonly value: unknown };

/** A statement or a fragment of one. A value can enter only as a parameter, so user input never becomes SQL. */
export class Sql {
  constructor(readonly parts: readonly (string | Parameter)[]) {}

  render(): { query: string; query_params: Record<string, unknown> } {
    const parameters: Record<string, unknown> = {};
    const names = new Map<Parameter, string>();
    const texts = this.parts.map((part) => {
      if (typeof part === 'string') return part;
      const name = names.get(part) ?? `p${names.size}`;
      names.set(part, name);
      parameters[name] = part.value;
      return `{${name}:${part.type}}`;
    });
    return { query: texts.join(''), query_params: parameters };
  }

  /** The statement with its values written out. All but numbers are in hexadecimal, so none can end its quotes. */
  renderInline(): string {
    const texts = this.parts.map((part) => {
      if (typeof part === 'string') return part;
      const text = Array.isArray(part.value) ? `[${part.value.join()}]` : String(part.value);
      const quoted = /^[-\d,[\]]+$/.test(text) ? `'${text}'` : `x'${Buffer.from(text).toString('hex')}'`;
      return `_CAST(${quoted}, '${part.type}')`;
    });
    return texts.join('');
  }
}

/** Numbers must be integers. An array is a list of ids. */
type SqlValue = Sql | string | number | readonly number[];

export function sql(texts: TemplateStringsArray, ...values: SqlValue[]): Sql {
  return new Sql(texts.flatMap((text, index) => (index < values.length ? [text, ...partsOf(values[index]!)] : [text])));
}

function partsOf(value: SqlValue): Sql['parts'] {
  if (value instanceof Sql) return value.parts;
  if (typeof value === 'string') return [{ type: 'String', value }];
  return [{ type: typeof value === 'number' ? 'Int64' : 'Array(UInt64)', value }];
}

/** The name of a database, table, column or type. */
export function identifier(name: string): Sql {
  if (!/^[A-Za-z_]\w*$/.test(name)) throw new Error(`${JSON.stringify(name)} is not a plain identifier`);
  return new Sql([name]);
}

/** A string for the few places where ClickHouse takes no parameter, such as the name of a cluster or a replica. */
export function literal(text: string): Sql {
  return new Sql([`'${text.replace(/['\\]/g, '\\$&')}'`]);
}

export function join(fragments: readonly Sql[], separator: Sql): Sql {
  return new Sql(
    fragments.flatMap((fragment, index) => (index === 0 ? fragment.parts : [...separator.parts, ...fragment.parts])),
  );
}

export const commas = (fragments: readonly Sql[]): Sql => join(fragments, sql`, `);

/** Joins conditions with AND, skipping absent ones. */
export function allOf(conditions: readonly (Sql | false | undefined)[]): Sql {
  return join([sql`1`, ...conditions.filter((condition) => condition instanceof Sql)], sql` AND `);
}

/** For a statement whose values are inline. ClickHouse's default is 256 kB. */
export const MAX_QUERY_BYTES = 4 * 1024 * 1024;

/** A statement with three such lists is still well below 1 MB, which is the largest body that nginx takes by default. */
export const MAX_IDS_PER_QUERY = 8000;

export interface SortKey {
  readonly field: string;
  readonly descending: boolean;
}

export function orderBy(sort: readonly SortKey[]): Sql {
  return commas(sort.map(({ field, descending }) => sql`${identifier(field)} ${descending ? sql`DESC` : sql`ASC`}`));
}

/** `itemidIn` sends only the difference from each id to the next, so twice as many fit. */
export const MAX_DELTA_ENCODED_IDS = 2 * MAX_IDS_PER_QUERY;

const MIN_DELTA_ENCODED_IDS = 500;

/** A condition on `itemid`. ClickHouse takes far longer to plan a query with a long array than to split a string. */
export function itemidIn(itemids: readonly number[]): Sql {
  if (itemids.length < MIN_DELTA_ENCODED_IDS) return sql`itemid IN ${itemids}`;
  const sorted = Float64Array.from(itemids).sort();
  const deltas = Array.from(sorted, (id, index) => id - (sorted[index - 1] ?? 0)).join('-');
  return sql`itemid IN (SELECT arrayJoin(arrayCumSum(CAST(splitByChar('-', ${deltas}), 'Array(UInt64)'))))`;
}
