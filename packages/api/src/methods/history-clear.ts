import { isTemplate } from '@tocsin/config';
import { InvalidInput, isOrdinary, Right, schema } from '@tocsin/model';
import { type ApiContext, forAdmins, type Method, requireRow } from '../context.ts';
import { ApiError } from '../errors.ts';
import { mapInSlices, parseNonEmptyList } from '../request/lists.ts';

/** `history.clear`, which deletes the history and trends of items. */
export function clearHistory(context: ApiContext): Method {
  const { config, storage } = context;
  return forAdmins(async (params, { access, origin }) => {
    const given = await mapInSlices(await parseNonEmptyList(schema.id, params), (id) => {
      const item = requireRow(context, access, 'item', id, Right.write);
      if (!isOrdinary(item) || isTemplate(config.tables.host.get(item.hostid)))
        throw new InvalidInput('must be an item of a host, as nothing else has history');
      return id;
    });
    const itemids = [...new Set(given)];
    // The record comes first, because a deletion that has begun goes on even if this call fails.
    await config.auditCall(origin, 'clear history', new Map([['item', new Set(itemids)]]));
    if (!(await storage.clearHistory(itemids)))
      throw new ApiError('application', 'ClickHouse has not finished deleting the values yet, and goes on by itself.');
    return { itemids: itemids.map(String) };
  });
}
