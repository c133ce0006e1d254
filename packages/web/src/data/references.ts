import { Status } from '@tocsin/model';
import type { HostName } from './api-types.ts';
import { get } from './api.ts';

/** The API objects that can be picked by name, each with its id field and its name field. */
export const REFERENCES = {
  host: ['hostid', 'name'],
  template: ['templateid', 'name'],
  hostgroup: ['groupid', 'name'],
  templategroup: ['groupid', 'name'],
  item: ['itemid', 'name'],
  itemprototype: ['itemid', 'name'],
  trigger: ['triggerid', 'description'],
  triggerprototype: ['triggerid', 'description'],
  map: ['sysmapid', 'name'],
  valuemap: ['valuemapid', 'name'],
  proxy: ['proxyid', 'name'],
  user: ['userid', 'username'],
  usergroup: ['usrgrpid', 'name'],
  role: ['roleid', 'name'],
  mediatype: ['mediatypeid', 'name'],
  script: ['scriptid', 'name'],
  service: ['serviceid', 'name'],
  drule: ['druleid', 'name'],
} as const;

export type ReferenceKind = keyof typeof REFERENCES;

/** One entry in a list of suggestions. */
export interface Choice {
  readonly id: string;
  readonly label: string;
  readonly detail?: string;
}

const MAX_SUGGESTIONS = 12;

/** The kind to try when an id is not found. For example, a template may be in a host group. */
const FALLBACK_KINDS: Readonly<Partial<Record<ReferenceKind, ReferenceKind>>> = {
  hostgroup: 'templategroup',
  templategroup: 'hostgroup',
  item: 'itemprototype',
  trigger: 'triggerprototype',
};

const belongsToHost = (kind: ReferenceKind): boolean => /^(item|trigger)/.test(kind);

async function readChoices(kind: ReferenceKind, params: object): Promise<Choice[]> {
  const [idName, nameField] = REFERENCES[kind];
  const owners = belongsToHost(kind) && { selectHosts: ['name'], ...(kind === 'item' && { webitems: true }) };
  const rows = await get<Record<string, string> & { hosts?: HostName[] }>(kind, {
    output: [idName, nameField, ...(kind === 'mediatype' ? ['status'] : [])],
    ...owners,
    ...params,
  });
  return rows.map((row) => ({
    id: row[idName]!,
    label: row[nameField]!,
    detail: row.status === String(Status.disabled) ? 'Disabled' : row.hosts?.[0]?.name,
  }));
}

/** Searches objects by name. An exact match comes first. */
export async function suggest(kind: ReferenceKind, text: string, params: object = {}): Promise<Choice[]> {
  const search = { [REFERENCES[kind][1]]: text };
  const [exact, partial] = await Promise.all([
    belongsToHost(kind) || text === '' ? [] : readChoices(kind, { filter: search, ...params }),
    readChoices(kind, { search, limit: MAX_SUGGESTIONS, ...params }),
  ]);
  return [...exact, ...partial.filter(({ id }) => id !== exact[0]?.id)];
}

/** Searches items by "item name", or by "host item name". */
export async function suggestItems(text: string, params: object = {}): Promise<Choice[]> {
  const [host = '', ...rest] = text.trim().split(/\s+/);
  const hostids = rest.length > 0 ? (await suggest('host', host)).map(({ id }) => id) : [];
  const onHosts = hostids.length > 0 ? await suggest('item', rest.join(' '), { hostids, ...params }) : [];
  return onHosts.length > 0 ? onHosts : suggest('item', text, { templated: false, ...params });
}

export async function choicesById(kind: ReferenceKind, ids: readonly string[]): Promise<Choice[]> {
  if (ids.length === 0) return [];
  const params = { [`${REFERENCES[kind][0]}s`]: ids };
  const found = await readChoices(kind, params);
  const fallbackKind = FALLBACK_KINDS[kind];
  return fallbackKind && found.length < ids.length ? [...found, ...(await readChoices(fallbackKind, params))] : found;
}
