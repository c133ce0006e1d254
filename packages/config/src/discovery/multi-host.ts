import { check, ExpressionError } from '@tocsin/expression';
import { Discover, entities, Flag, isPrototype, OverrideTarget, type Tag, truncate } from '@tocsin/model';
import type { Dependencies } from '../dependencies.ts';
import { anyTable, itemsOf, type MultiHostKind, ruleOf, usersOf } from '../tables.ts';
import { filledFields } from './filling.ts';
import { counterpart, type Made } from './items.ts';
import { type LldResult, tidyTags } from './lld-result.ts';
import { inOrderOfNeed } from './order.ts';
import type { FoundRow } from './rows.ts';

/** The triggers and graphs that one row makes of its items. */
export function makeSpanning(
  harvest: LldResult,
  kind: MultiHostKind,
  prototypeids: readonly number[],
  row: FoundRow,
  items: Made,
  dependencies: Dependencies,
): void {
  const { tables } = harvest.transaction;
  const table = anyTable(tables, kind);
  const nameField = entities[kind].traits.namedBy!;
  const made: Made = new Map();
  for (const prototypeid of inOrderOfNeed(prototypeids, (id) => (kind === 'trigger' ? dependencies.of(id) : []))) {
    const prototype = table.definition(prototypeid);
    const used = (table.field(prototypeid, 'items') as number[]).map((id) => counterpart(tables, items, id));
    if (used.includes(undefined)) continue;
    const filled: Record<string, unknown> = filledFields(tables, kind, prototypeid, row.macros);
    const name = truncate(((filled[nameField] ?? prototype[nameField]) as string).trim(), 255);
    const isDirect = ruleOf(tables, kind, prototypeid) === harvest.rule.id;
    const { settings, tags } = row.overridesFor(isDirect ? OverrideTarget[kind] : -1, name);
    if ((settings.discover ?? (isDirect && prototype.discover)) === Discover.no) continue;
    const fault = [filled.expression, filled.recovery_expression]
      .map((text) => expressionFault(text as string | undefined, !isDirect))
      .find(Boolean);
    if (fault) {
      harvest.note(kind, name, fault);
      continue;
    }
    const own = kind === 'trigger' && {
      status: settings.status ?? prototype.status,
      ...(settings.severity !== undefined && { priority: settings.severity }),
      ...((filled.tags ?? tags[0]) && { tags: tidyTags([...((filled.tags ?? prototype.tags) as Tag[]), ...tags]) }),
      dependencies: dependencies
        .of(prototypeid)
        .flatMap((id) => made.get(id) ?? (isPrototype(tables.trigger.definition(id)) ? [] : id)),
    };
    // It is known by the items of its row, whatever it is called.
    const ofRow = itemsOf(tables, kind, prototypeid).flatMap((id) => items.get(id) ?? []);
    const earlier = usersOf(tables, kind, ofRow).find(
      (id) => table.field(id, 'prototypeid') === prototypeid && !harvest.seen(kind).has(id),
    );
    const flags = Flag.discovered | (isDirect ? 0 : Flag.prototype);
    made.set(
      prototypeid,
      harvest.keep(kind, earlier, { ...filled, ...own, [nameField]: name, items: used, prototypeid, flags }),
    );
  }
}

function expressionFault(text: string | undefined, isStillPrototype: boolean): string | undefined {
  try {
    if (text !== undefined) check(text, { of: 'trigger', isPrototype: isStillPrototype });
    return undefined;
  } catch (error) {
    if (error instanceof ExpressionError) return error.message;
    throw error;
  }
}
