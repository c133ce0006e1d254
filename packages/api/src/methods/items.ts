import { ancestorsOf, collectorOf, liveItemsOf } from '@tocsin/config';
import { expandMacros, macroIdentity, parseUserMacro, withholding } from '@tocsin/macros';
import {
  entities,
  Forbidden,
  InvalidInput,
  isMonitored,
  isPrototype,
  isScheduledHere,
  type Item,
  ItemType,
  MAX_NS,
  MINUTE,
  parseInput,
  quote,
  type RemoteTask,
  Right,
  schema,
  Status,
  ValueType,
} from '@tocsin/model';
import { messageOf, nowSeconds } from '@tocsin/runtime';
import { DROP_REASONS } from '@tocsin/telemetry';
import { ensure, groupBy } from '@tocsin/utils';
import { z } from 'zod';
import { type Context, forAdmins, forUsers, type Methods, permittedRow } from '../context.ts';
import { ApiError } from '../errors.ts';
import { stringify, unixTime } from '../get/options.ts';
import { macroValue } from '../resources/host-parts.ts';

const text = schema.text(16 * 1024 * 1024);

const testParams = z.strictObject({
  itemid: schema.id.optional(),
  hostid: schema.id.optional(),
  value_type: schema.choice(ValueType).optional(),
  preprocessing: entities.item.fields.preprocessing.schema.optional(),
  value: text.optional(),
  error: text.optional(),
  previous: z.strictObject({ value: text, age: schema.integer(0, 2 ** 31).default(MINUTE) }).optional(),
});

const tasks = schema.filledList(
  z.object({ type: schema.choice({ 'execute now': 6 }), request: z.object({ itemid: schema.id }) }),
);
const pushed = schema.filledList(
  z.strictObject({
    itemid: schema.id.optional(),
    host: schema.text(128).optional(),
    key: schema.text(2048).optional(),
    value: text,
    clock: unixTime.optional(),
    ns: schema.integer(0, MAX_NS).optional(),
  }),
);

export function itemMethods(context: Context): Methods {
  const { config } = context;

  /** Where an item gets its values from: itself, or the first of its masters. */
  function sourceOfValues(item: Item): Item {
    return item.type === ItemType.dependent ? sourceOfValues(config.tables.item.get(item.master_itemid)) : item;
  }

  function ask(item: Item, order: RemoteTask): Promise<string> {
    const host = config.tables.host.get(item.hostid);
    if (!isMonitored(host) || item.status !== Status.enabled || isPrototype(item))
      throw new Forbidden(`the item ${quote(item.key_)} is not being monitored`);
    if (collectorOf(item) === 'engine' || !isScheduledHere(item.type))
      throw new Forbidden(`the item ${quote(item.key_)} is not one that can be asked for a value`);
    return context.order(collectorOf(item) === 'server' ? 0 : host.proxyid, order).catch((error: unknown) => {
      throw new ApiError('application', config.macros.masked(messageOf(error), [host.id]));
    });
  }

  return {
    'item.test': forAdmins(async (params, { access }) => {
      const given = parseInput(testParams, params);
      const item =
        given.itemid === undefined ? undefined : permittedRow(context, access, 'item', given.itemid, Right.write);
      const hostids = [item?.hostid ?? given.hostid ?? []]
        .flat()
        .map((id) => permittedRow(context, access, 'host', id, Right.write).id);
      const source = item && sourceOfValues(item);
      if ((given.value ?? given.error ?? source) === undefined)
        throw new InvalidInput('a value, an error or an itemid is required');
      const value =
        given.value ??
        given.error ??
        config.macros.masked(
          await ask(source!, { kind: 'trial', hostid: source!.hostid, itemid: source!.id }),
          hostids,
        );
      // A step could print a secret macro, so here none has a value.
      const expand = (written: string): string =>
        expandMacros(written, { user: withholding(config.macros.scope(...hostids)) });
      const steps = (given.preprocessing ?? item?.preprocessing ?? []).map((step) => ({
        ...step,
        params: expand(step.params),
        error_handler_params: expand(step.error_handler_params),
      }));
      const now = nowSeconds();
      const inputs = [
        ...(given.previous ? [{ clock: now - given.previous.age, value: given.previous.value }] : []),
        { clock: now, value, isError: given.value === undefined && given.error !== undefined },
      ];
      return {
        value,
        ...(await context.scripts.try({
          valueType: given.value_type ?? item?.value_type ?? ValueType.text,
          steps,
          inputs,
        })),
      };
    }),

    'task.create': forUsers(async (params, { access }) => {
      if (!access.mayDo('invoke_execute_now')) throw new Forbidden('your role does not allow invoke_execute_now');
      const items = parseInput(tasks, params).map(({ request }) =>
        sourceOfValues(permittedRow(context, access, 'item', request.itemid, Right.write)),
      );
      await Promise.all(items.map((item) => ask(item, { kind: 'check', hostid: item.hostid, itemids: [item.id] })));
      return { taskids: items.map(({ id }) => String(id)) };
    }),

    'history.push': forUsers(async (params, { access, origin }) => {
      const { host: hosts, item: items } = config.tables;
      const keys = new Map<number, Map<string, number>>();
      const rows = parseInput(pushed, params).map(({ itemid, host, key, ...row }) => {
        const hostid = itemid === undefined ? hosts.idsWhere('host', host)[0] : items.find(itemid)?.hostid;
        if (hostid === undefined || access.onHosts([hostid]) < Right.write) return undefined;
        const id =
          itemid ??
          ensure(
            keys,
            hostid,
            () => new Map(liveItemsOf(config.tables, hostid).map((each) => [items.field(each, 'key_'), each])),
          ).get(key ?? '');
        return id === undefined
          ? id
          : { ...row, itemid: id, host: hosts.get(hostid).host, key: items.field(id, 'key_') };
      });
      const refusals = await context.push(
        rows.filter((row) => row !== undefined),
        origin.address!,
      );
      let place = 0;
      const data = rows.map((row) => {
        const refusal = row && refusals[place++];
        return row
          ? { itemid: String(row.itemid), error: refusal && `Refused: ${DROP_REASONS[refusal]}.` }
          : { error: 'There is no such item, or you lack the right to it.' };
      });
      return { response: 'success', data };
    }),

    'usermacro.resolve': forUsers((params, { access }) => {
      const { hostid } = parseInput(z.strictObject({ hostid: schema.id }), params);
      const { tables } = config;
      const levels = [permittedRow(context, access, 'host', hostid).id, ...ancestorsOf(tables, hostid)];
      const all = [
        ...levels.flatMap((id) =>
          tables.hostmacro.where('hostid', id).map((macro) => ({
            macro,
            from: access.onHosts([id]) >= Right.read ? tables.host.get(id).name : 'a template',
            hostid: id,
          })),
        ),
        ...Array.from(tables.globalmacro.all(), (macro) => ({ macro, from: 'global', hostid: 0 })),
      ].map(({ macro, ...place }) => ({
        macro: macro.macro,
        type: macro.type,
        description: macro.description,
        ...place,
        value: place.hostid && access.onHosts([place.hostid]) < Right.read ? undefined : macroValue(macro),
      }));
      return stringify(
        Array.from(
          groupBy(all, ({ macro }) => macroIdentity(parseUserMacro(macro)!)).values(),
          ([nearest, ...hidden]) => ({ ...nearest, overrides: hidden }),
        ),
      );
    }),
  };
}
