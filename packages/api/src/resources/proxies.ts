import { randomBytes } from 'node:crypto';
import { encodeToken } from '@tocsin/bus';
import { editors, type Input } from '@tocsin/config';
import { InvalidInput, parseInput, type Proxy, schema } from '@tocsin/model';
import { hashSecret, nowSeconds } from '@tocsin/runtime';
import { z } from 'zod';
import { type ApiContext, forSuperAdmins, isSuperAdmin, type Method } from '../context.ts';
import { constantFields } from './common.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { relatedByIds } from './relations.ts';

const State = { unknown: 0, offline: 1, online: 2 } as const;
const OFFLINE_AFTER_SECONDS = 15;
/** The `status` of an active proxy in Zabbix 6.0. */
const ACTIVE = 5;

export function proxyResource(context: ResourceContext): ConfigResource<Proxy> {
  const { config, resources } = context;
  return defineResource(config, 'proxy', {
    idName: 'proxyid',
    editor: editors.proxy,
    writtenBy: isSuperAdmin,
    adapt: fromVersion6Fields,
    fields: {
      host: ({ name }) => name,
      lastaccess: ({ id }) => context.proxies.statusOf(id).lastaccess,
      version: ({ id }) => context.proxies.statusOf(id).version,
      backlog: ({ id }) => context.proxies.statusOf(id).backlog,
      state({ id }) {
        const { lastaccess } = context.proxies.statusOf(id);
        if (lastaccess === 0) return State.unknown;
        return lastaccess < nowSeconds() - OFFLINE_AFTER_SECONDS ? State.offline : State.online;
      },
      ...constantFields({
        status: ACTIVE,
        proxy_groupid: 0,
        local_address: '',
        local_port: '10051',
        custom_timeouts: 0,
      }),
      ...constantFields({ address: '127.0.0.1', port: '10051', allowed_addresses: '', proxy_address: '' }),
      ...constantFields({ tls_connect: 1, tls_accept: 1, tls_issuer: '', tls_subject: '' }),
    },
    textFields: ['host'],
    sortable: ['name', 'host', 'operating_mode'],
    relations: {
      selectHosts: relatedByIds(resources, 'hosts', 'host', ({ id }) => config.tables.host.idsWhere('proxyid', id)),
    },
  });
}

/** Accepts the `host` and `status` fields of Zabbix 6.0. */
function fromVersion6Fields({ host, status, ...input }: Input): Input {
  if (status !== undefined && Number(status) !== ACTIVE)
    throw new InvalidInput(`must be ${ACTIVE} (active), because Tocsin has no passive proxies`, ['status']);
  return { ...input, name: input.name ?? host };
}

/** `proxy.enrol` creates the proxy if it is new, and a token that replaces any earlier one. Only a hash is stored. */
export function enrol(context: ApiContext): Method {
  const { config } = context;
  return forSuperAdmins(async (params, { origin }) => {
    const { name } = parseInput(z.strictObject({ name: schema.text(255) }), params);
    const secret = randomBytes(24).toString('base64url');
    const proxyid = await config.write(origin, (transaction) => {
      const id = transaction.tables.proxy.idsWhere('name', name)[0] ?? editors.proxy.create(transaction, { name });
      transaction.update('proxy', id, { secretHash: hashSecret(secret) });
      return id;
    });
    return { proxyid: String(proxyid), token: encodeToken({ name, secret, ...context.proxies.address }) };
  });
}
