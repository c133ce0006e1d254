import { ApiRefusal } from '@tocsin/api-client';
import { entities, type Entity, type Kind, mapReferences, quote, Status } from '@tocsin/model';
import { counterparts } from './counterparts.ts';
import { type ApiObject, inHalves, listIn, type MigrationRun, writableFields } from './migration-run.ts';

type Translate = (kind: string, id: string) => string | undefined;

interface Migrator {
  readonly kind: Kind;
  readonly object?: string;
  readonly idName?: string;
  /** What `get` must add. The source's version decides some names. */
  readonly select?: (version: number) => readonly string[];
  /** The kinds that it may name. */
  readonly names?: readonly string[];
  /** What is to be written beyond the object's own fields, or instead of them. */
  readonly adapt?: (shown: ApiObject, translate: Translate, note: (what: string, advice: string) => void) => object;
  /** Tocsin has some of its own, which take the source's settings. */
  readonly updates?: boolean;
}

const withoutIds = (parts: readonly ApiObject[]): object[] =>
  JSON.parse(
    JSON.stringify(parts, (name, value: unknown) =>
      /^(operationid|actionid|opconditionid|op\w+_(usr|grp|hst)id|op(group|template)id)$/.test(name)
        ? undefined
        : value,
    ),
  ) as object[];

const CARRIERS: Readonly<Record<string, Migrator>> = {
  proxies: {
    kind: 'proxy',
    adapt({ name, host }, _, note) {
      note(
        `The proxy ${quote(name ?? host)} has no token`,
        `Run "tocsin enrol" for it, and start a Tocsin proxy at its site.`,
      );
      return { name: name ?? host, operating_mode: 0 };
    },
  },
  'regular expressions': { kind: 'regexp', select: () => ['selectExpressions'], updates: true },
  services: {
    kind: 'service',
    names: ['service'],
    select: () => ['selectChildren', 'selectTags', 'selectProblemTags', 'selectStatusRules'],
  },
  roles: { kind: 'role', names: ['service'], select: () => ['selectRules'] },
  'user groups': {
    kind: 'usergroup',
    idName: 'usrgrpid',
    names: ['group'],
    updates: true,
    select: (version) => [
      'selectTagFilters',
      ...(version < 6.02 ? ['selectRights'] : ['selectHostGroupRights', 'selectTemplateGroupRights']),
    ],
    adapt: (shown, translate) => ({
      rights: ['rights', 'hostgroup_rights', 'templategroup_rights']
        .flatMap((name) => listIn(shown, name))
        .map(({ id, permission }) => ({ id: translate('group', id!), permission })),
    }),
  },
  users: {
    kind: 'user',
    names: ['role', 'usergroup', 'mediatype'],
    updates: true,
    select: () => ['selectMedias', 'selectUsrgrps'],
    adapt({ username }, _, note) {
      // Tocsin's own Admin keeps its way in.
      if (username === 'Admin') return { roleid: undefined };
      note(
        `The password of the user ${quote(username)}`,
        'Set a new one. Until then, the user is notified but cannot sign in.',
      );
      return {};
    },
  },
  scripts: { kind: 'script', names: ['group', 'usergroup'] },
  'network discovery rules': {
    kind: 'drule',
    names: ['proxy'],
    select: () => ['selectDChecks'],
    adapt: (shown, translate) => ({ proxyid: translate('proxy', shown.proxyid ?? shown.proxy_hostid!) }),
  },
  SLAs: { kind: 'sla', select: () => ['selectServiceTags', 'selectSchedule', 'selectExcludedDowntimes'] },
  maintenances: {
    kind: 'maintenance',
    names: ['group', 'host'],
    select: (version) => [
      version < 6.02 ? 'selectGroups' : 'selectHostGroups',
      'selectHosts',
      'selectTags',
      'selectTimeperiods',
    ],
    adapt: (shown, translate) => ({
      groups: [...listIn(shown, 'groups'), ...listIn(shown, 'hostgroups')].map(({ groupid }) =>
        translate('group', groupid!),
      ),
    }),
  },
  'correlation rules': { kind: 'correlation', names: ['group'], select: () => ['selectFilter', 'selectOperations'] },
  actions: {
    kind: 'action',
    names: [
      'group',
      'host',
      'trigger',
      'user',
      'usergroup',
      'mediatype',
      'script',
      'drule',
      'dcheck',
      'proxy',
      'service',
    ],
    select: () => ['selectFilter', 'selectOperations', 'selectRecoveryOperations', 'selectUpdateOperations'],
    adapt({ name, status }, _, note) {
      if (status === '0')
        note(
          `The action ${quote(name)} is disabled, so that nobody is paged twice`,
          'Enable it when you disable it in Zabbix.',
        );
      return { status: Status.disabled };
    },
  },
  maps: {
    kind: 'map',
    idName: 'sysmapid',
    names: ['group', 'host', 'trigger', 'user', 'usergroup', 'map'],
    select: () => [
      'selectSelements',
      'selectLinks',
      'selectUrls',
      'selectUsers',
      'selectUserGroups',
      'selectShapes',
      'selectLines',
    ],
  },
};

