import { type CollectionPlan, Encryption, type Endpoint, HOUR, MAX_VALUE_BYTES, quote } from '@tocsin/model';
import {
  type AgentReply,
  type AgentTls,
  askAgent,
  askNewAgent,
  identityOf,
  isExpected,
  type Peer,
  TimeoutError,
  Unreachable,
} from '@tocsin/protocol';
import { messageOf } from '@tocsin/runtime';
import { type PollResult, portOf } from '../poller.ts';

/** An agent that knows only the plain form is tried with the newer one again after this long. */
const RETRY_NEWER_MS = HOUR * 1000;
const MAX_REMEMBERED = 200_000;

/** Asks agents, each in the form that it knows and with the encryption that its host has. */
export class PassiveAgents {
  readonly #plainUntil = new Map<number, number>();

  constructor(private readonly tls: AgentTls) {}

  async ask(plan: CollectionPlan, endpoint: Endpoint | undefined, key: string, timeoutMs: number): Promise<PollResult> {
    if (!endpoint) return { error: 'The host has no agent interface.' };
    let agent: Peer;
    try {
      agent = {
        host: endpoint.address,
        port: portOf(endpoint.port),
        timeoutMs,
        maxReplyBytes: MAX_VALUE_BYTES,
        tls: this.#tlsOf(plan),
      };
    } catch (error) {
      return { unreachable: `Cannot reach the agent: ${messageOf(error)}.` };
    }
    try {
      if (Date.now() > (this.#plainUntil.get(endpoint.interfaceid) ?? 0)) {
        const reply = await askNewAgent(agent, key);
        if (reply) return 'error' in reply || reply.value !== undefined ? (reply as AgentReply) : { values: [] };
        if (this.#plainUntil.size > MAX_REMEMBERED) this.#plainUntil.clear();
        this.#plainUntil.set(endpoint.interfaceid, Date.now() + RETRY_NEWER_MS);
      }
      return await askAgent(agent, key);
    } catch (error) {
      return error instanceof Unreachable
        ? { unreachable: `Cannot reach the agent: ${error.message}.` }
        : { error: `The check failed: ${messageOf(error)}.`, isOverdue: error instanceof TimeoutError };
    }
  }

  #tlsOf({ tls }: CollectionPlan): Peer['tls'] {
    if (!tls || tls.tls_connect === Encryption.none) return undefined;
    const key =
      tls.tls_connect === Encryption.PSK
        ? { identity: tls.tls_psk_identity, psk: Buffer.from(tls.tls_psk, 'hex') }
        : undefined;
    return {
      options: this.tls.dialling(key),
      refusal(socket) {
        const peer = identityOf(socket, key?.identity);
        if (peer && isExpected(peer, tls.tls_connect, tls)) return undefined;
        return peer?.by === 'certificate'
          ? `its certificate is of ${quote(peer.subject)}, issued by ${quote(peer.issuer)}`
          : 'it has neither the key nor a certificate that --agent-ca has signed';
      },
    };
  }
}
