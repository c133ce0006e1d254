import { randomBytes } from 'node:crypto';
import { encodeToken } from '@tocsin/bus';
import { editors, type Input } from '@tocsin/config';
import { InvalidInput, parseInput, type Proxy, schema } from '@tocsin/model';
import { hashSecret, nowSeconds } from '@tocsin/runtime';
import { z } from 'zod';
import { type Context, forSuperAdmins, isSuperAdmin, type Method } from '../context.ts';
import { configured, type ConfiguredResource, constants } from './configured.ts';
import type { ResourceContext } from './index.ts';
import { linked } from './linked.ts';

const State = { unknown: 0, offline: 1, online: 2 } as const;
const OFFLINE_AFTER_SECONDS = 15;
/** The `status` of an active proxy in 6.0. */
const ACTIVE = 5;

export function proxyResource({ config, sites, all }: ResourceContext): ConfiguredResource<Proxy> {
  return configured(config, 'proxy', {
    idName: 'proxyid',
    editor: editors.proxy,
    writtenBy: isSuperAdmin,
    adapt: inNewerSpelling,
    fields: {
      host: ({ name }) => name,
      lastaccess: ({ id }) => sites.standing(id).lastaccess,
      version: ({ id }) => sites.standing(id).version,
      backlog: ({ id }) => sites.standing(id).backlog,
      state({ id }) {
        const { lastaccess } = sites.standing(id);
        if (lastaccess === 0) return State.unknown;
        return lastaccess < nowSeconds() - OFFLINE_AFTER_SECONDS ? State.offline : State.online;
      },
      ...constants({ status: ACTIVE, proxy_groupid: 0, local_address: '', local_port: '10051', custom_timeouts: 0 }),
      ...constants({ address: '127.0.0.1', port: '10051', allowed_addresses: '', proxy_address: '' }),
      ...constants({ tls_connect: 1, tls_accept: 1, tls_issuer: '', tls_subject: '' }),
    },
    textFields: ['host'],
    sortable: ['name', 'host', 'operating_mode'],
    relations: { selectHosts: linked(all, 'hosts', 'host', ({ id }) => config.tables.host.idsWhere('proxyid', id)) },
  });
}

function inNewerSpelling({ host, status, ...input }: Input): Input {
  if (status !== undefined && Number(status) !== ACTIVE)
    throw new InvalidInput(`must be ${ACTIVE} (active), as every proxy dials out`, ['status']);
  return { ...input, name: input.name ?? host };
}

/** `proxy.enrol` makes the proxy if it is new, and a token that replaces any earlier one. Only its hash is kept. */
export function enrol({ config, sites }: Context): Method {
  return forSuperAdmins(async (params, { origin }) => {
    const { name } = parseInput(z.strictObject({ name: schema.text(255) }), params);
    const secret = randomBytes(24).toString('base64url');
    const proxyid = await config.write(origin, (transaction) => {
      const id = transaction.tables.proxy.idsWhere('name', name)[0] ?? editors.proxy.create(transaction, { name });
      transaction.update('proxy', id, { secretHash: hashSecret(secret) });
      return id;
    });
    return { proxyid: String(proxyid), token: encodeToken({ name, secret, ...sites.address }) };
  });
}