export const EARLY_OBJECTS = ['proxies', 'regular expressions'];
export const LATER_OBJECTS = Object.keys(CARRIERS).filter((label) => !EARLY_OBJECTS.includes(label));

/** A reference that has no counterpart refuses its whole object: an action without a condition would tell too much. */
function translator(maps: ReadonlyMap<string, ReadonlyMap<string, string>>): Translate {
  return (kind, id) => {
    const found = id === '0' ? id : maps.get(kind)?.get(id);
    if (found === undefined) throw new ApiRefusal(`it names the ${kind} ${id} of Zabbix, which has not been carried`);
    return found;
  };
}

/** Carries objects that no export holds, through `get` and `create`. One that is there already is left alone. */
export async function carryObjects(move: MigrationRun, label: string): Promise<void> {
  const { kind, idName = `${kind}id`, select = () => [], names = [], adapt, updates } = CARRIERS[label]!;
  const all = await move.from<ApiObject[]>(`${kind}.get`, {
    output: 'extend',
    ...Object.fromEntries(select(move.version).map((name) => [name, 'extend'])),
  });
  const notes = new Map<string, string>();
  const note = (what: string, advice: string): void => void notes.set(what, advice);
  move.progress(`${label}: ${all.length}`);
  if (move.isDryRun) for (const each of all) adapt?.(each, (_, id) => id, note);
  else if (all.length > 0) {
    const maps = new Map(
      await Promise.all(
        [...new Set([kind, ...names])].map(async (each) => [each, await counterparts(move, each)] as const),
      ),
    );
    const [own, translate] = [maps.get(kind)!, translator(maps)];
    const carry = async (shown: ApiObject): Promise<void> => {
      const [id, step] = [own.get(shown[idName]!), `${kind} ${shown[idName]}`];
      const more = adapt?.(shown, translate, note) ?? {};
      if (move.checklist.has(step) || (id !== undefined && !updates)) return;
      const input = {
        ...mapReferences(entities[kind], bare(kind, shown, more), (target, each) => translate(target, String(each))),
        ...more,
      };
      const reply = await move.to<Record<string, string[]>>(`${kind}.${id ? 'update' : 'create'}`, {
        ...input,
        [idName]: id,
      });
      own.set(shown[idName]!, Object.values(reply)[0]![0]!);
      await move.checklist.finish(step);
    };
    // A service names its children, and a map other maps.
    let refused = all.map((one) => ({ one, cause: '' }));
    for (let before = Infinity; refused.length > 0 && refused.length < before;) {
      const pending = refused.map(({ one }) => one);
      [before, refused] = [pending.length, []];
      for (const one of pending) refused.push(...(await inHalves([one], () => carry(one))));
    }
    for (const { one, cause } of refused)
      note(
        `The ${entities[kind].label} ${quote(one.name ?? one.username)}: ${cause}`,
        'Make it by hand, or mend it in Zabbix and run this again.',
      );
  }
  for (const [what, advice] of notes) move.leftovers.push({ what, advice });
}

/** Its writable fields, with lists of whole objects cut down to their ids, and parts without the ids of their owner. */
function bare(kind: Kind, shown: ApiObject, replaced: object): Record<string, unknown> {
  const { fields } = entities[kind] as Entity;
  const entries = Object.entries(writableFields(kind, shown))
    .filter(([name]) => !(name in replaced))
    .map(([name, value]) => {
      const target = fields[name]!.references?.kind;
      if (!Array.isArray(value)) return [name, value];
      const parts = value as ApiObject[];
      if (target) return [name, parts.map((each) => each[target === 'usergroup' ? 'usrgrpid' : `${target}id`])];
      return [
        name,
        withoutIds(
          parts.map(
            ({ sysmapid: _, ...part }) => (name === 'medias' ? { ...part, userid: undefined } : part) as ApiObject,
          ),
        ),
      ];
    });
  return Object.fromEntries(entries);
}

export async function carryGroups(move: MigrationRun): Promise<void> {
  for (const object of move.version < 6.02 ? ['hostgroup'] : ['hostgroup', 'templategroup']) {
    const [theirs, ours] = await Promise.all(
      [move.from, move.to].map((call) => call<ApiObject[]>(`${object}.get`, { output: ['name'] })),
    );
    const present = new Set(ours!.map(({ name }) => name));
    const missing = theirs!.filter(({ name }) => !present.has(name)).map(({ name }) => ({ name }));
    move.progress(`${object}s: ${theirs!.length}`);
    if (missing.length > 0 && !move.isDryRun) await move.to(`${object}.create`, missing);
  }
}

export async function carryGlobalMacros(move: MigrationRun): Promise<void> {
  const [all, present] = await Promise.all([
    move.from<ApiObject[]>('usermacro.get', { globalmacro: true }),
    counterparts(move, 'globalmacro'),
  ]);
  const missing = all
    .filter((each) => !present.has(each.globalmacroid!))
    .map((each) => ({ value: '', ...writableFields('globalmacro', each) }));
  move.progress(`global macros: ${all.length}`);
  for (const { cause } of move.isDryRun
    ? []
    : await inHalves(missing, (some) => move.to('usermacro.createglobal', some)))
    move.leftovers.push({ what: `A global macro: ${cause}`, advice: 'Make it by hand.' });
}
