import { check, ExpressionError } from '@tocsin/expression';
import { Discover, entities, Flag, isPrototype, OverrideTarget, type Tag, truncate } from '@tocsin/model';
import type { Pausable } from '@tocsin/runtime';
import type { TriggerDependencies } from '../trigger-dependencies.ts';
import { anyTable, idsUsingItems, itemsOf, type MultiHostKind, ruleOf } from '../tables.ts';
import { expandedFields } from './lld-macros.ts';
import { type DiscoveredIds, resolveItemId } from './items.ts';
import { type LldResult, MAX_NAME_LENGTH, normalizeTags } from './lld-result.ts';
import { topologicalSort } from '../topological-sort.ts';
import { type LldRow, NO_OVERRIDE_TARGET } from './rows.ts';

/** Creates or updates the triggers or graphs of one row. */
export function* discoverMultiHost(
  result: LldResult,
  kind: MultiHostKind,
  prototypeids: readonly number[],
  row: LldRow,
  items: DiscoveredIds,
  dependencies: TriggerDependencies,
): Pausable {
  const { tables } = result.transaction;
  const table = anyTable(tables, kind);
  const nameField = entities[kind].traits.namedBy!;
  const discoveredIds: DiscoveredIds = new Map();
  for (const prototypeid of topologicalSort(prototypeids, (id) => (kind === 'trigger' ? dependencies.of(id) : []))) {
    yield;
    const prototype = table.definition(prototypeid);
    const itemids = (table.field(prototypeid, 'items') as number[]).map((id) => resolveItemId(tables, items, id));
    if (itemids.includes(undefined)) continue;
    const expanded: Record<string, unknown> = expandedFields(tables, kind, prototypeid, row.macros);
    const name = truncate(((expanded[nameField] ?? prototype[nameField]) as string).trim(), MAX_NAME_LENGTH);
    const isDirect = ruleOf(tables, kind, prototypeid) === result.rule.id;
    const { settings, tags } = yield* row.overridesFor(isDirect ? OverrideTarget[kind] : NO_OVERRIDE_TARGET, name);
    if ((settings.discover ?? (isDirect && prototype.discover)) === Discover.no) continue;
    const error = [expanded.expression, expanded.recovery_expression]
      .map((text) => expressionError(text as string | undefined, !isDirect))
      .find(Boolean);
    if (error) {
      result.addError(kind, name, error);
      continue;
    }
    const triggerFields = kind === 'trigger' && {
      status: settings.status ?? prototype.status,
      ...(settings.severity !== undefined && { priority: settings.severity }),
      ...((expanded.tags ?? tags[0]) && {
        tags: normalizeTags([...((expanded.tags ?? prototype.tags) as Tag[]), ...tags]),
      }),
      dependencies: dependencies
        .of(prototypeid)
        .flatMap((id) => discoveredIds.get(id) ?? (isPrototype(tables.trigger.definition(id)) ? [] : id)),
    };
    // An existing trigger or graph is identified by the row's items, because its name may change.
    const rowItemids = itemsOf(tables, kind, prototypeid).flatMap((id) => items.get(id) ?? []);
    const existingId = idsUsingItems(tables, kind, rowItemids).find(
      (id) => table.field(id, 'prototypeid') === prototypeid && !result.seen(kind).has(id),
    );
    const flags = Flag.discovered | (isDirect ? 0 : Flag.prototype);
    discoveredIds.set(
      prototypeid,
      result.upsert(kind, existingId, {
        ...expanded,
        ...triggerFields,
        [nameField]: name,
        items: itemids,
        prototypeid,
        flags,
      }),
    );
  }
}

function expressionError(text: string | undefined, isStillPrototype: boolean): string | undefined {
  try {
    if (text !== undefined) check(text, { of: 'trigger', isPrototype: isStillPrototype });
    return undefined;
  } catch (error) {
    if (error instanceof ExpressionError) return error.message;
    throw error;
  }
}
