import { readFile } from 'node:fs/promises';
import { AgentTls, exchange, identityOf, type Peer, type SenderRow } from '@tocsin/protocol';
import { type Address, formatAddress, messageOf, StartupError } from '@tocsin/runtime';
import { decodeText } from '@tocsin/utils';

export interface TlsOptions {
  readonly tlsConnect?: string;
  readonly tlsPskIdentity?: string;
  readonly tlsPskFile?: string;
  readonly tlsCaFile?: string;
  readonly tlsCertFile?: string;
  readonly tlsKeyFile?: string;
}

export interface Delivery {
  readonly info: string;
  readonly failed: number;
  /** Only Tocsin says why. */
  readonly refused: readonly (readonly [place: number, reason: string])[];
}

const MAX_REPLY_BYTES = 64 * 1024 * 1024;

export async function peerAt(
  { host, port }: Address,
  timeoutSeconds: number,
  options: TlsOptions & { sourceAddress?: string } = {},
): Promise<Peer> {
  const {
    tlsConnect: way = 'unencrypted',
    tlsPskIdentity: identity,
    tlsPskFile,
    tlsCaFile: ca,
    tlsCertFile: cert,
    tlsKeyFile: key,
  } = options;
  const peer = {
    host,
    port,
    localAddress: options.sourceAddress,
    timeoutMs: timeoutSeconds * 1000,
    maxReplyBytes: MAX_REPLY_BYTES,
  };
  if (way === 'unencrypted') return peer;
  if (way === 'cert' && !(ca && cert && key))
    throw new StartupError('--tls-connect cert needs --tls-ca-file, --tls-cert-file and --tls-key-file.');
  const hex =
    way === 'psk' ? decodeText(await readFile(tlsPskFile ?? '').catch(() => Buffer.alloc(0)))?.trim() : undefined;
  if (way === 'psk' && !(identity && /^([\da-f]{2})+$/i.test(hex ?? '')))
    throw new StartupError('--tls-connect psk needs --tls-psk-identity, and a --tls-psk-file of hexadecimal digits.');
  const shared = hex ? { identity: identity!, psk: Buffer.from(hex, 'hex') } : undefined;
  const refusal = (socket: Parameters<typeof identityOf>[0]): string | undefined =>
    identityOf(socket, shared?.identity) ? undefined : 'it has not proved who it is';
  return { ...peer, tls: { options: new AgentTls({ ca, cert, key }).dialling(shared), refusal } };
}

/** Throws if the trapper cannot be reached, or takes none of the request. */
export async function sendRows(peer: Peer, data: readonly SenderRow[]): Promise<Delivery> {
  let reply: { response?: string; info?: string; refused?: Delivery['refused'] };
  try {
    reply = JSON.parse(
      (await exchange(peer, JSON.stringify({ request: 'sender data', explain: true, data }))).toString(),
    ) as typeof reply;
  } catch (error) {
    throw new StartupError(`cannot send to ${formatAddress(peer)}: ${messageOf(error)}.`);
  }
  const { response, info = '', refused = [] } = reply;
  if (response !== 'success') throw new StartupError(`${formatAddress(peer)} has refused the values: ${info}.`);
  return { info, refused, failed: Number(/failed: (\d+)/.exec(info)?.[1] ?? 0) };
}
