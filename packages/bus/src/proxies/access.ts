import { hkdfSync } from 'node:crypto';
import { type AuthorizationRequest, decode, encodeAuthorizationResponse, encodeUser } from '@nats-io/jwt';
import { fromSeed, type KeyPair } from '@nats-io/nkeys';
import { sourceOf } from '../batch/sources.ts';
import type { Bus } from '../bus.ts';
import { NODE_STATUS_SUBJECT } from '../nats-status.ts';
import { accountSeed } from './seed.ts';
import { proxySubjects } from './subjects.ts';

/** The NATS user of servers and workers. */
export const CLUSTER_USER = 'tocsin';
const CLUSTER_ACCOUNT = 'TOCSIN';
const PROXIES_ACCOUNT = 'TOCSIN_SITES';
/** NATS's own account, of which Tocsin may use only the report that `tocsin doctor` reads. */
const NODE_STATUS = { account: '$SYS', subject: '$SYS.REQ.SERVER.PING.JSZ' };
/** After this time NATS makes a proxy authenticate again, which disconnects a proxy whose secret was revoked. */
const JWT_LIFETIME_SECONDS = 3600;

/** A proxy's NATS user name. The prefix keeps it apart from the users in NATS's own configuration. */
export const proxyUser = (proxyName: string): string => `proxy:${proxyName}`;

/**
 * The accounts that nats-server needs. Proxies have an account of their own, so that not even the reply subject of a
 * request can lead into the cluster's account. NATS asks the servers to authorize each proxy, so enrolling a proxy
 * restarts nothing.
 */
export function accessConfiguration(password: string): Record<'accounts' | 'authorization', object> {
  const { values, heartbeat, config, notice } = proxySubjects('*');
  const services = [values, heartbeat, config];
  return {
    accounts: {
      [NODE_STATUS.account]: {
        exports: [{ service: NODE_STATUS.subject, response_type: 'stream', accounts: [CLUSTER_ACCOUNT] }],
      },
      [CLUSTER_ACCOUNT]: {
        jetstream: 'enabled',
        users: [{ user: CLUSTER_USER, password }],
        imports: [{ service: NODE_STATUS, to: NODE_STATUS_SUBJECT }],
        exports: [
          ...services.map((service) => ({ service, response_type: service === config ? 'stream' : 'singleton' })),
          { stream: notice },
        ].map((entry) => ({ ...entry, accounts: [PROXIES_ACCOUNT] })),
      },
      [PROXIES_ACCOUNT]: {
        imports: [
          ...services.map((subject) => ({ service: { account: CLUSTER_ACCOUNT, subject } })),
          { stream: { account: CLUSTER_ACCOUNT, subject: notice } },
        ],
      },
    },
    authorization: {
      timeout: 5,
      auth_callout: {
        issuer: issuerFor(password).getPublicKey(),
        account: CLUSTER_ACCOUNT,
        auth_users: [CLUSTER_USER],
        allowed_accounts: [PROXIES_ACCOUNT],
      },
    },
  };
}

/**
 * Answers the NATS auth callout for proxies. `authError` returns why a proxy may not connect, or undefined if it may.
 * Returns a function that stops answering.
 */
export function admitProxies(
  bus: Bus,
  password: string,
  authError: (proxyName: string, secret: string, address: string) => Promise<string | undefined>,
): () => void {
  const issuer = issuerFor(password);
  const answer = async (request: string): Promise<string> => {
    const {
      user_nkey: key,
      server_id: server,
      connect_opts: credentials,
      client_info: client,
    } = decode<AuthorizationRequest>(request).nats as AuthorizationRequest;
    const name = /^proxy:(.+)/.exec(credentials.user ?? '')?.[1];
    const error =
      name === undefined ? 'the user is not a proxy' : await authError(name, credentials.pass ?? '', client.host ?? '');
    const response = error === undefined ? { jwt: await issueUserJwt(name!, key, issuer) } : { error };
    return encodeAuthorizationResponse(key, server.id, issuer, response, {});
  };
  return bus.onMessage(
    '$SYS.REQ.USER.AUTH',
    async (message) => message.respond(await answer(message.string())),
    'servers',
  );
}

/** The JWT that limits a proxy to its own subjects. */
function issueUserJwt(proxyName: string, userKey: string, issuer: KeyPair): Promise<string> {
  const { values, heartbeat, config, notice, inbox } = proxySubjects(sourceOf(proxyName));
  return encodeUser(
    proxyName,
    userKey,
    issuer,
    { pub: { allow: [values, heartbeat, config] }, sub: { allow: [notice, `${inbox}.>`] }, subs: 64 },
    { aud: PROXIES_ACCOUNT, exp: Math.floor(Date.now() / 1000) + JWT_LIFETIME_SECONDS },
  );
}

/** Derived from the cluster password, which grants all rights anyway, so that an operator has one secret to keep. */
function issuerFor(password: string): KeyPair {
  const seed = new Uint8Array(hkdfSync('sha256', password, '', 'tocsin auth callout', 32));
  return fromSeed(accountSeed(seed));
}
