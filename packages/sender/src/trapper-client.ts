import { exchange, type Peer, type SenderRow } from '@tocsin/protocol';
import { type Address, formatAddress, messageOf, StartupError } from '@tocsin/runtime';
import { parseTrapperAddress } from './trapper-address.ts';

interface SendResult {
  /** The trapper that has answered. */
  readonly from: Address;
  readonly info: string;
  readonly failed: number;
  /** The reason for each refused row. Zabbix does not report these. */
  readonly refused: readonly (readonly [index: number, reason: string])[];
}

interface Reply {
  readonly response?: string;
  readonly info?: string;
  readonly refused?: SendResult['refused'];
  /** A member of a Zabbix proxy group names the proxy that has the host. */
  readonly redirect?: { readonly address?: string };
}

const MAX_REDIRECTS = 3;

/** Tries a cluster's nodes in turn, and moves the one that answers to the front. Throws the errors of all if none does. */
export async function sendToCluster(nodes: Peer[], data: readonly SenderRow[]): Promise<SendResult> {
  const errors: string[] = [];
  for (const [index, node] of nodes.entries()) {
    try {
      const result = await sendRows(node, data);
      nodes.unshift(...nodes.splice(index, 1));
      return result;
    } catch (error) {
      errors.push(messageOf(error));
    }
  }
  throw new StartupError(errors.join(' Also, '));
}

/** Sends one `sender data` request. Throws if the trapper is unreachable, or rejects the request as a whole. */
export async function sendRows(peer: Peer, data: readonly SenderRow[], redirects = 0): Promise<SendResult> {
  const { response, info = '', refused = [], redirect } = await request(peer, data);
  if (response === 'success')
    return { from: peer, info, refused, failed: Number(/failed: (\d+)/.exec(info)?.[1] ?? 0) };
  const target = typeof redirect?.address === 'string' ? parseTrapperAddress(redirect.address) : undefined;
  if (target && redirects < MAX_REDIRECTS) return sendRows({ ...peer, ...target }, data, redirects + 1);
  const reason = redirect ? 'its proxy group has no proxy that takes them' : info;
  throw new StartupError(`${formatAddress(peer)} has refused the values: ${reason}.`);
}

async function request(peer: Peer, data: readonly SenderRow[]): Promise<Reply> {
  try {
    const body = await exchange(peer, JSON.stringify({ request: 'sender data', explain: true, data }));
    return (JSON.parse(body.toString()) as Reply | null) ?? {};
  } catch (error) {
    throw new StartupError(`cannot send to ${formatAddress(peer)}: ${messageOf(error)}.`);
  }
}
