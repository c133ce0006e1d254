import { ancestorsOf, collectorOf, itemDefaults, itemsAndRulesOf, settingsOfItem } from '@tocsin/config';
import { expandMacros, macroIdentity, omitSecrets, parseUserMacro } from '@tocsin/macros';
import {
  entities,
  Flag,
  Forbidden,
  InvalidInput,
  isMonitored,
  isPrototype,
  isScheduledByTocsin,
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
import type { SenderRow } from '@tocsin/protocol';
import { messageOf, nowSeconds } from '@tocsin/runtime';
import { DROP_REASONS } from '@tocsin/telemetry';
import { getOrCreate, groupBy, slices } from '@tocsin/utils';
import { z } from 'zod';
import { type ApiContext, type Caller, forAdmins, forUsers, type Methods, requireRow } from '../context.ts';
import { ApiError } from '../errors.ts';
import { toReplyForm, unixTime } from '../get/options.ts';
import { mapInSlices, parseNonEmptyList } from '../request/lists.ts';
import { runOnThread } from '../threads/pool.ts';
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

/** How many tasks of one call are under way at once. */
const TASKS_AT_ONCE = 100;
const VALUES_PER_PUSH = 10_000;

const taskSchema = z.object({ type: schema.choice({ 'execute now': 6 }), request: z.object({ itemid: schema.id }) });
const pushedValue = z
  .strictObject({
    itemid: schema.id.optional(),
    host: schema.text(128).optional(),
    key: schema.text(2048).optional(),
    value: text,
    clock: unixTime.optional(),
    ns: schema.integer(0, MAX_NS).optional(),
  })
  .refine(
    ({ itemid, host, key }) => [host, key].every((name) => (name === undefined) !== (itemid === undefined)),
    'must have either an itemid, or a host and a key',
  );

type PushedRow = SenderRow & { readonly itemid: number };

interface Refusal {
  readonly itemid?: string;
  readonly error: string;
}

/** What the pages of one `history.push` share. */
interface PushState {
  /** Each host's item ids, by key. */
  readonly idsByKey: Map<number, Map<string, number>>;
  /** The item, `clock` and `ns` of each value that had both. */
  readonly timestamps: Set<string>;
}

const NO_SUCH_ITEM = { error: 'There is no such item, or you lack the right to it.' };

export function itemMethods(context: ApiContext): Methods {
  const { config } = context;

  /** The item that collects this item's values: itself, or the top of its chain of master items. */
  function sourceOfValues(item: Item): Item {
    return item.type === ItemType.dependent ? sourceOfValues(config.tables.item.get(item.master_itemid)) : item;
  }

  function runOnCollector(item: Item, task: RemoteTask): Promise<string> {
    const host = config.tables.host.find(item.hostid);
    if (!host || !isMonitored(host) || item.status !== Status.enabled || isPrototype(item))
      throw new Forbidden(`the item ${quote(item.key_)} is not being monitored`);
    if (!isScheduledByTocsin(item.type))
      throw new Forbidden(`the item ${quote(item.key_)} is of a type that cannot be polled on demand`);
    return context.runTask(collectorOf(item) === 'host' ? host.proxyid : 0, task).catch((error: unknown) => {
      throw new ApiError(
        'application',
        config.macros.maskSecrets(messageOf(error), [host.id], settingsOfItem(config.tables, item.id)),
      );
    });
  }

  /** Resolves with the outcome of each value. */
  async function push(
    values: readonly z.infer<typeof pushedValue>[],
    { idsByKey, timestamps }: PushState,
    { access, origin }: Caller,
  ): Promise<object[]> {
    const rows = await mapInSlices(values, ({ itemid, host, key, ...row }): PushedRow | Refusal => {
      const { host: hosts, item: items } = config.tables;
      const hostid = itemid === undefined ? hosts.idsWhere('host', host)[0] : items.find(itemid)?.hostid;
      if (hostid === undefined || access.onHosts([hostid]) < Right.write) return NO_SUCH_ITEM;
      const ofHost = (): Map<string, number> =>
        new Map(itemsAndRulesOf(config.tables, hostid).map((id) => [items.field(id, 'key_'), id]));
      const id = itemid ?? getOrCreate(idsByKey, hostid, ofHost).get(key ?? '');
      if (id === undefined || !items.has(id)) return NO_SUCH_ITEM;
      if (row.clock !== undefined && row.ns !== undefined) {
        const timestamp = `${id} ${row.clock} ${row.ns}`;
        if (timestamps.has(timestamp))
          return { itemid: String(id), error: 'An earlier value of this item has the same clock and ns.' };
        timestamps.add(timestamp);
      }
      return { ...row, itemid: id, host: hosts.get(hostid).host, key: items.field(id, 'key_') };
    });
    const dropReasons = await context.push(
      rows.filter((row) => 'key' in row),
      origin.address!,
    );
    let index = 0;
    return rows.map((row) => {
      if (!('key' in row)) return row;
      const dropReason = dropReasons[index++];
      return { itemid: String(row.itemid), error: dropReason && `Refused: ${DROP_REASONS[dropReason]}.` };
    });
  }

  return {
    'item.test': forAdmins(async (params, { access, work }) => {
      const input = parseInput(testParams, params);
      const item =
        input.itemid === undefined ? undefined : requireRow(context, access, 'item', input.itemid, Right.write);
      const hostids = [item?.hostid ?? input.hostid ?? []]
        .flat()
        .map((id) => requireRow(context, access, 'host', id, Right.write).id);
      const source = item && sourceOfValues(item);
      if ((input.value ?? input.error ?? source) === undefined)
        throw new InvalidInput('a value, an error or an itemid is required');
      const value =
        input.value ??
        input.error ??
        config.macros.maskSecrets(
          await runOnCollector(source!, { kind: 'trial', hostid: source!.hostid, itemid: source!.id }),
          hostids,
          settingsOfItem(config.tables, source!.id),
        );
      // A step could print a secret macro, so secret macros get no value here.
      const expand = (written: string): string =>
        expandMacros(written, { user: omitSecrets(config.macros.scope(...hostids)) });
      const steps = (input.preprocessing ?? item?.preprocessing ?? []).map((step) => ({
        ...step,
        params: expand(step.params),
        error_handler_params: expand(step.error_handler_params),
      }));
      const now = nowSeconds();
      const inputs = [
        ...(input.previous ? [{ clock: now - input.previous.age, value: input.previous.value }] : []),
        { clock: now, value, isError: input.value === undefined && input.error !== undefined },
      ];
      const test = { valueType: input.value_type ?? item?.value_type ?? ValueType.text, steps, inputs };
      return { value, ...(await runOnThread(work, (signal) => context.scripts.testPreprocessing(test, signal))) };
    }),

    'item.defaults': forUsers(() => {
      const { history, lifetime, enabled_lifetime_type } = {
        ...entities.item.defaults,
        ...itemDefaults(config.tables, Flag.plain),
        ...itemDefaults(config.tables, Flag.rule),
      };
      return toReplyForm({ history, lifetime, enabled_lifetime_type });
    }),

    'task.create': forUsers(async (params, { access, work }) => {
      if (!access.mayDo('invoke_execute_now')) throw new Forbidden('your role does not allow invoke_execute_now');
      const items = await mapInSlices(await parseNonEmptyList(taskSchema, params), ({ request }) =>
        sourceOfValues(requireRow(context, access, 'item', request.itemid, Right.write)),
      );
      const distinctItems = new Map(items.map((item) => [item.id, item]));
      for (const slice of slices([...distinctItems.values()], TASKS_AT_ONCE)) {
        await Promise.all(
          slice.map((item) => runOnCollector(item, { kind: 'check', hostid: item.hostid, itemids: [item.id] })),
        );
        await work.takeTurn();
      }
      return { taskids: items.map(({ id }) => String(id)) };
    }),

    'history.push': forUsers(async (params, caller) => {
      const data: object[] = [];
      const state: PushState = { idsByKey: new Map(), timestamps: new Set() };
      for (const values of slices(await parseNonEmptyList(pushedValue, params), VALUES_PER_PUSH))
        data.push(...(await push(values, state, caller)));
      return { response: 'success', data };
    }),

    'usermacro.resolve': forUsers((params, { access }) => {
      const { hostid } = parseInput(z.strictObject({ hostid: schema.id }), params);
      const { tables } = config;
      const levels = [requireRow(context, access, 'host', hostid).id, ...ancestorsOf(tables, hostid)];
      const definitions = [
        ...levels.flatMap((id) =>
          tables.hostmacro.where('hostid', id).map((macro) => ({
            macro,
            from: access.onHosts([id]) >= Right.read ? tables.host.get(id).name : 'a template',
            hostid: id,
          })),
        ),
        ...Array.from(tables.globalmacro.all(), (macro) => ({ macro, from: 'global', hostid: 0 })),
      ].map(({ macro, ...source }) => ({
        macro: macro.macro,
        type: macro.type,
        ...source,
        ...(source.hostid && access.onHosts([source.hostid]) < Right.read
          ? { description: '' }
          : { description: macro.description, value: macroValue(macro) }),
      }));
      return toReplyForm(
        Array.from(
          groupBy(definitions, ({ macro }) => macroIdentity(parseUserMacro(macro)!)).values(),
          ([nearest, ...hidden]) => ({ ...nearest, overrides: hidden }),
        ),
      );
    }),
  };
}
