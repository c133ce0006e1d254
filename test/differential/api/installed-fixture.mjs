// A fixture as it exists on one server: its objects, and the names that stand for their ids.
import { until } from '../../conformance/lib/target.mjs';
import { DISCOVERY, fixtureCalls, MARK, PASSWORD } from './fixture.mjs';
import { methodFor, OBJECTS } from './objects.mjs';

/** The objects that belong to no host, each before anything that it can refer to. */
const GLOBAL_OBJECTS = (
  'report dashboard map iconmap image module connector action correlation maintenance sla service script drule token ' +
  'user usergroup role userdirectory mfa mediatype regexp globalmacro host template proxy proxygroup hostgroup templategroup'
).split(' ');

/** These have no `hostid`. */
const OWNER_SELECTS = {
  trigger: { selectHosts: ['host'] },
  graph: { selectHosts: ['host'] },
  hostprototype: { selectDiscoveryRule: ['hostid'] },
};

const DISCOVERY_PATIENCE_S = 120;

/** The mark must come first, because the host that monitors a proxy in Tocsin has the proxy's name in its own. */
const MARKED_NAME = new RegExp(String.raw`^(\{\$|modules/)?${MARK}[ _-]`, 'i');

async function findMarked(api, object, output) {
  const { api: name, name: field, always } = OBJECTS[object];
  const rows = await api(`${name}.get`, { output, search: { [field]: MARK }, ...always });
  return rows.filter((row) => MARKED_NAME.test(row[field]));
}

/** Deletes what a fixture or a case has left, also in an earlier run. */
export async function removeFixture({ api }) {
  for (const object of GLOBAL_OBJECTS) {
    const { id, name } = OBJECTS[object];
    const rows = await findMarked(api, object, [id, name]);
    const ids = rows.map((row) => row[id]);
    if (ids.length > 0) await api(methodFor(object, 'delete'), ids);
  }
}

export class InstalledFixture {
  /** By object, its rows in the order of their names. */
  #rows = new Map();
  /** By "kind name". An object has its full name, such as `dx-a/cpu`, and may have a short one from its creation. */
  #ids = new Map();
  /** Full names by "kind id". */
  #names = new Map();
  #sessions = new Map();
  #hiddenIds = new Map();

  constructor(target, seed) {
    this.target = target;
    this.seed = seed;
  }

  async install() {
    const { api } = this.target;
    await removeFixture(this.target);
    for (const [object, inputs] of fixtureCalls(this.seed)) {
      if (JSON.stringify(inputs).match(/<<\w+ dx-/))
        await this.#readAll(['host', 'template', 'hostinterface', 'trigger', 'graph']);
      await this.#create(object, inputs);
    }
    await this.#discover();
    await this.#readAll(Object.keys(OBJECTS));
    for (const role of ['user', 'admin'])
      this.#sessions.set(role, await api('user.login', { username: `${MARK} ${role}`, password: PASSWORD }));
  }

  /** Calls a method as the super admin, or as the fixture's `user` or `admin`. */
  call(method, params, role) {
    return this.target.api(method, params, { as: this.#sessions.get(role) });
  }

  /** The objects of one type that a user may not read. */
  hiddenIds(object, role) {
    const key = `${object} ${role}`;
    if (!this.#hiddenIds.has(key)) this.#hiddenIds.set(key, this.#readHiddenIds(object, role));
    return this.#hiddenIds.get(key);
  }

  async #readHiddenIds(object, role) {
    const { id } = OBJECTS[object];
    const ids = this.fill(`<<${object} *>>`);
    const params = { [`${id}s`]: ids, output: [id], ...(object === 'item' && { webitems: true }) };
    const readable = await this.call(`${object}.get`, params, role).catch(() => []);
    return ids.filter((each) => !readable.some((row) => row[id] === each));
  }

  nameOf(kind, id) {
    return this.#names.get(`${kind} ${id}`);
  }

  /**
   * Replaces references. `<<item cpu>>` is an id by name, `<<item #3>>` the id of the item at that position,
   * `<<item #3 key_>>` a field of it, and `<<item *>>` the ids of all items. `<<new>>` is `newId`.
   */
  fill(params, newId) {
    const resolve = (object, name) => {
      if (object === 'new') return newId;
      const rows = this.#rows.get(object);
      const { id } = OBJECTS[object];
      if (name === '*') return rows.map((row) => row[id]);
      const [, position, field = id] = /^#(\d+)(?: (\w+))?$/.exec(name) ?? [];
      const value = position ? rows[position % rows.length][field] : this.#ids.get(`${object} ${name}`);
      if (value === undefined) throw new Error(`the fixture has no ${object} ${name}`);
      return value;
    };
    const text = JSON.stringify(params);
    return JSON.parse(
      text.replace(/"<<(\w+) ?([^>]*)>>"/g, (_, object, name) => JSON.stringify(resolve(object, name))),
    );
  }

  async #create(object, inputs) {
    const [ids] = Object.values(await this.call(methodFor(object, 'create'), this.fill(Object.values(inputs))));
    Object.keys(inputs).forEach((name, index) => this.#ids.set(`${object} ${name}`, ids[index]));
  }

  /** Sends the value again until all is there, because Zabbix may not know the rule or its prototypes yet. */
  async #discover() {
    const { api, send } = this.target;
    const isDiscovered = async () => {
      if ((await api('item.get', { countOutput: true, host: 'dx-guest-q' })) !== '0') return true;
      await send([DISCOVERY]);
      return false;
    };
    await this.target.configApplied();
    if (!(await until(isDiscovered, DISCOVERY_PATIENCE_S, 500))) throw new Error('the fixture was not discovered');
  }

  async #readAll(objects) {
    for (const object of objects) {
      const { id, kind, name } = OBJECTS[object];
      const entries = (await this.#read(object)).map((row) => [
        [...this.#ownersOf(object, row), row[name]].join('/'),
        row,
      ]);
      entries.sort(([a], [b]) => a.localeCompare(b));
      this.#rows.set(
        object,
        entries.map(([, row]) => row),
      );
      for (const [fullName, row] of entries) {
        this.#ids.set(`${object} ${fullName}`, row[id]);
        this.#names.set(`${kind} ${row[id]}`, fullName);
      }
    }
  }

  #read(object) {
    const { api } = this.target;
    const { id, fields, kind } = OBJECTS[object];
    if (GLOBAL_OBJECTS.includes(object)) return findMarked(api, object, fields);
    const hostids = this.fill(['<<host *>>', '<<template *>>']).flat();
    const scope = {
      hostprototype: () => ({ discoveryids: this.fill('<<discoveryrule *>>') }),
      templatedashboard: () => ({ templateids: this.fill('<<template *>>') }),
      item: () => ({ hostids, webitems: true }),
    }[object]?.() ?? { hostids };
    return api(`${object}.get`, { output: [...new Set([id, ...fields])], ...scope, ...OWNER_SELECTS[kind] });
  }

  #ownersOf(object, row) {
    if (GLOBAL_OBJECTS.includes(object)) return [];
    if (row.hosts) return row.hosts.map(({ host }) => host).sort();
    return [this.nameOf('host', row.discoveryRule?.hostid ?? row.hostid ?? row.templateid)];
  }
}
