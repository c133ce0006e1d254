import { Status } from '@tocsin/model';
import { get } from './api.ts';
import type { HostName } from './shapes.ts';

/** The objects that can be picked by name. */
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

export type Referable = keyof typeof REFERENCES;

export interface Choice {
  readonly id: string;
  readonly label: string;
  readonly detail?: string;
}

const MOST_SUGGESTED = 12;

/** Where an id may be of another kind too. A template, for one, may sit in a group of either. */
const KINDRED: Readonly<Partial<Record<Referable, Referable>>> = {
  hostgroup: 'templategroup',
  templategroup: 'hostgroup',
  item: 'itemprototype',
  trigger: 'triggerprototype',
};

const isOnHost = (kind: Referable): boolean => /^(item|trigger)/.test(kind);

async function choicesOf(kind: Referable, params: object): Promise<Choice[]> {
  const [idName, nameField] = REFERENCES[kind];
  const owners = isOnHost(kind) && { selectHosts: ['name'], ...(kind === 'item' && { webitems: true }) };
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

export async function suggest(kind: Referable, text: string, params: object = {}): Promise<Choice[]> {
  const search = { [REFERENCES[kind][1]]: text };
  const [exact, alike] = await Promise.all([
    isOnHost(kind) || text === '' ? [] : choicesOf(kind, { filter: search, ...params }),
    choicesOf(kind, { search, limit: MOST_SUGGESTED, ...params }),
  ]);
  return [...exact, ...alike.filter(({ id }) => id !== exact[0]?.id)];
}

/** Items by their name, or by a host's name, a space and then theirs. */
export async function suggestItems(text: string, params: object = {}): Promise<Choice[]> {
  const [host = '', ...rest] = text.trim().split(/\s+/);
  const hostids = rest.length > 0 ? (await suggest('host', host)).map(({ id }) => id) : [];
  const onHosts = hostids.length > 0 ? await suggest('item', rest.join(' '), { hostids, ...params }) : [];
  return onHosts.length > 0 ? onHosts : suggest('item', text, { templated: false, ...params });
}

export async function choicesById(kind: Referable, ids: readonly string[]): Promise<Choice[]> {
  if (ids.length === 0) return [];
  const params = { [`${REFERENCES[kind][0]}s`]: ids };
  const [found, other] = [await choicesOf(kind, params), KINDRED[kind]];
  return other && found.length < ids.length ? [...found, ...(await choicesOf(other, params))] : found;
}
