import { hkdfSync } from 'node:crypto';
import { type AuthorizationRequest, decode, encodeAuthorizationResponse, encodeUser } from '@nats-io/jwt';
import { fromSeed, type KeyPair } from '@nats-io/nkeys';
import { sourceOf } from '../batch/sources.ts';
import type { Bus } from '../bus.ts';
import { accountSeed } from './seed.ts';
import { proxySubjects } from './subjects.ts';

/** The NATS user of servers and workers. */
export const CLUSTER_USER = 'tocsin';
const CLUSTER_ACCOUNT = 'TOCSIN';
const SITES_ACCOUNT = 'TOCSIN_SITES';
/** NATS then has the proxy sign in again, which is what ends the link of one whose secret was withdrawn. */
const ADMISSION_SECONDS = 3600;

/** A proxy's NATS user, which can be no user of NATS's own configuration. */
export const proxyUser = (proxyName: string): string => `proxy:${proxyName}`;

/**
 * The accounts that nats-server needs. Proxies are in one of their own, so that not even the reply subject of a
 * request can lead into the cluster's. NATS asks the servers about each of them, so enrolling one restarts nothing.
 */
export function accessConfiguration(password: string): Record<'accounts' | 'authorization', object> {
  const { values, report, share, notice } = proxySubjects('*');
  const services = [values, report, share];
  return {
    accounts: {
      [CLUSTER_ACCOUNT]: {
        jetstream: 'enabled',
        users: [{ user: CLUSTER_USER, password }],
        exports: [
          ...services.map((service) => ({ service, response_type: service === share ? 'stream' : 'singleton' })),
          { stream: notice },
        ].map((each) => ({ ...each, accounts: [SITES_ACCOUNT] })),
      },
      [SITES_ACCOUNT]: {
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
        allowed_accounts: [SITES_ACCOUNT],
      },
    },
  };
}

/** Answers NATS when it asks whether a proxy may connect. Returns the function that stops this. */
export function admitProxies(
  bus: Bus,
  password: string,
  refusalOf: (proxyName: string, secret: string) => Promise<string | undefined>,
): () => void {
  const issuer = issuerFor(password);
  const answer = async (question: string): Promise<string> => {
    const {
      user_nkey: key,
      server_id: server,
      connect_opts: given,
    } = decode<AuthorizationRequest>(question).nats as AuthorizationRequest;
    const name = /^proxy:(.+)/.exec(given.user ?? '')?.[1];
    const error = name === undefined ? 'the user is no proxy' : await refusalOf(name, given.pass ?? '');
    const verdict = error === undefined ? { jwt: await admission(name!, key, issuer) } : { error };
    return encodeAuthorizationResponse(key, server.id, issuer, verdict, {});
  };
  return bus.onMessage(
    '$SYS.REQ.USER.AUTH',
    async (message) => message.respond(await answer(message.string())),
    'servers',
  );
}

function admission(proxyName: string, userKey: string, issuer: KeyPair): Promise<string> {
  const { values, report, share, notice, inbox } = proxySubjects(sourceOf(proxyName));
  return encodeUser(
    proxyName,
    userKey,
    issuer,
    { pub: { allow: [values, report, share] }, sub: { allow: [notice, `${inbox}.>`] }, subs: 64 },
    { aud: SITES_ACCOUNT, exp: Math.floor(Date.now() / 1000) + ADMISSION_SECONDS },
  );
}

/** Derived from the password, which gives all rights anyway, so that an operator has one secret to keep. */
function issuerFor(password: string): KeyPair {
  const seed = new Uint8Array(hkdfSync('sha256', password, '', 'tocsin auth callout', 32));
  return fromSeed(accountSeed(seed));
}
