import { Right } from '@tocsin/model';
import { ResultTooLarge } from '@tocsin/storage';
import type { JsonText } from '../request/json-text.ts';
import { BatchedText } from './batched-text.ts';
import { collator, type Page, refresh } from './find.ts';
import { type Format, formatOf, furtherMembers, viewFor } from './format.ts';
import { jsonOf, type Output, outputSchema, pick, readParam } from './options.ts';
import type { Query, Relation, Resource } from './resource.ts';
import { Sorter } from './sorter.ts';

/** One `select*` parameter of the query. */
interface Selection<R> {
  readonly relation: Relation<R>;
  readonly output: Output;
  /** Undefined for plain objects that the row holds itself. */
  readonly format: Format<unknown> | undefined;
}

/** Writes the result of a `get` as JSON, one object at a time, so that its objects are never all in memory. */
export class ObjectWriter<R> {
  readonly #format: Format<R>;
  readonly #selections: Selection<R>[];
  readonly #text: BatchedText;
  #isEmpty = true;

  constructor(
    resource: Resource<R>,
    private readonly query: Query,
  ) {
    this.#selections = selectionsOf(resource, query);
    const selectedNames = this.#selections.map(({ relation }) => relation.as);
    this.#format = formatOf(resource, query.options.output, query.params, true, selectedNames);
    this.#text = new BatchedText(query);
  }

  async write({ rows, revision }: Page<R>): Promise<void> {
    const { query } = this;
    const fetched = await this.#fetchRelated(rows);
    if (!fetched) {
      const middle = rows.length >> 1;
      await this.write({ rows: rows.slice(0, middle), revision });
      return this.write({ rows: rows.slice(middle), revision });
    }
    for (const [index, found] of rows.entries()) {
      const row = refresh(this.#format.resource, found, revision, query);
      if (row === undefined) continue;
      // The row may be gone after the next pause, so everything that depends on it is read now.
      const listsRevision = query.config.revision;
      const lists = this.#selections.map(({ relation }) => {
        if ('fetch' in relation) return fetched.get(relation)![index]!;
        return 'objects' in relation
          ? relation.objects(row, query.access, query.params)
          : relation.rows(row, query.access);
      });
      this.#beginObject(row);
      for (const [position, list] of lists.entries())
        await this.#writeRelated(this.#selections[position]!, row, list, listsRevision);
      this.#text.write('}');
      if (this.#text.isDue) await this.#text.pause();
    }
  }

  async finish(): Promise<JsonText> {
    const closing = this.query.options.preservekeys ? '}' : ']';
    this.#text.write(this.#isEmpty ? '[]' : closing);
    return this.#text.finish();
  }

  /** The related rows that are in ClickHouse, or undefined if they are too many to read at once. */
  async #fetchRelated(rows: readonly R[]): Promise<Map<Relation<R>, (readonly unknown[])[]> | undefined> {
    const fetched = new Map<Relation<R>, (readonly unknown[])[]>();
    try {
      for (const { relation } of this.#selections)
        if ('fetch' in relation) fetched.set(relation, await relation.fetch(rows, this.query.storage));
      return fetched;
    } catch (error) {
      if (error instanceof ResultTooLarge && rows.length > 1) return undefined;
      throw error;
    }
  }

  #beginObject(row: R): void {
    const { resource, params } = this.#format;
    const { options, access } = this.query;
    const opening = options.preservekeys ? '{' : '[';
    const key = options.preservekeys ? `${jsonOf(resource.fields[resource.idName]!(row, params, access))}:` : '';
    this.#text.write(`${this.#isEmpty ? opening : ','}${key}{${this.#fieldsOf(this.#format, row)}`);
    this.#isEmpty = false;
    if (this.#format.hasBatchedFields) this.#text.leaveGap({ format: this.#format as Format<unknown>, row });
    if (resource.extras) this.#text.write(furtherMembers(resource.extras(row, params) ?? {}));
  }

  async #writeRelated(
    { relation, output, format }: Selection<R>,
    owner: R,
    list: Iterable<unknown>,
    revision: number,
  ): Promise<void> {
    const { query } = this;
    const text = this.#text;
    const isCount = output === 'count';
    const limit = relation.isSingle ? 1 : query.options.limitSelects || Infinity;
    text.write(`,"${relation.as}":${isCount || relation.isSingle ? '' : '['}`);
    const isLimited = !isCount && !relation.isSingle && limit !== Infinity;
    const linkFields = 'linkFields' in relation ? relation.linkFields : undefined;
    let count = 0;
    for (const found of isLimited && format ? await this.#firstOf(format.resource, list, revision) : list) {
      const row = format && found !== undefined ? refresh(format.resource, found, revision, query) : found;
      if (row !== undefined && (!format || format.resource.rightOn(row, query.access) >= Right.read)) {
        count++;
        if (!isCount)
          this.#writeRelatedObject(
            count === 1 ? '' : ',',
            row,
            format,
            output,
            linkFields?.(owner, row as { id: number }),
          );
        if (!isCount && count === limit) break;
      }
      if (text.isDue) await text.pause();
    }
    if (isCount) text.write(`"${count}"`);
    else if (!relation.isSingle) text.write(']');
    else if (count === 0) text.write('[]');
  }

  /** The related rows that `limitSelects` keeps. */
  async #firstOf(resource: Resource<unknown>, list: Iterable<unknown>, revision: number): Promise<Iterable<unknown>> {
    const { query } = this;
    const { access, work, options } = query;
    const nameOf = resource.limitedBy === undefined ? undefined : resource.fields[resource.limitedBy];
    if (!nameOf) return list;
    const sorter = new Sorter<[string, unknown]>(([a], [b]) => collator.compare(a, b), options.limitSelects, work);
    for (const found of list) {
      const row = found === undefined ? undefined : refresh(resource, found, revision, query);
      if (row !== undefined && resource.rightOn(row, access) >= Right.read)
        await sorter.add([[nameOf(row, {}, access) as string, row]]);
      if (work.isDue) await work.pause();
    }
    return (await sorter.finish()).map(([, row]) => row);
  }

  #writeRelatedObject(
    separator: string,
    row: unknown,
    format: Format<unknown> | undefined,
    output: Output,
    link: object | undefined,
  ): void {
    const text = this.#text;
    if (!format) return text.write(separator + jsonOf(pick(row as object, output)));
    const fields = this.#fieldsOf(format, row);
    // PHP writes an empty object as an empty list.
    if (fields === '') return text.write(`${separator}[]`);
    text.write(`${separator}{${fields}`);
    if (link) text.write(furtherMembers(pick(link, output)));
    if (format.hasBatchedFields) text.leaveGap({ format, row });
    text.write('}');
  }

  #fieldsOf<Row>({ readers, params }: Format<Row>, row: Row): string {
    const members: string[] = [];
    for (const [quotedName, read] of readers) {
      const value = read(row, params, this.query.access);
      if (value !== undefined) members.push(`${quotedName}:${jsonOf(value)}`);
    }
    return members.join();
  }
}

function selectionsOf<R>({ relations = {} }: Resource<R>, { params, access }: Query): Selection<R>[] {
  // Of two parameters for one field, the later counts.
  const selections = new Map<string, Selection<R>>();
  for (const [name, relation] of Object.entries(relations)) {
    const output = readParam(params, name, outputSchema);
    if (output === undefined) continue;
    const target = 'resource' in relation ? viewFor(relation.resource() as Resource<unknown>, access) : undefined;
    const format = target && formatOf(target, output, {}, !('withoutId' in relation && relation.withoutId));
    selections.set(relation.as, { relation, output, format });
  }
  return [...selections.values()];
}
